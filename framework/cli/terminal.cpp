#include "terminal.hpp"

#include "process.hpp"

#include <fmt/format.h>

#include <cmath>
#include <unistd.h>

namespace rodeo::cli {
namespace {

std::mutex mutex;
std::string status_line;

void print_on_stderr(const std::string& text) {
  if (launched_rank() == 0)
    std::fputs(text.c_str(), stderr);
}

} // namespace

void print(const std::string& text) {
  if (launched_rank() == 0 && (std::fputs(text.c_str(), stdout) < 0 || std::fflush(stdout) != 0))
    throw Error("cannot write to the standard output.");
}

void print_message(const Message& message) {
  const std::lock_guard lock(mutex);
  print_on_stderr(fmt::format("{}{}{}\n{}", status_line.empty() ? "" : "\r\033[K",
                              message.level == Message::Level::warning ? "warning: " : "", message.text, status_line));
}

void print_iteration(const Iteration& iteration, const std::string& beta_name) {
  const std::string optimality =
      std::isnan(iteration.optimality) ? "" : fmt::format("   optimality {:.1e}", iteration.optimality);
  const std::string amount =
      beta_name.empty() ? fmt::format("alpha fraction {:.4f}", iteration.alpha_fraction)
                        : fmt::format("{} {:.2f}%", beta_name, std::max(0.0, 100 * (1 - iteration.alpha_fraction)));
  print_message({Message::Level::note, fmt::format("iteration {:<4} objective {:<15.9g} {}{}", iteration.number,
                                                   iteration.objective, amount, optimality)});
}

void set_status_line(const std::string& line) {
  const std::lock_guard lock(mutex);
  if (isatty(STDERR_FILENO) == 0 || line == status_line)
    return;
  status_line = line;
  print_on_stderr("\r\033[K" + line);
}

void ProgressBar::show(std::size_t done) const {
  constexpr std::size_t width = 30;
  if (done >= total_)
    return set_status_line("");
  std::string line = fmt::format("[{:-<{}}] {}/{}", std::string(width * done / total_, '#'), width, done, total_);
  if (done > done_before_) {
    const auto left =
        std::lround(clock_.seconds() / static_cast<double>(done - done_before_) * static_cast<double>(total_ - done));
    line += fmt::format("  {}:{:02}:{:02} left", left / 3600, left / 60 % 60, left % 60);
  }
  set_status_line(line);
}

} // namespace rodeo::cli

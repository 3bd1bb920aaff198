#include "output/progress.hpp"

#include "support/messages.hpp"

#include <fmt/format.h>

#include <cmath>
namespace rodeo {

ProgressBar::~ProgressBar() { set_status_line(""); }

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

void tell_problem(const Problem& problem) {
  const Mesh& mesh = problem.mesh;
  const std::size_t outcomes = problem.samples.z.rows();
  tell(fmt::format("{}D, {} cells, {} nodes; {} random coefficients, {}; solver {}", mesh.dimension, mesh.whole.cells,
                   mesh.whole.nodes, problem.joint.law.size() - 1,
                   outcomes == 0 ? "no sampling" : fmt::format("{} outcome{}", outcomes, outcomes == 1 ? "" : "s"),
                   problem.scenario["solver"]["plugin"].text()));
  for (std::size_t s = 0; s < problem.loads.size(); ++s)
    if (const RandomLoad& load = problem.loads[s]; load.total_variance > 0)
      tell(fmt::format("states.{}: {} modes keep {:.3g}% of the load's variance", s, load.spectrum.size(),
                       100 * variance_kept(load)));
}

void tell_iteration(const RunState& state) {
  const HistoryRow& row = state.history.back();
  tell(fmt::format("iteration {:<4} objective {:<15.9g} alpha fraction {:.4f}{}", state.iteration(), row.objective,
                   row.alpha_fraction,
                   std::isnan(row.optimality) ? "" : fmt::format("   optimality {:.1e}", row.optimality)));
}

} // namespace rodeo

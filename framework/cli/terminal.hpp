#pragma once

#include "base/context.hpp"

#include <rodeo/options.hpp>

// Under MPI only the first rank prints.

namespace rodeo::cli {

/// On the standard output.
void print(const std::string& text);
/// On stderr, above the status line if there is one.
void print_message(const Message& message);
/// `beta_name` is empty if the materials have no names.
void print_iteration(const Iteration& iteration, const std::string& beta_name);
/// Replaces the line that stays at the bottom of a terminal. Does nothing where stderr is no terminal.
void set_status_line(const std::string& line);

/// A status line with the time left. `done_before` counts what an earlier run did.
class ProgressBar {
public:
  ProgressBar(std::size_t total, std::size_t done_before) : total_(total), done_before_(done_before) {}
  ProgressBar(const ProgressBar&) = delete;
  ProgressBar& operator=(const ProgressBar&) = delete;
  ~ProgressBar() { set_status_line(""); }

  void show(std::size_t done) const;

private:
  std::size_t total_;
  std::size_t done_before_;
  Stopwatch clock_;
};

} // namespace rodeo::cli

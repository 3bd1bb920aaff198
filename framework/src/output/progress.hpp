#pragma once

#include "loop/optimizer.hpp"
#include "support/phases.hpp"

namespace rodeo {

/// A bar with the time left, for the bottom of a terminal. `done_before` counts what an earlier run did.
class ProgressBar {
public:
  ProgressBar(std::size_t total, std::size_t done_before) : total_(total), done_before_(done_before) {}
  ProgressBar(const ProgressBar&) = delete;
  ProgressBar& operator=(const ProgressBar&) = delete;
  ~ProgressBar();

  void show(std::size_t done) const;

private:
  std::size_t total_;
  std::size_t done_before_;
  Stopwatch clock_;
};

void tell_problem(const Problem& problem);
void tell_iteration(const RunState& state);

} // namespace rodeo

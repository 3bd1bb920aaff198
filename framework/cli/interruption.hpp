#pragma once

namespace rodeo::cli {

/// While one lives, the first Ctrl-C or SIGTERM is only noted, so that the run can save its work.
/// A second one, or one at any other time after exit_on_interruption(), ends the process with status 130.
class InterruptionGuard {
public:
  InterruptionGuard();
  InterruptionGuard(const InterruptionGuard&) = delete;
  InterruptionGuard& operator=(const InterruptionGuard&) = delete;
  ~InterruptionGuard();

  static bool noticed();
};

void exit_on_interruption();

} // namespace rodeo::cli

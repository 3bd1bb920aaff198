#include "interruption.hpp"

#include <atomic>
#include <csignal>
#include <ctime>
#include <initializer_list>
#include <unistd.h>

namespace rodeo::cli {
namespace {

std::atomic<bool> guarded = false;
std::atomic<long> noticed_at = 0;

void on_signal(int /*number*/) {
  timespec now{};
  clock_gettime(CLOCK_MONOTONIC, &now);
  const long milliseconds = now.tv_sec * 1000 + now.tv_nsec / 1000000;
  // Tools such as timeout signal both the process and its group; that is one request, not two.
  if (!guarded || (noticed_at != 0 && milliseconds - noticed_at > 300))
    _exit(130);
  noticed_at = milliseconds;
}

} // namespace

InterruptionGuard::InterruptionGuard() { guarded = true; }
InterruptionGuard::~InterruptionGuard() { guarded = false; }
bool InterruptionGuard::noticed() { return noticed_at != 0; }

void exit_on_interruption() {
  for (const int number : {SIGINT, SIGTERM})
    std::signal(number, on_signal);
}

} // namespace rodeo::cli

#include "base/context.hpp"
#include "base/control_groups.hpp"
#include "base/threads.hpp"

#include <rodeo/parallel.hpp>

#include <algorithm>
#include <atomic>
#include <cmath>
#include <exception>
#include <sched.h>

namespace rodeo {
namespace {

using Body = std::function<void(std::size_t, std::size_t)>;

void share_pieces(Context& context, std::size_t count, std::size_t grain, const Body& body) {
  std::mutex failure_mutex;
  std::exception_ptr failure;
  std::atomic<std::size_t> failed_piece = SIZE_MAX;
  context.share((count + grain - 1) / grain, [&](std::size_t piece) {
    try {
      if (piece < failed_piece)
        body(piece * grain, std::min(count, (piece + 1) * grain));
    } catch (...) {
      const std::lock_guard lock(failure_mutex);
      if (piece < failed_piece) { // The first failure, so that the message does not depend on timing.
        failed_piece = piece;
        failure = std::current_exception();
      }
    }
  });
  if (failure)
    std::rethrow_exception(failure);
}

} // namespace

std::size_t available_threads() {
  if (const char* setting = std::getenv("OMP_NUM_THREADS"))
    if (const long count = std::strtol(setting, nullptr, 10); count > 0)
      return static_cast<std::size_t>(count);
  cpu_set_t cores;
  const double allowed = sched_getaffinity(0, sizeof cores, &cores) == 0 ? CPU_COUNT(&cores) : 1;
  static const double quota = std::ceil(control_group_limits().cores);
  return static_cast<std::size_t>(std::min(allowed, quota));
}

std::size_t thread_count() { return Context::current() != nullptr ? Context::current()->threads() : 1; }

void parallel_for(std::size_t count, std::size_t grain, const Body& body) {
  grain = std::max<std::size_t>(grain, 1);
  if (count > grain && thread_count() > 1)
    return share_pieces(*Context::current(), count, grain, body);
  for (std::size_t begin = 0; begin < count; begin += grain)
    body(begin, std::min(count, begin + grain));
}

std::vector<double> parallel_sum(std::size_t count, std::size_t grain, std::size_t width,
                                 const std::function<void(std::size_t, std::size_t, double*)>& body) {
  grain = std::max<std::size_t>(grain, 1);
  const std::size_t pieces = (count + grain - 1) / grain;
  const std::size_t stride = width + 8; // Keeps two threads off one cache line.
  std::vector<double> parts(pieces * stride);
  parallel_for(count, grain,
               [&](std::size_t begin, std::size_t end) { body(begin, end, parts.data() + begin / grain * stride); });
  std::vector<double> totals(width);
  for (std::size_t piece = 0; piece < pieces; ++piece)
    for (std::size_t i = 0; i < width; ++i)
      totals[i] += parts[piece * stride + i];
  return totals;
}

} // namespace rodeo

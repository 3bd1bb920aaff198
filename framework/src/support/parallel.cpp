#include "support/threads.hpp"

#include <rodeo/parallel.hpp>

#include <algorithm>
#include <atomic>
#include <condition_variable>
#include <cstdio>
#include <exception>
#include <mutex>
#include <sched.h>
#include <thread>

namespace rodeo {
namespace {

/// Workers that help the calling thread with one loop at a time. OpenMP would do, but its closing barrier waits
/// for every thread: on a busy machine each short loop then costs a time slice. Here the caller waits only for
/// pieces that a worker has begun.
class Pool {
public:
  explicit Pool(std::size_t helpers) {
    for (std::size_t i = 0; i < helpers; ++i)
      workers_.emplace_back([this] { serve(); });
  }
  Pool(const Pool&) = delete;
  Pool& operator=(const Pool&) = delete;
  ~Pool() {
    publish([&] { closing_ = true; });
    for (auto& worker : workers_)
      worker.join();
  }

  /// Runs `work` here and on any worker that arrives in time.
  void share(const std::function<void()>& work) {
    publish([&] { work_ = &work; });
    work();
    {
      const std::lock_guard lock(mutex_);
      work_ = nullptr;
    }
    while (helping_ != 0)
      std::this_thread::yield();
  }

private:
  template <class Change> void publish(const Change& change) {
    {
      const std::lock_guard lock(mutex_);
      change();
      ++round_;
    }
    wake_.notify_all();
  }

  void serve() {
    constexpr int polls_before_sleep = 2000;
    for (std::size_t seen = 0;;) {
      for (int poll = 0; poll < polls_before_sleep && round_ == seen; ++poll)
        std::this_thread::yield();
      std::unique_lock lock(mutex_);
      wake_.wait(lock, [&] { return round_ != seen; });
      seen = round_;
      if (closing_)
        return;
      if (const auto* work = work_) {
        ++helping_;
        lock.unlock();
        (*work)();
        --helping_;
      }
    }
  }

  std::mutex mutex_;
  std::condition_variable wake_;
  std::atomic<std::size_t> round_ = 0;
  std::atomic<std::size_t> helping_ = 0;
  const std::function<void()>* work_ = nullptr;
  bool closing_ = false;
  std::vector<std::thread> workers_;
};

std::size_t available_cores() {
  if (const char* setting = std::getenv("OMP_NUM_THREADS"))
    if (const long count = std::strtol(setting, nullptr, 10); count > 0)
      return static_cast<std::size_t>(count);
  cpu_set_t cores;
  return sched_getaffinity(0, sizeof cores, &cores) == 0 ? static_cast<std::size_t>(CPU_COUNT(&cores)) : 1;
}

std::size_t threads = available_cores();
std::unique_ptr<Pool> pool;
std::atomic_flag pool_in_use;

} // namespace

std::size_t thread_count() { return threads; }

void set_thread_count(std::size_t count) {
  threads = std::max<std::size_t>(count, 1);
  pool.reset();
}

void parallel_for(std::size_t count, std::size_t grain, const std::function<void(std::size_t, std::size_t)>& body) {
  grain = std::max<std::size_t>(grain, 1);
  const std::size_t pieces = (count + grain - 1) / grain;
  if (pieces < 2 || threads < 2 || pool_in_use.test_and_set()) {
    for (std::size_t begin = 0; begin < count; begin += grain)
      body(begin, std::min(count, begin + grain));
    return;
  }
  std::atomic<std::size_t> next = 0;
  std::mutex failure_mutex;
  std::exception_ptr failure;
  std::size_t failed_piece = pieces;
  if (!pool)
    pool = std::make_unique<Pool>(threads - 1);
  pool->share([&] {
    for (std::size_t piece = next++; piece < pieces; piece = next++) {
      try {
        body(piece * grain, std::min(count, (piece + 1) * grain));
      } catch (...) {
        next = pieces;
        const std::lock_guard lock(failure_mutex);
        if (piece < failed_piece) { // The first failure, so that the message does not depend on timing.
          failed_piece = piece;
          failure = std::current_exception();
        }
      }
    }
  });
  pool_in_use.clear();
  if (failure)
    std::rethrow_exception(failure);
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

void Ranks::fail(const std::string& message, int /*exit_status*/) const {
  std::fprintf(stderr, "%s\n", message.c_str());
}

} // namespace rodeo

#pragma once

#include <atomic>
#include <condition_variable>
#include <functional>
#include <mutex>
#include <thread>
#include <vector>

namespace rodeo {

/// Workers that help the calling thread with one loop at a time. They start when they are first needed.
/// The caller waits only for those that have begun, so a busy machine does not cost it a time slice a loop.
class Pool {
public:
  /// Each worker calls `on_start` before any work.
  Pool(std::size_t helpers, std::function<void()> on_start) : helpers_(helpers), on_start_(std::move(on_start)) {}
  Pool(const Pool&) = delete;
  Pool& operator=(const Pool&) = delete;
  ~Pool();

  /// Runs `work`, which must not throw, here and on any worker that arrives in time.
  /// Gives false, and runs nothing, if there are no workers or they are in another loop.
  bool share(const std::function<void()>& work);

private:
  void start_workers();
  void publish(const std::function<void()>* work, bool closing);
  void serve();

  std::size_t helpers_;
  std::function<void()> on_start_;
  std::vector<std::thread> workers_;
  std::atomic_flag in_use_;

  std::mutex mutex_;
  std::condition_variable wake_;
  std::atomic<std::size_t> round_ = 0;
  std::atomic<std::size_t> helping_ = 0;
  const std::function<void()>* work_ = nullptr;
  bool closing_ = false;
};

} // namespace rodeo

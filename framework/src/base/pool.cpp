#include "base/pool.hpp"

#include <system_error>

namespace rodeo {

Pool::~Pool() {
  publish(nullptr, true);
  for (std::thread& worker : workers_)
    worker.join();
}

bool Pool::share(const std::function<void()>& work) {
  if (helpers_ == 0 || in_use_.test_and_set())
    return false;
  if (workers_.empty())
    start_workers();
  publish(&work, false);
  work();
  {
    const std::lock_guard lock(mutex_);
    work_ = nullptr;
  }
  while (helping_ != 0)
    std::this_thread::yield();
  in_use_.clear();
  return true;
}

void Pool::start_workers() {
  try {
    while (workers_.size() < helpers_)
      workers_.emplace_back([this] { serve(); });
  } catch (const std::system_error&) { // Where the system allows fewer threads, fewer give the same results.
  }
}

void Pool::publish(const std::function<void()>* work, bool closing) {
  {
    const std::lock_guard lock(mutex_);
    work_ = work;
    closing_ = closing;
    ++round_;
  }
  wake_.notify_all();
}

void Pool::serve() {
  constexpr int polls_before_sleep = 2000; // about a millisecond, which bridges the gaps within a solve
  on_start_();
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

} // namespace rodeo

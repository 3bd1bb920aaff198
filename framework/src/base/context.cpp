#include "base/context.hpp"

#include "base/threads.hpp"

#include <oneapi/tbb/global_control.h>
#include <oneapi/tbb/info.h>
#include <oneapi/tbb/parallel_for.h>
#include <oneapi/tbb/task_arena.h>
#include <rodeo/error.hpp>

#include <algorithm>
#include <pthread.h>
#include <thread>
#include <utility>

namespace rodeo {
namespace {

thread_local Context* current_context = nullptr;
thread_local bool is_in_task = false;

/// A plugin may call warn() from a thread that it started itself. Nothing tells whose run that thread serves, so the
/// warning goes to each one under way.
class ActiveContexts {
public:
  /// Notes the context that the calling thread is in, or null, and returns the one noted before.
  Context* enter(Context* context) {
    const std::lock_guard lock(mutex_);
    Context* before = std::exchange(contexts_[std::this_thread::get_id()], context);
    if (context == nullptr)
      contexts_.erase(std::this_thread::get_id());
    return before;
  }
  bool is_empty() {
    const std::lock_guard lock(mutex_);
    return contexts_.empty();
  }
  void send(const Message& message) {
    const std::lock_guard lock(mutex_);
    for (const auto& [thread, context] : contexts_)
      context->send(message);
  }

private:
  std::mutex mutex_;
  std::map<std::thread::id, Context*> contexts_;
};

ActiveContexts& active_contexts() {
  static ActiveContexts contexts;
  return contexts;
}

/// A forked child has none of oneTBB's threads, and would never start others. After this, both sides start them anew.
void end_threads_before_fork() {
  if (active_contexts().is_empty()) {
    tbb::task_scheduler_handle handle{tbb::attach()};
    tbb::finalize(handle, std::nothrow);
  }
}

} // namespace

struct Context::Arena : tbb::task_arena {
  using task_arena::task_arena;
};

Context::Context(std::size_t threads, Listener listener)
    : listener_(std::move(listener)), threads_(threads > 0 ? threads : available_threads()) {}

Context::Context(const Context& earlier)
    : ranks(earlier.ranks), ranks_on_machine(earlier.ranks_on_machine), should_stop(earlier.should_stop),
      attachments(earlier.attachments), listener_(earlier.listener_), warnings_(earlier.warnings()),
      told_once_(earlier.told_once_), seconds_(earlier.seconds_), threads_(earlier.threads_) {}

Context::~Context() = default;

Context::Scope::Scope(Context& context) : context_(context), outer_(current_context) {
  if (context.scopes_ == 0)
    context.in_phase_ = Stopwatch();
  active_before_ = active_contexts().enter(&context);
  ++context.scopes_;
  current_context = &context;
}

Context::Scope::~Scope() {
  current_context = outer_;
  active_contexts().enter(active_before_);
  if (--context_.scopes_ == 0) {
    context_.switch_to(context_.phase_);
    context_.arena_.reset();
  }
}

Context* Context::current() { return current_context; }

void Context::send(const Message& message) {
  const std::lock_guard lock(mutex_);
  if (message.level == Message::Level::warning) {
    if (mutes_ > 0 || std::ranges::count(warnings_, message.text) > 0)
      return;
    warnings_.push_back(message.text);
  }
  if (listener_)
    listener_(message);
}

std::vector<std::string> Context::warnings() const {
  const std::lock_guard lock(mutex_);
  return warnings_;
}

const char* Context::switch_to(const char* phase) {
  seconds_[phase_] += std::exchange(in_phase_, Stopwatch()).seconds();
  return std::exchange(phase_, phase);
}

std::map<std::string, double> Context::seconds() {
  if (scopes_ > 0)
    switch_to(phase_);
  std::map<std::string, double> booked = seconds_;
  for (const auto& [phase, time] : seconds_)
    booked["total"] += time;
  return booked;
}

void Context::share(std::size_t count, const std::function<void(std::size_t)>& task) {
  if (is_in_task) {
    for (std::size_t i = 0; i < count; ++i)
      task(i);
    return;
  }
  [[maybe_unused]] static const int once = pthread_atfork(end_threads_before_fork, nullptr, nullptr);
  if (!arena_) // oneTBB has a thread a core, and would print a warning if it were asked for more.
    arena_ =
        std::make_unique<Arena>(static_cast<int>(std::min<std::size_t>(threads_, tbb::info::default_concurrency())));
  arena_->execute([&] {
    tbb::parallel_for(std::size_t{0}, count, [&](std::size_t i) {
      Context* outer = std::exchange(current_context, this);
      is_in_task = true;
      task(i);
      is_in_task = false;
      current_context = outer;
    });
  });
}

bool Context::is_asked_to_stop() { return stop_requested_ = stop_requested_ || (should_stop && should_stop()); }

bool Context::is_stopping() { return stop_requested_ = ranks->max_of(is_asked_to_stop() ? 1 : 0) > 0; }

Phase::Phase(const char* name, Nested nested) {
  if (context_ == nullptr || context_->includes_nested_)
    return;
  outer_ = context_->switch_to(name);
  context_->includes_nested_ = nested == Nested::included;
}

Phase::~Phase() {
  if (outer_ == nullptr)
    return;
  context_->switch_to(outer_);
  context_->includes_nested_ = false;
}

void MutedWarnings::add(int mutes) const {
  if (context_ != nullptr) {
    const std::lock_guard lock(context_->mutex_);
    context_->mutes_ += mutes;
  }
}

void warn(const std::string& message) {
  const Message warning{Message::Level::warning, message};
  current_context != nullptr ? current_context->send(warning) : active_contexts().send(warning);
}

void tell(const std::string& line) {
  if (current_context != nullptr)
    current_context->send({Message::Level::note, line});
}

void tell_once(const std::string& line) {
  if (current_context != nullptr && current_context->told_once_.insert(line).second)
    tell(line);
}

bool is_stopping() { return current_context != nullptr && current_context->is_stopping(); }

bool is_asked_to_stop() { return current_context != nullptr && current_context->is_asked_to_stop(); }

} // namespace rodeo

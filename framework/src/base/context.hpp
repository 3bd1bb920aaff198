#pragma once

#include <rodeo/message.hpp>
#include <rodeo/parallel.hpp>

#include <chrono>
#include <map>
#include <memory>
#include <mutex>
#include <set>

namespace rodeo {

class Stopwatch {
public:
  double seconds() const { return std::chrono::duration<double>(std::chrono::steady_clock::now() - start_).count(); }

private:
  std::chrono::steady_clock::time_point start_ = std::chrono::steady_clock::now();
};

/// What one run owns: its messages, timers, threads, ranks and stopping.
/// warn(), tell(), parallel_for() and Phase act on the context whose Scope the calling thread is in.
class Context {
public:
  using Listener = std::function<void(const Message&)>;

  /// 0 threads means available_threads().
  explicit Context(std::size_t threads = 0, Listener listener = {});
  /// Goes on from the warnings and times of `earlier`, as each run of a problem does from its set-up.
  Context(const Context& earlier);
  Context& operator=(const Context&) = delete;
  ~Context();

  /// Makes a context the calling thread's. Its clock runs only within a Scope.
  class Scope {
  public:
    explicit Scope(Context& context);
    Scope(const Scope&) = delete;
    Scope& operator=(const Scope&) = delete;
    ~Scope();

  private:
    Context& context_;
    Context* outer_;
    Context* active_before_ = nullptr;
  };

  /// Null in a thread that no run owns.
  static Context* current();

  void send(const Message& message);
  /// Every distinct warning so far.
  std::vector<std::string> warnings() const;
  /// What tell_once() has said.
  const std::set<std::string>& notes() const { return told_once_; }
  /// Seconds by phase, and their `total`.
  std::map<std::string, double> seconds();

  std::size_t threads() const { return threads_; }
  /// Calls task(0) to task(count − 1) on the run's threads. A task must not throw, and its own loops are serial.
  void share(std::size_t count, const std::function<void(std::size_t)>& task);

  /// Whether any rank is asked to stop. Every rank must call.
  bool is_stopping();
  /// The same as far as this rank knows, so the others need not call.
  bool is_asked_to_stop();
  void request_stop() { stop_requested_ = true; }

  std::shared_ptr<const Ranks> ranks = std::make_shared<Ranks>();
  std::size_t ranks_on_machine = 1; ///< those that share this one's memory, itself included
  std::function<bool()> should_stop;
  /// Files that the host gave in memory, by name. read_file() looks here first.
  std::map<std::string, std::shared_ptr<const std::string>> attachments;

private:
  friend class Phase;
  friend class MutedWarnings;
  friend void tell_once(const std::string& line);

  /// Books the time since the last switch, and returns the phase that it went to.
  const char* switch_to(const char* phase);

  mutable std::recursive_mutex mutex_; // for the messages
  Listener listener_;
  std::vector<std::string> warnings_;
  std::set<std::string> told_once_;
  int mutes_ = 0;

  std::map<std::string, double> seconds_;
  const char* phase_ = "setup";
  bool includes_nested_ = false;
  Stopwatch in_phase_;

  std::size_t threads_;
  struct Arena;
  std::unique_ptr<Arena> arena_;
  std::size_t scopes_ = 0;
  bool stop_requested_ = false;
};

/// Books the time for which it lives to a phase, by default less that of phases nested in it.
/// Not for helper threads.
class Phase {
public:
  enum class Nested { apart, included };
  explicit Phase(const char* name, Nested nested = Nested::apart);
  Phase(const Phase&) = delete;
  Phase& operator=(const Phase&) = delete;
  ~Phase();

private:
  Context* context_ = Context::current();
  const char* outer_ = nullptr; // null if an outer phase includes this one
};

/// Drops warnings while it lives, for evaluations that are not the user's own problem.
class MutedWarnings {
public:
  MutedWarnings() { add(1); }
  MutedWarnings(const MutedWarnings&) = delete;
  MutedWarnings& operator=(const MutedWarnings&) = delete;
  ~MutedWarnings() { add(-1); }

private:
  void add(int mutes) const;

  Context* context_ = Context::current();
};

/// Sends a note to the user.
void tell(const std::string& line);
/// Unless this run has had it.
void tell_once(const std::string& line);
/// Context::is_stopping of the current context.
bool is_stopping();
bool is_asked_to_stop();

} // namespace rodeo

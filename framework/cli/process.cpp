#include "process.hpp"

#include "interruption.hpp"
#include "plugins/registry.hpp"
#include "terminal.hpp"

#include <csignal>
#include <malloc.h>
#include <set>
#include <sys/wait.h>
#include <thread>
#include <unistd.h>

namespace rodeo::cli {
namespace {

/// Null until the ranks of a distributed run have joined.
std::shared_ptr<const Ranks> joined_ranks;

/// Loading runs a library's own start-up code, so a stranger's is tried in a child process first.
void try_loading(const std::string& library) {
  constexpr int survived = 42;
  static std::set<std::string> tried;
  if (tried.contains(library) || library.ends_with(".py")) // Python reports its own faults.
    return;
  std::fflush(nullptr);
  const pid_t child = fork();
  if (child == 0) {
    close(STDOUT_FILENO);
    close(STDERR_FILENO);
    alarm(60);
    try {
      Declaration declaration;
      open_library(library).declare(declaration);
    } catch (...) { // The parent meets the same exception, and reports it.
    }
    _exit(survived);
  }
  int status = 0;
  if (child > 0 && waitpid(child, &status, 0) == child && !(WIFEXITED(status) && WEXITSTATUS(status) == survived))
    throw Error("it crashes or hangs while it loads. Check its declare() and its global objects.");
  tried.insert(library);
}

void prepare_process() {
  // A file size limit or a closed pipe then shows as a failed write, instead of ending the run without a word.
  std::signal(SIGXFSZ, SIG_IGN);
  std::signal(SIGPIPE, SIG_IGN);
  // OpenBLAS's own threads slow a sparse factorisation down.
  setenv("OPENBLAS_NUM_THREADS", "1", 0);
  // Every iteration frees and takes the same large blocks. Kept on the heap, they cost no page faults.
  mallopt(M_MMAP_MAX, 0);
  mallopt(M_ARENA_MAX, 1);
  mallopt(M_TOP_PAD, 8 << 20);
  mallopt(M_TRIM_THRESHOLD, -1);
  void* volatile first_block = ::operator new(48 << 20); // It leaves the heap on huge pages, for small blocks too.
  ::operator delete(first_block);
  exit_on_interruption();
}

ExitStatus report(const std::string& cause, ExitStatus status) {
  set_status_line("");
  const std::string message = "error: " + cause;
  // Before the ranks have joined they cannot agree on who speaks. If rank 0 fails too, the launcher ends this wait.
  if (!joined_ranks && launched_rank() != 0)
    std::this_thread::sleep_for(std::chrono::seconds(8));
  joined_ranks ? joined_ranks->fail(message, status) : Ranks().fail(message, status);
  return status;
}

} // namespace

Options options_for(const Arguments& arguments) {
  Options options;
  const bool shares_cores = launched_ranks() > 1 && std::getenv("OMP_NUM_THREADS") == nullptr;
  options.threads = arguments.threads == 0 && shares_cores ? 1 : arguments.threads;
  options.plugin_folders = arguments.plugin_folders;
  options.before_loading = try_loading;
  options.communicator.size = launched_ranks();
  options.communicator.on_join = [](const std::shared_ptr<const Ranks>& ranks) {
    joined_ranks = ranks;
    confirm_ranks(*ranks);
  };
  options.on_message = print_message;
  return options;
}

ExitStatus execute(Command command, const Arguments& arguments) {
  try {
    prepare_process();
    find_launcher(arguments.serial);
    count_ranks_if_unknown();
    Context context(options_for(arguments).threads, print_message); // for what a command does outside a run
    const Context::Scope scope(context);
    return command(arguments);
  } catch (const InputError& error) {
    return report(error.what(), bad_input);
  } catch (const std::bad_alloc&) {
    return report("out of memory. Use fewer cells, modes or samples.", failure);
  } catch (const std::exception& error) {
    return report(error.what(), failure);
  }
}

} // namespace rodeo::cli

#include "commands.hpp"
#include "loop/ranks.hpp"
#include "support/interruption.hpp"
#include "support/messages.hpp"
#include "support/threads.hpp"

#include <csignal>
#include <malloc.h>
#include <thread>

namespace rodeo::cli {
namespace {

void prepare_process(const Options& options) {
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
  if (launched_rank() != 0)
    be_quiet();
  if (options.threads > 0)
    set_thread_count(options.threads);
  else if (launched_ranks() > 1 && std::getenv("OMP_NUM_THREADS") == nullptr)
    set_thread_count(1);
}

ExitStatus report(const std::string& cause, ExitStatus status) {
  set_status_line("");
  const std::string message = "error: " + cause;
  const auto ranks = joined_ranks();
  // Before the ranks have joined they cannot agree on who speaks. If rank 0 fails too, the launcher ends this wait.
  if (!ranks && launched_rank() != 0)
    std::this_thread::sleep_for(std::chrono::seconds(8));
  ranks ? ranks->fail(message, status) : Ranks().fail(message, status);
  return status;
}

} // namespace

ExitStatus execute(Command command, const Options& options) {
  try {
    prepare_process(options);
    return command(options);
  } catch (const InputError& error) {
    return report(error.what(), bad_input);
  } catch (const std::bad_alloc&) {
    return report("out of memory. Use fewer cells, modes or samples.", failure);
  } catch (const std::exception& error) {
    return report(error.what(), failure);
  }
}

} // namespace rodeo::cli

#include "launcher.hpp"

#include "driver/setup.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <atomic>
#include <fstream>
#include <sstream>
#include <thread>
#include <unistd.h>

namespace rodeo::cli {
namespace {

struct Launcher {
  const char* rank;
  const char* size; ///< null if it does not say
};

/// The innermost first: mpirun passes on the variables of the Slurm step that it runs in.
constexpr std::array launchers{Launcher{"OMPI_COMM_WORLD_RANK", "OMPI_COMM_WORLD_SIZE"}, // Open MPI
                               Launcher{"PMI_RANK", "PMI_SIZE"},                         // MPICH, and srun --mpi=pmi2
                               Launcher{"PMIX_RANK", nullptr},                           // prun, and srun --mpi=pmix
                               Launcher{"PMI_ID", nullptr},                              // MPICH with -pmi-port
                               Launcher{"SLURM_PROCID", "SLURM_STEP_NUM_TASKS"}};

const Launcher* launcher = nullptr;
std::size_t rank_count = 1;
std::size_t own_rank = 0;
std::atomic<bool> has_joined = false;

std::size_t number_in(const char* variable) {
  const char* text = variable != nullptr ? std::getenv(variable) : nullptr;
  return text != nullptr ? std::strtoul(text, nullptr, 10) : 0;
}

std::string about_process(long process, const char* file) {
  return (std::ostringstream() << std::ifstream(fmt::format("/proc/{}/{}", process, file)).rdbuf()).str();
}

/// Whether the launcher's task is an MPI program that started this one. That program has taken the rank.
bool is_rank_taken(const char* variable) {
  const std::string entry = '\0' + std::string(variable) + '=';
  for (long parent = getppid(); ('\0' + about_process(parent, "environ")).find(entry) != std::string::npos;) {
    const std::string libraries = about_process(parent, "maps");
    const std::string status = about_process(parent, "status");
    if (libraries.find("/libmpi") != std::string::npos)
      return true;
    parent = std::strtol(status.c_str() + std::min(status.size(), status.find("PPid:") + 5), nullptr, 10);
  }
  return false;
}

/// Otherwise the solver trilinos would join the launcher's job when it starts MPI.
void forget_launcher() {
  std::vector<std::string> names;
  for (char** entry = environ; *entry != nullptr; ++entry)
    for (const std::string_view start :
         {"OMPI_COMM_", "OMPI_MCA_ess", "OMPI_MCA_orte", "OMPI_MCA_pmix", "PMI_", "PMIX_", "SLURM_"})
      if (const std::string_view text = *entry; text.starts_with(start))
        names.emplace_back(text.substr(0, text.find('=')));
  for (const std::string& name : names)
    unsetenv(name.c_str());
}

/// MPI waits for every rank without a word, also for those that will never come.
void explain_long_wait() {
  std::this_thread::sleep_for(std::chrono::seconds(20));
  if (!has_joined)
    std::fputs(
        "Waiting for the other ranks that the launcher announced. If only some of its tasks run Rodeo, add --serial.\n",
        stderr);
}

} // namespace

void find_launcher(bool is_alone) {
  const auto* found = std::ranges::find_if(launchers, [](const Launcher& each) {
    return std::getenv(each.size != nullptr ? each.size : each.rank) != nullptr;
  });
  if (found == launchers.end())
    return;
  // srun --pty and salloc give a terminal to one task of their step, and the commands typed there inherit its
  // variables.
  const bool is_typed =
      std::getenv("SLURM_PTY_PORT") != nullptr && isatty(STDIN_FILENO) != 0 && found != launchers.begin();
  if (is_alone || is_typed || is_rank_taken(found->rank))
    return forget_launcher();
  launcher = found;
  rank_count = std::max<std::size_t>(1, number_in(found->size));
  own_rank = found->size == nullptr || rank_count > 1 ? number_in(found->rank) : 0;
  if (found->size == nullptr || rank_count > 1)
    std::thread(explain_long_wait).detach();
}

void count_ranks_if_unknown() {
  if (launcher == nullptr || launcher->size != nullptr)
    return;
  const std::shared_ptr<const Ranks> joined = mpi_ranks();
  has_joined = true;
  if (joined)
    rank_count = joined->count();
  if (own_rank >= rank_count)
    throw InputError(fmt::format(
        "{} is {}, so several copies were launched, but {}. Use the mpirun that belongs to Rodeo's MPI. To run each "
        "copy by itself, add --serial, and give each its own --out.",
        launcher->rank, own_rank, joined ? "MPI does not join them" : "Rodeo was built without Trilinos and MPI"));
}

std::size_t launched_ranks() { return rank_count; }
std::size_t launched_rank() { return own_rank; }

void confirm_ranks(const Ranks& joined) {
  has_joined = true;
  if (joined.count() != rank_count)
    throw InputError(fmt::format(
        "{} says that {} ranks were launched, but MPI has {}. The launcher may belong to another MPI than Rodeo's; "
        "with srun, try --mpi=pmix. If one task started this program by itself, add --serial.",
        launcher->size != nullptr ? launcher->size : launcher->rank, rank_count, joined.count()));
}

} // namespace rodeo::cli

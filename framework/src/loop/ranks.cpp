#include "loop/ranks.hpp"

#include "support/messages.hpp"

#include <rodeo/state_solver.hpp>

namespace rodeo {
namespace {

std::shared_ptr<const Ranks> joined;

std::size_t from_environment(std::initializer_list<const char*> names, std::size_t fallback) {
  for (const char* name : names)
    if (const char* value = std::getenv(name))
      return std::strtoul(value, nullptr, 10);
  return fallback;
}

} // namespace

std::size_t launched_ranks() {
  return std::max<std::size_t>(1, from_environment({"OMPI_COMM_WORLD_SIZE", "PMI_SIZE", "SLURM_STEP_NUM_TASKS"}, 1));
}

std::size_t launched_rank() {
  return launched_ranks() == 1 ? 0 : from_environment({"OMPI_COMM_WORLD_RANK", "PMI_RANK", "SLURM_PROCID"}, 0);
}

std::shared_ptr<const Ranks> join_ranks(const Registry& registry, const Parameters& block) {
  if (launched_ranks() == 1)
    return std::make_shared<Ranks>();
  joined = registry.create<StateSolver>(block).call(&StateSolver::join_ranks);
  if (!joined)
    block["plugin"].fail(quoted_text(block["plugin"].text()) + " is a serial-only solver, but this run has " +
                         std::to_string(launched_ranks()) +
                         " MPI ranks. Use the solver trilinos, or run without mpirun.");
  return joined;
}

std::shared_ptr<const Ranks> joined_ranks() { return joined; }

} // namespace rodeo

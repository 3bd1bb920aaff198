#include "loop/memory.hpp"

#include "loop/ranks.hpp"

#include <fmt/format.h>
#include <rodeo/memory.hpp>

namespace rodeo {

void require_memory(const Scenario& scenario, const MeshSize& size, std::size_t modes) {
  // Measured with the leanest solver. One that needs much more, as a factorisation does, checks for itself.
  const double bytes_a_cell = size.dimension == 2 ? 330 : 480;
  const double bytes_a_value = 60;
  const auto columns = static_cast<double>(modes);
  const double bytes =
      (size.cells * bytes_a_cell + size.nodes * columns * bytes_a_value) / static_cast<double>(launched_ranks());
  require_memory(bytes + 32 * columns * columns,
                 fmt::format("{}: {:.4g} cells with {} load modes", scenario["mesh"].place(), size.cells, modes),
                 "Use fewer cells, a lower refine or fewer terms, or spread the run over more machines.");
}

} // namespace rodeo

#include "evaluate/memory.hpp"

#include <fmt/format.h>
#include <rodeo/memory.hpp>

namespace rodeo {

void require_memory(const Origin& key, const MeshSize& size, std::size_t modes, std::size_t ranks,
                    const std::string& remedy) {
  // Measured with the leanest solver. One that needs much more, as a factorisation does, checks for itself.
  const double bytes_a_cell = size.dimension == 2 ? 450 : 370;
  const double bytes_a_value = 60;
  const auto columns = static_cast<double>(modes);
  const double bytes = (size.cells * bytes_a_cell + size.nodes * columns * bytes_a_value) / static_cast<double>(ranks);
  const double whole_bytes_a_cell = size.dimension == 2 ? 90 : 110;
  const double whole = ranks > 1 ? size.cells_on_each_rank * whole_bytes_a_cell : 0;
  require_memory(whole + bytes + 32 * columns * columns,
                 fmt::format("{}: {:.4g} cells with {} load modes", key.place, size.cells, modes), remedy);
}

} // namespace rodeo

#include "io/scenario/values.hpp"
#include "plugins/declared.hpp"

#include <rodeo/regions.hpp>

namespace rodeo {

void declare_region(Declaration& block) {
  add_key(block, KeyRules::Type::label, "on", "Regions of the mesh. Without this or `where`, the whole body.")
      .one_or_list()
      .optional();
  block.field("where", "Only the cells at whose centre this formula is not 0, as in `x < 0.1`.").optional();
}

std::vector<Id> cells_of_region(const Parameters& block, const Mesh& mesh) {
  return select_cells(mesh, read_selection(block));
}

} // namespace rodeo

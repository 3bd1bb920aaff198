#include "mesh/build_mesh.hpp"

#include "mesh/box.hpp"

#include <cmath>

namespace rodeo {
namespace {

void require_numbering(const Parameters& block, const MeshSize& size) {
  if (size.cells > 4e9 || size.nodes > 2e9)
    block.fail(show(size.cells) + " cells are more than the limit of 4e9. Use fewer cells, or a lower refine.");
}

void require_length(const Parameters& block, double length) {
  if (!(length >= 1e-30 && length <= 1e30))
    block.fail("the body measures " + show(length) + " across, which is outside 1e-30 to 1e30. Check size and scale.");
}

Box read_box(const Parameters& block, const std::function<void(const MeshSize&)>& approve) {
  const std::vector<Parameters> sides = block["size"].items();
  const std::vector<Parameters> counts = block["cells"].items();
  const double factor = std::exp2(block["refine"].number());
  MeshSize size{sides.size(), 1, sides.size() == 2 ? 2.0 : 6.0};
  for (const Parameters& count : counts) {
    size.nodes *= count.number() * factor + 1;
    size.cells *= count.number() * factor;
  }
  approve(size);
  require_numbering(block, size);
  Box box;
  for (std::size_t axis = 0; axis < sides.size(); ++axis) {
    box.size[axis] = sides[axis].number() * block["scale"].number();
    box.cells[axis] = counts[axis].integer() << block["refine"].integer();
    require_length(block, box.size[axis]);
  }
  return box;
}

} // namespace

Mesh build_mesh(const Parameters& block, const std::shared_ptr<const Ranks>& ranks,
                const std::function<void(const MeshSize&)>& approve) {
  return make_box(read_box(block, approve), ranks);
}

} // namespace rodeo

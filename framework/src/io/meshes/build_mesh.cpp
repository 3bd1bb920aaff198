#include "io/meshes/build_mesh.hpp"

#include "base/files.hpp"
#include "io/meshes/raw_mesh.hpp"
#include "mesh/box.hpp"
#include "mesh/contact.hpp"
#include "mesh/geometry.hpp"
#include "mesh/partition.hpp"
#include "mesh/tiles.hpp"
#include "mesh/topology.hpp"

#include <rodeo/memory.hpp>

#include <algorithm>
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

Mesh read_mesh_file(const Parameters& block, const std::shared_ptr<const Ranks>& ranks,
                    const std::function<void(const MeshSize&)>& approve) {
  const std::string path = block["file"].text();
  require_memory(8 * static_cast<double>(size_of_file(path)), path + ": reading this file",
                 "Use a coarser mesh, with refine.");
  const Order order = block.has("renumber") && !block["renumber"].boolean() ? Order::as_given : Order::local;
  Mesh mesh = parse_mesh(read_file(path, std::size_t{16} << 30), path, order);
  find_pieces(mesh);
  complete_mesh(mesh);
  require_length(block, length(difference(mesh.whole.high, mesh.whole.low)) * block["scale"].number());
  check_contact(mesh, path, block.has("slits") && block["slits"].boolean() ? Slits::meant : Slits::unexpected);
  const double growth = std::exp2(block["refine"].number() * static_cast<double>(mesh.dimension));
  const double cells = growth * static_cast<double>(mesh.cell_count());
  const MeshSize size{mesh.dimension, cells / (mesh.dimension == 2 ? 2 : 6), cells,
                      static_cast<double>(mesh.cell_count())};
  approve(size);
  require_numbering(block, size);
  // Each rank refines only its own part, once there are enough cells to cut evenly.
  constexpr std::size_t cells_a_rank = 200;
  std::size_t levels = block["refine"].integer();
  for (; levels > 0 && (ranks->count() == 1 || mesh.cell_count() < cells_a_rank * ranks->count()); --levels)
    mesh = refine(mesh);
  list_nodes(mesh.outer);
  std::ranges::for_each(mesh.boundaries, list_nodes);
  if (!mesh.refinements.empty())
    find_pieces(mesh);
  mesh.tiles = tiles_of_whole(mesh);
  mesh.whole.nodes = mesh.nodes.size();
  mesh.whole.cells = mesh.cell_count();
  if (ranks->count() > 1)
    mesh = take_part(mesh, ranks);
  for (; levels > 0; --levels)
    mesh = refine_part(mesh);
  const double scale = block["scale"].number();
  for (Point& node : mesh.nodes)
    node = scaled(node, scale);
  complete_mesh(mesh);
  return mesh;
}

} // namespace

Mesh build_mesh(const Parameters& block, const std::shared_ptr<const Ranks>& ranks,
                const std::function<void(const MeshSize&)>& approve) {
  return block.has("file") ? read_mesh_file(block, ranks, approve) : make_box(read_box(block, approve), ranks);
}

} // namespace rodeo

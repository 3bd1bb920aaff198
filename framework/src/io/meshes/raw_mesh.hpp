#pragma once

#include "io/meshes/cursor.hpp"

#include <rodeo/mesh.hpp>

#include <map>
#include <optional>

namespace rodeo {

enum class Shape : std::uint8_t { point, line, triangle, quadrilateral, tetrahedron, pyramid, prism, hexahedron };

inline std::size_t corner_count(Shape shape) {
  return std::array{1, 2, 3, 4, 4, 5, 6, 8}[static_cast<std::size_t>(shape)];
}
inline std::size_t dimension_of(Shape shape) {
  return std::array{0, 1, 2, 2, 3, 3, 3, 3}[static_cast<std::size_t>(shape)];
}

/// A mesh as its file has it. An element in several groups is listed once for each.
struct RawMesh {
  struct Element {
    Shape shape = Shape::point;
    std::array<Id, 8> corners{};
    std::int64_t number = 0;         ///< in the file, for messages
    std::optional<std::int64_t> tag; ///< of its group
    std::int64_t entity = 0;         ///< Gmsh's piece of geometry, which stands in where there are no groups
  };
  std::vector<Point> nodes;
  std::vector<Element> elements;
  std::map<std::pair<std::size_t, std::int64_t>, std::string> names; ///< by dimension and tag
  std::map<std::string, Mesh::GroupNote> group_notes;
  bool mentions_solid = false; ///< whether or not it has any cells
};

RawMesh read_gmsh(Cursor& file, const std::string& name);
RawMesh read_abaqus(std::string text, const std::string& path);
RawMesh read_medit(Cursor& file);
RawMesh read_freefem(Cursor& file);

/// `local` puts neighbours close in memory.
enum class Order { local, as_given };

/// Cuts the elements into simplices, checks them, and numbers them.
/// Fills in nodes, cells, groups and the outer boundary.
Mesh to_simplices(RawMesh raw, const std::string& name, Order order);

/// Any of the formats, told apart by content. Throws an InputError that opens with `name`, the path.
Mesh parse_mesh(std::string bytes, const std::string& name, Order order = Order::local);

/// The other files that a mesh file takes parts of itself from.
std::vector<std::string> files_included_by(const std::string& mesh_file);

} // namespace rodeo

// Medit and FreeFem++: plain lists, with nodes numbered from 1 and a label at the end of each line.
#include "base/text.hpp"
#include "io/meshes/raw_mesh.hpp"

#include <fmt/format.h>

namespace rodeo {
namespace {

void read_nodes(Cursor& file, std::size_t count, std::size_t dimension, RawMesh& mesh) {
  for (std::size_t i = 0; i < count; ++i) {
    mesh.nodes.push_back({file.real(), file.real(), dimension == 3 ? file.real() : 0});
    file.integer();
  }
}

void read_elements(Cursor& file, std::size_t count, Shape shape, std::size_t nodes, RawMesh& mesh) {
  for (std::size_t number = 1; number <= count; ++number) {
    RawMesh::Element element{shape, {}, static_cast<std::int64_t>(number), std::nullopt, 0};
    for (std::size_t i = 0; i < nodes; ++i) {
      const std::int64_t node = file.integer();
      if (node < 1 || static_cast<std::size_t>(node) > mesh.nodes.size())
        file.fail(
            fmt::format("element {} uses node {}, but the nodes run from 1 to {}.", number, node, mesh.nodes.size()));
      if (i < corner_count(shape))
        element.corners[i] = static_cast<Id>(node - 1);
    }
    element.tag = file.integer();
    mesh.elements.push_back(element);
  }
}

bool is_keyword(std::string_view word) {
  return !word.empty() && std::isalpha(static_cast<unsigned char>(word[0])) != 0;
}

} // namespace

RawMesh read_medit(Cursor& file) {
  using enum Shape;
  static const std::map<std::string, std::pair<Shape, std::size_t>> lists{{"edges", {line, 2}},
                                                                          {"edgesp2", {line, 3}},
                                                                          {"triangles", {triangle, 3}},
                                                                          {"trianglesp2", {triangle, 6}},
                                                                          {"quadrilaterals", {quadrilateral, 4}},
                                                                          {"quadrilateralsq2", {quadrilateral, 9}},
                                                                          {"tetrahedra", {tetrahedron, 4}},
                                                                          {"tetrahedrap2", {tetrahedron, 10}},
                                                                          {"pyramids", {pyramid, 5}},
                                                                          {"prisms", {prism, 6}},
                                                                          {"pentahedra", {prism, 6}},
                                                                          {"hexahedra", {hexahedron, 8}},
                                                                          {"hexaedra", {hexahedron, 8}},
                                                                          {"hexahedraq2", {hexahedron, 27}}};
  RawMesh mesh;
  std::int64_t dimension = 0;
  while (!file.at_end()) {
    const std::string_view word = file.word();
    const std::string keyword = lower_case(std::string(word));
    file.section = quoted_text(word);
    if (keyword == "end")
      break;
    if (keyword == "dimension") {
      dimension = file.integer();
    } else if (keyword == "vertices") {
      if (dimension != 2 && dimension != 3)
        file.fail("Dimension must come first, and be 2 or 3.");
      read_nodes(file, file.count(file.integer()), dimension, mesh);
    } else if (const auto list = lists.find(keyword); list != lists.end()) {
      read_elements(file, file.count(file.integer()), list->second.first, list->second.second, mesh);
    } else if (keyword == "geometry" || keyword == "identifier") {
      file.at_end();
      file.line();
    } else {
      do // A text in quotes may hold spaces, and words that look like keywords.
        file.peek().starts_with('"') ? file.line() : file.word();
      while (!file.at_end() && !is_keyword(file.peek()));
    }
    if (!file.at_end() && !is_keyword(file.peek()))
      file.fail("there are more numbers than the count says.");
  }
  return mesh;
}

RawMesh read_freefem(Cursor& file) {
  const std::array counts{file.count(file.integer()), file.count(file.integer()), file.count(file.integer())};
  file.at_end();
  const bool is_solid = Cursor(file).words_in_line() == 4;
  RawMesh mesh;
  file.section = "the vertices";
  read_nodes(file, counts[0], is_solid ? 3 : 2, mesh);
  file.section = "the cells";
  read_elements(file, counts[1], is_solid ? Shape::tetrahedron : Shape::triangle, is_solid ? 4 : 3, mesh);
  file.section = "the boundary";
  read_elements(file, counts[2], is_solid ? Shape::triangle : Shape::line, is_solid ? 3 : 2, mesh);
  if (!file.at_end())
    file.fail("there are more numbers than the counts on the first line say.");
  return mesh;
}

} // namespace rodeo

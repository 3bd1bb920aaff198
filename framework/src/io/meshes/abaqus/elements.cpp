#include "io/meshes/abaqus/elements.hpp"

#include "base/text.hpp"

#include <algorithm>

namespace rodeo::abaqus {
namespace {

struct ElementType {
  Shape shape;
  std::size_t nodes;
  bool is_shell = false;
};

/// Most names are a family, the number of nodes, and letters that do not concern the shape.
std::optional<ElementType> by_count(const std::string& type, std::initializer_list<std::string_view> families,
                                    const std::map<std::size_t, Shape>& shapes) {
  for (const std::string_view family : families)
    for (const auto& [nodes, shape] : shapes)
      if (const std::string stem = std::string(family) + std::to_string(nodes);
          type.starts_with(stem) && !parse_integer(type.substr(stem.size(), 1)))
        return ElementType{shape, nodes, family == "s" || family == "ds" || family == "us"};
  return std::nullopt;
}

ElementType element_type(const Card& card) {
  using enum Shape;
  static const std::map<std::size_t, Shape> solids{{4, tetrahedron}, {10, tetrahedron}, {5, pyramid},
                                                   {6, prism},       {15, prism},       {8, hexahedron},
                                                   {20, hexahedron}, {27, hexahedron}};
  static const std::map<std::size_t, Shape> planes{
      {3, triangle}, {6, triangle}, {4, quadrilateral}, {8, quadrilateral}, {9, quadrilateral}};
  const std::string type = key_of(card["type"]);
  const auto opens_with = [&](std::initializer_list<std::string_view> stems) {
    return std::ranges::any_of(stems, [&](std::string_view stem) { return type.starts_with(stem); });
  };
  if (type == "cax4p") {
    warn(*card.head.file +
         ": CAX4P is meshio's name for any quadrilateral, so the mesh is solved as plane, not as axisymmetric.");
    return {quadrilateral, 4};
  }
  if (type.find("ax") != std::string::npos)
    card.head.fail("the element type " + quoted_text(card["type"]) +
                   " is axisymmetric, which Rodeo does not solve. Revolve the part into a solid.");
  for (const auto& found :
       {by_count(type, {"c3d", "dc3d", "dcc3d", "ac3d", "ec3d", "emc3d", "q3d", "qc3d", "f3d", "coh3d", "sc", "css"},
                 solids),
        by_count(
            type,
            {"cps", "cpe", "cpeg", "dc2d", "dcc2d", "ac2d", "emc2d", "coh2d", "m3d", "sfm3d", "r3d", "s", "ds", "us"},
            planes),
        by_count(type, {"t2d", "t3d", "dc1d", "dcc1d", "ac1d", "r2d", "rb2d", "rb3d"}, {{2, line}, {3, line}})})
    if (found)
      return *found;
  if (opens_with({"stri3", "stri6"})) // STRI65 has six nodes with five unknowns each.
    return {triangle, type[4] == '3' ? 3U : 6U, true};
  // In a beam's name, the second digit is the order. B33 is also meshio's quadratic edge, whose middle node comes last.
  if (opens_with({"b22", "b32", "pipe22", "pipe32", "elbow32"}))
    return {line, 3};
  if (opens_with({"b21", "b23", "b31", "b33", "pipe21", "pipe31", "elbow31", "frame"}))
    return {line, 2};
  if (type == "d" || opens_with({"mass", "heatcap", "rotaryi", "spring", "dashpot", "conn", "dcoup", "gap", "dgap",
                                 "joint", "its", "itt", "drag"}))
    return {point, 0};
  card.head.fail("the element type " + quoted_text(card["type"]) +
                 " is not supported. Export solid, plane or shell elements.");
}

/// The line after the last of the element that starts at `first`. In Abaqus a comma at the end continues a line.
/// CalculiX needs none, so a line also goes on where that gives exactly the `wanted` numbers.
std::size_t end_of_record(const std::vector<Card::Line>& lines, std::size_t first, std::size_t wanted) {
  std::size_t end = first + 1;
  std::size_t count = lines[first].fields().size();
  for (; count < wanted && end < lines.size() && lines[end - 1].text.ends_with(','); ++end)
    count += lines[end].fields().size();
  std::size_t further = end;
  for (; count < wanted && further < lines.size(); ++further)
    count += lines[further].fields().size();
  return count == wanted ? further : end;
}

} // namespace

std::vector<ListedElement> elements_of(const Card& card) {
  const ElementType type = element_type(card);
  const std::size_t corners = type.shape == Shape::point ? 0 : corner_count(type.shape);
  const bool is_cell = dimension_of(type.shape) > 1;
  std::vector<ListedElement> elements;
  const Card::Line* surplus = nullptr;
  for (std::size_t l = 0; l < card.lines.size();) {
    const Card::Line& line = card.lines[l];
    std::vector<std::string_view> record;
    for (const std::size_t end = end_of_record(card.lines, l, type.nodes + 1); l < end; ++l)
      std::ranges::copy(card.lines[l].fields(), std::back_inserter(record));
    // A cell may leave out the nodes after its corners. A line has its middle node between its ends.
    const bool may_be_short = is_cell && !(card.ends_deck && l == card.lines.size());
    if (record.size() <= (may_be_short ? corners : type.nodes))
      card.lines[l - 1].fail("an element of the type " + card["type"] + " needs a number and " +
                             std::to_string(type.nodes) + " nodes. The file is damaged or cut off.");
    ListedElement& element =
        elements.emplace_back(ListedElement{line.integer(record[0]), type.shape, type.is_shell, {}, &line});
    for (std::size_t i = 0; i < corners; ++i)
      element.corners[i] = line.integer(record[1 + (is_cell ? i : i * (type.nodes - 1))]);
    if (is_cell && surplus == nullptr && record.size() > type.nodes + 1 && line.integer(record[type.nodes + 1]) != 0)
      surplus = &line;
  }
  if (surplus != nullptr)
    warn(surplus->place() + ": an element of the type " + card["type"] + " has " + std::to_string(type.nodes) +
         " nodes, and this lists more. The others are ignored, so check the type.");
  return elements;
}

} // namespace rodeo::abaqus

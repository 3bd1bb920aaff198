#include "io/meshes/abaqus/model.hpp"

#include "base/text.hpp"
#include "io/meshes/splitting.hpp"
#include "mesh/geometry.hpp"

#include <rodeo/error.hpp>
#include <rodeo/memory.hpp>

#include <numbers>
#include <set>
#include <unordered_map>

namespace rodeo::abaqus {
namespace {

using Line = Card::Line;
using Numbers = std::unordered_map<std::int64_t, std::size_t>;

struct ElementType {
  Shape shape;
  std::size_t nodes;
  bool is_shell = false;
};

/// A type's name is its family, its number of nodes, and letters that do not concern the shape.
ElementType element_type(const Card& card) {
  using enum Shape;
  static const std::map<std::size_t, Shape> solids{{4, tetrahedron}, {10, tetrahedron}, {5, pyramid},
                                                   {6, prism},       {15, prism},       {8, hexahedron},
                                                   {20, hexahedron}, {27, hexahedron}};
  static const std::map<std::size_t, Shape> planes{
      {3, triangle}, {6, triangle}, {4, quadrilateral}, {8, quadrilateral}, {9, quadrilateral}};
  static const std::map<std::size_t, Shape> lines{{2, line}, {3, line}};
  const std::string type = lower_case(card["type"]);
  const auto among = [&](std::initializer_list<std::string_view> families,
                         const auto& shapes) -> std::optional<ElementType> {
    for (const std::string_view family : families)
      for (const auto& [nodes, shape] : shapes)
        if (const std::string stem = std::string(family) + std::to_string(nodes);
            type.starts_with(stem) && !parse_integer(type.substr(stem.size(), 1)))
          return ElementType{shape, nodes, family == "s" || family == "ds"};
    return std::nullopt;
  };
  for (const auto& found :
       {among({"c3d", "dc3d", "dcc3d", "ac3d", "f3d", "sc"}, solids),
        among({"cps", "cpe", "cpeg", "dc2d", "dcc2d", "ac2d", "m3d", "sfm3d", "r3d", "s", "ds", "stri"}, planes),
        among({"t2d", "t3d", "dc1d", "dcc1d", "r2d"}, lines)})
    if (found)
      return *found;
  if (type.size() >= 3 && type[0] == 'b' && (type[2] == '1' || type[2] == '2')) // beams
    return {line, type[2] == '1' ? 2U : 3U};
  if (type == "b33" || type == "b33h") // Also meshio's quadratic edge, whose middle node comes last.
    return {line, 2};
  if (type == "cax4p") {
    warn(*card.head.file +
         ": CAX4P is meshio's name for any quadrilateral, so the mesh is solved as plane, not as axisymmetric.");
    return {quadrilateral, 4};
  }
  // These carry no heat.
  if (std::set<std::string>{"mass", "heatcap", "rotaryi", "spring1", "dashpot1"}.contains(type))
    return {point, 1};
  if (std::set<std::string>{"springa", "spring2", "dashpota", "dashpot2", "conn2d2", "conn3d2"}.contains(type))
    return {point, 2};
  card.head.fail("the element type " + quoted_text(card["type"]) +
                 (type.find("ax") != std::string::npos
                      ? " is axisymmetric, which Rodeo does not solve. Revolve the part into a solid."
                      : " is not supported. Export solid, plane or shell elements."));
}

/// A translation, then perhaps a rotation by degrees about the line through two points.
void place_instance(const Card& card, Span<Point> nodes) {
  for (std::size_t l = 0; l < card.lines.size(); ++l) {
    const Line& line = card.lines[l];
    const std::vector<std::string_view> fields = line.fields();
    std::array<double, 7> v{};
    for (std::size_t i = 0; i < std::min(v.size(), fields.size()); ++i)
      v[i] = line.real(fields[i]);
    const Point start{v[0], v[1], v[2]};
    const Point direction = difference({v[3], v[4], v[5]}, start);
    const bool rotates = fields.size() > 3;
    if (rotates && !(length(direction) > 0))
      line.fail("the axis of the rotation has no length.");
    const Point axis = rotates ? scaled(direction, 1 / length(direction)) : Point{};
    const double angle = v[6] * std::numbers::pi / 180;
    for (Point& node : nodes) {
      const Point arm = difference(node, start);
      const Point across = difference(arm, scaled(axis, dot(axis, arm)));
      node = sum(node,
                 rotates ? sum(scaled(across, std::cos(angle) - 1), scaled(cross(axis, arm), std::sin(angle))) : start);
    }
  }
}

class ModelReader {
public:
  Model read(Span<const Card> cards) {
    std::map<std::string, Span<const Card>> parts;
    for (std::size_t i = 0; i < cards.size(); ++i) {
      const Card& card = cards[i];
      if (card.keyword != "part" && card.keyword != "instance") {
        read_card(card);
        continue;
      }
      const std::size_t first = i + 1;
      for (; cards[i].keyword != "end" + card.keyword; ++i)
        if (i + 1 == cards.size())
          card.head.fail("this " + card.keyword + " does not end. The file may be cut off.");
      if (card.keyword == "part")
        parts[lower_case(card["name"])] = cards.subspan(first, i - first);
      else if (const auto part = parts.find(lower_case(card["part"])); part != parts.end())
        read_instance(card, {part->second, cards.subspan(first, i - first)});
      else
        card.head.fail("there is no part " + quoted_text(card["part"]) + ".");
    }
    if (model_.elements.empty() && parts.size() == 1) // A part that was exported without an assembly.
      std::ranges::for_each(parts.begin()->second, [&](const Card& card) { read_card(card); });
    return std::move(model_);
  }

private:
  /// Each instance numbers its nodes and elements by itself.
  struct Scope {
    Numbers nodes;
    Numbers elements;
  };
  enum class Item { node, element };

  void read_instance(const Card& instance, std::initializer_list<Span<const Card>> bodies) {
    const std::size_t first_node = model_.nodes.size();
    prefix_ = instance["name"] + ".";
    for (const Span<const Card> body : bodies)
      for (const Card& card : body)
        read_card(card);
    prefix_ = "";
    place_instance(instance, Span<Point>(model_.nodes).subspan(first_node, model_.nodes.size() - first_node));
    require_memory(500 * static_cast<double>(model_.elements.size()), *instance.head.file + ": its instances",
                   "Use fewer.");
  }

  void read_card(const Card& card) {
    static const std::set<std::string> generators{"ngen", "nfill", "ncopy", "nmap", "elgen", "elcopy"};
    if (generators.contains(card.keyword) || (card.keyword == "system" && !card.lines.empty()) ||
        (card.keyword == "node" && !card["system"].empty() && lower_case(card["system"]) != "r"))
      card.head.fail(quoted_text(card.head.text) +
                     " computes nodes or elements, which Rodeo does not do. Export the mesh "
                     "with all of them listed, in Cartesian coordinates.");
    if (card.keyword == "node")
      read_nodes(card);
    else if (card.keyword == "element")
      read_elements(card);
    else if (card.keyword == "nset" || card.keyword == "elset")
      read_set(card, card.keyword == "nset" ? Item::node : Item::element);
    else if (card.keyword == "surface")
      read_surface(card);
  }

  Model::Sets& sets_of(Item item) { return item == Item::node ? model_.node_sets : model_.element_sets; }

  /// A set of an instance goes by its own name and by the instance's before it. The first is for all instances.
  void add_to(Model::Sets& sets, const std::string& name, const std::vector<std::size_t>& members) const {
    for (const std::string& each : name.empty() ? std::set<std::string>() : std::set{name, prefix_ + name}) {
      std::vector<std::size_t>& all = sets.try_emplace(lower_case(each), Model::Set{each, {}}).first->second.members;
      all.insert(all.end(), members.begin(), members.end());
    }
  }

  Numbers& numbers(Item item, const std::string& prefix) {
    Scope& scope = scopes_[lower_case(prefix)];
    return item == Item::node ? scope.nodes : scope.elements;
  }

  static void enrol(Numbers& known, std::int64_t number, std::size_t index, const char* kind, const Line& line) {
    if (!known.emplace(number, index).second)
      line.fail(std::string(kind) + " " + std::to_string(number) + " is listed twice.");
  }

  void read_nodes(const Card& card) {
    Numbers& known = numbers(Item::node, prefix_);
    std::vector<std::size_t> added;
    for (const Line& line : card.lines) {
      const std::vector<std::string_view> fields = line.fields();
      if (fields.size() < 3 && std::ranges::count(line.text, ',') < 2)
        line.fail("a node needs a number and two or three coordinates, separated by commas. The file may be cut off.");
      const auto field = [&](std::size_t i) { return i < fields.size() ? fields[i] : std::string_view(); };
      enrol(known, line.integer(field(0)), added.emplace_back(model_.nodes.size()), "node", line);
      model_.nodes.push_back({line.real(field(1)), line.real(field(2)), line.real(field(3))});
    }
    add_to(model_.node_sets, card["nset"], added);
  }

  void read_elements(const Card& card) {
    const ElementType type = element_type(card);
    const Numbers& nodes = numbers(Item::node, prefix_);
    Numbers& known = numbers(Item::element, prefix_);
    std::vector<std::size_t> added;
    std::vector<std::int64_t> record;
    for (const Line& line : card.lines) {
      for (const std::string_view field : line.fields())
        record.push_back(line.integer(field));
      if (record.size() <= type.nodes && &line != &card.lines.back())
        continue;
      // A beam may name one more node, for its orientation.
      if (record.size() != type.nodes + 1 && !(type.shape == Shape::line && record.size() == type.nodes + 2))
        line.fail("an element of the type " + card["type"] + " needs a number and " + std::to_string(type.nodes) +
                  " nodes. The file is damaged or cut off.");
      RawMesh::Element element{type.shape, {}, record[0], std::nullopt, 0};
      for (std::size_t i = 0; i < corner_count(type.shape); ++i) {
        const std::int64_t number = record[1 + (type.shape == Shape::line ? i * (type.nodes - 1) : i)];
        if (!nodes.contains(number))
          line.fail("element " + std::to_string(record[0]) + " uses node " + std::to_string(number) +
                    ", which is not listed before it.");
        element.corners[i] = static_cast<Id>(nodes.at(number));
      }
      enrol(known, record[0], added.emplace_back(model_.elements.size()), "element", line);
      model_.elements.push_back(element);
      is_shell_.push_back(type.is_shell);
      record.clear();
    }
    add_to(model_.element_sets, card["elset"], added);
  }

  /// A number, a set, or either after an instance's name and a point.
  void look_up(Item item, std::string_view field, const std::string& prefix, const Line& line,
               std::vector<std::size_t>& found) {
    const bool is_real = field.ends_with(".0") && parse_integer(field.substr(0, field.size() - 2)); // as meshio writes
    const std::string name = lower_case(prefix + std::string(field.substr(0, field.size() - (is_real ? 2 : 0))));
    if (const auto set = sets_of(item).find(name); set != sets_of(item).end()) {
      std::vector<std::size_t>& members = set->second.members;
      std::ranges::sort(members); // Sets of sets would otherwise double again and again.
      members.erase(std::unique(members.begin(), members.end()), members.end());
      found.insert(found.end(), members.begin(), members.end());
      return;
    }
    const std::size_t start = name.rfind('.') + 1;
    const Numbers& known = numbers(item, name.substr(0, start));
    const auto number = parse_integer(std::string_view(name).substr(start));
    if (!number || !known.contains(*number))
      line.fail(quoted_text(field) + " is no " + (item == Item::node ? "node" : "element") +
                " or set that is listed before this line.");
    found.push_back(known.at(*number));
  }

  static void generate(const Numbers& known, const Line& line, std::vector<std::size_t>& found) {
    const std::vector<std::string_view> fields = line.fields();
    const auto value = [&](std::size_t i, std::int64_t otherwise) {
      return i < fields.size() ? line.integer(fields[i]) : otherwise;
    };
    const std::int64_t first = value(0, -1);
    const std::int64_t last = value(1, -1);
    const std::int64_t step = value(2, 1);
    if (first < 0 || last < first || step < 1)
      line.fail("GENERATE needs a first number, a last one and perhaps a step.");
    if ((last - first) / step < std::ssize(known)) {
      for (std::int64_t k = 0; k <= (last - first) / step; ++k)
        if (const auto entry = known.find(first + k * step); entry != known.end())
          found.push_back(entry->second);
      return;
    }
    for (const auto& [number, index] : known)
      if (number >= first && number <= last && (number - first) % step == 0)
        found.push_back(index);
  }

  void read_set(const Card& card, Item item) {
    const std::string prefix = card["instance"].empty() ? prefix_ : card["instance"] + ".";
    std::vector<std::size_t> members;
    for (const Line& line : card.lines)
      if (card.parameters.contains("generate"))
        generate(numbers(item, prefix), line, members);
      else
        for (const std::string_view field : line.fields())
          if (!field.empty())
            look_up(item, field, prefix, line, members);
    if (item == Item::node && !card["elset"].empty()) {
      std::vector<std::size_t> elements;
      look_up(Item::element, card["elset"], prefix, card.head, elements);
      for (const std::size_t e : elements)
        std::copy_n(model_.elements[e].corners.begin(), corner_count(model_.elements[e].shape),
                    std::back_inserter(members));
    }
    add_to(sets_of(item), card[card.keyword], members);
  }

  /// S1 and so on. A shell's edges are E1 and so on in Abaqus, and S3 and so on in CalculiX.
  std::size_t side_named(const std::string& name, std::size_t e, const Line& line) const {
    const Shape shape = model_.elements[e].shape;
    const std::int64_t number = name.size() == 2 ? parse_integer(name.substr(1)).value_or(0) : 0;
    const std::int64_t side = number - (is_shell_[e] && name.starts_with('s') ? 3 : 1);
    if (name.empty())
      return Model::free_sides;
    if (name == "spos" || name == "sneg" || name == "sp" || name == "sn" || (number > 0 && side < 0))
      return Model::whole_element;
    if (side < 0 || side >= std::ssize(sides_of(shape)))
      line.fail("element " + std::to_string(model_.elements[e].number) + " has no side " + quoted_text(name) + ".");
    return side;
  }

  void read_surface(const Card& card) {
    const std::string type = lower_case(card["type"]);
    std::vector<std::size_t> members;
    // An analytical surface, or one that is made of others, stays empty, and is refused if it is used.
    if ((!type.empty() && type != "element" && type != "node") || card.parameters.contains("combine") ||
        card.parameters.contains("crop"))
      return add_to(model_.surfaces, card["name"], members);
    for (const Line& line : card.lines) {
      std::vector<std::string_view> fields = line.fields();
      fields.resize(2);
      std::size_t k = members.size();
      look_up(type == "node" ? Item::node : Item::element, fields[0], prefix_, line, members);
      for (; type != "node" && k < members.size(); ++k)
        members[k] =
            members[k] * Model::sides_an_element + side_named(lower_case(std::string(fields[1])), members[k], line);
    }
    add_to(type == "node" ? model_.node_sets : model_.surfaces, card["name"], members);
  }

  Model model_;
  std::vector<bool> is_shell_;
  std::map<std::string, Scope> scopes_; // by prefix
  std::string prefix_;                  // within an instance, its name and a point
};

} // namespace

Model read_model(const Deck& deck) { return ModelReader().read(deck.cards()); }

} // namespace rodeo::abaqus

#include "io/meshes/abaqus/model.hpp"

#include "base/text.hpp"
#include "io/meshes/abaqus/elements.hpp"
#include "io/meshes/splitting.hpp"
#include "mesh/geometry.hpp"

#include <rodeo/error.hpp>
#include <rodeo/memory.hpp>

#include <numbers>
#include <unordered_map>

namespace rodeo::abaqus {
namespace {

using Line = Card::Line;
using Numbers = std::unordered_map<std::int64_t, std::size_t>;
using Cards = std::vector<const Card*>;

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

void generate(const Numbers& known, const Line& line, std::vector<std::size_t>& found) {
  const std::vector<std::string_view> fields = line.fields();
  const auto value = [&](std::size_t i, std::int64_t otherwise) {
    return i < fields.size() && !fields[i].empty() ? line.integer(fields[i]) : otherwise;
  };
  const std::int64_t first = value(0, -1);
  const std::int64_t last = value(1, first);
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

/// Refuses what could make the mesh another than the one that is listed.
void require_listed_mesh(const Card& card) {
  static const std::set<std::string> generators{"ngen",  "nfill",  "ncopy",  "nmap",
                                                "elgen", "elcopy", "import", "symmetricmodelgeneration"};
  if (generators.contains(card.keyword) || (card.keyword == "system" && !card.lines.empty()) ||
      (card.keyword == "node" && !std::string_view("rectangular").starts_with(key_of(card["system"]))))
    card.head.fail(quoted_text(card.head.text) +
                   " computes nodes or elements, which Rodeo does not do. Export the mesh "
                   "with all of them listed, in Cartesian coordinates.");
  if (card.keyword == "imperfection" || card.keyword == "adjust" ||
      (card.keyword == "modelchange" && card.parameters.contains("remove") &&
       !key_of(card["type"]).starts_with("contact")))
    warn(card.head.place() + ": " + quoted_text(card.head.text) +
         " is not applied. The mesh is solved as it is listed.");
  const bool is_group = card.keyword == "nset" || card.keyword == "elset" || card.keyword == "surface";
  if (!card.strange_parameter.empty() && !is_group)
    card.head.fail("Rodeo does not read the parameter " + quoted_text(card.strange_parameter) +
                   ", which may change the mesh. Export the mesh without it.");
}

class ModelReader {
public:
  Model read(Span<const Card> cards) {
    std::map<std::string, Cards> parts;
    Cards outside;
    std::ranges::for_each(cards, require_listed_mesh);
    for (std::size_t i = 0; i < cards.size(); ++i) {
      const Card& card = cards[i];
      if (card.keyword == "assembly")
        assembly_ = key_of(card["name"]) + ".";
      if (card.keyword != "part" && card.keyword != "instance") {
        outside.push_back(&card);
        continue;
      }
      Cards body;
      for (; cards[i].keyword != "end" + card.keyword; body.push_back(&cards[++i]))
        if (i + 1 == cards.size())
          card.head.fail("this " + card.keyword + " does not end. The file may be cut off.");
      if (card.keyword == "instance" && !parts.contains(key_of(card["part"])))
        card.head.fail("there is no part " + quoted_text(card["part"]) + ".");
      if (card.keyword == "instance")
        read_instance(card, parts[key_of(card["part"])], body);
      else if (!parts.emplace(key_of(card["name"]), body).second)
        card.head.fail("the part " + quoted_text(card["name"]) + " is listed twice.");
    }
    const auto lists_elements = [](const Card* card) { return card->keyword == "element"; };
    // A part that was exported without an assembly.
    if (scopes_.empty() && parts.size() == 1 && std::ranges::none_of(outside, lists_elements))
      outside.insert(outside.begin(), parts.begin()->second.begin(), parts.begin()->second.end());
    read_scope(outside);
    for (const Kind kind : {&Model::node_sets, &Model::element_sets, &Model::surfaces, &Model::node_surfaces})
      (model_.*kind).merge(of_instances_.*kind);
    return std::move(model_);
  }

private:
  using Kind = Model::Sets Model::*;
  /// Each instance numbers its nodes and elements by itself.
  struct Scope {
    Numbers nodes;
    Numbers elements;
  };

  void read_instance(const Card& instance, Cards cards, const Cards& own) {
    const std::size_t first_node = model_.nodes.size();
    prefix_ = instance["name"] + ".";
    part_ = key_of(instance["part"]);
    if (scopes_.contains(key_of(prefix_)))
      instance.head.fail("the instance " + quoted_text(instance["name"]) + " is listed twice.");
    first_element_ = model_.elements.size();
    cards.insert(cards.end(), own.begin(), own.end());
    read_scope(cards);
    prefix_ = "";
    first_element_ = 0;
    place_instance(instance, Span<Point>(model_.nodes).subspan(first_node, model_.nodes.size() - first_node));
    require_memory(500 * static_cast<double>(model_.elements.size()), *instance.head.file + ": its instances",
                   "Use fewer.");
  }

  /// Only among sets does the order count: one that names another takes the members that this has so far.
  void read_scope(const Cards& cards) {
    Scope& scope = scopes_[key_of(prefix_)];
    std::map<const Card*, Model::Set> listed;
    for (const Card* card : cards)
      if (card->keyword == "node")
        listed[card].members = read_nodes(*card, scope);
    for (const Card* card : cards)
      if (card->keyword == "element")
        listed[card].members = read_elements(*card, scope);
    for (const Card* card : cards)
      if (card->keyword == "node" || card->keyword == "nset")
        add_to(&Model::node_sets, (*card)["nset"],
               card->keyword == "node" ? listed[card] : read_set(*card, &Model::node_sets));
      else if (card->keyword == "element" || card->keyword == "elset")
        add_to(&Model::element_sets, (*card)["elset"],
               card->keyword == "element" ? listed[card] : read_set(*card, &Model::element_sets));
    for (const Card* card : cards)
      if (card->keyword == "surface")
        read_surface(*card);
  }

  static void append(Model::Set& set, const Model::Set& more) {
    set.members.insert(set.members.end(), more.members.begin(), more.members.end());
    set.fault = set.fault.empty() ? more.fault : set.fault;
  }

  void add_to(Kind kind, const std::string& name, const Model::Set& more) {
    const auto named = [](Model::Sets& sets, const std::string& written) -> Model::Set& {
      return sets.try_emplace(key_of(written), Model::Set{label_of(written), {}}).first->second;
    };
    if (name.empty())
      return;
    append(named(model_.*kind, prefix_ + name), more);
    if (!prefix_.empty()) {
      append(named(of_instances_.*kind, name), more);
      named(of_instances_.*kind, name).parts.insert(part_);
    }
  }

  std::vector<std::size_t> read_nodes(const Card& card, Scope& scope) {
    std::vector<std::size_t> added;
    for (const Line& line : card.lines) {
      std::vector<std::string_view> fields = line.fields();
      if (fields.empty())
        continue;
      if (card.ends_deck && &line == &card.lines.back() && fields.size() < card.lines[0].fields().size())
        line.fail("this node has fewer coordinates than the others. The file may be cut off.");
      fields.resize(4);
      const Point point{line.real(fields[1]), line.real(fields[2]), line.real(fields[3])};
      const auto [entry, is_new] = scope.nodes.emplace(line.integer(fields[0]), model_.nodes.size());
      if (is_new)
        model_.nodes.push_back(point);
      else if (model_.nodes[entry->second] != point)
        line.fail("node " + std::to_string(entry->first) + " is listed twice, in different places.");
      added.push_back(entry->second);
    }
    return added;
  }

  std::vector<std::size_t> read_elements(const Card& card, Scope& scope) {
    std::vector<std::size_t> added;
    for (const ListedElement& listed : elements_of(card)) {
      RawMesh::Element element{listed.shape, {}, listed.number, std::nullopt, 0};
      for (std::size_t i = 0; listed.shape != Shape::point && i < corner_count(listed.shape); ++i) {
        const auto node = scope.nodes.find(listed.corners[i]);
        if (node == scope.nodes.end())
          listed.line->fail("element " + std::to_string(listed.number) + " uses node " +
                            std::to_string(listed.corners[i]) + ", which is not listed.");
        element.corners[i] = static_cast<Id>(node->second);
      }
      const auto [entry, is_new] = scope.elements.emplace(listed.number, model_.elements.size());
      if (is_new) {
        model_.elements.push_back(element);
        is_shell_.push_back(listed.is_shell);
      } else if (model_.elements[entry->second].corners != element.corners) {
        listed.line->fail("element " + std::to_string(listed.number) + " is listed twice, with different nodes.");
      }
      added.push_back(entry->second);
    }
    return added;
  }

  const Numbers& numbers(Kind kind, const std::string& prefix) {
    Scope& scope = scopes_[prefix];
    return kind == &Model::node_sets ? scope.nodes : scope.elements;
  }

  /// Null if there is none.
  Model::Set* find_set(Kind kind, const std::string& key) {
    for (Model* model : {&model_, &of_instances_})
      if (const auto set = (model->*kind).find(key); set != (model->*kind).end()) {
        std::vector<std::size_t>& members = set->second.members;
        std::ranges::sort(members); // Sets of sets would otherwise double again and again.
        members.erase(std::unique(members.begin(), members.end()), members.end());
        return &set->second;
      }
    return nullptr;
  }

  /// A number, or else a set. Either may follow the names of the assembly and of an instance, each with a point.
  Model::Set look_up(Kind kind, std::string_view field, const std::string& prefix, const Line& line,
                     bool may_be_number = true) {
    std::string key = key_of(field);
    if (prefix.empty() && !assembly_.empty() && key.starts_with(assembly_) && !scopes_.contains(assembly_))
      key.erase(0, assembly_.size());
    const std::size_t start = whole_number(key) ? 0 : key.rfind('.') + 1;
    if (const auto number = whole_number(key.substr(start)); number && may_be_number)
      if (const Numbers& known = numbers(kind, prefix + key.substr(0, start)); known.contains(*number))
        return {"", {known.at(*number)}};
    if (const Model::Set* set = find_set(kind, prefix + key))
      return *set;
    return {"",
            {},
            line.place() + ": " + quoted_text(field) + " is no " + (kind == &Model::node_sets ? "node" : "element") +
                ", and no set that is listed before this line."};
  }

  static Model::Set empty_set_of(const Card& card) {
    return {"",
            {},
            card.strange_parameter.empty() ? ""
                                           : card.head.place() + ": Rodeo does not read the parameter " +
                                                 quoted_text(card.strange_parameter) + "."};
  }

  Model::Set read_set(const Card& card, Kind kind) {
    const std::string prefix = key_of(card["instance"].empty() ? prefix_ : card["instance"] + ".");
    const bool is_of_elements = card.keyword == "nset" && card.parameters.contains("elset");
    const Kind listed = is_of_elements && card["elset"].empty() ? &Model::element_sets : kind;
    Model::Set set = empty_set_of(card);
    for (const Line& line : card.lines)
      if (card.parameters.contains("generate"))
        generate(numbers(listed, prefix), line, set.members);
      else
        for (const std::string_view field : line.fields())
          if (!field.empty())
            append(set, look_up(listed, field, prefix, line));
    if (listed != kind)
      return corners_of(set);
    if (is_of_elements)
      append(set, corners_of(look_up(&Model::element_sets, card["elset"], prefix, card.head, false)));
    return set;
  }

  Model::Set corners_of(const Model::Set& elements) const {
    Model::Set nodes{"", {}, elements.fault};
    for (const std::size_t e : elements.members)
      if (const RawMesh::Element& element = model_.elements[e]; element.shape != Shape::point)
        std::copy_n(element.corners.begin(), corner_count(element.shape), std::back_inserter(nodes.members));
    return nodes;
  }

  /// S1 and so on. A shell's edges are E1 and so on in Abaqus, and S3 and so on in CalculiX.
  std::optional<std::size_t> side_named(const std::string& name, std::size_t e) const {
    const Shape shape = model_.elements[e].shape;
    const bool is_numbered = name.size() == 2 && (name[0] == 's' || name[0] == 'e');
    const std::int64_t number = is_numbered ? parse_integer(name.substr(1)).value_or(0) : 0;
    const std::int64_t side = number - (is_shell_[e] && name.starts_with('s') ? 3 : 1);
    if (name.empty() || name == "edge")
      return Model::free_sides;
    if (name == "spos" || name == "sneg" || name == "sp" || name == "sn" || (number > 0 && side < 0))
      return Model::whole_element;
    return side >= 0 && side < std::ssize(sides_of(shape)) ? std::optional<std::size_t>(side) : std::nullopt;
  }

  /// A line without elements stands for all of them.
  Model::Set sides_on(const Line& line) {
    std::vector<std::string_view> fields = line.fields();
    fields.resize(2);
    Model::Set set;
    for (std::size_t e = first_element_; fields[0].empty() && e < model_.elements.size(); ++e)
      set.members.push_back(e);
    if (!fields[0].empty())
      set = look_up(&Model::element_sets, fields[0], key_of(prefix_), line);
    const std::string name = key_of(fields[1]);
    for (std::size_t& member : set.members) {
      const std::optional<std::size_t> side = side_named(name, member);
      if (!side)
        return {"",
                {},
                line.place() + ": element " + std::to_string(model_.elements[member].number) + " has no side " +
                    quoted_text(fields[1]) + "."};
      member = member * Model::sides_an_element + *side;
    }
    return set;
  }

  void read_surface(const Card& card) {
    const std::string type = key_of(card["type"]);
    const bool is_of_nodes = !type.empty() && std::string_view("node").starts_with(type);
    Model::Set surface = empty_set_of(card);
    if (is_of_nodes) {
      for (const Line& line : card.lines)
        if (const std::vector<std::string_view> fields = line.fields(); !fields.empty())
          append(surface, look_up(&Model::node_sets, fields[0], key_of(prefix_), line));
    } else if (std::string_view("element").starts_with(type)) { // An analytical one stays empty.
      for (const Line& line : card.lines.empty() ? std::vector{Line{"", card.head.file, card.head.number}} : card.lines)
        append(surface, sides_on(line));
    }
    add_to(is_of_nodes ? &Model::node_surfaces : &Model::surfaces, card["name"], surface);
  }

  Model model_;
  Model of_instances_; // only sets: those of each name in all instances, united
  std::vector<bool> is_shell_;
  std::map<std::string, Scope> scopes_; // by the key of the prefix
  std::string prefix_;                  // within an instance, its name and a point
  std::string part_;                    // of that instance
  std::size_t first_element_ = 0;       // likewise
  std::string assembly_;                // the key of its name, and a point
};

} // namespace

Model read_model(const Deck& deck) { return ModelReader().read(deck.cards()); }

} // namespace rodeo::abaqus

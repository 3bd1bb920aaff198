// Turns the sets and surfaces of an Abaqus or CalculiX file into regions and boundaries.
#include "io/meshes/abaqus/model.hpp"
#include "io/meshes/splitting.hpp"

#include <rodeo/error.hpp>

#include <algorithm>
#include <set>

namespace rodeo {
namespace {

using abaqus::Model;
using Element = RawMesh::Element;

class Grouper {
public:
  explicit Grouper(Model model) : model_(std::move(model)) {
    for (const Element& element : model_.elements)
      dimension_ = std::max(dimension_, dimension_of(element.shape));
    mesh_.nodes = model_.nodes;
    std::ranges::copy_if(model_.elements, std::back_inserter(mesh_.elements),
                         [](const Element& element) { return element.shape != Shape::point; });
    const auto is_side = [&](std::size_t e) { return dimension_of(model_.elements[e].shape) + 1 == dimension_; };
    for (const Model::Sets* sets : {&model_.surfaces, &model_.node_surfaces, &model_.node_sets, &model_.element_sets})
      for (const auto& [key, set] : *sets) {
        if (set.parts.empty() && (sets != &model_.element_sets || std::ranges::any_of(set.members, is_side)))
          own_boundaries_.insert(key);
        if (const auto number = parse_integer(key))
          numbered_.insert(*number);
      }
  }

  /// Of those with one name, a surface makes the boundary rather than an element set, and that rather than a node set.
  /// The order also gives the tags, which stored scenarios may use.
  RawMesh group() {
    for (const auto& [key, surface] : model_.surfaces)
      if (may_bound(key, surface))
        add_surface(key, surface);
    for (const auto& [key, set] : model_.element_sets)
      if (!is_internal(key))
        add_element_set(key, set);
    Model::Sets of_nodes = model_.node_sets;
    for (const auto& [key, surface] : model_.node_surfaces)
      if (may_bound(key, surface))
        of_nodes.insert_or_assign(key, surface);
    for (const auto& [key, set] : of_nodes)
      if (may_bound(key, set))
        add_node_set(key, set);
    for (const auto& [key, set] : model_.element_sets)
      if (is_internal(key)) {
        add_element_set(key, set);
        mesh_.group_notes[set.name].is_internal = true;
      }
    return std::move(mesh_);
  }

private:
  struct Side {
    Element element;
    bool is_outer;
  };

  static Element side_of(const Element& cell, std::size_t side) {
    const std::vector<std::size_t>& corners = sides_of(cell.shape)[side];
    Element element{std::array{Shape::line, Shape::triangle, Shape::quadrilateral}[corners.size() - 2],
                    {},
                    cell.number,
                    std::nullopt,
                    0};
    std::ranges::transform(corners, element.corners.begin(), [&](std::size_t i) { return cell.corners[i]; });
    return element;
  }

  static std::array<Id, 4> key_of(const Element& side) {
    std::array<Id, 4> key{UINT32_MAX, UINT32_MAX, UINT32_MAX, UINT32_MAX};
    std::copy_n(side.corners.begin(), corner_count(side.shape), key.begin());
    std::ranges::sort(key);
    return key;
  }

  /// Each side of a cell once, in the order of their keys. Only sets need them.
  const std::vector<std::pair<std::array<Id, 4>, Side>>& sides() {
    if (!sides_.empty())
      return sides_;
    for (const Element& cell : model_.elements)
      for (std::size_t i = 0; dimension_of(cell.shape) == dimension_ && i < sides_of(cell.shape).size(); ++i)
        sides_.emplace_back(key_of(side_of(cell, i)), Side{side_of(cell, i), true});
    std::ranges::sort(sides_, {}, [](const auto& entry) { return entry.first; });
    for (std::size_t k = 1; k < sides_.size(); ++k)
      if (sides_[k].first == sides_[k - 1].first)
        sides_[k - 1].second.is_outer = sides_[k].second.is_outer = false;
    const auto repeats = std::ranges::unique(sides_, {}, [](const auto& entry) { return entry.first; });
    sides_.erase(repeats.begin(), repeats.end());
    return sides_;
  }

  auto sides_from(const std::array<Id, 4>& key) {
    return std::ranges::lower_bound(sides(), key, {}, [](const auto& entry) { return entry.first; });
  }

  /// Abaqus makes such sets for what was picked on the screen.
  static bool is_internal(const std::string& key) {
    return key.starts_with('_') || key.find("._") != std::string::npos;
  }

  /// It also notes why a faulty set cannot be used.
  bool is_sound(const Model::Set& set) {
    if (!set.fault.empty())
      mesh_.group_notes[set.name].fault = set.fault;
    return set.fault.empty();
  }

  bool may_bound(const std::string& key, const Model::Set& set) const {
    return !boundaries_.contains(key) && (set.parts.empty() || !own_boundaries_.contains(key));
  }

  void add_group(const Model::Set& set, std::size_t dimension, const std::vector<Element>& elements) {
    // The file has no tags, so a number in a scenario means the set of that name, if there is one.
    const std::int64_t next = ++tags_[dimension];
    const std::int64_t tag = parse_integer(set.name).value_or(numbered_.contains(next) ? -next : next);
    mesh_.names[{dimension, tag}] = set.name;
    for (const Element& element : elements)
      mesh_.elements.emplace_back(element).tag = tag;
    const std::string key = abaqus::key_of(set.name);
    if (set.parts.size() > 1 && (key.starts_with("set-") || key.starts_with("surf-") || is_internal(key)))
      mesh_.group_notes[set.name].doubt =
          "several parts have a group of this default name, and it means them all. For one, put its instance's name "
          "and a point before it.";
  }

  void add_surface(const std::string& key, const Model::Set& surface) {
    if (!is_sound(surface)) { // No set of its name may stand in for it.
      boundaries_.insert(key);
      return;
    }
    std::vector<Element> found;
    for (const std::size_t member : surface.members) {
      const Element& element = model_.elements[member / Model::sides_an_element];
      const std::size_t side = member % Model::sides_an_element;
      if (dimension_of(element.shape) + 1 == dimension_ && side >= Model::whole_element)
        found.push_back(element);
      for (std::size_t i = 0; dimension_of(element.shape) == dimension_ && i < sides_of(element.shape).size(); ++i)
        if (i == side || (side == Model::free_sides && sides_from(key_of(side_of(element, i)))->second.is_outer))
          found.push_back(side_of(element, i));
    }
    if (found.empty()) {
      mesh_.group_notes[surface.name].fault = "That surface has no sides of cells.";
      return;
    }
    add_group(surface, dimension_ - 1, found);
    boundaries_.insert(key);
  }

  void add_element_set(const std::string& key, const Model::Set& set) {
    if (!is_sound(set))
      return;
    std::array<std::vector<Element>, 4> by_dimension;
    for (const std::size_t e : set.members)
      by_dimension[dimension_of(model_.elements[e].shape)].push_back(model_.elements[e]);
    if (!by_dimension[0].empty())
      mesh_.group_notes[set.name].fault = "That set holds springs, masses or the like, which are no part of the body.";
    for (std::size_t dimension = 1; dimension < 4; ++dimension)
      if (!by_dimension[dimension].empty() &&
          (dimension + 1 != dimension_ || (may_bound(key, set) && boundaries_.insert(key).second)))
        add_group(set, dimension, by_dimension[dimension]);
  }

  /// The outer sides whose corners are all in the set. If they do not hold all of it, then the inner ones too.
  void add_node_set(const std::string& name, const Model::Set& set) {
    if (!is_sound(set))
      return;
    if (is_corner_.empty()) {
      is_corner_.resize(model_.nodes.size());
      for (const auto& [key, side] : sides())
        for (std::size_t i = 0; i < corner_count(side.element.shape); ++i)
          is_corner_[key[i]] = true;
    }
    std::set<Id> nodes;
    for (const std::size_t node : set.members)
      if (is_corner_[node])
        nodes.insert(static_cast<Id>(node));
    for (const bool outer_only : {true, false}) {
      std::vector<Element> found;
      std::set<Id> covered;
      for (const Id node : nodes)
        for (auto entry = sides_from({node, 0, 0, 0}); entry != sides().end() && entry->first[0] == node; ++entry)
          if (const Span<const Id> corners(entry->first.data(), corner_count(entry->second.element.shape));
              (entry->second.is_outer || !outer_only) &&
              std::ranges::all_of(corners, [&](Id n) { return nodes.contains(n); })) {
            found.push_back(entry->second.element);
            covered.insert(corners.begin(), corners.end());
          }
      if (!found.empty() && covered.size() == nodes.size()) {
        boundaries_.insert(name);
        return add_group(set, dimension_ - 1, found);
      }
    }
    mesh_.group_notes[set.name].fault =
        "That node set holds points or edges that make up no whole sides of cells. Select a surface.";
  }

  Model model_;
  RawMesh mesh_;
  std::size_t dimension_ = 0;
  std::array<std::int64_t, 4> tags_{};
  std::set<std::string> boundaries_;     // the keys of those that are made
  std::set<std::string> own_boundaries_; // those that the assembly has, and which hide the instances'
  std::set<std::int64_t> numbered_;      // the names that are numbers
  std::vector<std::pair<std::array<Id, 4>, Side>> sides_;
  std::vector<bool> is_corner_;
};

} // namespace

RawMesh read_abaqus(std::string text, const std::string& path) {
  Model model = read_model(abaqus::Deck(std::move(text), path));
  const bool has_cells =
      std::ranges::any_of(model.elements, [](const Element& element) { return dimension_of(element.shape) >= 2; });
  if (!has_cells)
    throw InputError(path +
                     ": the file lists no plane or solid elements. It may be cut off, or hold only a part of a model.");
  return Grouper(std::move(model)).group();
}

} // namespace rodeo

// MSH 2 and 4.1, as text or binary.
#include "base/text.hpp"
#include "io/meshes/raw_mesh.hpp"

#include <rodeo/text_file.hpp>

#include <set>
#include <unordered_map>

namespace rodeo {
namespace {

struct ElementType {
  Shape shape;
  std::size_t nodes; ///< the corners come first
};

ElementType element_type(std::int64_t number, const Cursor& file) {
  using enum Shape;
  // clang-format off
  static const std::map<std::int64_t, ElementType> types{
      {15, {point, 1}}, {1, {line, 2}}, {8, {line, 3}}, {26, {line, 4}}, {27, {line, 5}}, {28, {line, 6}},
      {2, {triangle, 3}}, {9, {triangle, 6}}, {20, {triangle, 9}}, {21, {triangle, 10}}, {22, {triangle, 12}},
      {23, {triangle, 15}}, {24, {triangle, 15}}, {25, {triangle, 21}},
      {3, {quadrilateral, 4}}, {16, {quadrilateral, 8}}, {10, {quadrilateral, 9}}, {36, {quadrilateral, 16}},
      {4, {tetrahedron, 4}}, {11, {tetrahedron, 10}}, {29, {tetrahedron, 20}}, {30, {tetrahedron, 35}},
      {7, {pyramid, 5}}, {19, {pyramid, 13}}, {14, {pyramid, 14}}, {6, {prism, 6}}, {18, {prism, 15}}, {13, {prism, 18}},
      {5, {hexahedron, 8}}, {17, {hexahedron, 20}}, {12, {hexahedron, 27}}, {92, {hexahedron, 64}}};
  // clang-format on
  if (!types.contains(number))
    file.fail("unknown element type " + std::to_string(number) + ". Export the mesh with order 1 or 2.");
  return types.at(number);
}

class GmshReader {
public:
  explicit GmshReader(Cursor& file) : file_(file) {}

  RawMesh read(const std::string& path) {
    while (!file_.at_end()) {
      const std::string name(file_.word());
      if (!name.starts_with('$'))
        continue; // Gmsh passes over text between sections too.
      file_.section = quoted_text(name);
      file_.line();
      const std::string end = "$End" + name.substr(1);
      if (!read_section(name))
        file_.skip_to(end);
      if (file_.word() != end)
        file_.fail("the section does not end after its last item. The file is cut off, or a count is wrong.");
    }
    require_all_partitions(path);
    return std::move(mesh_);
  }

private:
  void require_all_partitions(const std::string& path) const {
    // MSH 2 does not say how many partitions there are, so its first may be the only one.
    const std::set<std::int64_t>& seen = partitions_seen_[partitions_seen_[3].empty() ? 2 : 3];
    if (seen.size() != 1 || (modern_ && partitions_ < 2))
      return;
    const std::string message = path + ": this file holds only partition " + std::to_string(*seen.begin()) +
                                (modern_ ? " of " + std::to_string(partitions_) : "") +
                                ", and so only a piece of the body. Save the mesh in one file, without -part_split.";
    if (modern_ || *seen.begin() > 1)
      throw InputError(message);
    warn(message);
  }

  bool read_section(const std::string& name) {
    if (name == "$MeshFormat")
      read_format();
    else if (name == "$PhysicalNames")
      read_names();
    else if ((name == "$Entities" || name == "$PartitionedEntities") && modern_)
      read_entities(name != "$Entities");
    else if (name == "$Nodes" || name == "$ParametricNodes")
      modern_ ? read_node_blocks() : read_node_list(name != "$Nodes");
    else if (name == "$Elements")
      modern_ ? read_element_blocks() : read_element_list();
    else
      return false;
    return true;
  }

  std::int64_t small() { return file_.value<std::int32_t>(); }
  std::int64_t large() { return narrow_ ? file_.value<std::uint32_t>() : file_.value<std::uint64_t>(); }
  void skip_reals(std::size_t count) {
    for (std::size_t i = 0; i < count; ++i)
      file_.value<double>();
  }
  std::size_t count_on_its_line() {
    const std::int64_t count = file_.integer();
    file_.line();
    return file_.count(count);
  }

  void read_format() {
    const double version = file_.real();
    modern_ = version >= 4.1 && version < 5;
    if (!modern_ && !(version >= 2 && version < 3))
      file_.fail("MSH version " + show(version) + " is not supported. Save the mesh as version 4.1 or 2.2.");
    const bool binary = file_.integer() != 0;
    narrow_ = file_.integer() == 4 || !modern_;
    file_.line();
    file_.binary = binary;
    file_.swapped = binary && small() != 1;
  }

  void read_names() {
    for (std::size_t left = file_.count(file_.integer()); left > 0; --left) {
      const std::int64_t dimension = file_.integer();
      const std::int64_t tag = file_.integer();
      const std::string_view line = file_.line();
      const std::size_t first = line.find('"');
      if (first == line.rfind('"'))
        file_.fail("a group's name is not in quotes. The file is damaged or cut off.");
      mesh_.names[{dimension, tag}] =
          decode_text(std::string(line.substr(first + 1, line.rfind('"') - first - 1)), "a group's name");
    }
  }

  std::vector<std::int64_t> tag_list() {
    std::vector<std::int64_t> tags(file_.count(large()));
    for (std::int64_t& tag : tags)
      tag = small();
    return tags;
  }

  void read_entities(bool partitioned) {
    if (partitioned) {
      partitions_ = large();
      for (std::size_t left = 2 * file_.count(large()); left > 0; --left)
        small();
    }
    const std::array counts{file_.count(large()), file_.count(large()), file_.count(large()), file_.count(large())};
    mesh_.mentions_solid = mesh_.mentions_solid || counts[3] > 0;
    for (std::int64_t dimension = 0; dimension < 4; ++dimension)
      for (std::size_t i = 0; i < counts[dimension]; ++i) {
        const std::int64_t tag = small();
        const bool is_cut = partitioned && small() != dimension; // between partitions, inside its parent
        const std::int64_t parent = partitioned ? small() : tag;
        for (const std::int64_t partition : partitioned ? tag_list() : std::vector<std::int64_t>())
          if (!is_cut)
            partitions_seen_[dimension].insert(partition);
        skip_reals(dimension == 0 ? 3 : 6);
        const Entity entity{tag_list(), parent};
        entities_[{dimension, tag}] = is_cut ? Entity() : entity;
        if (dimension > 0)
          tag_list();
      }
  }

  void name_node(std::int64_t tag, std::size_t index) {
    if (!nodes_.emplace(tag, static_cast<Id>(index)).second)
      file_.fail("node " + std::to_string(tag) + " is listed twice.");
  }
  void read_point() { mesh_.nodes.push_back({file_.value<double>(), file_.value<double>(), file_.value<double>()}); }

  void read_node_list(bool parametric) {
    for (std::size_t left = count_on_its_line(); left > 0; --left) {
      name_node(small(), mesh_.nodes.size());
      read_point();
      if (parametric) { // The entity's dimension and tag, then coordinates on a curve or surface.
        const std::int64_t dimension = small();
        small();
        skip_reals(dimension == 1 || dimension == 2 ? dimension : 0);
      }
    }
  }

  std::size_t block_count() {
    const std::size_t blocks = file_.count(large());
    for (int skipped = 0; skipped < 3; ++skipped) // the total, and the range of tags
      large();
    return blocks;
  }

  void read_node_blocks() {
    for (std::size_t left = block_count(); left > 0; --left) {
      const std::int64_t dimension = small();
      small();
      const std::size_t parameters = small() != 0 ? file_.count(dimension) : 0;
      const std::size_t count = file_.count(large());
      for (std::size_t i = 0; i < count; ++i)
        name_node(large(), mesh_.nodes.size() + i);
      for (std::size_t i = 0; i < count; ++i) {
        read_point();
        skip_reals(parameters);
      }
    }
  }

  void add_element(const ElementType& type, std::int64_t number, const std::vector<std::int64_t>& groups,
                   std::int64_t entity) {
    RawMesh::Element element{type.shape, {}, number, std::nullopt, entity};
    for (std::size_t i = 0; i < type.nodes; ++i) {
      const std::int64_t tag = large();
      const auto node = nodes_.find(tag);
      if (node == nodes_.end())
        file_.fail("element " + std::to_string(number) + " uses node " + std::to_string(tag) +
                   ", which is not listed. The file is damaged or cut off.");
      if (i < corner_count(type.shape))
        element.corners[i] = node->second;
    }
    for (std::size_t g = 0; g < std::max<std::size_t>(1, groups.size()); ++g) {
      if (g < groups.size() && groups[g] != 0) // A minus sign only reverses the orientation.
        element.tag = groups[g] < 0 && groups[g] > INT64_MIN ? -groups[g] : groups[g];
      mesh_.elements.push_back(element);
    }
  }

  void read_element_list() {
    for (std::size_t left = count_on_its_line(); left > 0;) {
      // Text has a header an element, and binary one for a run of them.
      std::int64_t number = file_.binary ? 0 : small();
      const ElementType type = element_type(small(), file_);
      const std::size_t run = file_.binary ? file_.count(small()) : 1;
      std::vector<std::int64_t> tags(file_.count(small()));
      for (std::size_t i = 0; i < run && left > 0; ++i, --left) {
        number = file_.binary ? small() : number;
        for (std::int64_t& tag : tags)
          tag = small();
        add_element(type, number, {tags.empty() ? 0 : tags[0]}, tags.size() > 1 ? tags[1] : 0);
        if (tags.size() > 3 && tags[3] > 0)
          partitions_seen_[dimension_of(type.shape)].insert(tags[3]);
      }
    }
  }

  void read_element_blocks() {
    for (std::size_t left = block_count(); left > 0; --left) {
      const std::int64_t dimension = small();
      const std::int64_t tag = small();
      // A partitioned file's other entities hold ghost cells, which their own partitions have too.
      const Entity& entity =
          entities_.try_emplace({dimension, tag}, Entity{{}, partitions_ > 0 ? 0 : tag}).first->second;
      const ElementType type = element_type(small(), file_);
      for (std::size_t count = file_.count(large()); count > 0; --count)
        add_element(type, large(), entity.groups, entity.tag);
    }
  }

  Cursor& file_;
  RawMesh mesh_;
  bool modern_ = false;
  bool narrow_ = true;
  std::unordered_map<std::int64_t, Id> nodes_;
  struct Entity {
    std::vector<std::int64_t> groups;
    std::int64_t tag = 0; ///< in the geometry, before it was partitioned
  };
  std::map<std::pair<std::int64_t, std::int64_t>, Entity> entities_; // by dimension and tag
  std::int64_t partitions_ = 0;
  std::array<std::set<std::int64_t>, 4> partitions_seen_; // by dimension
};

} // namespace

RawMesh read_gmsh(Cursor& file, const std::string& name) { return GmshReader(file).read(name); }

} // namespace rodeo

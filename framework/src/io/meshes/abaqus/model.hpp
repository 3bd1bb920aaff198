#pragma once

#include "io/meshes/abaqus/cards.hpp"
#include "io/meshes/raw_mesh.hpp"

#include <set>

namespace rodeo::abaqus {

/// What an input file says of its mesh, with every instance of a part in its place.
///
/// An instance's set is called Instance.Set. The plain name is the assembly's, and only failing that all instances'.
struct Model {
  /// Nodes, elements, or sides of elements.
  struct Set {
    std::string name; ///< as first written
    std::vector<std::size_t> members;
    std::string fault = {}; ///< why it cannot be used, such as a member that does not exist
    /// Of a set that unites those of one name in all instances: their parts. Otherwise empty.
    std::set<std::string> parts = {};
  };
  using Sets = std::map<std::string, Set>; ///< by key_of() their names

  /// A member of a surface is `sides_an_element` × its element + its side.
  static constexpr std::size_t sides_an_element = 8;
  static constexpr std::size_t whole_element = 6;
  static constexpr std::size_t free_sides = 7;

  std::vector<Point> nodes;
  std::vector<RawMesh::Element> elements;
  Sets node_sets;
  Sets element_sets;
  Sets surfaces;
  Sets node_surfaces;
};

Model read_model(const Deck& deck);

} // namespace rodeo::abaqus

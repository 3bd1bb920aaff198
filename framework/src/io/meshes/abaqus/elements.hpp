#pragma once

#include "io/meshes/abaqus/cards.hpp"
#include "io/meshes/raw_mesh.hpp"

namespace rodeo::abaqus {

/// One element of an *ELEMENT card.
struct ListedElement {
  std::int64_t number;
  Shape shape; ///< a point for what is no part of the body, such as a spring
  bool is_shell;
  std::array<std::int64_t, 8> corners; ///< node numbers; none for a point
  const Card::Line* line;
};

/// Throws InputError for a type that Rodeo cannot solve, and for an element without all its corners.
std::vector<ListedElement> elements_of(const Card& card);

} // namespace rodeo::abaqus

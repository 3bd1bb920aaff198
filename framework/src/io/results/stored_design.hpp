#pragma once

#include "evaluate/discrete_problem.hpp"

namespace rodeo {

/// A design.vtu, with the mesh that it was made on.
struct StoredDesign {
  Mesh mesh;
  Design design;
  std::optional<Composites> materials;
  std::vector<double> third; ///< 1 in each cell of a third material, and otherwise 0
};

/// Throws an InputError that opens with `name`.
StoredDesign parse_design(std::string bytes, const std::string& name);

/// A design.vtu, or a design.pvtu with its pieces.
StoredDesign read_design(const std::string& path);
void for_each_stored_piece(const std::string& path, const std::function<void(StoredDesign)>& visit);

/// The stored design on this problem's cells. It warns if the mesh or the materials differ from the stored ones.
Design adopt_design(const StoredDesign& stored, const std::string& path, const DiscreteProblem& problem);
/// The same from a file, of whose pieces it holds one at a time.
Design load_design(const std::string& path, const DiscreteProblem& problem);

} // namespace rodeo

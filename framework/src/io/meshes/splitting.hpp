#pragma once

#include "io/meshes/raw_mesh.hpp"

namespace rodeo {

using Simplex = std::array<Id, 4>;

/// The corners of each side of a shape, in the order in which Abaqus numbers its faces. A solid's first face turns
/// inward, and the others outward. Checkpoints rest on the order of the cells, and so on this one.
const std::vector<std::vector<std::size_t>>& sides_of(Shape shape);

/// Cuts elements into simplices, so that neighbours agree.
///
/// A face is cut through its lowest-numbered corner, and a solid is the cone from its own lowest corner. Where a solid
/// is too thin or curved for that, it and its faces are cut from new nodes at their centres.
class Splitter {
public:
  /// `cells` lists each element of the mesh's dimension once. The new nodes are appended to the mesh.
  Splitter(Mesh& mesh, const std::vector<const RawMesh::Element*>& cells);

  /// Of a cell, or of an element on a cell's side. A solid's simplices all turn the same way, unless it is folded.
  std::vector<Simplex> split(const RawMesh::Element& element) const;
  bool is_folded(const std::vector<Simplex>& simplices) const;
  /// The volume within a solid's curved faces, which the tetrahedra only approach.
  double true_volume(const RawMesh::Element& solid) const;

private:
  using Polygon = std::vector<Id>;

  std::vector<Polygon> faces(const RawMesh::Element& solid) const;
  std::vector<Simplex> triangles(const Polygon& face) const;
  void add_centre(const Polygon& corners);
  std::optional<Id> centre_of(const Polygon& corners) const;
  void move_centre(const RawMesh::Element& solid);

  Mesh& mesh_;
  std::map<Polygon, Id> centres_; // by the sorted corners of a face or solid
};

/// Whether a simplex has no measure to speak of.
bool is_flat(const Mesh& mesh, const Simplex& simplex);

} // namespace rodeo

#pragma once

#include "base/files.hpp"
#include "mesh/whole_rows.hpp"

#include <rodeo/design.hpp>
#include <rodeo/mesh.hpp>

namespace rodeo {

constexpr int design_version = 1;

struct VtuArray {
  std::string name;
  std::size_t components = 1;
  RowSource fill;
};

/// Both refer to their argument.
VtuArray vtu_array(const std::string& name, Span<const double> values, std::size_t components = 1);
VtuArray vtu_array(const std::string& name, const TensorField& tensors);

struct VtuContents {
  std::vector<std::pair<std::string, double>> numbers; ///< about the whole file
  std::vector<VtuArray> at_nodes;
  std::vector<VtuArray> in_cells;
};

enum class Extent { whole, own_part };

/// VTK's XML format, with the arrays inline in base64. For the whole mesh every rank calls, and only rank 0 has a file.
void write_vtu(AtomicFile* file, const Mesh& mesh, const VtuContents& contents, Extent extent = Extent::whole);

/// A .pvtu file that lists the parts.
std::string vtu_index(const VtuContents& contents, const std::vector<std::string>& pieces);

} // namespace rodeo

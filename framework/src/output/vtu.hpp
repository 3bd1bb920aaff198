#pragma once

#include "support/files.hpp"

#include <rodeo/design.hpp>
#include <rodeo/mesh.hpp>

namespace rodeo {

constexpr int design_version = 1;

struct VtuArray {
  std::string name;
  std::size_t components = 1;
  /// Writes the values of the nodes or cells [begin, end).
  std::function<void(std::size_t begin, std::size_t end, double* values)> fill;
};

/// Both refer to their argument.
VtuArray vtu_array(const std::string& name, Span<const double> values, std::size_t components = 1);
VtuArray vtu_array(const std::string& name, const TensorField& tensors);

struct VtuContents {
  std::vector<std::pair<std::string, double>> numbers; ///< about the whole file
  std::vector<VtuArray> at_nodes;
  std::vector<VtuArray> in_cells;
};

/// VTK's XML format, with the arrays inline in base64.
void write_vtu(AtomicFile& file, const Mesh& mesh, const VtuContents& contents);

} // namespace rodeo

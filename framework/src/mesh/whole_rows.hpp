#pragma once

#include <rodeo/mesh.hpp>

namespace rodeo {

/// An array with a row a node or a cell, of which this rank has a share.
struct RowLayout {
  const Ranks& ranks;
  const std::vector<Id>& numbers; ///< of this rank's rows in the whole; empty in a serial run
  std::size_t whole;

  static RowLayout of_nodes(const Mesh& mesh) { return {*mesh.ranks, mesh.global_nodes, mesh.whole.nodes}; }
  static RowLayout of_cells(const Mesh& mesh) { return {*mesh.ranks, mesh.global_cells, mesh.whole.cells}; }

  /// The first of this rank's rows whose number in the whole is `number` or more.
  std::size_t first_from(std::size_t number) const;
};

/// Writes this rank's rows [begin, end).
using RowSource = std::function<void(std::size_t begin, std::size_t end, double* values)>;
RowSource rows_in(const double* values, std::size_t width);

/// Replaces each value with its sum over the ranks that have its row. Every rank must call.
void sum_shared_rows(const RowLayout& layout, Span<double> values);

/// Hands the whole array to `take` on rank 0, in order and a slice at a time, so that no rank ever holds all of it.
/// Every rank must call.
void stream_rows(const RowLayout& layout, std::size_t width, const RowSource& source,
                 const std::function<void(Span<const double>)>& take);

} // namespace rodeo

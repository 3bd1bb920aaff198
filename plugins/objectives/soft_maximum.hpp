#pragma once

#include <rodeo/block.hpp>
#include <rodeo/mesh.hpp>

namespace rodeo::objectives {

/// The terms of Kreisselmeier and Steinhauser's smooth maximum of u = Σ z_j u_j, for many z. A node weighs its measure
/// times exp((u − top) / width), where `top` is that sample's highest u.
class SoftMaximum {
public:
  /// `nodes` are some of the rows of `modes`, with neighbours close together. `coefficients` are the places of its
  /// columns in a sample.
  SoftMaximum(Span<const Id> nodes, Span<const double> measures, const Block& modes,
              Span<const std::size_t> coefficients, double width);

  /// This rank's total weight, for each of the rows and its top.
  std::vector<double> total_weights(const Block& samples, Span<const std::size_t> rows, Span<const double> tops) const;
  /// Σ over the rows of factor × weight × z_j, shaped like the modes.
  Block weighted_sums(const Block& samples, Span<const std::size_t> rows, Span<const double> tops,
                      Span<const double> factors) const;

private:
  static constexpr std::size_t run_length = 64;
  /// Values at nodes that follow each other. A short last run repeats a node, with no measure.
  using Run = std::array<double, run_length>;
  /// False if the whole run is too far under the top to count.
  bool weigh(std::size_t run, const double* z, double top, Run& weights) const;

  Span<const Id> nodes_;
  Span<const std::size_t> coefficients_;
  std::size_t mesh_nodes_;
  double width_;
  std::vector<Run> measures_;
  std::vector<Run> values_;                   // by run and mode
  std::vector<std::array<double, 2>> ranges_; // likewise
};

} // namespace rodeo::objectives

#pragma once

#include <rodeo/law.hpp>
#include <rodeo/mesh.hpp>

namespace rodeo {

/// The nodes of some cells, in a balanced tree of neighbours. Branch k has the children 2k and 2k + 1.
class NodeTree {
public:
  NodeTree(const Mesh& mesh, Span<const Id> cells);

  std::vector<Id> nodes;        ///< each branch is a run of them
  std::vector<double> measures; ///< ∫ φ_i over the cells, in the same order
  std::vector<double> branch_measures;
  std::size_t first_leaf = 1;

  /// Where a branch's run begins and ends.
  std::array<std::size_t, 2> run(std::size_t branch) const;
};

/// Finds the highest of u = Σ z_j u_j over a tree's nodes for many z, without visiting the branches that cannot hold
/// it.
class PeakSearch {
public:
  /// `modes` has a row for each node of the mesh, and `coefficients` are the places of its columns in a sample.
  PeakSearch(const NodeTree& tree, const Block& modes, Span<const std::size_t> coefficients);

  struct Peaks {
    std::vector<double> values; ///< minus infinity if the tree is empty
    std::vector<Id> nodes;
  };
  /// On this rank, for the given rows of `samples`.
  Peaks find(const Block& samples, Span<const std::size_t> rows) const;

  /// Each node weighs its measure times exp((u − top) / width). A width of 0 leaves only the nodes at the top.
  struct Softening {
    double width = 0;
    bool is_rough = false; ///< A branch over which u varies by less than the width may be weighed as a whole.
  };
  /// This rank's total weight, for each of the rows and its top.
  std::vector<double> total_weights(const Block& samples, Span<const std::size_t> rows, Span<const double> tops,
                                    Softening softening) const;
  /// Σ over the rows of factor × weight × z_j, shaped like the modes.
  Block weighted_sums(const Block& samples, Span<const std::size_t> rows, Span<const double> tops, Softening softening,
                      Span<const double> factors) const;

private:
  struct Sample;
  void fill_leaves();
  void fill_ranges();
  double value(std::size_t place, const Sample& z) const;
  void climb(const Sample& z, double& best, std::size_t& place) const;
  template <class Body> void weigh(const Sample& z, double top, Softening softening, const Body& body) const;

  const NodeTree& tree_;
  const Block& modes_;
  Span<const std::size_t> coefficients_;

  // The search looks at eight nodes or branches at once, in single precision. That only rules places out: values come
  // from `modes_`. Each mode is stored as (u − centre) / scale.
  std::vector<double> centres_;
  std::vector<double> scales_;
  std::vector<float> extents_; // the largest size that is stored, by mode
  std::vector<float> leaves_;  // by leaf, mode and node
  std::vector<float> ranges_;  // by branch k, mode, end of the range, and branch from 8k to 8k + 7
  std::size_t first_root_ = 1; // of the level from which steps of eight lead to the leaves
};

} // namespace rodeo

#pragma once

#include "fem/lanes/lane_matrix.hpp"

namespace rodeo {

/// Eight systems. Each block has a row a node and a column a lane.
struct LaneSystems {
  Block loads;     ///< sources and fluxes
  Block ambient;   ///< the rest of the right-hand side; empty for none
  Block solutions; ///< arrives with a guess, which has the prescribed values at fixed nodes
  /// 0 where those values and the ambient are 0. Otherwise, a lower estimate of the energy that they drive.
  LaneNumbers driven_energies{};
};

/// Conjugate gradients for eight different matrices at once, with one preconditioner: that of their mean.
/// It is for a mesh that is whole on this rank.
class LaneSolver {
public:
  LaneSolver(const Mesh& mesh, const Assembler& assembler) : mesh_(mesh), matrix_(mesh, assembler) {}

  void set_matrices(const TensorField& mean, const CellScales& scales,
                    const std::array<Span<const double>, simd::lanes>& exchanges, Span<const std::uint8_t> fixed);

  struct Result {
    std::array<bool, simd::lanes> has_converged{};
    LaneNumbers work{}; ///< loadsᵀ solutions, corrected for what is left over where nothing else drives heat
    std::size_t iterations = 0;
  };
  /// `tolerance` is on the error's energy norm, relative to the solution's.
  Result solve(const Preconditioner& preconditioner, LaneSystems& systems, double tolerance);

private:
  struct Progress;
  void set_scaling(const CellScales& scales);
  LaneNumbers start(LaneSystems& systems, bool rescales);
  void iterate(const Preconditioner& preconditioner, Block& solutions, Progress& progress);

  const Mesh& mesh_;
  LaneMatrix matrix_;
  Span<const std::uint8_t> fixed_;
  std::vector<float> scaling_; // the preconditioner has it on both sides; 0 at fixed nodes
  std::vector<float> rough_residual_;
  std::vector<float> correction_;
  Block residual_;
  Block direction_;
  Block image_;
};

} // namespace rodeo

#pragma once

#include <rodeo/design_space.hpp>
#include <rodeo/result.hpp>
#include <rodeo/scenario.hpp>

// The header for programs that embed Rodeo. Bad input throws InputError, and any other failure Error.

namespace rodeo {

struct ObjectiveAndGradient {
  double risk = 0;
  double objective = 0; ///< the risk plus the regularizer
  /// The objective's derivative by each number of the design, in that number's place.
  Design gradient;
};

/// A scenario with its mesh, loads and plugins, ready to compute. Copies share one problem, on which threads take
/// turns; different problems run side by side. Under MPI every rank must make the same calls.
class Problem {
public:
  explicit Problem(const Scenario& scenario, const Options& options = {});

  /// With every default filled in.
  Scenario scenario() const;
  /// The meshes, tables and designs that the scenario names.
  std::vector<std::string> input_files() const;
  const Mesh& mesh() const;
  /// All that share the problem. They share its mesh, or else its samples, and each then has the whole mesh.
  const Ranks& ranks() const;
  /// The materials, the volume and the held cells.
  const DesignSpace& design_space() const;
  Design initial_design() const;
  /// A serial run's design on this problem's cells. It warns if the mesh or the materials differ.
  Design design_from(const Result& result) const;

  /// θ must be from 0 to 1 and each conductivity positive definite. Neither the volume nor K(θ) is imposed.
  ObjectiveAndGradient evaluate(const Design& design) const;

  Result optimize() const;
  /// From a design in K(θ), in place of the scenario's `initial`. Held cells get their material.
  Result optimize(const Design& start) const;
  /// From the file that Options::checkpoint named, or the checkpoint.bin of a saved result.
  Result resume(const std::string& checkpoint) const;

  struct Contents;                                  ///< for the kernel
  Contents& contents() const { return *contents_; } ///< for the kernel

private:
  std::shared_ptr<Contents> contents_;
};

inline Result run(const Scenario& scenario, const Options& options = {}) {
  return Problem(scenario, options).optimize();
}

} // namespace rodeo

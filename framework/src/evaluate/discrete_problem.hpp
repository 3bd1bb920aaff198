#pragma once

#include "evaluate/third_materials.hpp"
#include "fem/lumping.hpp"
#include "fem/state_equation.hpp"
#include "random/joint_law.hpp"

#include <rodeo/design_updater.hpp>
#include <rodeo/objective.hpp>
#include <rodeo/sampler.hpp>

namespace rodeo {

/// A problem on its mesh, with its plugins. driver/setup.cpp fills one in from a scenario.
struct DiscreteProblem {
  DiscreteProblem() = default;
  DiscreteProblem(const DiscreteProblem&) = delete;
  DiscreteProblem& operator=(const DiscreteProblem&) = delete;
  ~DiscreteProblem() = default;

  Loaded<Objective> objective;
  Loaded<RiskMeasure> risk;
  Loaded<DesignUpdater> updater;
  Loaded<Sampler> sampler;

  Mesh mesh;
  DesignSpace space{mesh, {}, Regularizer(), {}, {}};
  ThirdMaterials third;
  Origin regularizer_origin;
  /// Held cells have their material. It may be off the volume if the user gave it.
  Design initial;

  std::vector<RandomLoad> loads; ///< their integrals have moved into `equations`
  JointLaw joint;
  Samples samples; ///< empty under a sampler that integrates

  std::unique_ptr<Assembler> assembler;
  std::vector<std::shared_ptr<LinearOperator>> operators;
  std::vector<StateEquation> equations;

  /// Evaluators share the matrices. Each evaluation has a stamp, which tells whether they still belong to it.
  mutable std::size_t last_stamp = 0;
  mutable std::size_t assembled_stamp = 0;

  /// `make_solver` is called if the state needs a matrix of its own.
  void add_state(const Surroundings& surroundings, const Loaded<StochasticModel>& model,
                 const std::function<Loaded<StateSolver>()>& make_solver);

  /// As the user counts it: without the third materials.
  double alpha_fraction(const Design& design) const { return space.mean(design.theta) / third.designed_share(); }

  Sampler::Method method() const { return sampler.call(&Sampler::method); }
  Samples draw(std::uint64_t stream, std::size_t count = 0) const;
};

/// In the cells that touch a facet inside which `transfer` jumps: the share of that facet which the mesh holds cold,
/// though it is not cooled. Otherwise 0. Every rank must call.
std::vector<double> cells_at_cooling_edges(const DiscreteProblem& problem, const Lumping& lumping);

/// The mean heat that each state's sources and fluxes put in. Every rank must call.
std::vector<double> mean_powers(const DiscreteProblem& problem);

/// The share of a truncated load's variance that its modes hold.
double variance_kept(const RandomLoad& load);

} // namespace rodeo

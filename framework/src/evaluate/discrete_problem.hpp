#pragma once

#include "evaluate/random/route.hpp"
#include "evaluate/samples/linear_fit.hpp"
#include "evaluate/samples/outcomes.hpp"
#include "fem/lumping.hpp"
#include "fem/state_equation.hpp"

#include <rodeo/design_updater.hpp>
#include <rodeo/objective.hpp>
#include <rodeo/sampler.hpp>

namespace rodeo {

/// How the kernel helps an updater. Each can be switched off.
struct Aids {
  std::optional<bool> relaxed_start; ///< empty where it is up to the problem
  bool tiles = true;
  double roughness = 0; ///< the weight of a MeshPenalty, relative to how strongly the risk depends on the design
  double smoothing = 0; ///< the first width, likewise
};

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
  /// Draws the samples that validate the risk: that sampler, or another for a quadrature rule. Empty if it is exact.
  std::optional<Loaded<Sampler>> validator;
  Aids aids;

  Mesh mesh;
  DesignSpace space{mesh, {}, Regularizer(), {}, {}};
  ThirdMaterials third;
  Origin regularizer_origin;
  /// Held cells have their material. It may be off the volume if the user gave it.
  std::vector<double> initial_theta;
  TensorField initial_conductivity; ///< empty if it is isotropic

  std::vector<RandomLoad>
      loads; ///< the parts that are affine in z, without their integrals; each law is the model's own
  Quantities quantities;
  std::vector<Quantity> models; ///< each state's own, as a quantity whose value is its total power
  JointLaw joint;
  Samples samples; ///< empty under a sampler that integrates

  std::unique_ptr<Assembler> assembler;
  std::vector<std::shared_ptr<LinearOperator>> operators;
  std::vector<StateEquation> equations;
  std::function<Loaded<StateSolver>()> make_solver;

  /// Where each sample takes a solve, `equations` are only those of the mean, and the next three serve.
  Route route;
  std::unique_ptr<OutcomeMaker> outcomes;
  LinearFit fit;
  /// The ranks that share the samples. Each has the whole mesh, and does all else alike.
  std::shared_ptr<const Ranks> sample_ranks = std::make_shared<Ranks>();
  mutable bool needs_fixed_turns = false; ///< once FitSums were not exact; it changes no result

  /// Evaluators share the matrices. Each evaluation has a stamp, which tells whether they still belong to it.
  mutable std::size_t last_stamp = 0;
  mutable std::size_t assembled_stamp = 0;

  Design initial_design() const;
  /// See StateEquation.
  void add_equation(std::vector<BoundaryData> boundary, Block sources);
  /// Those of Evaluation::states.
  std::size_t columns_of(std::size_t state) const {
    return outcomes ? fit.columns() : joint.coefficients[state].size();
  }
  bool has_random_boundary(std::size_t state) const {
    return outcomes ? outcomes->has_random_boundary(state) : equations[state].boundary().size() > 1;
  }
  /// Whether it is this process that writes the files of a whole mesh.
  bool is_first_rank() const { return mesh.ranks->rank() == 0 && sample_ranks->rank() == 0; }

  /// As the user counts it: without the third materials.
  double alpha_fraction(Span<const double> theta) const { return space.mean(theta) / third.designed_share(); }
  double alpha_fraction(const Design& design) const { return alpha_fraction(design.theta); }

  Sampler::Method method() const { return sampler.call(&Sampler::method); }
  Samples draw(std::uint64_t stream, std::size_t count = 0) const { return draw(sampler, stream, count); }
  Samples draw(const Loaded<Sampler>& from, std::uint64_t stream, std::size_t count) const;
};

TensorField isotropic_tensors(const Composites& materials, Span<const double> theta);

/// In the cells that touch a facet inside which `transfer` jumps: the share of that facet which the mesh holds cold,
/// though it is not cooled. Otherwise 0. Every rank must call.
std::vector<double> cells_at_cooling_edges(const DiscreteProblem& problem, const Lumping& lumping);

/// The mean heat that each state's sources and fluxes put in. Every rank must call.
std::vector<double> mean_powers(const DiscreteProblem& problem);

/// The share of a truncated load's variance that its modes hold.
double variance_kept(const RandomLoad& load);

} // namespace rodeo

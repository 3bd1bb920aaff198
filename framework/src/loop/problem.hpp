#pragma once

#include "fem/state_equation.hpp"
#include "random/joint_law.hpp"
#include "scenario/scenario.hpp"

#include <rodeo/design_updater.hpp>
#include <rodeo/objective.hpp>
#include <rodeo/sampler.hpp>

namespace rodeo {

/// A scenario made ready to compute. Building one finds the bad input that validation alone cannot.
class Problem {
public:
  explicit Problem(Scenario given);
  Problem(const Problem&) = delete;
  Problem& operator=(const Problem&) = delete;
  ~Problem() = default;

  Scenario scenario; ///< with the defaults that depend on the problem filled in
  std::vector<Loaded<StochasticModel>> models;
  Loaded<Objective> objective;
  Loaded<RiskMeasure> risk;
  Loaded<DesignUpdater> updater;
  Loaded<Sampler> sampler;

  Mesh mesh;
  DesignSpace space;
  std::vector<RandomLoad> loads; ///< their integrals have moved into `equations`
  JointLaw joint;
  Samples samples; ///< empty under a sampler that integrates

  std::unique_ptr<Assembler> assembler;
  std::vector<std::shared_ptr<LinearOperator>> operators;
  std::vector<StateEquation> equations;

  /// Held cells have their material. It may be off the volume if the user gave it.
  Design initial;

  std::map<std::string, std::string> plugin_versions;

  Sampler::Method method() const { return sampler.call(&Sampler::method); }
  Samples draw(std::uint64_t stream, std::size_t count = 0) const;

private:
  void add_state(const Parameters& state, const Loaded<StochasticModel>& model);
  void choose_sampler();
};

/// The share of a truncated load's variance that its modes hold.
double variance_kept(const RandomLoad& load);

} // namespace rodeo

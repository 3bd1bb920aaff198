#pragma once

#include "analysis/loss_profile.hpp"
#include "io/results/checkpoint_arrays.hpp"
#include "io/scenario/checked_scenario.hpp"
#include "optimize/optimizer.hpp"

namespace rodeo {

/// Saves and restores a run. Any number of ranks can resume the file, and every rank must make the same calls.
class Checkpoints {
public:
  /// Reads the scenario's files, so that a later change of one is noticed.
  Checkpoints(const CheckedScenario& scenario, const DiscreteProblem& problem);

  /// A durable file is on the disk when this returns.
  void save(const std::filesystem::path& path, const RunState& state, const LossProfile& first_losses,
            bool durable) const;

  struct Stored {
    RunState state; ///< of its evaluation, only the states and the smoothing
    LossProfile first_losses;
  };
  /// Throws InputError for a damaged file or a changed problem.
  Stored load(const std::filesystem::path& path) const;

private:
  Layouts layouts(bool with_tiles) const;

  const CheckedScenario& scenario_;
  const DiscreteProblem& problem_;
  std::string identity_;
  mutable std::optional<Tiling::Numbering> tiles_;
};

} // namespace rodeo

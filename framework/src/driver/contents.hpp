#pragma once

#include "base/context.hpp"
#include "io/report/finished_run.hpp"
#include "io/results/checkpoint.hpp"

#include <rodeo/problem.hpp>

// What stands behind the public Problem and Result.

namespace rodeo {

struct Problem::Contents {
  Contents(const Scenario& given, Options settings);

  std::recursive_mutex turn; ///< recursive, so that a callback may evaluate a design
  Options options;
  Context context; ///< of the set-up; each run and evaluation has a copy
  std::optional<Registry> registry;
  std::optional<CheckedScenario> scenario;
  std::unique_ptr<DiscreteProblem> discrete;
  std::optional<Checkpoints> checkpoints;
  std::map<std::string, std::string> plugin_versions;
};

struct Result::Contents {
  explicit Contents(std::shared_ptr<Problem::Contents> of)
      : problem(std::move(of)), context(problem->context), run{*problem->scenario, *problem->discrete} {}

  std::shared_ptr<Problem::Contents> problem;
  Context context;
  FinishedRun run;
  Value summary;
  bool was_resumed = false;
  /// A short run is quicker to repeat than to force onto the disk.
  bool is_long = false;
};

/// Optimises, analyses the design and makes the part. A `checkpoint` takes the place of `start`.
Result run_problem(const std::shared_ptr<Problem::Contents>& problem, std::optional<Design> start,
                   const std::optional<std::filesystem::path>& checkpoint);

} // namespace rodeo

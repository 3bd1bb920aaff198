#include "loop/run.hpp"

#include "output/progress.hpp"
#include "output/results.hpp"
#include "storage/checkpoint.hpp"
#include "support/interruption.hpp"
#include "support/messages.hpp"

#include <fmt/format.h>

namespace rodeo {
namespace {

/// Saves often enough that little is lost, and seldom enough to cost a few percent of the time.
class CheckpointTimer {
public:
  bool is_due(const Ranks& ranks) const { return ranks.max_of(clock_.seconds() >= next_ ? 1 : 0) > 0; }
  /// A short run is quicker to repeat than to force onto the disk.
  bool is_long_run() const { return clock_.seconds() > 30; }

  template <class Save> void run(const Save& save) {
    const double start = clock_.seconds();
    save();
    next_ = clock_.seconds() + std::max(0.25, 40 * (clock_.seconds() - start));
  }

private:
  Stopwatch clock_;
  double next_ = 0.5;
};

RunState first_state(Optimizer& optimizer, const Checkpoint& checkpoint, bool resumes) {
  if (!resumes)
    return optimizer.start();
  RunState state = checkpoint.load();
  tell("Resuming at iteration " + std::to_string(state.iteration()) + ".");
  return optimizer.resume(std::move(state));
}

void print_outcome(const FinishedRun& run, const std::filesystem::path& folder) {
  fmt::print("{} after {} iterations: risk {:.9g}{}\n", status_name(run.status), run.state.iteration(),
             run.state.evaluation.risk, run.status == Status::interrupted ? ". Add --resume to go on." : "");
  if (const Validation& fresh = run.validation; fresh.samples > 0)
    fmt::print("On fresh samples: {:.6g}, with the 95% interval {:.6g} to {:.6g}\n", fresh.risk, fresh.low, fresh.high);
  if (run.part != nullptr)
    fmt::print("The part: risk {:.6g}, alpha fraction {:.4f}\n", run.part->risk, run.part->alpha_fraction);
  fmt::print("The picture of the design is {}, and the report is {}\n", (folder / "design.png").string(),
             (folder / "report.html").string());
}

} // namespace

Status run_scenario(const Scenario& scenario, const RunOptions& options) {
  const Problem problem(scenario);
  check_manufacture(problem);
  const Ranks& ranks = *problem.mesh.ranks;
  std::vector<std::filesystem::path> inputs{options.scenario_file};
  for (const auto& [key, path] : scenario.files())
    inputs.emplace_back(path);
  std::optional<ResultFolder> folder;
  if (ranks.rank() == 0)
    folder.emplace(options.folder, options.earlier, inputs);
  const bool resumes = ranks.max_of(folder && std::filesystem::exists(options.folder / checkpoint_name) ? 1 : 0) > 0;

  tell_problem(problem);
  Evaluator evaluator(problem);
  Optimizer optimizer(problem, evaluator);
  const Checkpoint checkpoint(problem, options.folder / checkpoint_name);
  CheckpointTimer timer;
  RunState state = first_state(optimizer, checkpoint, resumes);

  const InterruptionGuard guard;
  optimizer.should_stop = InterruptionGuard::noticed;
  const ProgressBar bar(scenario["stop"]["iterations"].integer(), state.iteration());
  const auto save = [&] { checkpoint.save(state, timer.is_long_run()); };
  Status status = optimizer.run(state, [&](const RunState& now) {
    if (const Phase phase("checkpoint"); timer.is_due(ranks))
      timer.run(save);
    tell_iteration(now);
    bar.show(now.iteration());
  });
  set_status_line("");
  std::optional<Part> part;
  if (scenario.has("manufacture") && status != Status::interrupted) {
    save();
    part = manufacture(problem, state.design, InterruptionGuard::noticed);
    status = part ? status : Status::interrupted;
  }
  const std::filesystem::path& file = options.scenario_file;
  const FinishedRun run{problem,
                        state,
                        status,
                        validate(problem, evaluator, state.design, state.evaluation),
                        profile_losses(problem, evaluator, state.design, state.evaluation),
                        file.stem() == "case" ? options.folder.filename() : file.stem(),
                        part ? &*part : nullptr,
                        options.most_cells_in_one_file};
  write_results(options.folder, run, save);
  if (ranks.rank() == 0)
    print_outcome(run, options.folder);
  return status;
}

} // namespace rodeo

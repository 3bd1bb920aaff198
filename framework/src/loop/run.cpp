#include "loop/run.hpp"

#include "output/progress.hpp"
#include "output/results.hpp"

#include <fmt/format.h>

namespace rodeo {

Status run_scenario(const Scenario& scenario, const RunOptions& options) {
  const Problem problem(scenario);
  std::filesystem::create_directories(options.folder);
  tell_problem(problem);
  Evaluator evaluator(problem);
  Optimizer optimizer(problem, evaluator);
  RunState state = optimizer.start();
  const ProgressBar bar(scenario["stop"]["iterations"].integer(), state.iteration());
  const Status status = optimizer.run(state, [&](const RunState& now) {
    tell_iteration(now);
    bar.show(now.iteration());
  });
  write_results(options.folder, {problem, evaluator, state, status});
  fmt::print("{} after {} iterations: risk {:.9g}\nThe picture of the design is {}\n", status_name(status),
             state.iteration(), state.evaluation.risk, (options.folder / "design.png").string());
  return status;
}

} // namespace rodeo

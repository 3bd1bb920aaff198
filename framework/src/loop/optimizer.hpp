#pragma once

#include "loop/kinks.hpp"
#include "loop/trust.hpp"

#include <cmath>

namespace rodeo {

struct HistoryRow {
  double objective = 0;
  double risk = 0;
  double alpha_fraction = 0;
  double optimality = NAN; ///< NaN where no derivative was taken
  std::size_t trials = 0;  ///< the designs evaluated to get here
  std::size_t solves = 0;  ///< the right-hand sides solved to get here
};

/// All that the rest of a run depends on.
struct RunState {
  Design design;
  Evaluation evaluation;
  std::vector<HistoryRow> history; ///< the last row is that of `design`
  std::vector<double> memory;      ///< the updater's
  LossProfile first_losses;
  double first_scale = 0;
  bool stalled = false;

  std::size_t iteration() const { return history.size() - 1; }
};

enum class Status { converged, iteration_limit, stalled, interrupted };
std::string status_name(Status status);

class Optimizer {
public:
  Optimizer(const Problem& problem, Evaluator& evaluator);

  /// Iteration 0.
  RunState start();
  /// Completes what a checkpoint holds.
  RunState resume(RunState state);

  /// Iterates until a stopping rule holds. `observe` sees each iterate, the first included.
  Status run(
      RunState& state, const std::function<void(const RunState&)>& observe = [](const RunState&) {});

  /// Asked between solves; may differ among the ranks.
  std::function<bool()> should_stop = [] { return false; };

private:
  Direction direction_from(RunState& state);
  bool is_interrupted() const;
  /// Gives a status if the run ends here; the design is then unchanged.
  std::optional<Status> step(RunState& state, Direction& direction, std::size_t solves_before);
  void require_admissible(const Design& trial, const Design& current) const;
  HistoryRow row_for(const RunState& state, std::size_t trials, std::size_t solves) const;

  const Problem& problem_;
  Evaluator& evaluator_;
  std::size_t iterations_;
  double tolerance_;
};

} // namespace rodeo

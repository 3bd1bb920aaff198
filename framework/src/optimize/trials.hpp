#pragma once

#include "optimize/merit.hpp"

namespace rodeo {

/// The designs that are tried in one iteration. It keeps the best, and leaves the state alone until move().
class Trials {
public:
  Trials(const DiscreteProblem& problem, Evaluator& evaluator, Merit& merit, RunState& state, Linearisation& here)
      : problem_(problem), evaluator_(evaluator), merit_(merit), state_(state), here_(here) {}

  void ask_updater();
  /// Tries a design of the kernel's own. A compulsory one wins even if the present design looks better.
  void try_start(const std::string& name, const Design& design, bool is_compulsory);

  /// Gives the state the next design, if there is one, and returns who made it.
  std::optional<std::string> move();

private:
  struct Trial {
    std::optional<Design> design; ///< empty for the local optimum, which need not be copied
    Evaluation evaluation;
    double value = 0;
    std::optional<Sensitivity> sensitivity; ///< of the risk alone
  };
  const Design& design_of(const Trial& trial) const { return trial.design ? *trial.design : here_.optimum.design; }
  /// The last or the best trial if it has this design, and otherwise a new one. Throws SolverFailure.
  std::shared_ptr<Trial> solved(const Design& design);
  double value_of(const Design& design);
  void require_admissible(const Design& trial) const;
  void require_storable(const std::vector<Block>& arrays) const;

  const DiscreteProblem& problem_;
  Evaluator& evaluator_;
  Merit& merit_;
  RunState& state_;
  Linearisation& here_;
  UpdaterMemory memory_; // It stays empty under a start.
  std::string maker_;
  std::shared_ptr<Trial> last_;
  std::shared_ptr<Trial> next_;
  bool is_chosen_ = false; // by the updater, so that no better trial replaces it
  std::size_t failures_ = 0;
};

} // namespace rodeo

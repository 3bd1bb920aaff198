#pragma once

#include "analysis/parts/shapes/shaping.hpp"
#include "evaluate/evaluator.hpp"

namespace rodeo {

struct Candidate {
  std::string start; ///< where it comes from, for the user
  Shape shape;
  Fitness fitness = {};
  double score = 0;          ///< the objective, corrected for what the volume is off
  Lattice::Field gains = {}; ///< by how much more β there would lower the objective
  std::vector<Block> states = {};
  double stride = 1;

  bool beats(const Candidate& other) const;
};

/// Judges and improves shapes on one mesh, where a cell that the outline cuts conducts as layers along it.
/// It throws Interruption if the run is to stop.
class ShapeSearch {
public:
  ShapeSearch(const DiscreteProblem& problem, const Room& room);

  /// Mends the shape, and judges it.
  Candidate admit(const std::string& start, Shape shape, const Demands& demands);
  void improve(Candidate& candidate, const Demands& demands, int steps);
  /// Fills in the score, the gains and the states.
  void judge(Candidate& candidate, const Demands& demands);

private:
  const DiscreteProblem& problem_;
  const Room& room_;
  Evaluator evaluator_;
  std::vector<Id> cells_; // the free ones
  Design design_;
};

} // namespace rodeo

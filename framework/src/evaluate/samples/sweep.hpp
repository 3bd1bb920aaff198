#pragma once

#include "evaluate/discrete_problem.hpp"
#include "evaluate/samples/rounds.hpp"
#include "fem/lanes/lane_solver.hpp"

namespace rodeo {

/// Solves one design for many samples, a few panels at a time, so that its memory does not grow with them.
/// The ranks share the samples, and each sees only its own.
class Sweep {
public:
  Sweep(const DiscreteProblem& problem, const Design& design, SolverEffort& effort);
  Sweep(const Sweep&) = delete;
  Sweep& operator=(const Sweep&) = delete;
  ~Sweep() = default;

  struct Request {
    const Block& samples;
    Span<const std::size_t> rows;
    Span<const Block> fits; ///< by state, for guesses; may be empty
    double tolerance;
    bool may_stop;
    double adjoint_tolerance = 0;
    bool is_for_any_rank = false; ///< see Rounds
  };
  /// They are called on the calling thread, in the order of the samples.
  using Visit = std::function<void(Panel&)>;
  /// `on_states` may give adjoint loads. Before `on_adjoints`, those are solved for unless it gave the adjoints too.
  /// Every rank must call.
  void run(const Request& request, const Visit& on_states, const Visit& on_adjoints = {});

  /// One sample, by the solver plugin alone, and with the data for its mesh error.
  Panel solve_alone(const Block& samples, std::size_t row, double tolerance);
  /// The equation of one outcome's state, ready to solve. It is valid until the next call for that state.
  const StateEquation& equation(const Panel& panel, std::size_t lane, std::size_t state);
  TensorField conductivity(const Panel& panel, std::size_t lane) const {
    return panel.scales.in_lane(conductivity_, lane);
  }

private:
  struct Slot;
  enum class Equation { state, adjoint };
  Panel make_panel(const Block& samples, Span<const std::size_t> rows, OutcomeMaker::Parts parts) const;
  LaneSystems pose(const Panel& panel, std::size_t state, Equation which, const Request& request) const;
  void solve_in_lanes(Slot& slot, std::size_t state, Equation which, const Request& request) const;
  void solve_rest(Panel& panel, Equation which, double tolerance);

  const DiscreteProblem& problem_;
  SolverEffort& effort_;
  TensorField storage_;
  const TensorField& conductivity_; // the mean
  double least_conductance_ = 0;    // of the whole body, roughly
  struct Alone {
    std::optional<Loaded<StateSolver>> solver;
    std::optional<StateEquation> equation;
    std::size_t row = 0;
  };
  std::vector<Alone> alone_; // by state
};

} // namespace rodeo

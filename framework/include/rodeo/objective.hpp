#pragma once

#include <rodeo/design.hpp>
#include <rodeo/stochastic_model.hpp>

namespace rodeo {

/// One state equation, solved for each mode of its load: u = Σ_j z[coefficients[j]] u_j.
struct State {
  const Block& values;      ///< u_j at the nodes
  const Block& loads;       ///< ∫ f_j φ_i + ∫ flux φ_i over this rank's cells
  const Integrand& sources; ///< f_j at quadrature points
  const Block& work;        ///< loadsᵀ values on this rank, corrected for what the solver left over
  Span<const std::size_t> coefficients;
};

/// A design and its states.
struct Solution {
  const Mesh& mesh;
  const Design& design;
  std::vector<State> states;
  std::size_t z_size = 1;
};

/// The risk's subgradient π over the outcomes.
struct Weighting {
  const Block& moments;       ///< E[π z zᵀ]: all that a quadratic objective needs
  const Samples& samples;     ///< empty under a sampler that integrates
  Span<const double> weights; ///< each sample's probability times its π
  /// For a peak: places within about this share of the temperature rise under it should share its weight.
  /// 0 asks for the true derivative.
  double smoothing = 0;
  Span<const double> losses = {}; ///< what losses() gave, summed over the ranks; may be empty
  bool needs_theta = true;        ///< If not, ObjectiveDerivative::theta may be left empty.
  /// If above 0, that reach as a temperature. The derivative must then be that of smoothed_losses() at this width.
  double width = 0;
};

/// The derivative of E[π J] with π held fixed.
struct ObjectiveDerivative {
  /// For each state, ∫ E[π z_j ∂g/∂u] φ_i over this rank's cells, shaped like State::values.
  std::vector<Block> adjoint_loads;
  /// Instead, where a state's adjoint loads are State::loads times a small matrix: that matrix. It saves the solve.
  std::vector<Block> load_combinations;
  /// E[π (g_α − g_β)], averaged over each cell; empty for zero.
  std::vector<double> theta;
};

struct ObjectiveSetup {
  const Mesh& mesh;
  std::size_t states;
};

/// J = ∫ θ g_α + (1 − θ) g_β. Every result is this rank's share; Rodeo sums over the ranks.
class Objective : public Plugin {
public:
  static constexpr Kind kind = Kind::objective;

  /// Called once, before any computing.
  virtual void prepare(const ObjectiveSetup& /*setup*/) {}

  /// If J = zᵀCz, say so and implement quadratic_form(): a sample then costs nothing that grows with the mesh.
  /// Otherwise implement losses().
  virtual bool is_quadratic() const { return false; }
  /// C, z_size square. It need not be symmetric.
  virtual Block quadratic_form(const Solution& /*solution*/) const {
    throw Error("quadratic_form() is not implemented");
  }
  /// J for each sample.
  virtual std::vector<double> losses(const Solution& /*solution*/, const Samples& /*samples*/) const {
    throw Error("losses() is not implemented");
  }

  virtual ObjectiveDerivative derivative(const Solution& solution, const Weighting& weighting) const = 0;

  /// Whether J reads the states only through State::work, whose error is the square of the solver's.
  /// Rodeo then asks less of the solver.
  virtual bool depends_only_on_work() const { return false; }

  /// 1 or −1 if J is exactly that times the states' summed work, as the energy is; otherwise 0.
  /// `certify` rests on this promise.
  virtual int sign_of_work() const { return 0; }
  /// The temperature that such work is measured from, if the user has chosen one.
  virtual std::optional<double> zero_of_work() const { return std::nullopt; }

  /// Whether J is the highest temperature of many places, and so has kinks. A run then minimises smoothed_losses(), and
  /// narrows their width as it goes on. losses() stay exact, and are shown as temperatures.
  virtual bool is_peak() const { return false; }
  /// For a peak: losses that are smooth in the states, and tend to losses() as the temperature `width` goes to 0.
  /// Without them only the derivative is smoothed, and a run can stall at a kink.
  virtual std::vector<double> smoothed_losses(const Solution& solution, const Samples& samples,
                                              double /*width*/) const {
    return losses(solution, samples);
  }
};

} // namespace rodeo

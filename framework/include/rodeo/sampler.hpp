#pragma once

#include <rodeo/law.hpp>
#include <rodeo/risk_measure.hpp>

namespace rodeo {

/// The risk of a quadratic loss J = zᵀCz, found without samples.
struct Integration {
  double risk = 0;
  std::vector<double> losses; ///< the outcomes that the risk measure last saw
  std::vector<double> probabilities;
  Block moments; ///< E[π z zᵀ]
};

/// RiskMeasure::evaluate of the scenario's risk.
using RiskFunction = std::function<double(const Outcomes&, Span<double> pi)>;

struct IntegrationRequest {
  const Law& law;
  const Block& form; ///< the symmetric matrix C
  const RiskFunction& risk;
};

struct DrawRequest {
  const Law& law;
  /// The same stream gives the same samples, and different streams independent ones. Stream 0 is optimised on.
  std::uint64_t stream = 0;
  /// About how many are wanted, a power of two; or 0 for the number that the scenario gives.
  std::size_t count = 0;
};

/// Turns the law of the loads into a law of the loss.
class Sampler : public Plugin {
public:
  static constexpr Kind kind = Kind::sampler;

  enum class Method {
    random,  ///< draw() gives an estimate, which the run validates on other streams
    fixed,   ///< draw() gives every outcome, or else a quadrature rule, which the run validates on Sobol points
    integral ///< integrate() takes the place of draw(); the objective must be quadratic
  };
  virtual Method method() const { return Method::random; }

  /// Called before any computing. Throws InputError if this sampler cannot handle the law.
  virtual void check(const Law& /*law*/) const {}

  virtual Samples draw(const DrawRequest& /*request*/) const { throw Error("draw() is not implemented"); }

  virtual Integration integrate(const IntegrationRequest& /*request*/) const {
    throw Error("integrate() is not implemented");
  }
};

} // namespace rodeo

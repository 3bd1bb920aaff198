#include "evaluate/checked_calls.hpp"
#include "plugins/parameters_node.hpp"
#include "plugins/registry.hpp"

namespace rodeo {
namespace {

/// A risk that another plugin calls. Its failures name it, and not its caller.
class InnerRisk final : public RiskMeasure {
public:
  explicit InnerRisk(Loaded<RiskMeasure> risk) : risk_(std::move(risk)) {}

  double evaluate(const Outcomes& outcomes, Span<double> pi) const override {
    return checked_risk(risk_, outcomes, pi);
  }
  RiskLaws laws() const override { return risk_.call(&RiskMeasure::laws); }
  std::optional<double> unsmoothed(const Outcomes& outcomes) const override {
    return risk_.call(&RiskMeasure::unsmoothed, outcomes);
  }

private:
  Loaded<RiskMeasure> risk_;
};

} // namespace

std::shared_ptr<const RiskMeasure> checked_measure(const Registry& registry, const Parameters& block) {
  return std::make_shared<InnerRisk>(registry.create<RiskMeasure>(block));
}

std::shared_ptr<const RiskMeasure> Parameters::risk() const {
  const std::shared_ptr<const Registry* const> registry = node_->registry.lock();
  if (!registry)
    throw Error(place() + ": a risk can only be made in a plugin's constructor.");
  return checked_measure(**registry, *this);
}

} // namespace rodeo

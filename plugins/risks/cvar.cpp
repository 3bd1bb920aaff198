// R = min over t of t + E[(J − t)₊] / tail
//   "risk": {"plugin": "cvar", "tail": 0.1}
#include <rodeo/tail.hpp>

namespace {

class Cvar final : public rodeo::RiskMeasure {
public:
  static void declare(rodeo::Declaration& plugin) {
    plugin.describe("Conditional value-at-risk: the mean loss over the worst outcomes. "
                    "It is the minimum over t of t + E[(J − t)₊] / tail.");
    rodeo::declare_level(plugin);
    plugin.example(R"({"tail": 0.25})");
  }
  explicit Cvar(const rodeo::Parameters& parameters) : tail_(rodeo::read_tail(parameters)) {}

  rodeo::RiskLaws laws() const override { return rodeo::RiskLaws::coherent(); }

  double evaluate(const rodeo::Outcomes& outcomes, rodeo::Span<double> pi) const override {
    return rodeo::add_cvar(outcomes, tail_, 1, pi);
  }

private:
  double tail_;
};

} // namespace

RODEO_PLUGIN(Cvar, "cvar", "1.0")

// f = mean(x)
//   "load": {"plugin": "deterministic", "mean": "1 + x"}
#include <rodeo/stochastic_model.hpp>

namespace {

class Deterministic final : public rodeo::StochasticModel {
public:
  static void declare(rodeo::Declaration& plugin) {
    plugin.describe("A load without uncertainty.");
    plugin.field("mean", "The heat source, per unit of area or volume.");
    plugin.example(R"({"mean": "1 + x"})");
  }
  explicit Deterministic(const rodeo::Parameters& parameters) : mean_(parameters["mean"].field()) {}

  rodeo::RandomLoad discretize(const rodeo::Mesh& mesh) const override { return rodeo::formula_load(mesh, {mean_}); }

private:
  rodeo::Formula mean_;
};

} // namespace

RODEO_PLUGIN(Deterministic, "deterministic", "1.0")

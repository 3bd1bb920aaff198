// f = mean(x) + Σ ξ_j shape_j(x), with independent ξ_j of mean 0 and variance 1
//   "load": {"plugin": "expansion", "mean": 1, "modes": [{"shape": "0.5 * x", "distribution": "uniform"}]}
#include <rodeo/stochastic_model.hpp>

#include <cmath>
#include <numbers>

namespace {

rodeo::RandomFactor read_factor(const rodeo::Parameters& mode) {
  rodeo::RandomFactor factor = rodeo::RandomFactor::normal();
  factor.distribution = mode["distribution"].text();
  if (mode.has("log_sigma") && factor.distribution != "lognormal")
    mode["log_sigma"].fail("this goes with the distribution lognormal. Remove it.");
  if (factor.distribution == "uniform")
    factor.quantile = [](double p) { return std::numbers::sqrt3 * (2 * p - 1); };
  if (factor.distribution == "lognormal") {
    const double s = mode.has("log_sigma") ? mode["log_sigma"].number() : 1;
    factor.distribution += " with log_sigma " + rodeo::show(s);
    factor.quantile = [s, deviation = std::sqrt(std::expm1(s * s)), normal = factor.quantile](double p) {
      return std::expm1(s * normal(p) - s * s / 2) / deviation;
    };
  }
  return factor;
}

class Expansion final : public rodeo::StochasticModel {
public:
  static void declare(rodeo::Declaration& plugin) {
    plugin.describe("Your own modes: f = mean + Σ ξ_j shape_j. The ξ_j are independent, and each has mean 0 and "
                    "variance 1 whatever its law, so a shape is a standard deviation.");
    rodeo::Declaration mode;
    mode.field("shape", "What one standard deviation of this coefficient adds to the load.");
    mode.choice("distribution",
                "`uniform` spans ±√3. `lognormal` is exp(sZ), shifted and scaled to mean 0 and variance 1.",
                {"normal", "uniform", "lognormal"})
        .defaults_to("normal");
    mode.number("log_sigma", "s of a lognormal coefficient, which sets its skew. Without it, 1.")
        .at_least(1e-6)
        .at_most(5)
        .optional();
    plugin.field("mean", "The mean heat source, per unit of area or volume.").added_to_load();
    plugin.group("modes", "The random terms.", mode).list();
    plugin.example(R"({"mean": 1, "modes": [{"shape": "x"}, {"shape": "y", "distribution": "uniform"},
                       {"shape": 1, "distribution": "lognormal", "log_sigma": 0.5}]})");
  }
  explicit Expansion(const rodeo::Parameters& parameters) : fields_{parameters["mean"].field()} {
    for (const rodeo::Parameters& mode : parameters["modes"].items()) {
      fields_.push_back(mode["shape"].field());
      law_.factors.push_back(read_factor(mode));
    }
  }

  std::size_t expected_modes() const override { return law_.factors.size(); }

  rodeo::RandomLoad discretize(const rodeo::Mesh& mesh) const override {
    rodeo::RandomLoad load = rodeo::formula_load(mesh, fields_);
    load.law = law_;
    return load;
  }

private:
  std::vector<rodeo::Formula> fields_;
  rodeo::Law law_;
};

} // namespace

RODEO_PLUGIN(Expansion, "expansion", "1.0")

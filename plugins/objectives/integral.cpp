// J = ∫ θ g_α(x, u, f) + (1 − θ) g_β(x, u, f)
//   "objective": {"plugin": "integral", "g_alpha": "u^4", "g_beta": "u^4"}
#include "narrow_features.hpp"
#include "pointwise_objective.hpp"

namespace {

class Integral final : public rodeo::objectives::PointwiseObjective {
public:
  static void declare(rodeo::Declaration& plugin) {
    plugin.describe("Your own integrand: J = ∫ θ g_alpha + (1 − θ) g_beta, differentiated for you. If both are at most "
                    "quadratic in the states and loads, a sample costs nothing that grows with the mesh; otherwise "
                    "each sample costs a pass over the cells.");
    plugin.formula("g_alpha", "The cost in α, in x, y, z, u and f; with several states, in u1, f1, u2, f2 and so on.");
    plugin.formula("g_beta", "The cost in β, in the same variables.");
    plugin.example(R"({"g_alpha": "u1 * f1 + x * u1^2", "g_beta": "(u1 - y)^2"})");
    plugin.example(R"({"g_alpha": "exp(u1) * f1", "g_beta": "u1^4 + x"})");
  }
  explicit Integral(rodeo::Parameters parameters) : parameters_(std::move(parameters)) {}

  void prepare(const rodeo::ObjectiveSetup& setup) override {
    const rodeo::Formula first = read("g_alpha", setup.states);
    const auto text = [&](const char* key) { return parameters_[key].is_text() ? parameters_[key].text() : key; };
    define({first, text("g_alpha") == text("g_beta") ? first : read("g_beta", setup.states)}, setup);
    for (const char* key : {"g_alpha", "g_beta"})
      if (parameters_[key].is_text())
        rodeo::objectives::warn_of_narrow_features(parameters_[key].text(), parameters_[key], setup.mesh);
  }

private:
  /// A single state is u and f, or u1 and f1.
  rodeo::Formula read(const std::string& key, std::size_t states) const {
    const rodeo::Parameters formula = parameters_[key];
    const bool is_numbered = formula.is_text() && (formula.text().find("u1") != std::string::npos ||
                                                   formula.text().find("f1") != std::string::npos);
    return states > 1 || is_numbered ? formula.formula(variables(states)) : formula.formula({"x", "y", "z", "u", "f"});
  }

  rodeo::Parameters parameters_;
};

} // namespace

RODEO_PLUGIN(Integral, "integral", "1.0")

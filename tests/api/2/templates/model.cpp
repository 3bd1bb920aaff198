// f = (1 + spread ξ) shape(x), with a standard normal ξ.
#include <rodeo/stochastic_model.hpp>

class MyPlugin final : public rodeo::StochasticModel {
public:
  static void declare(rodeo::Declaration& plugin) {
    plugin.describe("A load of known shape and random size.");
    plugin.field("shape", "The mean load.").defaults_to(1);
    plugin.number("spread", "The standard deviation, relative to the mean.").at_least(0).defaults_to(0.3);
  }
  explicit MyPlugin(const rodeo::Parameters& parameters)
      : shape_(parameters["shape"].field()), spread_(parameters["spread"].number()) {}

  rodeo::RandomLoad discretize(const rodeo::Mesh& mesh) const override {
    // This integrates the shape well even where it is narrower than the cells.
    const rodeo::RandomLoad shape = rodeo::formula_load(mesh, {shape_});
    rodeo::Block factors(1, 2); // Column 0 is the mean, and column j the mode of ξ_j.
    factors(0, 0) = 1;
    factors(0, 1) = spread_;

    rodeo::RandomLoad load;
    load.is_rough = shape.is_rough;
    load.law.factors.push_back(rodeo::RandomFactor::normal());
    load.integrals = rodeo::product(shape.integrals, factors);
    // A row for each quadrature point of the cells.
    load.fields = [values = shape.fields, factors](rodeo::Span<const rodeo::Id> cells) {
      return rodeo::product(values(cells), factors);
    };
    return load;
  }

private:
  rodeo::Formula shape_;
  double spread_;
};

RODEO_PLUGIN(MyPlugin, "@NAME@", "0.1")

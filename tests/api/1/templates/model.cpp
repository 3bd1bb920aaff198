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
    rodeo::RandomLoad load;
    load.law.factors.push_back(rodeo::RandomFactor::normal());
    // A row a quadrature point; column 0 is the mean, and column j the mode of ξ_j.
    load.fields = [this, &mesh](rodeo::Span<const rodeo::Id> cells) {
      const std::vector<double> shape = rodeo::field_values(shape_, rodeo::quadrature_points(mesh, cells));
      rodeo::Block fields(shape.size(), 2);
      for (std::size_t p = 0; p < shape.size(); ++p) {
        fields(p, 0) = shape[p];
        fields(p, 1) = spread_ * shape[p];
      }
      return fields;
    };
    return load;
  }

private:
  rodeo::Formula shape_;
  double spread_;
};

RODEO_PLUGIN(MyPlugin, "@NAME@", "0.1")

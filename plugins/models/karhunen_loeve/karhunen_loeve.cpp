// f = mean(x) + σ Σ √λ_j e_j(x) ξ_j, with standard normal ξ_j and the eigenpairs (λ_j, e_j) of a correlation kernel
//   "load": {"plugin": "karhunen_loeve", "mean": 1, "sigma": 2, "correlation_length": 0.5, "terms": 5}
#include "modes.hpp"

#include <rodeo/memory.hpp>
#include <rodeo/stochastic_model.hpp>

#include <algorithm>
#include <cmath>
#include <numeric>

namespace rodeo::models {

void require_room_for(std::size_t count, const Mesh& mesh, const Truncation& truncation) {
  const std::string wish =
      truncation.terms > 0 ? std::to_string(truncation.terms) + " terms" : "a variance of " + show(truncation.share);
  if (std::max(count, truncation.terms) > mesh.whole.nodes)
    throw InputError("asking for " + wish + " needs more modes than the field has on this mesh, which is one a node: " +
                     std::to_string(mesh.whole.nodes) + ". Ask for less, or refine the mesh.");
  if (count > most_modes)
    throw InputError("asking for " + wish + " needs more than the limit of " + std::to_string(most_modes) +
                     " modes. Ask for less.");
  require_memory(60 * static_cast<double>(count) * static_cast<double>(mesh.nodes.size()),
                 "The modes for " + wish + ", " + std::to_string(count) + " or more,",
                 "Ask for less, or use fewer cells.");
}

namespace {

/// Between the nodes, a wave of four cells loses a third of its variance along each axis.
void check_resolved(const Mesh& mesh, const Block& modes, const RandomLoad& load) {
  std::vector<double> variances =
      parallel_sum(modes.rows(), 4096, modes.columns(), [&](std::size_t begin, std::size_t end, double* sums) {
        for (std::size_t n = begin; n < end; ++n)
          for (std::size_t j = 1; j < modes.columns(); ++j)
            sums[j] += modes(n, j) * load.integrals(n, j);
      });
  mesh.ranks->sum(variances);
  for (std::size_t j = 1; j < variances.size(); ++j)
    if (variances[j] < std::pow(2.0 / 3, mesh.dimension) * load.spectrum[j - 1])
      return warn(too_few_cells);
}

class KarhunenLoeve final : public StochasticModel {
public:
  static void declare(Declaration& plugin) {
    plugin.describe("A Gaussian random field, cut to its leading Karhunen-Loève modes. "
                    "summary.json reports the share of the variance that they keep.");
    plugin.field("mean", "The mean heat source, per unit of area or volume.").added_to_load();
    plugin.number("sigma", "The standard deviation of the whole field at a point.").at_least(0);
    plugin
        .choice(
            "kernel",
            "The correlation at an offset Δ, with r² = Σ (Δ_k/η_k)²: exp(−Σ |Δ_k|/η_k) as in the paper; exp(−r²/2); or "
            "Matérn's function of √(2ν) r.",
            {"exponential", "squared_exponential", "matern"})
        .defaults_to("exponential");
    plugin.number("smoothness", "ν of the Matérn kernel; 0.5 gives exp(−r). Without it, 1.5.")
        .at_least(0.1)
        .at_most(20)
        .optional();
    plugin.number("correlation_length", "η: one length, or one an axis.").at_least(1e-40).at_most(1e40).one_or_list();
    plugin.integer("terms", "The number of modes to keep.").at_least(1).at_most(most_modes);
    plugin.number("variance", "Instead, keep modes until they hold this share of the variance.").above(0).below(1);
    plugin.exactly_one_of({"terms", "variance"});
    plugin.example(R"({"mean": 1, "sigma": 2, "correlation_length": 0.5, "terms": 3})");
    plugin.example(R"({"mean": "x", "sigma": 1, "kernel": "matern", "correlation_length": 1, "variance": 0.8})");
  }
  explicit KarhunenLoeve(const Parameters& parameters)
      : parameters_(parameters), truncation_{parameters.has("terms") ? parameters["terms"].integer() : 0,
                                             parameters.has("variance") ? parameters["variance"].number() : 0} {}

  std::size_t expected_modes() const override { return truncation_.terms; }

  RandomLoad discretize(const Mesh& mesh) const override {
    const RandomLoad mean = formula_load(mesh, {parameters_["mean"].field()});
    const auto modes = std::make_shared<Modes>(find_modes(mesh));
    const double sigma = parameters_["sigma"].number();
    if (sigma > 0 && modes->next_eigenvalue > modes->eigenvalues.back() * (1 - 1e-6))
      warn(parameters_.place() + ": the cut after " + std::to_string(modes->eigenvalues.size()) +
           " terms splits equal eigenvalues, so the design may lose a symmetry. Keep one term more or fewer to avoid "
           "that.");
    for (double& value : Span<double>(modes->fields))
      value *= sigma;

    RandomLoad load;
    load.law.factors.assign(modes->eigenvalues.size(), RandomFactor::normal());
    load.integrals = multiply_by_mass(mesh, modes->fields);
    for (std::size_t n = 0; n < mesh.nodes.size(); ++n)
      load.integrals(n, 0) = mean.integrals(n, 0);
    load.is_rough = mean.is_rough;
    load.squares = Block(mean.squares.rows(), load.law.size());
    for (std::size_t n = 0; n < mean.squares.rows(); ++n)
      load.squares(n, 0) = mean.squares(n, 0);
    load.interpolated = {modes, &modes->fields};
    load.fields = [&mesh, modes, mean = mean.fields](Span<const Id> cells) {
      Block values = interpolate(mesh, modes->fields, cells);
      const Block means = mean(cells);
      for (std::size_t p = 0; p < values.rows(); ++p)
        values(p, 0) = means(p, 0);
      return values;
    };
    for (const double eigenvalue : modes->eigenvalues)
      load.spectrum.push_back(sigma * sigma * eigenvalue);
    check_resolved(mesh, modes->fields, load);
    load.total_variance = sigma * sigma * mesh.whole.measure;
    return load;
  }

private:
  Modes find_modes(const Mesh& mesh) const {
    const std::string kernel = parameters_["kernel"].text();
    if (parameters_.has("smoothness") && kernel != "matern")
      parameters_["smoothness"].fail("this goes with the kernel matern. Remove it.");
    const Point eta = lengths(mesh);
    if ((mesh.box || mesh.cut_box) && kernel == "exponential")
      return box_modes(mesh, eta, truncation_);
    const double nu = parameters_.has("smoothness") ? parameters_["smoothness"].number() : 1.5;
    const auto correlation = [&](const Point& s) {
      const double r = std::hypot(s[0], s[1], s[2]);
      if (kernel != "matern")
        return std::exp(kernel == "exponential" ? -std::abs(s[0]) - std::abs(s[1]) - std::abs(s[2]) : -r * r / 2);
      const double x = std::clamp(std::sqrt(2 * nu) * r, 1e-13, 600.0);
      return r == 0 ? 1 : 2 * std::pow(x / 2, nu) / std::tgamma(nu) * std::cyl_bessel_k(nu, x);
    };
    return grid_modes(mesh, {eta, correlation, kernel == "exponential"}, truncation_);
  }

  Point lengths(const Mesh& mesh) const {
    const std::vector<Parameters> given = parameters_["correlation_length"].items();
    if (given.size() != 1 && given.size() != mesh.dimension)
      parameters_["correlation_length"].fail(std::to_string(given.size()) + " lengths do not suit a mesh in " +
                                             std::to_string(mesh.dimension) + "D. Give one, or one an axis.");
    return {given.front().number(), given[1 % given.size()].number(), given.back().number()};
  }

  Parameters parameters_;
  Truncation truncation_;
};

} // namespace
} // namespace rodeo::models

RODEO_PLUGIN(rodeo::models::KarhunenLoeve, "karhunen_loeve", "1.0")

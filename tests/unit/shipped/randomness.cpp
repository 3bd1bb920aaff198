#include "helpers.hpp"
#include "mesh/box.hpp"
#include "random/joint_law.hpp"

#include <fmt/format.h>
#include <rodeo/sampler.hpp>
#include <rodeo/stochastic_model.hpp>

#include <algorithm>
#include <cmath>
#include <numeric>
#include <set>

using namespace rodeo;
using namespace rodeo::test;

namespace {

Samples draw(const std::string& name, std::size_t samples, int seed, const Law& law, std::uint64_t stream = 0) {
  const std::string block = fmt::format(R"({{"plugin": "{}", "samples": {}, "seed": {}}})", name, samples, seed);
  return make<Sampler>(block).call(&Sampler::draw, DrawRequest{law, stream});
}

Law normals(std::size_t count) { return {std::vector(count, RandomFactor::normal())}; }

double risk_of(const std::string& block, const std::vector<double>& losses, const std::vector<double>& p,
               std::vector<double>& pi) {
  pi.assign(losses.size(), 0);
  return make<RiskMeasure>(block).call(&RiskMeasure::evaluate, Outcomes{losses, p}, pi);
}

} // namespace

TEST_CASE("cvar: the atom at the quantile is split") {
  std::vector<double> pi;
  const std::vector<double> equal(5, 0.2);
  CHECK(risk_of(R"({"plugin": "cvar", "tail": 0.25})", {0, 1, 2, 3, 4}, equal, pi) == close_to(3.8));
  CHECK_THAT(pi, Catch::Approx(std::vector<double>{0, 0, 0, 1, 4}));
  CHECK(risk_of(R"({"plugin": "cvar", "confidence": 0.75})", {3, 3, 0, 3, 4}, equal, pi) == close_to(3.8));
  CHECK_THAT(pi, Catch::Approx(std::vector<double>{1.0 / 3, 1.0 / 3, 0, 1.0 / 3, 4}));
  CHECK(risk_of(R"({"plugin": "cvar", "tail": 0.01})", {0, 1, 2, 3, 4}, equal, pi) == close_to(4));
  CHECK(risk_of(R"({"plugin": "cvar", "tail": 1})", {0, 1, 2, 3, 4}, equal, pi) == close_to(2));
}

TEST_CASE("cvar: it is the minimum over t, with ties and unequal weights") {
  const auto size = GENERATE(as<std::size_t>(), 7, 2500);
  const double tail = GENERATE(0.003, 0.3, 0.97);
  Dice dice(5);
  std::vector<double> losses;
  std::vector<double> p;
  for (std::size_t i = 0; i < size; ++i) {
    losses.push_back(std::floor(dice.between(0, 200)));
    p.push_back(std::pow(1 + losses.back(), 2)); // so that an unweighted subsample misleads
  }
  const double total = std::accumulate(p.begin(), p.end(), 0.0);
  for (double& value : p)
    value /= total;
  double brute = HUGE_VAL;
  for (int t = 0; t < 200; ++t) {
    double value = t;
    for (std::size_t i = 0; i < size; ++i)
      value += p[i] * std::max(0.0, losses[i] - t) / tail;
    brute = std::min(brute, value);
  }
  std::vector<double> pi;
  CHECK(risk_of(fmt::format(R"({{"plugin": "cvar", "tail": {}}})", tail), losses, p, pi) == close_to(brute));
  CHECK(Outcomes{pi, p}.mean() == close_to(1, 1e-11));
}

TEST_CASE("mean_deviation: closed forms for two outcomes") {
  std::vector<double> pi;
  const auto risk = [&](const std::string& keys) {
    return risk_of(R"({"plugin": "mean_deviation", "weight": 2)" + keys + "}", {0, 10}, {0.8, 0.2}, pi);
  };
  CHECK(risk("") == close_to(2 + 2 * 4));
  CHECK(risk(R"(, "order": 1)") == close_to(2 + 2 * 3.2));
  CHECK(risk(R"(, "order": 3, "side": "upper")") == close_to(2 + 2 * 8 * std::cbrt(0.2)));
}

TEST_CASE("karhunen_loeve: the eigenvalues are the known ones, and the modes carry them") {
  const Mesh mesh = make_box({{1, 1, 0}, {64, 64, 0}});
  const auto load = [&](const std::string& keys) {
    return make<StochasticModel>(R"({"plugin": "karhunen_loeve", "mean": 0, "terms": 5, )" + keys + "}")
        .call(&StochasticModel::discretize, mesh);
  };
  // A length far beyond the box leaves that axis with one mode, of eigenvalue 1.
  CHECK_THAT(load(R"("sigma": 1, "correlation_length": [1, 1e12])").spectrum,
             Catch::Approx(std::vector{0.7388108, 0.1380038, 0.0450885, 0.0213289, 0.0122789}).epsilon(0).margin(1e-7));
  const RandomLoad paper = load(R"("sigma": 2, "correlation_length": 0.5)");
  CHECK_THAT(paper.spectrum,
             Catch::Approx(std::vector{1.3209145, 0.4493128, 0.4493128, 0.1804983, 0.1804983}).epsilon(0).margin(1e-7));
  std::vector<Id> cells(mesh.cell_count());
  std::iota(cells.begin(), cells.end(), 0);
  const Block fields = paper.fields(cells);
  const Block gram = inner_products(fields, fields);
  for (std::size_t i = 1; i <= 5; ++i)
    for (std::size_t j = 1; j <= 5; ++j)
      CHECK(gram(i, j) * mesh.measures[0] / 3 == Approx(i == j ? paper.spectrum[i - 1] : 0).margin(1e-3));
}

TEST_CASE("samplers: one seed gives one result, with the right moments") {
  const std::string name = GENERATE("monte_carlo", "sobol", "halton", "latin_hypercube");
  const Mesh mesh = make_box({{1, 1, 0}, {1, 1, 0}});
  const Law law = make<StochasticModel>(R"({"plugin": "expansion", "mean": 0, "modes": [{"shape": 1},
      {"shape": 1, "distribution": "uniform"}, {"shape": 1, "distribution": "lognormal", "log_sigma": 0.4}]})")
                      .call(&StochasticModel::discretize, mesh)
                      .law;
  const Samples samples = draw(name, 65536, 3, law);
  CHECK(std::ranges::equal(Span<const double>(samples.z), Span<const double>(draw(name, 65536, 3, law).z)));
  CHECK(samples.z(0, 1) != draw(name, 65536, 4, law).z(0, 1));
  CHECK(samples.z(0, 1) != draw(name, 65536, 3, law, 1).z(0, 1));
  const Block moments = weighted_moments(samples.z, samples.probabilities);
  for (std::size_t i = 0; i < 4; ++i)
    for (std::size_t j = 0; j < 4; ++j)
      CHECK(moments(i, j) == Approx(i == j ? 1 : 0).margin(0.035)); // four standard errors of the lognormal's square
}

TEST_CASE("samplers: Sobol points fill every box of their net") {
  RandomFactor unit;
  unit.quantile = [](double p) { return p; };
  const Block z = draw("sobol", 8192, 1, {std::vector(40, unit)}).z;
  const auto boxes_filled = [&](std::size_t a, double across, std::size_t b) {
    std::set<std::pair<int, int>> boxes;
    for (std::size_t s = 0; s < z.rows(); ++s)
      boxes.emplace(static_cast<int>(z(s, a) * across), static_cast<int>(z(s, b) * 8192 / across));
    return boxes.size();
  };
  for (std::size_t d = 1; d <= 40; ++d)
    CHECK(boxes_filled(d, 8192, d) == 8192);
  CHECK(boxes_filled(1, 64, 2) == 8192);
}

TEST_CASE("samplers: Sobol's error falls clearly faster than Monte Carlo's") {
  const auto error = [](const std::string& name, std::size_t count) {
    double squares = 0;
    for (int seed = 0; seed < 30; ++seed) {
      const Samples samples = draw(name, count, seed, normals(3));
      const Block moments = weighted_moments(samples.z, samples.probabilities);
      squares += std::pow(moments(1, 1) + moments(2, 2) + moments(1, 3) + moments(0, 3) - 2, 2);
    }
    return std::sqrt(squares / 30);
  };
  const auto order = [&](const std::string& name) {
    return std::log(error(name, 256) / error(name, 16384)) / std::log(64);
  };
  CHECK(order("monte_carlo") == Approx(0.5).margin(0.12));
  CHECK(order("sobol") > 0.85);
  CHECK(order("halton") > 0.75);
}

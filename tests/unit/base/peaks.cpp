#include "base/peak_search.hpp"
#include "base/thinning.hpp"
#include "mesh/box.hpp"

#include <catch2/catch.hpp>

#include <cmath>
#include <numeric>
#include <random>

using namespace rodeo;

TEST_CASE("the search finds the same top as a look at every node, at any scale") {
  const std::size_t across = GENERATE(1, 2, 5, 9, 40);
  const auto [offset, size] = GENERATE(std::pair(0.0, 1.0), std::pair(298.0, 1e-9), std::pair(0.0, 1e-60),
                                       std::pair(-1e45, 1e44), std::pair(7.0, 0.0));
  const Mesh mesh = make_box({{1, 1, 0}, {across, across, 0}}, std::make_shared<Ranks>());
  std::vector<Id> cells(mesh.cell_count());
  std::iota(cells.begin(), cells.end(), 0);
  Block modes(mesh.nodes.size(), 3);
  for (std::size_t n = 0; n < modes.rows(); ++n)
    for (std::size_t j = 0; j < 3; ++j)
      modes(n, j) = (j == 0 ? offset : 0) + size * std::sin(3 * mesh.nodes[n][0] + static_cast<double>(j)) *
                                                std::min(0.9, std::sin(static_cast<double>(3 + j) * mesh.nodes[n][1]));
  std::mt19937 dice(3);
  Block z(200, 3);
  for (std::size_t k = 0; k < z.size(); ++k)
    z.data()[k] = k % 3 == 0 ? 1 : std::normal_distribution<>()(dice);
  std::vector<std::size_t> rows(z.rows());
  std::iota(rows.begin(), rows.end(), 0);
  const std::vector<std::size_t> places{0, 1, 2};
  const NodeTree tree(mesh, cells);
  const PeakSearch::Peaks peaks = PeakSearch(tree, modes, places).find(z, rows);
  for (const std::size_t s : rows) {
    const auto at = [&](std::size_t n) {
      return std::fma(modes(n, 2), z(s, 2), std::fma(modes(n, 1), z(s, 1), modes(n, 0)));
    };
    double top = -HUGE_VAL;
    for (std::size_t n = 0; n < modes.rows(); ++n)
      top = std::max(top, at(n));
    REQUIRE(peaks.values[s] == top);
    REQUIRE(at(peaks.nodes[s]) == top);
  }
}

TEST_CASE("thinned weights keep each sign's total, and nearly the mean loss") {
  std::mt19937 dice(5);
  std::vector<double> losses(5000);
  std::ranges::generate(losses, [&] { return std::uniform_real_distribution<>(-0.2, 1)(dice); });
  const std::vector<double>& weights = losses;
  const std::vector<double> thinned = thinned_weights(weights, losses, 50);
  const auto total = [](const std::vector<double>& values, double sign) {
    return std::accumulate(values.begin(), values.end(), 0.0,
                           [&](double sum, double value) { return sum + std::max(0.0, sign * value); });
  };
  CHECK(std::ranges::count(thinned, 0.0) == 4900);
  CHECK(total(thinned, 1) == Approx(total(weights, 1)));
  CHECK(total(thinned, -1) == Approx(total(weights, -1)));
  CHECK(std::inner_product(thinned.begin(), thinned.end(), losses.begin(), 0.0) ==
        Approx(std::inner_product(weights.begin(), weights.end(), losses.begin(), 0.0)).epsilon(0.003));
}

#include "mesh/tiles.hpp"
#include "composites/optimality.hpp"
#include "composites/tiling.hpp"
#include "helpers.hpp"
#include "mesh/box.hpp"
#include "mesh/geometry.hpp"
#include "mesh/locator.hpp"

#include <rodeo/design_updater.hpp>
#include <rodeo/problem.hpp>

#include <map>

using namespace rodeo;
using namespace rodeo::test;

namespace {

/// Tries the local optimum with its α moved from every second cell into the one before, to make a chequerboard.
class Chequering final : public DesignUpdater {
public:
  static void declare(Declaration& /*plugin*/) {}
  explicit Chequering(const Parameters& /*parameters*/) {}

  void update(const UpdateRequest& request) const override {
    Design trial = request.local_optimum;
    for (std::size_t c = 0; c < trial.theta.size(); c += 2) {
      const double moved = std::min({0.01, 1 - trial.theta[c], trial.theta[c + 1]});
      trial.theta[c] += moved;
      trial.theta[c + 1] -= moved;
    }
    for (std::size_t c = 0; c < trial.theta.size(); ++c)
      trial.conductivity.set(c, request.space.composites.project(trial.theta[c], trial.conductivity.get(c)));
    request.evaluate(trial);
  }
};

} // namespace

TEST_CASE("tiles: those of a box are the cells of the box with half as many") {
  const Box box = GENERATE(Box{{1, 2, 0}, {6, 4, 0}}, Box{{1, 2, 1}, {4, 6, 2}});
  const Mesh mesh = make_box(box);
  const Mesh coarse = make_box({box.size, {box.cells[0] / 2, box.cells[1] / 2, box.cells[2] / 2}});
  const Locator locator(coarse);
  std::map<Id, Id> parents;
  for (std::size_t c = 0; c < mesh.cell_count(); ++c) {
    const Id parent = locator.find(centre(mesh, c)).cell;
    CHECK(parents.emplace(mesh.tiles[c], parent).first->second == parent);
  }
  CHECK(parents.size() == coarse.cell_count());
}

TEST_CASE("tiles: on odd boxes and on any mesh they are small, and most have several cells") {
  const Mesh mesh = make_box(GENERATE(Box{{1, 1, 0}, {15, 9, 0}}, Box{{1, 1, 1}, {7, 5, 9}}));
  const std::vector<Id> tiles = GENERATE(true, false) ? mesh.tiles : tiles_of_whole(mesh);
  std::map<Id, Point> first_centres;
  for (std::size_t c = 0; c < tiles.size(); ++c) {
    const Point way = difference(centre(mesh, c), first_centres.emplace(tiles[c], centre(mesh, c)).first->second);
    for (std::size_t axis = 0; axis < mesh.dimension; ++axis)
      CHECK(std::abs(way[axis]) * static_cast<double>(mesh.box->cells[axis]) < 3.5);
  }
  CHECK(first_centres.size() <= tiles.size() >> mesh.dimension);
}

TEST_CASE("tiles: means keep the volume and held cells, and one cell a tile gives the optimum of all cells") {
  const Mesh mesh = make_box({{1, 1, 0}, {9, 8, 0}});
  DesignSpace space{mesh, {1, 30, 2}, Regularizer(), {}, std::vector<std::uint8_t>(mesh.cell_count())};
  Dice dice(3);
  Design rough(2, mesh.cell_count());
  Sensitivity sensitivity{rough.theta, rough.conductivity};
  for (std::size_t c = 0; c < rough.theta.size(); ++c) {
    space.held[c] = c % 11 == 0 ? 1 : 0;
    rough.theta[c] = space.is_held(c) ? 1 : dice.between(0, 1);
    rough.conductivity.set(c, space.composites.isotropic(rough.theta[c]));
    sensitivity.m.set(c, {dice.between(0, 1), dice.between(0, 1), dice.between(-0.5, 0.5), 0, 0, 0});
  }
  space.alpha_fraction = space.mean(rough.theta);
  const Tiling tiling(space);
  const Design design = tiling.averaged(rough);
  CHECK((tiling.contains(design) && !tiling.contains(rough)));
  CHECK(space.mean(design.theta) == close_to(*space.alpha_fraction));
  tiling.average(sensitivity);
  const LocalOptimum plain = find_local_optimum(space, design, sensitivity);
  const LocalOptimum tiled = tiling.local_optimum(design, sensitivity);
  CHECK(tiled.expected_decrease == close_to(plain.expected_decrease, 1e-9));
  for (std::size_t c = 0; c < design.theta.size(); ++c) {
    CHECK(tiled.design.theta[c] == Approx(plain.design.theta[c]).margin(1e-9));
    CHECK((!space.is_held(c) || tiled.design.theta[c] == 1));
  }
}

TEST_CASE("tiles: an outside updater cannot leave them where the energy is minimised, and may where it is maximised") {
  const std::string goal = GENERATE("minimize", "maximize");
  Options options;
  options.plugins = {plugin_factory<Chequering>("chequering")};
  Scenario scenario = Scenario::from_text(R"({
    "version": 1, "mesh": {"size": [1, 1], "cells": [12, 12]}, "materials": {"alpha": 1, "beta": 50},
    "states": [{"load": {"plugin": "deterministic", "mean": 1}}], "objective": {"plugin": "energy"},
    "risk": {"plugin": "expectation"}, "volume": {"alpha_fraction": 0.6}, "updater": {"plugin": "chequering"},
    "stop": {"iterations": 3, "tolerance": 0}})");
  const Result result = run(scenario.set("objective.goal", goal), options);
  const DesignSpace space{result.mesh(), {1, 50, 2}, Regularizer(), {}, {}};
  CHECK(result.history()[2].objective < result.history()[1].objective);
  CHECK(Tiling(space).contains(result.design()) == (goal == "minimize"));
}

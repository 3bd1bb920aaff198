// Mutated and truncated input must give a result or a refusal. This program is built with ASan and UBSan.
#include "base/files.hpp"
#include "base/formula/enclosure.hpp"
#include "base/formula/expression.hpp"
#include "base/tables/table.hpp"
#include "io/meshes/raw_mesh.hpp"
#include "io/results/stored_design.hpp"
#include "io/scenario/checked_scenario.hpp"
#include "measured/floorplan.hpp"
#include "mesh/topology.hpp"
#include "plugins/manifest.hpp"

#include <catch2/catch.hpp>
#include <rodeo/problem.hpp>
#include <rodeo/text_file.hpp>

#include <random>

using namespace rodeo;
namespace fs = std::filesystem;

namespace {

const fs::path samples = "."; // where CMake puts the meshes

std::string mutated(std::string text, std::mt19937& dice) {
  static const std::vector<std::string> pieces{"0",
                                               "-1",
                                               "1e999",
                                               "nan",
                                               "99999999999",
                                               "\"",
                                               ",",
                                               ";",
                                               "\n",
                                               " ",
                                               "\xFF\xFF\xFF\x7F",
                                               std::string(1, '\0'),
                                               "{",
                                               "[",
                                               "(",
                                               "^",
                                               "#",
                                               "$End",
                                               "\xFF\xFE",
                                               "-9223372036854775808"};
  for (auto edits = 1 + dice() % 3; edits > 0 && !text.empty(); --edits) {
    const std::size_t at = dice() % text.size();
    const auto kind = dice() % 4;
    if (kind == 0)
      text[at] = static_cast<char>(dice());
    else if (kind == 1)
      text[at] = static_cast<char>('0' + dice() % 10);
    else
      text.replace(at, dice() % 6,
                   kind == 2 ? pieces[dice() % pieces.size()] : text.substr(dice() % text.size(), dice() % 20));
  }
  return text;
}

/// Any exception but a Refusal fails the test, and so does a parser that never refuses.
template <class Refusal = InputError>
void torture(const std::string& valid, const std::function<void(const std::string&)>& parse) {
  REQUIRE_NOTHROW(parse(valid));
  std::mt19937 dice(1);
  int refused = 0;
  for (std::size_t trial = 0; trial < 1500; ++trial)
    try {
      parse(trial < 300 ? valid.substr(0, trial * valid.size() / 300) : mutated(valid, dice));
    } catch (const Refusal&) {
      ++refused;
    }
  CHECK(refused > 100);
}

const std::string scenario_text = R"({"version": 1, "mesh": {"size": [1, 1], "cells": [2, 2]}, // a comment
  "materials": {"alpha": 1, "beta": 2e0}, "objective": {"plugin": "energy", "goal": "minimize"},
  "states": [{"load": {"plugin": "deterministic", "mean": "1 + x"}, "boundary": [{"on": ["left", 2], "value": 0},]}],
  "risk": {"plugin": "cvar", "tail": 0.5}, "stop": {"iterations": 1}})";

} // namespace

TEST_CASE("fuzz: meshes") {
  const std::string name =
      GENERATE("2-msh22.msh", "2-msh22-bin.msh", "2-msh41.msh", "3-msh41-bin.msh", "3-mesh.msh", "3-inp.msh");
  torture(read_file(samples / name, 1 << 20), [](const std::string& bytes) { refine(parse_mesh(bytes, "fuzz")); });
}

TEST_CASE("fuzz: FreeFem++ meshes") {
  torture("4 2 2\n0 0 1\n1 0 1\n1 1 1\n0 1 1\n1 2 3 0\n1 4 3 0\n4 1 3\n2 3 4\n",
          [](const std::string& text) { parse_mesh(text, "fuzz"); });
}

TEST_CASE("fuzz: Abaqus assemblies") {
  write_file(samples / "nodes.inp",
             "1, 0, 0, 0\n2, 1., 0, 0\n3, 1, 1, 0\n4, 0, 1, 0\n5, 0, 0, 1\n6, 1, 0, 1\n7, 1, 1, 1\n8, 0, 1, 1\n");
  torture("*Part, name=P\n*Node\n*Include, input=nodes.inp\n*Element, type=DC3D8, elset=a\n1, 1, 2, 3, 4,\n5, 6, 7, "
          "8\n*End Part\n"
          "*Instance, name=I, part=P\n1, 2, 3\n0, 0, 0, 0, 0, 1, 90\n*End Instance\n*Nset, nset=n, instance=I, "
          "generate\n1, 4, 1\n"
          "*Elset, elset=e\nI.a, I.1\n*Surface, name=s\ne, S2\nI.a,\n*Surface, name=t, type=NODE\nn, 1.\n",
          [](const std::string& text) { parse_mesh(text, samples / "fuzz"); });
}

TEST_CASE("fuzz: designs with appended and compressed arrays") {
  const std::string name = GENERATE("raw-zlib", "base64-lzma", "raw-lz4", "raw-none");
  torture(read_file(fs::path(RODEO_SAVED_DESIGNS) / (name + ".vtu"), 1 << 20),
          [](const std::string& bytes) { parse_design(bytes, "fuzz"); });
}

TEST_CASE("fuzz: tables and floorplans") {
  const std::string table =
      GENERATE("Title\ntime;\"a\";b [W];weight\n1;1.250,5;2;1\n\n# note\n2;3;4,5;2\n", "a b\n1.5 2\n3 4e1\n");
  torture(table, [](const std::string& text) {
    tables::parse_table(decode_text(text, "fuzz"), {"fuzz", {{"a", "1"}, {"b"}}});
  });
  torture("# plan\na 0.1 0.2 0 0\nb\t1\t1\t0.1\t0.2\t7\na b 1\n",
          [](const std::string& text) { models::parse_floorplan(text, "fuzz"); });
}

TEST_CASE("fuzz: scenarios, overrides and formulas") {
  const Registry registry;
  torture(scenario_text, [&](const std::string& text) {
    const CheckedScenario read(decode_text(text, "fuzz"), "fuzz", ".", {}, registry);
  });
  torture("states.0.boundary.0.on=[\"top\", 3]",
          [&](const std::string& text) { const CheckedScenario read(scenario_text, "fuzz", ".", {text}, registry); });
  torture<std::invalid_argument>(
      "x < 1 && y > 0 ? max(x, -y^2, 3) : sin(pi * x) / atan2(y, 2)", [](const std::string& text) {
        parse_expression(text, {"x", "y"}).derivative([](Expression& extended, std::size_t) {
          return extended.constant(1);
        });
        enclose(Formula(text, {"x", "y"}, "fuzz"), std::array<CornerValues, 2>{{{0, 2, 0, 0}, {-1, 0, 1, 1}}});
      });
}

TEST_CASE("fuzz: designs, checkpoints and plugin manifests") {
  const Registry registry;
  const Problem problem(Scenario::from_text(scenario_text));
  problem.optimize().save(samples);
  torture(read_file(samples / "design.vtu", 1 << 20), [](const std::string& text) { parse_design(text, "fuzz"); });
  torture(read_file(samples / "checkpoint.bin", 1 << 20), [&](const std::string& bytes) {
    write_file(samples / "scratch", bytes);
    problem.resume(samples / "scratch");
  });
  torture<Error>(read_file(registry.find("expectation", Kind::risk, "fuzz").path, 1 << 20),
                 [](const std::string& bytes) {
                   write_file(samples / "scratch", bytes);
                   read_manifest(samples / "scratch");
                 });
}

// A line "rodeo checkpoint <version>", and a line of JSON. The arrays follow, as little-endian doubles: θ, the
// conductivities, each state's modes, and the anchor's θ and conductivities if there is one. Where each sample takes a
// solve, the fit that they were solved from stands for the modes. A checksum is a CRC-32 in eight bytes.
//
// Version 2 has the arrays in the whole mesh's order, and ends with the checksum of all before it.
// Version 1 is the same, with no "course" in its JSON and no anchor.
// Version 3 is for a mesh that ranks share. The two lines have a checksum, and the JSON lists the "pieces". Each starts
// at the next multiple of 64 kB, with its cells' and nodes' 32-bit numbers, then their arrays, then its own checksum.
#include "io/results/checkpoint.hpp"

#include "base/files.hpp"
#include "io/meshes/raw_mesh.hpp"
#include "io/results/checkpoint_arrays.hpp"
#include "io/scenario/overrides.hpp"
#include "plugins/parameters_node.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <fstream>

namespace rodeo {
namespace {

std::string first_line(int version) { return "rodeo checkpoint " + std::to_string(version); }

/// "path was a and is now b" for the first difference, or nothing. A key that the checkpoint lacks and that
/// has its default was declared after the checkpoint was saved, and is no change.
std::string first_change(const json::value& was, const json::value& now, const std::string& path,
                         const std::set<std::string>& defaulted) {
  if (one_line(was) == one_line(now) || (was.is_null() && defaulted.contains(path)))
    return "";
  std::string change;
  if (was.is_object() && now.is_object())
    for (const json::object* side : {&was.get_object(), &now.get_object()})
      for (const auto& entry : *side) {
        const auto in = [&](const json::value& block) {
          return block.get_object().contains(entry.key()) ? block.at(entry.key()) : json::value();
        };
        change = change.empty() ? first_change(in(was), in(now), key_path(path, entry.key()), defaulted) : change;
      }
  else if (was.is_array() && now.is_array() && was.get_array().size() == now.get_array().size())
    for (std::size_t i = 0; i < was.get_array().size() && change.empty(); ++i)
      change = first_change(was.at(i), now.at(i), key_path(path, std::to_string(i)), defaulted);
  else
    change = path + " was " + one_line(was) + " and is now " + one_line(now);
  return change;
}

template <class Rows, class State, class States> Rows arrays_of(State& state, States& states) {
  Rows arrays;
  const auto add = [&](auto& design) {
    arrays.push_back({true, design.theta.data(), 1});
    arrays.push_back({true, design.conductivity.data(), design.conductivity.width()});
  };
  add(state.design);
  for (auto& modes : states)
    arrays.push_back({false, modes.data(), modes.columns()});
  if (!state.anchor.theta.empty())
    add(state.anchor);
  return arrays;
}

Checkpoints::Stored read_header(const json::value& header) {
  const auto number = [](const json::value& value) { return value.is_null() ? NAN : value.to_number<double>(); };
  Checkpoints::Stored stored;
  RunState& state = stored.state;
  for (const json::value& row : header.at("history").as_array())
    state.history.push_back({state.history.size(), number(row.at(0)), number(row.at(1)), number(row.at(2)),
                             number(row.at(3)), row.at(4).to_number<std::size_t>(),
                             row.at(5).to_number<std::size_t>()});
  for (const json::value& value : header.at("memory").as_array())
    state.memory.push_back(number(value));
  const json::value& first = header.at("first_losses");
  stored.first_losses = {number(first.at(0)),
                         number(first.at(1)),
                         number(first.at(2)),
                         number(first.at(3)),
                         number(first.at(4)),
                         number(first.at(5)),
                         {},
                         {}};
  std::ranges::transform(first.at(6).as_array(), std::back_inserter(stored.first_losses.bins), number);
  state.first_scale = number(header.at("first_scale"));
  if (const json::value* course = header.as_object().if_contains("course")) {
    state.stalled = header.at("stalled").as_bool(); // Where version 1 stalled, there may be a way on now.
    state.resolution = static_cast<Resolution>(course->at("resolution").to_number<int>());
    state.is_like_energy = course->at("is_like_energy").as_bool();
    state.was_guided = course->at("was_guided").as_bool();
    state.judged_objective = number(course->at("judged_objective"));
    state.reach = number(course->at("reach"));
    state.anchor.theta.resize(course->at("has_anchor").as_bool() ? 1 : 0);
    state.judged_at = course->at("judged_at").to_number<std::size_t>();
  }
  if (const json::value* search = header.as_object().if_contains("search")) {
    state.smoothing = number(search->at("smoothing"));
    for (const json::value& stage : search->at("stages").as_array())
      state.stages.push_back({number(stage.at(0)), number(stage.at(1))});
    state.stage_start = search->at("stage_start").to_number<std::size_t>();
    state.is_rough = search->at("is_rough").as_bool();
    state.starts_afresh = search->at("starts_afresh").as_bool();
  }
  return stored;
}

/// What must not change between a run and its continuation, as JSON: the scenario without the keys that leave the
/// iterates alone, and with a checksum in place of each file's name.
std::string identity_of(const CheckedScenario& scenario) {
  json::value identity = json_of(scenario.root());
  for (const auto& [key, path] : scenario.files()) {
    const std::string* given = attachment(path);
    std::uint64_t checksum = given != nullptr ? 0 : checksum_of(path, UINT64_MAX);
    if (given != nullptr)
      add_to_checksum(checksum, *given);
    for (const std::string& included : key == "mesh.file" ? files_included_by(path) : std::vector<std::string>())
      add_to_checksum(checksum, std::to_string(checksum_of(included, UINT64_MAX)));
    set_at(identity, key, json::string(fmt::format("a file with the checksum {:08x}", checksum)), key);
  }
  identity.at("mesh").as_object().erase("slits");
  identity.at("materials").as_object().erase("names");
  for (const char* key : {"$schema", "version", "description", "stop", "solver", "manufacture", "certify", "units"})
    identity.get_object().erase(key);
  return one_line(identity);
}

} // namespace

Checkpoints::Checkpoints(const CheckedScenario& scenario, const DiscreteProblem& problem)
    : scenario_(scenario), problem_(problem), identity_(identity_of(scenario)) {}

void Checkpoints::save(const std::filesystem::path& path, const RunState& state, const LossProfile& first_losses,
                       bool durable) const {
  json::array history;
  for (const Iteration& row : state.history)
    history.push_back(json::array{row.objective, row.risk, row.alpha_fraction, row.optimality, row.trials, row.solves});
  const LossProfile& first = first_losses;
  const json::array profile{first.tail,
                            first.mean,
                            first.var,
                            first.cvar,
                            first.low,
                            first.high,
                            json::array(first.bins.begin(), first.bins.end())};
  const json::object course{{"resolution", static_cast<int>(state.resolution)},
                            {"is_like_energy", state.is_like_energy},
                            {"was_guided", state.was_guided},
                            {"judged_objective", state.judged_objective},
                            {"judged_at", state.judged_at},
                            {"reach", state.reach},
                            {"has_anchor", !state.anchor.theta.empty()}};
  json::array stages;
  for (const Stage& stage : state.stages)
    stages.push_back(json::array{stage.alpha_fraction, stage.risk});
  const json::object search{{"smoothing", state.smoothing},
                            {"stages", stages},
                            {"stage_start", state.stage_start},
                            {"is_rough", state.is_rough},
                            {"starts_afresh", state.starts_afresh}};
  json::object header{{"problem", parse_json(identity_, "checkpoint")},
                      {"history", history},
                      {"memory", json::array(state.memory.begin(), state.memory.end())},
                      {"first_losses", profile},
                      {"first_scale", state.first_scale},
                      {"stalled", state.stalled},
                      {"course", course},
                      {"search", search}};
  const Evaluation& evaluation = state.evaluation;
  const auto arrays = arrays_of<RowsToSave>(state, evaluation.guesses.empty() ? evaluation.states : evaluation.guesses);
  const auto file = [&](int version) {
    return CheckpointFile{path, first_line(version) + "\n" + one_line(header) + "\n", durable};
  };
  const Mesh& mesh = problem_.mesh;
  if (mesh.ranks->count() > 1) {
    json::array& pieces = header["pieces"].emplace_array();
    for (const auto& [cells, nodes] : piece_sizes(mesh))
      pieces.push_back(json::array{cells, nodes});
    if (save_in_pieces(file(3), mesh, arrays))
      return;
    header.erase("pieces");
  }
  save_whole(file(2), mesh, arrays, problem_.is_first_rank());
}

Checkpoints::Stored Checkpoints::load(const std::filesystem::path& path) const {
  const auto refuse = [&](const std::string& cause) {
    return InputError(path.string() + ": cannot resume, because " + cause +
                      ". Without --resume the run starts afresh, and keeps these results aside.");
  };
  std::ifstream file(path, std::ios::binary);
  if (!file)
    throw InputError(path.string() + ": cannot resume, because the file cannot be read.");
  std::string version;
  std::string text;
  std::getline(std::getline(file, version), text);
  const bool is_in_pieces = version == first_line(3);
  if (version != first_line(1) && version != first_line(2) && !is_in_pieces)
    throw refuse("the file is no checkpoint, or is from a newer Rodeo");
  const CheckpointFile described{path, version + "\n" + text + "\n", false};
  const std::uint64_t end = is_in_pieces ? described.opening.size() : std::filesystem::file_size(path) - 8;
  if (!is_intact(path, end))
    throw refuse("the file is damaged or cut off");
  const json::value header = parse_json(text, path.string());
  if (const std::string change =
          first_change(header.at("problem"), parse_json(identity_, "scenario"), "", scenario_.defaulted());
      !change.empty())
    throw refuse("the problem has changed: " + change);

  Stored stored = read_header(header);
  RunState& state = stored.state;
  const Mesh& mesh = problem_.mesh;
  state.design = Design(mesh.dimension, mesh.cell_count());
  if (!state.anchor.theta.empty())
    state.anchor = state.design;
  for (std::size_t s = 0; s < problem_.equations.size(); ++s)
    state.evaluation.states.emplace_back(mesh.nodes.size(), problem_.columns_of(s));
  const auto arrays = arrays_of<RowsToLoad>(state, state.evaluation.states);
  if (is_in_pieces) {
    PieceSizes sizes;
    for (const json::value& piece : header.at("pieces").as_array())
      sizes.push_back({piece.at(0).to_number<std::size_t>(), piece.at(1).to_number<std::size_t>()});
    const bool is_loaded = load_from_pieces(described, sizes, mesh, arrays);
    if (mesh.ranks->max_of(is_loaded ? 0 : 1) > 0)
      throw refuse("the file is damaged or cut off");
  } else {
    load_whole(file, mesh, arrays);
  }
  if (file.tellg() != static_cast<std::streamoff>(end) || state.history.empty())
    throw refuse("its arrays do not fit this problem");
  return stored;
}

} // namespace rodeo

// A line "rodeo checkpoint <version>", and a line of JSON. The arrays follow, as little-endian doubles: θ, the
// conductivities, each state's modes, the penalty's weights if there are any, and the updater's arrays. Where each
// sample takes a solve, the fit that they were solved from stands for the modes. A checksum is a CRC-32 in eight bytes.
//
// Version 4 has the arrays in the whole mesh's order, and ends with the checksum of all before it.
// Version 5 is for a mesh that ranks share. The two lines have a checksum, and the JSON lists the "pieces". Each starts
// at the next multiple of 64 kB, with the 32-bit numbers of its cells, nodes and tiles, then their arrays, then its own
// checksum.
// Versions 2 and 3 are these two without tiles, penalty and updater's arrays. If their "course" has an anchor, a second
// design follows the modes. Version 1 is like 2, without a course.
#include "io/results/checkpoint.hpp"

#include "base/files.hpp"
#include "io/meshes/raw_mesh.hpp"
#include "io/results/checkpoint_header.hpp"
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

template <class Rows, class State, class States>
Rows arrays_of(State& state, States& states, const std::vector<ArrayShape>& shapes) {
  using Row = typename Rows::value_type;
  Rows arrays{{Row::cells, state.design.theta.data(), 1},
              {Row::cells, state.design.conductivity.data(), state.design.conductivity.width()}};
  for (auto& modes : states)
    arrays.push_back({Row::nodes, modes.data(), modes.columns()});
  if (!state.penalty.empty())
    arrays.push_back({Row::nodes, state.penalty.data(), 1});
  for (std::size_t k = 0; k < shapes.size(); ++k)
    arrays.push_back({shapes[k].is_by_tile ? Row::tiles : Row::cells, state.memory.arrays[k].data(), shapes[k].width});
  return arrays;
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

Layouts Checkpoints::layouts(bool with_tiles) const {
  static const Tiling::Numbering none;
  if (with_tiles && !tiles_)
    tiles_ = Tiling(problem_.space).numbering();
  const auto& [numbers, whole] = with_tiles ? *tiles_ : none;
  const Mesh& mesh = problem_.mesh;
  return {RowLayout::of_cells(mesh), RowLayout::of_nodes(mesh), {*mesh.ranks, numbers, whole}};
}

void Checkpoints::save(const std::filesystem::path& path, const RunState& state, const LossProfile& first_losses,
                       bool durable) const {
  const Mesh& mesh = problem_.mesh;
  std::vector<ArrayShape> shapes;
  shapes.reserve(state.memory.arrays.size());
  for (const Block& array : state.memory.arrays)
    shapes.push_back({mesh.ranks->max_of(array.rows() != mesh.cell_count() ? 1 : 0) > 0, array.columns()});
  json::object header = checkpoint_header(state, first_losses, shapes);
  header["problem"] = parse_json(identity_, "checkpoint");
  const Evaluation& evaluation = state.evaluation;
  const auto arrays =
      arrays_of<RowsToSave>(state, evaluation.guesses.empty() ? evaluation.states : evaluation.guesses, shapes);
  const Layouts rows = layouts(std::ranges::any_of(shapes, &ArrayShape::is_by_tile));
  const auto file = [&](int version) {
    return CheckpointFile{path, first_line(version) + "\n" + one_line(header) + "\n", durable};
  };
  if (mesh.ranks->count() > 1) {
    json::array& pieces = header["pieces"].emplace_array();
    for (const auto& [cells, nodes, tiles] : piece_sizes(rows))
      pieces.push_back(json::array{cells, nodes, tiles});
    if (save_in_pieces(file(5), rows, arrays))
      return;
    header.erase("pieces");
  }
  save_whole(file(4), rows, arrays, problem_.is_first_rank());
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
  const bool is_in_pieces = version == first_line(3) || version == first_line(5);
  if (version != first_line(1) && version != first_line(2) && version != first_line(4) && !is_in_pieces)
    throw refuse("the file is no checkpoint, or is from a newer Rodeo");
  const CheckpointFile described{path, version + "\n" + text + "\n", false};
  const std::uint64_t end = is_in_pieces ? described.opening.size() : std::filesystem::file_size(path) - 8;
  if (!is_intact(path, end))
    throw refuse("the file is damaged or cut off");
  json::value header = parse_json(text, path.string());
  if (!header.as_object().contains("merit") && scenario_.defaulted().contains("updater") &&
      header.at("problem").at("updater").at("plugin") == "optimality_criteria") // the default of those versions
    header.at("problem").as_object().erase("updater");
  if (const std::string change =
          first_change(header.at("problem"), parse_json(identity_, "scenario"), "", scenario_.defaulted());
      !change.empty())
    throw refuse("the problem has changed: " + change);

  auto [state, first_losses, shapes, has_penalty, has_anchor] = read_checkpoint_header(header);
  const Mesh& mesh = problem_.mesh;
  state.design = Design(mesh.dimension, mesh.cell_count());
  for (std::size_t s = 0; s < problem_.equations.size(); ++s)
    state.evaluation.states.emplace_back(mesh.nodes.size(), problem_.columns_of(s));
  state.penalty = Block(has_penalty ? mesh.nodes.size() : 0, 1);
  const Layouts rows = layouts(std::ranges::any_of(shapes, &ArrayShape::is_by_tile));
  for (const auto& [is_by_tile, width] : shapes)
    state.memory.arrays.emplace_back(is_by_tile ? rows[2].numbers.size() : mesh.cell_count(), width);
  auto arrays = arrays_of<RowsToLoad>(state, state.evaluation.states, shapes);
  Design anchor(mesh.dimension, has_anchor ? mesh.cell_count() : 0); // It is only read past.
  if (has_anchor)
    arrays.insert(arrays.end(), {{StoredRows<double>::cells, anchor.theta.data(), 1},
                                 {StoredRows<double>::cells, anchor.conductivity.data(), anchor.conductivity.width()}});
  if (is_in_pieces) {
    PieceSizes sizes;
    for (const json::value& piece : header.at("pieces").as_array())
      sizes.push_back({piece.at(0).to_number<std::size_t>(), piece.at(1).to_number<std::size_t>(),
                       piece.as_array().size() > 2 ? piece.at(2).to_number<std::size_t>() : 0});
    const bool is_loaded = load_from_pieces(described, sizes, rows, arrays);
    if (mesh.ranks->max_of(is_loaded ? 0 : 1) > 0)
      throw refuse("the file is damaged or cut off");
  } else {
    load_whole(file, rows, arrays);
  }
  if (file.tellg() != static_cast<std::streamoff>(end) || state.history.empty())
    throw refuse("its arrays do not fit this problem");
  return {std::move(state), std::move(first_losses)};
}

} // namespace rodeo

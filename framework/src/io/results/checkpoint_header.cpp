#include "io/results/checkpoint_header.hpp"

#include <algorithm>
#include <cmath>

namespace rodeo {
namespace {

double stored_number(const json::value& value) { return value.is_null() ? NAN : value.to_number<double>(); }

json::object merit_of(const RunState& state) {
  const Smoothing& smoothing = state.evaluation.smoothing;
  return {{"smoothing", smoothing.share},
          {"peak_width", smoothing.peak_width},
          {"outcome_width", smoothing.outcome_width},
          {"peak_offset", smoothing.peak_offset},
          {"is_mean", smoothing.is_mean},
          {"mesh_error", state.mesh_error.value_or(NAN)},
          {"wants_conduction", state.wants_conduction},
          {"is_like_energy", state.is_like_energy},
          {"may_use_tiles", state.may_use_tiles},
          {"is_on_tiles", state.is_on_tiles},
          {"scale", state.scale},
          {"curvature", state.curvature},
          {"has_penalty", !state.penalty.empty()}};
}

void read_merit(const json::value& merit, CheckpointHeader& stored) {
  const auto number = [&](const char* key) { return stored_number(merit.at(key)); };
  RunState& state = stored.state;
  state.evaluation.smoothing = {number("smoothing"), number("peak_width"), number("outcome_width"),
                                number("peak_offset"), merit.at("is_mean").as_bool()};
  if (const double error = number("mesh_error"); !std::isnan(error))
    state.mesh_error = error;
  state.wants_conduction = merit.at("wants_conduction").as_bool();
  state.is_like_energy = merit.at("is_like_energy").as_bool();
  state.may_use_tiles = merit.at("may_use_tiles").as_bool();
  state.is_on_tiles = merit.at("is_on_tiles").as_bool();
  state.scale = number("scale");
  state.curvature = number("curvature");
  stored.has_penalty = merit.at("has_penalty").as_bool();
}

/// Versions 1 to 3 have no merit function, and do not say who made a step. The run finds one at their last design.
void read_course(const json::object& header, CheckpointHeader& stored) {
  RunState& state = stored.state;
  state.steps.assign(state.history.size(), "unknown");
  if (state.history.empty())
    return;
  state.steps[0] = "start";
  state.history.back().optimality = NAN;
  const json::value* course = header.if_contains("course");
  // A run that went cell by cell although it wanted conduction goes on so, as all of version 1 did.
  const int resolution = course != nullptr ? course->at("resolution").to_number<int>() : -1; // cells, tiles, or that
  state.wants_conduction = resolution > 0;
  state.may_use_tiles = resolution == 0 || resolution == 1;
  if (course != nullptr) {
    state.is_like_energy = course->at("is_like_energy").as_bool();
    stored.has_anchor = course->at("has_anchor").as_bool();
  }
}

} // namespace

json::object checkpoint_header(const RunState& state, const LossProfile& first_losses,
                               const std::vector<ArrayShape>& shapes) {
  json::array history;
  for (const Iteration& row : state.history)
    history.push_back(json::array{row.objective, row.risk, row.alpha_fraction, row.optimality, row.trials, row.solves,
                                  state.steps[row.number]});
  const LossProfile& first = first_losses;
  json::array stages;
  for (const Stage& stage : state.stages)
    stages.push_back(json::array{stage.alpha_fraction, stage.risk});
  json::array arrays;
  for (const auto& [is_by_tile, width] : shapes)
    arrays.push_back(json::object{{"is_by_tile", is_by_tile}, {"width", width}});
  return {{"history", history},
          {"memory", json::array(state.memory.numbers.begin(), state.memory.numbers.end())},
          {"arrays", arrays},
          {"first_losses", json::array{first.tail, first.mean, first.var, first.cvar, first.low, first.high,
                                       json::array(first.bins.begin(), first.bins.end())}},
          {"merit", merit_of(state)},
          {"search", json::object{{"stages", stages},
                                  {"stage_start", state.stage_start},
                                  {"is_rough", state.is_rough},
                                  {"starts_afresh", state.starts_afresh}}}};
}

CheckpointHeader read_checkpoint_header(const json::value& header) {
  const auto number = stored_number;
  CheckpointHeader stored;
  RunState& state = stored.state;
  for (const json::value& row : header.at("history").as_array())
    state.history.push_back({state.history.size(), number(row.at(0)), number(row.at(1)), number(row.at(2)),
                             number(row.at(3)), row.at(4).to_number<std::size_t>(),
                             row.at(5).to_number<std::size_t>()});
  std::ranges::transform(header.at("memory").as_array(), std::back_inserter(state.memory.numbers), number);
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
  if (const json::value* search = header.as_object().if_contains("search")) {
    for (const json::value& stage : search->at("stages").as_array())
      state.stages.push_back({number(stage.at(0)), number(stage.at(1))});
    state.stage_start = search->at("stage_start").to_number<std::size_t>();
    state.is_rough = search->at("is_rough").as_bool();
    state.starts_afresh = search->at("starts_afresh").as_bool();
  }
  if (!header.as_object().contains("merit")) {
    read_course(header.as_object(), stored);
    return stored;
  }
  read_merit(header.at("merit"), stored);
  for (const json::value& row : header.at("history").as_array())
    state.steps.emplace_back(row.at(6).as_string());
  for (const json::value& shape : header.at("arrays").as_array())
    stored.shapes.push_back({shape.at("is_by_tile").as_bool(), shape.at("width").to_number<std::size_t>()});
  return stored;
}

} // namespace rodeo

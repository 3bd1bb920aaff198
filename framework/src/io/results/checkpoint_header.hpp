#pragma once

#include "analysis/loss_profile.hpp"
#include "optimize/run_state.hpp"
#include "plugins/json.hpp"

// The line of JSON in a checkpoint: all of a RunState that is not an array on the mesh.

namespace rodeo {

/// Of one of the updater's arrays.
struct ArrayShape {
  bool is_by_tile = false;
  std::size_t width = 0;
};

json::object checkpoint_header(const RunState& state, const LossProfile& first_losses,
                               const std::vector<ArrayShape>& shapes);

struct CheckpointHeader {
  RunState state;
  LossProfile first_losses;
  std::vector<ArrayShape> shapes;
  bool has_penalty = false;
  bool has_anchor = false;
};
/// Of any version.
CheckpointHeader read_checkpoint_header(const json::value& header);

} // namespace rodeo

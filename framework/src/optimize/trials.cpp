#include "optimize/trials.hpp"

#include "base/context.hpp"
#include "mesh/geometry.hpp"
#include "optimize/initial_design.hpp"

#include <algorithm>

namespace rodeo {
namespace {

/// If shorter and shorter steps cannot be solved either, the run cannot go on.
constexpr std::size_t most_failures = 4;

bool are_equal(const Design& a, const Design& b) {
  return a.theta == b.theta &&
         std::ranges::equal(Span<const double>(a.conductivity), Span<const double>(b.conductivity));
}

} // namespace

void Trials::ask_updater() {
  DesignSpace space = problem_.space;
  if (state_.is_on_tiles) {
    space.tiles = merit_.tiling().tiles_of_cells();
    space.tile_count = merit_.tiling().tile_count();
  }
  const auto sensitivity_at = [this](const Design& design) {
    const std::shared_ptr<Trial> trial = solved(design);
    if (!trial->sensitivity)
      trial->sensitivity = merit_.differentiate(design_of(*trial), trial->evaluation);
    return merit_.completed(state_, design_of(*trial), *trial->sensitivity);
  };
  const auto move_to = [this](const Design& design) {
    next_ = solved(design);
    is_chosen_ = true;
  };
  UpdaterMemory memory = state_.memory;
  problem_.updater.call(&DesignUpdater::update,
                        UpdateRequest{space, state_.design, here_.value, here_.sensitivity, here_.optimum.design,
                                      here_.optimum.expected_decrease,
                                      [this](const Design& design) { return value_of(design); }, memory.numbers,
                                      state_.is_like_energy, state_.evaluation.smoothing.share, sensitivity_at, move_to,
                                      &memory.arrays});
  require_storable(memory.arrays);
  memory_ = std::move(memory);
  maker_ = problem_.updater.name();
}

void Trials::try_start(const std::string& name, const Design& design, bool is_compulsory) {
  const std::shared_ptr<Trial> trial = solved(design);
  if (is_compulsory)
    next_ = trial;
  if (next_ == trial)
    maker_ = name;
}

std::optional<std::string> Trials::move() {
  if (!next_)
    return std::nullopt;
  state_.memory = std::move(memory_);
  state_.design = std::move(next_->design ? *next_->design : here_.optimum.design);
  state_.evaluation = std::move(next_->evaluation);
  state_.sensitivity = std::move(next_->sensitivity);
  return maker_;
}

std::shared_ptr<Trials::Trial> Trials::solved(const Design& design) {
  const auto has_design = [&](const std::shared_ptr<Trial>& known) {
    return known && problem_.mesh.ranks->max_of(are_equal(design_of(*known), design) ? 0 : 1) == 0;
  };
  if (has_design(last_))
    return last_;
  if (has_design(next_))
    return next_;
  auto trial = std::make_shared<Trial>();
  if (&design != &here_.optimum.design) { // The kernel's own needs no check.
    require_admissible(design);
    trial->design = state_.is_on_tiles && !merit_.tiling().contains(design) ? merit_.tiling().averaged(design) : design;
  }
  if (std::exchange(last_, nullptr) && is_stopping())
    throw Interruption();
  trial->evaluation =
      evaluator_.evaluate(design_of(*trial), state_.evaluation.states,
                          evaluator_.tolerance_for_risk(state_.history.back().optimality), state_.evaluation.smoothing);
  trial->value = merit_.value(state_, design_of(*trial), trial->evaluation);
  if (!is_chosen_ && trial->value < (next_ ? next_->value : here_.value))
    next_ = trial;
  return last_ = trial;
}

double Trials::value_of(const Design& design) {
  try {
    return solved(design)->value;
  } catch (const SolverFailure& failure) {
    if (++failures_ == most_failures)
      throw;
    warn(std::string("a trial design was passed over, because ") + failure.what());
    return here_.value + 10 * here_.optimum.scale;
  }
}

void Trials::require_admissible(const Design& trial) const {
  const DesignSpace& space = problem_.space;
  const Design& current = state_.design;
  if (trial.theta.size() != current.theta.size() || trial.conductivity.size() != current.conductivity.size())
    problem_.updater.fail("tried a design of the wrong size.");
  parallel_for(trial.theta.size(), 4096, [&](std::size_t begin, std::size_t end) {
    for (std::size_t c = begin; c < end; ++c) {
      const auto where = [&] { return " in the cell at " + show(centre(space.mesh, c), space.mesh.dimension) + "."; };
      if (!space.composites.contains(trial.theta[c], trial.conductivity.get(c), admissible_slack))
        problem_.updater.fail("tried a design with NaN, or outside K(θ), with θ = " + show(trial.theta[c]) + where());
      if (space.is_held(c) && trial.theta[c] != current.theta[c])
        problem_.updater.fail("changed the held material" + where());
    }
  });
  if (!meets_volume(space, trial.theta))
    problem_.updater.fail("tried a design off the volume, with an α fraction of " + show(space.mean(trial.theta)) +
                          ".");
}

void Trials::require_storable(const std::vector<Block>& arrays) const {
  const std::size_t cells = problem_.mesh.cell_count();
  const std::size_t tiles = state_.is_on_tiles ? merit_.tiling().tile_count() : cells;
  for (const Block& array : arrays)
    if (array.rows() != cells && array.rows() != tiles)
      problem_.updater.fail("kept an array with " + std::to_string(array.rows()) +
                            " rows. It needs one for each of the " + std::to_string(cells) +
                            " cells, or for each tile.");
}

} // namespace rodeo

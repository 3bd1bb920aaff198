#include "analysis/parts/workshop.hpp"

#include "analysis/parts/layout_search.hpp"
#include "analysis/parts/meshes.hpp"
#include "analysis/parts/pieces.hpp"
#include "analysis/parts/surfaces.hpp"
#include "base/context.hpp"
#include "mesh/locator.hpp"
#include "optimize/initial_design.hpp"

#include <fmt/format.h>

namespace rodeo {
namespace {

constexpr double share_tolerance = 1e-3;

/// The search asks for this much more than the feature size, since a mesh cuts a curve a little short.
double first_margin(const Room& room) { return room.lattice.axes.size() == 3 ? 1.07 : 1.005; }

/// The designs that can be judged in a few seconds.
double affordable_designs(const DiscreteProblem& problem) {
  constexpr double nodes_in_all = 3e6;
  double panels = 0;
  for (std::size_t s = 0; s < problem.equations.size(); ++s)
    panels += std::ceil(static_cast<double>(problem.outcomes ? problem.samples.z.rows() : problem.columns_of(s)) / 8);
  const double cost = static_cast<double>(problem.mesh.nodes.size()) * panels * (problem.mesh.dimension == 2 ? 1 : 6);
  return nodes_in_all / cost;
}

/// The mean θ of the whole body, with this share of β in the free cells.
double mean_theta(const DiscreteProblem& problem, double beta_share) {
  return problem.space.mean(uniform_theta(problem, 1 - beta_share));
}

} // namespace

Workshop::Workshop(const DiscreteProblem& problem, const Design& composite, bool wants_conduction,
                   const PartRequest& request)
    : problem_(problem), composite_(composite), request_(request),
      coarse_(request.remesh(mesh_for_shapes(problem, request))),
      room_(*coarse_, request.feature_size, wants_conduction), stripes_(room_, problem, composite),
      search_(*coarse_, room_),
      steps_(static_cast<int>(std::clamp(affordable_designs(*coarse_), problem.outcomes ? 12.0 : 20.0, 90.0))) {
  tell(fmt::format("Making the part, on {} cells", coarse_->mesh.cell_count()));
}

Shape Workshop::from_voxels(std::optional<double> beta_share) const {
  // Squares side by side need a little room to be rounded. Where they are few, each counts for more than that.
  constexpr std::size_t many = 25;
  PartRequest roomy = request_;
  roomy.feature_size *= std::ranges::max(voxels_for(problem_, request_).counts) >= many ? 1.04 : 1;
  const VoxelGrid grid = voxels_for(problem_, roomy);
  const std::unique_ptr<DiscreteProblem> own = request_.remesh(mesh_for_voxels(problem_, roomy));
  own->space.alpha_fraction = beta_share ? std::optional(mean_theta(*own, *beta_share)) : std::nullopt;
  const Locator locator(problem_.mesh);
  std::vector<double> theta(own->mesh.cell_count());
  for (std::size_t c = 0; c < theta.size(); ++c)
    theta[c] = composite_.theta[locator.find(centre(own->mesh, c)).cell];
  const VoxelGrid::Layout layout = search_layout(*own, grid, theta);

  const Lattice& lattice = room_.lattice;
  Lattice::Field field(lattice.size());
  constexpr int probes = 5;
  for (const std::size_t node : room_.free)
    for (int k = 0; k < probes; ++k)
      field[node] += grid.is_beta(layout, sum(lattice.place(node),
                                              scaled(lattice.in_plane(lattice.spacing), (k + 0.5) / probes - 0.5)))
                         ? 1.0F
                         : -1.0F;
  for (const auto& [node, source] : room_.outside)
    field[node] = field[source];
  lattice.blur(field, lattice.axes.size() == 3 ? 1 : 3);
  return {room_, std::move(field)};
}

std::vector<Shape> Workshop::all_straight_fins(double least, double beta_share) const {
  std::vector<Shape> shapes;
  for (const bool has_one_more : {false, true}) {
    if (has_one_more && !is_cheap())
      break;
    for (const std::size_t axis : room_.lattice.axes)
      shapes.emplace_back(room_, straight_fins(room_, axis, least, beta_share, has_one_more));
    if (is_cheap() && room_.lattice.axes.size() > 1)
      shapes.emplace_back(room_, stripes_.mitred(least, beta_share, has_one_more));
  }
  return shapes;
}

std::vector<Candidate> Workshop::starts(const Demands& demands) {
  const double share = demands.beta_share.value_or(1 - mean_of_free_cells(problem_.space, composite_));
  std::vector<Candidate> kinds;
  const auto offer = [&](const std::string& start, Shape shape) {
    Candidate candidate = search_.admit(start, std::move(shape), demands);
    if (kinds.empty() || kinds.back().start != start)
      kinds.push_back(std::move(candidate));
    else if (candidate.beats(kinds.back()))
      kinds.back() = std::move(candidate);
  };
  const auto report = [&] {
    tell(fmt::format("  from {}: objective about {:.5g}", kinds.back().start, kinds.back().score));
  };
  const auto styles = static_cast<int>(std::clamp(affordable_designs(*coarse_) / 5, 1.0, 24.0));
  for (int number = 0; number < styles; ++number)
    offer("layers", {room_, stripes_.along_layers(Stripes::style(number), share)});
  report();
  for (Shape& fins : all_straight_fins(1.02 * demands.width, share))
    offer("straight_fins", std::move(fins));
  report();
  Shape squares = from_voxels(demands.beta_share);
  fair(squares, demands);
  offer("squares", std::move(squares));
  report();
  return kinds;
}

void Workshop::search(const Demands& demands) {
  std::vector<Candidate> kinds = starts(demands);
  const auto rank = [&] { std::ranges::stable_sort(kinds, &Candidate::beats); };
  rank();
  // The best start need not lead to the best part.
  const int trial_steps = is_cheap() ? steps_ / 6 : 0;
  for (Candidate& candidate : Span<Candidate>(kinds.data(), std::min<std::size_t>(2, kinds.size())))
    search_.improve(candidate, demands, trial_steps);
  rank();
  constexpr int stages = 3;
  for (int stage = 1; stage <= stages; ++stage) {
    search_.improve(kinds[0], demands, (steps_ - 2 * trial_steps) / stages);
    tell(
        fmt::format("  improving {}, {} of {}: objective about {:.5g}", kinds[0].start, stage, stages, kinds[0].score));
  }
  scores_.clear();
  for (const Candidate& candidate : kinds)
    scores_.emplace_back(candidate.start, candidate.score);
  best_ = std::move(kinds[0]);
}

Workshop::Measured Workshop::measure(const Shape& shape, double least_share) const {
  if (is_stopping())
    throw Interruption();
  CutMesh cut = cut_along(shape, *coarse_, longest_edge(problem_, request_), least_share);
  const std::array widths{least_width(cut, shape, 1), least_width(cut, shape, 0)};
  return {std::move(cut), widths,
          std::min(widths[0].value_or(HUGE_VAL), widths[1].value_or(HUGE_VAL)) / request_.feature_size};
}

/// What the mesh cuts off the best shape, that must have more.
Workshop::Measured Workshop::finish(Demands demands) const {
  constexpr int most_cuts = 6;
  constexpr int rounds = 30;
  constexpr double least_share = 0.03;
  const std::optional<double> wanted_share = demands.beta_share;
  demands.leeway = room_.lattice.axes.size() == 3 ? 0.01 : 0;
  Shape shape = best_->shape;
  std::optional<Measured> best;
  double least_fault = HUGE_VAL;
  for (int cuts = 0; cuts < most_cuts; ++cuts) {
    const Fitness fitness = mend(shape, demands, rounds);
    Measured measured = measure(shape, least_share);
    const double surplus = measured.cut.beta_share - wanted_share.value_or(measured.cut.beta_share);
    if (measured.least >= 1 && std::abs(surplus) < share_tolerance)
      return measured;
    demands.width *= measured.least < 1 ? std::min(1.015 / measured.least, 1.08) : 1;
    if (wanted_share)
      demands.beta_share = *demands.beta_share + fitness.share_error - surplus;
    if (const double fault = Fitness{std::min(measured.least, 1.0), surplus}.fault(); fault < least_fault) {
      least_fault = fault;
      best = std::move(measured);
    }
  }
  return std::move(*best);
}

Part Workshop::solve(Measured measured, const std::string& start) const {
  CutMesh& cut = measured.cut;
  Part part;
  part.widths = measured.widths;
  tell(fmt::format("  solving the part on {} cells", cut.mesh.cell_count()));
  part.problem = request_.remesh(std::move(cut.mesh));
  const DiscreteProblem& problem = *part.problem;
  part.design = problem.initial_design();
  for (const Id c : free_cells(problem.space))
    part.design.conductivity.set(c, problem.space.composites.isotropic(part.design.theta[c] = cut.theta[c]));
  close_necks(problem, part.design);
  Evaluator evaluator(problem);
  evaluator.allow_stopping(true);
  part.evaluation = evaluator.evaluate(part.design, {}, evaluator.tolerance_for_risk());
  part.alpha_fraction = problem.alpha_fraction(part.design);
  part.pieces = count_pieces(problem.mesh, corners_of(problem.mesh, [&](Id c) {
                               return part.design.theta[c] == 0 && !problem.third.contain(c);
                             }));
  part.start = start;
  part.starts = scores_;
  return part;
}

/// Flat fins need no margin on their width. Where the layers are straight anyway, one fin more can make them the best.
void Workshop::try_plain_fins(const Demands& demands, Part& part) {
  constexpr double in_reach = 0.1; // of the best score; the search's mesh can be that far off
  constexpr double rounding = 1e-4;
  if (!demands.beta_share)
    return;
  const double share = *demands.beta_share;
  for (Shape& shape : all_straight_fins((1 + 2 * rounding) * request_.feature_size, share)) {
    if (std::abs(shape.beta_share() - share) > 2 * share_tolerance)
      continue;
    Candidate fins{"straight_fins", std::move(shape)};
    search_.judge(fins, demands);
    if (fins.score > best_->score + in_reach * std::abs(best_->score))
      continue;
    if (Measured measured = measure(fins.shape, rounding);
        measured.least >= 1 && std::abs(measured.cut.beta_share - share) < share_tolerance)
      if (Part plain = solve(std::move(measured), fins.start); plain.evaluation.objective < part.evaluation.objective)
        part = std::move(plain);
  }
}

Part Workshop::make(std::optional<double> beta_share) {
  constexpr double near = 0.2; // of the rarer material's share
  // A formula holds other cells on another mesh, and the body's volume must be met all the same.
  const double wanted = mean_theta(problem_, beta_share.value_or(0));
  const double room = mean_theta(*coarse_, 0) - mean_theta(*coarse_, 1);
  if (beta_share)
    beta_share = std::clamp((mean_theta(*coarse_, 0) - wanted) / room, 0.0, 1.0);
  Demands demands{first_margin(room_) * request_.feature_size, beta_share,
                  room_.lattice.axes.size() == 3 ? 0.05 : 0.02};
  const double last = best_ ? best_->shape.beta_share() : HUGE_VAL;
  if (beta_share && std::abs(*beta_share - last) < near * std::min(last, 1 - last)) {
    best_ = search_.admit(best_->start, best_->shape, demands);
    search_.improve(*best_, demands, steps_ / 6);
  } else {
    search(demands);
  }
  Part part = solve(finish(demands), best_->start);
  if (const double lack = (part.problem->space.mean(part.design.theta) - wanted) / room;
      beta_share && !problem_.space.held.empty() && std::abs(lack) > 1.5 * share_tolerance) {
    demands.beta_share = std::clamp(*beta_share + lack, 0.0, 1.0);
    part = Part(); // Its memory is needed.
    part = solve(finish(demands), best_->start);
  }
  try_plain_fins(demands, part);
  return part;
}

} // namespace rodeo

#include "analysis/parts/shape_search.hpp"

#include "base/context.hpp"

namespace rodeo {
namespace {

constexpr int rounds_for_start = 42;
/// Places this near the top share a peak's derivative, so that a step does not merely move the peak.
constexpr double peak_smoothing = 0.03;

Tensor square_of(const Point& n) {
  return {n[0] * n[0], n[1] * n[1], n[0] * n[1], n[2] * n[2], n[0] * n[2], n[1] * n[2]};
}

Tensor layers(double along, double across, const Point& normal, std::size_t dimension) {
  return combine(along, {1, 1, 0, dimension == 3 ? 1.0 : 0.0, 0, 0}, across - along, square_of(normal));
}

} // namespace

bool Candidate::beats(const Candidate& other) const {
  const double least_width = shape.room().lattice.axes.size() == 3 ? 0.85 : 0.93;
  const bool is_fit = fitness.is_nearly_fit(least_width);
  if (is_fit != other.fitness.is_nearly_fit(least_width))
    return is_fit;
  return is_fit ? score < other.score : fitness.fault() < other.fitness.fault();
}

ShapeSearch::ShapeSearch(const DiscreteProblem& problem, const Room& room)
    : problem_(problem), room_(room), evaluator_(problem), cells_(free_cells(problem.space)),
      design_(problem.initial_design()) {
  evaluator_.allow_stopping(true);
}

void ShapeSearch::judge(Candidate& candidate, const Demands& demands) {
  constexpr double tolerance = 1e-4;
  if (is_stopping())
    throw Interruption();
  const Mesh& mesh = problem_.mesh;
  const Composites& k = problem_.space.composites;
  const Shape& shape = candidate.shape;
  const Lattice& lattice = room_.lattice;
  std::vector<Point> normals(cells_.size());
  parallel_for(cells_.size(), 4096, [&](std::size_t begin, std::size_t end) {
    for (std::size_t i = begin; i < end; ++i) {
      const Id c = cells_[i];
      const Point place = centre(mesh, c);
      const double side = k.dimension == 2 ? std::sqrt(2 * mesh.measures[c]) : std::cbrt(6 * mesh.measures[c]);
      const double theta = design_.theta[c] =
          std::clamp(0.5 - shape.at(place) / std::min(side, 3 * lattice.step), 0.0, 1.0);
      normals[i] = theta > 0 && theta < 1 ? shape.normal(place) : Point{};
      design_.conductivity.set(c, layers(k.arithmetic_mean(theta), k.harmonic_mean(theta), normals[i], k.dimension));
    }
  });
  Evaluation evaluation =
      evaluator_.evaluate(design_, std::move(candidate.states), std::max(evaluator_.rough_tolerance(), 1e-6),
                          {evaluator_.is_peak() ? peak_smoothing : 0});
  const Sensitivity sensitivity = evaluator_.differentiate(design_, evaluation, tolerance);
  candidate.states = std::move(evaluation.states);

  const Regularizer& regularizer = problem_.space.regularizer;
  const double price_of_alpha = regularizer.value(1) - regularizer.value(0);
  Lattice::Field weights(lattice.size());
  candidate.gains = weights;
  candidate.score = evaluation.risk;
  std::array<double, 4> totals{}; // the gain and its weight, and the β and its room
  for (std::size_t i = 0; i < cells_.size(); ++i) {
    const Id c = cells_[i];
    const double theta = design_.theta[c];
    const double measure = mesh.measures[c];
    const double weight = measure / mesh.whole.measure * static_cast<double>(cells_.size()) * theta * (1 - theta);
    const Tensor growth = layers(k.beta - k.alpha, std::pow(k.harmonic_mean(theta), 2) * (1 / k.alpha - 1 / k.beta),
                                 normals[i], k.dimension);
    const double gain = contract(growth, sensitivity.m.get(c)) + sensitivity.theta[c] + price_of_alpha;
    candidate.score += measure * theta * price_of_alpha;
    totals = {totals[0] + weight * gain, totals[1] + weight, totals[2] + measure * (1 - theta), totals[3] + measure};
    if (weight > 0)
      lattice.for_each_corner(centre(mesh, c), [&](std::size_t node, double share) {
        candidate.gains[node] +=
            static_cast<float>(share * weight * gain * mesh.whole.measure / (std::abs(evaluation.risk) + 1e-300));
        weights[node] += static_cast<float>(share * weight);
      });
  }
  if (demands.beta_share && totals[1] > 0)
    candidate.score += totals[0] / totals[1] * (totals[2] - *demands.beta_share * totals[3]);
  lattice.blur(candidate.gains, 3);
  lattice.blur(weights, 3);
  std::ranges::transform(candidate.gains, weights, candidate.gains.begin(),
                         [](float gain, float weight) { return weight > 0 ? gain / weight : 0; });
}

Candidate ShapeSearch::admit(const std::string& start, Shape shape, const Demands& demands) {
  Candidate candidate{start, std::move(shape)};
  candidate.fitness = mend(candidate.shape, demands, rounds_for_start);
  judge(candidate, demands);
  return candidate;
}

void ShapeSearch::improve(Candidate& candidate, const Demands& demands, int steps) {
  constexpr double shortest_stride = 0.04;
  for (; steps > 0 && candidate.stride > shortest_stride; --steps) {
    Candidate trial = candidate;
    for (int move = 0; move < 2; ++move)
      advance(trial.shape, demands, trial.gains, trial.stride);
    trial.fitness = mend(trial.shape, demands, room_.lattice.axes.size() == 3 ? 4 : 10); // Rounds are cheap in a plane.
    judge(trial, demands);
    if (trial.beats(candidate)) {
      candidate = std::move(trial);
      candidate.stride = std::min(1.0, 1.3 * candidate.stride);
    } else {
      candidate.stride /= 2;
    }
  }
}

} // namespace rodeo

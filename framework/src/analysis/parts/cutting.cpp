#include "analysis/parts/cutting.hpp"

#include "analysis/parts/pieces.hpp"
#include "mesh/split_edges.hpp"

#include <numeric>

namespace rodeo {
namespace {

/// As a share of the feature size. A longer edge would cut too much off a round rod.
constexpr double longest_across_outline = 0.52;

double crossing(const Shape& shape, const Point& from, const Point& to, double least_share) {
  const bool starts_in_beta = shape.at(from) > 0;
  std::array shares{least_share, 1 - least_share};
  for (int halving = 0; halving < 16; ++halving) {
    const double share = (shares[0] + shares[1]) / 2;
    shares[(shape.at(sum(from, scaled(difference(to, from), share))) > 0) == starts_in_beta ? 0 : 1] = share;
  }
  return (shares[0] + shares[1]) / 2;
}

class Cutter {
public:
  Cutter(const Shape& shape, const DiscreteProblem& problem)
      : shape_(shape), problem_(problem), mesh_(problem.mesh), origins_(mesh_.cell_count()),
        is_sink_(sink_nodes(problem)) {
    std::iota(origins_.begin(), origins_.end(), 0);
    for (const Point& node : mesh_.nodes)
      in_beta_.push_back(shape.at(node) > 0 ? 1 : 0);
  }

  /// Halves the longer edges of all free cells, or only of those that the outline cuts.
  void refine(double longest, bool is_only_at_outline) {
    const auto place = [&](Id a, Id b) {
      return length(difference(mesh_.nodes[a], mesh_.nodes[b])) > longest ? std::optional(0.5) : std::nullopt;
    };
    constexpr int most_rounds = 8;
    for (int round = 0; round < most_rounds; ++round) {
      const std::vector<std::uint8_t> before = in_beta_;
      const Refinement ends = split(place, is_only_at_outline);
      in_beta_.clear();
      for (std::size_t n = 0; n < ends.size(); ++n)
        in_beta_.push_back(ends[n][0] == ends[n][1] ? before[ends[n][0]] : (shape_.at(mesh_.nodes[n]) > 0 ? 1 : 0));
      if (ends.size() < before.size() + before.size() / 1000 + 1)
        return;
    }
  }

  /// The mesh can part what the lattice joins.
  void clear_islands() {
    std::vector<Id> links; // With only some corners in β, a cell joins just those.
    for (Id c = 0; c < mesh_.cell_count(); ++c) {
      const Span<const Id> corners(mesh_.cell(c), mesh_.corners());
      const auto conducts = [&](Id node) {
        return is_free(c) ? in_beta_[node] != 0 : problem_.initial_theta[origins_[c]] == 0;
      };
      if (const Id* first = std::ranges::find_if(corners, conducts); first != corners.end())
        for (const Id node : corners)
          links.push_back(conducts(node) ? node : *first);
    }
    const std::vector<std::uint8_t> is_linked = spread(is_sink_, join_nodes(mesh_, links));
    std::ranges::transform(in_beta_, is_linked, in_beta_.begin(), std::bit_and());
  }

  CutMesh cut(double least_share) {
    const Refinement ends = split(
        [&](Id a, Id b) {
          return in_beta_[a] != in_beta_[b]
                     ? std::optional(crossing(shape_, mesh_.nodes[a], mesh_.nodes[b], least_share))
                     : std::nullopt;
        },
        true);
    CutMesh cut;
    for (const auto& [a, b] : ends)
      cut.is_on_outline.push_back(a != b ? 1 : 0);
    cut.is_on_held.resize(ends.size());
    double room = 0;
    for (Id c = 0; c < mesh_.cell_count(); ++c) {
      const Id old = *std::ranges::min_element(mesh_.cell(c), mesh_.cell(c + 1), {},
                                               [&](Id node) { return cut.is_on_outline[node]; });
      cut.theta.push_back(is_free(c) ? 1 - in_beta_[ends[old][0]] : problem_.initial_theta[origins_[c]]);
      cut.is_third.push_back(problem_.third.contain(origins_[c]) ? 1 : 0);
      for (const Id node : Span<const Id>(mesh_.cell(c), is_free(c) ? 0 : mesh_.corners()))
        cut.is_on_held[node] = 1;
      room += is_free(c) ? mesh_.measures[c] : 0;
      cut.beta_share += is_free(c) ? mesh_.measures[c] * (1 - cut.theta[c]) : 0;
    }
    cut.beta_share /= room;
    cut.mesh = std::move(mesh_);
    cut.mesh.cut_box = problem_.mesh.box;
    cut.mesh.tiles = std::move(origins_);
    return cut;
  }

private:
  bool is_free(Id cell) const { return !problem_.space.is_held(origins_[cell]); }

  bool is_cut(Id cell) const {
    const Span<const Id> corners(mesh_.cell(cell), mesh_.corners());
    return std::ranges::any_of(corners, [&](Id node) { return in_beta_[node] != in_beta_[corners[0]]; });
  }

  Refinement split(const std::function<std::optional<double>(Id, Id)>& place, bool is_only_at_outline) {
    std::vector<Id> cells;
    for (Id c = 0; c < origins_.size(); ++c)
      if (is_free(c) && (!is_only_at_outline || is_cut(c)))
        cells.push_back(c);
    SplitMesh fine = split_edges(mesh_, cells, place);
    mesh_ = std::move(fine.mesh);
    for (Id& parent : fine.parents)
      parent = origins_[parent];
    origins_ = std::move(fine.parents);
    const std::vector<std::uint8_t> before = std::exchange(is_sink_, {});
    for (std::size_t n = 0; n < fine.ends.size() && !before.empty(); ++n)
      is_sink_.push_back(before[fine.ends[n][0]] & before[fine.ends[n][1]]);
    return std::move(fine.ends);
  }

  const Shape& shape_;
  const DiscreteProblem& problem_;
  Mesh mesh_;
  std::vector<Id> origins_; // each cell's, in the problem's mesh
  std::vector<std::uint8_t> is_sink_;
  std::vector<std::uint8_t> in_beta_;
};

} // namespace

CutMesh cut_along(const Shape& shape, const DiscreteProblem& problem, double longest, double least_share) {
  Cutter cutter(shape, problem);
  cutter.refine(longest, false);
  cutter.refine(longest_across_outline * shape.room().feature_size, true);
  if (!shape.room().anchors.empty())
    cutter.clear_islands();
  return cutter.cut(least_share);
}

} // namespace rodeo

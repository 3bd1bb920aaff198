// In a mesh that conforms, no cell lies just outside an outer facet, and none but its own just inside. Probes at those
// places go into a tree, which each cell then searches.
#include "mesh/contact.hpp"

#include "mesh/geometry.hpp"

#include <fmt/format.h>
#include <rodeo/error.hpp>
#include <unsupported/Eigen/BVH>

#include <algorithm>
#include <mutex>
#include <numeric>
#include <optional>
#include <utility>

namespace rodeo {
namespace {

/// Gaps up to these shares of a facet's size count as contact. Within one piece, a narrow one is more likely meant.
constexpr double gap_between_pieces = 1e-3;
constexpr double gap_within_piece = 1e-4;
/// In shares of a cell's heights.
constexpr double rounding = 1e-7;

using Bounds = Eigen::AlignedBox3d;
Eigen::Vector3d vector_of(const Point& point) { return {point[0], point[1], point[2]}; }

struct Probe {
  enum class Kind { overlap, near, far, node }; // the worst first
  Kind kind;
  Point point;
  Id owner;      ///< a cell for `overlap`, otherwise a node
  double margin; ///< A cell that is further away does not hold it. Beside a thin film, that is less than `rounding`.
};

/// Of the distance at which a probe stands from its own cell's sides.
constexpr double margin_share = 0.01;

void add_facet_probes(const Mesh& mesh, Span<const Id> facet, std::vector<Probe>& probes) {
  const Point& first = mesh.nodes[facet[0]];
  const Point normal = cross(difference(mesh.nodes[facet[1]], first),
                             mesh.dimension == 3 ? difference(mesh.nodes[facet[2]], first) : Point{0, 0, 1});
  const Point outward = scaled(normal, 1 / (mesh.dimension == 3 ? std::sqrt(length(normal)) : 1));
  const double margin = margin_share * gap_within_piece * length(outward);
  Point middle{};
  for (const Id node : facet)
    middle = sum(middle, scaled(mesh.nodes[node], 1 / static_cast<double>(facet.size())));
  if (!mesh.pieces.empty())
    probes.push_back({Probe::Kind::far, sum(middle, scaled(outward, gap_between_pieces)), facet[0], margin});
  for (const Id node : facet) {
    const Point off_middle = scaled(sum(middle, mesh.nodes[node]), 0.5);
    probes.push_back({Probe::Kind::near, sum(off_middle, scaled(outward, gap_within_piece)), node, margin});
  }
}

std::vector<Probe> probes_of(const Mesh& mesh) {
  std::vector<Probe> probes;
  std::vector<std::uint8_t> is_outer(mesh.nodes.size());
  for (std::size_t k = 0; k < mesh.outer.facets.size(); ++k) {
    if (k % mesh.dimension == 0)
      add_facet_probes(mesh, {&mesh.outer.facets[k], mesh.dimension}, probes);
    is_outer[mesh.outer.facets[k]] = 1;
  }
  std::vector<double> node_margins(mesh.nodes.size(), HUGE_VAL);
  for (Id c = 0; c < mesh.cell_count(); ++c) {
    const Span<const Id> corners(mesh.cell(c), mesh.corners());
    const auto outer =
        static_cast<std::size_t>(std::ranges::count_if(corners, [&](Id node) { return is_outer[node] != 0; }));
    if (outer == 0)
      continue;
    const double margin = margin_share / length(std::ranges::max(all_hat_gradients(mesh, c), {}, length));
    for (const Id node : corners)
      node_margins[node] = std::min(node_margins[node], margin);
    if (outer >= mesh.dimension)
      probes.push_back({Probe::Kind::overlap, centre(mesh, c), c, margin});
  }
  for (Id node = 0; node < mesh.nodes.size(); ++node)
    if (is_outer[node] != 0)
      probes.push_back({Probe::Kind::node, mesh.nodes[node], node, node_margins[node]});
  return probes;
}

/// Finds the worst probe in some cells. The two last members are what Eigen's search calls.
class Search {
public:
  Search(const Mesh& mesh, const std::vector<Probe>& probes) : mesh_(mesh), probes_(probes) {}

  void turn_to(Id cell) {
    cell_ = cell;
    bounds_.setEmpty();
    for (const Id node : corners())
      bounds_.extend(vector_of(mesh_.nodes[node]));
    const Eigen::Vector3d margin = Eigen::Vector3d::Constant(rounding * bounds_.diagonal().norm());
    bounds_ = {bounds_.min() - margin, bounds_.max() + margin};
  }

  std::optional<std::pair<Probe::Kind, std::size_t>> worst;

  bool intersectVolume(const Bounds& volume) const { return bounds_.intersects(volume); }
  bool intersectObject(std::size_t index) {
    const Probe& probe = probes_[index];
    if (bounds_.contains(vector_of(probe.point)) && counts(probe) && holds(probe))
      worst = std::min(worst.value_or(std::pair(probe.kind, index)), std::pair(probe.kind, index));
    return false;
  }

private:
  Span<const Id> corners() const { return {mesh_.cell(cell_), mesh_.corners()}; }

  bool counts(const Probe& probe) const {
    if (probe.kind == Probe::Kind::overlap)
      return probe.owner != cell_;
    if (probe.kind == Probe::Kind::far)
      return mesh_.pieces[probe.owner] != mesh_.pieces[corners()[0]];
    return probe.kind == Probe::Kind::near || std::ranges::count(corners(), probe.owner) == 0;
  }

  bool holds(const Probe& probe) const {
    const std::array<Point, 4> gradients = all_hat_gradients(mesh_, cell_);
    const Point offset = difference(probe.point, mesh_.nodes[corners()[0]]);
    for (std::size_t i = 0; i < mesh_.corners(); ++i)
      if ((i == 0 ? 1 : 0) + dot(gradients[i], offset) < -std::min(rounding, probe.margin * length(gradients[i])))
        return false;
    return true;
  }

  const Mesh& mesh_;
  const std::vector<Probe>& probes_;
  Id cell_ = 0;
  Bounds bounds_;
};

std::optional<Probe> worst_probe(const Mesh& mesh) {
  const std::vector<Probe> probes = probes_of(mesh);
  std::vector<std::size_t> numbers(probes.size());
  std::iota(numbers.begin(), numbers.end(), 0);
  std::vector<Bounds> places;
  places.reserve(probes.size());
  for (const Probe& probe : probes)
    places.emplace_back(vector_of(probe.point));
  const Eigen::KdBVH<double, 3, std::size_t> tree(numbers.begin(), numbers.end(), places.begin(), places.end());
  std::mutex mutex;
  std::optional<std::pair<Probe::Kind, std::size_t>> worst;
  parallel_for(mesh.cell_count(), 4096, [&](std::size_t begin, std::size_t end) {
    Search search(mesh, probes);
    for (std::size_t c = begin; c < end; ++c) {
      search.turn_to(static_cast<Id>(c));
      Eigen::BVIntersect(tree, search);
    }
    const std::lock_guard lock(mutex);
    if (search.worst && (!worst || search.worst < worst))
      worst = search.worst;
  });
  return worst ? std::optional(probes[worst->second]) : std::nullopt;
}

} // namespace

void check_contact(const Mesh& mesh, const std::string& name, Slits slits) {
  const std::optional<Probe> probe = worst_probe(mesh);
  if (!probe)
    return;
  const std::string place = show(probe->point, mesh.dimension);
  const std::string remedy = "make the parts share nodes (in Gmsh: BooleanFragments or Coherence)";
  if (probe->kind == Probe::Kind::overlap)
    throw InputError(
        fmt::format("{}: cells overlap at {}, so material would count twice there. Cut one part out of the "
                    "other, and {}.",
                    name, place, remedy));
  if (slits == Slits::unexpected)
    warn(fmt::format(
        "{}: cells touch at {} without sharing nodes, so the mesh has a slit there, and no heat crosses it. That "
        "comes of a line or face drawn twice, a T-junction or a hanging node. If heat should cross, {}. If "
        "the slit is meant, add \"slits\": true under mesh.",
        name, place, remedy));
}

} // namespace rodeo

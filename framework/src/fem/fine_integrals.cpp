#include "fem/fine_integrals.hpp"

#include "base/formula/enclosure.hpp"
#include "base/formula/expression.hpp"
#include "mesh/geometry.hpp"

#include <rodeo/error.hpp>

#include <algorithm>
#include <cmath>
#include <numeric>

namespace rodeo {
namespace {

/// Pieces are halved until their doubts add up to this share of ∫|f|. The true error is mostly far smaller.
constexpr double tolerance = 1e-3;
constexpr double doubt_to_warn_of = 0.02;
/// Beside four for each simplex that is looked at. They take about a second.
constexpr double most_pieces = 4e5;
constexpr int most_cuts = 80;
/// A formula is rough where it differs from every linear function by this share of its size.
constexpr double rough_misfit = 0.1;

using Corners = std::array<Point, 4>;

struct Piece {
  std::size_t owner = 0;              ///< among the doubtful simplices
  std::array<CornerValues, 4> hats{}; ///< at each corner of the piece, the simplex's hat functions
  double share = 1;                   ///< of the simplex's measure
  int cuts = 0;
  double doubt = 0; ///< about the most that the rule can miss
  double size = 0;  ///< ∫|f|
};

Enclosure enclose_on(const Formula& field, const Corners& corners, std::size_t count) {
  std::array<CornerValues, 3> coordinates{};
  for (std::size_t axis = 0; axis < 3; ++axis)
    for (std::size_t i = 0; i < 4; ++i)
      coordinates[axis][i] = corners[std::min(i, count - 1)][axis];
  return enclose(field, coordinates);
}

/// Per unit measure. The rule is of higher order than the enclosure, so a small slack counts only with its square.
double smooth_doubt(const Band& value) {
  const double size = std::max(std::abs(value.low), std::abs(value.high));
  return value.slack < size ? value.slack * (value.slack / size) : value.slack;
}

class Integrator {
public:
  Integrator(const Mesh& mesh, const SimplexList& simplices, const Formula& field)
      : mesh_(mesh), simplices_(simplices), corners_(simplices.corners), field_(field) {}

  std::vector<FineIntegrals> integrate() {
    survey();
    for (bool more = true; more;)
      more = halve_the_most_doubtful();
    return collect();
  }

private:
  /// Starts a piece for each simplex that the plain rule may fail on.
  void survey() {
    constexpr std::size_t batch = 1024;
    const std::size_t count = simplices_.measures.size();
    plain_.resize(count);
    std::vector<double> totals = parallel_sum(count, batch, 2, [&](std::size_t begin, std::size_t end, double* sums) {
      add_plain_sizes(begin, end, sums[0]);
      sums[1] = std::accumulate(&simplices_.measures[begin], simplices_.measures.data() + end, 0.0);
    });
    mesh_.ranks->sum(totals);
    size_ = totals[0];
    measure_ = totals[1];
    std::vector<std::uint8_t> is_doubtful(count);
    parallel_for(count, 16, [&](std::size_t begin, std::size_t end) {
      if (!is_harmless(around(begin, end), mesh_.corners()))
        for (std::size_t s = begin; s < end; ++s)
          is_doubtful[s] = is_harmless(corners_of(s), corners_) ? 0 : 1;
    });
    std::vector<Piece> wholes;
    for (std::size_t s = 0; s < count; ++s)
      if (is_doubtful[s] != 0) {
        wholes.push_back({doubtful_.size(), {{{1, 0, 0, 0}, {0, 1, 0, 0}, {0, 0, 1, 0}, {0, 0, 0, 1}}}});
        doubtful_.push_back(s);
      }
    budget_ = most_pieces + 4 * mesh_.ranks->sum_of(static_cast<double>(wholes.size()));
    pieces_ = for_each_piece(wholes, [&](const Piece& whole, std::vector<Piece>& out) { weigh(whole, out); });
    harmless_size_ =
        size_ - mesh_.ranks->sum_of(std::accumulate(doubtful_.begin(), doubtful_.end(), 0.0,
                                                    [&](double sum, auto s) { return sum + plain_[s].size; }));
  }

  void add_plain_sizes(std::size_t begin, std::size_t end, double& size) {
    std::vector<Point> points;
    for (std::size_t s = begin; s < end; ++s)
      for (std::size_t q = 0; q < corners_; ++q)
        points.push_back(place(s, at_corners_of_rule(q)));
    const std::vector<double> values = field_values(field_, points);
    for (std::size_t k = 0; k < values.size(); ++k) {
      const std::size_t s = begin + k / corners_;
      const double part = values[k] * simplices_.measures[s] / static_cast<double>(corners_);
      plain_[s].total += part;
      plain_[s].size += std::abs(part);
      size += std::abs(part);
    }
  }

  bool is_harmless(const Corners& corners, std::size_t count) const {
    const Enclosure enclosure = enclose_on(field_, corners, count);
    return !enclosure.may_jump && smooth_doubt(enclosure.value) <= tolerance / 10 * size_ / measure_;
  }

  /// A simplex that holds those from `begin` to `end`.
  Corners around(std::size_t begin, std::size_t end) const {
    Point low = mesh_.nodes[simplices_.nodes[begin * corners_]];
    Point high = low;
    for (const Id node : simplices_.nodes.subspan(begin * corners_, (end - begin) * corners_))
      for (std::size_t axis = 0; axis < 3; ++axis) {
        low[axis] = std::min(low[axis], mesh_.nodes[node][axis]);
        high[axis] = std::max(high[axis], mesh_.nodes[node][axis]);
      }
    Corners corners{low, low, low, low};
    for (std::size_t axis = 0; axis < mesh_.dimension; ++axis)
      corners[axis + 1][axis] += static_cast<double>(mesh_.dimension) * (high[axis] - low[axis]);
    return corners;
  }

  CornerValues at_corners_of_rule(std::size_t point) const {
    CornerValues hats{};
    for (std::size_t i = 0; i < corners_; ++i)
      hats[i] = simplex_hat(corners_, i, point);
    return hats;
  }

  Point place(std::size_t simplex, const CornerValues& hats) const {
    return point_within(mesh_, simplices_.nodes.subspan(simplex * corners_, corners_),
                        [&](std::size_t i) { return hats[i]; });
  }

  Corners corners_of(std::size_t simplex) const {
    Corners corners{};
    for (std::size_t i = 0; i < corners_; ++i)
      corners[i] = mesh_.nodes[simplices_.nodes[simplex * corners_ + i]];
    return corners;
  }

  Corners corners_of(const Piece& piece) const {
    Corners corners{};
    for (std::size_t i = 0; i < corners_; ++i)
      corners[i] = place(doubtful_[piece.owner], piece.hats[i]);
    return corners;
  }

  double measure_of(const Piece& piece) const { return piece.share * simplices_.measures[doubtful_[piece.owner]]; }

  /// The two sides of a cut through the point that is the share t of the way from corner a to corner b.
  static std::array<Piece, 2> split(const Piece& piece, std::size_t a, std::size_t b, double t) {
    std::array sides{piece, piece};
    for (std::size_t i = 0; i < 4; ++i)
      sides[0].hats[b][i] = sides[1].hats[a][i] = std::lerp(piece.hats[a][i], piece.hats[b][i], t);
    sides[0].share *= t;
    sides[1].share *= 1 - t;
    sides[0].cuts = sides[1].cuts = piece.cuts + 1;
    return sides;
  }

  std::array<Piece, 2> halves(const Piece& piece) const {
    const Corners corners = corners_of(piece);
    std::tuple<double, std::size_t, std::size_t> longest{};
    for (std::size_t a = 0; a < corners_; ++a)
      for (std::size_t b = 0; b < a; ++b) // Rounding must not decide between equal sides.
        if (const double side = length(difference(corners[a], corners[b])); side > std::get<0>(longest) * (1 + 1e-6))
          longest = {side, a, b};
    return split(piece, std::get<1>(longest), std::get<2>(longest), 0.5);
  }

  /// Calls body for parts of a piece, on each of which the linear function has one sign.
  template <class Body> void for_each_side(const Piece& piece, CornerValues linear, const Body& body) const {
    const auto [low, high] = std::minmax_element(linear.begin(), linear.begin() + corners_);
    const double rounding = 1e-8 * (*high - *low);
    if (*low >= -rounding || *high <= rounding)
      return body(piece);
    const std::array<std::size_t, 2> ends{static_cast<std::size_t>(low - linear.begin()),
                                          static_cast<std::size_t>(high - linear.begin())};
    const std::array<Piece, 2> sides = split(piece, ends[0], ends[1], *low / (*low - *high));
    for (std::size_t side = 0; side < 2; ++side) {
      CornerValues rest = linear;
      rest[ends[1 - side]] = 0;
      for_each_side(sides[side], rest, body);
    }
  }

  /// Calls body(hats, f, share of the simplex) for each point of the piece's rule, which follows a curved edge.
  template <class Body> void sample(const Piece& piece, const Enclosure& enclosure, const Body& body) const {
    for_each_side(piece, enclosure.edge ? enclosure.edge->linear : CornerValues{}, [&](const Piece& part) {
      std::array<CornerValues, 4> hats{};
      Corners points{};
      for (std::size_t q = 0; q < corners_; ++q) {
        for (std::size_t k = 0; k < corners_; ++k)
          for (std::size_t i = 0; i < 4; ++i)
            hats[q][i] += simplex_hat(corners_, k, q) * part.hats[k][i];
        points[q] = place(doubtful_[part.owner], hats[q]);
      }
      const std::vector<double> values = field_values(field_, {points.data(), corners_});
      for (std::size_t q = 0; q < corners_; ++q)
        body(hats[q], values[q], part.share / static_cast<double>(corners_));
    });
  }

  /// Cuts a piece along the planes where the formula jumps, and lists the parts with their doubts and sizes.
  void weigh(Piece piece, std::vector<Piece>& out) const {
    constexpr std::size_t most_parts = 2000; // Stripes can be finer than any number of cuts.
    const Enclosure enclosure = enclose_on(field_, corners_of(piece), corners_);
    const std::optional<Band>& edge = enclosure.edge;
    if (enclosure.may_jump && edge->is_linear() && edge->changes_sign() && piece.cuts < most_cuts &&
        out.size() < most_parts)
      return for_each_side(piece, edge->linear, [&](const Piece& part) { weigh(part, out); });
    double largest = 0;
    piece.size = 0;
    sample(piece, enclosure, [&](const CornerValues& /*hats*/, double value, double share) {
      piece.size += std::abs(value) * share * simplices_.measures[doubtful_[piece.owner]];
      largest = std::max(largest, std::abs(value));
    });
    double density = smooth_doubt(enclosure.value);
    if (enclosure.may_jump) // The linear function misplaces a curved edge in a strip, to both of its sides.
      density = (enclosure.value.high - enclosure.value.low) *
                (enclosure.has_more_edges ? 1 : std::min(1.0, edge->slack / edge->rise() / 2));
    piece.doubt = measure_of(piece) * (std::isfinite(density) ? density : largest);
    if (piece.size > 0 || piece.doubt > 0)
      out.push_back(piece);
  }

  template <class Body> static std::vector<Piece> for_each_piece(const std::vector<Piece>& pieces, const Body& body) {
    constexpr std::size_t batch = 256;
    std::vector<std::vector<Piece>> results((pieces.size() + batch - 1) / batch);
    parallel_for(pieces.size(), batch, [&](std::size_t begin, std::size_t end) {
      std::vector<Piece> parts;
      for (std::size_t k = begin; k < end; ++k, parts.clear()) {
        body(pieces[k], parts);
        std::ranges::copy(parts, std::back_inserter(results[begin / batch]));
      }
    });
    std::vector<Piece> all;
    for (const std::vector<Piece>& result : results)
      all.insert(all.end(), result.begin(), result.end());
    return all;
  }

  /// Returns whether to go on.
  bool halve_the_most_doubtful() {
    std::array<double, 4> totals{}; // size, doubt, pieces, doubtful pieces
    for (const Piece& piece : pieces_)
      totals = {totals[0] + piece.size, totals[1] + piece.doubt, totals[2] + 1, totals[3] + (piece.doubt > 0 ? 1 : 0)};
    mesh_.ranks->sum(totals);
    size_ = harmless_size_ + totals[0];
    const double doubt = totals[1];
    if (doubt <= tolerance * size_)
      return false;
    if (totals[2] > budget_ || ++rounds_ > 2 * most_cuts) {
      if (doubt > doubt_to_warn_of * size_)
        warn(field_.describe() + " has features too narrow or too many to integrate well, so its total may be off" +
             (doubt < size_ ? " by " + show(std::ceil(100 * doubt / size_)) + "%" : "") +
             ". Make them wider, or use cells that resolve them.");
      return false;
    }
    const double limit = 0.7 * doubt / totals[3]; // Under the mean, which many equal pieces have.
    pieces_ = for_each_piece(pieces_, [&](const Piece& piece, std::vector<Piece>& out) {
      if (piece.doubt <= limit || piece.cuts >= most_cuts)
        return out.push_back(piece);
      for (const Piece& half : halves(piece))
        weigh(half, out);
    });
    return true;
  }

  FineIntegrals integrals_of(std::size_t owner) const {
    FineIntegrals result{doubtful_[owner], {}, HUGE_VAL, -HUGE_VAL};
    double covered = 0;
    for (const Piece& piece : std::ranges::equal_range(pieces_, owner, {}, &Piece::owner))
      sample(piece, enclose_on(field_, corners_of(piece), corners_),
             [&](const CornerValues& hats, double value, double share) {
               for (std::size_t i = 0; i < corners_; ++i)
                 for (std::size_t j = 0; j < corners_; ++j)
                   result.products[i][j] += share * value * (hats[i] * hats[j]);
               for (std::size_t i = 0; i < corners_; ++i)
                 result.squares[i] += share * value * value * hats[i];
               covered += share;
               result.lowest = std::min(result.lowest, value);
               result.highest = std::max(result.highest, value);
             });
    if (covered < 1 - 1e-9) { // Pieces where f is 0 were dropped.
      result.lowest = std::min(result.lowest, 0.0);
      result.highest = std::max(result.highest, 0.0);
    }
    const double square = std::accumulate(result.squares.begin(), result.squares.end(), 0.0);
    double misfit = square;
    for (std::size_t q = 0; q < corners_; ++q)
      misfit -= std::pow(result.fitted(corners_, q), 2) / static_cast<double>(corners_);
    result.is_rough = misfit > rough_misfit * rough_misfit * std::max(square, std::pow(size_ / measure_, 2));
    return result;
  }

  std::vector<FineIntegrals> collect() const {
    std::vector<FineIntegrals> results(doubtful_.size());
    std::vector<double> changes =
        parallel_sum(results.size(), 64, 2, [&](std::size_t begin, std::size_t end, double* sums) {
          for (std::size_t owner = begin; owner < end; ++owner) {
            const FineIntegrals& fine = results[owner] = integrals_of(owner);
            sums[0] += std::abs(fine.mean() * simplices_.measures[fine.simplex] - plain_[fine.simplex].total);
            sums[1] += fine.is_rough ? 1 : 0;
          }
        });
    mesh_.ranks->sum(changes);
    if (changes[0] <= tolerance * size_ && changes[1] == 0) // The plain rule was good enough after all.
      results.clear();
    return results;
  }

  struct Plain {
    double total = 0;
    double size = 0;
  };

  const Mesh& mesh_;
  SimplexList simplices_;
  std::size_t corners_;
  const Formula& field_;
  std::vector<Plain> plain_;
  std::vector<std::size_t> doubtful_;
  std::vector<Piece> pieces_; // in the order of their owners
  double measure_ = 0;        // this and the sizes are over all ranks
  double size_ = 0;
  double harmless_size_ = 0;
  double budget_ = 0;
  int rounds_ = 0;
};

} // namespace

double FineIntegrals::fitted(std::size_t corners, std::size_t point) const {
  const double contrast = simplex_hat(corners, 0, 0) - simplex_hat(corners, 0, 1);
  return mean() + (static_cast<double>(corners) * moment(point) - mean()) / contrast;
}

std::vector<FineIntegrals> integrate_finely(const Mesh& mesh, const SimplexList& simplices, const Formula& field) {
  if (field.degree({0, 1, 2}).value_or(3) <= 2 || uses_names(field))
    return {};
  return Integrator(mesh, simplices, field).integrate();
}

} // namespace rodeo

// The stripes are the crests of a wave. Each node has the wave's phase as a complex number, and takes it from its
// neighbours, turned by the way between them. Where layers fan out, the phases cannot all agree: a new stripe begins.
#include "analysis/parts/shapes/stripes.hpp"

#include "mesh/locator.hpp"

#include <complex>
#include <numbers>
#include <numeric>

namespace rodeo {
namespace {

using Phase = std::complex<float>;
/// A material with less than this share gets no stripes.
constexpr double rarest = 0.01;
constexpr double pi = std::numbers::pi;

/// The direction in which the composite conducts worst, weighted by how much worse.
Tensor layering(const Tensor& conductivity, const Lattice& lattice, std::size_t dimension) {
  Spectrum spectrum = decompose(conductivity, dimension);
  const double best = spectrum.values[dimension - 1];
  for (std::size_t i = 0; i < dimension; ++i) {
    spectrum.values[i] = 1 - spectrum.values[i] / best;
    spectrum.vectors[i] = lattice.in_plane(spectrum.vectors[i]);
  }
  return compose(spectrum, dimension);
}

/// Where two directions conduct equally badly, as around rods, the one nearer to the first axis is taken.
Point main_direction(const Tensor& layers, const Lattice& lattice, std::size_t dimension) {
  const auto [xx, yy, xy, zz, xz, yz] = layers;
  const Tensor leaning{1.69 * xx, 1.3225 * yy, 1.495 * xy, zz, 1.3 * xz, 1.15 * yz};
  const Point v = decompose(dimension == 3 ? leaning : layers, dimension).vectors[dimension - 1];
  Point normal = lattice.in_plane(
      {xx * v[0] + xy * v[1] + xz * v[2], xy * v[0] + yy * v[1] + yz * v[2], xz * v[0] + yz * v[1] + zz * v[2]});
  if (!(length(normal) > 1e-30))
    normal[lattice.axes.empty() ? 0 : lattice.axes[0]] = 1;
  return scaled(normal, 1 / length(normal));
}

class Wave {
public:
  Wave(const Lattice& lattice, const std::vector<Point>& normals, const Lattice::Field& numbers)
      : lattice_(lattice), normals_(normals), numbers_(numbers), phases_(lattice.size()) {}

  void grow(const std::vector<std::size_t>& nodes, double shift) {
    constexpr int sweeps = 400;
    // The amplitude may fade where the spacing is wrong, and grows back with a stripe more or less.
    constexpr float regrowth = 0.005F;
    std::vector<Link> links;
    std::vector<std::size_t> starts{0};
    for (const std::size_t node : nodes) {
      std::ranges::copy(links_of(node), std::back_inserter(links));
      starts.push_back(links.size());
    }
    for (int sweep = 0; sweep < sweeps; ++sweep)
      for (std::size_t k = 0; k < nodes.size(); ++k) {
        Phase total = 0;
        for (const Link& link : Span<const Link>(links.data() + starts[k], starts[k + 1] - starts[k])) {
          const Phase own = link.is_reversed ? std::conj(phases_[link.node]) : phases_[link.node];
          total += Phase(own.real() * link.turn.real() - own.imag() * link.turn.imag(),
                         own.real() * link.turn.imag() + own.imag() * link.turn.real());
        }
        const float square = std::norm(total);
        if (sweep == 0)
          phases_[nodes[k]] = square > 0 ? total / std::sqrt(square) : Phase(std::polar(1.0, 2 * pi * shift));
        else
          phases_[nodes[k]] = total * (1 + regrowth * (1 / std::sqrt(square + 1e-12F) - 1));
      }
  }

  /// From 0 on a crest to 1 in a trough.
  double at(const Point& point) const {
    std::complex<double> total = 0;
    Point first{};
    lattice_.for_each_corner(point, [&](std::size_t node, double weight) {
      if (numbers_[node] == 0)
        return;
      first = first == Point{} ? normals_[node] : first;
      const std::complex<double> own = std::complex<double>(phases_[node]) *
                                       std::polar(weight, dot(wave_at(node), difference(point, lattice_.place(node))));
      total += dot(first, normals_[node]) < 0 ? std::conj(own) : own;
    });
    return std::abs(std::arg(total)) / pi;
  }

private:
  struct Link {
    std::size_t node;
    Phase turn; // with its weight
    bool is_reversed;
  };

  std::vector<Link> links_of(std::size_t node) const {
    constexpr double along_weight = 3; // A broken fin costs more than a wrong spacing.
    const double furthest = 1.6 * std::ranges::max(lattice_.in_plane(lattice_.spacing));
    std::vector<Link> links;
    float weights = 1e-6F;
    lattice_.for_each_near(
        lattice_.place(node), scaled(lattice_.spacing, 1.5), [&](std::size_t other, const Point& offset) {
          if (other == node || numbers_[other] == 0 || length(offset) > furthest)
            return;
          const double agreement = dot(normals_[node], normals_[other]);
          const double across = dot(normals_[node], offset) / length(offset);
          const double weight = agreement * agreement * (1 + along_weight * std::pow(1 - across * across, 4));
          const double turn = -dot(offset, sum(wave_at(node), scaled(wave_at(other), agreement < 0 ? -1 : 1))) / 2;
          links.push_back({other, Phase(std::polar(weight, turn)), agreement < 0});
          weights += static_cast<float>(weight);
        });
    for (Link& link : links)
      link.turn /= weights;
    return links;
  }

  Point wave_at(std::size_t node) const { return scaled(normals_[node], numbers_[node]); }

  const Lattice& lattice_;
  const std::vector<Point>& normals_;
  const Lattice::Field& numbers_; // 2π over the period; 0 outside the room
  std::vector<Phase> phases_;
};

} // namespace

Stripes::Stripes(const Room& room, const DiscreteProblem& problem, const Design& composite)
    : room_(room), lattice_(room.coarse), normals_(lattice_.size()), shares_(lattice_.size()) {
  const Mesh& mesh = problem.mesh;
  const Locator locator(mesh);
  std::array<Lattice::Field, 6> layers;
  layers.fill(shares_);
  Lattice::Field known = shares_;
  std::vector<bool> is_due(lattice_.size());
  for (std::size_t node = 0; node < lattice_.size(); ++node) {
    is_due[node] = lattice_.is_inner(node) && room.lattice.at(room.inside, lattice_.place(node)) > -0.99;
    const Id cell = is_due[node] ? locator.find(lattice_.place(node)).cell : 0;
    if (!is_due[node] || problem.space.is_held(cell))
      continue;
    known[node] = 1;
    shares_[node] = static_cast<float>(1 - composite.theta[cell]);
    const Tensor own = layering(composite.conductivity.get(cell), lattice_, mesh.dimension);
    for (std::size_t i = 0; i < own.size(); ++i)
      layers[i][node] = static_cast<float>(own[i]);
  }
  // Where the composite has no direction, it gets that of its surroundings.
  for (Lattice::Field& entry : layers) {
    lattice_.blur(entry, 4);
    Lattice::Field wide = entry;
    lattice_.blur(wide, 60);
    std::ranges::transform(entry, wide, entry.begin(), [](float near, float around) { return near + around / 100; });
  }
  lattice_.blur(shares_, 4);
  lattice_.blur(known, 4);
  for (std::size_t node = 0; node < lattice_.size(); ++node) {
    shares_[node] = known[node] > 0 ? shares_[node] / known[node] : 0;
    const auto entry = [&](std::size_t i) { return layers[i][node]; };
    normals_[node] =
        main_direction({entry(0), entry(1), entry(2), entry(3), entry(4), entry(5)}, lattice_, mesh.dimension);
  }
  // Each piece of the room grows from where it has most β.
  std::vector<std::size_t> seeds(lattice_.size());
  std::iota(seeds.begin(), seeds.end(), 0);
  std::ranges::stable_sort(seeds, std::greater(), [&](std::size_t node) { return shares_[node]; });
  const auto take = [&](std::size_t node) {
    if (is_due[node])
      nodes_.push_back(node);
    is_due[node] = false;
  };
  for (std::size_t done = 0; const std::size_t seed : seeds)
    for (take(seed); done < nodes_.size(); ++done)
      for (const std::size_t axis : lattice_.axes) {
        take(nodes_[done] - lattice_.strides[axis]);
        take(nodes_[done] + lattice_.strides[axis]);
      }
}

Stripes::Style Stripes::style(int number) {
  // The steps are the powers of 1 / x, where x⁴ = x + 1: the golden ratio of three dimensions.
  const auto spread = [&](double first, double step) { return std::fmod(first + number * step, 1); };
  return {1.03 + 0.55 * std::pow(spread(0.55, 0.8191725), 2), std::min(1.0, 1.2 * spread(0.33, 0.6710436)),
          spread(0, 0.5497005)};
}

Lattice::Field Stripes::along_layers(const Style& style, double beta_share) const {
  const double thinnest = std::max(std::min(beta_share, 1 - beta_share), rarest) / style.period; // of the period
  Lattice::Field numbers(lattice_.size());
  for (const std::size_t node : nodes_)
    numbers[node] = static_cast<float>(2 * pi * thinnest / room_.feature_size);
  Wave wave(lattice_, normals_, numbers);
  wave.grow(nodes_, style.shift);

  std::vector<std::array<double, 2>> sites(room_.free.size()); // the wave, and the share of β
  parallel_for(sites.size(), 4096, [&](std::size_t begin, std::size_t end) {
    for (std::size_t k = begin; k < end; ++k) {
      const Point place = room_.lattice.place(room_.free[k]);
      sites[k] = {wave.at(place), std::clamp(lattice_.at(shares_, place), 1e-3, 1 - 1e-3)};
    }
  });
  // The material that does the work gets a stripe of the least width even where it is rare. `odds` multiplies the
  // ratio of β to α.
  const std::array least{room_.wants_conduction ? rarest : thinnest / 2,
                         room_.wants_conduction ? thinnest / 2 : rarest};
  const auto field_at = [&](const std::array<double, 2>& site, double odds) {
    const double share = std::lerp(site[1], beta_share, style.evenness);
    const double wanted = odds * share / (odds * share + 1 - share);
    const bool is_alpha = wanted < least[0] || site[1] < rarest;
    const bool is_beta = wanted > 1 - least[1] || site[1] > 1 - 3 * rarest;
    return (is_alpha ? -0.1 : (is_beta ? 1.1 : std::clamp(wanted, thinnest, 1 - thinnest))) - site[0];
  };
  std::array exponents{-3.0, 3.0};
  for (int halving = 0; halving < 10; ++halving) {
    const double exponent = (exponents[0] + exponents[1]) / 2;
    const auto count = std::ranges::count_if(
        sites, [&, odds = std::exp(exponent)](const auto& site) { return field_at(site, odds) > 0; });
    exponents[static_cast<double>(count) < beta_share * static_cast<double>(sites.size()) ? 0 : 1] = exponent;
  }
  Lattice::Field field(room_.lattice.size());
  for (std::size_t k = 0; k < sites.size(); ++k)
    field[room_.free[k]] = static_cast<float>(field_at(sites[k], std::exp(exponents[0])));
  return field;
}

Lattice::Field Stripes::mitred(double least, double beta_share, bool has_one_more) const {
  std::array<Lattice::Field, 3> fins;
  for (const std::size_t axis : lattice_.axes)
    fins[axis] = straight_fins(room_, axis, least, beta_share, has_one_more);
  Lattice::Field field(room_.lattice.size());
  for (const std::size_t node : room_.free) {
    Point shares{};
    lattice_.for_each_corner(room_.lattice.place(node), [&](std::size_t corner, double weight) {
      for (const std::size_t axis : lattice_.axes)
        shares[axis] += weight * normals_[corner][axis] * normals_[corner][axis];
    });
    field[node] = fins[std::ranges::max(lattice_.axes, {}, [&](std::size_t axis) { return shares[axis]; })][node];
  }
  return field;
}

Lattice::Field straight_fins(const Room& room, std::size_t axis, double least, double beta_share, bool has_one_more) {
  const Lattice& lattice = room.lattice;
  const double span = static_cast<double>(lattice.counts[axis] - 2 * Lattice::padding) * lattice.spacing[axis];
  const double most_gaps = std::floor(span * (1 - beta_share) / least);
  const double fins =
      std::max(1.0, std::min(std::floor(span * beta_share / least), most_gaps - 1) + (has_one_more ? 1 : 0));
  const double width = std::max(least, span * beta_share / fins);
  // A gap on a wall has a fin on one side only, so it is half as wide. With no room for that, the fins lie on the
  // walls.
  const double all_gaps = span - fins * width;
  const double rim = all_gaps < (fins + 1) * least && fins > 1 ? 0 : std::max(least, all_gaps / fins / 2);
  const double gap = (all_gaps - 2 * rim) / std::max(1.0, fins - 1);
  Lattice::Field field(lattice.size());
  for (const std::size_t node : room.free) {
    const double way =
        (static_cast<double>(lattice.index(node, axis)) - Lattice::padding + 0.5) * lattice.spacing[axis];
    const double from_first = way - width / 2 - rim;
    const double nearest = std::clamp(std::round(from_first / (width + gap)), 0.0, fins - 1);
    field[node] = static_cast<float>(width / 2 - std::abs(from_first - nearest * (width + gap)));
  }
  return field;
}

} // namespace rodeo

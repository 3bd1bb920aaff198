#include "narrow_features.hpp"

#include <rodeo/error.hpp>
#include <rodeo/fem.hpp>
#include <rodeo/stochastic_model.hpp>

#include <algorithm>
#include <cmath>

namespace rodeo::objectives {
namespace {

/// The formula with a number in the place of each temperature and load.
std::string at_some_state(const std::string& text) {
  std::string result;
  for (std::size_t i = 0; i < text.size();) {
    std::size_t end = i;
    while (end < text.size() && (std::isalnum(static_cast<unsigned char>(text[end])) != 0 || text[end] == '_'))
      ++end;
    const std::string word = text.substr(i, std::max<std::size_t>(1, end - i));
    const bool is_state =
        (word[0] == 'u' || word[0] == 'f') && word.find_first_not_of("0123456789", 1) == std::string::npos;
    result += is_state ? "(0.01)" : word;
    i += word.size();
  }
  return result;
}

} // namespace

void warn_of_narrow_features(const std::string& text, const Parameters& key, const Mesh& mesh) {
  const Formula field(at_some_state(text), {"x", "y", "z"}, key.place());
  if (field.degree({0, 1, 2}))
    return;
  std::vector<double> totals = sum_over_cells(mesh, 3, [&](Span<const Id> cells, double* sums) {
    const std::vector<Point> points = quadrature_points(mesh, cells);
    for (std::size_t p = 0; p < points.size(); ++p)
      sums[0] += field(points[p]) * mesh.measures[cells[p / mesh.corners()]] / static_cast<double>(mesh.corners());
  });
  mesh.ranks->sum(totals);
  const double seen = std::exchange(totals[0], 0);
  if (!std::isfinite(seen))
    return;
  const Block loads = formula_load(mesh, {field}).integrals;
  if (mesh.ranks->sum_of(static_cast<double>(loads.rows())) == 0) // The plain rule is good enough.
    return;
  for (std::size_t n = 0; n < loads.rows(); ++n) {
    totals[1] += loads(n, 0);
    totals[2] += std::abs(loads(n, 0));
  }
  mesh.ranks->sum(totals);
  if (std::abs(seen - totals[1]) > 0.1 * totals[2])
    warn(key.place() + " has features that the cells do not resolve, so its integral is off by about " +
         show(std::round(100 * std::abs(seen - totals[1]) / totals[2])) +
         "%. Use smaller cells there, or cells that follow its edges.");
}

} // namespace rodeo::objectives

#include "coarsening.hpp"

#include <algorithm>
#include <cmath>

namespace rodeo::solvers {
namespace {

constexpr Id none = UINT32_MAX;

/// Fixed nodes take part on no level. `fixed` becomes that of the coarse nodes.
Transfer between_parents(Refinement parents, std::vector<std::uint8_t>& fixed) {
  std::vector<std::uint8_t> coarse;
  for (std::size_t n = 0; n < parents.size(); ++n)
    if (parents[n][0] == parents[n][1]) {
      coarse.resize(std::max<std::size_t>(coarse.size(), parents[n][0] + 1));
      coarse[parents[n][0]] = fixed[n];
    }
  SparseMatrix p;
  p.row_starts.reserve(parents.size() + 1);
  p.columns.reserve(2 * parents.size());
  p.values.reserve(2 * parents.size());
  for (std::size_t n = 0; n < parents.size(); ++n) {
    const std::size_t count = parents[n][0] == parents[n][1] ? 1 : 2;
    for (std::size_t i = 0; i < count; ++i)
      if (fixed[n] == 0 && coarse[parents[n][i]] == 0) {
        p.columns.push_back(parents[n][i]);
        p.values.push_back(count == 1 ? 1 : 0.5);
      }
    p.row_starts.push_back(p.columns.size());
    for (Id& parent : parents[n])
      parent = fixed[n] == 0 && coarse[parent] == 0 ? parent : static_cast<Id>(coarse.size());
  }
  fixed = std::move(coarse);
  return {std::move(p), fixed.size(), std::move(parents)};
}

/// Drops every other grid line along the axes where cells are shortest, so that stretched cells become square.
Refinement halve(Box& box) {
  const auto pitch = [&](std::size_t axis) {
    return box.cells[axis] > 1 ? box.size[axis] / static_cast<double>(box.cells[axis]) : HUGE_VAL;
  };
  const double shortest = std::min({pitch(0), pitch(1), pitch(2)});
  std::array<std::vector<std::array<std::size_t, 2>>, 3> lines;
  for (std::size_t axis = 0; axis < 3; ++axis) {
    const bool halves = pitch(axis) < 1.5 * shortest;
    const std::size_t cells = box.cells[axis];
    for (std::size_t i = 0; i <= cells; ++i) // After an odd count, the last line stays too.
      lines[axis].push_back(halves ? std::array{i == cells ? (i + 1) / 2 : i / 2, (i + 1) / 2} : std::array{i, i});
    box.cells[axis] = lines[axis].back()[1];
  }
  Refinement parents;
  parents.reserve(lines[0].size() * lines[1].size() * lines[2].size());
  for (const auto& k : lines[2])
    for (const auto& j : lines[1])
      for (const auto& i : lines[0]) {
        const auto node = [&](std::size_t end) {
          return static_cast<Id>(i[end] + (box.cells[0] + 1) * (j[end] + (box.cells[1] + 1) * k[end]));
        };
        parents.push_back({node(0), node(1)});
      }
  return parents;
}

/// The matrix with only its strong negative couplings. The weak ones go to the diagonal, which keeps row sums.
SparseMatrix strong_part(const SparseMatrix& a) {
  SparseMatrix strong;
  for (Id i = 0; i < a.rows(); ++i) {
    double strongest = 0;
    for (std::size_t k = a.row_starts[i]; k < a.row_starts[i + 1]; ++k)
      strongest = std::min(strongest, a.values[k]);
    const std::size_t diagonal = strong.values.size(); // first in its row
    strong.columns.push_back(i);
    strong.values.push_back(0);
    for (std::size_t k = a.row_starts[i]; k < a.row_starts[i + 1]; ++k)
      if (a.values[k] < 0.3 * strongest) {
        strong.columns.push_back(a.columns[k]);
        strong.values.push_back(a.values[k]);
      } else {
        strong.values[diagonal] += a.values[k];
      }
    strong.row_starts.push_back(strong.columns.size());
  }
  return strong;
}

/// A node whose strong neighbours are all free founds an aggregate; the rest join their strongest neighbour's.
std::vector<Id> aggregate(const SparseMatrix& strong, Id& count) {
  std::vector<Id> founded(strong.rows(), none);
  const auto row = [&](std::size_t i) {
    return Span<const Id>(&strong.columns[strong.row_starts[i]], strong.row_starts[i + 1] - strong.row_starts[i]);
  };
  for (std::size_t i = 0; i < strong.rows(); ++i)
    if (row(i).size() > 1 && std::ranges::all_of(row(i), [&](Id j) { return founded[j] == none; })) {
      for (const Id j : row(i))
        founded[j] = count;
      ++count;
    }
  std::vector<Id> joined = founded;
  for (std::size_t i = 0; i < strong.rows(); ++i) {
    double strongest = 0;
    for (std::size_t k = strong.row_starts[i] + 1; k < strong.row_starts[i + 1] && founded[i] == none; ++k)
      if (founded[strong.columns[k]] != none && strong.values[k] < strongest) {
        strongest = strong.values[k];
        joined[i] = founded[strong.columns[k]];
      }
  }
  return joined;
}

} // namespace

std::vector<Transfer> geometric_transfers(const Mesh& mesh, Span<const std::uint8_t> fixed) {
  std::vector<std::uint8_t> level_fixed(fixed.begin(), fixed.end());
  std::vector<Transfer> transfers;
  for (std::size_t level = mesh.refinements.size(); level-- > 0 && level_fixed.size() > coarsest_size;)
    transfers.push_back(between_parents(mesh.refinements[level], level_fixed));
  for (Box box = mesh.box ? *mesh.box : Box(); mesh.box && level_fixed.size() > coarsest_size;)
    transfers.push_back(between_parents(halve(box), level_fixed));
  return transfers;
}

Transfer algebraic_transfer(const SparseMatrix& matrix) {
  const SparseMatrix strong = strong_part(matrix);
  Id count = 0;
  const std::vector<Id> aggregates = aggregate(strong, count);
  SparseMatrix p; // one damped Jacobi step on the aggregates' indicator functions
  for (std::size_t i = 0; i < strong.rows(); ++i) {
    const std::size_t first = strong.row_starts[i];
    double couplings = 0;
    for (std::size_t k = first + 1; k < strong.row_starts[i + 1]; ++k)
      couplings -= strong.values[k];
    const double damping = 2.0 / 3 / std::max({strong.values[first], couplings, 1e-300});
    for (std::size_t k = first; k < strong.row_starts[i + 1]; ++k) {
      const Id column = aggregates[strong.columns[k]];
      if (column == none)
        continue;
      const std::size_t place =
          std::find(p.columns.data() + p.row_starts[i], p.columns.data() + p.columns.size(), column) - p.columns.data();
      if (place == p.columns.size()) {
        p.columns.push_back(column);
        p.values.push_back(0);
      }
      p.values[place] += (k == first ? 1 : 0) - damping * strong.values[k];
    }
    p.row_starts.push_back(p.columns.size());
  }
  return {std::move(p), std::max<Id>(count, 1)};
}

} // namespace rodeo::solvers

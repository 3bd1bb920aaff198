#include "analysis/parts/pieces.hpp"

#include <algorithm>

namespace rodeo {

std::vector<Id> corners_of(const Mesh& mesh, const std::function<bool(Id)>& is_chosen) {
  std::vector<Id> corners;
  for (Id c = 0; c < mesh.cell_count(); ++c)
    if (is_chosen(c))
      corners.insert(corners.end(), mesh.cell(c), mesh.cell(c + 1));
  return corners;
}

std::size_t count_pieces(const Mesh& mesh, const std::vector<Id>& corners) {
  const std::vector<Id> roots = join_nodes(mesh, corners);
  std::vector<bool> is_root(roots.size());
  for (const Id node : corners)
    is_root[roots[node]] = true;
  return std::count(is_root.begin(), is_root.end(), true);
}

std::vector<std::uint8_t> sink_nodes(const DiscreteProblem& problem) {
  std::vector<std::uint8_t> is_sink(problem.mesh.nodes.size());
  for (const StateEquation& equation : problem.equations) {
    if (equation.boundary()[0].surroundings.absorption)
      return {};
    for (const std::vector<std::uint8_t>* marks : {&equation.conditions().fixed, &equation.conditions().cooled})
      std::transform(marks->begin(), marks->end(), is_sink.begin(), is_sink.begin(), std::bit_or());
  }
  return is_sink;
}

std::vector<std::uint8_t> spread(std::vector<std::uint8_t> marks, const std::vector<Id>& roots) {
  for (std::size_t n = 0; n < marks.size(); ++n)
    marks[roots[n]] |= marks[n];
  for (std::size_t n = 0; n < marks.size(); ++n)
    marks[n] = marks[roots[n]];
  return marks;
}

} // namespace rodeo

#pragma once

#include <rodeo/mesh.hpp>

namespace rodeo {

/// How to go through some samples.
struct Rounds {
  const Ranks& ranks;  ///< They take turns at the groups.
  std::size_t nodes;   ///< of the mesh, as a measure of a group's work
  std::size_t group;   ///< samples that are solved together
  std::size_t at_once; ///< groups in a round
  bool may_stop;
  /// Whether the result is the same whichever rank takes a group. The faster ranks then take more.
  bool is_for_any_rank = false;
};

/// Calls body with this rank's groups of `rows`, a round at a time and in order, and tells the progress of a long job.
/// If body throws an Error on one rank, all ranks do. With `may_stop`, it can throw Interruption. Every rank must call.
void in_rounds(const Rounds& rounds, Span<const std::size_t> rows,
               const std::function<void(const std::vector<Span<const std::size_t>>&)>& body);

/// About what a panel of eight samples takes while it is solved.
double bytes_of_panel(const Mesh& mesh, std::size_t states);
/// One a thread, if those fit in 2 GB. Otherwise one, whose rows the threads share.
std::size_t panels_at_once(const Mesh& mesh, std::size_t states);

/// 0, 1, 2 and so on.
std::vector<std::size_t> first_rows(std::size_t count);

} // namespace rodeo

#pragma once

#include <rodeo/block.hpp>
#include <rodeo/mesh.hpp>
#include <rodeo/options.hpp>
#include <rodeo/value.hpp>

namespace rodeo {

enum class Status {
  converged,
  iteration_limit,
  stalled,
  interrupted,
  evaluated, ///< a stored design was judged, with no iterations
  failed     ///< the run could not go on. The result is its last design, and the summary's `error` says why.
};

/// One state's temperature at the nodes.
struct Temperature {
  std::vector<double> mean;
  std::vector<double> deviation;
  std::vector<double> tail; ///< the mean over the worst outcomes
};

/// A finished or stopped run. Copies are cheap, and stay valid when their Problem is gone.
/// Under MPI, the mesh, design and temperatures are this rank's part.
class Result {
public:
  Status status() const;
  double risk() const;
  /// What summary.json holds.
  const Value& summary() const;
  const std::vector<Iteration>& history() const;
  /// Who made the design of each row of the history: the updater's name, or a word with `start` in it.
  const std::vector<std::string>& steps() const;
  const Mesh& mesh() const;
  const Design& design() const;
  /// One for each of the scenario's states.
  const std::vector<Temperature>& temperatures() const;
  /// Each cell's share of the summary's `mesh_error`.
  const std::vector<double>& mesh_error_shares() const;

  /// What report.html would hold. Under MPI every rank must call, and the first gets it.
  std::string report() const;

  /// Writes the files of `rodeo run` into a folder that exists, in place of any earlier result there.
  /// Under MPI every rank must call.
  void save(const std::string& folder) const;
  /// The same, but each rank writes its own piece of the design into `folder`/design_pieces, which must exist.
  void save_in_pieces(const std::string& folder) const;

  struct Contents; ///< for the kernel
  explicit Result(std::shared_ptr<Contents> contents) : contents_(std::move(contents)) {}
  const Contents& contents() const { return *contents_; } ///< for the kernel

private:
  std::shared_ptr<Contents> contents_;
};

} // namespace rodeo

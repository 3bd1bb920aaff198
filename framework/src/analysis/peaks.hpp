#pragma once

#include "analysis/loss_profile.hpp"
#include "base/peak_search.hpp"
#include "evaluate/samples/sweep.hpp"

namespace rodeo {

/// The law of the highest temperature in a part of the body.
struct Peak {
  double mean = 0;
  double var = 0;
  double cvar = 0;
  Point place{}; ///< where it most often lies in the tail
};

struct StatePeaks {
  Peak body;
  std::vector<std::pair<std::string, Peak>> regions; ///< the named ones
  /// The body's with the design's own share of α spread evenly, with α in all free cells, and with β in them.
  /// Empty if the run was cut short.
  std::vector<Peak> alternatives;
  /// Where the objective watches only a part of the body: the same for that part.
  std::optional<Peak> watched;
  std::vector<Peak> watched_alternatives;

  /// What the answer is about.
  const Peak& subject() const { return watched ? *watched : body; }
  const std::vector<Peak>& subject_alternatives() const { return watched ? watched_alternatives : alternatives; }
};

/// Finds the peaks of a problem's designs, on the same outcomes. Every rank must make the same calls.
class PeakFinder {
public:
  PeakFinder(const DiscreteProblem& problem, const Profiler& profiler, const std::optional<Selection>& watched);

  /// Where each sample takes a solve, this solves them again, shows each panel to `also`, and can throw Interruption.
  std::vector<StatePeaks> of_design(const Design& design, const Evaluation& evaluation, const Sweep::Visit& also) const;
  /// Keeps what add_alternatives() would otherwise solve for, if this design is uniform.
  void remember(const Design& design, const Evaluation& evaluation);
  void add_alternatives(const Design& design, std::vector<StatePeaks>& peaks);

private:
  const Samples& samples() const { return drawn_.z.empty() ? problem_.samples : drawn_; }
  using Tops = std::vector<std::vector<PeakSearch::Peaks>>; // by tree, and then by state
  Peak summarise(const PeakSearch::Peaks& own) const;
  Peak find(const NodeTree& tree, const Evaluation& evaluation, std::size_t state) const;
  Tops solve_for_tops(Span<const NodeTree> trees, const Design& design, Span<const Block> fits,
                      const Sweep::Visit& also) const;
  std::vector<Peak> of_uniform(double theta);
  /// Whether a uniform design's temperature rises are inversely as its conductivity.
  bool scales() const;

  const DiscreteProblem& problem_;
  const Profiler& profiler_;
  Samples drawn_;
  std::vector<std::size_t> rows_;  // of the samples that are used
  std::vector<NodeTree> subjects_; // the body, and perhaps the part that is watched
  double known_theta_ = 0;
  std::vector<Peak> known_; // by subject and then by state, for the uniform design with that θ
};

} // namespace rodeo

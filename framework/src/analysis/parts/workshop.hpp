#pragma once

#include "analysis/parts/cutting.hpp"
#include "analysis/parts/manufacture.hpp"
#include "analysis/parts/shape_search.hpp"
#include "analysis/parts/shapes/stripes.hpp"

namespace rodeo {

/// Makes parts from one composite design, for any amount of β. It refers to its arguments.
class Workshop {
public:
  Workshop(const DiscreteProblem& problem, const Design& composite, bool wants_conduction, const PartRequest& request);

  /// `beta_share` is of the free cells; without it the amount is free. For a share near the last, it goes on from
  /// the last part.
  Part make(std::optional<double> beta_share);

private:
  Shape from_voxels(std::optional<double> beta_share) const;
  std::vector<Shape> all_straight_fins(double least, double beta_share) const;
  std::vector<Candidate> starts(const Demands& demands);
  bool is_cheap() const { return steps_ > 20; }
  void search(const Demands& demands);
  /// With the widths of α and β.
  struct Measured {
    CutMesh cut;
    std::array<std::optional<double>, 2> widths;
    double least; ///< of both, as a share of the feature size
  };
  Measured measure(const Shape& shape, double least_share) const;
  Measured finish(Demands demands) const;
  Part solve(Measured measured, const std::string& start) const;
  void try_plain_fins(const Demands& demands, Part& part);

  const DiscreteProblem& problem_;
  const Design& composite_;
  const PartRequest& request_;
  std::unique_ptr<DiscreteProblem> coarse_; // on which shapes are judged
  Room room_;
  Stripes stripes_;
  ShapeSearch search_;
  int steps_;
  std::optional<Candidate> best_;
  std::vector<std::pair<std::string, double>> scores_;
};

} // namespace rodeo

#pragma once

#include "analysis/parts/shapes/room.hpp"

namespace rodeo {

/// Stripes of the two materials along the layers of a composite design. Fields are positive in β.
class Stripes {
public:
  Stripes(const Room& room, const DiscreteProblem& problem, const Design& composite);

  struct Style {
    double period = 1;   ///< 1 is the least at which both materials have the feature size
    double evenness = 0; ///< from 0, for the composite's own θ, to 1, for its mean everywhere
    double shift = 0;    ///< of the stripes, in periods
  };
  /// One of an endless sequence that spreads evenly over the styles that are worth trying.
  static Style style(int number);
  Lattice::Field along_layers(const Style& style, double beta_share) const;
  /// Straight fins that run, in each place, along the axis that is nearest to the layers. See straight_fins().
  Lattice::Field mitred(double least, double beta_share, bool has_one_more) const;

private:
  const Room& room_;
  const Lattice& lattice_;         // the coarse one
  std::vector<std::size_t> nodes_; // those in the room, in the order in which the stripes grow
  std::vector<Point> normals_;     // of the layers, up to their sign
  Lattice::Field shares_;          // of β
};

/// Equal fins, side by side along `axis`: as many as can be `least` wide and apart. One more has to be shortened.
Lattice::Field straight_fins(const Room& room, std::size_t axis, double least, double beta_share, bool has_one_more);

} // namespace rodeo

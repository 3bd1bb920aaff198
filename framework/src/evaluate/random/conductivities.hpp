#pragma once

#include "evaluate/random/given.hpp"
#include "evaluate/random/quantities.hpp"
#include "evaluate/third_materials.hpp"
#include "fem/lanes/cell_scales.hpp"

namespace rodeo {

/// The factor on the two materials, and the third materials that use names. Each is taken at the cells' centres.
class RandomConductivities {
public:
  /// Gives `third` those that are not random, and keeps the others.
  RandomConductivities(const GivenPhysics& physics, const Quantities& quantities, const Mesh& mesh,
                       ThirdMaterials& third);

  /// For each formula that is kept, a row a cell and a column for each row of z. Throws InputError unless all are
  /// positive.
  std::vector<Block> values(const Block& z) const;
  /// One column each. They become what `third` has, and what scales() are relative to.
  void set_means(const std::vector<Block>& means, ThirdMaterials& third);
  /// From values() for up to eight outcomes.
  CellScales scales(std::vector<Block> values) const;
  std::vector<Formula> formulas() const;

private:
  struct Term {
    Formula formula;
    std::vector<Id> cells;
    std::vector<std::size_t> axes; ///< that it holds along; none for the factor
    std::vector<Point> centres = {};
    std::vector<Block> modes = {}; ///< by quantity, at the centres
    std::vector<double> means = {};
  };
  void locate(Term& term) const;
  Block values(const Term& term, const Block& z) const;
  void set_mean(Term& term, const Block& mean, ThirdMaterials& third) const;

  const Quantities& quantities_;
  const Mesh& mesh_;
  std::vector<Term> terms_;
};

} // namespace rodeo

#pragma once

#include <rodeo/design_updater.hpp>

namespace rodeo::updaters {

/// The designs that gradient steps of different lengths lead to.
class Path {
public:
  explicit Path(const UpdateRequest& request)
      : space_(request.space), design_(request.design), sensitivity_(request.sensitivity) {}
  Path(const Path&) = delete;
  Path& operator=(const Path&) = delete;
  virtual ~Path() = default;

  /// The mean size of the gradient. Its inverse is a step that changes a typical cell by its own size.
  double steepness() const;
  /// Moves `trial` to the step of this length. Returns the change that the linearised objective predicts.
  double move(double length, Design& trial);

protected:
  /// The size of M in the path's own measure of a change of conductivity.
  virtual double size_of_m(std::size_t cell) const = 0;
  /// Prepares a free cell's step, and returns the size of the objective's slope in its θ.
  virtual double aim(std::size_t cell, double length) = 0;
  /// These give where that step leads: θ when α has this price, and the conductivity before it is projected on K(θ).
  virtual double theta_at(std::size_t cell, double length, double price) const = 0;
  virtual Tensor target(std::size_t cell, double length) const = 0;

  const DesignSpace& space_;
  const Design& design_;
  const Sensitivity& sensitivity_;

private:
  double price_ = 0;
};

/// For optima on the faces of K(θ), as an energy's are.
std::unique_ptr<Path> projected_path(const UpdateRequest& request);
/// For optima that may lie inside K(θ), as those of tracking do.
std::unique_ptr<Path> logarithmic_path(const UpdateRequest& request);

} // namespace rodeo::updaters

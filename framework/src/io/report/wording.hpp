#pragma once

#include <rodeo/mesh.hpp>
#include <rodeo/parameters.hpp>

namespace rodeo {

/// What the user calls things, from the scenario's `materials.names` and `units`.
struct Wording {
  Wording() = default;
  Wording(const Parameters& scenario, const Mesh& mesh);

  std::string alpha = "α";
  std::string beta = "β";
  bool has_names = false;
  std::string temperature_unit; ///< this and the next two may be empty
  std::string power_unit;
  std::string length_unit;
  double length_factor = 1;          ///< from the scaled mesh to that unit
  std::optional<double> millimetres; ///< in a unit of the scaled mesh

  std::string temperature(double value) const;
  std::string place(const Point& point, std::size_t dimension) const;
  /// "x (mm)"
  std::string axis(std::size_t index) const;
};

/// "title (unit)", or the title alone if the unit is empty.
std::string with_unit(const std::string& title, const std::string& unit);
/// A share as a percentage, with three digits.
std::string percent(double share);

} // namespace rodeo

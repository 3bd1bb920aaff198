#include "io/report/wording.hpp"

#include "mesh/geometry.hpp"

#include <fmt/format.h>

#include <algorithm>

namespace rodeo {

Wording::Wording(const Parameters& scenario, const Mesh& mesh) : has_names(scenario["materials"].has("names")) {
  if (has_names) {
    alpha = scenario["materials"]["names"]["alpha"].text();
    beta = scenario["materials"]["names"]["beta"].text();
  }
  if (!scenario.has("units"))
    return;
  const Parameters units = scenario["units"];
  const auto unit = [&](const char* key) { return units.has(key) ? units[key].text() : ""; };
  temperature_unit = unit("temperature") == "C" ? "°C" : unit("temperature");
  power_unit = unit("power");
  length_unit = unit("length") == "um" ? "µm" : unit("length");
  for (const auto& [name, size] : {std::pair("m", 1000.0), {"cm", 10}, {"mm", 1}, {"um", 0.001}, {"in", 25.4}})
    millimetres = unit("length") == name ? size : millimetres;
  if (length_unit == "m" && std::ranges::max(difference(mesh.whole.high, mesh.whole.low)) < 1) {
    length_unit = "mm";
    length_factor = 1000;
  }
}

std::string Wording::temperature(double value) const {
  return fmt::format("{:.4g}", value) + (temperature_unit.empty() ? "" : " " + temperature_unit);
}

std::string Wording::place(const Point& point, std::size_t dimension) const {
  std::string text;
  for (std::size_t axis = 0; axis < dimension; ++axis)
    text += fmt::format("{}{:.3g}", axis == 0 ? "(" : ", ", length_factor * point[axis]);
  return text + ")" + (length_unit.empty() ? "" : " " + length_unit);
}

std::string Wording::axis(std::size_t index) const { return with_unit({"xyz"[index]}, length_unit); }

std::string with_unit(const std::string& title, const std::string& unit) {
  return unit.empty() ? title : title + " (" + unit + ")";
}

std::string percent(double share) { return fmt::format("{:.3g}%", std::abs(share) < 1e-12 ? 0 : 100 * share); }

} // namespace rodeo

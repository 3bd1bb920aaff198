#include "bindings.hpp"
#include "plugins/parameters_node.hpp"
#include "plugins/validation.hpp"

#include <rodeo/tail.hpp>

namespace rodeo::python {
namespace {

/// Gives the risk and π.
py::tuple weigh(py::handle given_losses, py::handle given_probabilities,
                const std::function<double(const Outcomes&, Span<double>)>& risk) {
  const std::vector<double> losses = values_of(given_losses);
  const std::vector<double> probabilities = values_of(given_probabilities, losses.size());
  std::vector<double> pi(losses.size());
  double value = 0;
  in_kernel([&] { value = risk({losses, probabilities}, pi); });
  return py::make_tuple(value, to_array(pi));
}

std::shared_ptr<RiskMeasure> make_risk(const std::string& block, py::handle settings) {
  const Options options = options_of(settings);
  std::shared_ptr<const RiskMeasure> risk;
  in_kernel([&] {
    const Registry registry(options);
    const std::string source = "risk";
    const json::object checked =
        Validator(registry, source, ".").plugin_block(Kind::risk, parse_json(block, source), "");
    risk = checked_measure(registry, view(checked, source));
  });
  return std::const_pointer_cast<RiskMeasure>(risk);
}

} // namespace

void bind_risks(py::module_& module) {
  py::class_<RiskMeasure, std::shared_ptr<RiskMeasure>>(module, "Risk")
      .def(py::init(&make_risk))
      .def("evaluate",
           [](const RiskMeasure& risk, py::handle losses, py::handle probabilities) {
             return weigh(losses, probabilities, std::bind_front(&RiskMeasure::evaluate, &risk));
           })
      .def("laws", [](const RiskMeasure& risk) {
        const RiskLaws laws = risk.laws();
        return py::make_tuple(laws.convex, laws.monotone, laws.translation_equivariant, laws.homogeneous);
      });
  module.def("cvar", [](py::handle losses, py::handle probabilities, double tail) {
    return weigh(losses, probabilities,
                 [&](const Outcomes& outcomes, Span<double> pi) { return add_cvar(outcomes, tail, 1, pi); });
  });
  module.def("quantile", [](py::handle losses, py::handle probabilities, double tail) -> py::object {
    return weigh(losses, probabilities,
                 [&](const Outcomes& outcomes, Span<double> /*pi*/) { return find_quantile(outcomes, tail).value; })[0];
  });
}

} // namespace rodeo::python

#include "bindings.hpp"

#include <algorithm>

namespace rodeo::python {
namespace {

/// A copy, since Python may keep it after its problem has gone.
class Space {
public:
  Space(const DesignSpace& space, const Design& held)
      : space_{mesh_, space.composites, Regularizer(), space.alpha_fraction, space.held},
        held_(space.held.empty() ? Design() : held) {
    mesh_.dimension = space.mesh.dimension;
    mesh_.measures = space.mesh.measures;
    mesh_.whole = space.mesh.whole;
    mesh_.ranks = space.mesh.ranks;
  }
  Space(const Space&) = delete;
  Space& operator=(const Space&) = delete;
  ~Space() = default;

  py::object best_laminate(py::handle pair) const {
    Design design = design_of(pair, mesh_.dimension);
    change_each(design,
                [&](double theta, const Tensor& m) { return space_.composites.best_laminate(theta, m).conductivity; });
    return to_array(design.conductivity);
  }

  py::object isotropic(py::handle theta) const {
    Design design;
    design.theta = values_of(theta);
    design.conductivity = TensorField(mesh_.dimension, design.theta.size());
    change_each(design, [&](double own, const Tensor& /*zero*/) { return space_.composites.isotropic(own); });
    return to_array(design.conductivity);
  }

  py::object project(py::handle pair) const {
    Design design = design_of(pair, mesh_.dimension);
    if (design.theta.size() != mesh_.measures.size())
      throw InputError("the design is for another mesh.");
    for (std::size_t c = 0; c < design.theta.size(); ++c) {
      design.theta[c] = space_.is_held(c) ? held_.theta[c] : design.theta[c];
      if (space_.is_held(c))
        design.conductivity.set(c, held_.conductivity.get(c));
    }
    const std::vector<double> wanted = design.theta;
    const auto shifted = [&](double price, std::size_t begin, std::size_t end, Span<double> theta) {
      for (std::size_t c = begin; c < end; ++c)
        theta[c] = std::clamp(wanted[c] - price, 0.0, 1.0);
    };
    in_kernel([&] { space_.meet_volume(shifted, 0, 1, design.theta); });
    change_each(design, [&](double theta, const Tensor& a) { return space_.composites.project(theta, a); });
    return to_python(design);
  }

private:
  static void change_each(Design& design, const std::function<Tensor(double, const Tensor&)>& change) {
    in_kernel([&] {
      parallel_for(design.theta.size(), 4096, [&](std::size_t begin, std::size_t end) {
        for (std::size_t c = begin; c < end; ++c)
          design.conductivity.set(c, change(design.theta[c], design.conductivity.get(c)));
      });
    });
  }

  Mesh mesh_; // only its measures
  DesignSpace space_;
  Design held_;
};

} // namespace

void bind_design_space(py::module_& module) {
  py::class_<Space>(module, "Space")
      .def("best_laminate", &Space::best_laminate)
      .def("isotropic", &Space::isotropic)
      .def("project", &Space::project);
}

py::object to_python(const DesignSpace& space, const Design& held) {
  std::vector<double> is_held(space.held.begin(), space.held.end());
  is_held.resize(space.mesh.measures.size());
  return py::module_::import("rodeo._design")
      .attr("DesignSpace")(space.composites.alpha, space.composites.beta, space.mesh.dimension,
                           space.alpha_fraction ? py::object(py::float_(*space.alpha_fraction)) : py::none(),
                           to_array(is_held).attr("astype")("bool"), std::make_unique<Space>(space, held),
                           space.tiles.empty() ? py::none() : index_array(space.tiles));
}

} // namespace rodeo::python

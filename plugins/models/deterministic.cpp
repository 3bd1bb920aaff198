// f = mean(x) + Σ over sources of their power, spread evenly over their cells
//   "load": {"plugin": "deterministic", "mean": "1 + x"}
//   "load": {"plugin": "deterministic", "sources": [{"on": "cpu", "power": 65}]}
#include <rodeo/regions.hpp>
#include <rodeo/stochastic_model.hpp>

namespace {

class Deterministic final : public rodeo::StochasticModel {
public:
  static void declare(rodeo::Declaration& plugin) {
    plugin.describe("A load without uncertainty: a formula, regions with their total power, or both.");
    plugin.field("mean", "The heat source, per unit of area or volume.").added_to_load().optional();
    rodeo::Declaration source;
    source.number("power", "The total, as on a data sheet. It is spread evenly over the region.");
    rodeo::declare_region(source);
    plugin.group("sources", "Regions that give off heat.", source).list().optional();
    plugin.example(R"({"mean": "1 + x"})");
    plugin.example(R"({"sources": [{"where": "x > 0.5", "power": 3}]})");
  }
  explicit Deterministic(rodeo::Parameters parameters) : parameters_(std::move(parameters)) {
    if (!parameters_.has("mean") && !parameters_.has("sources"))
      parameters_.fail("the key mean is missing. Give it, or sources.");
  }

  rodeo::RandomLoad discretize(const rodeo::Mesh& mesh) const override {
    rodeo::RandomLoad load =
        rodeo::formula_load(mesh, {parameters_.has("mean") ? parameters_["mean"].field() : rodeo::Formula()});
    if (!parameters_.has("sources"))
      return load;
    std::vector<double> densities(mesh.cell_count());
    for (const rodeo::Parameters& source : parameters_["sources"].items())
      add_source(source, mesh, densities);
    const std::size_t corners = mesh.corners();
    for (std::size_t k = 0; k < mesh.cell_nodes.size(); ++k)
      load.integrals(mesh.cell_nodes[k], 0) +=
          densities[k / corners] * mesh.measures[k / corners] / static_cast<double>(corners);
    load.fields = [mean = load.fields, densities, corners](rodeo::Span<const rodeo::Id> cells) {
      rodeo::Block values = mean(cells);
      for (std::size_t p = 0; p < values.rows(); ++p)
        values(p, 0) += densities[cells[p / corners]];
      return values;
    };
    return load;
  }

private:
  static void add_source(const rodeo::Parameters& source, const rodeo::Mesh& mesh, std::vector<double>& densities) {
    const std::vector<rodeo::Id> cells = rodeo::cells_of_region(source, mesh);
    double measure = 0;
    for (const rodeo::Id c : cells)
      measure += mesh.measures[c];
    const double density = source["power"].number() / mesh.ranks->sum_of(measure);
    for (const rodeo::Id c : cells)
      densities[c] += density;
  }

  rodeo::Parameters parameters_;
};

} // namespace

RODEO_PLUGIN(Deterministic, "deterministic", "1.0")

#include "output/results.hpp"

#include "output/picture.hpp"
#include "output/vtu.hpp"
#include "support/phases.hpp"

#include <fmt/format.h>

#include <cmath>

namespace rodeo {
namespace {

struct NodalField {
  std::string name;
  std::vector<double> values;
};

std::vector<NodalField> state_fields(const FinishedRun& run) {
  const LawMoments law = moments_of(run.problem.joint.law);
  std::vector<NodalField> fields;
  for (std::size_t s = 0; s < run.problem.equations.size(); ++s) {
    const Block& modes = run.state.evaluation.states[s];
    const std::vector<std::size_t>& places = run.problem.joint.coefficients[s];
    Block mean(places.size(), 1);
    Block covariance(places.size(), places.size());
    for (std::size_t i = 0; i < places.size(); ++i) {
      mean(i, 0) = law.mean(places[i], 0);
      for (std::size_t j = 0; j < places.size(); ++j)
        covariance(i, j) = law.covariance(places[i], places[j]);
    }
    const std::string name = run.problem.equations.size() == 1 ? "u" : "u" + std::to_string(s + 1);
    const Block means = product(modes, mean);
    fields.push_back({name + "_mean", {means.data(), means.data() + means.size()}});
    fields.push_back({name + "_deviation", quadratic_losses(covariance, modes)});
    for (double& value : fields.back().values)
      value = std::sqrt(std::max(value, 0.0));
  }
  return fields;
}

} // namespace

void write_results(const std::filesystem::path& folder, const FinishedRun& run,
                   const std::function<void()>& save_checkpoint) {
  const Phase phase("output");
  const Mesh& mesh = run.problem.mesh;
  const Design& design = run.state.design;
  const Composites& materials = run.problem.space.composites;
  const std::vector<NodalField> fields = state_fields(run);
  VtuContents contents{{{"rodeo_version", design_version}, {"alpha", materials.alpha}, {"beta", materials.beta}},
                       {},
                       {vtu_array("theta", design.theta), vtu_array("conductivity", design.conductivity)}};
  for (const NodalField& field : fields)
    contents.at_nodes.push_back(vtu_array(field.name, field.values));

  std::list<AtomicFile> files;
  AtomicFile& vtu = files.emplace_back(folder / "design.vtu");
  const auto add = [&](const char* name, const std::string& bytes) { files.emplace_back(folder / name).write(bytes); };
  const auto draw = [&] {
    const std::vector<Section> sections = Section::through(mesh, 540);
    const std::vector<double> theta = average_at_nodes(mesh, design.theta);
    std::vector<Raster> rasters;
    for (const Section& section : sections)
      rasters.push_back(section.of_nodes(theta));
    const HistoryRow& last = run.state.history.back();
    add("design.png", draw_design(sections, rasters, materials,
                                  fmt::format("{} = {:.5g},  α fraction = {:.3g}", run.problem.risk.name(), last.risk,
                                              last.alpha_fraction)));
  };
  const std::array<std::function<void()>, 3> tasks{save_checkpoint, [&] { write_vtu(vtu, mesh, contents); }, draw};
  parallel_for(tasks.size(), 1, [&](std::size_t task, std::size_t /*end*/) { tasks[task](); });
  add("history.csv", history_csv(run.state.history));
  add("scenario.json", run.problem.scenario.text());
  add("summary.json", summary_json(run));
  for (AtomicFile& file : files)
    file.close();
  for (AtomicFile& file : files)
    file.commit();
}

} // namespace rodeo

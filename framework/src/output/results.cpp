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

  const Ranks& ranks = *mesh.ranks;
  std::list<AtomicFile> files;
  const auto open = [&](const std::string& name) {
    return ranks.rank() == 0 ? &files.emplace_back(folder / name) : nullptr;
  };
  const auto add = [&](const std::string& name, const std::string& bytes) {
    if (AtomicFile* file = open(name))
      file->write(bytes);
  };
  const bool in_pieces = ranks.count() > 1 && mesh.whole.cells > run.most_cells_in_one_file;
  AtomicFile* vtu = in_pieces ? nullptr : open("design.vtu");
  if (in_pieces) {
    std::vector<std::string> pieces(ranks.count());
    for (std::size_t rank = 0; rank < pieces.size(); ++rank)
      pieces[rank] = fmt::format("design_pieces/{}.vtu", rank);
    std::filesystem::create_directories(folder / "design_pieces");
    vtu = &files.emplace_back(folder / pieces[ranks.rank()]);
    add("design.pvtu", vtu_index(contents, pieces));
  }
  const auto draw = [&] {
    const std::vector<Section> sections = Section::through(mesh, 540);
    const std::vector<double> theta = average_at_nodes(mesh, design.theta);
    std::vector<Raster> rasters;
    rasters.reserve(sections.size());
    for (const Section& section : sections)
      rasters.push_back(section.of_nodes(theta));
    const HistoryRow& last = run.state.history.back();
    add("design.png", draw_design(sections, rasters, materials,
                                  fmt::format("{} = {:.5g},  α fraction = {:.3g}", run.problem.risk.name(), last.risk,
                                              last.alpha_fraction)));
  };
  const auto store = [&] {
    save_checkpoint();
    write_vtu(vtu, mesh, contents, in_pieces ? Extent::own_part : Extent::whole);
  };
  // Ranks talk to each other in both tasks, so only a serial run can do them side by side.
  parallel_for(2, ranks.count() == 1 ? 1 : 2, [&](std::size_t begin, std::size_t end) {
    for (std::size_t task = begin; task < end; ++task)
      task == 0 ? store() : draw();
  });
  add("history.csv", history_csv(run.state.history));
  add("scenario.json", run.problem.scenario.text());
  add("summary.json", summary_json(run));
  for (AtomicFile& file : files)
    file.close();
  ranks.sum_of(0); // Nothing is replaced until every rank's file is whole.
  for (AtomicFile& file : files)
    file.commit();
  if (ranks.rank() == 0) // left by a run that this one resumed
    for (const char* name : in_pieces ? std::vector{"design.vtu"} : std::vector{"design.pvtu", "design_pieces"})
      std::filesystem::remove_all(folder / name);
}

} // namespace rodeo

#include "output/results.hpp"

#include "output/picture.hpp"
#include "output/vtu.hpp"
#include "report/run_report.hpp"
#include "storage/result_folder.hpp"
#include "support/phases.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <list>
#include <mutex>

namespace rodeo {
namespace {

namespace fs = std::filesystem;

std::vector<StateFields> state_fields(const FinishedRun& run) {
  const LawMoments law = moments_of(run.problem.joint.law);
  std::vector<StateFields> states;
  for (std::size_t s = 0; s < run.problem.equations.size(); ++s) {
    const Block& modes = run.state.evaluation.states[s];
    const std::vector<std::size_t>& places = run.problem.joint.coefficients[s];
    Block means(places.size(), 2);
    Block covariance(places.size(), places.size());
    for (std::size_t i = 0; i < places.size(); ++i) {
      means(i, 0) = law.mean(places[i], 0);
      means(i, 1) = run.losses.tail_mean[places[i]];
      for (std::size_t j = 0; j < places.size(); ++j)
        covariance(i, j) = law.covariance(places[i], places[j]);
    }
    const std::string name = run.problem.equations.size() == 1 ? "u" : "u" + std::to_string(s + 1);
    const std::vector<double> variances = quadratic_losses(covariance, modes);
    auto& [mean, deviation, tail] = states.emplace_back(
        StateFields{{{name + "_mean", variances}, {name + "_deviation", variances}, {name + "_tail", variances}}});
    const Block values = product(modes, means);
    for (std::size_t n = 0; n < values.rows(); ++n) {
      mean.values[n] = values(n, 0);
      deviation.values[n] = std::sqrt(std::max(variances[n], 0.0));
      tail.values[n] = values(n, 1);
    }
  }
  return states;
}

VtuContents design_contents(const Design& design, const Composites& materials) {
  return {{{"rodeo_version", design_version}, {"alpha", materials.alpha}, {"beta", materials.beta}},
          {},
          {vtu_array("theta", design.theta), vtu_array("conductivity", design.conductivity)}};
}

/// Files that replace their predecessors together. Threads may add to it side by side.
class FileSet {
public:
  FileSet(fs::path folder, const Ranks& ranks) : folder_(std::move(folder)), ranks_(ranks) {}

  /// Null on all ranks but the first, unless each has a file of its own.
  AtomicFile* open(const std::string& name, bool on_every_rank = false) {
    const std::lock_guard lock(mutex_);
    names_.push_back(name.substr(0, name.find('/')));
    if (on_every_rank)
      fs::create_directories((folder_ / name).parent_path());
    return on_every_rank || ranks_.rank() == 0 ? &files_.emplace_back(folder_ / name) : nullptr;
  }
  void add(const std::string& name, const std::string& bytes) {
    if (AtomicFile* file = open(name))
      file->write(bytes);
  }

  void commit() {
    for (AtomicFile& file : files_)
      file.close();
    ranks_.sum_of(0); // Nothing is replaced until every rank's file is whole.
    if (ranks_.rank() == 0)
      keep_part_aside(folder_);
    for (AtomicFile& file : files_)
      file.commit();
    // A run that this one resumed may have left files that describe its own design.
    for (const char* name : {"design.vtu", "design.pvtu", "design_pieces"})
      if (ranks_.rank() == 0 && std::ranges::count(names_, name) == 0)
        fs::remove_all(folder_ / name);
  }

private:
  fs::path folder_;
  const Ranks& ranks_;
  std::mutex mutex_;
  std::list<AtomicFile> files_;
  std::vector<std::string> names_;
};

void add_design(FileSet& files, const FinishedRun& run, const std::vector<StateFields>& states) {
  const Mesh& mesh = run.problem.mesh;
  VtuContents contents = design_contents(run.state.design, run.problem.space.composites);
  for (const StateFields& state : states)
    for (const NodalField& field : state)
      contents.at_nodes.push_back(vtu_array(field.name, field.values));
  if (mesh.ranks->count() == 1 || mesh.whole.cells <= run.most_cells_in_one_file)
    return write_vtu(files.open("design.vtu"), mesh, contents);
  std::vector<std::string> pieces(mesh.ranks->count());
  for (std::size_t rank = 0; rank < pieces.size(); ++rank)
    pieces[rank] = fmt::format("design_pieces/{}.vtu", rank);
  write_vtu(files.open(pieces[mesh.ranks->rank()], true), mesh, contents, Extent::own_part);
  files.add("design.pvtu", vtu_index(contents, pieces));
}

void add_part(FileSet& files, const Part& part) {
  const Mesh& mesh = part.problem->mesh;
  write_vtu(files.open("part.vtu"), mesh, design_contents(part.design, part.problem->space.composites));
  mesh.dimension == 2 ? files.add("part.svg", part_svg(part)) : files.add("part.stl", part_stl(part));
}

} // namespace

void write_results(const fs::path& folder, const FinishedRun& run, const std::function<void()>& save_checkpoint) {
  const Mesh& mesh = run.problem.mesh;
  FileSet files(folder, *mesh.ranks);
  // Ranks talk to each other in these tasks, so only a serial run can do them side by side.
  const auto together = [&](const std::vector<std::function<void()>>& tasks) {
    parallel_for(tasks.size(), mesh.ranks->count() == 1 ? 1 : tasks.size(), [&](std::size_t begin, std::size_t end) {
      for (std::size_t task = begin; task < end; ++task)
        tasks[task]();
    });
  };
  const Phase phase("output");
  const std::vector<StateFields> states = state_fields(run);
  std::vector<Section> sections;
  std::vector<Raster> theta;
  const auto cut_sections = [&] {
    sections = Section::through(mesh, 540);
    theta = smooth_rasters(mesh, sections, run.state.design.theta);
  };
  const HistoryRow& last = run.state.history.back();
  const std::string caption =
      fmt::format("{} = {:.5g},  α fraction = {:.3g}", run.problem.risk.name(), last.risk, last.alpha_fraction);
  together({save_checkpoint, cut_sections});
  together({[&] { files.add("design.png", draw_design(sections, theta, run.problem.space.composites, caption)); },
            [&] { add_design(files, run, states); },
            [&] { files.add("report.html", run_report(run, sections, theta, states)); }});
  if (run.part != nullptr)
    add_part(files, *run.part);
  files.add("history.csv", history_csv(run.state.history));
  files.add("scenario.json", run.problem.scenario.text());
  files.add("summary.json", summary_json(run));
  files.commit();
}

} // namespace rodeo

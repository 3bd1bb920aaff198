#include "io/results/results.hpp"

#include "io/report/picture.hpp"
#include "io/report/run_report.hpp"
#include "io/results/outlines.hpp"
#include "io/results/result_files.hpp"
#include "mesh/geometry.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <list>
#include <mutex>

namespace rodeo {
namespace {

namespace fs = std::filesystem;

/// A design's arrays as they are stored, with the third materials in their places.
class StoredArrays {
public:
  StoredArrays(const DiscreteProblem& problem, const Design& design)
      : third_(problem.third.exist() ? design.theta.size() : 0) {
    const Composites& materials = problem.space.composites;
    contents = {{{"rodeo_version", design_version}, {"alpha", materials.alpha}, {"beta", materials.beta}},
                {},
                {vtu_array("theta", design.theta),
                 vtu_array("conductivity", problem.third.put_into(design.conductivity, storage_))}};
    for (const Id c : problem.third.cells())
      third_[c] = 1;
    if (problem.third.exist())
      contents.in_cells.push_back(vtu_array("third_material", third_));
  }
  StoredArrays(const StoredArrays&) = delete;
  StoredArrays& operator=(const StoredArrays&) = delete;
  ~StoredArrays() = default;

  VtuContents contents;

private:
  TensorField storage_;
  std::vector<double> third_;
};

std::string piece_name(std::size_t rank) { return fmt::format("{}/{}.vtu", pieces_name.string(), rank); }

/// Files that replace their predecessors together. Threads may add to it side by side.
class FileSet {
public:
  FileSet(fs::path folder, const Ranks& ranks) : folder_(std::move(folder)), ranks_(ranks) {}

  /// Null on all ranks but the first, unless each has a file of its own.
  AtomicFile* open(const std::string& name, bool on_every_rank = false) {
    const std::lock_guard lock(mutex_);
    names_.push_back(name.substr(0, name.find('/')));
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
    for (AtomicFile& file : files_)
      file.commit();
    // An earlier result may have left files that describe its own design.
    for (const char* name : {"design.vtu", "design.pvtu", "design_pieces", "part.vtu", "part.svg", "part.stl"})
      if (ranks_.rank() == 0 && std::ranges::count(names_, name) == 0)
        fs::remove_all(folder_ / name);
    for (std::size_t rank = ranks_.count(); ranks_.rank() == 0 && fs::remove(folder_ / piece_name(rank));)
      ++rank;
  }

private:
  fs::path folder_;
  const Ranks& ranks_;
  std::mutex mutex_;
  std::list<AtomicFile> files_;
  std::vector<std::string> names_;
};

void add_temperatures(VtuContents& contents, const FinishedRun& run, const std::vector<Temperature>& states) {
  for (std::size_t s = 0; s < states.size(); ++s) {
    contents.at_nodes.push_back(vtu_array(run.state_name(s) + "_mean", states[s].mean));
    contents.at_nodes.push_back(vtu_array(run.state_name(s) + "_deviation", states[s].deviation));
    contents.at_nodes.push_back(vtu_array(run.state_name(s) + "_tail", states[s].tail));
  }
}

void add_design(FileSet& files, const FinishedRun& run, Extent extent) {
  const Mesh& mesh = run.problem.mesh;
  StoredArrays arrays(run.problem, run.state.design);
  VtuContents& contents = arrays.contents;
  add_temperatures(contents, run, run.temperatures);
  if (!run.mesh_error.in_cells.empty())
    contents.in_cells.push_back(vtu_array("mesh_error", run.mesh_error.in_cells));
  if (extent == Extent::whole)
    return write_vtu(files.open("design.vtu"), mesh, contents);
  std::vector<std::string> pieces(mesh.ranks->count());
  for (std::size_t rank = 0; rank < pieces.size(); ++rank)
    pieces[rank] = piece_name(rank);
  write_vtu(files.open(pieces[mesh.ranks->rank()], true), mesh, contents, Extent::own_part);
  files.add("design.pvtu", vtu_index(contents, pieces));
}

void add_part(FileSet& files, const FinishedRun& run) {
  const Part& part = *run.part;
  const Mesh& mesh = part.problem->mesh;
  StoredArrays arrays(*part.problem, part.design);
  add_temperatures(arrays.contents, run, part.temperatures);
  write_vtu(files.open("part.vtu"), mesh, arrays.contents);
  const std::optional<double> millimetres = run.words.millimetres;
  mesh.dimension == 2 ? files.add("part.svg", part_svg(part, millimetres))
                      : files.add("part.stl", part_stl(part, millimetres));
}

/// Slices through it show the design best.
Point centre_of_conductor(const FinishedRun& run) {
  const Mesh& mesh = run.problem.mesh;
  std::array<double, 4> sums{};
  for (std::size_t c = 0; c < mesh.cell_count() && mesh.dimension == 3; ++c) {
    const double weight = run.problem.third.contain(c) ? 0 : mesh.measures[c] * (1 - run.state.design.theta[c] + 1e-9);
    const Point moment = scaled(centre(mesh, c), weight);
    sums = {sums[0] + moment[0], sums[1] + moment[1], sums[2] + moment[2], sums[3] + weight};
  }
  mesh.ranks->sum(sums);
  return mesh.dimension == 3 ? scaled({sums[0], sums[1], sums[2]}, 1 / sums[3]) : Point{};
}

struct DesignView {
  std::vector<Section> sections;
  std::vector<Raster> theta;
};

DesignView view_of(const FinishedRun& run) {
  std::vector<double> shown = run.state.design.theta;
  for (const Id c : run.problem.third.cells())
    shown[c] = third_material_value;
  DesignView view{Section::through(run.problem.mesh, 540, centre_of_conductor(run)), {}};
  view.theta = cell_rasters(view.sections, shown);
  return view;
}

} // namespace

std::string report_of(const FinishedRun& run, const Context& context, const std::string& title) {
  const DesignView view = view_of(run);
  return run_report(run, title, context.warnings(), view.sections, view.theta);
}

void write_result_files(const fs::path& folder, const std::map<std::string, std::string>& contents) {
  const Ranks alone;
  FileSet files(folder, alone);
  for (const auto& [name, bytes] : contents)
    files.add(name, bytes);
  files.commit();
}

void write_results(const FinishedRun& run, Context& context, const Destination& destination,
                   const std::function<void()>& save_checkpoint) {
  const Mesh& mesh = run.problem.mesh;
  FileSet files(destination.folder, *mesh.ranks);
  // Ranks talk to each other in these tasks, so only a serial run can do them side by side.
  const auto together = [&](const std::vector<std::function<void()>>& tasks) {
    parallel_for(tasks.size(), mesh.ranks->count() == 1 ? 1 : tasks.size(), [&](std::size_t begin, std::size_t end) {
      for (std::size_t task = begin; task < end; ++task)
        tasks[task]();
    });
  };
  const Phase phase("output");
  DesignView view;
  const Iteration& last = run.state.history.back();
  const std::string caption = fmt::format("{} = {},  ", run.problem.risk.name(), run.risk_text(last.risk)) +
                              (run.words.has_names ? percent(1 - last.alpha_fraction) + " " + run.words.beta
                                                   : fmt::format("α fraction = {:.3g}", last.alpha_fraction));
  together({save_checkpoint, [&] { view = view_of(run); }});
  together({[&] {
              files.add("design.png",
                        draw_design(view.sections, view.theta, run.problem.space.composites, run.words, caption));
            },
            [&] { add_design(files, run, destination.design); },
            [&] {
              files.add("report.html",
                        run_report(run, destination.title, context.warnings(), view.sections, view.theta));
            }});
  if (run.part)
    add_part(files, run);
  for (const auto& [name, bytes] : context.attachments)
    files.add(name, *bytes);
  files.add("history.csv", history_csv(run.state));
  files.add("scenario.json", run.scenario.text());
  files.add("summary.json", pretty(summary_of(run, context)));
  files.commit();
}

} // namespace rodeo

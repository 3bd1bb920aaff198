#include "driver/contents.hpp"
#include "io/results/result_files.hpp"
#include "io/results/results.hpp"

namespace rodeo {
namespace {

namespace fs = std::filesystem;

void save_to(Result::Contents& result, const fs::path& folder, Extent extent) {
  const std::lock_guard lock(result.problem->turn);
  const Context::Scope scope(result.context);
  const FinishedRun& run = result.run;
  const Ranks& ranks = *result.context.ranks;
  const bool writes = run.problem.sample_ranks->rank() == 0; // The others have the same result.
  const fs::path needed = extent == Extent::whole ? folder : folder / pieces_name;
  std::error_code error;
  if (ranks.max_of(
          writes && (ranks.rank() == 0 || extent != Extent::whole) && !fs::is_directory(needed, error) ? 1 : 0) > 0)
    throw InputError("cannot save the result: there is no folder " + needed.string() + ". Make it first.");
  if (!writes)
    return;
  const fs::path file = run.scenario.root().place();
  if (!result.was_resumed) { // A resumed run may well be the folder's own scenario.json.
    std::vector<std::string> inputs = run.scenario.paths();
    inputs.push_back(run.scenario.folder() / file.filename());
    protect_inputs(folder, inputs, "Save to another folder.");
  }
  // A study's cases all have one file name.
  const std::string title = file.stem() == "case" ? folder.filename() : file.stem();
  write_results(run, result.context, {folder, title, extent}, [&] {
    result.problem->checkpoints->save(folder / checkpoint_name, run.state, run.first_losses, result.is_long);
  });
}

} // namespace

Status Result::status() const { return contents_->run.status; }
double Result::risk() const { return history().back().risk; }
const Value& Result::summary() const { return contents_->summary; }
const std::vector<Iteration>& Result::history() const { return contents_->run.state.history; }
const std::vector<std::string>& Result::steps() const { return contents_->run.state.steps; }
const Mesh& Result::mesh() const { return contents_->run.problem.mesh; }
const Design& Result::design() const { return contents_->run.state.design; }
const std::vector<Temperature>& Result::temperatures() const { return contents_->run.temperatures; }
const std::vector<double>& Result::mesh_error_shares() const { return contents_->run.mesh_error.in_cells; }

std::string Result::report() const {
  const std::lock_guard lock(contents_->problem->turn);
  const Context::Scope scope(contents_->context);
  const FinishedRun& run = contents_->run;
  return report_of(run, contents_->context, fs::path(run.scenario.root().place()).stem());
}

void Result::save(const std::string& folder) const { save_to(*contents_, folder, Extent::whole); }
void Result::save_in_pieces(const std::string& folder) const { save_to(*contents_, folder, Extent::own_part); }

} // namespace rodeo

#include "single_run.hpp"

#include "analysis/bounds/bounds.hpp"
#include "interruption.hpp"
#include "io/results/result_files.hpp"
#include "terminal.hpp"

#include <fmt/format.h>

namespace rodeo::cli {
namespace {

namespace fs = std::filesystem;

void save(const Result& result, const Ranks& ranks, const Output& output) {
  if (ranks.rank() == 0)
    keep_part_aside(output.folder);
  if (result.mesh().ranks->count() == 1 || result.mesh().whole.cells <= output.most_cells_in_one_file)
    return result.save(output.folder);
  fs::create_directories(output.folder / pieces_name);
  result.save_in_pieces(output.folder);
}

std::string outcome_of(const Result& result, const fs::path& folder) {
  const Value& summary = result.summary();
  std::string text =
      result.status() == Status::evaluated
          ? "Judged the design"
          : fmt::format("{} after {} iterations", summary["status"].text(), result.history().back().number);
  text += fmt::format(": risk {:.9g}", result.risk());
  if (const Value& error = summary["mesh_error"]; error.is_number())
    text += fmt::format(" (mesh error about {:.2g}%)", 100 * error.number());
  text += result.status() == Status::interrupted ? ". Add --resume to go on.\n" : "\n";
  if (summary.has("bounds")) {
    const auto bound = [&](const char* side) {
      return summary["bounds"].has(side) ? std::optional(summary["bounds"][side].number()) : std::nullopt;
    };
    text += describe(Bounds{bound("lower"), bound("upper")}) + "\n";
  }
  if (const Value& fresh = summary["validation"]; fresh["samples"].number() > 0)
    text += fmt::format("On fresh samples: {:.6g}, with the 95% interval {:.6g} to {:.6g}\n", fresh["risk"].number(),
                        fresh["low"].number(), fresh["high"].number());
  if (summary.has("manufactured")) {
    const Value& part = summary["manufactured"];
    text += fmt::format("The part: risk {:.6g}, alpha fraction {:.4f}", part["risk"].number(),
                        part["alpha_fraction"].number());
    if (part["mesh_error"].is_number())
      text += fmt::format(", mesh error about {:.2g}%", 100 * part["mesh_error"].number());
    text += fmt::format("; the better conductor is in {} piece{}\n", part["pieces"].number(),
                        part["pieces"].number() == 1 ? "" : "s");
  }
  if (summary.has("tail_drivers"))
    text += summary["tail_drivers"].text() + "\n";
  if (!summary["answer"].text().empty())
    text += summary["answer"].text() + "\n";
  return text + fmt::format("The picture of the design is {}, and the report is {}\n", (folder / "design.png").string(),
                            (folder / "report.html").string());
}

} // namespace

Status run_single(const Scenario& scenario, Options options, const Output& output) {
  std::size_t iterations = 0;
  std::string beta_name;
  std::optional<ProgressBar> bar;
  std::optional<InterruptionGuard> guard; // Until there is a first iterate, Ctrl-C has nothing to save.
  options.checkpoint = output.folder / checkpoint_name;
  options.should_stop = InterruptionGuard::noticed;
  options.on_iteration = [&](const Iteration& iteration, const Design& /*design*/) {
    if (!guard) {
      guard.emplace();
      bar.emplace(iterations, iteration.number);
    }
    print_iteration(iteration, beta_name);
    bar->show(iteration.number);
    return Next::proceed;
  };
  const Problem problem(scenario, options);
  const Value filled_in = Value::parse(problem.scenario().json());
  iterations = static_cast<std::size_t>(filled_in["stop"]["iterations"].number());
  if (filled_in["materials"].has("names"))
    beta_name = filled_in["materials"]["names"]["beta"].text();

  const Ranks& ranks = problem.ranks();
  std::vector<std::string> inputs = problem.input_files();
  inputs.push_back(scenario.name());
  std::optional<ResultFolder> folder;
  if (ranks.rank() == 0)
    folder.emplace(output.folder, output.earlier, inputs);
  const bool resumes = ranks.max_of(folder && fs::exists(options.checkpoint) ? 1 : 0) > 0;

  const Result result = resumes ? problem.resume(options.checkpoint) : problem.optimize();
  bar.reset();
  save(result, ranks, output);
  if (ranks.rank() == 0) // The result is safe, so a closed pipe is no failure.
    std::fputs(outcome_of(result, output.folder).c_str(), stdout);
  if (result.status() == Status::failed)
    throw Error(result.summary()["error"].text());
  return result.status();
}

} // namespace rodeo::cli

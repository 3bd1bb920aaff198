#pragma once

#include "base/context.hpp"
#include "io/report/finished_run.hpp"
#include "io/results/vtu.hpp"
#include "plugins/json.hpp"

namespace rodeo {

std::string history_csv(const RunState& state);
json::object summary_of(const FinishedRun& run, Context& context);

std::string report_of(const FinishedRun& run, const Context& context, const std::string& title);

struct Destination {
  std::filesystem::path folder;
  std::string title;
  Extent design = Extent::whole;
};

/// The files appear together once all are whole, summary.json last. The checkpoint is saved meanwhile.
void write_results(const FinishedRun& run, Context& context, const Destination& destination,
                   const std::function<void()>& save_checkpoint);

/// Puts the files of a result that was saved elsewhere, by name, in place of a folder's own.
void write_result_files(const std::filesystem::path& folder, const std::map<std::string, std::string>& contents);

} // namespace rodeo

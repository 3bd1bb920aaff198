#pragma once

#include "loop/optimizer.hpp"
#include "manufacture/manufacture.hpp"

#include <filesystem>

namespace rodeo {

struct FinishedRun {
  const Problem& problem;
  const RunState& state;
  Status status;
  Validation validation;
  LossProfile losses;
  std::string title;
  const Part* part = nullptr;
  std::size_t most_cells_in_one_file = SIZE_MAX;
};

std::string history_csv(const std::vector<HistoryRow>& history);
std::string summary_json(const FinishedRun& run);

/// The files appear together once all are whole, summary.json last. The checkpoint is saved meanwhile.
void write_results(const std::filesystem::path& folder, const FinishedRun& run,
                   const std::function<void()>& save_checkpoint);

} // namespace rodeo

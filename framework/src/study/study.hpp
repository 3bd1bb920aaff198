#pragma once

#include "loop/run.hpp"

namespace rodeo {

/// The cases that a scenario's `sweep` and `cases` make.
struct Study {
  struct Case {
    std::string folder;
    std::string label;
    std::vector<std::string> values; ///< for each of `paths`; empty where the case leaves it alone
    Scenario scenario;
  };
  std::string text; ///< the study's own scenario
  std::string description;
  std::vector<std::string> paths;
  std::size_t row_length = 3; ///< the number of values of the sweep's last key
  std::vector<Case> cases;
};

/// Nothing if the scenario is a single run. Throws InputError, naming the case, if any case is not valid.
/// `overrides` come before a case's own changes, and `last_overrides` after them.
std::optional<Study> load_study(const std::filesystem::path& file, const std::vector<std::string>& overrides,
                                const Registry& registry, const std::vector<std::string>& last_overrides = {});

struct StudyOutcome {
  std::size_t failed = 0;
  bool interrupted = false;
};

/// Runs each case as a process of its own, so that no failure stops the rest. `shared_words` go on their command lines.
StudyOutcome run_study(const Study& study, const RunOptions& options, const std::vector<std::string>& shared_words);

/// study.csv, cross.csv and report.html. `failures` has a message for each case that did not finish.
void write_study_results(const Study& study, const RunOptions& options, const std::vector<std::string>& failures);

} // namespace rodeo

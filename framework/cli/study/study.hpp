#pragma once

#include "single_run.hpp"

namespace rodeo::cli {

/// The cases that a scenario's `sweep` and `cases` make.
struct Study {
  struct Case {
    std::string folder;
    std::string label;
    std::vector<std::string> values; ///< for each of `paths`; empty where the case leaves it alone
    Scenario scenario;               ///< checked, with its defaults and absolute paths
  };
  std::filesystem::path file;
  std::string text; ///< the study's own scenario
  std::string description;
  std::vector<std::string> paths;
  std::size_t row_length = 3; ///< the number of values of the sweep's last key
  std::vector<Case> cases;
  /// Set if the cases differ in their risk or objective. All designs are then ranked under this one.
  std::optional<Case> judge;
};

/// Assignments as for --set, which may depend on the text of the scenario that they change.
using LastChanges = std::function<std::vector<std::string>(const std::string&)>;
inline std::vector<std::string> no_changes(const std::string& /*scenario*/) { return {}; }

/// Nothing if the scenario is a single run. Throws InputError, naming the case, if any case is not valid.
/// `last_changes` come after a case's own changes.
std::optional<Study> read_study(const Scenario& scenario, const Options& options,
                                const LastChanges& last_changes = no_changes);

struct StudyOutcome {
  std::size_t failed = 0;
  bool interrupted = false;
};

/// Runs each case as a process of its own, so that no failure stops the rest. Under MPI, the ranks share the cases.
StudyOutcome run_study(const Study& study, const Options& options, const Output& output);

/// study.csv, cross.csv and report.html. `failures` has a message for each case that did not finish.
void write_study_results(const Study& study, const Options& options, const std::filesystem::path& folder,
                         const std::vector<std::string>& failures);

} // namespace rodeo::cli

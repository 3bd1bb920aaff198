#pragma once

#include "io/report/finished_run.hpp"

namespace rodeo {

/// Two plain sentences: how much material gives what temperature, and how that compares. Empty if there are no peaks.
std::string answer_of(const FinishedRun& run);

/// The table of a state's peaks: the body's, its regions', and those of the designs that it is compared with.
std::vector<std::vector<std::string>> peak_table(const FinishedRun& run, std::size_t state);

/// A sentence on the named quantities that decide which outcomes are worst; empty if there are none.
std::string tail_drivers_of(const FinishedRun& run);
std::vector<std::vector<std::string>> driver_table(const FinishedRun& run);

} // namespace rodeo

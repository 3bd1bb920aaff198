#include "io/results/result_files.hpp"

#include <fmt/format.h>
#include <rodeo/error.hpp>

namespace rodeo {

namespace fs = std::filesystem;

std::vector<fs::path> results_in(const fs::path& folder) {
  std::vector<fs::path> found;
  for (const char* name :
       {"summary.json", "checkpoint.bin", "design.vtu", "design.pvtu", "design_pieces", "design.png", "history.csv",
        "scenario.json", "report.html", "part.vtu", "part.svg", "part.stl", "study.csv", "cross.csv"})
    if (std::error_code error; fs::exists(fs::symlink_status(folder / name, error)))
      found.push_back(folder / name);
  return found;
}

void protect_inputs(const fs::path& folder, const std::vector<std::string>& inputs, const std::string& remedy) {
  for (const fs::path& result : results_in(folder))
    for (const std::string& input : inputs)
      if (std::error_code error; fs::equivalent(result, input, error))
        throw InputError(fmt::format("{} is an input of this run, and a result would replace it. {}", input, remedy));
}

} // namespace rodeo

#include "base/control_groups.hpp"

#include <cmath>
#include <fstream>
#include <optional>
#include <sstream>
#include <vector>

namespace rodeo {
namespace {

namespace fs = std::filesystem;

bool lists(const std::string& list, const std::string& word) {
  return ("," + list + ",").find("," + word + ",") != std::string::npos;
}

/// This process's group under a controller of v1, or under v2 for an empty name.
std::optional<fs::path> own_group(const fs::path& root, const std::string& controller) {
  std::ifstream groups(root / "proc/self/cgroup");
  for (std::string number, controllers, path;
       std::getline(std::getline(std::getline(groups, number, ':'), controllers, ':'), path);)
    if (lists(controllers, controller))
      return path;
  return std::nullopt;
}

/// The folders of that group and of those above it.
std::vector<fs::path> folders_of(const fs::path& root, const std::string& controller) {
  const std::optional<fs::path> group = own_group(root, controller);
  std::vector<fs::path> folders;
  std::ifstream mounts(root / "proc/self/mountinfo");
  for (std::string line; group && std::getline(mounts, line);) {
    std::string skipped;
    std::string shown; // the part of the hierarchy that the mount shows
    std::string place;
    std::string type;
    std::string options;
    std::istringstream(line) >> skipped >> skipped >> skipped >> shown >> place;
    std::istringstream(line.substr(line.find(" - ") + 1)) >> skipped >> type >> skipped >> options;
    if (controller.empty() ? type != "cgroup2" : type != "cgroup" || !lists(options, controller))
      continue;
    folders.push_back(root / fs::path(place).relative_path());
    for (const fs::path& step : group->lexically_relative(shown)) {
      if (step == "..") // A container sees its own group at the top.
        break;
      folders.push_back(folders.back() / step);
    }
  }
  return folders;
}

} // namespace

GroupLimits control_group_limits(const fs::path& root) {
  GroupLimits limits{HUGE_VAL, HUGE_VAL};
  for (const char* controller : {"", "memory", "cpu"})
    for (const fs::path& folder : folders_of(root, controller)) {
      for (const char* name : {"memory.max", "memory.limit_in_bytes"})
        if (double bytes = 0; std::ifstream(folder / name) >> bytes)
          limits.bytes = std::min(limits.bytes, bytes);
      double quota = 0;
      double period = 0;
      if (!(std::ifstream(folder / "cpu.max") >> quota >> period)) {
        std::ifstream(folder / "cpu.cfs_quota_us") >> quota;
        std::ifstream(folder / "cpu.cfs_period_us") >> period;
      }
      if (quota > 0 && period > 0)
        limits.cores = std::min(limits.cores, quota / period);
    }
  return limits;
}

} // namespace rodeo

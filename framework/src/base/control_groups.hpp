#pragma once

#include <filesystem>

namespace rodeo {

/// The limits that containers and batch systems set on this process, in cgroup v1 or v2, at any level above it.
/// Each is infinite if there is none.
struct GroupLimits {
  double bytes;
  double cores;
};
/// `root` stands for "/".
GroupLimits control_group_limits(const std::filesystem::path& root = "/");

} // namespace rodeo

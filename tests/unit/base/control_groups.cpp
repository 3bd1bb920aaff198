#include "base/control_groups.hpp"

#include "helpers.hpp"

#include <cmath>
#include <fstream>
#include <unistd.h>

using namespace rodeo;
namespace fs = std::filesystem;

namespace {

/// The limits on a system that has only these files.
GroupLimits limits_with(const std::map<std::string, std::string>& files) {
  const fs::path root = fs::temp_directory_path() / ("rodeo-groups-" + std::to_string(getpid()));
  for (const auto& [name, text] : files) {
    fs::create_directories((root / name).parent_path());
    std::ofstream(root / name) << text << "\n";
  }
  const GroupLimits limits = control_group_limits(root);
  fs::remove_all(root);
  return limits;
}

} // namespace

TEST_CASE("control groups: the nested limits of version 1, as Slurm sets them") {
  const GroupLimits limits = limits_with({
      {"proc/self/cgroup", "7:cpuset:/other\n5:memory:/slurm/job_9/step_0\n3:cpu,cpuacct:/slurm\n0::/"},
      {"proc/self/mountinfo", "30 25 0:26 / /sys/fs/cgroup/memory rw shared:9 - cgroup cgroup rw,memory\n"
                              "31 25 0:27 / /sys/fs/cgroup/cpu,cpuacct rw - cgroup cgroup rw,cpu,cpuacct"},
      {"sys/fs/cgroup/memory/memory.limit_in_bytes", "9223372036854771712"},
      {"sys/fs/cgroup/memory/slurm/job_9/memory.limit_in_bytes", "4000000000"},
      {"sys/fs/cgroup/memory/slurm/job_9/step_0/memory.limit_in_bytes", "8000000000"},
      {"sys/fs/cgroup/memory/slurm/job_8/memory.limit_in_bytes", "1000"},
      {"sys/fs/cgroup/cpu,cpuacct/cpu.cfs_quota_us", "-1"},
      {"sys/fs/cgroup/cpu,cpuacct/cpu.cfs_period_us", "100000"},
      {"sys/fs/cgroup/cpu,cpuacct/slurm/cpu.cfs_quota_us", "250000"},
      {"sys/fs/cgroup/cpu,cpuacct/slurm/cpu.cfs_period_us", "100000"},
  });
  CHECK(limits.bytes == 4e9);
  CHECK(limits.cores == 2.5);
}

TEST_CASE("control groups: version 2, in a container that sees its own group at the top") {
  const std::string quota = GENERATE("150000 100000", "max 100000");
  const GroupLimits limits = limits_with({
      {"proc/self/cgroup", "0::/docker/abc/inner"},
      {"proc/self/mountinfo", "30 25 0:26 /docker/abc /sys/fs/cgroup ro - cgroup2 cgroup rw"},
      {"sys/fs/cgroup/cpu.max", quota},
      {"sys/fs/cgroup/memory.max", "max"},
      {"sys/fs/cgroup/inner/memory.max", "2000000000"},
  });
  CHECK(limits.bytes == 2e9);
  CHECK(limits.cores == (quota.starts_with("max") ? HUGE_VAL : 1.5));
}

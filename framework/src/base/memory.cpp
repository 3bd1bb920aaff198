#include <fmt/format.h>
#include <rodeo/error.hpp>
#include <rodeo/memory.hpp>

#include <fstream>
#include <sys/resource.h>
#include <unistd.h>
#include <vector>

namespace rodeo {
namespace {

/// The least of the machine's memory, the control group's limit and ulimit.
double memory_limit() {
  double limit = static_cast<double>(sysconf(_SC_PHYS_PAGES)) * static_cast<double>(sysconf(_SC_PAGE_SIZE));
  std::string group;
  for (std::ifstream groups("/proc/self/cgroup"); std::getline(groups, group) && !group.starts_with("0::");) {
  }
  std::vector<std::string> files{"/sys/fs/cgroup/memory.max", "/sys/fs/cgroup/memory/memory.limit_in_bytes"};
  for (; group.starts_with("0::/"); group.resize(group.rfind('/')))
    files.push_back("/sys/fs/cgroup" + group.substr(3) + "/memory.max");
  for (const std::string& file : files)
    if (double bytes = 0; std::ifstream(file) >> bytes)
      limit = std::min(limit, bytes);
  for (const auto resource : {RLIMIT_AS, RLIMIT_DATA})
    if (rlimit current{}; getrlimit(resource, &current) == 0 && current.rlim_cur != RLIM_INFINITY)
      limit = std::min(limit, static_cast<double>(current.rlim_cur));
  return limit;
}

} // namespace

void require_memory(double bytes, const std::string& what, const std::string& remedy) {
  static const double limit = memory_limit();
  if (bytes > limit)
    throw InputError(fmt::format("{} would need about {:.3g} GB of memory, and {:.3g} GB are available. {}", what,
                                 bytes / 1e9, limit / 1e9, remedy));
}

} // namespace rodeo

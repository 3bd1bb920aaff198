#include "base/context.hpp"
#include "base/control_groups.hpp"

#include <fmt/format.h>
#include <rodeo/error.hpp>
#include <rodeo/memory.hpp>

#include <sys/resource.h>
#include <unistd.h>

namespace rodeo {

void require_memory(double bytes, const std::string& what, const std::string& remedy) {
  const auto require = [&](double needed, double limit, const std::string& whose) {
    if (needed > limit)
      throw InputError(fmt::format("{} would need about {:.3g} GB of memory{}, and {:.3g} GB are available. {}", what,
                                   needed / 1e9, whose, limit / 1e9, remedy));
  };
  // The machine and its control group hold all the ranks that run on it, and ulimit holds each by itself.
  static const double shared_limit =
      std::min(control_group_limits().bytes,
               static_cast<double>(sysconf(_SC_PHYS_PAGES)) * static_cast<double>(sysconf(_SC_PAGE_SIZE)));
  const std::size_t sharers = Context::current() != nullptr ? Context::current()->ranks_on_machine : 1;
  for (const auto resource : {RLIMIT_AS, RLIMIT_DATA})
    if (rlimit current{}; getrlimit(resource, &current) == 0 &&
                          static_cast<double>(current.rlim_cur) < shared_limit / static_cast<double>(sharers))
      require(bytes, static_cast<double>(current.rlim_cur), "");
  require(bytes * static_cast<double>(sharers), shared_limit,
          sharers > 1 ? fmt::format(" for the {} ranks on one machine", sharers) : "");
}

} // namespace rodeo

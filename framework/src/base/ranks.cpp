#include <rodeo/parallel.hpp>

#include <cstdio>

namespace rodeo {

// The library's only print. Solver plugins build on it, and only a host that has decided to end calls it.
void Ranks::fail(const std::string& message, int /*exit_status*/) const {
  std::fprintf(stderr, "%s\n", message.c_str());
}

} // namespace rodeo

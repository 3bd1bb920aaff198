#pragma once

#include <rodeo/error.hpp>

namespace rodeo {

/// Where the user gave a value, as in `study.json: risk.tail`. It lets numerical code name a cause.
struct Origin {
  std::string place;

  [[noreturn]] void fail(const std::string& problem) const { throw InputError(place + ": " + problem); }
};

} // namespace rodeo

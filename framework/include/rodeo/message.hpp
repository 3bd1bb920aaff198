#pragma once

#include <string>

namespace rodeo {

/// What a run has to say. Warnings also go into its summary.
struct Message {
  enum class Level { note, warning };
  Level level = Level::note;
  std::string text;
};

} // namespace rodeo

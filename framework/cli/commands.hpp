#pragma once

#include <string>
#include <vector>

namespace rodeo::cli {

/// What the command line said.
struct Arguments {
  std::string scenario;
  std::vector<std::string> overrides;
  std::vector<std::string> plugin_folders;
  std::string out;
  std::string design;
  std::string name;
  std::string kind;
  std::size_t threads = 0;
  std::size_t split_above = 1000000;
  bool serial = false;
  bool resume = false;
  bool overwrite = false;
  bool gradient = false;
  bool markdown = false;
  bool python = false;
};

enum ExitStatus { finished = 0, failure = 1, bad_input = 2, interrupted = 130 };

using Command = ExitStatus (*)(const Arguments&);

ExitStatus run(const Arguments& arguments);
ExitStatus evaluate(const Arguments& arguments);
ExitStatus check(const Arguments& arguments);
ExitStatus plugins(const Arguments& arguments);
ExitStatus schema(const Arguments& arguments);
ExitStatus new_plugin(const Arguments& arguments);
ExitStatus test_plugin(const Arguments& arguments);

} // namespace rodeo::cli

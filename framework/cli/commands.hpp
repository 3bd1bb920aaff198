#pragma once

#include <string>
#include <vector>

namespace rodeo::cli {

/// What the command line said.
struct Options {
  std::string scenario;
  std::vector<std::string> overrides;
  std::vector<std::string> plugin_folders;
  std::string out;
  std::string design;
  std::string name;
  std::string kind;
  std::size_t threads = 0;
  std::size_t split_above = 1000000;
  bool resume = false;
  bool overwrite = false;
  bool gradient = false;
  bool markdown = false;
};

enum ExitStatus { finished = 0, failure = 1, bad_input = 2, interrupted = 130 };

using Command = ExitStatus (*)(const Options&);

ExitStatus run(const Options& options);
ExitStatus evaluate(const Options& options);
ExitStatus check(const Options& options);
ExitStatus plugins(const Options& options);
ExitStatus schema(const Options& options);
ExitStatus new_plugin(const Options& options);
ExitStatus test_plugin(const Options& options);

/// Prepares the process, runs the command, and turns an exception into a message and an exit status.
ExitStatus execute(Command command, const Options& options);

} // namespace rodeo::cli

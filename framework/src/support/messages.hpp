#pragma once

#include <rodeo/error.hpp>

#include <vector>

namespace rodeo {

/// Every distinct warning so far.
std::vector<std::string> warnings();

/// Prints a line on stderr, above the status line if there is one.
void tell(const std::string& line);
/// Replaces the line that stays at the bottom of a terminal. Does nothing where stderr is no terminal.
void set_status_line(const std::string& line);
/// Stops printing, as on all ranks but the first. Warnings are still collected.
void be_quiet();

/// Drops warnings while it lives, for evaluations that are not the user's own problem.
class MutedWarnings {
public:
  MutedWarnings();
  MutedWarnings(const MutedWarnings&) = delete;
  MutedWarnings& operator=(const MutedWarnings&) = delete;
  ~MutedWarnings();
};

/// "a, b, c", cut short if the list is long.
std::string join(const std::vector<std::string>& words);
/// ` Did you mean "x"?` if a candidate is spelled nearly like `word`; otherwise nothing.
std::string suggest(const std::string& word, const std::vector<std::string>& candidates);
/// The text in quotes, shortened, with control characters made visible.
std::string quoted_text(std::string_view text);
std::string lower_case(std::string text);

} // namespace rodeo

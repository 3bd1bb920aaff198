#pragma once

#include <rodeo/error.hpp>

#include <vector>

namespace rodeo {

/// "a, b, c", cut short if the list is long.
std::string join(const std::vector<std::string>& words);
/// ` Did you mean "x"?` if a candidate is spelled nearly like `word`; otherwise nothing.
std::string suggest(const std::string& word, const std::vector<std::string>& candidates);
/// The text in quotes, shortened, with control characters made visible.
std::string quoted_text(std::string_view text);
std::string lower_case(std::string text);

} // namespace rodeo

#pragma once

#include <optional>
#include <string>
#include <string_view>
#include <vector>

// The pieces of a line of text, as spreadsheets and people write them.

namespace rodeo::tables {

/// Without spaces, no-break ones included, at either end.
std::string_view trimmed(std::string_view text);
/// Lower case, for ASCII and the accented letters of Latin-1.
std::string folded(std::string_view text);

/// Takes the next record from `text`; a field in quotes may hold separators and line ends.
/// The separator ' ' stands for any run of spaces and tabs.
std::vector<std::string> take_record(std::string_view& text, char separator);

/// A finite number with this decimal mark. Digits may be grouped in threes by the other mark, spaces or apostrophes.
std::optional<double> parse_number(std::string_view text, char decimal);

} // namespace rodeo::tables

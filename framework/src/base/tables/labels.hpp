#pragma once

#include <string>
#include <string_view>
#include <vector>

// What the words in a table mean.

namespace rodeo::tables {

/// In any letter case.
bool is_one_of(const std::string& word, std::initializer_list<const char*> words);
bool is_time(const std::string& label);
/// Whether a field names a row of totals or means.
bool is_summary(const std::string& field);
/// Whether a field may name a row of statistics.
bool is_statistic(const std::string& field);
/// Whether a column holds the names of the rows, or how often each occurs.
bool names_rows(const std::string& label);
bool names_shares(const std::string& label);

/// Whether the next line is a comment. Spreadsheets start errors, and values too wide to show, with # too.
bool is_comment(std::string_view text, char separator, std::size_t columns);

/// As take_record. Between spaces, a unit in brackets stays with its name, and in a row of more than `columns` fields
/// a time of day stays with its date.
std::vector<std::string> take_row(std::string_view& text, char separator, std::size_t columns = 0);

} // namespace rodeo::tables

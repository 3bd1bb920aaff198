#include "labels.hpp"

#include "fields.hpp"

#include <algorithm>
#include <array>

namespace rodeo::tables {
namespace {

bool is_letter(char c) { return std::isalpha(static_cast<unsigned char>(c)) != 0; }

std::vector<std::string> words_of(const std::string& text) {
  std::vector<std::string> words;
  for (std::size_t i = 0; i < text.size(); ++i)
    if (is_letter(text[i]))
      (i > 0 && is_letter(text[i - 1]) ? words.back() : words.emplace_back()) += text[i];
  return words;
}

} // namespace

bool is_one_of(const std::string& word, std::initializer_list<const char*> words) {
  return std::ranges::count(words, folded(word)) > 0;
}

bool is_time(const std::string& label) {
  const std::string first = label.substr(0, label.find_first_of(" _([/"));
  const std::vector<std::string> words = words_of(label);
  return is_one_of(first, {"time", "timestamp", "date", "datetime", "zeit"}) || is_one_of(label, {"t", "step"}) ||
         (is_one_of(first, {"t"}) && words.size() == 2 &&
          is_one_of(words[1], {"ns", "us", "ms", "s", "sec", "min", "h"}));
}

bool is_summary(const std::string& field) {
  const std::vector<std::string> words = words_of(field);
  if (words.size() == 1)
    return is_one_of(words[0], {"total", "totals", "subtotal", "sum", "summe", "gesamt", "mean", "average", "avg"});
  // "Jan Total" is a spreadsheet's subtotal, but "prefix sum" and "Total War" are workloads.
  return words.size() == 2 && (is_one_of(words[1], {"total", "totals", "subtotal", "summe", "gesamt"}) ||
                               (is_one_of(words[0], {"total", "sum", "summe", "gesamt"}) &&
                                is_one_of(words[1], {"w", "watts", "power", "all", "sum"})));
}

bool is_statistic(const std::string& field) {
  return is_one_of(field, {"std", "stdev", "stddev", "variance", "median"});
}

bool names_rows(const std::string& label) {
  return is_one_of(label, {"workload", "benchmark", "name", "label", "case"});
}

bool names_shares(const std::string& label) {
  return is_one_of(label, {"probability", "prob", "likelihood", "share", "fraction", "duty", "residency", "weights"});
}

bool is_comment(std::string_view text, char separator, std::size_t columns) {
  const auto opens = [&](const char* error) { return text.starts_with(error); };
  if (!text.starts_with('#') || std::ranges::any_of(std::array{"#N/A", "#DIV", "#VALUE", "#REF"}, opens))
    return false;
  text = text.substr(0, text.find('\n'));
  const std::vector<std::string> row = take_row(text, separator, columns);
  const std::string& first = row[0];
  const bool is_error = first.size() > 2 && first.find_first_of(" abcdefghijklmnopqrstuvwxyz") == std::string::npos &&
                        (first.ends_with('!') || first.ends_with('?') || first == "#NV");
  const bool is_too_wide = first.size() > 2 && first.find_first_not_of('#') == std::string::npos &&
                           row.size() >= columns && (columns == 1 || words_of(row[1]).size() < 2) &&
                           (columns == 1 || row[1].find_first_of("0123456789#") != std::string::npos);
  return !is_error && !is_too_wide;
}

std::vector<std::string> take_row(std::string_view& text, char separator, std::size_t columns) {
  std::vector<std::string> row = take_record(text, separator);
  if (separator != ' ')
    return row;
  std::vector<std::string> joined;
  for (std::size_t i = 0; i < row.size(); ++i) {
    const bool is_unit = i > 0 && row[i].find_first_of("[(") == 0 && row[i - 1].find_first_of("[(") != 0;
    const bool is_clock = i == 1 && row.size() > columns && columns > 0 && row[i].find(':') != std::string::npos;
    if (is_unit || is_clock)
      joined.back() += " " + row[i];
    else
      joined.push_back(row[i]);
  }
  return joined;
}

} // namespace rodeo::tables

#include "table.hpp"

#include "base/context.hpp"
#include "fields.hpp"
#include "labels.hpp"

#include <rodeo/error.hpp>

#include <algorithm>
#include <cmath>
#include <cstdint>
#include <map>
#include <numeric>
#include <set>

namespace rodeo::tables {
namespace {

using Fields = std::vector<std::string>;
constexpr std::size_t most_title_lines = 200;
constexpr std::size_t none = SIZE_MAX;

std::string in_quotes(const std::string& text) {
  return '"' + (text.size() > 80 ? "a text of " + std::to_string(text.size()) + " bytes" : text) + '"';
}

bool is_number(const std::string& field) { return parse_number(field, '.') || parse_number(field, ','); }

class TableReader {
public:
  TableReader(const std::string& text, const TableRequest& request) : text_(text), request_(request) {
    for (std::size_t r = 0; r < request.regions.size(); ++r)
      for (const std::string& label : request.regions[r]) {
        exact_.emplace(label, r);
        if (const auto [entry, is_new] = folded_.emplace(folded(label), r); !is_new && entry->second != r)
          entry->second = none;
      }
  }

  /// With `by_blanks`, any run of spaces and tabs separates fields, whatever the header seems to have.
  PowerTable read(bool by_blanks) {
    find_header(by_blanks);
    refuse_if_transposed();
    assign_columns();
    starts_with_time_ = (header_[0].empty() || is_time(header_[0])) && columns_[0] != 0;
    const char decimal = request_.decimal != 0 ? request_.decimal : find_decimal_mark();
    std::vector<double> values;
    LastRow last;
    for_each_row([&](const Fields& row, const char* place) {
      note_row(row, place, last);
      const double weight = weight_ == none ? 1 : number(row, weight_, decimal, place);
      if (weight < 0)
        refuse(place, "the weight " + row[weight_] + " is negative.");
      for (const std::size_t column : columns_)
        if (const double power = number(row, column, decimal, place); weight > 0)
          values.push_back(power);
      if (weight > 0)
        table_.probabilities.push_back(weight);
    });
    const double total = std::accumulate(table_.probabilities.begin(), table_.probabilities.end(), 0.0);
    if (total == 0 || !std::isfinite(total))
      refuse(header_place_, "no rows of numbers with a usable weight follow the header.");
    for (double& probability : table_.probabilities)
      probability = std::max(probability / total, 1e-300);
    table_.power = Block(table_.probabilities.size(), columns_.size());
    std::ranges::copy(values, table_.power.data());
    check_for_totals(last);
    if (table_.power.rows() > 1 && std::ranges::any_of(header_, [&](const std::string& label) {
          return is_time(label) && region_of(label) == none;
        }))
      tell_once("A table has a time column, but each row is solved as a steady state. For a trace that changes faster "
                "than the body warms up, that is pessimistic.");
    return std::move(table_);
  }

  /// Whether tabs and spaces would give the same header.
  bool may_mix_blanks() const {
    return separator_ == '\t' &&
           std::ranges::none_of(header_, [](const std::string& name) { return name.find(' ') != std::string::npos; });
  }

private:
  [[noreturn]] void refuse(const char* place, const std::string& problem) const {
    throw InputError(request_.name + ": line " + std::to_string(1 + std::count(text_.data(), place, '\n')) + ": " +
                     problem);
  }

  struct LastRow {
    const char* place = nullptr;
    bool stands_apart = false; ///< after an empty row, or without the time that the others have
    std::size_t rows = 0;
    std::size_t timed_rows = 0;
  };

  /// A word where all rows so far have had a time marks a summary, in any language.
  void note_row(const Fields& row, const char* place, LastRow& last) const {
    const bool is_timed = starts_with_time_ && row[0].find_first_of("0123456789#") != std::string::npos;
    const bool lost_time = !is_timed && last.rows > 1 && last.timed_rows == last.rows;
    if (lost_time && !row[0].empty())
      refuse(place, "this row has " + in_quotes(row[0]) +
                        " where the others have a time, so it is no observation. Remove it.");
    if (is_statistic(row[0]))
      warn(request_.name + ": the row " + in_quotes(row[0]) +
           " counts as an observation. If it is a statistic, remove it.");
    const std::string_view before(text_.data(), place - text_.data());
    const std::string_view gap = before.substr(before.find_last_not_of(" \t\n,;|") + 1);
    last = {place, lost_time || std::ranges::count(gap, '\n') > 1, last.rows + 1, last.timed_rows + (is_timed ? 1 : 0)};
  }

  /// A last row that sums the others may also be a true outcome, as "all on" is after each region alone.
  void check_for_totals(const LastRow& last) const {
    const Block& power = table_.power;
    if (power.rows() < (last.stands_apart ? 3 : 4))
      return;
    double size = 0;
    double difference = 0;
    for (std::size_t j = 0; j < power.columns(); ++j) {
      double sum = 0;
      for (std::size_t i = 0; i + 1 < power.rows(); ++i)
        sum += power(i, j);
      size += std::abs(sum);
      difference += std::abs(sum - power(power.rows() - 1, j));
    }
    if (difference < 2e-3 * size && last.stands_apart)
      refuse(last.place, "this row holds the totals of the others, not an observation. Remove it.");
    if (difference < 2e-3 * size)
      warn(request_.name + ": the last row equals the sum of the others. If it is a row of totals, remove it.");
  }

  std::size_t region_of(const std::string& label) const {
    if (const auto entry = exact_.find(label); entry != exact_.end())
      return entry->second;
    if (const auto entry = folded_.find(folded(label)); entry != folded_.end())
      return entry->second;
    const bool in_watts = label.size() > 3 && is_one_of(label.substr(label.size() - 3), {"(w)", "[w]"});
    return in_watts ? region_of(std::string(trimmed(std::string_view(label).substr(0, label.size() - 3)))) : none;
  }

  std::string region_list() const {
    std::string list;
    for (std::size_t r = 0; r < std::min<std::size_t>(60, request_.regions.size()); ++r)
      list += (r == 0 ? "" : ", ") + request_.regions[r].front();
    return "The " + request_.noun +
           "s are: " + (list.empty() ? "none; give the mesh groups, or name a floorplan in regions" : list) + ".";
  }

  /// The header is the line, and its separator the character, that give the most names of regions. A name counts for
  /// more than a tag, which a row of data can match by chance, and no line after the first row of numbers is the
  /// header.
  void find_header(bool by_blanks) {
    std::tuple<std::size_t, std::size_t, bool, std::size_t, std::size_t> best{};
    std::string_view rest = text_;
    for (std::size_t line = 0; line < most_title_lines && !rest.empty(); ++line) {
      bool is_data = false;
      for (const char separator : by_blanks ? std::string_view(" ") : "\t;,| ") {
        std::string_view after = rest.substr(rest.starts_with('#') ? 1 : 0, 1 << 20);
        const Fields fields = take_row(after, separator);
        const std::size_t matches =
            std::ranges::count_if(fields, [&](const auto& field) { return region_of(field) != none; });
        const std::size_t names = std::ranges::count_if(
            fields, [&](const auto& field) { return region_of(field) != none && !is_number(field); });
        is_data = is_data || (!fields.empty() && is_number(fields.back()) &&
                              std::ranges::count_if(fields, is_number) + 1 >= std::ssize(fields));
        // Of equal lines, the header is no comment, and is the nearest to the numbers.
        const std::tuple score{names, matches, !rest.starts_with('#'), data_seen_ ? 0 : line,
                               none - (fields.size() - matches)};
        if (matches > 0 && score > best && (names > 0 || header_.empty() || header_place_ == rest.data()) &&
            !(is_data && data_seen_)) {
          best = score;
          header_ = fields;
          header_place_ = rest.data();
          separator_ = separator;
          rows_ = std::string_view(text_).substr(after.data() - text_.data());
        }
      }
      data_seen_ = data_seen_ || is_data;
      rest.remove_prefix(std::min(rest.size() - 1, rest.find('\n')) + 1);
    }
    if (header_.empty())
      refuse(text_.data(), "there is no header with the name of a " + request_.noun + "; the file starts " +
                               in_quotes(text_.substr(0, text_.find('\n'))) + ". " + region_list() + request_.advice);
    if (header_.size() == 1)
      separator_ = '\n';
  }

  /// The first rows under the header, without the checks that need its columns.
  std::vector<Fields> first_rows() const {
    std::vector<Fields> rows;
    for (std::string_view rest = rows_; !rest.empty() && rows.size() < most_title_lines;)
      if (const bool is_note = rest.starts_with('#');
          rows.emplace_back(take_row(rest, separator_, header_.size())).empty() || is_note)
        rows.pop_back();
    return rows;
  }

  void refuse_if_transposed() const {
    const auto is_name = [&](const std::string& field) { return region_of(field) != none && !is_number(field); };
    const auto column = static_cast<std::size_t>(std::ranges::find_if(header_, is_name) - header_.begin());
    if (std::ranges::count_if(header_, is_name) != 1 || column + 1 == header_.size())
      return;
    const auto names_another = [&](const Fields& row) {
      return column < row.size() && is_name(row[column]) && row[column] != header_[column];
    };
    const bool has_values = std::all_of(header_.begin() + column + 1, header_.end(), [&](const std::string& field) {
      return is_number(field) && region_of(field) == none;
    });
    std::string_view above(text_.data(), header_place_ - text_.data());
    bool follows_another = false;
    while (!above.empty())
      follows_another = names_another(take_row(above, separator_)) || follows_another;
    if (has_values || follows_another || std::ranges::any_of(first_rows(), names_another))
      refuse(header_place_, "the table has a row a " + request_.noun + ". Rodeo needs a column a " + request_.noun +
                                " and a row an observation, so transpose it.");
  }

  /// Such as the names of workloads. A few of those may be numbers, but numbers with a unit are no text.
  bool holds_text(std::size_t column) const {
    std::ptrdiff_t balance = 0;
    for (const Fields& row : first_rows())
      if (column < row.size() && !row[column].empty() && row != header_) {
        const std::string& field = row[column];
        const std::string_view figure =
            trimmed(std::string_view(field).substr(0, field.find_last_not_of("kmuµwW") + 1));
        balance += is_number(std::string(figure)) ? -1 : 1;
      }
    return balance > 0;
  }

  bool is_ignored_in_silence(const std::string& label) const {
    const auto& listed = request_.read_elsewhere;
    return request_.ignore_other_columns && (!listed || std::ranges::count(*listed, folded(label), folded) > 0);
  }

  void assign_columns() {
    std::set<std::size_t> seen;
    for (std::size_t column = 0; column < header_.size(); ++column) {
      const std::string& label = header_[column];
      const std::size_t region = region_of(label);
      const bool is_weight = region == none && is_one_of(label, {"weight"});
      if ((region != none || is_weight) && !seen.insert(region).second)
        refuse(header_place_, "there are two columns for " + in_quotes(label) + ". Keep one.");
      if (region != none) {
        columns_.push_back(column);
        table_.regions.push_back(region);
      } else if (is_weight) {
        weight_ = column;
      } else if (label.empty() || is_time(label) || names_rows(label) || is_ignored_in_silence(label)) {
        continue;
      } else if (request_.ignore_other_columns || holds_text(column)) {
        if (names_shares(label))
          warn(request_.name + ": the column " + in_quotes(label) +
               R"( is passed over. To weigh the rows by it, call it "weight" and give plain numbers.)");
      } else {
        refuse(header_place_, "the column " + in_quotes(label) +
                                  R"( matches no region. Rename it, or add "other_columns": "ignore". )" +
                                  region_list());
      }
    }
  }

  /// Whether a row that holds no observation may be passed over. Refuses one that must not count as one.
  bool is_filler(const Fields& row, const char* place) const {
    for (std::size_t column = 0; column < row.size(); ++column) {
      if (is_summary(row[column]))
        refuse(place, "this row is a " + in_quotes(row[column]) + ", not an observation. Remove it.");
      const bool is_unnamed =
          column >= header_.size() || (column > 0 && header_[column].empty() && !request_.ignore_other_columns);
      if (is_unnamed && !row[column].empty())
        refuse(place, "the field " + in_quotes(row[column]) + " is under no name of the header. " +
                          (separator_ == ',' ? "With decimal commas, separate the columns by semicolons."
                                             : "Name every column, and put quotes around a text with blanks."));
    }
    const bool has_units = columns_[0] < row.size() && is_one_of(row[columns_[0]], {"w", "[w]", "(w)"});
    for (const std::size_t column : columns_)
      if (has_units && column < row.size() && !is_one_of(row[column], {"w", "[w]", "(w)", ""}))
        refuse(place, "the units differ: " + in_quotes(row[column]) + " beside W. Convert the columns to one unit.");
    return has_units || row == header_ || std::ranges::all_of(row, &std::string::empty);
  }

  void warn_if_numbered_row(std::string_view comment) const {
    comment = comment.substr(0, comment.find('\n'));
    const Fields row = take_row(comment, separator_, header_.size());
    if (row.size() == header_.size() && is_number(row[0].substr(1)) && !is_time(header_[0]) && columns_[0] != 0 &&
        weight_ != 0)
      warn(request_.name +
           ": rows that start with # are comments, so they do not count. Put quotes around a name like #1.");
  }

  template <class Body> void for_each_row(const Body& body) const {
    for (std::string_view rest = rows_; !rest.empty();) {
      const char* place = rest.data();
      if (is_comment(rest, separator_, header_.size())) {
        warn_if_numbered_row(rest);
        rest.remove_prefix(std::min(rest.size() - 1, rest.find('\n')) + 1);
        continue;
      }
      const Fields row = take_row(rest, separator_, header_.size());
      // A header of numbered regions can equal a row of data.
      if (is_filler(row, place) && !(row == header_ && parse_number(row[columns_[0]], '.')))
        continue;
      if (row.size() < header_.size() && !header_[row.size()].empty())
        refuse(place, "the row has " + std::to_string(row.size()) + " fields, and the header " +
                          std::to_string(header_.size()) + ". The file may be cut off.");
      body(row, place);
    }
  }

  /// 1,234 can be read both ways, so some other number must settle it.
  char find_decimal_mark() const {
    std::map<char, std::pair<const char*, std::string>> evidence;
    std::pair<const char*, std::string> doubtful;
    for_each_row([&](const Fields& row, const char* place) {
      for (std::size_t k = 0; k <= columns_.size(); ++k) {
        const std::size_t column = k < columns_.size() ? columns_[k] : weight_;
        if (column >= row.size() || row[column].find_first_of(evidence.contains('.') ? "," : ".,") == std::string::npos)
          continue;
        const bool by_point = parse_number(row[column], '.').has_value();
        if (by_point != parse_number(row[column], ',').has_value())
          evidence.try_emplace(by_point ? '.' : ',', place, row[column]);
        // Points are decimal unless semicolons suggest a locale that groups with them.
        else if (by_point && doubtful.first == nullptr &&
                 (row[column].find(',') != std::string::npos || separator_ == ';'))
          doubtful = {place, row[column]};
      }
    });
    if (evidence.size() == 2)
      refuse(evidence[','].first, in_quotes(evidence[','].second) + " has a decimal comma, but " +
                                      in_quotes(evidence['.'].second) + " has a point. Use one of them.");
    if (evidence.empty() && doubtful.first != nullptr) {
      if (separator_ == ';' && doubtful.second.find(',') != std::string::npos)
        return ',';
      refuse(
          doubtful.first,
          in_quotes(doubtful.second) +
              R"( is ambiguous: its mark may be decimal or group thousands. Add "decimal": "point" or "comma" beside "table".)");
    }
    return evidence.contains(',') ? ',' : '.';
  }

  double number(const Fields& row, std::size_t column, char decimal, const char* place) const {
    const std::string field = column < row.size() ? row[column] : "";
    const std::optional<double> value = parse_number(field, decimal);
    if (!value)
      refuse(place, "column " + in_quotes(header_[column]) +
                        (field.empty() ? " is empty" : " holds " + in_quotes(field)) +
                        ". Give a finite number, without a unit, or remove the row.");
    return *value;
  }

  const std::string& text_;
  const TableRequest& request_;
  std::map<std::string, std::size_t> exact_;
  std::map<std::string, std::size_t> folded_;
  Fields header_;
  const char* header_place_ = nullptr;
  bool data_seen_ = false;
  char separator_ = ',';
  std::string_view rows_;
  std::vector<std::size_t> columns_;
  std::size_t weight_ = none;
  bool starts_with_time_ = false;
  PowerTable table_;
};

} // namespace

PowerTable parse_table(const std::string& text, const TableRequest& request) {
  TableReader reader(text, request);
  try {
    return reader.read(false);
  } catch (const InputError& first) {
    if (!reader.may_mix_blanks())
      throw;
    try { // HotSpot takes any mix of blanks and tabs.
      return TableReader(text, request).read(true);
    } catch (const InputError&) {
      throw first;
    }
  }
}

} // namespace rodeo::tables

#pragma once

#include <rodeo/block.hpp>

#include <optional>
#include <string>

namespace rodeo::tables {

struct TableRequest {
  std::string name; ///< opens messages
  /// The labels that each region goes by, such as its name and its tag.
  std::vector<std::vector<std::string>> regions;
  bool ignore_other_columns = false;
  char decimal = 0;            ///< 0 to tell from the table
  std::string noun = "region"; ///< what messages call that which a column is for
  /// With this list, an ignored column that is not on it gets a warning if it looks like the rows' probabilities.
  std::optional<std::vector<std::string>> read_elsewhere = {};
  std::string advice = {}; ///< for where no header is found
};

struct PowerTable {
  std::vector<std::size_t> regions; ///< of each column
  Block power;                      ///< a row an observation
  std::vector<double> probabilities;
};

/// Throws InputError, with the line, for a table that is faulty or that can be read in two ways.
PowerTable parse_table(const std::string& text, const TableRequest& request);

} // namespace rodeo::tables

#pragma once

#include "mesh/whole_rows.hpp"

#include <filesystem>
#include <istream>

// The part of a checkpoint after its opening lines. Every rank must make the same calls.

namespace rodeo {

template <class Number> struct StoredRows {
  enum Of { cells, nodes, tiles } of;
  Number* values;
  std::size_t width;
};
using RowsToSave = std::vector<StoredRows<const double>>;
using RowsToLoad = std::vector<StoredRows<double>>;

/// Which rows this rank has, by StoredRows::Of. A file without arrays by tile has no tiles.
using Layouts = std::array<RowLayout, 3>;

void add_to_checksum(std::uint64_t& checksum, std::string_view bytes);
/// The CRC-32 of at most `length` bytes of a file.
std::uint64_t checksum_of(const std::filesystem::path& path, std::uint64_t length, std::uint64_t start = 0);
/// Whether those bytes are followed by their checksum.
bool is_intact(const std::filesystem::path& path, std::uint64_t length, std::uint64_t start = 0);

struct CheckpointFile {
  std::filesystem::path path;
  std::string opening;
  bool is_durable; ///< It is on the disk when saving returns.
};

/// In the whole mesh's order, through the rank that `writes`.
void save_whole(const CheckpointFile& file, const Layouts& layouts, const RowsToSave& arrays, bool writes);
void load_whole(std::istream& file, const Layouts& layouts, const RowsToLoad& arrays);

/// The cells, nodes and tiles of each rank.
using PieceSizes = std::vector<std::array<std::size_t, 3>>;
PieceSizes piece_sizes(const Layouts& layouts);
/// Each rank writes its own rows. False if they do not all see the file, and nothing has changed then.
bool save_in_pieces(const CheckpointFile& file, const Layouts& layouts, const RowsToSave& arrays);
/// Takes this rank's rows from the pieces that have them. False if one of those is damaged, or a row is in none.
bool load_from_pieces(const CheckpointFile& file, const PieceSizes& sizes, const Layouts& layouts,
                      const RowsToLoad& arrays);

} // namespace rodeo

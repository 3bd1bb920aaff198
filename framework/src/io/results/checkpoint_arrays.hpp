#pragma once

#include "mesh/whole_rows.hpp"

#include <filesystem>
#include <istream>

// The part of a checkpoint after its opening lines. Every rank must make the same calls.

namespace rodeo {

template <class Number> struct StoredRows {
  bool are_cells; ///< or else nodes
  Number* values;
  std::size_t width;
};
using RowsToSave = std::vector<StoredRows<const double>>;
using RowsToLoad = std::vector<StoredRows<double>>;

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
void save_whole(const CheckpointFile& file, const Mesh& mesh, const RowsToSave& arrays, bool writes);
void load_whole(std::istream& file, const Mesh& mesh, const RowsToLoad& arrays);

/// The cells and nodes of each rank.
using PieceSizes = std::vector<std::array<std::size_t, 2>>;
PieceSizes piece_sizes(const Mesh& mesh);
/// Each rank writes its own rows. False if they do not all see the file, and nothing has changed then.
bool save_in_pieces(const CheckpointFile& file, const Mesh& mesh, const RowsToSave& arrays);
/// Takes this rank's rows from the pieces that have them. False if one of those is damaged, or a row is in none.
bool load_from_pieces(const CheckpointFile& file, const PieceSizes& sizes, const Mesh& mesh, const RowsToLoad& arrays);

} // namespace rodeo

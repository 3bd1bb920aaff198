#include "io/results/checkpoint_arrays.hpp"

#include "base/files.hpp"

#include <zlib.h>

#include <algorithm>
#include <fstream>
#include <optional>

namespace rodeo {
namespace {

constexpr std::size_t checksum_bytes = 8;

/// No two ranks write to one page, which a network file system could mix up.
std::uint64_t next_start(std::uint64_t end) {
  constexpr std::uint64_t page = 1 << 16;
  return (end + checksum_bytes + page - 1) / page * page;
}

/// Without its checksum.
template <class Arrays> std::uint64_t length_of(const std::array<std::size_t, 3>& size, const Arrays& arrays) {
  std::uint64_t length = (size[0] + size[1] + size[2]) * sizeof(Id);
  for (const auto& rows : arrays)
    length += size[rows.of] * rows.width * sizeof(double);
  return length;
}

constexpr Id absent = UINT32_MAX;

/// Reads a piece's numbers in the whole mesh, and gives this rank's row for each.
std::vector<Id> read_places(std::istream& file, std::size_t count, const RowLayout& layout) {
  std::vector<Id> places(count);
  file.read(reinterpret_cast<char*>(places.data()), static_cast<std::streamsize>(count * sizeof(Id)));
  for (Id& number : places) {
    const std::size_t row = layout.first_from(number);
    const bool is_own =
        layout.ranks.count() == 1 ? row < layout.whole : row < layout.numbers.size() && layout.numbers[row] == number;
    number = is_own ? static_cast<Id>(row) : absent;
  }
  return places;
}

void read_row(std::istream& file, const StoredRows<double>& rows, std::size_t place) {
  const auto bytes = static_cast<std::streamsize>(rows.width * sizeof(double));
  place == absent ? file.ignore(bytes) : file.read(reinterpret_cast<char*>(rows.values + place * rows.width), bytes);
}

} // namespace

void add_to_checksum(std::uint64_t& checksum, std::string_view bytes) {
  if (!bytes.empty())
    checksum = crc32_z(checksum, reinterpret_cast<const Bytef*>(bytes.data()), bytes.size());
}

std::uint64_t checksum_of(const std::filesystem::path& path, std::uint64_t length, std::uint64_t start) {
  std::ifstream file(path, std::ios::binary);
  if (start > 0) // A pipe cannot seek.
    file.seekg(static_cast<std::streamoff>(start));
  std::uint64_t checksum = 0;
  for (std::string piece(1 << 16, '\0'); length > 0 && file; length -= file.gcount()) {
    file.read(piece.data(), static_cast<std::streamsize>(std::min(piece.size(), length)));
    add_to_checksum(checksum, std::string_view(piece).substr(0, file.gcount()));
  }
  return checksum;
}

bool is_intact(const std::filesystem::path& path, std::uint64_t length, std::uint64_t start) {
  std::ifstream file(path, std::ios::binary);
  std::uint64_t checksum = 0;
  return file.seekg(static_cast<std::streamoff>(start + length))
             .read(reinterpret_cast<char*>(&checksum), checksum_bytes) &&
         checksum == checksum_of(path, length, start);
}

void save_whole(const CheckpointFile& file, const Layouts& layouts, const RowsToSave& arrays, bool writes) {
  std::optional<AtomicFile> out;
  if (writes)
    out.emplace(file.path);
  std::uint64_t checksum = 0;
  const auto write = [&](std::string_view bytes) {
    add_to_checksum(checksum, bytes);
    if (out)
      out->write(bytes);
  };
  write(file.opening);
  for (const auto& rows : arrays)
    stream_rows(layouts[rows.of], rows.width, rows_in(rows.values, rows.width),
                [&](Span<const double> values) { write(bytes_of(values.data(), values.size())); });
  if (out) {
    out->write(bytes_of(&checksum, 1));
    out->close(file.is_durable);
    out->commit();
  }
}

void load_whole(std::istream& file, const Layouts& layouts, const RowsToLoad& arrays) {
  for (const auto& rows : arrays) {
    const RowLayout& layout = layouts[rows.of];
    for (std::size_t number = 0, own = 0; number < layout.whole; ++number) {
      const bool is_own = layout.ranks.count() == 1 || (own < layout.numbers.size() && layout.numbers[own] == number);
      read_row(file, rows, is_own ? own++ : absent);
    }
  }
}

PieceSizes piece_sizes(const Layouts& layouts) {
  const Ranks& ranks = layouts[0].ranks;
  std::vector<double> counts(3 * ranks.count());
  for (std::size_t k = 0; k < 3; ++k)
    counts[3 * ranks.rank() + k] = static_cast<double>(layouts[k].numbers.size());
  ranks.sum(counts);
  PieceSizes sizes(ranks.count());
  for (std::size_t k = 0; k < counts.size(); ++k)
    sizes[k / 3][k % 3] = static_cast<std::size_t>(counts[k]);
  return sizes;
}

bool save_in_pieces(const CheckpointFile& file, const Layouts& layouts, const RowsToSave& arrays) {
  const Ranks& ranks = layouts[0].ranks;
  std::uint64_t checksum = 0;
  add_to_checksum(checksum, file.opening);
  std::optional<AtomicFile> whole;
  if (ranks.rank() == 0) {
    whole.emplace(file.path);
    whole->write(file.opening);
    whole->write(bytes_of(&checksum, 1));
    whole->close();
  }
  const PieceSizes sizes = piece_sizes(layouts); // The others wait here until the file is there.
  if (ranks.max_of(checksum_of(file.path.string() + std::string(AtomicFile::suffix), file.opening.size()) == checksum
                       ? 0
                       : 1) > 0)
    return false;
  std::uint64_t start = next_start(file.opening.size());
  for (std::size_t rank = 0; rank < ranks.rank(); ++rank)
    start = next_start(start + length_of(sizes[rank], arrays));

  AtomicFile own(file.path, start);
  checksum = 0;
  const auto write = [&](std::string_view bytes) {
    add_to_checksum(checksum, bytes);
    own.write(bytes);
  };
  for (const RowLayout& layout : layouts)
    write(bytes_of(layout.numbers.data(), layout.numbers.size()));
  for (const auto& rows : arrays)
    write(bytes_of(rows.values, sizes[ranks.rank()][rows.of] * rows.width));
  own.write(bytes_of(&checksum, 1));
  own.close(file.is_durable);
  ranks.sum_of(0); // The earlier checkpoint stays until every piece is whole.
  if (whole)
    whole->commit();
  return true;
}

bool load_from_pieces(const CheckpointFile& file, const PieceSizes& sizes, const Layouts& layouts,
                      const RowsToLoad& arrays) {
  std::ifstream in(file.path, std::ios::binary);
  std::size_t cells_found = 0;
  std::uint64_t end = file.opening.size();
  for (const auto& size : sizes) {
    const std::uint64_t start = next_start(end);
    end = start + length_of(size, arrays);
    if (size[0] > layouts[0].whole || size[1] > layouts[1].whole || size[2] > layouts[2].whole ||
        !in.seekg(static_cast<std::streamoff>(start)))
      return false;
    const std::vector<Id> cells = read_places(in, size[0], layouts[0]);
    const std::size_t wanted = cells.size() - std::ranges::count(cells, absent);
    if (wanted == 0) // A piece has all nodes and tiles of its cells, so the others have all of this rank's.
      continue;
    if (!is_intact(file.path, end - start, start))
      return false;
    cells_found += wanted;
    const std::array places{cells, read_places(in, size[1], layouts[1]), read_places(in, size[2], layouts[2])};
    for (const auto& rows : arrays)
      for (const Id place : places[rows.of])
        read_row(in, rows, place);
  }
  return in && cells_found == (layouts[0].ranks.count() == 1 ? layouts[0].whole : layouts[0].numbers.size());
}

} // namespace rodeo

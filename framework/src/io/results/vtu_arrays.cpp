#include "io/results/vtu_arrays.hpp"

#include "base/base64.hpp"
#include "base/text.hpp"

#include <fmt/format.h>
#include <lz4.h>
#include <lzma.h>
#include <rodeo/memory.hpp>
#include <zlib.h>

#include <algorithm>
#include <array>
#include <bit>
#include <climits>
#include <map>
#include <sstream>
#include <utility>

namespace rodeo {
namespace {

struct Damaged {};

template <class T> T number_at(const char* bytes, bool is_swapped) {
  std::array<char, sizeof(T)> copy{};
  is_swapped ? std::reverse_copy(bytes, bytes + sizeof(T), copy.begin()) : std::copy_n(bytes, sizeof(T), copy.begin());
  return std::bit_cast<T>(copy);
}

template <class T> std::vector<double> widen(std::string_view bytes, bool is_swapped) {
  std::vector<double> values(bytes.size() / sizeof(T));
  for (std::size_t i = 0; i < values.size(); ++i)
    values[i] = static_cast<double>(number_at<T>(&bytes[i * sizeof(T)], is_swapped));
  return values;
}

/// Each fills all of `out`, or returns false.
using Expander = bool (*)(std::string_view in, char* out, std::size_t size);

bool expand_zlib(std::string_view in, char* out, std::size_t size) {
  uLongf filled = size;
  return uncompress(reinterpret_cast<Bytef*>(out), &filled, reinterpret_cast<const Bytef*>(in.data()), in.size()) ==
             Z_OK &&
         filled == size;
}

bool expand_lz4(std::string_view in, char* out, std::size_t size) {
  return in.size() < INT_MAX && size < INT_MAX &&
         LZ4_decompress_safe(in.data(), out, static_cast<int>(in.size()), static_cast<int>(size)) ==
             static_cast<int>(size);
}

bool expand_lzma(std::string_view in, char* out, std::size_t size) {
  std::uint64_t most_memory = 1 << 30;
  std::size_t read = 0;
  std::size_t filled = 0;
  return lzma_stream_buffer_decode(&most_memory, 0, nullptr, reinterpret_cast<const std::uint8_t*>(in.data()), &read,
                                   in.size(), reinterpret_cast<std::uint8_t*>(out), &filled, size) == LZMA_OK &&
         filled == size;
}

/// The binary data of one array: counts, then bytes.
class Payload {
public:
  Payload(std::string_view bytes, bool has_long_counts, bool is_swapped)
      : rest_(bytes), has_long_counts_(has_long_counts), is_swapped_(is_swapped) {}

  std::string_view plain() { return take(count()); }

  /// The counts are the number of blocks, the size of each, that of a shorter last one, and their compressed sizes.
  std::string expanded(Expander expand) {
    constexpr std::size_t best_ratio = 10000;
    const std::size_t blocks = count();
    const std::size_t full = count();
    const std::size_t last = count();
    std::vector<std::size_t> sizes;
    while (sizes.size() < blocks)
      sizes.push_back(count());
    std::string bytes;
    for (std::size_t b = 0; b < blocks; ++b) {
      const std::string_view in = take(sizes[b]);
      const std::size_t size = b + 1 == blocks && last > 0 ? last : full;
      if (size / best_ratio > in.size())
        throw Damaged();
      require_memory(10 * static_cast<double>(bytes.size() + size), "The design", "Use one of a coarser mesh.");
      bytes.resize(bytes.size() + size);
      if (!expand(in, bytes.data() + bytes.size() - size, size))
        throw Damaged();
    }
    return bytes;
  }

private:
  std::string_view take(std::size_t size) {
    if (size > rest_.size())
      throw Damaged();
    return std::exchange(rest_, rest_.substr(size)).substr(0, size);
  }
  std::size_t count() {
    return has_long_counts_ ? number_at<std::uint64_t>(take(8).data(), is_swapped_)
                            : number_at<std::uint32_t>(take(4).data(), is_swapped_);
  }

  std::string_view rest_;
  bool has_long_counts_;
  bool is_swapped_;
};

} // namespace

VtkFile::VtkFile(std::string bytes, std::string name) : name_(std::move(name)), xml_(std::move(bytes)) {
  if (xml_.starts_with("# vtk DataFile"))
    refuse("this is VTK's legacy format. Save the design as a .vtu file.");
  // Raw bytes are no XML, so they are taken out first.
  if (const std::size_t start = xml_.find('_', xml_.find('>', xml_.find("<AppendedData")));
      start != std::string::npos) {
    const std::size_t end = std::max(start + 1, std::min(xml_.size(), xml_.rfind("</AppendedData")));
    appended_ = xml_.substr(start + 1, end - start - 1);
    xml_.erase(start, end - start);
  }
  if (const auto parsed = document_.load_buffer_inplace(xml_.data(), xml_.size()); !parsed)
    refuse(
        fmt::format("at byte {}: {}. The file is cut off, or is no design.vtu.", parsed.offset, parsed.description()));
  document_.find_node([&](const pugi::xml_node& node) {
    offsets_.insert(node.attribute("offset").as_ullong());
    return false;
  });
  offsets_.insert(appended_.size());
}

void VtkFile::refuse(const std::string& problem) const { throw InputError(name_ + ": " + problem); }

std::string_view VtkFile::appended(const pugi::xml_node& array) const {
  const std::size_t offset = array.attribute("offset").as_ullong();
  if (offset >= appended_.size())
    throw Damaged();
  return std::string_view(appended_).substr(offset, *offsets_.upper_bound(offset) - offset);
}

std::vector<double> VtkFile::values(const pugi::xml_node& array, const std::string& what) const {
  static const std::map<std::string, std::vector<double> (*)(std::string_view, bool)> types{
      {"Float64", widen<double>},       {"Float32", widen<float>},        {"Int64", widen<std::int64_t>},
      {"Int32", widen<std::int32_t>},   {"Int16", widen<std::int16_t>},   {"Int8", widen<std::int8_t>},
      {"UInt64", widen<std::uint64_t>}, {"UInt32", widen<std::uint32_t>}, {"UInt16", widen<std::uint16_t>},
      {"UInt8", widen<std::uint8_t>}};
  static const std::map<std::string, Expander> expanders{{"", nullptr},
                                                         {"vtkZLibDataCompressor", expand_zlib},
                                                         {"vtkLZ4DataCompressor", expand_lz4},
                                                         {"vtkLZMADataCompressor", expand_lzma}};
  const auto says = [](const pugi::xml_node& node, const char* key, std::string_view value) {
    return node.attribute(key).value() == value;
  };
  if (!array)
    refuse("it has no array " + what + ".");
  if (says(array, "format", "ascii")) {
    std::istringstream words(array.child_value());
    return {std::istream_iterator<double>(words), {}};
  }
  const auto type = types.find(array.attribute("type").value());
  const auto expander = expanders.find(root().attribute("compressor").value());
  if (type == types.end() || expander == expanders.end())
    refuse("the array " + what + " has an unknown type or compression. Save the file as ASCII, or with ZLib.");
  try {
    const bool is_appended = says(array, "format", "appended");
    std::string_view stored = is_appended ? appended(array) : array.child_value();
    std::string decoded;
    if (!is_appended || !says(root().child("AppendedData"), "encoding", "raw"))
      stored = decoded = decode_base64(stored).value_or("");
    const bool is_swapped = says(root(), "byte_order", "BigEndian");
    Payload payload(stored, says(root(), "header_type", "UInt64"), is_swapped);
    return expander->second != nullptr ? type->second(payload.expanded(expander->second), is_swapped)
                                       : type->second(payload.plain(), is_swapped);
  } catch (const Damaged&) {
    refuse("the array " + what + " is damaged or cut off.");
  }
}

} // namespace rodeo

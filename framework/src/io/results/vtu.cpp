#include "io/results/vtu.hpp"

#include "base/base64.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <bit>

namespace rodeo {
namespace {

static_assert(std::endian::native == std::endian::little);

std::string array_tag(const std::string& element, const std::string& type, const VtuArray& array) {
  return fmt::format(R"(<{} type="{}" Name="{}"{})", element, type, array.name,
                     array.components > 1 ? fmt::format(R"( NumberOfComponents="{}")", array.components) : "");
}

std::string opening(const std::string& type, const VtuContents& contents) {
  std::string text =
      fmt::format("<?xml version=\"1.0\"?>\n<VTKFile type=\"{0}\" version=\"1.0\" byte_order=\"LittleEndian\" "
                  "header_type=\"UInt64\">\n<{0}>\n<FieldData>\n",
                  type);
  for (const auto& [name, value] : contents.numbers)
    text += fmt::format(
        "<DataArray type=\"Float64\" Name=\"{}\" NumberOfTuples=\"1\" format=\"ascii\">{}</DataArray>\n", name, value);
  return text + "</FieldData>\n";
}

class VtuWriter {
public:
  VtuWriter(AtomicFile* file, const Mesh& mesh, Extent extent)
      : file_(file), mesh_(mesh), is_whole_(extent == Extent::whole),
        nodes_(is_whole_ ? RowLayout::of_nodes(mesh) : RowLayout{alone_, mesh.global_nodes, mesh.nodes.size()}),
        cells_(is_whole_ ? RowLayout::of_cells(mesh) : RowLayout{alone_, mesh.global_cells, mesh.cell_count()}) {}

  void write(const VtuContents& contents) {
    put(opening("UnstructuredGrid", contents));
    put(fmt::format("<Piece NumberOfPoints=\"{}\" NumberOfCells=\"{}\">\n<Points>\n", nodes_.whole, cells_.whole));
    put_array<double>("Float64", nodes_, 3, {"Points", 3, [&](std::size_t begin, std::size_t end, double* out) {
                                               for (std::size_t n = begin; n < end; ++n)
                                                 out = std::ranges::copy(mesh_.nodes[n], out).out;
                                             }});
    put("</Points>\n<Cells>\n");
    cells_.whole* mesh_.corners() <= INT32_MAX ? put_cells<std::int32_t>("Int32") : put_cells<std::int64_t>("Int64");
    put("</Cells>\n");
    put_section("PointData", nodes_, contents.at_nodes);
    put_section("CellData", cells_, contents.in_cells);
    put("</Piece>\n</UnstructuredGrid>\n</VTKFile>\n");
  }

private:
  void put(std::string_view text) {
    if (file_ != nullptr)
      file_->write(text);
  }

  /// One run of base64: the length in bytes, then the values, a slice at a time.
  template <class T>
  void put_array(const std::string& type, const RowLayout& layout, std::size_t width, const VtuArray& array) {
    put(array_tag("DataArray", type, array) + R"( format="binary">)");
    const std::uint64_t length = layout.whole * width * sizeof(T);
    std::string bytes(bytes_of(&length, 1));
    std::string text;
    const auto encode = [&](std::size_t count) {
      encode_base64(std::string_view(bytes).substr(0, count), text);
      put(text);
      bytes.erase(0, count);
    };
    std::vector<T> converted;
    stream_rows(layout, width, array.fill, [&](Span<const double> values) {
      converted.resize(values.size());
      std::ranges::transform(values, converted.begin(), [](double value) { return static_cast<T>(value); });
      bytes += bytes_of(converted.data(), converted.size());
      encode(bytes.size() / 3 * 3);
    });
    encode(bytes.size());
    put("</DataArray>\n");
  }

  void put_section(const std::string& section, const RowLayout& layout, const std::vector<VtuArray>& arrays) {
    put("<" + section + (arrays.empty() ? "" : " Scalars=\"" + arrays[0].name + "\"") + ">\n");
    for (const VtuArray& array : arrays)
      put_array<double>("Float64", layout, array.components, array);
    put("</" + section + ">\n");
  }

  template <class Offset> void put_cells(const std::string& type) {
    const std::size_t corners = mesh_.corners();
    put_array<Offset>(type, cells_, corners, {"connectivity", 1, [&](std::size_t begin, std::size_t end, double* out) {
                                                for (std::size_t k = begin * corners; k < end * corners; ++k)
                                                  *out++ = is_whole_
                                                               ? static_cast<Id>(mesh_.global_node(mesh_.cell_nodes[k]))
                                                               : mesh_.cell_nodes[k];
                                              }});
    put_array<Offset>(type, cells_, 1,
                      {"offsets", 1, [&](std::size_t begin, std::size_t end, double* out) {
                         for (std::size_t c = begin; c < end; ++c)
                           *out++ = static_cast<double>(((is_whole_ ? mesh_.global_cell(c) : c) + 1) * corners);
                       }});
    put_array<std::uint8_t>("UInt8", cells_, 1, {"types", 1, [&](std::size_t begin, std::size_t end, double* out) {
                                                   std::fill_n(out, end - begin,
                                                               corners == 3 ? 5 : 10); // VTK's triangle and tetrahedron
                                                 }});
  }

  AtomicFile* file_;
  const Mesh& mesh_;
  bool is_whole_;
  Ranks alone_;
  RowLayout nodes_;
  RowLayout cells_;
};

} // namespace

VtuArray vtu_array(const std::string& name, Span<const double> values, std::size_t components) {
  return {name, components, rows_in(values.data(), components)};
}

VtuArray vtu_array(const std::string& name, const TensorField& tensors) {
  return {name, 9, [&tensors](std::size_t begin, std::size_t end, double* out) {
            for (std::size_t c = begin; c < end; ++c) {
              const auto [xx, yy, xy, zz, xz, yz] = tensors.get(c);
              out = std::ranges::copy(std::array{xx, xy, xz, xy, yy, yz, xz, yz, zz}, out).out;
            }
          }};
}

void write_vtu(AtomicFile* file, const Mesh& mesh, const VtuContents& contents, Extent extent) {
  VtuWriter(file, mesh, extent).write(contents);
}

std::string vtu_index(const VtuContents& contents, const std::vector<std::string>& pieces) {
  const auto section = [](const std::string& name, const std::vector<VtuArray>& arrays) {
    std::string text = "<" + name + ">\n";
    for (const VtuArray& array : arrays)
      text += array_tag("PDataArray", "Float64", array) + "/>\n";
    return text + "</" + name + ">\n";
  };
  std::string text = opening("PUnstructuredGrid", contents) + section("PPoints", {{"Points", 3, {}}}) +
                     section("PPointData", contents.at_nodes) + section("PCellData", contents.in_cells);
  for (const std::string& piece : pieces)
    text += "<Piece Source=\"" + piece + "\"/>\n";
  return text + "</PUnstructuredGrid>\n</VTKFile>\n";
}

} // namespace rodeo

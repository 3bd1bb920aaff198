#include "output/vtu.hpp"

#include "support/base64.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <bit>

namespace rodeo {
namespace {

static_assert(std::endian::native == std::endian::little);

/// Streams an array through a small buffer: its length in bytes, then its values, as one run of base64.
template <class T, class Fill>
void write_array(AtomicFile& file, const std::string& type, const std::string& name, std::size_t components,
                 std::size_t count, const Fill& fill) {
  const std::string shape = components > 1 ? fmt::format(R"( NumberOfComponents="{}")", components) : "";
  file.write(fmt::format(R"(<DataArray type="{}" Name="{}"{} format="binary">)", type, name, shape));
  const std::uint64_t length = count * components * sizeof(T);
  const std::size_t batch = (std::size_t{1} << 17) / (components * sizeof(T));
  std::vector<T> values(batch * components);
  std::string bytes(bytes_of(&length, 1));
  std::string text;
  for (std::size_t first = 0; first <= count; first += batch) {
    const std::size_t end = std::min(count, first + batch);
    fill(first, end, values.data());
    bytes += bytes_of(values.data(), (end - first) * components);
    const std::size_t ready = first + batch > count ? bytes.size() : bytes.size() / 3 * 3;
    encode_base64(std::string_view(bytes).substr(0, ready), text);
    file.write(text);
    bytes.erase(0, ready);
  }
  file.write("</DataArray>\n");
}

void write_arrays(AtomicFile& file, const std::string& section, const std::vector<VtuArray>& arrays,
                  std::size_t count) {
  file.write("<" + section + (arrays.empty() ? "" : " Scalars=\"" + arrays[0].name + "\"") + ">\n");
  for (const VtuArray& array : arrays)
    write_array<double>(file, "Float64", array.name, array.components, count, array.fill);
  file.write("</" + section + ">\n");
}

template <class Offset> void write_cells(AtomicFile& file, const Mesh& mesh, const std::string& type) {
  write_array<Offset>(file, type, "connectivity", 1, mesh.cell_nodes.size(),
                      [&](std::size_t begin, std::size_t end, Offset* out) {
                        std::copy(mesh.cell_nodes.data() + begin, mesh.cell_nodes.data() + end, out);
                      });
  write_array<Offset>(file, type, "offsets", 1, mesh.cell_count(),
                      [&](std::size_t begin, std::size_t end, Offset* out) {
                        for (std::size_t c = begin; c < end; ++c)
                          *out++ = static_cast<Offset>((c + 1) * mesh.corners());
                      });
  const std::uint8_t shape = mesh.dimension == 2 ? 5 : 10; // VTK's triangle and tetrahedron
  write_array<std::uint8_t>(
      file, "UInt8", "types", 1, mesh.cell_count(),
      [&](std::size_t begin, std::size_t end, std::uint8_t* out) { std::fill_n(out, end - begin, shape); });
}

} // namespace

VtuArray vtu_array(const std::string& name, Span<const double> values, std::size_t components) {
  return {name, components, [values, components](std::size_t begin, std::size_t end, double* out) {
            std::copy(values.data() + begin * components, values.data() + end * components, out);
          }};
}

VtuArray vtu_array(const std::string& name, const TensorField& tensors) {
  return {name, 9, [&tensors](std::size_t begin, std::size_t end, double* out) {
            for (std::size_t c = begin; c < end; ++c) {
              const auto [xx, yy, xy, zz, xz, yz] = tensors.get(c);
              out = std::ranges::copy(std::array{xx, xy, xz, xy, yy, yz, xz, yz, zz}, out).out;
            }
          }};
}

void write_vtu(AtomicFile& file, const Mesh& mesh, const VtuContents& contents) {
  file.write(R"(<?xml version="1.0"?>
<VTKFile type="UnstructuredGrid" version="1.0" byte_order="LittleEndian" header_type="UInt64">
<UnstructuredGrid>
<FieldData>
)");
  for (const auto& [name, value] : contents.numbers)
    file.write(fmt::format(
        "<DataArray type=\"Float64\" Name=\"{}\" NumberOfTuples=\"1\" format=\"ascii\">{}</DataArray>\n", name, value));
  file.write(fmt::format("</FieldData>\n<Piece NumberOfPoints=\"{}\" NumberOfCells=\"{}\">\n<Points>\n",
                         mesh.nodes.size(), mesh.cell_count()));
  write_array<double>(file, "Float64", "Points", 3, mesh.nodes.size(),
                      [&](std::size_t begin, std::size_t end, double* out) {
                        for (std::size_t n = begin; n < end; ++n)
                          out = std::ranges::copy(mesh.nodes[n], out).out;
                      });
  file.write("</Points>\n<Cells>\n");
  if (mesh.cell_nodes.size() <= INT32_MAX)
    write_cells<std::int32_t>(file, mesh, "Int32");
  else
    write_cells<std::int64_t>(file, mesh, "Int64");
  file.write("</Cells>\n");
  write_arrays(file, "PointData", contents.at_nodes, mesh.nodes.size());
  write_arrays(file, "CellData", contents.in_cells, mesh.cell_count());
  file.write("</Piece>\n</UnstructuredGrid>\n</VTKFile>\n");
}

} // namespace rodeo

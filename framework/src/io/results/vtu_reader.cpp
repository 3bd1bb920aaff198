#include "io/results/stored_design.hpp"
#include "io/results/vtu.hpp"
#include "io/results/vtu_arrays.hpp"
#include "mesh/geometry.hpp"

#include <fmt/format.h>
#include <rodeo/error.hpp>

#include <algorithm>
#include <cmath>

namespace rodeo {
namespace {

StoredDesign joined(std::vector<StoredDesign> pieces, const std::string& name) {
  if (pieces.empty())
    throw InputError(name + ": this is no design.vtu: it should hold an unstructured grid.");
  if (pieces.size() == 1)
    return std::move(pieces[0]);
  StoredDesign whole;
  whole.mesh.dimension = pieces[0].mesh.dimension;
  whole.materials = pieces[0].materials;
  std::vector<double> tensors;
  for (const StoredDesign& piece : pieces) {
    if (piece.mesh.dimension != whole.mesh.dimension)
      throw InputError(name + ": its pieces differ in their dimension.");
    for (const Id node : piece.mesh.cell_nodes)
      whole.mesh.cell_nodes.push_back(node + static_cast<Id>(whole.mesh.nodes.size()));
    std::ranges::copy(piece.mesh.nodes, std::back_inserter(whole.mesh.nodes));
    std::ranges::copy(piece.third, std::back_inserter(whole.third));
    std::ranges::copy(piece.design.theta, std::back_inserter(whole.design.theta));
    std::ranges::copy(Span<const double>(piece.design.conductivity), std::back_inserter(tensors));
  }
  whole.design.conductivity = TensorField(whole.mesh.dimension, whole.design.theta.size());
  std::ranges::copy(tensors, whole.design.conductivity.data());
  complete_mesh(whole.mesh);
  return whole;
}

class VtuReader {
public:
  VtuReader(std::string bytes, std::string name)
      : file_(std::move(bytes), std::move(name)), grid_(file_.root().child("UnstructuredGrid")) {}

  std::vector<StoredDesign> read() const {
    if (const auto version = number("rodeo_version"); version > design_version)
      refuse(fmt::format("its format version {} is newer than this Rodeo's, {}. Upgrade Rodeo.", *version,
                         design_version));
    std::vector<StoredDesign> pieces;
    for (const pugi::xml_node& piece : grid_.children("Piece"))
      pieces.push_back(read_piece(piece));
    return pieces;
  }

private:
  StoredDesign read_piece(const pugi::xml_node& piece) const {
    StoredDesign stored{read_mesh(piece), {}, {}, {}};
    const pugi::xml_node data = piece.child("CellData");
    const std::size_t cells = stored.mesh.cell_count();
    stored.design = Design(stored.mesh.dimension, cells);
    stored.design.theta = array(data, "theta");
    const std::vector<double> a = array(data, "conductivity");
    stored.third = data.find_child_by_attribute("Name", "third_material") ? array(data, "third_material")
                                                                          : std::vector<double>(cells);
    if (stored.design.theta.size() != cells || stored.third.size() != cells || a.size() != 9 * cells)
      refuse("theta needs one value a cell, and conductivity nine.");
    for (std::size_t c = 0; c < cells; ++c)
      stored.design.conductivity.set(c,
                                     {a[9 * c], a[9 * c + 4], a[9 * c + 1], a[9 * c + 8], a[9 * c + 2], a[9 * c + 5]});
    if (const auto alpha = number("alpha"), beta = number("beta"); alpha > 0 && beta > alpha)
      stored.materials = Composites{*alpha, *beta, stored.mesh.dimension};
    return stored;
  }

  [[noreturn]] void refuse(const std::string& problem) const { file_.refuse(problem); }

  std::vector<double> array(const pugi::xml_node& section, const char* name) const {
    std::vector<double> values =
        file_.values(name != nullptr ? section.find_child_by_attribute("Name", name) : section.child("DataArray"),
                     name != nullptr ? name : "of points");
    if (!std::ranges::all_of(values, [](double value) { return std::abs(value) < 1e60; }))
      refuse("it holds NaN or infinity.");
    return values;
  }

  std::optional<double> number(const char* name) const {
    const pugi::xml_node section = grid_.child("FieldData");
    const auto values = section.find_child_by_attribute("Name", name) ? array(section, name) : std::vector<double>();
    return values.empty() ? std::nullopt : std::optional(values[0]);
  }

  Mesh read_mesh(const pugi::xml_node& piece) const {
    Mesh mesh;
    const std::vector<double> points = array(piece.child("Points"), nullptr);
    for (std::size_t i = 0; i + 2 < points.size(); i += 3)
      mesh.nodes.push_back({points[i], points[i + 1], points[i + 2]});
    const std::vector<double> types = array(piece.child("Cells"), "types");
    const std::vector<double> corners = array(piece.child("Cells"), "connectivity");
    mesh.dimension = !types.empty() && types[0] == 10 ? 3 : 2;
    if (types.empty() || corners.size() != types.size() * mesh.corners())
      refuse("its cells are not all triangles or all tetrahedra.");
    for (const double node : corners) {
      if (node < 0 || node >= static_cast<double>(mesh.nodes.size()))
        refuse("a cell uses the point " + show(node) + ", which is not listed.");
      mesh.cell_nodes.push_back(static_cast<Id>(node));
    }
    complete_mesh(mesh);
    return mesh;
  }

  VtkFile file_;
  pugi::xml_node grid_;
};

} // namespace

StoredDesign parse_design(std::string bytes, const std::string& name) {
  return joined(VtuReader(std::move(bytes), name).read(), name);
}

void for_each_stored_piece(const std::string& path, const std::function<void(StoredDesign)>& visit) {
  constexpr std::size_t limit = std::size_t{16} << 30;
  std::string bytes = read_file(path, limit);
  pugi::xml_document index;
  if (std::string_view(bytes).substr(0, 500).find("PUnstructuredGrid") == std::string::npos ||
      !index.load_string(bytes.c_str()))
    return visit(parse_design(std::move(bytes), path));
  const auto entries = index.child("VTKFile").child("PUnstructuredGrid").children("Piece");
  if (entries.begin() == entries.end())
    throw InputError(path + ": this is no design.pvtu: it should list pieces.");
  for (const pugi::xml_node& entry : entries) {
    const std::string name = (std::filesystem::path(path).parent_path() / entry.attribute("Source").value()).string();
    visit(parse_design(read_file(name, limit), name));
  }
}

StoredDesign read_design(const std::string& path) {
  std::vector<StoredDesign> pieces;
  for_each_stored_piece(path, [&](StoredDesign piece) { pieces.push_back(std::move(piece)); });
  return joined(std::move(pieces), path);
}

} // namespace rodeo

#include "arrays.hpp"

#include <rodeo/error.hpp>

#include <algorithm>

namespace rodeo::python {
namespace {

/// Where a Tensor has the entry (i, j).
constexpr std::array<std::array<std::size_t, 3>, 3> places{{{0, 2, 4}, {2, 1, 5}, {4, 5, 3}}};

template <class Number> struct NewArray {
  explicit NewArray(const py::tuple& shape)
      : array(py::module_::import("numpy").attr("empty")(shape, std::is_integral_v<Number> ? "int64" : "float64")),
        data(static_cast<Number*>(array.request(true).ptr)) {}
  py::buffer array;
  Number* data;
};

template <class Number, class Given> py::object copy_of(Span<const Given> values, const py::tuple& shape) {
  const NewArray<Number> made(shape);
  std::ranges::transform(values, made.data, [](Given value) { return static_cast<Number>(value); });
  return made.array;
}

struct GivenArray {
  explicit GivenArray(py::handle given)
      : buffer(py::buffer(py::module_::import("numpy").attr("ascontiguousarray")(given, "float64")).request()),
        values(static_cast<const double*>(buffer.ptr), buffer.size) {}
  py::buffer_info buffer;
  Span<const double> values;
};

void require_size(std::size_t size, std::size_t needed) {
  if (size != needed)
    throw InputError("an array has " + std::to_string(size) + " numbers, where " + std::to_string(needed) +
                     " are needed.");
}

template <class Group> py::list named_arrays(const std::vector<Group>& groups, std::vector<Id> Group::*members) {
  py::list list;
  for (const Group& group : groups)
    list.append(py::make_tuple(to_str(group.name.empty() ? std::to_string(group.tag) : group.name),
                               index_array(group.*members)));
  return list;
}

} // namespace

py::object to_array(Span<const double> values) { return copy_of<double>(values, py::make_tuple(values.size())); }

py::object to_array(const Block& block) {
  return copy_of<double>(Span<const double>(block), py::make_tuple(block.rows(), block.columns()));
}

py::object to_array(const TensorField& tensors) {
  const std::size_t d = tensors.width() == 3 ? 2 : 3;
  const std::size_t cells = tensors.size() / tensors.width();
  NewArray<double> made(py::make_tuple(cells, d, d));
  for (std::size_t c = 0; c < cells; ++c)
    for (std::size_t i = 0; i < d; ++i)
      for (std::size_t j = 0; j < d; ++j)
        *made.data++ = tensors.data()[c * tensors.width() + places[i][j]];
  return made.array;
}

py::object to_array(Span<const Point> points, std::size_t dimension) {
  NewArray<double> made(py::make_tuple(points.size(), dimension));
  for (const Point& point : points)
    made.data = std::copy_n(point.begin(), dimension, made.data);
  return made.array;
}

py::object index_array(Span<const Id> indices) {
  return copy_of<std::int64_t>(indices, py::make_tuple(indices.size()));
}

py::object index_array(Span<const std::size_t> indices) {
  return copy_of<std::int64_t>(indices, py::make_tuple(indices.size()));
}

py::object to_python(const Design& design) {
  return py::module_::import("rodeo._design").attr("Design")(to_array(design.theta), to_array(design.conductivity));
}

py::object to_python(const Mesh& mesh) {
  const py::cpp_function sum([ranks = mesh.ranks](py::handle array) {
    std::vector<double> values = values_of(array);
    ranks->sum(values);
    return to_array(values);
  });
  return py::module_::import("rodeo._mesh")
      .attr("from_kernel")(to_array(mesh.nodes, mesh.dimension), index_array(mesh.cell_nodes), to_array(mesh.measures),
                           index_array(mesh.tiles), named_arrays(mesh.regions, &Region::cells),
                           named_arrays(mesh.boundaries, &Boundary::facets),
                           to_array(std::array{mesh.whole.low, mesh.whole.high}, mesh.dimension), sum);
}

py::str to_str(const std::string& text) { return py::bytes(text).attr("decode")("utf-8", "replace"); }

std::vector<double> values_of(py::handle array) {
  const GivenArray given(array);
  return {given.values.begin(), given.values.end()};
}

std::vector<double> values_of(py::handle array, std::size_t count) {
  std::vector<double> values = values_of(array);
  require_size(values.size(), count);
  return values;
}

Block block_of(py::handle array) {
  const GivenArray given(array);
  if (given.buffer.ndim != 2)
    throw InputError("an array needs rows and columns.");
  Block block(given.buffer.shape[0], given.buffer.shape[1]);
  std::ranges::copy(given.values, block.data());
  return block;
}

Design design_of(py::handle pair, std::size_t dimension) {
  Design design;
  design.theta = values_of(pair[py::int_(0)]);
  design.conductivity = TensorField(dimension, design.theta.size());
  const GivenArray given(pair[py::int_(1)]);
  require_size(given.values.size(), design.theta.size() * dimension * dimension);
  for (std::size_t c = 0; c < design.theta.size(); ++c) {
    const double* a = &given.values[c * dimension * dimension];
    Tensor tensor{};
    for (std::size_t i = 0; i < dimension; ++i)
      for (std::size_t j = 0; j <= i; ++j)
        tensor[places[i][j]] = (a[i * dimension + j] + a[j * dimension + i]) / 2;
    design.conductivity.set(c, tensor);
  }
  return design;
}

} // namespace rodeo::python

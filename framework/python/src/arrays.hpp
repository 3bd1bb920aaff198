#pragma once

#include <pybind11/pybind11.h>
#include <rodeo/block.hpp>
#include <rodeo/design.hpp>
#include <rodeo/mesh.hpp>

// Arrays are always copied, so that none outlives its memory. They pass by the buffer protocol, which every NumPy has.
// The Python side checks shapes with good messages; the checks here only keep memory safe.

namespace rodeo::python {

namespace py = pybind11;

py::object to_array(Span<const double> values);
py::object to_array(const Block& block);
/// cells × d × d
py::object to_array(const TensorField& tensors);
py::object to_array(Span<const Point> points, std::size_t dimension);
py::object index_array(Span<const Id> indices);
py::object index_array(Span<const std::size_t> indices);
/// A rodeo.Design, and a rodeo.Mesh.
py::object to_python(const Design& design);
py::object to_python(const Mesh& mesh);
/// Text that may hold bytes of a file or a path which are not UTF-8.
py::str to_str(const std::string& text);

std::vector<double> values_of(py::handle array);
std::vector<double> values_of(py::handle array, std::size_t count);
Block block_of(py::handle array);
/// From a pair of θ and the conductivities, whose symmetric parts it takes.
Design design_of(py::handle pair, std::size_t dimension);

} // namespace rodeo::python

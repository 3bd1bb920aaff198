#pragma once

#include "base/simd.hpp"
#include "mesh/geometry.hpp"

#include <rodeo/block.hpp>

namespace rodeo {

/// The estimate's fields have one column, or this many.
constexpr std::size_t most_pairs = 4;

using Four = double __attribute__((vector_size(most_pairs * sizeof(double)), aligned(sizeof(double)), may_alias));

/// A row of such a field, as one number or one vector.
struct __attribute__((may_alias)) OneColumn {
  double v;
};
struct __attribute__((may_alias)) AllColumns {
  Four v;
};
template <class Columns> const Columns& row_of(const Block& block, std::size_t row) {
  return reinterpret_cast<const Columns*>(block.data())[row];
}
inline double dot(const OneColumn& a, const OneColumn& b) { return a.v * b.v; }
inline double dot(const AllColumns& a, const AllColumns& b) {
  const Four products = a.v * b.v;
  return products[0] + products[1] + products[2] + products[3];
}

/// Calls body(dimension, row), compiled for this processor. Only the types of its arguments matter.
template <class Body> void with_shape(const Mesh& mesh, const Block& field, const Body& body) {
  with_dimension(mesh.dimension, [&](auto dimension) {
    simd::run([&] {
      field.columns() == 1 ? body(dimension, std::type_identity<OneColumn>())
                           : body(dimension, std::type_identity<AllColumns>());
    });
  });
}

} // namespace rodeo

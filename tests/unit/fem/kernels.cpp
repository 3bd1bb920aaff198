// Each tuned kernel against a plain one.
#include "fem/assembly.hpp"
#include "helpers.hpp"
#include "mesh/box.hpp"
#include "mesh/geometry.hpp"
#include "random/joint_law.hpp"

#include <Eigen/LU>
#include <rodeo/fem.hpp>

#include <algorithm>
#include <cmath>
#include <numbers>

using namespace rodeo;
using namespace rodeo::test;

namespace {

Block random_block(std::size_t rows, std::size_t columns, Dice& dice) {
  Block block(rows, columns);
  for (double& value : Span<double>(block))
    value = dice.between(-1, 1);
  return block;
}

Block plain_product(const Block& a, const Block& b, bool transpose_a) {
  Block result(transpose_a ? a.columns() : a.rows(), b.columns());
  for (std::size_t i = 0; i < result.rows(); ++i)
    for (std::size_t j = 0; j < result.columns(); ++j)
      for (std::size_t k = 0; k < b.rows(); ++k)
        result(i, j) += (transpose_a ? a(k, i) : a(i, k)) * b(k, j);
  return result;
}

double distance(Span<const double> a, Span<const double> b) {
  REQUIRE(a.size() == b.size());
  double largest = 0;
  for (std::size_t i = 0; i < a.size(); ++i)
    largest = std::max(largest, std::abs(a[i] - b[i]));
  return largest;
}

/// Column i is the gradient of corner i's hat function, from the inverse of the cell's Vandermonde matrix.
Eigen::Matrix<double, 3, 4> plain_gradients(const Mesh& mesh, std::size_t cell) {
  Eigen::Matrix4d vandermonde = Eigen::Matrix4d::Identity();
  for (std::size_t i = 0; i < mesh.corners(); ++i) {
    const Point& p = mesh.nodes[mesh.cell(cell)[i]];
    vandermonde.row(static_cast<Eigen::Index>(i)) << 1, p[0], p[1], p[2];
  }
  return vandermonde.inverse().bottomRows<3>();
}

} // namespace

TEST_CASE("kernels: block products, losses and moments") {
  const auto width = GENERATE(as<std::size_t>(), 1, 6, 8, 19);
  Dice dice(7);
  const Block z = random_block(4203, width, dice);
  const Block form = random_block(width, width, dice);
  const Block weights = random_block(z.rows(), 1, dice);
  const Block image = plain_product(z, form, false);
  Block weighted = z;
  std::vector<double> losses(z.rows());
  for (std::size_t s = 0; s < z.rows(); ++s)
    for (std::size_t j = 0; j < width; ++j) {
      losses[s] += image(s, j) * z(s, j);
      weighted(s, j) *= weights(s, 0);
    }
  CHECK(distance(product(z, form), image) < 1e-13);
  CHECK(distance(inner_products(z, weights), plain_product(z, weights, true)) < 1e-11);
  CHECK(distance(quadratic_losses(form, z), losses) < 1e-12);
  CHECK(distance(weighted_moments(z, weights), plain_product(z, weighted, true)) < 1e-11);
}

TEST_CASE("kernels: assembly, mass and gradient products") {
  Mesh mesh = make_box(GENERATE(Box{{1, 2, 0}, {60, 50, 0}}, Box{{1, 2, 1}, {21, 20, 19}}));
  const auto width = GENERATE(as<std::size_t>(), 1, 5, 8, 11);
  Dice dice(8);
  for (Point& node : mesh.nodes)
    for (std::size_t axis = 0; axis < mesh.dimension; ++axis)
      node[axis] += dice.between(0, 0.004);
  complete_mesh(mesh);
  REQUIRE(mesh.patches.size() > 1);
  const Block u = random_block(mesh.nodes.size(), width, dice);
  const Block p = random_block(mesh.nodes.size(), width, dice);
  TensorField a(mesh.dimension, mesh.cell_count());
  std::ranges::copy(Span<const double>(random_block(a.size(), 1, dice)), a.data());

  const Assembler assembler(mesh);
  std::vector<double> stiffness(assembler.entries());
  TensorField m(mesh.dimension, mesh.cell_count());
  for (std::size_t c = 0; c < mesh.cell_count(); ++c) {
    const auto g = plain_gradients(mesh, c);
    const Tensor t = a.get(c);
    const Eigen::Matrix3d tensor{{t[0], t[2], t[4]}, {t[2], t[1], t[5]}, {t[4], t[5], t[3]}};
    Eigen::Matrix3d sum = Eigen::Matrix3d::Zero();
    for (int i = 0; i < static_cast<int>(mesh.corners()); ++i)
      for (int j = 0; j < static_cast<int>(mesh.corners()); ++j) {
        const Id row = mesh.cell(c)[i];
        const Id column = mesh.cell(c)[j];
        stiffness[assembler.place(row, column)] += mesh.measures[c] * g.col(i).dot(tensor * g.col(j));
        sum += std::inner_product(u.row(row), u.row(row) + width, p.row(column), 0.0) * g.col(i) * g.col(j).transpose();
      }
    m.set(c, {sum(0, 0), sum(1, 1), (sum(0, 1) + sum(1, 0)) / 2, sum(2, 2), (sum(0, 2) + sum(2, 0)) / 2,
              (sum(1, 2) + sum(2, 1)) / 2});
  }
  SparseMatrix matrix = assembler.zero_matrix();
  assembler.assemble(a, {}, matrix);
  CHECK(distance(matrix.values, stiffness) < 1e-10);
  TensorField tuned(mesh.dimension, mesh.cell_count());
  add_gradient_products(mesh, u, p, tuned);
  CHECK(distance(tuned, m) < 1e-7); // The entries are about 1e4.
  CHECK(distance(multiply_by_mass(mesh, u), integrate_against_hats(mesh, width, [&](Span<const Id> cells) {
                   return interpolate(mesh, u, cells);
                 })) < 1e-16);
}

TEST_CASE("kernels: assembly at a node with hundreds of neighbours") {
  constexpr Id spokes = 301;
  Mesh fan;
  fan.nodes.push_back({0, 0, 0});
  const double angle = 2 * std::numbers::pi / spokes;
  for (Id k = 0; k < spokes; ++k) {
    fan.nodes.push_back({std::cos(k * angle), std::sin(k * angle), 0});
    fan.cell_nodes.insert(fan.cell_nodes.end(), {0, 1 + k, 1 + (k + 1) % spokes});
  }
  complete_mesh(fan);
  TensorField a(2, spokes);
  for (Id c = 0; c < spokes; ++c)
    a.set(c, {1, 1, 0, 0, 0, 0});
  const Assembler assembler(fan);
  SparseMatrix matrix = assembler.zero_matrix();
  assembler.assemble(a, {}, matrix);
  for (Id k = 1; k <= spokes; ++k) // minus the cotangent of the angle opposite the spoke
    CHECK(matrix.values[assembler.place(0, k)] == Approx(-std::tan(angle / 2)).epsilon(1e-9));
}

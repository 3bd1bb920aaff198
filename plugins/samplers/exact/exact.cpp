// For Gaussian ξ, J = zᵀCz is c + Σ b_j y_j + q_j y_j² in the eigenvectors of C, and its law follows from its moment
// generating function.
//   "sampler": {"plugin": "exact"}
#include "slices.hpp"

#include <Eigen/Eigenvalues>

#include <algorithm>
#include <cmath>

namespace {

using rodeo::Block;

class Exact final : public rodeo::Sampler {
public:
  static void declare(rodeo::Declaration& plugin) {
    plugin.describe(
        "No sampling: the law of J comes from its moment generating function. It needs Gaussian loads and a "
        "quadratic objective, and works with any risk that depends only on the law of J.");
  }
  explicit Exact(const rodeo::Parameters& /*parameters*/) {}

  Method method() const override { return Method::integral; }

  void check(const rodeo::Law& law) const override {
    for (const rodeo::RandomFactor& factor : law.factors)
      if (factor.is_table() || factor.distribution != "normal")
        throw rodeo::InputError(
            factor.is_table()
                ? "it needs Gaussian loads, and one is a table. Use all_outcomes, which is exact for tables."
                : "it needs Gaussian loads, and one coefficient is " + factor.distribution + ". Use sobol.");
  }

  rodeo::Integration integrate(const rodeo::IntegrationRequest& request) const override {
    const Block& form = request.form;
    const auto modes = static_cast<Eigen::Index>(form.rows() - 1);
    const Eigen::MatrixXd c = Eigen::Map<const Eigen::MatrixXd>(form.data(), modes + 1, modes + 1);
    const double deviation = modes == 0 ? 0
                                        : std::hypot(2 * c.col(0).tail(modes).stableNorm(),
                                                     std::sqrt(2.0) * c.bottomRightCorner(modes, modes).stableNorm());
    if (deviation <= 1e-13 * std::abs(form(0, 0)))
      return certain(form, request.risk);

    const Eigen::SelfAdjointEigenSolver<Eigen::MatrixXd> axes(c.bottomRightCorner(modes, modes) / deviation);
    const auto without_noise = [](double value) { return std::abs(value) < 1e-14 ? 0 : value; };
    std::vector<double> b;
    std::vector<double> q;
    Block rotation(form.rows(), form.rows()); // from (1, y) to z, transposed
    rotation(0, 0) = 1;
    for (Eigen::Index j = 0; j < modes; ++j) {
      b.push_back(without_noise(2 * axes.eigenvectors().col(j).dot(c.col(0).tail(modes)) / deviation));
      q.push_back(without_noise(axes.eigenvalues()[j]));
      std::copy_n(axes.eigenvectors().col(j).data(), modes, rotation.row(j + 1) + 1);
    }
    rodeo::Integration result = rodeo::samplers::integrate_by_slices({b, q}, form(0, 0), deviation, request.risk);
    result.moments = inner_products(rotation, product(result.moments, rotation));
    return result;
  }

private:
  static rodeo::Integration certain(const Block& form, const rodeo::RiskFunction& risk) {
    rodeo::Integration result{0, {form(0, 0)}, {1}, Block(form.rows(), form.rows())};
    double pi = 0;
    result.risk = risk({result.losses, result.probabilities}, {&pi, 1});
    for (std::size_t j = 0; j < form.rows(); ++j)
      result.moments(j, j) = pi;
    return result;
  }
};

} // namespace

RODEO_PLUGIN(Exact, "exact", "1.0")

// Plain conjugate gradients, a column at a time.
#include <rodeo/state_solver.hpp>

#include <algorithm>
#include <numeric>
#include <utility>

class MyPlugin final : public rodeo::StateSolver {
public:
  static void declare(rodeo::Declaration& plugin) {
    plugin.describe("Conjugate gradients without a preconditioner.");
    plugin.integer("iterations", "The most iterations for one load.").defaults_to(100000);
  }
  explicit MyPlugin(const rodeo::Parameters& parameters) : limit_(parameters["iterations"].integer()) {}

  void set_matrix(const rodeo::LinearSystem& system) override { matrix_ = &system.matrix; }

  // Rodeo checks the residual, so a column that runs out of iterations becomes an error.
  rodeo::SolveReport solve(const rodeo::SolveRequest& request) override {
    rodeo::SolveReport report;
    for (std::size_t j = 0; j < request.loads.columns(); ++j) {
      Vector residual(matrix_->rows());
      for (std::size_t i = 0; i < residual.size(); ++i) {
        residual[i] = request.loads(i, j);
        request.solutions(i, j) = 0;
      }
      Vector direction = residual;
      double square = dot(residual, residual);
      const double goal = request.tolerance * request.tolerance * square;
      for (std::size_t iteration = 1; square > goal && iteration <= limit_; ++iteration) {
        const Vector image = times(direction);
        const double step = square / dot(direction, image);
        for (std::size_t i = 0; i < residual.size(); ++i) {
          request.solutions(i, j) += step * direction[i];
          residual[i] -= step * image[i];
        }
        const double previous = std::exchange(square, dot(residual, residual));
        for (std::size_t i = 0; i < residual.size(); ++i)
          direction[i] = residual[i] + square / previous * direction[i];
        report.iterations = std::max(report.iterations, iteration);
      }
    }
    return report;
  }

private:
  using Vector = std::vector<double>;
  static double dot(const Vector& a, const Vector& b) { return std::inner_product(a.begin(), a.end(), b.begin(), 0.0); }

  Vector times(const Vector& x) const {
    Vector y(x.size());
    for (std::size_t i = 0; i < x.size(); ++i)
      for (std::size_t k = matrix_->row_starts[i]; k < matrix_->row_starts[i + 1]; ++k)
        y[i] += matrix_->values[k] * x[matrix_->columns[k]];
    return y;
  }

  std::size_t limit_;
  const rodeo::SparseMatrix* matrix_ = nullptr;
};

RODEO_PLUGIN(MyPlugin, "@NAME@", "0.1")

#include "base/products.hpp"

// A name of its own for Eigen keeps the linker from mixing the two compilations.
#ifdef RODEO_AVX2
#define Eigen eigen_avx2
#define RODEO_LEVEL avx2
#else
#define Eigen eigen_baseline
#define RODEO_LEVEL baseline
#endif
// Its way with tiny matrices rounds differently according to where they lie in memory.
#define EIGEN_GEMM_TO_COEFFBASED_THRESHOLD 1
#include <Eigen/Core>

namespace rodeo::RODEO_LEVEL {
namespace {

using Matrix = Eigen::Matrix<double, Eigen::Dynamic, Eigen::Dynamic, Eigen::RowMajor>;
using In = Eigen::Map<const Matrix>;
using Out = Eigen::Map<Matrix>;

} // namespace

#ifdef RODEO_AVX2
void exponentials(const double* arguments, std::size_t count, double* out) {
  for (std::size_t i = 0; i < count; i += 4)
    Eigen::Map<Eigen::Array4d>(out + i) = Eigen::Map<const Eigen::Array4d>(arguments + i).exp();
}
#endif

void multiply(const double* a, const double* b, std::size_t rows, std::size_t depth, std::size_t width, double* out) {
  Out(out, rows, width).noalias() = In(a, rows, depth) * In(b, depth, width);
}

void multiply_transposed(const double* a, const double* b, std::size_t rows, std::size_t depth, std::size_t width,
                         double* out) {
  Out(out, depth, width).noalias() = In(a, rows, depth).transpose() * In(b, rows, width);
}

} // namespace rodeo::RODEO_LEVEL

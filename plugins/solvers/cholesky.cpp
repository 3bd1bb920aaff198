// K = L Lᵀ by CHOLMOD. The ordering and the symbolic analysis are done once.
//   "solver": {"plugin": "cholesky"}
// CHOLMOD's supernodal module is under the GPL, so this plugin's binary is too. Nothing else links to it.
#include <rodeo/memory.hpp>
#include <rodeo/state_solver.hpp>

#include <cholmod.h>
#include <dlfcn.h>

#include <algorithm>
#include <mutex>

namespace {

/// Changes a setting of a library, if that is loaded, and returns the earlier value.
int exchange_setting(const char* getter, const char* setter, int value) {
  const auto get = reinterpret_cast<int (*)()>(dlsym(RTLD_DEFAULT, getter));
  const auto set = reinterpret_cast<void (*)(int)>(dlsym(RTLD_DEFAULT, setter));
  if (get == nullptr || set == nullptr)
    return 0;
  const int earlier = get();
  if (earlier != value)
    set(value);
  return earlier;
}

/// OpenMP and OpenBLAS start threads whatever the run may use, and those slow CHOLMOD down. Their settings belong to
/// the host, so they change only while this lives. That of OpenBLAS is one for all threads.
class OneThread {
public:
  OneThread() : levels_(set_levels(0)) {
    const std::lock_guard lock(mutex);
    blas_threads = users++ == 0 ? set_blas_threads(1) : blas_threads;
  }
  OneThread(const OneThread&) = delete;
  OneThread& operator=(const OneThread&) = delete;
  ~OneThread() {
    set_levels(levels_);
    const std::lock_guard lock(mutex);
    if (--users == 0)
      set_blas_threads(blas_threads);
  }

private:
  static int set_levels(int levels) {
    return exchange_setting("omp_get_max_active_levels", "omp_set_max_active_levels", levels);
  }
  static int set_blas_threads(int threads) {
    return exchange_setting("openblas_get_num_threads", "openblas_set_num_threads", threads);
  }

  static inline std::mutex mutex;
  static inline int users = 0;
  static inline int blas_threads = 0;
  int levels_;
};

class Cholesky final : public rodeo::StateSolver {
public:
  static void declare(rodeo::Declaration& plugin) {
    plugin.describe("A sparse Cholesky factorisation by CHOLMOD. It is serial, and indifferent to contrast and cell "
                    "shapes. Its binary links code under the GPL.");
  }
  explicit Cholesky(const rodeo::Parameters& /*parameters*/) {
    cholmod_l_start(&common_);
    common_.print = 0;
  }
  ~Cholesky() override {
    cholmod_l_free_factor(&factor_, &common_);
    cholmod_l_free_sparse(&triangle_, &common_);
    cholmod_l_finish(&common_);
  }

  void set_matrix(const rodeo::LinearSystem& system) override {
    copy_triangle(system);
    if (factor_ == nullptr) {
      factor_ = cholmod_l_analyze(triangle_, &common_);
      require_success();
      rodeo::require_memory(10 * common_.lnz, "The Cholesky factor", "Use an iterative solver.");
    }
    const OneThread alone;
    cholmod_l_factorize(triangle_, factor_, &common_);
    require_success();
  }

  rodeo::SolveReport solve(const rodeo::SolveRequest& request) override {
    const std::size_t rows = request.loads.rows();
    const std::size_t columns = request.loads.columns();
    const auto release = [this](cholmod_dense* dense) { cholmod_l_free_dense(&dense, &common_); };
    using Dense = std::unique_ptr<cholmod_dense, decltype(release)>;
    const Dense loads(cholmod_l_allocate_dense(rows, columns, rows, CHOLMOD_REAL, &common_), release);
    require_success();
    for (std::size_t i = 0; i < rows; ++i)
      for (std::size_t j = 0; j < columns; ++j)
        static_cast<double*>(loads->x)[j * rows + i] = request.loads(i, j);
    const OneThread alone;
    const Dense solutions(cholmod_l_solve(CHOLMOD_A, factor_, loads.get(), &common_), release);
    require_success();
    for (std::size_t i = 0; i < rows; ++i)
      for (std::size_t j = 0; j < columns; ++j)
        request.solutions(i, j) = static_cast<const double*>(solutions->x)[j * rows + i];
    return {};
  }

private:
  /// The lower triangle by rows is the upper one by columns.
  void copy_triangle(const rodeo::LinearSystem& system) {
    const rodeo::SparseMatrix& matrix = system.matrix;
    const std::size_t size = matrix.rows();
    if (triangle_ == nullptr)
      triangle_ =
          cholmod_l_allocate_sparse(size, size, (matrix.columns.size() + size) / 2, 1, 1, 1, CHOLMOD_REAL, &common_);
    require_success();
    auto* starts = static_cast<SuiteSparse_long*>(triangle_->p);
    SuiteSparse_long filled = 0;
    for (std::size_t row = 0; row < size; ++row) {
      for (std::size_t k = matrix.row_starts[row]; k < matrix.row_starts[row + 1] && matrix.columns[k] <= row; ++k) {
        static_cast<SuiteSparse_long*>(triangle_->i)[filled] = matrix.columns[k];
        static_cast<double*>(triangle_->x)[filled++] = matrix.values[k];
      }
      starts[row + 1] = filled;
    }
  }

  void require_success() const {
    if (common_.status == CHOLMOD_OUT_OF_MEMORY || common_.status == CHOLMOD_TOO_LARGE)
      throw rodeo::Error("the factor does not fit in memory. Use an iterative solver.");
    if (common_.status == CHOLMOD_NOT_POSDEF)
      throw rodeo::Error("the matrix is not positive definite to working precision. Look for flat cells, or for a "
                         "transfer or absorption too small to fix the temperature.");
    if (common_.status < CHOLMOD_OK)
      throw rodeo::Error("CHOLMOD reports the status " + std::to_string(common_.status) + ".");
  }

  cholmod_common common_{};
  cholmod_sparse* triangle_ = nullptr;
  cholmod_factor* factor_ = nullptr;
};

} // namespace

RODEO_PLUGIN(Cholesky, "cholesky", "1.0")

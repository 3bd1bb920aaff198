#include "muelu_cycle.hpp"

#include <MueLu_CreateTpetraPreconditioner.hpp>
#include <Tpetra_CrsMatrix.hpp>

#include <numeric>

namespace rodeo::solvers {
namespace {

using Matrix = MueLuCycle::Matrix;
using Teuchos::RCP;

/// MueLu estimates eigenvalues from rand(). While this lives, that gives the same numbers each time, so the same
/// matrix gives the same preconditioner. Afterwards the host's own sequence goes on.
class SeededRand {
public:
  SeededRand() = default;
  SeededRand(const SeededRand&) = delete;
  SeededRand& operator=(const SeededRand&) = delete;
  ~SeededRand() { setstate(earlier_); }

private:
  alignas(int) std::array<char, 128> state_{};
  char* earlier_ = initstate(1, state_.data(), state_.size());
};

auto levels_of(const RCP<Matrix>& matrix) {
  const SeededRand seeded;
  Teuchos::ParameterList settings;
  settings.set("verbosity", "none").set("smoother: pre or post", "none").set("coarse: type", "none");
  settings.set("aggregation: drop tol", 0.02).set("sa: use filtered matrix", false).set("coarse: max size", 50);
  return MueLu::CreateTpetraPreconditioner(RCP<Tpetra::Operator<double>>(matrix), settings)->GetHierarchy();
}

RCP<const Matrix> matrix_of(MueLu::Level& level, const std::string& name) {
  return MueLu::Utilities<double>::Op2TpetraCrs(
      level.Get<RCP<Xpetra::Matrix<double, int, Matrix::global_ordinal_type>>>(name));
}

/// Trilinos has renamed the call that gives this, so no one name serves every version.
std::size_t local_size(const Tpetra::Map<>& map) { return map.getMaxLocalIndex() + 1; }

/// A matrix's columns as Cycle numbers them: this rank's own in their order, then the others as they arrive.
std::vector<Id> columns_in_cycle(const Tpetra::Import<>& import) {
  const auto& all = *import.getTargetMap();
  std::vector<Id> columns(local_size(all));
  for (std::size_t j = 0; j < columns.size(); ++j)
    columns[j] = import.getSourceMap()->getLocalElement(all.getGlobalElement(static_cast<int>(j)));
  auto next = static_cast<Id>(local_size(*import.getSourceMap()));
  for (const int remote : import.getRemoteLIDs())
    columns[remote] = next++;
  return columns;
}

/// In a square matrix, a row that nothing interpolates from gets a diagonal.
void copy_rows(const Matrix& matrix, const std::vector<Id>& columns, bool is_square, SparseMatrix& rows) {
  const auto local = matrix.getLocalMatrixHost();
  rows.row_starts.resize(1);
  rows.columns.clear();
  rows.values.clear();
  rows.columns.reserve(local.nnz());
  rows.values.reserve(local.nnz());
  std::vector<std::pair<Id, double>> entries;
  for (Id i = 0; i < local_size(*matrix.getRowMap()); ++i) {
    const auto row = local.rowConst(static_cast<int>(i));
    bool has_diagonal = false;
    entries.clear();
    for (int k = 0; k < row.length; ++k) {
      entries.emplace_back(columns[row.colidx(k)], row.value(k));
      has_diagonal = has_diagonal || (entries.back().first == i && entries.back().second > 0);
    }
    if (is_square && !has_diagonal)
      entries = {{i, 1}};
    std::sort(entries.begin(), entries.end());
    for (const auto& [column, value] : entries) {
      rows.columns.push_back(column);
      rows.values.push_back(value);
    }
    rows.row_starts.push_back(rows.columns.size());
  }
}

SparseMatrix identity(std::size_t rows) {
  SparseMatrix matrix{std::vector<std::size_t>(rows + 1), std::vector<Id>(rows), std::vector<double>(rows, 1)};
  std::iota(matrix.row_starts.begin(), matrix.row_starts.end(), 0);
  std::iota(matrix.columns.begin(), matrix.columns.end(), 0);
  return matrix;
}

void fetch(const Tpetra::Import<>& import, Panel& panel) {
  Panel sent;
  sent.reserve(import.getNumExportIDs());
  for (const int row : import.getExportLIDs())
    sent.push_back(panel[row]);
  const auto floats = [](Pack* first, std::size_t count) {
    return Teuchos::ArrayView<float>(count > 0 ? reinterpret_cast<float*>(first) : nullptr,
                                     static_cast<std::ptrdiff_t>(count * simd::lanes));
  };
  import.getDistributor().doPostsAndWaits<float>(
      floats(sent.data(), sent.size()).getConst(), simd::lanes,
      floats(panel.data() + local_size(*import.getSourceMap()), import.getNumRemoteIDs()));
}

} // namespace

Cycle::Rows MueLuCycle::take_rows(const Matrix& matrix, bool is_square) {
  const auto import = std::make_shared<Tpetra::Import<>>(matrix.getDomainMap(), matrix.getColMap());
  std::vector<Id> columns = columns_in_cycle(*import);
  copy_rows(matrix, columns, is_square, stored_.emplace_back());
  if (stored_.size() == 1)
    finest_columns_ = std::move(columns);
  Cycle::Rows rows{&stored_.back(), import->getNumRemoteIDs()};
  if (matrix.getComm()->getSize() > 1)
    rows.fetch = [import](Panel& panel) { fetch(*import, panel); };
  return rows;
}

MueLuCycle::MueLuCycle(RCP<Matrix> matrix) : matrix_(std::move(matrix)) {
  constexpr int sweeps_on_coarsest = 10;
  std::vector<Cycle::Level> levels;
  {
    const auto hierarchy = levels_of(matrix_);
    levels.push_back({take_rows(*matrix_, true), {}, {}});
    for (int l = 1; l < hierarchy->GetNumLevels(); ++l) {
      MueLu::Level& level = *hierarchy->GetLevel(l);
      levels.back().restriction = take_rows(*matrix_of(level, "R"), false);
      levels.back().prolongation = take_rows(*matrix_of(level, "P"), false);
      levels.push_back({take_rows(*matrix_of(level, "A"), true), {}, {}});
    }
  }
  // The direct solvers of Trilinos 13 fail on several ranks. Each copy of the coarsest level is one more sweep on it.
  const Cycle::Rows same{&stored_.emplace_back(identity(levels.back().matrix.entries->rows()))};
  levels.back() = {levels.back().matrix, same, same};
  levels.resize(levels.size() + sweeps_on_coarsest - 1, Cycle::Level(levels.back()));

  Tpetra::Vector<double> diagonal(matrix_->getRowMap());
  matrix_->getLocalDiagCopy(diagonal);
  cycle_.set_levels(std::move(levels), 1 / diagonal.meanValue());
  cycle_.size_work(work_);
}

void MueLuCycle::follow_matrix() {
  copy_rows(*matrix_, finest_columns_, true, stored_.front());
  cycle_.follow_finest();
}

RCP<const MueLuCycle::Map> MueLuCycle::getDomainMap() const { return matrix_->getDomainMap(); }

void MueLuCycle::apply(const MultiVector& loads, MultiVector& solutions, Teuchos::ETransp /*mode*/, double /*alpha*/,
                       double /*beta*/) const {
  const std::size_t count = loads.getNumVectors();
  const std::size_t rows = loads.getLocalLength();
  {
    const auto columns = loads.get2dView();
    for (std::size_t i = 0; i < rows; ++i)
      for (std::size_t j = 0; j < simd::lanes; ++j)
        work_[0].load[i].v[j] = j < count ? static_cast<float>(columns[j][i]) : 0;
  }
  cycle_.apply(work_);
  const auto columns = solutions.get2dViewNonConst();
  for (std::size_t i = 0; i < rows; ++i)
    for (std::size_t j = 0; j < count; ++j)
      columns[j][i] = work_[0].solution[i].v[j];
}

} // namespace rodeo::solvers

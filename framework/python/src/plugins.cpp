// The six interfaces, each handing its calls to an adapter in _adapters.py.
#include "bindings.hpp"

#include <rodeo/design_updater.hpp>
#include <rodeo/objective.hpp>
#include <rodeo/sampler.hpp>
#include <rodeo/state_solver.hpp>

#include <algorithm>
#include <numeric>

namespace rodeo::python {
namespace {

template <class Interface> class Adapted : public Interface {
public:
  Adapted(std::string name, const py::object& adapter) : name_(std::move(name)), adapter_(adapter) {}

protected:
  void with_gil(const std::function<void(const Loans&)>& work) const { in_python(name_, work); }
  template <class... Arguments> py::object call(const char* method, Arguments&&... arguments) const {
    return adapter_->attr(method)(std::forward<Arguments>(arguments)...);
  }
  /// The adapter gets its mesh once.
  void prepare_once(const Mesh& mesh) const {
    if (!std::exchange(is_prepared_, true))
      call("prepare", to_python(mesh));
  }

  std::string name_;
  Kept adapter_;

private:
  mutable bool is_prepared_ = false;
};

class PythonRisk final : public Adapted<RiskMeasure> {
public:
  using Adapted::Adapted;

  double evaluate(const Outcomes& outcomes, Span<double> pi) const override {
    double risk = 0;
    with_gil([&](const Loans& /*loans*/) {
      const py::tuple given =
          call("evaluate", to_array(outcomes.losses), to_array(outcomes.probabilities), to_array(outcomes.edges));
      risk = given[0].cast<double>();
      std::ranges::copy(values_of(given[1], pi.size()), pi.begin());
    });
    return risk;
  }

  RiskLaws laws() const override {
    return {promised_[0] != 0, promised_[1] != 0, promised_[2] != 0, promised_[3] != 0};
  }

  std::optional<double> unsmoothed(const Outcomes& outcomes) const override {
    std::optional<double> risk;
    with_gil([&](const Loans& /*loans*/) {
      if (const py::object given = call("unsmoothed", to_array(outcomes.losses), to_array(outcomes.probabilities));
          !given.is_none())
        risk = given.cast<double>();
    });
    return risk;
  }

private:
  std::vector<double> promised_ = values_of(call("laws"), 4);
};

class PythonModel final : public Adapted<StochasticModel> {
public:
  using Adapted::Adapted;

  RandomLoad discretize(const Mesh& mesh) const override {
    RandomLoad load;
    with_gil([&](const Loans& /*loans*/) {
      const py::tuple given = call("discretize", to_python(mesh));
      for (const py::handle factor : given[0])
        load.law.factors.push_back(factor_of(factor));
      if (PyCallable_Check(given[1].ptr()) != 0) {
        load.fields = fields_at_points(mesh, Kept(given[1]));
        return;
      }
      load.interpolated = std::make_shared<Block>(block_of(given[1]));
      load.fields = [&mesh, nodal = load.interpolated](Span<const Id> cells) {
        return interpolate(mesh, *nodal, cells);
      };
    });
    return load;
  }

private:
  RandomFactor factor_of(py::handle given) const {
    RandomFactor factor;
    factor.distribution = given.attr("distribution").cast<std::string>();
    if (factor.distribution == "normal")
      return RandomFactor::normal();
    if (given.attr("quantile").is_none()) {
      factor.table = block_of(given.attr("rows"));
      factor.probabilities = values_of(given.attr("probabilities"), factor.table.rows());
      return factor;
    }
    factor.mean = given.attr("mean").cast<double>();
    factor.variance = given.attr("variance").cast<double>();
    factor.quantile = [name = name_, quantile = Kept(given.attr("quantile"))](double p) {
      double value = 0;
      in_python(name, [&](const Loans& /*loans*/) { value = py::float_((*quantile)(p)); });
      return value;
    };
    return factor;
  }

  Integrand fields_at_points(const Mesh& mesh, const Kept& fields) const {
    return [name = name_, &mesh, fields](Span<const Id> cells) {
      const std::vector<Point> points = quadrature_points(mesh, cells);
      Block values;
      in_python(name, [&](const Loans& /*loans*/) { values = block_of((*fields)(to_array(points, mesh.dimension))); });
      return values;
    };
  }
};

class PythonSampler final : public Adapted<Sampler> {
public:
  using Adapted::Adapted;

  Method method() const override { return method_; }

  void check(const Law& law) const override {
    with_gil([&](const Loans& loans) { call("check", lend(law, loans)); });
  }

  Samples draw(const DrawRequest& request) const override {
    Samples samples;
    with_gil([&](const Loans& loans) {
      const py::tuple given = call("draw", lend(request.law, loans), request.stream, request.count);
      samples = {block_of(given[0]), values_of(given[1])};
    });
    return samples;
  }

  Integration integrate(const IntegrationRequest& request) const override {
    Integration result;
    const auto risk = [&](const py::args& arguments) -> py::object {
      const std::vector<double> losses = values_of(arguments[0]);
      const std::vector<double> probabilities = values_of(arguments[1], losses.size());
      std::vector<double> pi(losses.size());
      double value = 0;
      in_kernel([&] { value = request.risk({losses, probabilities}, pi); });
      return py::make_tuple(value, to_array(pi));
    };
    with_gil([&](const Loans& loans) {
      const py::tuple given = call("integrate", lend(request.law, loans), to_array(request.form), loans.lend(risk));
      result = {given[0].cast<double>(), values_of(given[1]), values_of(given[2]), block_of(given[3])};
    });
    return result;
  }

private:
  static py::object lend(const Law& law, const Loans& loans) {
    py::list factors;
    for (const RandomFactor& factor : law.factors) {
      const auto quantile = [&factor](const py::args& p) { return py::float_(factor.quantile(py::float_(p[0]))); };
      factors.append(py::make_tuple(factor.distribution,
                                    factor.is_table() ? py::none() : py::object(loans.lend(quantile)), factor.mean,
                                    factor.variance, to_array(factor.table), to_array(factor.probabilities)));
    }
    const auto transform = [&law](const py::args& arguments) {
      Block points = block_of(arguments[0]);
      if (points.columns() != law.factors.size())
        throw Error("the points need a column for each factor.");
      in_kernel([&] { points = law.transform(points); });
      return to_array(points);
    };
    return py::make_tuple(factors, loans.lend(transform));
  }

  Method method_ = static_cast<Method>(call("method").cast<int>());
};

class PythonObjective final : public Adapted<Objective> {
public:
  using Adapted::Adapted;

  void prepare(const ObjectiveSetup& setup) override {
    with_gil([&](const Loans& /*loans*/) { call("prepare", to_python(setup.mesh), setup.states); });
  }

  bool is_quadratic() const override { return is_quadratic_; }

  Block quadratic_form(const Solution& solution) const override {
    Block form;
    with_gil([&](const Loans& loans) { form = block_of(call("quadratic_form", lend(solution, loans))); });
    return form;
  }

  std::vector<double> losses(const Solution& solution, const Samples& samples) const override {
    std::vector<double> values;
    with_gil(
        [&](const Loans& loans) { values = values_of(call("losses", lend(solution, loans), to_array(samples.z))); });
    return values;
  }

  ObjectiveDerivative derivative(const Solution& solution, const Weighting& weighting) const override {
    ObjectiveDerivative derivative;
    with_gil([&](const Loans& loans) {
      const py::tuple given = call("derivative", lend(solution, loans), to_array(weighting.moments),
                                   to_array(weighting.samples.z), to_array(weighting.weights));
      for (const py::handle loads : given[0])
        derivative.adjoint_loads.push_back(block_of(loads));
      derivative.theta = values_of(given[1]);
    });
    return derivative;
  }

private:
  static py::object lend(const Solution& solution, const Loans& loans) {
    py::list states;
    for (const State& state : solution.states) {
      const auto sources = [&](const py::args& /*none*/) {
        std::vector<Id> cells(solution.mesh.cell_count());
        std::iota(cells.begin(), cells.end(), 0);
        Block values;
        in_kernel([&] { values = state.sources(cells); });
        return to_array(values);
      };
      states.append(py::make_tuple(to_array(state.values), to_array(state.loads), to_array(state.work),
                                   index_array(state.coefficients), loans.lend(sources)));
    }
    return py::make_tuple(to_python(solution.design), states, solution.z_size);
  }

  bool is_quadratic_ = call("is_quadratic").cast<bool>();
};

class PythonSolver final : public Adapted<StateSolver> {
public:
  using Adapted::Adapted;

  void set_matrix(const LinearSystem& system) override {
    with_gil([&](const Loans& /*loans*/) {
      prepare_once(system.mesh);
      const SparseMatrix& matrix = system.matrix;
      call("set_matrix", to_array(matrix.values), index_array(matrix.columns), index_array(matrix.row_starts));
    });
  }

  SolveReport solve(const SolveRequest& request) override {
    with_gil([&](const Loans& /*loans*/) {
      request.solutions =
          block_of(call("solve", to_array(request.loads), to_array(request.solutions), request.tolerance));
    });
    return {};
  }
};

class PythonUpdater final : public Adapted<DesignUpdater> {
public:
  using Adapted::Adapted;

  void update(const UpdateRequest& request) const override {
    const auto trial_in = [&](const py::args& arguments) {
      return design_of(arguments[0], request.space.mesh.dimension);
    };
    const auto pair_of = [](const Sensitivity& slopes) {
      return py::make_tuple(to_array(slopes.theta), to_array(slopes.m));
    };
    const auto evaluate = [&](const py::args& arguments) {
      double objective = 0;
      in_kernel([&, trial = trial_in(arguments)] { objective = request.evaluate(trial); });
      return py::float_(objective);
    };
    const auto sensitivity_at = [&](const py::args& arguments) {
      Sensitivity slopes;
      in_kernel([&, trial = trial_in(arguments)] { slopes = request.sensitivity_at(trial); });
      return pair_of(slopes);
    };
    const auto move_to = [&](const py::args& arguments) {
      in_kernel([&, trial = trial_in(arguments)] { request.move_to(trial); });
      return py::none();
    };
    with_gil([&](const Loans& loans) {
      prepare_once(request.space.mesh);
      py::list arrays;
      for (const Block& array : *request.arrays)
        arrays.append(to_array(array));
      const py::tuple kept =
          call("update", to_python(request.space, request.design), to_python(request.design), request.objective,
               pair_of(request.sensitivity), to_python(request.local_optimum), request.expected_decrease,
               py::make_tuple(loans.lend(evaluate), loans.lend(sensitivity_at), loans.lend(move_to)),
               py::make_tuple(to_array(request.memory), arrays), request.is_like_energy, request.smoothing);
      request.memory = values_of(kept[0]);
      request.arrays->clear();
      for (const py::handle array : kept[1])
        request.arrays->push_back(block_of(array));
    });
  }
};

} // namespace

std::unique_ptr<Plugin> plugin_around(Kind kind, const std::string& name, const py::object& adapter) {
  // clang-format off
  switch (kind) {
  case Kind::solver: return std::make_unique<PythonSolver>(name, adapter);
  case Kind::model: return std::make_unique<PythonModel>(name, adapter);
  case Kind::sampler: return std::make_unique<PythonSampler>(name, adapter);
  case Kind::objective: return std::make_unique<PythonObjective>(name, adapter);
  case Kind::risk: return std::make_unique<PythonRisk>(name, adapter);
  case Kind::updater: break;
  }
  // clang-format on
  return std::make_unique<PythonUpdater>(name, adapter);
}

} // namespace rodeo::python

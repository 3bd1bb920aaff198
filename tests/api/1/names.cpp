// Every public name of release 1 that its templates leave out. Structs are filled by position, which fixes the order
// of their members. As a model plugin, it checks inside a run that the free functions still do what they did.
#include <rodeo/block.hpp>
#include <rodeo/composites.hpp>
#include <rodeo/design.hpp>
#include <rodeo/design_space.hpp>
#include <rodeo/design_updater.hpp>
#include <rodeo/error.hpp>
#include <rodeo/fem.hpp>
#include <rodeo/formula.hpp>
#include <rodeo/law.hpp>
#include <rodeo/memory.hpp>
#include <rodeo/mesh.hpp>
#include <rodeo/objective.hpp>
#include <rodeo/parallel.hpp>
#include <rodeo/parameters.hpp>
#include <rodeo/plugin.hpp>
#include <rodeo/risk_measure.hpp>
#include <rodeo/sampler.hpp>
#include <rodeo/span.hpp>
#include <rodeo/state_solver.hpp>
#include <rodeo/stochastic_model.hpp>
#include <rodeo/text_file.hpp>

#include <algorithm>
#include <cmath>
#include <thread>

#define EXPECT(condition) ((condition) ? void() : throw rodeo::Error("release 1 promised " #condition))

namespace {

using namespace rodeo;

bool near(double a, double b) { return std::abs(a - b) < 1e-9; }

template <class Body> bool is_refused(const Body& body) {
  try {
    body();
  } catch (const InputError&) {
    return true;
  }
  return false;
}

struct OwnRanks : Ranks {
  std::size_t rank() const override { return Ranks::rank(); }
  std::size_t count() const override { return Ranks::count(); }
  void sum(Span<double> values) const override { Ranks::sum(values); }
  void max(Span<double> values) const override { Ranks::max(values); }
  std::vector<std::string> gather(const std::string& bytes) const override { return Ranks::gather(bytes); }
  void fail(const std::string& message, int status) const override { Ranks::fail(message, status); }
};

struct OwnSolver : StateSolver {
  void set_matrix(const LinearSystem& system) override { EXPECT(system.fixed.size() == system.mesh.nodes.size()); }
  SolveReport solve(const SolveRequest& request) override { return {request.loads.rows()}; }
  std::shared_ptr<const Ranks> join_ranks() override { return std::make_shared<OwnRanks>(); }
};

struct OwnSampler : Sampler {
  Method method() const override { return Method::integral; }
  void check(const Law& law) const override { Sampler::check(law); }
  Integration integrate(const IntegrationRequest& request) const override {
    Integration result{0, {request.form(0, 0)}, {1}, Block(request.law.size(), request.law.size())};
    result.risk = request.risk({result.losses, result.probabilities}, {result.moments.data(), 1});
    return result;
  }
};

struct OwnRisk : RiskMeasure {
  double evaluate(const Outcomes& outcomes, Span<double> /*pi*/) const override { return outcomes.edges[1]; }
  RiskLaws laws() const override { return {true, false, true, false}; }
  std::optional<double> unsmoothed(const Outcomes& outcomes) const override { return outcomes.mean(); }
};

struct OwnObjective : Objective {
  void prepare(const ObjectiveSetup& setup) override { EXPECT(setup.states == 1); }
  bool depends_only_on_work() const override { return true; }
  std::vector<double> losses(const Solution& solution, const Samples& samples) const override {
    const State& state = solution.states[0];
    EXPECT(state.loads.size() == state.values.size() && state.sources && !solution.design.theta.empty());
    return {state.work(0, 0) + samples.z(0, 0) + static_cast<double>(solution.mesh.dimension)};
  }
  ObjectiveDerivative derivative(const Solution& /*solution*/, const Weighting& weighting) const override {
    return {{}, {weighting.moments}, {weighting.weights[0], weighting.samples.probabilities[0]}};
  }
};

struct OwnUpdater : DesignUpdater {
  void update(const UpdateRequest& request) const override {
    request.memory = {request.expected_decrease, request.sensitivity.theta[0], request.sensitivity.m.get(0)[0]};
  }
};

void check_interfaces(const Mesh& mesh, const DesignSpace& space, const Design& design) {
  const Law law{{{"table", nullptr, 0, 1, Block(1, 1), {1}}, RandomFactor::normal()}};
  const RandomFactor& normal = law.factors[1];
  EXPECT(law.factors[0].is_table() && law.factors[0].table.rows() == law.factors[0].probabilities.size());
  EXPECT(normal.distribution == "normal" && near(normal.quantile(0.5), normal.mean) && normal.variance == 1);
  EXPECT(normal.coefficients() == 1 && law.transform(Block(1, 2)).columns() == 3);

  const SparseMatrix matrix{{0, 1}, {0}, {1}};
  const std::vector<std::uint8_t> fixed(mesh.nodes.size());
  Block one(1, 1);
  OwnSolver solver;
  solver.set_matrix({matrix, mesh, fixed});
  EXPECT(solver.solve({one, one, 1e-9}).iterations == 1 && rounding_residual(1) < 1e-12);
  const auto ranks = solver.join_ranks();
  EXPECT(ranks->sum_of(2) == 2 && ranks->max_of(3) == 3 && ranks->gather("a").size() == ranks->count());

  const RiskFunction mean = [](const Outcomes& outcomes, Span<double> /*pi*/) { return outcomes.mean(); };
  const DrawRequest draw{law, 2, 4};
  EXPECT(OwnSampler().integrate({law, one, mean}).risk == 0 && draw.stream == 2 && draw.count == 4);
  EXPECT(Sampler::Method::random != Sampler::Method::fixed);
  const std::vector<double> values{1, 2};
  const RiskLaws laws = OwnRisk().laws();
  EXPECT(laws.convex && !laws.monotone && laws.translation_equivariant && !laws.homogeneous);
  EXPECT(OwnRisk().evaluate({{values.data(), 1}, {values.data(), 1}, values}, {}) == 2);

  const Integrand sources = [](Span<const Id> cells) { return Block(cells.size(), 1); };
  const Samples samples{one, {1}};
  const Solution solution{mesh, design, {{one, one, sources, one, {}}}, 1};
  OwnObjective objective;
  objective.prepare({mesh, 1});
  const ObjectiveDerivative derivative = objective.derivative(solution, {one, samples, values});
  EXPECT(objective.losses(solution, samples)[0] == 2 && derivative.load_combinations.size() == 1);
  EXPECT(derivative.theta.size() == 2);

  std::vector<double> memory;
  const Sensitivity sensitivity{design.theta, design.conductivity};
  OwnUpdater().update({space, design, 1, sensitivity, design, 7, nullptr, memory});
  EXPECT(memory[0] == 7);
}

void check_designs(const Mesh& mesh) {
  const Composites k{1, 3, 2};
  EXPECT(k.alpha == 1 && k.beta == 3 && k.dimension == 2 && k.harmonic_mean(0.5) == 1.5 && k.arithmetic_mean(0.5) == 2);
  const Laminate laminate = k.best_laminate(0.5, {1, 0, 0, 0, 0, 0});
  const Spectrum spectrum = decompose(laminate.conductivity, 2);
  EXPECT(near(laminate.value, 2) && near(laminate.slope, laminate.drift[0]) && near(spectrum.values[0], 1.5));
  EXPECT(near(std::abs(spectrum.vectors[1][0]), 1) && near(trace(compose(spectrum, 2)), 3.5));
  EXPECT(near(contract(laminate.conductivity, inverse(laminate.conductivity, 2)), 2));
  EXPECT(k.contains(0.5, k.isotropic(0.5)) && !k.contains(0.5, k.isotropic(0.4), 1e-6));

  const Regularizer h(Formula("t^2", {"t"}, "h"));
  EXPECT(h.is_convex() && !h.is_linear() && Regularizer().is_linear() && h.value(0.5) == 0.25 && h.slope(0.5) == 1);
  const DesignSpace space{mesh, k, h, 0.25, {}};
  Design design(2, mesh.cell_count());
  const DesignSpace::Response response = [](double price, std::size_t begin, std::size_t end, Span<double> theta) {
    std::fill(theta.begin() + begin, theta.begin() + end, std::clamp(-price, 0.0, 1.0));
  };
  EXPECT(near(space.meet_volume(response, 0, 1, design.theta), -0.25) && near(space.mean(design.theta), 0.25));
  EXPECT(space.alpha_fraction && space.held.empty() && !space.is_held(0) && !space.regularizer.is_linear());
  const TensorField field(3, 2);
  EXPECT(field.width() == 6 && field.size() == 12 && *field.data() == 0 && TensorField().size() == 0);
  check_interfaces(space.mesh, space, design);
}

void check_mesh(const Mesh& mesh) {
  const Boundary& left = mesh.boundaries[0];
  const Box& box = *mesh.box;
  const Mesh::Whole& whole = mesh.whole;
  const Mesh::Patch& patch = mesh.patches[0];
  const Region region{"chip", 3, {0}};
  const Refinement parents{{0, 1}};
  EXPECT(left.name == "left" && left.tag == 1 && left.nodes.size() == box.cells[1] + 1 && !left.facets.empty());
  EXPECT(region.name == "chip" && region.tag == 3 && region.cells[0] == parents[0][0] && mesh.regions.empty());
  EXPECT(whole.nodes == mesh.nodes.size() && whole.cells == mesh.measures.size() && whole.pieces == 1);
  EXPECT(near(whole.measure, 1) && whole.low == Point{} && whole.high == box.size && !mesh.outer.facets.empty());
  EXPECT(patch.owns(patch.first_node) && !patch.owns(patch.end_node) && !patch.cells.empty());
  EXPECT(mesh.pieces.empty() && mesh.refinements.empty() && mesh.global_nodes.empty() && mesh.global_cells.empty());
  EXPECT(mesh.corners() == 3 && mesh.cell(1) == &mesh.cell_nodes[3] && mesh.ranks->rank() == 0);
  EXPECT(mesh.global_node(2) == 2 && mesh.global_cell(3) == 3 && near(hat_value(2, 0, 0), 2.0 / 3));

  Block ones(mesh.nodes.size(), 1);
  std::fill(ones.row(0), ones.row(ones.rows()), 1.0);
  const Integrand unit = [&](Span<const Id> cells) { return interpolate(mesh, ones, cells); };
  EXPECT(near(inner_products(ones, integrate_against_hats(mesh, 1, unit))(0, 0), 1) && Block().empty());
  const auto count = [](Span<const Id> cells, double* sums) { *sums += static_cast<double>(cells.size()); };
  EXPECT(near(sum_over_cells(mesh, 1, count)[0], static_cast<double>(mesh.cell_count())));
}

void check_helpers() {
  const Formula f("a * b^2", {"a", "b"}, "f");
  const std::vector<double> values{2, 3};
  const std::vector<const double*> columns{values.data(), values.data()};
  std::vector<double> results(2);
  f.evaluate(columns, results, 1);
  EXPECT(f(values) == 18 && results[1] == 18 && f.derivative(1)(values) == 12 && Formula(4)(0.0) == 4);
  EXPECT(f.uses(0) && f.degree({1}) == 2 && !f.describe().empty() && is_refused([&] { f.fail("is wrong."); }));
  EXPECT(Span<const double>(values).subspan(1, 1)[0] == 3 && Span<int>().empty() && Span<int>().data() == nullptr);
  EXPECT(Span<const double>(values).end() == values.data() + 2 && decode_text("a\r\n", "text") == "a\n");
  EXPECT(is_refused([] { require_memory(1e30, "This", "Do less."); }) && is_refused([] { read_text("/", 9); }));

  const auto length = [](std::size_t begin, std::size_t end, double* sum) { *sum += static_cast<double>(end - begin); };
  EXPECT(parallel_sum(1000, 7, 1, length)[0] == 1000);
  parallel_for(64, 1, [](std::size_t begin, std::size_t /*end*/) { warn("piece " + show(begin < 32 ? 0 : 0.5)); });
  std::thread([&] { warn("own thread " + show(parallel_sum(10, 1, 1, length)[0])); }).join();
}

class Names final : public StochasticModel {
public:
  static void declare(Declaration& plugin) {
    Declaration inner;
    inner.boolean("flag", "").defaults_to(true);
    Declaration copy = inner;
    copy = inner;
    plugin.group("inner", "", copy).defaults_to_json("{}");
    plugin.number("levels", "").below(3).list(1, 2).defaults_to_json("[1, 2]");
    plugin.text("words", "").one_or_list().defaults_to("a");
    plugin.choice("side", "", {"up", "down"}).defaults_to("up");
    plugin.formula("rule", "", {"t"}).defaults_to("2 * t");
    Parameter& file = plugin.file("notes", "");
    file.optional();
    plugin.integer("count", "");
    plugin.exactly_one_of({"notes", "count"});
    plugin.example(R"({"notes": "notes.txt"})");
    plugin.example_file("notes.txt", "text");
  }

  explicit Names(const Parameters& parameters) {
    EXPECT(parameters["inner"]["flag"].boolean() && parameters["levels"].items()[1].number() == 2);
    EXPECT(parameters["words"].items()[0].text() == "a" && parameters["side"].is_text());
    EXPECT(parameters["rule"].formula({"t"})(2.0) == 4 && parameters.has("notes") != parameters.has("count"));
    EXPECT(!parameters.place().empty() && is_refused([&] { parameters.fail("is wrong."); }));
  }

  std::size_t expected_modes() const override { return 0; }

  RandomLoad discretize(const Mesh& mesh) const override {
    check_helpers();
    check_mesh(mesh);
    check_designs(mesh);
    const Integrand none = [&mesh](Span<const Id> cells) { return Block(cells.size() * mesh.corners(), 1); };
    RandomLoad load{{}, none, Block(mesh.nodes.size(), 1), {}, 0};
    EXPECT(!load.integrals.empty() && load.spectrum.empty() && load.total_variance == 0);
    return load;
  }
};

constexpr Manifest manifest{RODEO_ABI, static_cast<std::uint32_t>(Kind::model), "names", "1"};
static_assert(manifest.abi >= 1 && manifest.kind == 1 && manifest.name[0] == 'n' && manifest.version[0] == '1');
static_assert(StateSolver::kind == Kind::solver && Sampler::kind == Kind::sampler && RiskMeasure::kind == Kind::risk);
static_assert(Objective::kind == Kind::objective && DesignUpdater::kind == Kind::updater);
static_assert(std::is_base_of_v<Plugin, Names> && std::is_base_of_v<Error, InputError>);
static_assert(std::is_base_of_v<std::runtime_error, Error> && std::is_same_v<Tensor, std::array<double, 6>>);

} // namespace

RODEO_ENTRY int names_release() { return 1; }
RODEO_PLUGIN(Names, "names", "1.0")

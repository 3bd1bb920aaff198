#include "evaluate/samples/outcomes.hpp"

#include "fem/fine_integrals.hpp"

#include <algorithm>
#include <ranges>
#include <set>

namespace rodeo {
namespace {

void add_column(const Block& from, std::size_t column, Block& to) {
  for (std::size_t i = 0; i < from.rows(); ++i)
    to(i, 0) += from(i, column);
}

} // namespace

Block rows_of(const Block& block, Span<const std::size_t> rows) {
  Block some(rows.size(), block.columns());
  for (std::size_t i = 0; i < rows.size(); ++i)
    std::copy_n(block.row(rows[i]), block.columns(), some.row(i));
  return some;
}

void OutcomeMaker::add_state(Surroundings surroundings, RandomLoad affine, std::vector<std::size_t> places,
                             std::optional<Formula> rest) {
  State& state = states_.emplace_back(
      State{std::move(surroundings), nullptr, std::move(affine), std::move(places), std::move(rest)});
  const double constant_part = 1;
  if (std::ranges::none_of(formulas_of(state.surroundings),
                           [&](const Formula& formula) { return quantities_.is_random(formula); }))
    state.certain = boundary_in(quantities_.in_mode(state.surroundings, &constant_part), &constant_part);
}

bool OutcomeMaker::has_random_power(std::size_t state) const {
  const State& own = states_[state];
  return own.rest || own.places.size() > 1 ||
         std::ranges::any_of(own.surroundings.boundary, [&](const BoundaryCondition& condition) {
           return condition.type == BoundaryCondition::Type::flux && quantities_.is_random(condition.data);
         });
}

void OutcomeMaker::look_at(const Block& samples) {
  constexpr std::size_t ordinary = 6;
  for (State& state : states_) {
    if (!state.rest || quantities_.uses_field(*state.rest))
      continue;
    const auto rows = std::views::iota(std::size_t{0}, samples.rows());
    std::set<std::size_t> tried(rows.begin(), std::ranges::next(rows.begin(), ordinary, rows.end()));
    for (const Quantity* used : quantities_.used_by(*state.rest)) {
      const auto [least, most] =
          std::ranges::minmax(rows, {}, [&](std::size_t s) { return used->value(samples.row(s)); });
      tried.insert({least, most});
    }
    for (const std::size_t s : tried)
      try {
        state.is_rough = state.is_rough || !integrate_finely(mesh_, {mesh_.corners(), mesh_.cell_nodes, mesh_.measures},
                                                             quantities_.in_outcome(*state.rest, samples.row(s)))
                                                .empty();
      } catch (const InputError& fault) {
        quantities_.blame(fault, {&*state.rest, 1}, samples.row(s));
      }
  }
}

std::shared_ptr<const BoundaryData> OutcomeMaker::boundary_in(const Surroundings& surroundings, const double* z) const {
  const auto data = std::make_shared<BoundaryData>(BoundaryData{0, quantities_.in_outcome(surroundings, z), {}});
  data->conditions = discretize(data->surroundings, mesh_, assembler_);
  return data;
}

std::vector<Formula> OutcomeMaker::rests_in(const State& state, const Block& z) const {
  std::vector<Formula> rests;
  for (std::size_t lane = 0; lane < z.rows() && state.rest; ++lane)
    rests.push_back(quantities_.in_outcome(*state.rest, z.row(lane)));
  return rests;
}

Block OutcomeMaker::plain_integrals(Span<const Formula> rests, const Block& z) const {
  return rests.empty() ? Block() : integrate_against_hats(mesh_, z.rows(), [&](Span<const Id> cells) {
    return quantities_.values(rests, z, mesh_, cells);
  });
}

std::vector<RandomLoad> OutcomeMaker::loads_in(const State& state, const Block& z, bool for_mesh_error) const {
  const std::vector<Formula> rests = rests_in(state, z);
  const Block plain = state.is_rough ? Block() : plain_integrals(rests, z);
  std::vector<RandomLoad> loads(z.rows());
  for (std::size_t lane = 0; lane < z.rows(); ++lane) {
    RandomLoad& load = loads[lane];
    if (state.is_rough) {
      load = formula_load(mesh_, {rests[lane]});
    } else if (state.rest) {
      load.fields = [this, rest = rests[lane], own = rows_of(z, {&lane, 1})](Span<const Id> cells) {
        return quantities_.values({&rest, 1}, own, mesh_, cells);
      };
    }
    Block weights(state.places.size(), 1);
    std::ranges::transform(state.places, weights.data(), [&](std::size_t place) { return z(lane, place); });
    Block integrals = product(state.affine.integrals, weights);
    add_column(state.is_rough ? load.integrals : plain, state.is_rough ? 0 : lane, integrals);
    load.integrals = std::move(integrals);
    if (state.rest)
      quantities_.add_detail(rests[lane], z.row(lane), for_mesh_error, load, 0);
    if (for_mesh_error)
      add_error_data(state.affine, weights, load, 0);
    load.fields = [&state, weights, rest = std::move(load.fields)](Span<const Id> cells) {
      Block values = product(state.affine.fields(cells), weights);
      add_column(rest ? rest(cells) : Block(), 0, values);
      return values;
    };
  }
  return loads;
}

Panel OutcomeMaker::pose(const Block& samples, Span<const std::size_t> rows, Parts parts) const {
  Panel panel{{rows.begin(), rows.end()}, rows_of(samples, rows), {}};
  panel.conductivities = conductivities.values(panel.z);
  panel.outcomes.resize(rows.size());
  for (const State& state : states_) {
    if (parts == Parts::checks) // It throws if a load is not finite.
      plain_integrals(rests_in(state, panel.z), panel.z);
    std::vector<RandomLoad> loads = parts != Parts::checks ? loads_in(state, panel.z, parts == Parts::with_error_data)
                                                           : std::vector<RandomLoad>(rows.size());
    for (std::size_t lane = 0; lane < rows.size(); ++lane) {
      OutcomeState& own = panel.outcomes[lane].emplace_back(
          OutcomeState{state.certain ? state.certain : boundary_in(state.surroundings, panel.z.row(lane)),
                       std::move(loads[lane]),
                       {}});
      own.loads = own.load.integrals;
      for (std::size_t n = 0; n < own.loads.rows(); ++n)
        own.loads(n, 0) += own.boundary->conditions.flux[n];
    }
  }
  return panel;
}

Panel OutcomeMaker::make(const Block& samples, Span<const std::size_t> rows, Parts parts) const {
  try {
    return pose(samples, rows, parts);
  } catch (const InputError& fault) {
    for (std::size_t lane = 0; rows.size() > 1 && lane < rows.size(); ++lane) // to find the one that fails
      make(samples, rows.subspan(lane, 1), parts);
    std::vector<Formula> formulas = conductivities.formulas();
    std::vector<Formula> cooling;
    for (const State& state : states_) {
      for_each_formula(state.surroundings, [&](const Formula& formula, bool is_in_matrix) {
        formulas.push_back(formula);
        cooling.push_back(is_in_matrix ? formula : Formula());
      });
      formulas.push_back(state.rest.value_or(Formula()));
    }
    std::erase_if(formulas, [&](const Formula& formula) {
      return !std::string_view(fault.what()).starts_with(formula.describe() + " ");
    });
    if (formulas.empty()) // No formula is wrong by itself, so the body has no cooling.
      formulas = cooling;
    quantities_.blame(fault, formulas, samples.row(rows[0]));
  }
}

} // namespace rodeo

// Every row of every table, in every combination, with its probability.
//   "sampler": {"plugin": "all_outcomes"}
#include <rodeo/memory.hpp>
#include <rodeo/sampler.hpp>

#include <algorithm>

namespace {

double count_outcomes(const rodeo::Law& law) {
  double count = 1;
  for (const rodeo::RandomFactor& factor : law.factors)
    count *= static_cast<double>(factor.table.rows());
  return count;
}

class AllOutcomes final : public rodeo::Sampler {
public:
  static void declare(rodeo::Declaration& plugin) {
    plugin.describe("Every outcome, where they are finitely many. The risk then has no sampling error.");
  }
  explicit AllOutcomes(const rodeo::Parameters& /*parameters*/) {}

  Method method() const override { return Method::fixed; }

  void check(const rodeo::Law& law) const override {
    for (const rodeo::RandomFactor& factor : law.factors)
      if (!factor.is_table())
        throw rodeo::InputError("a " + factor.distribution + " variable has infinitely many outcomes. Use sobol.");
    rodeo::require_memory(count_outcomes(law) * (8 * static_cast<double>(law.size()) + 64),
                          rodeo::show(count_outcomes(law)) + " combinations of rows", "Use sobol.");
  }

  rodeo::Samples draw(const rodeo::DrawRequest& request) const override {
    const rodeo::Law& law = request.law;
    const auto count = static_cast<std::size_t>(count_outcomes(law));
    rodeo::Samples samples{rodeo::Block(count, law.size()), std::vector<double>(count, 1)};
    for (std::size_t s = 0; s < count; ++s) {
      double* out = samples.z.row(s);
      *out++ = 1;
      std::size_t rest = s;
      for (const rodeo::RandomFactor& factor : law.factors) {
        const std::size_t row = rest % factor.table.rows();
        rest /= factor.table.rows();
        out = std::copy_n(factor.table.row(row), factor.table.columns(), out);
        samples.probabilities[s] *= factor.probabilities[row];
      }
    }
    return samples;
  }
};

} // namespace

RODEO_PLUGIN(AllOutcomes, "all_outcomes", "1.0")

#include <boost/math/special_functions/erf.hpp>
#include <rodeo/law.hpp>
#include <rodeo/parallel.hpp>

#include <algorithm>
#include <numbers>
#include <numeric>

namespace rodeo {

RandomFactor RandomFactor::normal() {
  RandomFactor factor;
  factor.distribution = "normal";
  factor.quantile = [](double p) {
    using InDouble = boost::math::policies::policy<boost::math::policies::promote_double<false>>;
    return -std::numbers::sqrt2 * boost::math::erfc_inv(2 * p, InDouble());
  };
  return factor;
}

std::size_t Law::size() const {
  std::size_t size = 1;
  for (const RandomFactor& factor : factors)
    size += factor.coefficients();
  return size;
}

Block Law::transform(const Block& uniforms) const {
  std::vector<std::vector<double>> cumulative;
  for (const RandomFactor& factor : factors) {
    std::vector<double>& sums = cumulative.emplace_back(factor.probabilities);
    std::partial_sum(sums.begin(), sums.end(), sums.begin());
  }
  Block z(uniforms.rows(), size());
  parallel_for(z.rows(), 2048, [&](std::size_t begin, std::size_t end) {
    for (std::size_t s = begin; s < end; ++s) {
      double* out = z.row(s);
      *out++ = 1;
      for (std::size_t f = 0; f < factors.size(); ++f) {
        // Rounding in a sampler must not reach the ends, where quantiles are infinite.
        const double u = std::clamp(uniforms(s, f), 0x1p-54, 1 - 0x1p-53);
        if (const RandomFactor& factor = factors[f]; factor.is_table()) {
          const auto row = std::lower_bound(cumulative[f].begin(), cumulative[f].end() - 1, u) - cumulative[f].begin();
          out = std::copy_n(factor.table.row(row), factor.table.columns(), out);
        } else {
          *out++ = factor.quantile(u);
        }
      }
    }
  });
  return z;
}

Samples Samples::from_uniforms(const Law& law, const Block& uniforms) {
  return {law.transform(uniforms), std::vector<double>(uniforms.rows(), 1 / static_cast<double>(uniforms.rows()))};
}

} // namespace rodeo

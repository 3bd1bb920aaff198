#include "composites/spectrum.hpp"

#include <rodeo/composites.hpp>

namespace rodeo {

Spectrum decompose(const Tensor& tensor, std::size_t dimension) {
  const auto [values, vectors] = tensors::axes_of(tensor, dimension);
  return {values, vectors};
}

Tensor compose(const Spectrum& spectrum, std::size_t dimension) {
  return tensors::composed<double>({spectrum.values, spectrum.vectors}, dimension);
}

Tensor inverse(const Tensor& a, std::size_t dimension) {
  const auto [xx, yy, xy, zz, xz, yz] = a;
  if (dimension == 2)
    return combine(1 / (xx * yy - xy * xy), {yy, xx, -xy, 0, 0, 0}, 0, {});
  const Tensor cofactors{yy * zz - yz * yz, xx * zz - xz * xz, xz * yz - xy * zz,
                         xx * yy - xy * xy, xy * yz - yy * xz, xy * xz - xx * yz};
  return combine(1 / (xx * cofactors[0] + xy * cofactors[2] + xz * cofactors[4]), cofactors, 0, {});
}

} // namespace rodeo

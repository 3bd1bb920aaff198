#include "mesh/whole_rows.hpp"

#include "base/files.hpp"

#include <algorithm>
#include <cstring>

namespace rodeo {

std::size_t RowLayout::first_from(std::size_t number) const {
  return ranks.count() == 1 ? number : std::ranges::lower_bound(numbers, number) - numbers.begin();
}

RowSource rows_in(const double* values, std::size_t width) {
  return [=](std::size_t begin, std::size_t end, double* out) {
    std::copy(values + begin * width, values + end * width, out);
  };
}

void sum_shared_rows(const RowLayout& layout, Span<double> values) {
  constexpr std::size_t slice = 1 << 18;
  for (std::size_t first = 0; first < layout.whole && layout.ranks.count() > 1; first += slice) {
    std::vector<double> sums(std::min(slice, layout.whole - first));
    const std::size_t begin = layout.first_from(first);
    const std::size_t end = layout.first_from(first + slice);
    for (std::size_t row = begin; row < end; ++row)
      sums[layout.numbers[row] - first] = values[row];
    layout.ranks.sum(sums);
    for (std::size_t row = begin; row < end; ++row)
      values[row] = sums[layout.numbers[row] - first];
  }
}

void stream_rows(const RowLayout& layout, std::size_t width, const RowSource& source,
                 const std::function<void(Span<const double>)>& take) {
  const std::size_t slice = 1 + (std::size_t{1} << (layout.ranks.count() == 1 ? 14 : 18)) / width;
  std::vector<double> values;
  for (std::size_t first = 0; first < layout.whole; first += slice) {
    const std::size_t last = std::min(layout.whole, first + slice);
    const std::size_t begin = layout.first_from(first);
    const std::size_t count = layout.first_from(last) - begin;
    values.resize((last - first) * width);
    source(begin, begin + count, values.data());
    if (layout.ranks.count() > 1) {
      const std::string own =
          std::string(bytes_of(layout.numbers.data() + begin, count)).append(bytes_of(values.data(), count * width));
      const std::size_t row_bytes = width * sizeof(double);
      for (const std::string& part : layout.ranks.gather(own))
        for (std::size_t i = 0, rows = part.size() / (sizeof(Id) + row_bytes); i < rows; ++i) {
          Id number = 0;
          std::memcpy(&number, &part[i * sizeof(Id)], sizeof(Id));
          std::memcpy(&values[(number - first) * width], &part[rows * sizeof(Id) + i * row_bytes], row_bytes);
        }
    }
    if (layout.ranks.rank() == 0)
      take(values);
  }
}

} // namespace rodeo

#pragma once

#include <rodeo/span.hpp>

#include <functional>
#include <string>
#include <vector>

namespace rodeo {

/// Calls body(begin, end) on the run's threads, for pieces of [0, count) that are `grain` long.
/// The pieces do not depend on the number of threads, and so neither do results. Exceptions reach the caller.
void parallel_for(std::size_t count, std::size_t grain, const std::function<void(std::size_t, std::size_t)>& body);

/// As parallel_for, where body(begin, end, sums) adds to `width` zeroed sums. Returns their totals.
std::vector<double> parallel_sum(std::size_t count, std::size_t grain, std::size_t width,
                                 const std::function<void(std::size_t, std::size_t, double*)>& body);

/// The processes that share a run. This base class is the serial run: one rank, nothing to exchange.
class Ranks {
public:
  virtual ~Ranks() = default;
  virtual std::size_t rank() const { return 0; }
  virtual std::size_t count() const { return 1; }

  /// Replace each value with its sum, or its maximum, over the ranks. Every rank must call.
  virtual void sum(Span<double> /*values*/) const {}
  virtual void max(Span<double> /*values*/) const {}

  /// Every rank's bytes on rank 0, in rank order; nothing on the others. Every rank must call.
  virtual std::vector<std::string> gather(const std::string& bytes) const { return {bytes}; }

  /// Prints one message and ends every rank, whether one rank failed or all did. May return in the latter case.
  virtual void fail(const std::string& message, int exit_status) const;

  double sum_of(double value) const {
    sum({&value, 1});
    return value;
  }
  double max_of(double value) const {
    max({&value, 1});
    return value;
  }
};

} // namespace rodeo

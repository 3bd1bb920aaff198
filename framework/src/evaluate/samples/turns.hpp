#pragma once

#include <rodeo/parallel.hpp>

#include <memory>

namespace rodeo {

/// Deals out the numbers 0, 1, 2 and so on, each to one rank. Every rank's numbers ascend.
class Turns {
public:
  /// Rank r gets r, r + count, r + 2 count and so on.
  explicit Turns(const Ranks& ranks) : count_(ranks.count()), members_{ranks.rank()} {}
  /// The ranks of one machine pool those numbers, and whichever asks first gets the next. A slow core then holds nobody
  /// up. A rank that can get no shared memory keeps its own numbers. Every rank must call.
  static Turns pooled(const Ranks& ranks);

  std::size_t next();

private:
  std::size_t count_;
  std::vector<std::size_t> members_;                                     // the ranks in the pool
  std::shared_ptr<std::size_t> taken_ = std::make_shared<std::size_t>(); // by all of them
};

} // namespace rodeo

#include "base/context.hpp"
#include "base/threads.hpp"

#include <catch2/catch.hpp>
#include <rodeo/error.hpp>

#include <atomic>
#include <cmath>
#include <future>
#include <set>
#include <thread>

using namespace rodeo;

namespace {

double long_sum(std::size_t threads) {
  Context context(threads);
  const Context::Scope scope(context);
  double total = 0;
  for (std::size_t count = 1; count < 400; ++count)
    total += parallel_sum(count, 7, 1, [](std::size_t begin, std::size_t end, double* sum) {
      parallel_for(end - begin, 1, [&](std::size_t i, std::size_t /*end*/) { *sum += std::sin(begin + i); });
    })[0];
  return total;
}

} // namespace

TEST_CASE("threads: sums, nested loops included, have the same bits on any number of them and in runs side by side") {
  auto two = std::async(std::launch::async, long_sum, 2);
  auto five = std::async(std::launch::async, long_sum, 5);
  const double alone = long_sum(1);
  CHECK(two.get() == alone);
  CHECK(five.get() == alone);
}

TEST_CASE("threads: helpers take part, and their warnings reach their own run once") {
  Context context(3);
  const Context::Scope scope(context);
  std::atomic<int> arrived = 0;
  const int cores = std::thread::hardware_concurrency() > 1 ? 2 : 1;
  std::vector<std::thread::id> ids(cores);
  parallel_for(cores, 1, [&](std::size_t piece, std::size_t /*end*/) {
    ids[piece] = std::this_thread::get_id();
    warn("on " + std::to_string(thread_count()) + " threads");
    ++arrived;
    for (const Stopwatch clock; arrived < cores && clock.seconds() < 60;)
      std::this_thread::yield();
  });
  CHECK(std::set(ids.begin(), ids.end()).size() == ids.size());
  CHECK(context.warnings() == std::vector<std::string>{"on 3 threads"});
}

TEST_CASE("threads: the first failing piece's exception reaches the caller, and loops work afterwards") {
  Context context(4);
  const Context::Scope scope(context);
  const auto fail_from_ten = [](std::size_t piece, std::size_t /*end*/) {
    if (piece >= 10)
      throw Error("piece " + std::to_string(piece));
  };
  for (int round = 0; round < 200; ++round)
    CHECK_THROWS_WITH(parallel_for(100, 1, fail_from_ten), "piece 10");
  CHECK(parallel_sum(100, 1, 1, [](std::size_t, std::size_t, double* sum) { *sum = 1; })[0] == 100);
}

TEST_CASE("context: a thread that no run owns warns the innermost run, and a copy goes its own way") {
  Context outer(1);
  const Context::Scope outer_scope(outer);
  warn("before");
  Context inner(outer);
  {
    const Context::Scope inner_scope(inner);
    std::thread([] { warn("foreign"); }).join();
    const MutedWarnings muted;
    warn("muted");
  }
  warn("after");
  CHECK(inner.warnings() == std::vector<std::string>{"before", "foreign"});
  CHECK(outer.warnings() == std::vector<std::string>{"before", "after"});
}

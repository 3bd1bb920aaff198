#include "evaluate/samples/rounds.hpp"

#include "base/context.hpp"
#include "base/loaded.hpp"
#include "evaluate/samples/turns.hpp"

#include <catch2/catch.hpp>
#include <rodeo/error.hpp>

#include <algorithm>
#include <barrier>
#include <future>
#include <numeric>

using namespace rodeo;

namespace {

constexpr std::size_t team = 3;

struct Meeting {
  std::barrier<> all{team};
  std::array<std::vector<double>, team> brought{};
};

class ThreadRanks final : public Ranks {
public:
  ThreadRanks(Meeting& meeting, std::size_t rank) : meeting_(meeting), rank_(rank) {}
  std::size_t rank() const override { return rank_; }
  std::size_t count() const override { return team; }
  void sum(Span<double> values) const override { reduce(values, std::plus()); }
  void max(Span<double> values) const override { reduce(values, std::ranges::max); }

private:
  template <class Rule> void reduce(Span<double> values, const Rule& rule) const {
    meeting_.brought[rank_].assign(values.begin(), values.end());
    meeting_.all.arrive_and_wait();
    for (std::size_t i = 0; i < values.size(); ++i)
      values[i] = rule(rule(meeting_.brought[0][i], meeting_.brought[1][i]), meeting_.brought[2][i]);
    meeting_.all.arrive_and_wait();
  }

  Meeting& meeting_;
  std::size_t rank_;
};

/// What `work` returns on each rank.
template <class Work> auto on_ranks(const Work& work) {
  using Answer = decltype(work(Ranks()));
  Meeting meeting;
  std::array<std::future<Answer>, team> running;
  for (std::size_t rank = 0; rank < team; ++rank)
    running[rank] = std::async(std::launch::async, [&, rank] {
      Context context(1);
      const Context::Scope scope(context);
      return work(ThreadRanks(meeting, rank));
    });
  std::vector<Answer> answers;
  std::ranges::transform(running, std::back_inserter(answers), &std::future<Answer>::get);
  return answers;
}

using Numbers = std::vector<std::size_t>;
using Groups = std::vector<Span<const std::size_t>>;

} // namespace

TEST_CASE("turns: ranks that pool them get the next one, however slow the others are") {
  const auto ask_rank_by_rank = [](bool pools) {
    return on_ranks([pools](const Ranks& ranks) {
      Turns turns = pools ? Turns::pooled(ranks) : Turns(ranks);
      Numbers taken;
      for (const std::size_t asker : Numbers{2, 2, 2, 2, 0, 1, 0}) {
        if (asker == ranks.rank())
          taken.push_back(turns.next());
        ranks.sum_of(0);
      }
      return taken;
    });
  };
  CHECK(ask_rank_by_rank(false) == std::vector<Numbers>{{0, 3}, {1}, {2, 5, 8, 11}});
  CHECK(ask_rank_by_rank(true) == std::vector<Numbers>{{4, 6}, {5}, {0, 1, 2, 3}});
}

TEST_CASE("rounds: each sample goes to one rank, in groups that do not depend on the ranks") {
  const Numbers rows = first_rows(GENERATE(0, 5, 24, 1003));
  const bool is_for_any_rank = GENERATE(false, true);
  const std::size_t nodes = GENERATE(10, 1000000); // for one meeting, or many
  const auto groups_by_rank = on_ranks([&](const Ranks& ranks) {
    Groups own;
    in_rounds({ranks, nodes, 8, 1 + ranks.rank(), false, is_for_any_rank}, rows,
              [&](const Groups& round) { own.insert(own.end(), round.begin(), round.end()); });
    return own;
  });
  Numbers seen;
  for (const Groups& groups : groups_by_rank)
    for (const Span<const std::size_t> group : groups) {
      CHECK(group[0] % 8 == 0);
      CHECK(group.size() == std::min<std::size_t>(8, rows.size() - group[0]));
      seen.insert(seen.end(), group.begin(), group.end());
    }
  std::ranges::sort(seen);
  CHECK(seen == rows);
}

TEST_CASE("rounds: all ranks throw the error of the earliest sample") {
  const Numbers rows = first_rows(40);
  const bool is_for_any_rank = GENERATE(false, true);
  const auto messages = on_ranks([&](const Ranks& ranks) -> std::string {
    try {
      in_rounds({ranks, 10, 1, 1, false, is_for_any_rank}, rows, [](const Groups& round) {
        if (round[0][0] >= 17)
          throw InputError("sample " + std::to_string(round[0][0]));
      });
    } catch (const InputError& error) {
      return error.what();
    }
    return "";
  });
  CHECK(messages == std::vector<std::string>(team, "sample 17"));
}

TEST_CASE("rounds: a stop does not wait for the ranks' next meeting, and ends all of them") {
  const Numbers rows = first_rows(300);
  const bool asks_all = GENERATE(false, true);
  const auto groups_done = on_ranks([&](const Ranks& ranks) -> std::size_t {
    std::size_t done = 0;
    Context context(1);
    const Context::Scope scope(context);
    context.should_stop = [&] { return done == 2 && (asks_all || ranks.rank() == 1); };
    try {
      in_rounds({ranks, 10, 1, 1, true}, rows, [&](const Groups& /*round*/) { ++done; });
    } catch (const Interruption&) {
      return done;
    }
    return 0;
  });
  CHECK(groups_done == (asks_all ? Numbers{2, 2, 2} : Numbers{100, 2, 100}));
}

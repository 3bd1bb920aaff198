#include "evaluate/samples/rounds.hpp"

#include "base/context.hpp"
#include "base/threads.hpp"
#include "evaluate/samples/turns.hpp"
#include "fem/linear_operator.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <numeric>
#include <utility>

namespace rodeo {
namespace {

/// Runs `work` on each rank, which keeps its argument at the group that it has reached.
/// If any of them fails, all throw the error of the earliest group.
void together(const Ranks& ranks, const std::function<void(std::size_t&)>& work) {
  std::size_t reached = 0;
  if (ranks.count() == 1)
    return work(reached);
  constexpr char input = 'i';
  constexpr char solver = 's';
  constexpr char stop = 'x';
  constexpr char other = 'o';
  std::string failure; // its kind, and then its message
  try {
    work(reached);
  } catch (const Interruption&) {
    failure = stop;
  } catch (const InputError& error) {
    failure = input + std::string(error.what());
  } catch (const SolverFailure& error) {
    failure = solver + std::string(error.what());
  } catch (const Error& error) {
    failure = other + std::string(error.what());
  }
  const double earliness = failure.empty() ? 0 : 1 / static_cast<double>(1 + reached);
  const double earliest = ranks.max_of(earliness);
  if (earliest == 0)
    return;
  std::vector<double> letters(failure.begin(), earliness == earliest ? failure.end() : failure.begin());
  letters.resize(static_cast<std::size_t>(ranks.sum_of(static_cast<double>(letters.size()))));
  ranks.sum(letters);
  const std::string message(letters.begin() + 1, letters.end());
  if (static_cast<char>(letters[0]) == stop)
    throw Interruption();
  if (static_cast<char>(letters[0]) == input)
    throw InputError(message);
  if (static_cast<char>(letters[0]) == solver)
    throw SolverFailure(message);
  throw AttributedError(message);
}

} // namespace

void in_rounds(const Rounds& rounds, Span<const std::size_t> rows,
               const std::function<void(const std::vector<Span<const std::size_t>>&)>& body) {
  constexpr double nodes_between_meetings = 5e5; // about half a second, so that ranks seldom wait for each other
  constexpr double seconds_between_notes = 5;
  const Ranks& ranks = rounds.ranks;
  const std::size_t groups = (rows.size() + rounds.group - 1) / rounds.group;
  const auto widest = static_cast<std::size_t>(ranks.max_of(static_cast<double>(rounds.at_once)));
  const double work = static_cast<double>(rounds.nodes * widest);
  const std::size_t stretch =
      widest * ranks.count() * (ranks.count() == 1 ? 1 : 1 + static_cast<std::size_t>(nodes_between_meetings / work));
  thread_local double seconds_since_note = 0; // One iteration can go through the samples many times.
  // Each rank looks for a stop by itself, because a launcher kills them about a second after Ctrl-C.
  const auto run_round = [&](std::size_t first_group, const std::vector<Span<const std::size_t>>& round) {
    if (rounds.may_stop && is_asked_to_stop())
      throw Interruption();
    if (first_group > 0 && seconds_since_note > seconds_between_notes) {
      tell(fmt::format("  {} of {} samples", first_group * rounds.group, rows.size()));
      seconds_since_note = 0;
    }
    const Stopwatch clock;
    body(round);
    seconds_since_note += clock.seconds();
  };
  for (std::size_t first = 0; first < groups; first += stretch) {
    const std::size_t end = std::min(groups, first + stretch);
    Turns turns = rounds.is_for_any_rank ? Turns::pooled(ranks) : Turns(ranks);
    together(ranks, [&](std::size_t& reached) {
      std::vector<Span<const std::size_t>> round;
      for (std::size_t g = first + turns.next(); g < end; g = first + turns.next()) {
        reached = round.empty() ? g : reached;
        round.push_back(rows.subspan(g * rounds.group, std::min(rounds.group, rows.size() - g * rounds.group)));
        if (round.size() == rounds.at_once)
          run_round(reached, std::exchange(round, {}));
      }
      if (!round.empty())
        run_round(reached, round);
    });
  }
}

double bytes_of_panel(const Mesh& mesh, std::size_t states) {
  return static_cast<double>(mesh.nodes.size()) *
         ((mesh.dimension == 2 ? 1400 : 2400) + 1200 * static_cast<double>(states));
}

std::size_t panels_at_once(const Mesh& mesh, std::size_t states) {
  return static_cast<double>(thread_count()) * bytes_of_panel(mesh, states) <= 2e9 ? thread_count() : 1;
}

std::vector<std::size_t> first_rows(std::size_t count) {
  std::vector<std::size_t> rows(count);
  std::iota(rows.begin(), rows.end(), 0);
  return rows;
}

} // namespace rodeo

#include "evaluate/samples/rounds.hpp"

#include "base/context.hpp"
#include "base/threads.hpp"
#include "fem/linear_operator.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <numeric>
#include <utility>

namespace rodeo {
namespace {

/// Runs `work` on each rank. If any of them fails, all throw the first one's error.
void together(const Ranks& ranks, const std::function<void()>& work) {
  if (ranks.count() == 1)
    return work();
  constexpr char input = 'i';
  constexpr char solver = 's';
  constexpr char other = 'o';
  std::string failure; // its kind, and then its message
  try {
    work();
  } catch (const InputError& error) {
    failure = input + std::string(error.what());
  } catch (const SolverFailure& error) {
    failure = solver + std::string(error.what());
  } catch (const Error& error) {
    failure = other + std::string(error.what());
  }
  const double from_last = failure.empty() ? 0 : static_cast<double>(ranks.count() - ranks.rank());
  const double first = ranks.max_of(from_last);
  if (first == 0)
    return;
  std::vector<double> letters(failure.begin(), from_last == first ? failure.end() : failure.begin());
  letters.resize(static_cast<std::size_t>(ranks.sum_of(static_cast<double>(letters.size()))));
  ranks.sum(letters);
  const std::string message(letters.begin() + 1, letters.end());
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
  for (std::size_t first = 0; first < groups; first += stretch) {
    if (rounds.may_stop && is_stopping())
      throw Interruption();
    if (first > 0 && seconds_since_note > seconds_between_notes) {
      tell(fmt::format("  {} of {} samples", first * rounds.group, rows.size()));
      seconds_since_note = 0;
    }
    const Stopwatch clock;
    together(ranks, [&] {
      const std::size_t end = std::min(groups, first + stretch);
      std::vector<Span<const std::size_t>> round;
      for (std::size_t g = first + ranks.rank(); g < end; g += ranks.count()) {
        round.push_back(rows.subspan(g * rounds.group, std::min(rounds.group, rows.size() - g * rounds.group)));
        if (round.size() == rounds.at_once || g + ranks.count() >= end)
          body(std::exchange(round, {}));
      }
    });
    seconds_since_note += clock.seconds();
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

#include "io/report/answer.hpp"

#include "base/text.hpp"
#include "io/scenario/values.hpp"

#include <fmt/format.h>

#include <algorithm>

namespace rodeo {
namespace {

bool is_certain(const FinishedRun& run) { return run.problem.joint.law.factors.empty(); }

std::string amount_of_material(const FinishedRun& run) {
  const Wording& words = run.words;
  const Mesh& mesh = run.problem.mesh;
  const bool names_alpha = run.limit && run.limit->spares_alpha;
  const double alpha = run.state.history.back().alpha_fraction;
  const double share = names_alpha ? alpha : 1 - alpha;
  std::string text = fmt::format("{} in {} of the {}",
                                 words.has_names ? (names_alpha ? words.alpha : words.beta)
                                                 : (names_alpha ? "the poorer conductor" : "the better conductor"),
                                 percent(share), run.problem.third.exist() ? "designed part" : "body");
  if (!words.length_unit.empty())
    text += fmt::format(" ({:.4g} {}{})",
                        share * run.problem.third.designed_share() * mesh.whole.measure *
                            std::pow(words.length_factor, mesh.dimension),
                        words.length_unit, mesh.dimension == 2 ? "²" : "³");
  return text;
}

/// " in gpu", " where x < 0.5", both or nothing.
std::string watched_words(const FinishedRun& run, const StatePeaks& peaks) {
  const Parameters objective = run.scenario["objective"];
  if (!peaks.watched)
    return "";
  std::vector<std::string> regions;
  for (const Label& label : read_selection(objective).regions.value_or(std::vector<Label>()))
    regions.push_back(label.is_tag ? "region " + label.text : label.text);
  return (regions.empty() ? "" : " in " + join(regions)) +
         (objective.has("where") && objective["where"].is_text() ? " where " + objective["where"].text() : "");
}

std::string first_sentence(const FinishedRun& run, const StatePeaks& peaks) {
  const Wording& words = run.words;
  const Peak& peak = peaks.subject();
  std::string text = "With " + (run.is_all_held ? "every material as it is held" : amount_of_material(run));
  if (run.limit && run.status != Status::evaluated && run.status != Status::failed && run.status != Status::interrupted)
    text += ", the least that keeps the risk at or under " + run.risk_text(run.limit->limit);
  const double tail = run.losses.tail;
  text += ", the hottest point" + watched_words(run, peaks);
  text += is_certain(run) ? " reaches " + words.temperature(peak.mean) + ","
                          : fmt::format(" stays under {} in {} of cases and averages {} in the worst {}, most often",
                                        words.temperature(peak.var), percent(1 - tail), words.temperature(peak.cvar),
                                        percent(tail));
  // Of the regions that hold that place, a source is hotter on average than its neighbours.
  const auto hottest = std::ranges::max_element(peaks.regions, {}, [&](const auto& region) {
    return std::pair(region.second.place == peak.place, region.second.mean);
  });
  if (hottest != peaks.regions.end() && hottest->second.place == peak.place &&
      watched_words(run, peaks) != " in " + hottest->first)
    text += " in " + hottest->first;
  return text + " at " + words.place(peak.place, run.problem.mesh.dimension) + ".";
}

} // namespace

std::string answer_of(const FinishedRun& run) {
  if (run.peaks.empty())
    return "";
  const Wording& words = run.words;
  const StatePeaks& peaks = run.peaks[run.hottest_state()];
  std::string text = first_sentence(run, peaks);
  const std::vector<Peak>& others = peaks.subject_alternatives();
  const auto figure = [&](std::size_t i) { return words.temperature(others[i].cvar); };
  if (!others.empty() && !run.is_all_held)
    text += fmt::format(" {} would be {} with the same materials mixed evenly, {} with all {}, and {} with all {}.",
                        is_certain(run) ? "It" : "That average", figure(0), figure(2),
                        words.has_names ? words.beta : "of the better conductor", figure(1),
                        words.has_names ? words.alpha : "of the poorer");
  const double hottest =
      std::ranges::max(run.peaks, {}, [](const StatePeaks& each) { return each.body.cvar; }).body.cvar;
  if (words.temperature(hottest) != words.temperature(peaks.subject().cvar))
    text += fmt::format(" The hottest point of the whole body {} {}{}.", is_certain(run) ? "reaches" : "averages",
                        words.temperature(hottest), is_certain(run) ? "" : " in its worst " + percent(run.losses.tail));
  return text;
}

std::vector<std::vector<std::string>> peak_table(const FinishedRun& run, std::size_t state) {
  const Wording& words = run.words;
  const StatePeaks& peaks = run.peaks[state];
  std::vector<std::vector<std::string>> rows{
      {run.peaks.size() == 1 ? "Hottest point" : "Hottest point of " + run.state_name(state), "Mean",
       percent(1 - run.losses.tail) + " of cases are under (VaR)",
       "Mean of the worst " + percent(run.losses.tail) + " (CVaR)", "Then most often at"}};
  const auto add = [&](const std::string& title, const Peak& peak) {
    rows.push_back({title, words.temperature(peak.mean), words.temperature(peak.var), words.temperature(peak.cvar),
                    words.place(peak.place, run.problem.mesh.dimension)});
  };
  add("This design", peaks.body);
  for (const auto& [name, peak] : peaks.regions)
    if (watched_words(run, peaks) != " in " + name)
      add("in " + name, peak);
  if (peaks.watched)
    add(watched_words(run, peaks).erase(0, 1), *peaks.watched);
  const std::array<std::string, 3> titles{"The same materials mixed evenly", "All " + words.alpha, "All " + words.beta};
  for (std::size_t i = 0; i < peaks.alternatives.size() && !run.is_all_held; ++i)
    add(titles[i] + (peaks.watched ? "," : "") + watched_words(run, peaks), peaks.subject_alternatives()[i]);
  if (is_certain(run)) {
    rows[0] = {rows[0][0], "Temperature", "", "", "At"};
    for (std::vector<std::string>& row : rows)
      row.erase(row.begin() + 2, row.begin() + 4);
  }
  return rows;
}

std::string tail_drivers_of(const FinishedRun& run) {
  constexpr double least_share = 0.03;
  constexpr std::size_t most_named = 4;
  std::vector<std::string> named;
  for (const TailDriver& driver : run.losses.drivers)
    if (driver.share >= least_share && named.size() < most_named)
      named.push_back(fmt::format("{} ({:.0f}%)", driver.name, 100 * driver.share));
  if (run.losses.drivers.empty())
    return "";
  const std::string tail = "the tail, the worst " + percent(run.losses.tail) + " of outcomes";
  return named.empty() ? "No quantity by itself drives " + tail + "."
                       : "What drives " + tail + ": " + join(named) + ".";
}

std::vector<std::vector<std::string>> driver_table(const FinishedRun& run) {
  std::vector<std::vector<std::string>> rows{{"Quantity", "Share", "Mean", "Deviation", "Mean in the tail"}};
  const auto figure = [](double value) { return fmt::format("{:.4g}", value); };
  for (const TailDriver& driver : run.losses.drivers)
    rows.push_back({driver.name, fmt::format("{:.0f}%", 100 * driver.share), figure(driver.mean),
                    figure(driver.deviation), figure(driver.tail_mean)});
  return rows;
}

} // namespace rodeo

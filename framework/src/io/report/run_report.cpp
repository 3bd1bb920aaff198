#include "io/report/run_report.hpp"

#include "io/report/figures.hpp"
#include "io/report/html.hpp"

#include <fmt/format.h>

#include <cmath>

namespace rodeo {
namespace {

using Style = Chart::Style;

std::string figures(const std::string& heading, const std::string& content) {
  return content.empty() ? "" : "<h2>" + heading + "</h2>\n<div class=\"figures\">" + content + "</div>\n";
}

std::string key_figures(const FinishedRun& run) {
  const Iteration& first = run.state.history.front();
  const Iteration& last = run.state.history.back();
  const LossProfile& before = run.first_losses;
  const std::string level = " at tail " + show(run.losses.tail);
  std::vector<std::vector<std::string>> rows{
      {"", "Initial design", "Final design"},
      {"Risk (" + run.problem.risk.name() + ")", show(first.risk), show(last.risk)}};
  if (!std::isnan(run.mesh_error.relative))
    rows.push_back(
        {"Error of the risk from the mesh, estimated", "", fmt::format("{:.2g}%", 100 * run.mesh_error.relative)});
  if (const Validation& v = run.validation; v.samples > 0)
    rows.push_back({fmt::format("Risk on {} fresh samples, with its 95% interval", v.samples), "",
                    fmt::format("{:.5g} ({:.5g} to {:.5g})", v.risk, v.low, v.high)});
  if (last.objective != last.risk)
    rows.push_back({"Risk plus regularizer", show(first.objective), show(last.objective)});
  rows.push_back({"Mean of J", show(before.mean), show(run.losses.mean)});
  rows.push_back({"VaR" + level, show(before.var), show(run.losses.var)});
  rows.push_back({"CVaR" + level, show(before.cvar), show(run.losses.cvar)});
  rows.push_back({"Fraction of α", show(first.alpha_fraction), show(last.alpha_fraction)});
  if (run.part)
    rows.push_back({"Risk of the manufactured part, and its fraction of α", "",
                    show(run.part->risk) + ", " + show(run.part->alpha_fraction)});
  const Mesh& mesh = run.problem.mesh;
  const std::string where = fmt::format("on {} cells in {}D", mesh.whole.cells, mesh.dimension);
  const std::string certificate = describe(run.bounds);
  const std::string after = certificate.empty() ? "" : "<p>" + certificate + "</p>\n";
  if (run.status != Status::evaluated)
    return fmt::format("<p>Status <b>{}</b> after {} iterations, {}.</p>\n", status_name(run.status),
                       run.state.iteration(), where) +
           html_table(rows) + after;
  for (std::vector<std::string>& row : rows)
    row.erase(row.begin() + 1);
  rows[0][1] = "The design";
  return "<p>A stored design was judged, " + where + ".</p>\n" + html_table(rows) + after;
}

std::string temperatures(const FinishedRun& run, const std::vector<Section>& sections, std::size_t s) {
  const Temperature& state = run.temperatures[s];
  ColourScale scale{Palette::heat, HUGE_VAL, -HUGE_VAL, ""};
  std::array<std::vector<Raster>, 2> rasters;
  for (std::size_t i = 0; i < 2; ++i)
    for (const Section& section : sections)
      for (const double value : rasters[i].emplace_back(section.of_nodes(i == 0 ? state.mean : state.tail, 2)).values) {
        scale.low = std::isfinite(value) ? std::min(scale.low, value) : scale.low;
        scale.high = std::max(scale.high, value);
      }
  if (scale.low > scale.high) // The sections miss the body.
    return "";
  const std::array<std::string, 2> captions{"The mean temperature.", "The mean temperature over the worst " +
                                                                         show(100 * run.losses.tail) +
                                                                         "% of outcomes, on the same scale."};
  std::string html;
  for (std::size_t i = 0; i < 2; ++i) {
    scale.title = run.state_name(s) + (i == 0 ? "_mean" : "_tail");
    html += html_figure(field_figure(sections, rasters[i], scale), captions[i], sections.size() > 1);
  }
  return html;
}

void add_profile(Chart& chart, const LossProfile& profile, const std::string& colour, const std::string& legend) {
  const double width = (profile.high - profile.low) / static_cast<double>(profile.bins.size());
  Chart::Series steps{Style::area, colour, legend, {{profile.low, 0}}};
  for (std::size_t i = 0; i < 2 * profile.bins.size(); ++i) {
    const std::size_t edge = (i + 1) / 2;
    steps.points.push_back({profile.low + width * static_cast<double>(edge), profile.bins[i / 2] / width});
  }
  steps.points.push_back({profile.high, 0});
  chart.series.push_back(steps);
  chart.series.push_back({Style::level, colour, "", {{profile.var, 0}, {profile.cvar, 0}}, {"VaR", "CVaR"}});
}

std::string distribution(const FinishedRun& run) {
  if (!(run.losses.high > run.losses.low))
    return "";
  Chart chart{"loss J", "probability density"};
  if (run.status != Status::evaluated)
    add_profile(chart, run.first_losses, faint_colour, "initial design");
  add_profile(chart, run.losses, strong_colour, run.status == Status::evaluated ? "" : "final design");
  return html_figure(
      chart.svg(),
      "The distribution of J, with VaR (dashed) and CVaR at tail " + show(run.losses.tail) + "." +
          (run.problem.samples.z.empty() ? " These, and the tail's temperature, are drawn from 16384 samples." : ""));
}

std::string spectra(const DiscreteProblem& problem) {
  std::string html;
  for (std::size_t s = 0; s < problem.loads.size(); ++s)
    if (const RandomLoad& load = problem.loads[s]; load.total_variance > 0) {
      Chart chart{"mode", "eigenvalue", true, true, {{Style::dots, strong_colour, "", {}}}};
      for (std::size_t j = 0; j < load.spectrum.size(); ++j)
        chart.series[0].points.push_back({static_cast<double>(j + 1), load.spectrum[j]});
      html +=
          html_figure(chart.svg(), fmt::format("The spectrum of load {}. Its {} modes keep {:.3g}% of the variance.",
                                               s + 1, load.spectrum.size(), 100 * variance_kept(load)));
    }
  return html;
}

std::string convergence(const std::vector<Iteration>& history) {
  if (history.size() < 2)
    return "";
  const auto chart = [&](const char* title, bool log, double Iteration::*column) {
    Chart::Series series{Style::line, strong_colour, "", {}};
    for (std::size_t i = 0; i < history.size(); i += 1 + i / 1000)
      series.points.push_back({static_cast<double>(i), history[i].*column});
    return Chart{"iteration", title, log, true, {series}}.svg();
  };
  return html_figure(chart("objective", false, &Iteration::objective), "The risk plus the regularizer.") +
         html_figure(chart("optimality", true, &Iteration::optimality),
                     "The relative gain that one more step is predicted to make.");
}

} // namespace

std::string run_report(const FinishedRun& run, const std::string& title, const std::vector<std::string>& warnings,
                       const std::vector<Section>& sections, const std::vector<Raster>& theta) {
  const CheckedScenario& scenario = run.scenario;
  const Composites& k = run.problem.space.composites;
  std::string body = scenario.has("description") ? "<p>" + escaped(scenario["description"].text()) + "</p>\n" : "";
  body += key_figures(run) + html_warnings(warnings);
  body += figures(
      "Design",
      html_figure(field_figure(sections, theta, {Palette::material, 0, 1, "θ, the fraction of α"}, &run.state.design),
                  fmt::format("Light is α = {:g} and dark is β = {:g}. Strokes run along the layers of the composite.",
                              k.alpha, k.beta),
                  true));
  std::string fields;
  for (std::size_t s = 0; s < std::min<std::size_t>(run.temperatures.size(), 12); ++s)
    fields += temperatures(run, sections, s);
  body += figures("Temperature", fields);
  body += figures("Uncertainty", distribution(run) + spectra(run.problem));
  body += figures("Convergence", convergence(run.state.history));
  return html_page("Rodeo: " + title, body + "<h2>Scenario</h2>\n<pre>" + escaped(scenario.text()) + "</pre>\n");
}

} // namespace rodeo

#include "io/report/run_report.hpp"

#include "io/report/answer.hpp"
#include "io/report/figures.hpp"
#include "io/report/html.hpp"
#include "io/report/solid_view.hpp"

#include "mesh/geometry.hpp"

#include <fmt/format.h>

#include <cmath>

namespace rodeo {
namespace {

using Style = Chart::Style;

std::string figures(const std::string& heading, const std::string& content) {
  return content.empty() ? "" : "<h2>" + heading + "</h2>\n<div class=\"figures\">" + content + "</div>\n";
}

std::string loss_name(const FinishedRun& run) {
  if (run.is_about_peak())
    return with_unit("the peak temperature", run.words.temperature_unit);
  return run.words.has_names ? "the objective " + run.problem.objective.name() : "the loss J";
}

std::string key_figures(const FinishedRun& run) {
  const Iteration& first = run.state.history.front();
  const Iteration& last = run.state.history.back();
  const LossProfile& before = run.first_losses;
  const std::string level = " at tail " + show(run.losses.tail);
  std::vector<std::vector<std::string>> rows{
      {"", "Initial design", "Final design"},
      {"Risk (" + run.problem.risk.name() + ")", run.risk_text(first.risk), run.risk_text(last.risk)}};
  if (!std::isnan(run.mesh_error.relative))
    rows.push_back(
        {"Error of the risk from the mesh, estimated", "", fmt::format("{:.2g}%", 100 * run.mesh_error.relative)});
  if (const Validation& v = run.validation; v.samples > 0)
    rows.push_back({fmt::format("Risk on {} fresh samples, with its 95% interval", v.samples), "",
                    fmt::format("{:.5g} ({:.5g} to {:.5g})", v.risk, v.low, v.high)});
  if (last.objective != last.risk)
    rows.push_back({"Risk plus regularizer", show(first.objective), show(last.objective)});
  rows.push_back({"Mean of " + loss_name(run), show(before.mean), show(run.losses.mean)});
  rows.push_back({"VaR" + level, show(before.var), show(run.losses.var)});
  rows.push_back({"CVaR" + level, show(before.cvar), show(run.losses.cvar)});
  const auto amount = [&](double alpha_fraction) {
    return run.words.has_names ? percent(1 - alpha_fraction) : show(alpha_fraction);
  };
  const std::string material = run.words.has_names ? "share of " + run.words.beta : "fraction of α";
  rows.push_back({"The " + material, amount(first.alpha_fraction), amount(last.alpha_fraction)});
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
    scale.title = run.words.temperature_unit.empty() ? run.state_name(s) + (i == 0 ? "_mean" : "_tail")
                                                     : with_unit("temperature", run.words.temperature_unit);
    html += html_figure(field_figure(sections, rasters[i], scale, run.words),
                        captions[i] + (sections.size() > 1 ? " The slices pass through the hottest point." : ""),
                        sections.size() > 1);
  }
  return html;
}

/// Slices through the strongest source, unless the sources are spread evenly.
std::string sources(const FinishedRun& run, std::size_t s) {
  const Mesh& mesh = run.problem.mesh;
  const Block mean = run.problem.joint.mean_of_state(s);
  std::vector<double> densities(mesh.cell_count());
  sum_over_cells(mesh, 0, [&](Span<const Id> cells, double* /*sums*/) {
    const Block values = product(run.problem.loads[s].fields(cells), mean);
    for (std::size_t p = 0; p < values.rows(); ++p)
      densities[cells[p / mesh.corners()]] += values(p, 0) / static_cast<double>(mesh.corners());
  });
  const double highest = mesh.ranks->max_of(std::ranges::max(densities));
  const double lowest = -mesh.ranks->max_of(-std::ranges::min(densities));
  if (highest - lowest <= 1e-6 * std::abs(highest))
    return "";
  const auto strongest = static_cast<std::size_t>(std::ranges::max_element(densities) - densities.begin());
  const bool is_leading =
      mesh.ranks->max_of(densities[strongest] == highest ? static_cast<double>(mesh.ranks->rank()) : -1) ==
      static_cast<double>(mesh.ranks->rank());
  Point place = is_leading ? centre(mesh, strongest) : Point{};
  mesh.ranks->sum(place);
  const Wording& words = run.words;
  const double per_unit = std::pow(words.length_factor, -3);
  for (double& density : densities)
    density *= per_unit;
  const std::vector<Section> sections = Section::through(mesh, 400, place);
  const std::string unit =
      words.power_unit.empty() || words.length_unit.empty() ? "" : words.power_unit + "/" + words.length_unit + "³";
  return html_figure(field_figure(sections, cell_rasters(sections, densities),
                                  {Palette::heat, lowest * per_unit, highest * per_unit, with_unit("source", unit)},
                                  words),
                     "The mean heat source. The slices pass through its strongest place.", true);
}

std::string material_curve(const FinishedRun& run) {
  if (run.state.stages.empty())
    return "";
  const bool spares_alpha = run.limit->spares_alpha;
  const auto point = [&](double alpha_fraction, double risk) {
    return std::array{100 * (spares_alpha ? alpha_fraction : 1 - alpha_fraction), risk};
  };
  Chart::Series tried{Style::dots, faint_colour, "designs tried", {}};
  // A design without the material can be so bad that the others would lie flat beside it.
  const double highest = run.limit->limit + 5 * std::abs(run.limit->limit - run.state.stages[1].risk);
  for (const Stage& stage : run.state.stages)
    if (stage.risk <= highest)
      tried.points.push_back(point(stage.alpha_fraction, stage.risk));
  const Iteration& last = run.state.history.back();
  const Chart chart{with_unit(spares_alpha ? run.words.alpha : run.words.beta, "%"),
                    with_unit("risk", run.risk_unit()),
                    false,
                    false,
                    {{Style::line, "#b00000", "limit", {{0, run.limit->limit}, {100, run.limit->limit}}},
                     tried,
                     {Style::dots, strong_colour, "chosen", {point(last.alpha_fraction, last.risk)}}}};
  return html_figure(chart.svg(), "Risk against material. Without any, the risk is " +
                                      run.risk_text(run.state.stages[0].risk) + ".");
}

std::string part_section(const FinishedRun& run) {
  if (!run.part)
    return "";
  const Part& part = *run.part;
  const Wording& words = run.words;
  std::vector<double> shown = part.design.theta;
  for (const Id c : part.problem->third.cells())
    shown[c] = third_material_value;
  const std::vector<Section> sections = Section::through(part.problem->mesh, 720);
  std::vector<std::vector<std::string>> rows{
      {"", "The part"},
      {"Risk", run.risk_text(part.risk())},
      {"Error of the risk from the mesh, estimated", fmt::format("{:.2g}%", 100 * part.mesh_error)},
      {"Share of " + words.beta, percent(1 - part.alpha_fraction)},
      {"Pieces of " + words.beta, std::to_string(part.pieces)}};
  for (const std::size_t material : {0, 1})
    if (part.widths[material])
      rows.push_back(
          {"Least width of " + (material == 0 ? words.alpha : words.beta), run.length_text(*part.widths[material])});
  return figures("The part",
                 html_figure(field_figure(sections, cell_rasters(sections, shown), material_scale(words), words),
                             "The layout of pure materials.", true)) +
         html_table(rows);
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
  Chart chart{loss_name(run), "probability density"};
  if (run.status != Status::evaluated)
    add_profile(chart, run.first_losses, faint_colour, "initial design");
  add_profile(chart, run.losses, strong_colour, run.status == Status::evaluated ? "" : "final design");
  return html_figure(
      chart.svg(),
      "The distribution of " + loss_name(run) + ", with VaR (dashed) and CVaR at tail " + show(run.losses.tail) + "." +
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
  const Wording& words = run.words;
  const Mesh& mesh = run.problem.mesh;
  const bool has_third = run.problem.third.exist();
  body = "<p class=\"answer\">" + escaped(answer_of(run)) + "</p>\n" + body +
         (warnings.empty() ? "" : html_warnings(warnings)) + "<div class=\"figures\">";
  if (mesh.dimension == 3)
    body += html_figure(solid_view(run),
                        "Orange is where there is most " + words.beta + ", drawn solid at its true volume." +
                            (has_third ? " Grey is the other, fixed materials." : ""),
                        true);
  body +=
      html_figure(
          field_figure(sections, theta, material_scale(words), words, &run.state.design),
          fmt::format(
              "Light is {} (conductivity {:g}) and dark is {} ({:g}).{} Strokes run along the layers of the composite.",
              words.alpha, k.alpha, words.beta, k.beta, has_third ? " Grey is the other, fixed materials." : ""),
          true) +
      "</div>\n";
  body += part_section(run) + "<h2>Temperature</h2>\n";
  for (std::size_t s = 0; s < std::min<std::size_t>(run.peaks.size(), 12); ++s) {
    body += html_table(peak_table(run, s)) + "<div class=\"figures\">";
    body += mesh.dimension == 2 ? temperatures(run, sections, s)
                                : temperatures(run, Section::through(mesh, 400, run.peaks[s].body.place), s);
    body += (mesh.dimension == 2 ? "" : sources(run, s)) + "</div>\n";
  }
  body += figures("Material", material_curve(run));
  body += "<h2>Risk</h2>\n" + key_figures(run) + (warnings.empty() ? html_warnings(warnings) : "");
  if (!run.losses.drivers.empty())
    body += "<h2>What drives the tail</h2>\n" + html_table(driver_table(run)) +
            "<p>The share is how much of the doubt about whether an outcome is among the worst goes once that quantity "
            "is known. "
            "What the shares leave of 100% comes from quantities acting together. A field is shown by its mean over "
            "the body, "
            "and a load by its total power. " +
            escaped(run.problem.route.describe()) + "</p>\n";
  body += figures("Uncertainty", distribution(run) + spectra(run.problem));
  body += figures("Convergence", convergence(run.state.history));
  return html_page("Rodeo: " + title, body + "<h2>Scenario</h2>\n<pre>" + escaped(scenario.text()) + "</pre>\n");
}

} // namespace rodeo

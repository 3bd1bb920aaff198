#include "base/context.hpp"
#include "base/files.hpp"
#include "driver/setup.hpp"
#include "io/report/figures.hpp"
#include "io/report/html.hpp"
#include "io/results/stored_design.hpp"
#include "plugins/parameters_node.hpp"
#include "study/study.hpp"

#include <fmt/format.h>

#include <cmath>

namespace rodeo::cli {
namespace {

namespace fs = std::filesystem;
using Table = std::vector<std::vector<std::string>>;

/// The cross table takes a solve for each pair of cases.
constexpr std::size_t most_crossed = 30;

/// Text that a spreadsheet would run as a formula gets an apostrophe in front.
std::string csv_field(const std::string& text) {
  char* end = nullptr;
  std::strtod(text.c_str(), &end);
  std::string field = *end != '\0' && text.find_first_of("=+-@\t\r") == 0 ? "'" : "";
  for (const char c : text)
    field.append(c == '"' ? 2 : 1, c);
  return field.find_first_of(",\"\n\r;") == std::string::npos ? field : '"' + field + '"';
}

std::string csv(const Table& rows) {
  std::string text;
  for (const auto& row : rows)
    for (const std::string& field : row)
      text += csv_field(field) + (&field == &row.back() ? '\n' : ',');
  return text;
}

class StudyResults {
public:
  StudyResults(const Study& study, fs::path folder, const std::vector<std::string>& failures)
      : study_(study), folder_(std::move(folder)), failures_(failures), summaries_(failures.size()) {
    for (std::size_t i = 0; i < failures.size(); ++i)
      if (failures[i].empty()) {
        summaries_[i] = parse_json(read_file(file_of(i, "summary.json"), 1 << 30), file_of(i, "summary.json"));
        finished_.push_back(i);
      }
  }

  /// Each design under the study's common measure.
  void rank(const Registry& registry) {
    if (!study_.judge)
      return;
    const MutedWarnings muted;
    const CheckedScenario judge(study_.judge->scenario, registry);
    measure_ = fmt::format("{} of {}, as in {}", one_line(json_of(judge["risk"])),
                           one_line(json_of(judge["objective"])), study_.judge->label);
    common_.resize(failures_.size());
    std::unique_ptr<DiscreteProblem> problem;
    if (!failure_of(Ranks(), [&] { problem = set_up_copy(judge); }).empty())
      return;
    Evaluator evaluator(*problem);
    for (const std::size_t i : finished_)
      common_[i] = judged(*problem, evaluator, i);
  }

  Table figures() const {
    Table rows{{"case", "folder"}};
    const std::vector<std::string> results{
        "status",         "iterations",      "risk",           "objective",       "mean",
        "alpha_fraction", "validation_risk", "validation_low", "validation_high", "manufactured_risk",
        "error",          "mesh_error"};
    for (const std::string& path : study_.paths)
      rows[0].push_back(std::ranges::count(results, path) > 0 ? path + "_setting" : path);
    rows[0].insert(rows[0].end(), results.begin(), results.end());
    if (!common_.empty())
      rows[0].insert(rows[0].end(), {"common_risk", "rank"});
    for (std::size_t i = 0; i < failures_.size(); ++i) {
      auto& row = rows.emplace_back(std::vector{study_.cases[i].label, study_.cases[i].folder});
      row.insert(row.end(), study_.cases[i].values.begin(), study_.cases[i].values.end());
      row.push_back(status(i));
      const auto figure = [&](const char* key) { return std::isnan(number(i, key)) ? "" : one_line(number(i, key)); };
      for (const char* key : {"/iterations", "/risk", "/objective", "/mean", "/alpha_fraction", "/validation/risk",
                              "/validation/low", "/validation/high", "/manufactured/risk"})
        row.push_back(figure(key));
      row.insert(row.end(), {failures_[i], figure("/mesh_error")});
      if (!common_.empty())
        row.insert(row.end(), {rank_of(i).empty() ? "" : one_line(common_[i].risk), rank_of(i)});
    }
    return rows;
  }

  /// Each design under each case's loads and risk: a row a design. NaN where they are for different bodies.
  Block cross_risks(const Registry& registry) const {
    const MutedWarnings muted;
    const std::size_t count = std::min(finished_.size(), most_crossed);
    Block risks(count, count);
    for (std::size_t judge = 0; judge < count; ++judge) {
      const auto problem = set_up_copy({study_.cases[finished_[judge]].scenario, registry});
      Evaluator evaluator(*problem);
      for (std::size_t design = 0; design < count; ++design)
        risks(design, judge) = judged(*problem, evaluator, finished_[design]).risk;
    }
    return risks;
  }

  Table cross_table(const Block& risks, bool for_page) const {
    Table rows{{for_page ? "Design, under case" : "design"}};
    for (std::size_t i = 0; i < risks.rows(); ++i) {
      rows[0].push_back(for_page ? std::to_string(finished_[i] + 1) : study_.cases[finished_[i]].folder);
      auto& row = rows.emplace_back(1, for_page ? title(finished_[i]) : study_.cases[finished_[i]].folder);
      for (const double risk : Span<const double>(risks.row(i), risks.columns()))
        row.push_back(std::isnan(risk) ? "" : (for_page ? fmt::format("{:.4g}", risk) : one_line(risk)));
    }
    return rows;
  }

  std::string page(const std::string& name, const Block& risks) const {
    Table rows{{"Case", "Status", common_.empty() ? "Risk" : "Its own risk", "95% interval on fresh samples",
                "Its mean", words_.has_names ? "Share of " + words_.beta : "Fraction of α"}};
    std::vector<std::string> problems;
    for (std::size_t i = 0; i < failures_.size(); ++i) {
      const auto cell = [&](const char* key) {
        return failures_[i].empty() ? fmt::format("{:.5g}", number(i, key)) : "";
      };
      rows.push_back(
          {title(i), status(i), cell("/risk"),
           number(i, "/validation/samples") > 0 ? cell("/validation/low") + " to " + cell("/validation/high") : "",
           cell("/mean"),
           words_.has_names && failures_[i].empty() ? percent(1 - number(i, "/alpha_fraction"))
                                                    : cell("/alpha_fraction")});
      for (const json::value& warning :
           failures_[i].empty() ? summaries_[i].at("warnings").get_array() : json::array(1, json::string(failures_[i])))
        problems.push_back(fmt::format("Case {}: {}", i + 1, to_text(warning)));
    }
    Chart::Series dots{Chart::Style::dots, strong_colour, "", {}};
    std::string designs;
    for (const std::size_t i : finished_) {
      dots.points.push_back(common_.empty() ? std::array{number(i, "/mean"), number(i, "/risk")}
                                            : std::array{common_[i].mean, common_[i].risk});
      dots.labels.push_back(std::to_string(i + 1));
      designs += design_figure(i);
    }
    return html_page(
        "Rodeo study: " + name,
        "<p>" + escaped(study_.description) + "</p>\n" + ranking() + html_table(rows) +
            fmt::format("<h2>Designs</h2>\n<div class=\"figures\" style=\"--columns: {}\">{}</div>\n",
                        std::clamp<std::size_t>(study_.row_length, 2, 4), designs) +
            "<h2>Mean against risk</h2>\n<div class=\"figures\">" +
            html_figure(Chart{"mean", "risk", false, false, {dots}}.svg(),
                        std::string("Each design under ") + (common_.empty() ? "its own case" : "the common measure") +
                            ". Lower is better on both axes.") +
            "</div>\n<h2>Cross table</h2>\n<p>Each design, by row, under the loads and risk of each case, "
            "by column. Down a column, the "
            "differences are what a design made for another case costs here." +
            (finished_.size() > most_crossed ? fmt::format(" Only the first {} cases are crossed.", most_crossed)
                                             : "") +
            "</p>\n<div class=\"dense\">" + html_table(cross_table(risks, true)) + "</div>\n" +
            html_warnings(problems) + "<h2>Scenario</h2>\n<pre>" + escaped(study_.text) + "</pre>\n");
  }

private:
  struct Verdict {
    double risk = NAN; ///< NaN for another body
    double mean = NAN;
  };

  Verdict judged(const DiscreteProblem& problem, Evaluator& evaluator, std::size_t i) const {
    try {
      const Evaluation found =
          evaluator.evaluate(load_design(file_of(i, "design.vtu"), problem), {}, evaluator.tolerance_for_risk());
      return {found.risk,
              Outcomes{found.losses, found.probabilities.empty() ? problem.samples.probabilities : found.probabilities}
                  .mean()};
    } catch (const Error&) {
      return {};
    }
  }

  std::string rank_of(std::size_t i) const {
    const auto better =
        std::ranges::count_if(common_, [&](const Verdict& other) { return other.risk < common_[i].risk; });
    return std::isnan(common_[i].risk) ? "" : std::to_string(better + 1);
  }

  std::string ranking() const {
    if (common_.empty())
      return "";
    std::vector<std::size_t> order;
    std::ranges::copy_if(finished_, std::back_inserter(order),
                         [&](std::size_t i) { return !std::isnan(common_[i].risk); });
    std::ranges::stable_sort(order, {}, [&](std::size_t i) { return common_[i].risk; });
    Table rows{{"Design", "Rank", "Common risk"}};
    for (const std::size_t i : order)
      rows.push_back({title(i), rank_of(i), fmt::format("{:.5g}", common_[i].risk)});
    return "<h2>Ranking</h2>\n<p>The cases optimise different measures, so their own risks cannot be compared. Here "
           "every design is judged by " +
           escaped(measure_) + ".</p>\n" + html_table(rows) + "<h2>Cases</h2>\n";
  }

  fs::path file_of(std::size_t i, const char* name) const { return folder_ / study_.cases[i].folder / name; }
  Parameters scenario_of(std::size_t i) const {
    return view(parse_json(study_.cases[i].scenario.json(), "case"), "case");
  }
  std::string title(std::size_t i) const { return fmt::format("{}. {}", i + 1, study_.cases[i].label); }
  std::string status(std::size_t i) const {
    return failures_[i].empty() ? to_text(summaries_[i].at("status")) : "failed";
  }
  double number(std::size_t i, const char* pointer) const {
    boost::system::error_code absent;
    const json::value* value = summaries_[i].find_pointer(pointer, absent);
    return value != nullptr && value->is_number() ? value->to_number<double>() : NAN;
  }

  std::string design_figure(std::size_t i) const {
    StoredDesign stored = read_design(file_of(i, "design.vtu"));
    for (std::size_t c = 0; c < stored.third.size(); ++c)
      stored.design.theta[c] = stored.third[c] != 0 ? third_material_value : stored.design.theta[c];
    const Wording words(scenario_of(i), stored.mesh);
    const std::vector<Section> sections = Section::through(stored.mesh, 360);
    return html_figure(
        field_figure(sections, cell_rasters(sections, stored.design.theta), material_scale(words), words), title(i),
        sections.size() > 1);
  }

  const Study& study_;
  fs::path folder_;
  const std::vector<std::string>& failures_;
  std::vector<json::value> summaries_;
  std::vector<std::size_t> finished_;
  Wording words_{scenario_of(0), Mesh()};
  std::string measure_;
  std::vector<Verdict> common_; // by case; empty if the cases share their measure
};

} // namespace

void write_study_results(const Study& study, const Options& options, const fs::path& folder,
                         const std::vector<std::string>& failures) {
  const Registry registry(options);
  StudyResults results(study, folder, failures);
  tell("Judging each design under each case");
  results.rank(registry);
  write_file(folder / "study.csv", csv(results.figures()));
  const Block risks = results.cross_risks(registry);
  write_file(folder / "cross.csv", csv(results.cross_table(risks, false)));
  write_file(folder / "report.html", results.page(study.file.stem().string(), risks));
}

} // namespace rodeo::cli

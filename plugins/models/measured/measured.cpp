// Each row of a table is an outcome: f = Σ over regions of the row's power there, spread evenly over the region.
//   "load": {"plugin": "measured", "table": "power.csv", "regions": "chip.flp"}
#include "base/context.hpp"
#include "base/files.hpp"
#include "base/tables/table.hpp"
#include "base/text.hpp"
#include "regions.hpp"

#include <rodeo/memory.hpp>
#include <rodeo/regions.hpp>
#include <rodeo/stochastic_model.hpp>
#include <rodeo/text_file.hpp>

#include <algorithm>
#include <cmath>

namespace rodeo::models {
namespace {

using tables::PowerTable;
using tables::TableRequest;

/// Unit power in each column's region. Column 0 is left for the mean.
struct Sources {
  struct Share {
    Id cell;
    std::size_t column;
    double measure;
  };
  Block integrals;
  std::vector<Share> shares;
  std::vector<double> measures;
  std::vector<double> means;

  void add(const Mesh& mesh, Id cell, std::size_t column, const std::array<double, 4>& hats) {
    const double measure = hats[0] + hats[1] + hats[2] + hats[3];
    if (measure <= 0)
      return;
    for (std::size_t i = 0; i < mesh.corners(); ++i)
      integrals(mesh.cell(cell)[i], column) += hats[i];
    shares.push_back({cell, column, measure});
    measures[column] += measure;
  }

  /// ∫ f_j² φ_i, as if each source were in the middle of its cells.
  Block squares(const Mesh& mesh) const {
    Block sums(mesh.nodes.size(), measures.size());
    for (const Share& share : shares)
      for (const Id node : Span<const Id>(mesh.cell(share.cell), mesh.corners())) {
        const double square = share.measure / std::pow(measures[share.column], 2) / static_cast<double>(mesh.corners());
        sums(node, share.column) += square;
        sums(node, 0) += square * std::pow(means[share.column], 2);
      }
    return sums;
  }

  Block densities(const Mesh& mesh, Span<const Id> cells) const {
    Block values(cells.size() * mesh.corners(), measures.size());
    for (std::size_t p = 0; p < values.rows(); ++p)
      for (const Share& share : std::ranges::equal_range(shares, cells[p / mesh.corners()], {}, &Share::cell)) {
        values(p, share.column) = share.measure / mesh.measures[share.cell] / measures[share.column];
        values(p, 0) += means[share.column] * values(p, share.column);
      }
    return values;
  }
};

class Measured final : public StochasticModel {
public:
  static void declare(Declaration& plugin) {
    plugin.describe(
        "Recorded power. A table has a column a region and a row an observation, and its rows are the outcomes. "
        "Each value is the region's total power, which is conserved on any mesh. `on` and `where` limit the cells that "
        "get power, as to the die under a lid.");
    plugin.file("table", "The table. An optional column `weight` makes rows more or less likely.");
    plugin.file("regions", "A HotSpot .flp floorplan, in the units of the scaled mesh. Without it, the mesh's regions.")
        .optional();
    plugin.number("offset", "Where the floorplan's origin lies in the scaled mesh: x and y.").list(2, 2).optional();
    declare_region(plugin);
    plugin
        .boolean("unpowered",
                 "True if regions without a column are meant to get no power. Otherwise that gets a warning, unless "
                 "the region is a plate or layer that spans all the sources.")
        .optional();
    plugin.choice("other_columns", "What to do with columns of numbers that match no region.", {"refuse", "ignore"})
        .defaults_to("refuse");
    plugin
        .choice("decimal", "The table's decimal mark, needed only where its numbers do not show it.",
                {"point", "comma"})
        .optional();
    plugin.example(R"({"table": "power.csv", "regions": "chip.flp"})");
    plugin.example_file("power.csv", "core,cache\n1,2\n5,1\n");
    plugin.example_file("chip.flp", "core 0.3 0.4 0.1 0.1\ncache 0.4 0.2 0.5 0.6\n");
  }
  explicit Measured(Parameters parameters) : parameters_(std::move(parameters)) {
    if (parameters_.has("regions"))
      floorplan_ = parse_floorplan(read_text(parameters_["regions"].text(), std::size_t{16} << 20),
                                   parameters_["regions"].text());
    if (parameters_.has("offset") && floorplan_.empty())
      parameters_["offset"].fail("it moves a floorplan, and there is none. Name one in regions, or remove this key.");
    for (Rectangle& block : floorplan_)
      for (std::size_t axis = 0; axis < 2 && parameters_.has("offset"); ++axis)
        for (double* end : {&block.low[axis], &block.high[axis]})
          *end += parameters_["offset"].items()[axis].number();
  }

  RandomLoad discretize(const Mesh& mesh) const override {
    const std::vector<NamedCells> regions = floorplan_.empty() ? named_cells(mesh) : std::vector<NamedCells>();
    PowerTable table = read_table(regions);
    report_unpowered(mesh, regions, table);
    const std::size_t columns = table.regions.size() + 1;
    require_memory(60 * static_cast<double>(columns) * static_cast<double>(mesh.nodes.size()),
                   std::to_string(columns - 1) + " regions on this mesh", "Use fewer cells, or merge regions.");
    const auto sources = std::make_shared<Sources>(spread(mesh, regions, table));

    // Rows become deviations from their mean, which keeps the digits of a small spread.
    for (std::size_t j = 1; j < columns; ++j) {
      for (std::size_t row = 0; row < table.power.rows(); ++row)
        sources->means[j] += table.probabilities[row] * table.power(row, j - 1);
      for (std::size_t row = 0; row < table.power.rows(); ++row)
        table.power(row, j - 1) -= sources->means[j];
    }
    RandomLoad load;
    load.integrals = std::move(sources->integrals);
    for (std::size_t n = 0; n < mesh.nodes.size(); ++n)
      for (std::size_t j = 1; j < columns; ++j)
        load.integrals(n, 0) += sources->means[j] * (load.integrals(n, j) /= sources->measures[j]);
    const auto is_narrow = [&](const Sources::Share& share) {
      return sources->measures[share.column] < 8 * mesh.measures[share.cell];
    };
    if (mesh.ranks->max_of(std::ranges::any_of(sources->shares, is_narrow) ? 1 : 0) > 0)
      load.squares = sources->squares(mesh);
    if (mesh.dimension == 3 && !floorplan_.empty() && !parameters_.has("on")) {
      std::ranges::transform(sources->shares, std::back_inserter(load.guessed_cells), &Sources::Share::cell);
      load.if_in_several_materials = parameters_.place() +
                                     ": the floorplan's power reaches through several materials. "
                                     "If only the die gives off heat, choose its cells with on or where.";
    }
    load.fields = [&mesh, sources](Span<const Id> cells) { return sources->densities(mesh, cells); };
    RandomFactor& rows = load.law.factors.emplace_back();
    rows.table = std::move(table.power);
    rows.probabilities = std::move(table.probabilities);
    return load;
  }

private:
  PowerTable read_table(const std::vector<NamedCells>& regions) const {
    TableRequest request{parameters_["table"].text(), {}, parameters_["other_columns"].text() == "ignore"};
    if (parameters_.has("decimal"))
      request.decimal = parameters_["decimal"].text() == "comma" ? ',' : '.';
    for (const Rectangle& rectangle : floorplan_)
      request.regions.push_back({rectangle.name});
    for (const NamedCells& region : regions)
      request.regions.push_back(region.labels);
    require_memory(12 * static_cast<double>(size_of_file(request.name)), "The table", "Keep fewer rows.");
    return parse_table(read_text(request.name, std::size_t{1} << 30), request);
  }

  void report_unpowered(const Mesh& mesh, const std::vector<NamedCells>& regions, const PowerTable& table) const {
    Unpowered unpowered = floorplan_.empty() ? unpowered_regions(mesh, regions, table.regions) : Unpowered();
    for (std::size_t r = 0; r < floorplan_.size(); ++r)
      if (std::ranges::count(table.regions, r) == 0)
        unpowered.others.push_back(floorplan_[r].name);
    if (parameters_.has("unpowered") && parameters_["unpowered"].boolean())
      return;
    const auto sentence = [&](const std::vector<std::string>& names) {
      return parameters_["table"].text() + " has no column for the " + (floorplan_.empty() ? "region" : "block") +
             (names.size() > 1 ? "s " : " ") + join(names) + (names.size() > 1 ? ", which get" : ", which gets") +
             " no power.";
    };
    if (!unpowered.carriers.empty())
      tell(sentence(unpowered.carriers));
    if (!unpowered.others.empty())
      warn(sentence(unpowered.others) + R"( If that is meant, add "unpowered": true to the load.)");
  }

  Sources spread(const Mesh& mesh, const std::vector<NamedCells>& regions, const PowerTable& table) const {
    const std::size_t columns = table.regions.size() + 1;
    const std::vector<Id> chosen = cells_of_region(parameters_, mesh);
    Sources sources{Block(mesh.nodes.size(), columns), {}, std::vector<double>(columns), std::vector<double>(columns)};
    for (std::size_t j = 1; j < columns && floorplan_.empty(); ++j)
      for (const Id c : regions[table.regions[j - 1]].cells) {
        const double share =
            std::ranges::binary_search(chosen, c) ? mesh.measures[c] / static_cast<double>(mesh.corners()) : 0;
        sources.add(mesh, c, j, {share, share, share, mesh.dimension == 3 ? share : 0});
      }
    for (const Id c : chosen)
      for (std::size_t j = 1; j < columns && !floorplan_.empty(); ++j)
        sources.add(mesh, c, j, overlap(mesh, c, floorplan_[table.regions[j - 1]]));
    mesh.ranks->sum(sources.measures);
    std::ranges::stable_sort(sources.shares, {}, &Sources::Share::cell);
    for (std::size_t j = 1; j < columns; ++j)
      if (!floorplan_.empty())
        check_cover(mesh, chosen, floorplan_[table.regions[j - 1]], sources.measures[j]);
      else if (sources.measures[j] == 0)
        parameters_.fail("on and where leave no cell of the region " + regions[table.regions[j - 1]].labels[0] +
                         ", so its power has nowhere to go.");
    if (!floorplan_.empty())
      check_scale(reach_of(mesh, chosen), floorplan_, parameters_["regions"].text());
    return sources;
  }

  void check_cover(const Mesh& mesh, const std::vector<Id>& chosen, const Rectangle& block, double powered) const {
    // The cells that a `where` takes can have a jagged top, which says nothing of the block's footprint.
    const bool is_in_chosen = !parameters_.has("where") || mesh.dimension == 2;
    std::vector<Id> cells;
    double measure = 0;
    for (std::size_t i = 0; i < (is_in_chosen ? chosen.size() : mesh.cell_count()); ++i) {
      const Id c = is_in_chosen ? chosen[i] : static_cast<Id>(i);
      const std::array<double, 4> hats = overlap(mesh, c, block);
      if (const double inside = hats[0] + hats[1] + hats[2] + hats[3]; inside > 0) {
        cells.push_back(c);
        measure += inside;
      }
    }
    const Reach reach = reach_of(mesh, cells);
    const double box = (block.high[0] - block.low[0]) * (block.high[1] - block.low[1]) *
                       (mesh.dimension == 3 ? reach[2] + reach[5] : 1);
    const double cover = mesh.ranks->sum_of(measure) / box;
    const std::string room =
        parameters_.has("on") || parameters_.has("where") ? "the cells that on and where choose" : "the mesh";
    if (!(powered / box > 1e-6))
      parameters_["regions"].fail("the block " + block.name + ", at (" + show(block.low[0]) + ", " +
                                  show(block.low[1]) + "), lies outside " + room +
                                  ". Check that both have the same units and origin; offset moves the floorplan.");
    if (cover < 0.99)
      warn("only " + show(std::round(100 * cover)) + "% of the block " + block.name + " lies in " + room +
           "; all its power goes there.");
  }

  Parameters parameters_;
  std::vector<Rectangle> floorplan_;
};

} // namespace
} // namespace rodeo::models

RODEO_PLUGIN(rodeo::models::Measured, "measured", "1.0")

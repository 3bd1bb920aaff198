#pragma once

#include <rodeo/parallel.hpp>

#include <array>
#include <cstdint>
#include <map>
#include <memory>

namespace rodeo {

/// The number of a node or cell on one rank.
using Id = std::uint32_t;
/// z is 0 in two dimensions.
using Point = std::array<double, 3>;

/// A named part of the boundary, or of an interface inside the body. Several may have one name.
struct Boundary {
  std::string name;
  std::int64_t tag = 0;
  std::vector<Id> facets; ///< `dimension` nodes a facet; a facet is on one rank only
  std::vector<Id> nodes;  ///< all of this rank's nodes that lie on it
};

/// A named set of cells.
struct Region {
  std::string name;
  std::int64_t tag = 0;
  std::vector<Id> cells;
};

/// A box from the origin. Its nodes are numbered with x running fastest.
struct Box {
  Point size{};
  std::array<std::size_t, 3> cells{}; ///< 0 along z in two dimensions
};

/// One step of uniform refinement: each fine node is midway between two coarse ones (or twice the same).
using Refinement = std::vector<std::array<Id, 2>>;

/// Triangles or tetrahedra. A rank holds its own cells and all their nodes; a serial run holds everything.
struct Mesh {
  std::size_t dimension = 2;
  std::vector<Point> nodes;
  std::vector<Id> cell_nodes;   ///< dimension + 1 a cell, positively oriented
  std::vector<double> measures; ///< the area or volume of each cell
  std::vector<Boundary> boundaries;
  std::vector<Region> regions;
  Boundary outer;         ///< the body's whole boundary
  std::vector<Id> pieces; ///< the connected piece that each node is in; empty if there is only one

  std::shared_ptr<const Box> box;      ///< set if the whole mesh is a box
  std::vector<Refinement> refinements; ///< coarsest first; empty on a part

  /// The whole mesh, over all ranks.
  struct Whole {
    std::size_t nodes = 0;
    std::size_t cells = 0;
    std::size_t pieces = 1;
    double measure = 0;
    Point low{};
    Point high{};
  } whole;
  std::shared_ptr<const Ranks> ranks = std::make_shared<Ranks>();
  std::vector<Id> global_nodes; ///< numbers in the whole mesh, ascending; empty in a serial run
  std::vector<Id> global_cells; ///< likewise

  /// Runs of nodes, each with the cells that touch it. Threads add to different patches without conflict.
  struct Patch {
    Id first_node = 0;
    Id end_node = 0;
    std::vector<Id> cells;
    bool owns(Id node) const { return node >= first_node && node < end_node; }
  };
  std::vector<Patch> patches;

  /// The tile of each cell, numbered in the whole mesh. A tile is a few neighbouring cells. Where a design could
  /// profit from the mesh's error, Rodeo keeps it the same throughout a tile.
  std::vector<Id> tiles = {};

  /// For the kernel: what a mesh file's reader has to say of some of its names.
  struct GroupNote {
    std::string fault;        ///< why it is no boundary or region
    std::string doubt;        ///< a warning for whoever uses it
    bool is_internal = false; ///< The mesher made it up, so no message or result lists it.
  };
  std::map<std::string, GroupNote> group_notes = {};
  bool is_internal(const Region& region) const {
    const auto note = group_notes.find(region.name);
    return note != group_notes.end() && note->second.is_internal;
  }

  /// For the kernel: the box whose cells were cut along a part's outline, if this is such a mesh.
  std::shared_ptr<const Box> cut_box = {};

  /// For the kernel: on a part's mesh, it turns the centre of a cell or a facet into that of the composite's which
  /// holds it. A `where` is taken there, so that both have the same patches.
  std::function<Point(const Point& centre, bool is_of_facet)> where_point = {};

  std::size_t corners() const { return dimension + 1; }
  std::size_t cell_count() const { return cell_nodes.size() / corners(); }
  const Id* cell(std::size_t c) const { return cell_nodes.data() + c * corners(); }
  std::size_t global_node(std::size_t n) const { return global_nodes.empty() ? n : global_nodes[n]; }
  std::size_t global_cell(std::size_t c) const { return global_cells.empty() ? c : global_cells[c]; }
};

} // namespace rodeo

#include "io/scenario/scenario_keys.hpp"

#include "io/scenario/random_keys.hpp"
#include "plugins/declared.hpp"

namespace rodeo {
namespace {

using Type = KeyRules::Type;

Parameter& plugin(Declaration& keys, const std::string& key, const std::string& kind, const std::string& meaning) {
  KeyRules& parameter = add_key(keys, Type::plugin, key, meaning);
  parameter.words = {kind};
  return parameter;
}

Parameter& may_be_random(Parameter& key) {
  rules_of(key).may_be_random = true;
  return key;
}

Parameter& random_field(Declaration& keys, const std::string& key, const std::string& meaning) {
  return may_be_random(keys.field(key, meaning));
}

Declaration mesh_keys() {
  Declaration keys;
  keys.number("size", "The sides of a box from the origin, along x, y and perhaps z.").above(0).list(2, 3).optional();
  keys.integer("cells", "The number of squares or cubes along each side of the box.").at_least(1).list(2, 3);
  keys.file("file", "A Gmsh, Abaqus, FreeFem++ or Medit mesh, instead of a box.");
  keys.exactly_one_of({"cells", "file"});
  keys.number("scale", "Multiplies all coordinates: 0.001 turns millimetres into metres.").above(0).defaults_to(1);
  keys.integer("refine", "How many times to halve every edge.").at_most(30).defaults_to(0);
  keys.boolean("slits",
               "True if cells of the file are meant to touch without sharing nodes. Otherwise that gets a warning.")
      .optional();
  keys.boolean("renumber",
               "False keeps the nodes and cells of a file in its order. Otherwise they are sorted for speed.")
      .optional();
  keys.boolean("tiles",
               "False lets the design vary from cell to cell, so that it may fit the mesh. Otherwise it is the "
               "same throughout a few cells wherever that could happen.")
      .optional();
  return keys;
}

Declaration material_keys() {
  Declaration keys;
  keys.number("alpha", "The conductivity of the poorer conductor, whose fraction is θ.").above(0);
  keys.number("beta", "The conductivity of the better conductor.").above(0);
  random_field(keys, "factor", "Multiplies the conductivity of both, but not that of third materials.")
      .above(0)
      .optional();
  Declaration names;
  names.text("alpha", "Such as `plastic`.");
  names.text("beta", "Such as `copper`.");
  keys.group("names", "What the terminal, the report and the pictures call the two.", names).optional();
  return keys;
}

Declaration unit_keys() {
  Declaration keys;
  keys.choice("length", "Of the mesh after `scale`. A body under 1 m is shown in mm.", {"m", "cm", "mm", "um", "in"})
      .optional();
  keys.choice("temperature", "`C` is shown as °C.", {"°C", "C", "K", "°F"}).optional();
  keys.choice("power", "Of sources and fluxes in total.", {"W", "mW", "kW", "W/m"}).optional();
  return keys;
}

Declaration boundary_keys() {
  Declaration keys;
  add_key(keys, Type::label, "on", "Where the condition holds. `all` is the whole outer boundary.").one_or_list();
  keys.field("where", "Only the faces at whose centre this formula is not 0: a patch of that boundary.").optional();
  random_field(keys, "value", "Fixes u.");
  random_field(keys, "flux", "The heat that flows inward, per unit of boundary.");
  random_field(keys, "power",
               "Instead, the total heat that flows inward, spread evenly. It is the same everywhere, so it may use "
               "only variables.");
  random_field(keys, "transfer", "Convection: the outward flux is transfer × (u − ambient).").at_least(0);
  random_field(keys, "ambient", "The temperature of the coolant, with `transfer`. Without it, 0.").optional();
  keys.exactly_one_of({"value", "flux", "power", "transfer"});
  return keys;
}

Declaration state_keys() {
  Declaration keys;
  may_be_random(plugin(keys, "load", "model", "The heat source f."));
  keys.group("boundary", "Without this key, u = 0 on the whole boundary. With it, what is not listed is insulated.",
             boundary_keys())
      .list()
      .optional();
  random_field(keys, "absorption", "c in −div(A∇u) + c (u − ambient) = f: heat lost through the faces of a thin plate.")
      .at_least(0)
      .optional();
  random_field(keys, "ambient", "The temperature that `absorption` draws towards. Without it, 0.").optional();
  keys.text("random_vector", "States that give the same name share their random coefficients; others are independent.")
      .optional();
  return keys;
}

Declaration volume_keys() {
  Declaration keys;
  keys.number("alpha_fraction", "The share of the body that is α. Held regions count, and third materials do not.")
      .at_least(0)
      .at_most(1);
  keys.choice("least", "Instead, use as little of this material as keeps the risk at or under `risk_limit`.",
              {"alpha", "beta"});
  keys.exactly_one_of({"alpha_fraction", "least"});
  keys.number("risk_limit", "With `least`: the most that the risk may be.").optional();
  return keys;
}

Declaration hold_keys() {
  Declaration keys;
  add_key(keys, Type::label, "on", "Regions of the mesh.").one_or_list();
  keys.field("where", "Instead, the cells at whose centre this formula is not 0, as in `x < 0.1`.");
  keys.exactly_one_of({"on", "where"});
  keys.choice("material", "What these cells are made of.", {"alpha", "beta"});
  random_field(keys, "conductivity", "Instead, a third material: its conductivity, or one an axis.")
      .above(0)
      .one_or_list();
  keys.exactly_one_of({"material", "conductivity"});
  return keys;
}

Declaration initial_keys() {
  Declaration keys;
  keys.field("theta", "The fraction of α, in an isotropic composite.").at_least(0).at_most(1).optional();
  keys.file("design", "Instead, a design.vtu or design.pvtu from an earlier run.").optional();
  keys.boolean("relaxed", "Whether the first step tries the design of an easier problem, in which mixtures have no "
                          "direction. Without it, that is done above a contrast of 4 wherever more conduction helps.")
      .optional();
  return keys;
}

Declaration merit_keys() {
  Declaration keys;
  keys.number("smoothing", "How widely kinks are rounded off at first, as a share of how strongly the loss depends on "
                           "the design. The run narrows it. 0 leaves the kinks.")
      .at_least(0)
      .at_most(1)
      .defaults_to(0.05);
  keys.number("roughness", "On tiles, the weight of a penalty on jumps of the conductivity, likewise as a share. More "
                           "gives smoother designs. 0 leaves it out.")
      .at_least(0)
      .at_most(1)
      .defaults_to(0.04);
  return keys;
}

Declaration stop_keys() {
  Declaration keys;
  keys.integer("iterations", "The most updates to make. 0 only evaluates the initial design.")
      .at_most(1e6)
      .defaults_to(100);
  keys.number("tolerance", "Stop when the unit-free optimality measure is this small. With 0, the run goes on for as "
                           "long as steps help.")
      .at_least(0)
      .defaults_to(1e-4);
  return keys;
}

Declaration manufacture_keys() {
  Declaration keys;
  keys.number("feature_size", "No piece of either material is thinner than this, in the units of the scaled mesh.")
      .above(0);
  return keys;
}

void add_study_keys(Declaration& keys) {
  Declaration named;
  named.text("name", "What tables and figures call the case.");
  add_key(named, Type::any, "set", "Its changes to the scenario, as in `{\"risk.tail\": 0.1}`.");
  add_key(keys, Type::any, "sweep",
          "Makes a study of every combination of these lists, as in `{\"risk.tail\": [0.9, 0.1]}`.")
      .optional();
  keys.group("cases", "Makes a study of named cases, which come after those of a sweep.", named).list().optional();
}

Declaration top_keys() {
  Declaration keys;
  keys.text("$schema", "Tells an editor where the JSON Schema is. Rodeo ignores it.").optional();
  keys.integer("version", "The version of the scenario format.").at_least(1).at_most(scenario_version);
  keys.text("description", "A note for people.").optional();
  keys.group("units",
             "The units that the numbers are in. They label the results, and give the drawing of a part its true size. "
             "Nothing else is converted.",
             unit_keys())
      .optional();
  declare_random(keys);
  keys.group("mesh", "The body: a box, or a mesh file.", mesh_keys());
  keys.group("materials", "The two conductors, with alpha < beta.", material_keys());
  keys.group("states", "The state equations −div(A∇u) = f, which share one design.", state_keys()).list(1, 1000);
  plugin(keys, "objective", "objective", "The loss J of one outcome.");
  plugin(keys, "risk", "risk", "How the losses of all outcomes make one number, which is minimised.");
  plugin(keys, "sampler", "sampler", "Without it: `all_outcomes` where they are finitely many, else `sobol`.")
      .optional();
  keys.group("volume",
             "Prescribes how much α there is, or asks for the least of one material. Without it, the amount is free.",
             volume_keys())
      .optional();
  keys.formula("regularizer", "h(θ). Its integral over the body is added to the risk.", {"theta"}).optional();
  keys.group("hold", "Parts that keep one of the two materials, or are of a third.", hold_keys()).list().optional();
  keys.group("initial", "The first design. Without it, θ is uniform and meets the volume, or is 0.5.", initial_keys())
      .optional();
  plugin(keys, "solver", "solver", "Without it, the fastest of Rodeo's own solvers that is installed.").optional();
  plugin(keys, "updater", "updater", "How the design moves. Without it, `automatic`.").optional();
  keys.group("merit", "How the objective is made into the smooth function that the updater minimises.", merit_keys())
      .defaults_to_json("{}");
  keys.group("stop", "When the run ends.", stop_keys()).defaults_to_json("{}");
  keys.boolean("certify", "Also computes `bounds`: how well any layout could do, and how badly this design could.")
      .optional();
  keys.group("manufacture", "Also turns the design into a part of pure materials.", manufacture_keys()).optional();
  add_study_keys(keys);
  return keys;
}

} // namespace

Declaration study_keys() {
  Declaration keys;
  add_study_keys(keys);
  return keys;
}

const Declaration& scenario_keys() {
  static const Declaration keys = top_keys();
  return keys;
}

} // namespace rodeo

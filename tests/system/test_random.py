"""Named random quantities: their laws, the three routes, and all that must work with them."""
import json
import math
import signal
import subprocess
import time

import numpy as np
import pytest
from conftest import PROGRAM, ROOT, Result, evaluation, needs_trilinos, scenario, sets
from meshes import HALVES, gmsh
from pytest import approx
from scipy import integrate, stats
from test_parallel import mpirun

MINIMIZE = {"plugin": "energy", "goal": "minimize"}
FIELD = {"plugin": "karhunen_loeve", "mean": 0, "sigma": 0.4, "correlation_length": 0.5, "terms": 3}
COLD_LEFT = {"on": "left", "value": 0}


def normal(mean, deviation, **more):
    return {"distribution": "normal", "mean": mean, "deviation": deviation, **more}


def uniform(low, high, **more):
    return {"distribution": "uniform", "low": low, "high": high, **more}


def sobol(samples, **more):
    return {"plugin": "sobol", "samples": samples, **more}


def bar(random, right, left=COLD_LEFT, load=0, **changes):
    """Unit conductivity between two ends. With a cold left end, a flux q at the right does the work q²."""
    return evaluation(**{"mesh": {"size": [1, 1], "cells": [8, 2]}, "random": random, "sampler": sobol(4096),
                         "states": [{"load": load, "boundary": [left, {"on": "right", **right}]}], **changes})


def plate(**changes):
    """A small optimisation in which the matrix, the load and the air are all random."""
    state = {"load": "1 + exp(-20 * (x - a)^2)", "boundary": [{"on": "left", "transfer": "h", "ambient": "a"}]}
    return scenario(**{"mesh": {"size": [1, 1], "cells": [12, 12]}, "states": [state],
                       "objective": {**MINIMIZE, "above": 0},
                       "materials": {"alpha": 1, "beta": 20, "factor": "exp(g)"}, "sampler": sobol(44), "stop": None,
                       "random": {"g": FIELD, "h": uniform(5, 50), "a": uniform(0.2, 0.8)}, **changes})


def law_of(name, **keys):
    return {"distribution": name, **keys}


@pytest.mark.parametrize("given, law", [
    (normal(2, 0.5), stats.norm(2, 0.5)),
    (normal(2, 1, low=1.5), stats.truncnorm(-0.5, np.inf, 2, 1)),
    (normal(2, 1, low=5, high=6), stats.truncnorm(3, 4, 2, 1)),
    (uniform(1, 3), stats.uniform(1, 2)),
    (law_of("uniform", mean=2, deviation=3**-0.5), stats.uniform(1, 2)),
    (law_of("lognormal", mean=2, deviation=1), stats.lognorm(math.log(1.25)**0.5, scale=2 / 1.25**0.5)),
    (law_of("triangular", low=1, mode=1.5, high=3), stats.triang(0.25, 1, 2)),
    (law_of("beta", low=1, high=3, mean=1.8, deviation=0.4), stats.beta(2, 3, 1, 2)),
    (law_of("gamma", mean=2, deviation=1), stats.gamma(4, scale=0.5)),
    (law_of("weibull", mean=math.gamma(1.5), deviation=(1 - math.pi / 4)**0.5), stats.weibull_min(2)),
    (law_of("exponential", mean=2), stats.expon(0, 2)),
    (law_of("exponential", mean=2, high=3), stats.truncexpon(1.5, 0, 2))])
def test_each_distribution_has_its_mean_and_its_tail(rodeo, given, law):
    result = rodeo.run(bar({"q": given}, {"flux": "q"}, objective={"plugin": "peak"}, sampler=sobol(65536)))
    peak = result["states"][0]["peak"]
    assert result["route"] == "modes" and result["states"][0]["power"] == approx(law.mean(), rel=1e-5)
    assert (peak["var"], peak["cvar"]) == approx((law.ppf(0.9), law.expect(lb=law.ppf(0.9), conditional=True)),
                                                 rel=1e-3)
    assert result.vtu().point_data["u_deviation"].max() == approx(law.std(), rel=1e-4)


@pytest.mark.parametrize("second, sampler",
                         [(normal(3, 2), {"plugin": "exact"}), (uniform(3 - 12**0.5, 3 + 12**0.5), sobol(65536)),
                          (law_of("lognormal", mean=3, deviation=2), sobol(65536))])
def test_a_correlation_is_that_of_the_variables_themselves(rodeo, second, sampler):
    result = rodeo.run(bar({"p": normal(1, 1.5, correlation={"q": -0.6}), "q": second}, {"flux": "p + q"},
                           sampler=sampler))
    variance = 1.5**2 + 2**2 - 2 * 0.6 * 1.5 * 2
    assert result["route"] == "modes" and result["risk"] == approx(16 + variance, rel=1e-3)
    assert result.vtu().point_data["u_deviation"].max() == approx(variance**0.5)


def test_columns_of_a_table_keep_their_rows_also_with_a_measured_load(rodeo):
    (rodeo.folder / "log.csv").write_text("time;Fan speed;air;plate;weight\n0;2;10,5;1;1\n1;4;20,5;3;2\n2;1;0;2;1\n")
    (rodeo.folder / "plate.flp").write_text("plate 1 1 0 0\n")
    load = {"plugin": "measured", "table": "log.csv", "regions": "plate.flp", "other_columns": "ignore"}
    random = {"h": {"table": "log.csv", "column": "Fan speed"}, "air": {"table": "log.csv"}}
    case = bar(random, {"flux": 0}, {"on": "left", "transfer": "h", "ambient": "air"}, load, sampler=None)
    result = rodeo.run(case, *sets("mesh.cells=[128,1]"))
    rows = [(2, 10.5, 1, 0.25), (4, 20.5, 3, 0.5), (1, 0, 2, 0.25)]
    assert result["risk"] == approx(sum(p * f * (air + f / h + f / 3) for h, air, f, p in rows), rel=1e-5)
    assert "3 outcomes" in result.process.stderr


def test_a_column_of_probabilities_is_not_passed_over_in_silence(rodeo):
    (rodeo.folder / "log.csv").write_text("q,Duty,probability\n1,1,0.9\n2,1,0.1\n")
    column = {"table": "log.csv"}
    result = rodeo.run(bar({"q": column, "duty": column}, {"flux": "q * duty"}, sampler=None))
    assert result["risk"] == approx(2.5) and ['"probability"' in warning for warning in result["warnings"]] == [True]


def test_a_discrete_variable_takes_its_values_exactly(rodeo):
    random = {"fan": law_of("discrete", values=[0.1, 0.7, 1e3], probabilities=[0.2, 0.8, 0])}
    result = rodeo.run(bar(random, {"flux": 1}, {"on": "left", "transfer": "fan == 0.1 ? 2 : 5"}, sampler=None))
    assert result["risk"] == approx(1 + 0.2 / 2 + 0.8 / 5)


SHIFTED = law_of("lognormal", mean=2, deviation=1)  # E[1/k] = 0.625


@pytest.mark.parametrize("route, expected, case", [
    ("modes", 1.04 / 4,
     bar({"q": normal(1, 0.2)}, {"power": "q"}, mesh={"size": [1, 4], "cells": [4, 4]}, sampler={"plugin": "exact"})),
    ("modes", 1 + 7 + 0.06, bar({"t": normal(7, 1), "q": normal(1, 0.1, correlation={"t": 0.5})}, {"flux": "q"},
                                {"on": "left", "value": "t"}, sampler={"plugin": "exact"})),
    ("modes", 1.5, bar({"k": 2}, {"flux": 1}, {"on": "left", "transfer": "k"})),
    ("modes", 0.75, bar({}, {"flux": 1}, materials={"alpha": 1, "beta": 2, "factor": "x < 0.5 ? 1 : 2"})),
    ("shared_matrix", (math.e**2 - 1) / 2, bar({"q": uniform(0, 1)}, {"flux": "exp(q)"})),
    ("matrix_per_sample", 0.625, bar({"k": SHIFTED}, {"flux": 1}, materials={"alpha": 1, "beta": 2, "factor": "k"})),
    ("matrix_per_sample", 1 + math.log(3) / 2, bar({"h": uniform(1, 3)}, {"flux": 1}, {"on": "left", "transfer": "h"})),
    ("matrix_per_sample", 0.5 + 0.625 / 2,
     bar({"k": SHIFTED}, {"flux": 1}, hold=[{"where": "x > 0.5", "conductivity": ["k", 9]}])),
    ("matrix_per_sample", 0.625 / 2 + 0.125,
     bar({"k": SHIFTED}, {"flux": 1}, materials={"alpha": 1, "beta": 2, "factor": "k"},
         hold=[{"where": "x > 0.5", "conductivity": [4, "k"]}])),
    ("matrix_per_sample", 3 + 0.625, evaluation(random={"c": SHIFTED, "air": uniform(2, 4)}, sampler=sobol(4096),
                                                states=[{"load": 1, "boundary": [], "absorption": "c",
                                                         "ambient": "air"}]))])
def test_closed_forms_on_the_cheapest_route(rodeo, route, expected, case):
    result = rodeo.run(case)
    assert (result["route"], result["risk"]) == (route, approx(expected, rel=5e-4))
    assert "Route " + route in result.process.stderr and not result.other_warnings()


def test_a_narrow_source_that_moves_keeps_its_power(rodeo):
    case = bar({"a": uniform(0.2, 0.8)}, {"flux": 0}, load="abs(x - a) < 0.005 ? 100 : 0", sampler=sobol(64))
    result = rodeo.run(case, *sets("mesh.cells=[32,2]"))
    assert result["states"][0]["power"] == approx(1) and result["risk"] == approx(0.5, rel=0.02)
    assert result["mesh_error"] > 0.3 * (1 - result["risk"] / (0.5 - 0.01 / 6))


def test_a_transfer_that_ends_inside_a_facet_keeps_its_area(rodeo):
    case = bar({"h": uniform(1e-4, 3e-4)}, {"flux": 1}, {"on": "left", "transfer": "y < 0.3 ? h : 0"})
    assert rodeo.run(case)["risk"] == approx(math.log(3) / 2e-4 / 0.3, rel=5e-4)


def test_a_field_by_name_is_the_load_that_its_model_gives(rodeo):
    field = {**FIELD, "mean": "1 + x"}
    own = rodeo.run(scenario(states=[{"load": field}]))
    named = rodeo.run(scenario(states=[{"load": "g"}], random={"g": field}))
    assert named.history() == approx(own.history(), rel=1e-6) and named["solves"] == own["solves"]


def test_a_models_mean_and_a_certain_field_go_with_variables(rodeo):
    die = {"plugin": "deterministic", "sources": [{"where": "x > 0.5", "power": 3}]}
    exact = {"sampler": {"plugin": "exact"}}
    by_field = rodeo.run(evaluation(states=[{"load": "q * die"}], random={"q": normal(1, 0.2), "die": die}, **exact))
    by_mean = rodeo.run(evaluation(states=[{"load": {"plugin": "deterministic", "mean": "x > 0.5 ? 6 * q : 0"}}],
                                   random={"q": normal(1, 0.2)}, **exact))
    certain = rodeo.run(evaluation(states=[{"load": die}]))
    assert (by_field["risk"], by_mean["risk"]) == approx((1.04 * certain["risk"],) * 2)


def test_fields_with_one_random_vector_are_one_field(rodeo):
    field = {**FIELD, "random_vector": "v"}
    square = "(f1 - f2)^2 + (f2 - f3)^2"
    case = evaluation(random={"g": field, "k": field}, states=[{"load": "g"}, {"load": "k"}, {"load": field}],
                      objective={"plugin": "integral", "g_alpha": square, "g_beta": square})
    assert rodeo.run(case)["risk"] == approx(0, abs=1e-12)
    assert rodeo.run(case, *sets("random.k.random_vector=w"))["risk"] > 0.1


@pytest.mark.parametrize("formula", ["q * die", "q^2 / q * die"])
@pytest.mark.parametrize("model", [{"plugin": "deterministic", "mean": "abs(x - 0.33) < 0.005 && abs(y - 0.41) < 0.05"},
                                   {"plugin": "measured", "table": "power.csv", "regions": "die.flp"}])
def test_a_narrow_model_loses_nothing_behind_a_name(rodeo, model, formula):
    (rodeo.folder / "power.csv").write_text("core\n2\n")
    (rodeo.folder / "die.flp").write_text("core 0.02 0.03 0.32 0.4\n")
    direct = rodeo.run(evaluation(states=[{"load": model}]))
    named = rodeo.run(evaluation(states=[{"load": formula}],
                                 random={"die": model, "q": law_of("discrete", values=[1, 3])}))
    assert named["risk"] == approx(5 * direct["risk"]) and named["mesh_error"] == approx(direct["mesh_error"], rel=0.05)


@pytest.mark.parametrize("shape, tolerance",
                         [("x < 0.5", 1e-9), ("1 + x + 2 * y", 1e-9), ("exp(-30 * (x - 0.2)^2 - y)", 0.01),
                          ("1 + 1000 * (x < 0.3)", 0.05)])
@pytest.mark.parametrize("cells", [[16, 16], [16, 8, 2]])
def test_a_field_on_a_boundary_is_its_formula(rodeo, shape, tolerance, cells):
    def run(name, **fields):
        boundary = [{"on": "top", "transfer": f"h * {name}"}, {"on": "bottom", "flux": name}]
        return rodeo.run(evaluation(states=[{"load": 1, "boundary": boundary}],
                                    mesh={"size": [1] * len(cells), "cells": cells},
                                    random={"h": law_of("discrete", values=[1, 2]), **fields}))

    named = run("d", d={"plugin": "deterministic", "mean": shape})
    assert named["risk"] == approx(run(f"({shape})")["risk"], rel=tolerance)
    assert any("uses the field d" in warning for warning in named["warnings"]) == ("1000" in shape)


def test_a_rare_value_that_no_sample_has_gets_a_warning(rodeo):
    random = {"h": law_of("discrete", values=[1e-3, 10], probabilities=[1e-6, 1 - 1e-6]), "q": normal(1, 0.1)}
    result = rodeo.run(bar(random, {"flux": "q"}, {"on": "left", "transfer": "h"}, sampler=sobol(2)))
    assert any("no sample has h = 0.001" in warning for warning in result["warnings"])


def affine(objective, **changes):
    """Randomness in every place where it can be affine. NOTHING stands for a term that is 0."""
    first = {"load": "1 + q * x + g NOTHING", "absorption": 0.5, "ambient": "t",
             "boundary": [{"on": "left", "transfer": 3, "ambient": "t"}, {"on": "right", "flux": "q + g * y"}]}
    second = {"load": {**FIELD, "mean": 1, "terms": 1},
              "boundary": [{"on": "top", "value": "t * x + g"}, {"on": "bottom", "power": "q"}]}
    return scenario(**{"states": [first, second], "objective": objective,
                       "materials": {"alpha": 1, "beta": 3, "factor": "1 + x ALSO"},
                       "random": {"g": FIELD, "q": uniform(0, 1), "t": normal(1, 0.3)}, "sampler": sobol(60),
                       "mesh": {"size": [1, 1], "cells": [10, 10]}, "stop": {"iterations": 2, "tolerance": 0},
                       **changes})


ROUTES = {"modes": ("", ""), "shared_matrix": ("+ 0 * q^2", ""), "matrix_per_sample": ("", "+ 0 * q")}
OBJECTIVES = [{**MINIMIZE, "above": 1}, {"plugin": "peak"}, {"plugin": "tracking", "u_alpha": "x", "u_beta": "y"},
              {"plugin": "integral", "g_alpha": "u1^4 + f1 * u2", "g_beta": "2 * u1^4 + f2"}]


def on_route(case, route):
    return json.dumps(case).replace("NOTHING", ROUTES[route][0]).replace("ALSO", ROUTES[route][1])


@pytest.mark.parametrize("solver", ["multigrid", "cholesky"])
@pytest.mark.parametrize("objective", OBJECTIVES)
def test_the_three_routes_agree(rodeo, objective, solver):
    case = affine(objective, solver={"plugin": solver})
    if objective["plugin"] == "peak":  # Its smoothing differs between the routes, and so do its steps.
        case["stop"]["iterations"] = 0
    first, *others = results = [rodeo.run(on_route(case, route)) for route in ROUTES]
    assert [result["route"] for result in results] == list(ROUTES)
    for other in others:
        assert other.history() == approx(first.history(), rel=1e-5)
        assert other["states"][1]["peak"]["cvar"] == approx(first["states"][1]["peak"]["cvar"], rel=1e-4)
        ours, theirs = (run["states"][0]["alternatives"]["beta"]["peak"]["var"] for run in (other, first))
        assert ours == approx(theirs, rel=1e-4)
        assert other.vtu().point_data["u1_tail"] == approx(first.vtu().point_data["u1_tail"], rel=1e-3)
        assert other.vtu().point_data["u2_deviation"] == approx(first.vtu().point_data["u2_deviation"], rel=0.15)
        assert other["random"]["q"] == approx(first["random"]["q"])


@pytest.mark.parametrize("route", ROUTES)
@pytest.mark.parametrize("objective", OBJECTIVES)
def test_gradients_agree_with_finite_differences_on_each_route(rodeo, objective, route):
    case = affine(objective, hold=[{"where": "x > 0.8", "conductivity": 2}])
    done = rodeo.call("check", rodeo.file_for(on_route(case, route)), "--gradient")
    assert done.returncode == 0 and "passed: second order" in done.stdout, done.stdout + done.stderr


@pytest.mark.parametrize("mesh", [{"size": [1, 1], "cells": [9, 9]}, {"size": [1, 1, 1], "cells": [4, 4, 4]}])
def test_gradients_and_a_second_solver_agree_where_all_is_random(rodeo, mesh):
    axes = ["h", 3, "exp(g)"][:len(mesh["size"])]
    case = plate(mesh=mesh, hold=[{"where": "x > 0.75", "conductivity": axes}], stop={"iterations": 2, "tolerance": 0})
    case["states"][0].update(absorption="exp(g)", ambient="a")
    done = rodeo.call("check", rodeo.file_for(case), "--gradient")
    assert done.returncode == 0 and "passed: second order" in done.stdout, done.stdout + done.stderr
    assert rodeo.run(case).history() == approx(rodeo.run(case, *sets("solver.plugin=cholesky")).history(), rel=1e-4)


@pytest.mark.parametrize("changes", [
    ["states.0.boundary.0.transfer=1e-9 * h"],
    ["states.0.boundary.0.transfer=1e25 * h", "states.0.boundary.0.ambient=a * y"],
    ["random.g.sigma=5"], ["materials.alpha=2e-5", "initial.theta=x < 0.5 == y < 0.5"],
    ["states.0.boundary.0.ambient=1e6 + a"],
    ["materials.alpha=1e-20", "materials.beta=1e-19", "states.0.boundary.0.transfer=1e-20 * h"],
    ["mesh.size=[1,0.001]"]])
def test_hard_samples_are_solved_as_a_factorisation_solves_them(rodeo, changes):
    case = plate(mesh={"size": [1, 1], "cells": [40, 40]}, sampler=sobol(16), stop={"iterations": 0}, volume=None)
    ours, direct = (rodeo.run(case, *sets(f"solver.plugin={solver}", *changes)) for solver in ("multigrid", "cholesky"))
    assert ours["risk"] == approx(direct["risk"], rel=1e-7)
    assert ours["validation"]["risk"] == approx(direct["validation"]["risk"], rel=1e-6)


def test_sampled_temperatures_are_exact_across_insulating_layers(rodeo):
    """A flux of 10 crosses layers in series. The first is random, and the air varies by far less than the rise."""
    case = bar({"k": law_of("discrete", values=[0.01, 100]), "air": law_of("discrete", values=[299.99, 300.01])},
               {"transfer": 5, "ambient": "air"}, {"on": "left", "flux": 10}, sampler=None,
               mesh={"size": [0.02, 0.01], "cells": [48, 24]}, materials={"alpha": 0.001, "beta": 400},
               hold=[{"where": "x < 0.0025", "conductivity": "k"}], initial={"theta": "sin(400 * pi * x) > 0"},
               objective={"plugin": "peak"}, risk={"plugin": "cvar", "tail": 0.1})
    result = rodeo.run(case)
    below = 10 * (1 / 5 + 3 * 0.0025 / 0.001 + 4 * 0.0025 / 400)
    assert result["states"][0]["peak"]["cvar"] == approx(300.01 + below + 10 * 0.0025 / 0.01, abs=1e-4)
    design = result.vtu()
    assert design.point_data["u_deviation"][design.points[:, 0] > 0.0024] == approx(0.01, rel=0.002)
    assert design.point_data["u_mean"][np.isclose(design.points[:, 0], 0.0025)] == approx(300 + below, abs=1e-4)


def test_solves_grow_with_the_samples_only_where_they_must(rodeo):
    case = affine(OBJECTIVES[2], risk={"plugin": "cvar", "tail": 0.25})
    few, many = (rodeo.run(on_route(case, "modes"), *sets(f"sampler.samples={count}")) for count in (64, 4096))
    assert few.history("solves")[0] == many.history("solves")[0] == 6 + 7
    sampled = rodeo.run(on_route(case, "matrix_per_sample"), *sets("sampler.samples=64", "merit.smoothing=0"),
                        *sets("updater.plugin=projected_gradient"))
    # Each trial solves both states of all samples. The derivative solves those of the tail again, and their adjoints.
    assert sampled.history("solves")[2] == 2 * (64 * sampled.history("trials")[2] + 2 * 16)


def without_times(result):
    return {key: value for key, value in result.items() if key not in ("seconds", "threads")}


def test_results_do_not_depend_on_the_threads(rodeo):
    case = plate(mesh={"size": [1, 1], "cells": [100, 100]}, sampler=sobol(20), stop={"iterations": 2})
    one, two, three = (rodeo.run(case, "--threads", threads) for threads in (1, 2, 3))
    assert without_times(one) == without_times(two) == without_times(three)
    assert (one.folder / "design.vtu").read_bytes() == (three.folder / "design.vtu").read_bytes()


@needs_trilinos
@pytest.mark.parametrize("case",
                         [plate(), plate(solver={"plugin": "trilinos"}, sampler=sobol(12), stop={"iterations": 1}),
                          on_route(affine(OBJECTIVES[0]), "modes"), on_route(affine(OBJECTIVES[2]), "shared_matrix")])
def test_ranks_give_the_serial_result(rodeo, case):
    alone, shared = rodeo.run(case), rodeo.run(case, launcher=mpirun(2))
    assert shared["ranks"] == 2 and shared.history() == approx(alone.history(), rel=1e-6)
    assert shared["validation"] == approx(alone["validation"], rel=1e-6) and shared["solves"] == alone["solves"]
    assert shared["mesh_error"] == approx(alone["mesh_error"], rel=0.02) and shared["answer"] == alone["answer"]
    assert shared.vtu().point_data.keys() == alone.vtu().point_data.keys()


@needs_trilinos
@pytest.mark.parametrize("case", [
    plate(sampler=sobol(200)), on_route(affine(OBJECTIVES[2], sampler=sobol(200)), "shared_matrix"),
    # The linear fit of these states is 0, and so says nothing of their size.
    plate(states=[{"load": "a * b"}], materials={"alpha": 1, "beta": 20, "factor": "h"},
          sampler={"plugin": "all_outcomes"},
          random={"a": law_of("discrete", values=[-3, 1, 2]), "b": law_of("discrete", values=[-3, 1, 2]),
                  "h": law_of("discrete", values=list(range(1, 24)))})])
def test_results_do_not_depend_on_which_rank_is_the_quickest(rodeo, case):
    """A rank takes as many groups of samples at once as it has threads, so these runs share the samples differently."""
    changes = sets("stop.iterations=3", "stop.tolerance=0")
    one, three = (rodeo.run(case, *changes, "--threads", threads, launcher=mpirun(3)) for threads in (1, 3))
    assert without_times(one) == without_times(three)
    assert (one.folder / "design.vtu").read_bytes() == (three.folder / "design.vtu").read_bytes()
    rodeo.run(case, *changes, *sets("stop.iterations=1"), out="broken", launcher=mpirun(3))
    assert rodeo.run(case, *changes, "--resume", out="broken", launcher=mpirun(3)).history() == one.history()


@needs_trilinos
def test_a_bad_sample_on_one_rank_ends_all_with_one_message(rodeo):
    case = plate(sampler={"plugin": "all_outcomes"}, materials={"alpha": 1, "beta": 2},
                 random={"a": 0.5, "h": law_of("discrete", values=[1] * 12 + [-7])})
    assert rodeo.fails(case, says=["h = -7"], launcher=mpirun(2)).stderr.count("h = -7") == 1


def test_a_resumed_run_ends_as_an_unbroken_one(rodeo):
    case = plate(stop={"iterations": 6, "tolerance": 0})
    whole = rodeo.run(case)
    rodeo.run(case, *sets("stop.iterations=3"), out="broken")
    assert rodeo.run(case, "--resume", out="broken").history() == whole.history()
    changed = rodeo.call("run", rodeo.file_for(case), "--out", "broken", "--resume", *sets("random.h.high=60"))
    assert changed.returncode == 2 and "random.h.high" in changed.stderr


def test_ctrl_c_stops_among_the_samples_and_loses_nothing(rodeo):
    case = plate(mesh={"size": [1, 1], "cells": [24, 24]}, sampler=sobol(512), stop={"iterations": 3, "tolerance": 0})
    whole = rodeo.run(case)
    with subprocess.Popen([PROGRAM, "run", "case.json", "--out", "stopped"], cwd=rodeo.folder, stderr=subprocess.PIPE,
                          text=True) as process:
        next(line for line in process.stderr if line.startswith("iteration 1"))
        time.sleep(0.02)
        process.send_signal(signal.SIGINT)
        assert process.wait(60) == 130
    stopped = Result(rodeo.folder / "stopped")
    assert stopped["status"] == "interrupted"
    assert stopped["validation"] == {"risk": None, "low": None, "high": None, "samples": 0}
    assert stopped.history() == whole.history()[:stopped["iterations"] + 1]
    assert np.isfinite(stopped.vtu().point_data["u_mean"]).all()
    assert rodeo.run(case, "--resume", out="stopped").history() == whole.history()


@pytest.mark.parametrize("changes", [
    {}, {"objective": {"plugin": "peak"}}, {"updater": {"plugin": "projected_gradient"}},
    {"risk": {"plugin": "var", "tail": 0.2}},
    {"risk": {"plugin": "worst_case"}}, {"objective": {"plugin": "energy", "goal": "maximize", "above": 0}},
    {"mesh": None}])
def test_a_design_is_what_its_run_says_on_a_finer_mesh(rodeo, changes):
    boundary = [{"on": "left", "transfer": "h", "ambient": "a"}, {"on": "right", "value": "a"}]
    case = plate(**changes)
    case["states"][0].update(boundary=boundary, load="100 + 100 * exp(-20 * (x - a)^2)")
    if "mesh" in changes:  # On a file mesh, a field's modes can change their signs with the refinement.
        case["mesh"] = gmsh(rodeo.folder, HALVES, 0.1)
        case["random"]["g"] = {"plugin": "expansion", "mean": 0, "modes": [{"shape": "0.5 * sin(4 * y)"}]}
    result = rodeo.run(case)
    finer = rodeo.run(case, "--design", result.folder / "design.vtu", *sets("mesh.refine=2"), command="evaluate")
    error = abs(finer["risk"] / result["risk"] - 1)
    assert result["status"] == "converged" and result["risk"] < result.history()[0] - 0.02 * abs(result["risk"])
    assert error / 3 < result["mesh_error"] < 3 * error


def test_a_risk_limit_a_part_and_a_study(rodeo):
    case = plate(sampler=sobol(16))
    half = rodeo.run(case, *sets("manufacture.feature_size=0.2"))
    assert half["risk"] < half["manufactured"]["risk"] < 1.3 * half["risk"]
    least = rodeo.run(case, *sets(f'volume={{"least": "beta", "risk_limit": {half["risk"]}}}'))
    assert least["risk"] <= half["risk"] and least["alpha_fraction"] == approx(0.5, abs=0.01)
    done = rodeo.call("run", rodeo.file_for({**case, "sweep": {"random.h.high": [50, 500]}}), "--out", "study")
    risks = sorted(json.loads(path.read_text())["risk"] for path in (rodeo.folder / "study").glob("*/summary.json"))
    assert done.returncode == 0 and risks[0] < risks[1] == approx(half["risk"])


def test_the_report_says_what_drives_the_tail(rodeo):
    random = {"idle": uniform(0, 1), "a": uniform(0, 1), "q": uniform(0.999, 1.001)}
    result = rodeo.run(bar(random, {"flux": "q * (1 + abs(a - 0.5)) + 1e-6 * idle"}, sampler=sobol(1024)))
    found = result["random"]
    assert list(found)[0] == "a" and found["a"]["tail_share"] > 0.9 and found["idle"]["tail_share"] < 0.03
    assert found["a"]["tail_mean"] == approx(0.5, abs=0.02)  # The tail is at both ends, which its mean does not show.
    assert "What drives the tail, the worst 10% of outcomes: a (" in result.process.stdout
    assert "<h2>What drives the tail</h2>" in (result.folder / "report.html").read_text()


@pytest.mark.parametrize("samples", [32, 128, 1024])
def test_the_one_quantity_that_matters_is_found_among_few_samples(rodeo, samples):
    found = rodeo.run(bar({"a": normal(5, 1), "b": uniform(0, 1)}, {"flux": "a + 1e-9 * b"},
                          sampler=sobol(samples)))["random"]
    assert found["a"]["tail_share"] > 0.9 and found["b"]["tail_share"] < 12 / samples  # about one outcome of the tail


def test_tail_shares_of_discrete_variables_are_exact(rodeo):
    """The tail is where both are high, so a third of its variance is each one's, and a third is the pair's."""
    coin = law_of("discrete", values=[1, 2])
    case = bar({"a": coin, "b": coin}, {"flux": "a + b"}, sampler=None, risk={"plugin": "cvar", "tail": 0.25})
    assert [each["tail_share"] for each in rodeo.run(case)["random"].values()] == approx([1 / 3, 1 / 3])


def test_fresh_samples_cover_the_true_risk(rodeo):
    case = bar({"h": uniform(1, 3)}, {"flux": 1}, {"on": "left", "transfer": "h"}, risk={"plugin": "cvar", "tail": 0.1})
    truth = integrate.quad(lambda h: 1 + 1 / h, 1, 1.2)[0] / 0.2
    fresh = [rodeo.run({**case, "sampler": sobol(128, seed=seed)})["validation"] for seed in range(10)]
    assert sum(each["low"] < truth < each["high"] for each in fresh) >= 8 and fresh[0]["high"] - fresh[0]["low"] < 0.05


def test_the_shipped_design_for_uncertain_cooling_beats_that_for_the_mean(rodeo):
    shipped = ROOT / "scenarios" / "uncertain_cooling.json"
    aware = rodeo.run(shipped)
    naive = rodeo.run(shipped, *sets("random.fan=3000"))
    judged = rodeo.run(shipped, "--design", naive.folder / "design.vtu", command="evaluate")
    assert aware["validation"]["high"] < 0.9 * judged["validation"]["low"] and not aware["warnings"]
    assert list(aware["random"])[0] == "fan"


def test_a_field_in_a_formula_that_jumps_inside_cells_gets_a_warning(rodeo):
    result = rodeo.run(evaluation(states=[{"load": "x > 0.53 ? exp(g) : 0"}], random={"g": FIELD}, sampler=sobol(8)))
    assert any("jumps inside cells" in warning for warning in result["warnings"])


@pytest.mark.parametrize("changes, says", [
    (['random.h={"distribution": "normal", "mean": 1, "deviation": 1}'], ["transfer", "h = -", "negative", '"low"']),
    (["materials.factor=1 + 5 * g"], ["materials.factor", "g from -", "positive", "exp()"]),
    (['hold=[{"where": "x > 0.5", "conductivity": "h - 10"}]'], ["hold.0.conductivity", "h = ", "positive"]),
    (["states.0.load=log(a - 0.3)"], ["states.0.load", "NaN", "a = 0.2"]),
    (['random.h={"distribution": "discrete", "values": [0, 5]}'],
     ["nothing to fix its temperature", "h = 0", "its list or table"]),
    (["states.0.load=1 + hh"], ['unknown name "hh"', 'Did you mean "h"']),
    (["random.spare=3"], ["random.spare", "unused"]),
    (["random.y=3"], ['"y"', "coordinate"]), (["random.exp=3"], ['"exp"', "function"]),
    (["random.2k=3"], ['"2k"', "digit"]),
    (["initial.theta=a"], ["initial.theta", "cannot be random"]),
    (["random.g.mean=a"], ["random.g.mean", "cannot be random"]),
    (["states.0.boundary.0.where=y < a"], ["where", "cannot be random"]),
    (['states.0.boundary.1={"on": "top", "power": "g"}'], ["total", "depend on g"]),
    (['sampler={"plugin": "exact"}'], ["sampler", "materials.factor", "sobol"]),
    (["random.h.mean=3"], ["random.h", "takes low, high"]),
    (["random.h.high=1"], ["random.h", "low must be below high"]),
    (["random.h=fast"], ["random.h", '"distribution", "table" or "plugin"']),
    (["random.h.distribution=unifrom"], ['"uniform"']),
    (['random.h={"distribution": "lognormal", "mean": -1, "deviation": 1}'], ["random.h", "positive"]),
    (['random.h={"distribution": "normal", "mean": 1, "deviation": 1, "low": 9}'], ["random.h", "millionth"]),
    (['random.h={"distribution": "discrete", "values": [1, 2], "probabilities": [0.5, 0.6]}'], ["add up to 1.1"]),
    (['random.h={"table": "case.json"}'], ["no header with the name of a variable", '"column"']),
    (["random.h.correlation.b=0.5"], ["correlation.b", "no other"]), (["random.h.correlation.g=0.5"], ["is a field"]),
    (['random.a={"distribution": "discrete", "values": [0, 1]}', "random.h.correlation.a=0.5"], ["continuous"]),
    (['random.h={"table": "case.json", "column": "fan"}'], ["no header", "Correct random.h.column"]),
    (["random.h.correlation.a=0.5", "random.a.correlation.h=0.6"], ["each pair once"]),
    (['random.h={"distribution": "lognormal", "mean": 1, "deviation": 3, "correlation": {"a": -0.9}}'],
     ["cannot have", "from -0."]),
    (['random.b={"distribution": "uniform", "low": 0, "high": 1, "correlation": {"a": 0.9, "h": 0.9}}',
      "states.0.load=a + b"], ["contradict"]),
    (["random.h.correlation.h=0.5"], ["itself"]), (["materials.alpha=h"], ["materials.factor"]),
    (["states.0.load=deterministic"], ['{"plugin": "deterministic"}'])])
def test_bad_input_is_refused_before_any_work(rodeo, changes, says):
    rodeo.fails(plate(), *sets(*changes), says=says)


def test_a_bad_sample_among_the_fresh_ones_is_found_before_the_run(rodeo):
    changes = sets('random.h={"distribution": "normal", "mean": 2, "deviation": 1}', "sampler.samples=4")
    without_fresh_ones = rodeo.call("check", rodeo.file_for(plate()), "--gradient", *changes)
    assert without_fresh_ones.returncode == 0
    rodeo.fails(plate(), *changes, says=["h = -"])
    changes = sets("states.0.load=sqrt(a - 0.205)", "sampler.samples=4")
    assert rodeo.call("check", rodeo.file_for(plate()), "--gradient", *changes).returncode == 0
    rodeo.fails(plate(), *changes, says=["NaN", "a = 0.20"])


@pytest.mark.parametrize("law, suits", [(normal(1, 1), True), (uniform(0, 1), False)])
def test_the_sampler_exact_is_advised_only_where_it_runs(rodeo, law, suits):
    result = rodeo.run(bar({"q": law}, {"flux": "q"}, sampler=sobol(16)))
    assert ["sampler exact" in warning for warning in result["warnings"] if "too few samples" in warning] == [suits]


def test_the_order_of_the_names_does_not_matter(rodeo):
    case = plate(stop={"iterations": 0})
    assert rodeo.run(case)["risk"] == rodeo.run({**case, "random": dict(reversed(case["random"].items()))})["risk"]


@pytest.mark.parametrize("route, cause", [("modes", "materials.factor"), ("shared_matrix", "affine")])
def test_certify_says_why_it_gives_no_bounds(rodeo, route, cause):
    result = rodeo.run(on_route(affine(MINIMIZE, certify=True), route))
    assert "bounds" not in result and any("certify" in warning and cause in warning for warning in result["warnings"])

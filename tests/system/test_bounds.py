"""`certify`, against optima that are known and against designs that might beat it."""
import numpy as np
import pytest
from conftest import fixed_load, scenario, sets
from problems import on_finer_mesh, random_problem
from scipy.optimize import brentq

X = (np.arange(200000) + 0.5) / 200000


def bar(goal, dimension, states, **changes):
    mesh = {"size": [1, 0.3, 0.5][:dimension], "cells": [48, 2, 2][:dimension]}
    return scenario(**{"mesh": mesh, "materials": {"alpha": 1, "beta": 20}, "states": states, "sampler": None,
                       "objective": {"plugin": "energy", "goal": goal}, "risk": {"plugin": "expectation"},
                       "stop": None, "certify": True, **changes})


def best_conductivity(goal, flux, is_free):
    """In a bar the flux is known. Half of all is α, and what is not free is β."""
    if goal == "maximize":  # α goes where the flux is largest, which is nearest the cold end.
        return np.where(is_free & (np.cumsum(is_free) <= len(X) / 2), 1, 20)

    def layers(factor):
        return np.where(is_free, np.clip(factor * flux, 1, 20), 20)
    return layers(brentq(lambda factor: layers(factor).mean() - 10.5, 0, 1e4))


@pytest.mark.parametrize("dimension", [2, 3])
@pytest.mark.parametrize("goal", ["minimize", "maximize"])
@pytest.mark.parametrize("kind", ["value", "convection", "flux", "held"])
def test_the_bounds_enclose_the_optimum_of_a_bar(rodeo, dimension, goal, kind):
    inflow = 0.5 if kind == "flux" else 0
    cold = {"transfer": 4, "ambient": 0.01} if kind == "convection" else {"value": 0.01}
    states = fixed_load("2 * x", boundary=[{"on": "left", **cold}, {"on": "right", "flux": inflow}])
    hold = [{"where": "x < 0.25", "material": "beta"}] if kind == "held" else None
    bounds = rodeo.run(bar(goal, dimension, states, hold=hold))["bounds"]

    flux = inflow + 1 - X ** 2
    work = (flux ** 2 / best_conductivity(goal, flux, X > (0.25 if hold else 0))).mean() + 0.01 * (1 + inflow)
    work += 1 / 4 if kind == "convection" else 0
    optimum = work * (0.3 if dimension == 2 else 0.15) * (1 if goal == "minimize" else -1)
    assert bounds["lower"] <= optimum <= bounds["upper"] < bounds["lower"] + 0.02 * abs(optimum)


@pytest.mark.parametrize("goal, sign", [("minimize", 1), ("maximize", -1)])
@pytest.mark.parametrize("state, work", [
    (fixed_load(boundary=[{"on": "left", "value": 0}], absorption=9), (1 - np.tanh(3) / 3) / 9),
    (fixed_load(0, boundary=[{"on": "left", "value": 0}, {"on": "right", "flux": "cos(pi * y)"}]),
     np.tanh(np.pi) / (2 * np.pi)),
    (fixed_load("sin(pi * x) * sin(pi * y)"), 1 / (8 * np.pi ** 2))])
def test_they_enclose_the_work_of_one_material_on_a_coarse_mesh(rodeo, goal, sign, state, work):
    case = bar(goal, 2, state, mesh={"size": [1, 1], "cells": [8, 8]}, volume={"alpha_fraction": 1})
    bounds = rodeo.run(case)["bounds"]
    assert bounds["lower"] < sign * work < bounds["upper"] < bounds["lower"] + 0.08 * work


def test_a_price_and_a_random_amplitude(rodeo):
    """The flux is ξ (1 − x), so the risk is CVaR[ξ²] times the certain work. Each x then has an optimum of its own."""
    (rodeo.folder / "power.csv").write_text("all\n1\n2\n3\n4\n")
    (rodeo.folder / "plan.flp").write_text("all 1 0.3 0 0\n")
    load = {"plugin": "measured", "table": "power.csv", "regions": "plan.flp"}
    case = bar("minimize", 2, [{"load": load, "boundary": [{"on": "left", "value": 0}]}], volume=None,
               mesh={"size": [1, 0.3], "cells": [48, 14]}, regularizer="20 * (1 - theta)^2",
               risk={"plugin": "cvar", "tail": 0.5})
    theta = np.linspace(0, 1, 4001)[:, None]
    costs = (9 + 16) / 2 / 0.3 ** 2 * (1 - X[100::200]) ** 2 / (20 - 19 * theta) + 20 * (1 - theta) ** 2
    optimum, bounds = 0.3 * costs.min(axis=0).mean(), rodeo.run(case)["bounds"]
    assert bounds["lower"] <= optimum <= bounds["upper"] < 1.01 * bounds["lower"]


@pytest.mark.parametrize("seed", [0, 1, 2, 4, 5, 9, 11, 12, 13, 17])
def test_no_design_beats_the_lower_bound_and_the_saved_one_keeps_the_upper(rodeo, seed):
    case = random_problem(seed, rodeo.folder, certifiable=True)
    case.pop("hold", None)
    case.update(volume={"alpha_fraction": 0.5})
    result = rodeo.run({**case, "certify": True})
    lower, upper = result["bounds"]["lower"], result["bounds"]["upper"]
    assert lower < on_finer_mesh(rodeo, case, result)["objective"] < upper
    assert "% of the best" in result.process.stdout or lower * upper < 0
    assert "Certified" in (result.folder / "report.html").read_text()
    finer = sets("mesh.refine=1")
    assert lower < rodeo.run(case, *finer)["objective"]
    # Fins, a block, a ramp and noise. A run that may take a step first shifts them onto the volume.
    for theta in ("sin(16 * pi * y) > 0", "x > 0.5", "x", f"sin({9871 + seed} * x * y + 777 * (x + z)) > 0"):
        assert lower < rodeo.run(case, *finer, *sets(f"initial.theta={theta}", "stop.iterations=1")).history()[0]


def test_the_worst_case_is_bounded_no_lower_than_the_mean(rodeo):
    (rodeo.folder / "power.csv").write_text("south,north\n3,0\n0,3\n1,1\n")
    (rodeo.folder / "plan.flp").write_text("south 0.5 0.5 0.5 0\nnorth 0.5 0.5 0.5 0.5\n")
    load = {"plugin": "measured", "table": "power.csv", "regions": "plan.flp"}
    case = bar("minimize", 2, [{"load": load, "boundary": [{"on": "left", "value": 0}]}],
               mesh={"size": [1, 1], "cells": [16, 16]}, materials={"alpha": 1e-3, "beta": 1})
    worst, mean = rodeo.run(case, *sets("risk.plugin=worst_case")), rodeo.run(case)
    assert 0.99 * mean["bounds"]["lower"] < worst["bounds"]["lower"] < worst["risk"]


@pytest.mark.parametrize("change, given, says", [
    ('objective={"plugin": "integral", "g_alpha": "u", "g_beta": "u"}', [], "hold for the energy"),
    ('risk={"plugin": "mean_deviation", "weight": 3}', [], "not declared monotone"),
    ('states.0.boundary=[{"on": "left", "value": 0}, {"on": "top", "value": 1}]', [], "more than one"),
    ("states.0.load.mean=abs(x - 0.5) < 0.1", [], "cuts across a jump in case.json: states.0.load"),
    ('states.0.boundary=[{"on": "left", "transfer": "y < 0.51"}]', [], "states.0.boundary.0"),
    ('risk={"plugin": "var", "tail": 0.1}', ["upper"], "not declared convex")])
def test_a_bound_that_does_not_apply_is_left_out_with_the_reason(rodeo, change, given, says):
    result = rodeo.run(scenario(certify=True), *sets(change))
    assert list(result.get("bounds", [])) == given and any(says in warning for warning in result["warnings"])

import math

import numpy as np
import pytest
from conftest import SMALL, evaluation, fixed_load, needs_trilinos, scenario, sets
from pytest import approx

UPDATERS = ["optimality_criteria", "projected_gradient", "quasi_newton"]
CUBE = {"size": [1, 1, 1], "cells": [6, 6, 6]}


@pytest.mark.parametrize("d, sizes", [(2, (16, 32)), (3, (8, 16))])
def test_finite_elements_converge_with_second_order(rodeo, d, sizes):
    shape = "*".join(f"sin(pi*{axis})" for axis in "xyz"[:d])
    errors = []
    for n in sizes:
        result = rodeo.run(evaluation(mesh={"size": [1] * d, "cells": [n] * d}, states=fixed_load(f"{d}*pi^2*{shape}")))
        vtu = result.vtu()
        nodal = vtu.point_data["u_mean"].ravel() - np.prod(np.sin(np.pi * vtu.points[:, :d]), axis=1)
        errors.append(np.array([abs(result["risk"] - d * math.pi**2 / 2**d), abs(nodal).max()]))
    assert np.log2(errors[0] / errors[1]) == approx([2, 2], abs=0.07)


@pytest.mark.parametrize("solver", ["multigrid", pytest.param("trilinos", marks=needs_trilinos)])
@pytest.mark.parametrize("mesh", [SMALL["mesh"], CUBE])
@pytest.mark.parametrize("beta", [2, 1000])
def test_solvers_agree(rodeo, solver, mesh, beta):
    case = scenario(mesh=mesh, materials={"alpha": 1, "beta": beta})
    direct, other = (rodeo.run(case, *sets(f"solver.plugin={name}")) for name in ("cholesky", solver))
    assert other.history() == approx(direct.history(), rel=1e-7)


@pytest.mark.parametrize("updater", UPDATERS)
@pytest.mark.parametrize("goal", ["minimize", "maximize"])
@pytest.mark.parametrize("fraction", [0, 0.01, 0.5, 0.99, 1])
def test_extreme_volumes_at_contrast_1000(rodeo, updater, goal, fraction):
    common = sets("materials.beta=1000", f"objective.goal={goal}", f"updater.plugin={updater}")
    result = rodeo.run(SMALL, *common, *sets(f"volume.alpha_fraction={fraction}"))
    pure = rodeo.run(scenario(volume=None, initial={"theta": 1}, stop={"iterations": 0}), *common)["risk"]
    assert result["alpha_fraction"] == approx(fraction, abs=1e-8)
    assert all(np.isfinite(data[0]).all() for data in result.vtu().cell_data.values())
    if fraction in (0, 1):
        assert result["risk"] == approx(pure if fraction else pure / 1000, rel=1e-8)
    else:
        assert abs(pure) / 1000 < abs(result["risk"]) < abs(pure) and result["risk"] < result.history()[0]


@pytest.mark.parametrize("updater", UPDATERS)
def test_no_load_and_no_uncertainty(rodeo, updater):
    case = scenario(updater={"plugin": updater}, risk={"plugin": "mean_deviation", "weight": 1})
    nothing = rodeo.run(case, *sets("states.0.load.mean=0", "states.0.load.sigma=0", "stop.tolerance=1e-6"))
    assert (nothing["risk"], nothing["status"], nothing["alpha_fraction"]) == (0, "converged", 0.5)
    certain = rodeo.run({**case, "states": fixed_load()})
    assert rodeo.run(case, *sets("states.0.load.sigma=0"))["risk"] == approx(certain["risk"], rel=1e-7)


@pytest.mark.parametrize("updater", UPDATERS)
@pytest.mark.parametrize("goal", ["minimize", "maximize"])
def test_si_units_give_the_design_of_the_scaled_twin(rodeo, updater, goal):
    common = sets(f"objective.goal={goal}", f"updater.plugin={updater}", "stop.tolerance=1e-3", "stop.iterations=9")
    twin = rodeo.run(SMALL, *common)
    si = rodeo.run(SMALL, *common, *sets("mesh.size=[0.002,0.002]", "materials.alpha=200", "materials.beta=400",
                                         "states.0.load.mean=5e6", "states.0.load.sigma=1e7",
                                         "states.0.load.correlation_length=0.001"))
    assert (si["status"], si["iterations"]) == (twin["status"], twin["iterations"])
    assert si.theta() == approx(twin.theta(), abs=1e-6)
    assert si["risk"] == approx(twin["risk"] * 5e6**2 * 0.002**4 / 200, rel=1e-8)


def test_shared_and_independent_states(rodeo):
    load = {"plugin": "expansion", "mean": 0, "modes": [{"shape": 1}]}
    unit = rodeo.run(evaluation())["risk"]
    for state, deviation in (({"load": load}, 2), ({"load": load, "random_vector": "v"}, math.sqrt(8))):
        result = rodeo.run(evaluation(states=[state, state], risk={"plugin": "mean_deviation", "weight": 1}))
        assert result["risk"] == approx(unit * (2 + deviation), rel=5e-3)  # a sum of two chi-squares, or twice one


@pytest.mark.parametrize("mesh", [SMALL["mesh"], CUBE])
def test_the_integral_of_f_u_is_the_energy_on_both_paths(rodeo, mesh):
    energy = rodeo.run(scenario(mesh=mesh))
    for g in ("-f*u", "-f*u*cos(0*u)"):  # The second hides that it is quadratic.
        integral = rodeo.run(scenario(mesh=mesh, objective={"plugin": "integral", "g_alpha": g, "g_beta": g}))
        assert integral.history() == approx(energy.history(), rel=1e-7)


@pytest.mark.parametrize("samples", [16, 2048])
def test_solves_do_not_depend_on_the_samples(rodeo, samples):
    case = scenario(objective={"plugin": "integral", "g_alpha": "u^4", "g_beta": "u^4"}, sampler={"plugin": "sobol", "samples": samples})
    result = rodeo.run(case, *sets("merit.smoothing=0", "updater.plugin=projected_gradient"))
    modes = 1 + case["states"][0]["load"]["terms"]
    # The first step also pays for the adjoints at the start.
    assert result.history("solves")[2:] == [modes * (1 + trials) for trials in result.history("trials")[2:]]


def test_the_status_says_what_happened(rodeo):
    converged = rodeo.run(scenario(stop={"iterations": 200, "tolerance": 1e-4}))
    assert converged["status"] == "converged" and converged["optimality"] <= 1e-4 < converged.history("optimality")[-2]
    assert rodeo.run(scenario(stop={"iterations": 2, "tolerance": 1e-9}))["status"] == "iteration_limit"
    kinked = scenario(sampler={"plugin": "sobol", "samples": 8}, mesh={"size": [1, 1], "cells": [3, 3]},
                      stop={"iterations": 9999, "tolerance": 1e-300})
    assert rodeo.run(kinked, *sets("objective.goal=minimize"))["status"] in ("stalled", "converged")


def test_a_curved_regularizer(rodeo):
    result = rodeo.run(scenario(states=fixed_load(0), volume=None, regularizer="cosh(theta - 0.3)"))
    assert result.theta() == approx(0.3, abs=1e-9) and result["objective"] == approx(1)


def test_converged_holds_after_the_risk_has_fallen_a_long_way(rodeo):
    case = scenario(states=fixed_load(), sampler=None, materials={"alpha": 1, "beta": 20}, stop={"iterations": 300},
                    objective={"plugin": "integral", "g_alpha": "u^16", "g_beta": "u^16"}, risk={"plugin": "expectation"})
    result = rodeo.run(case)
    longer = rodeo.run(case, *sets("stop.tolerance=0"))
    assert result["status"] == "converged" and result["risk"] < 1e-3 * result.history()[0]
    assert result["risk"] == approx(longer["risk"], rel=0.1, abs=0)


def test_kinks_do_not_fail_a_right_gradient(rodeo):
    case = scenario(objective={"plugin": "energy", "goal": "minimize"}, risk={"plugin": "buffered_probability", "threshold": 0.15})
    for seed in range(12):
        file = rodeo.file_for({**case, "sampler": {"plugin": "monte_carlo", "samples": 10000, "seed": seed}})
        done = rodeo.call("check", file, "--gradient")
        assert done.returncode == 0 and "passed: second order" in done.stdout, done.stdout


@pytest.mark.parametrize("aversion", [0.3, 0.45, 0.48])
def test_the_exact_entropic_risk_near_its_blow_up(rodeo, aversion):
    case = evaluation(states=[{"load": {"plugin": "expansion", "mean": 0, "modes": [{"shape": 1}]}}], sampler={"plugin": "exact"},
                      objective={"plugin": "integral", "g_alpha": "f^2", "g_beta": "f^2"}, risk={"plugin": "entropic", "aversion": aversion})
    result = rodeo.run(case)
    assert result["risk"] == approx(-math.log(1 - 2 * aversion) / (2 * aversion), rel=3e-6) and not result["warnings"]

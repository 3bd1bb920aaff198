"""All the heat that a scenario describes goes in and comes out, however narrow or extreme its formulas are."""
import math

import pytest
from conftest import FAULTY, SMALL, evaluation, fixed_load, needs_trilinos, scenario
from meshes import HALVES, gmsh
from pytest import approx
from test_parallel import mpirun

SQUARE, CUBE = {"size": [1, 1], "cells": [13, 16]}, {"size": [1, 1, 1], "cells": [5, 6, 4]}
R2 = "((x - 0.52)^2 + (y - 0.47)^2)"
R3 = f"({R2} + (z - 0.4)^2)"


@pytest.mark.parametrize("mesh, source, power, accuracy", [
    (SQUARE, "abs(x - 0.5) < 1e-4 && abs(y - 0.31) < 2e-4", 8e-8, 1e-9),
    (SQUARE, "(abs(x + y - 0.9) < 1e-3) * x", 0.81e-3, 1e-6),
    (SQUARE, "floor(7 * x)", 3, 1e-9),
    (SQUARE, f"{R2} < 1e-6", math.pi * 1e-6, 1e-3),
    (SQUARE, f"abs(sqrt({R2}) - 0.3) < 1e-3", 2 * math.pi * 0.3 * 2e-3, 2e-3),
    (SQUARE, f"1 + exp(-{R2} / 1e-8) / 1e-8", 1 + math.pi, 1e-3),
    (SQUARE, f"max(0, 1 - sqrt({R2}) / 0.01)", math.pi * 1e-4 / 3, 1e-3),
    (SQUARE, f"1 / (1 + {R2} / 1e-6)^2", math.pi * 1e-6, 2e-3),
    (SQUARE, "exp(-x / 1e-3)", 1e-3, 1e-3),
    (SQUARE, "x * log(x)", -0.25, 1e-3),
    (SQUARE, f"{R2} < 0.01 && abs(atan2(y - 0.47, x - 0.52)) > 3", 0.01 * (math.pi - 3), 2e-3),
    (CUBE, "abs(x - 0.3) < 0.01 && abs(y - 0.5) < 0.02 && z > 0.999", 8e-7, 1e-9),
    (CUBE, f"{R3} < 1e-4", 4 * math.pi / 3 * 1e-6, 2e-3),
    (CUBE, f"{R2} < 1e-3 && z < 0.01", math.pi * 1e-5, 2e-3),
    (CUBE, f"exp(-{R3} / 1e-4)", math.pi ** 1.5 * 1e-6, 1e-3),
    (None, "abs(x - 0.3) < 0.005 && abs(y - 0.5) < 0.005", 1e-4, 1e-9)])
def test_a_narrow_source_keeps_its_power(rodeo, mesh, source, power, accuracy):
    total = {"plugin": "integral", "g_alpha": "f", "g_beta": "f"}
    result = rodeo.run(
        evaluation(mesh=mesh or gmsh(rodeo.folder, HALVES, 0.2), states=fixed_load(source), objective=total))
    assert result["states"][0]["power"] == approx(power, rel=accuracy) and result["risk"] == approx(power, rel=accuracy)
    assert not result.other_warnings()


def test_a_source_that_cannot_be_integrated_says_so(rodeo):
    result = rodeo.run(evaluation(states=fixed_load("sin(1e6 * x * y) > 0.9")))
    assert "too narrow or too many" in result["warnings"][0]


def test_a_source_lands_where_it_is_and_never_turns_negative(rodeo):
    # In one dimension the nodes are exact: unit power at x = a gives the mean temperature a (1 − a) / 2.
    case = evaluation(
        mesh={"size": [1, 1], "cells":
              [200, 1]}, objective={"plugin": "integral", "g_alpha": "u + 0 * sqrt(f + 1e-30)", "g_beta": 0},
        states=fixed_load("(abs(x - 0.0112) < 1e-5) / 2e-5", boundary=[{"on": ["left", "right"], "value": 0}]))
    assert rodeo.run(case)["risk"] == approx(0.0112 * (1 - 0.0112) / 2, rel=2e-3)


def test_the_power_is_the_mean_of_sources_and_fluxes(rodeo):
    spot = "abs(x - 0.41) < 0.005 && abs(y - 0.41) < 0.005 ? 1e4 : 0"
    sides = [{"on": "left", "value": 0}, {"on": "right", "flux": "abs(y - 0.52) < 0.001 ? 1e3 : 0"}]
    states = [{"load": {"plugin": "expansion", "mean": spot, "modes": [{"shape": 5}]}, "boundary": sides},
              {"load": {**SMALL["states"][0]["load"], "mean": spot}}]
    result = rodeo.run(evaluation(states=states))
    assert [state["power"]
            for state in result["states"]] == approx([3, 1], rel=1e-9) and "mean power 3" in result.process.stderr


@pytest.mark.parametrize("state, conductance", [
    ({"boundary": [{"on": "left", "transfer": "abs(y - 0.52) < 1e-3 ? 1e-3 : 0"}]}, 2e-6),
    ({"boundary": [], "absorption": "abs(x - 0.3) < 1e-3 && abs(y - 0.52) < 1e-3"}, 4e-6)])
def test_a_narrow_cooler_is_not_lost(rodeo, state, conductance):
    assert rodeo.run(evaluation(states=fixed_load(**state)))["risk"] == approx(1 / conductance, rel=1e-5)


def between_two_coolants(transfer, **changes):
    sides = [{"on": "left", "transfer": transfer, "ambient": 0},
             {"on": "right", "transfer": transfer, "ambient": "100 + 9 * y"}]
    if transfer is None:
        sides = [{"on": side["on"], "value": side["ambient"]} for side in sides]
    return evaluation(
        **{
            "mesh": {"size": [1, 1], "cells": [40, 40]}, "materials": {"alpha": 1e-3, "beta": 1}, "states": fixed_load(
                boundary=sides), "initial": {"theta": "sin(13 * x) * cos(11 * y) + x > 0.5"}, **changes})


@pytest.mark.parametrize("transfer", [1e12, 1e16, 1e20, 1e30])
@pytest.mark.parametrize("solver, ranks", [
    ("multigrid", 1),
    ("cholesky", 1), pytest.param("trilinos", 2, marks=needs_trilinos)])
def test_a_huge_transfer_is_a_prescribed_temperature(rodeo, transfer, solver, ranks):
    result = rodeo.run(between_two_coolants(transfer, solver={"plugin": solver}),
                       launcher=mpirun(ranks) if ranks > 1 else ())
    assert result["risk"] == approx(rodeo.run(between_two_coolants(None))["risk"], rel=1e-7)


def test_optimising_under_a_huge_transfer(rodeo):
    huge, fixed = (rodeo.run(
        between_two_coolants(transfer, initial=None, volume={"alpha_fraction": 0.5}, stop={"iterations": 4}))
                   for transfer in (1e16, None))
    assert huge.history() == approx(fixed.history(), rel=1e-4)


@pytest.mark.parametrize("transfer", [1e-6, 1e-9, 1e-12, 1e-14, 1e-18])
@pytest.mark.parametrize("solver", ["multigrid", "cholesky", pytest.param("trilinos", marks=needs_trilinos)])
def test_a_tiny_transfer_balances_the_heat_or_is_named(rodeo, transfer, solver):
    case = evaluation(states=fixed_load("1 + x", boundary=[{"on": "all", "transfer": transfer}]),
                      solver={"plugin": solver})
    done = rodeo.call("run", rodeo.file_for(case), "--out", "tiny")
    if done.returncode == 0 or transfer > 1e-10:
        assert rodeo.run(case)["risk"] == approx(1.5 ** 2 / (4 * transfer), rel=1e-6)
    else:
        assert "transfer" in done.stderr.split("error: ")[-1]


@needs_trilinos
def test_ranks_agree_on_a_narrow_source(rodeo):
    case = evaluation(mesh=SQUARE, states=fixed_load(f"exp(-{R2} / 1e-4) + ({R2} < 0.04)"))
    assert rodeo.run(case, launcher=mpirun(3))["risk"] == approx(rodeo.run(case)["risk"], rel=1e-7)


@needs_trilinos
def test_the_kernel_checks_the_residual_under_mpi(rodeo):
    rodeo.fails(scenario(solver={"plugin": "faulty_solver"}), "--plugin-path", FAULTY / "mpi_solver",
                says=["missed its tolerance"], status=1, launcher=mpirun(2))


@pytest.mark.parametrize("height", [0.1, 1, 5])
@pytest.mark.parametrize("condition", ["z >= {}", "z == {}"])
def test_a_formula_may_compare_with_the_height_of_a_face(rodeo, height, condition):
    boundary = [{"on": "back", "value": 0}, {"on": "all", "flux": condition.format(height)}]
    result = rodeo.run(
        evaluation(mesh={"size": [1, 1, height], "cells": [3, 3, 3]}, states=fixed_load(0, boundary=boundary)))
    assert result["states"][0]["power"] == approx(1, rel=1e-12) and result["risk"] == approx(height, rel=1e-9)


@pytest.mark.parametrize("half_width, is_missed", [(0.005, True), (0.25, False)])
def test_an_objective_warns_of_a_sensor_between_its_points(rodeo, half_width, is_missed):
    sensor = f"max(abs(x - 0.3), abs(y - 0.4)) < {half_width} ? u : 0"
    result = rodeo.run(evaluation(objective={"plugin": "integral", "g_alpha": sensor, "g_beta": 0}))
    assert ("do not resolve" in str(result["warnings"])) == is_missed

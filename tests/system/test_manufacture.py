"""Parts are judged by their exported outlines."""
import re
import signal
import subprocess

import numpy as np
import pytest
from conftest import PROGRAM, ROOT, Result, evaluation, fixed_load, scenario
from meshes import DISK, gmsh
from outlines import (area_of, energy, loops_of, mesh_cube, mesh_square, picture_of, share_too_thin, triangles_of,
                      volume_of)
from problems import random_problem
from pytest import approx
from scipy import ndimage

FINS = ROOT / "tests" / "reference" / "part_fins.json"


def sink(size, cold=("left", "top"), **changes):
    return scenario(**{"mesh": {"size": [1, 1], "cells": [40, 40]}, "materials": {"alpha": 1e-3, "beta": 1},
                       "states": fixed_load(boundary=[{"on": list(cold), "value": 0}]), "sampler": None, "stop": None,
                       "objective": {"plugin": "energy", "goal": "minimize"}, "risk": {"plugin": "expectation"},
                       "volume": {"alpha_fraction": 0.6}, "manufacture": {"feature_size": size}, **changes})


def assert_sound(result, size, fraction=None):
    part = result["manufactured"]
    assert all(size <= width for width in part["least_width"].values() if width is not None)
    assert fraction is None or part["alpha_fraction"] == approx(fraction, abs=0.002)
    return part


def test_fins_follow_the_layers_and_beat_straight_ones(rodeo):
    result = rodeo.run(FINS)
    part, loops = assert_sound(result, 0.025, 0.6), loops_of(result.folder)
    assert part["risk"] < 0.5814 and part["start"] == "layers"  # That is an independent figure for straight fins.
    assert area_of(loops) == approx(1 - part["alpha_fraction"]) and share_too_thin(result.folder, 0.025) < 0.005
    assert share_too_thin(result.folder, 1.3 * part["least_width"]["beta"]) > 0.2
    assert any("feature_size" in warning for warning in result["warnings"])

    points, cells, is_beta = mesh_square(result.folder, 0.006)
    found = energy(points, cells, np.where(is_beta, 1, 1e-3), lambda p: (p[:, 0] == 0) | (p[:, 1] == 1))
    assert found == approx(part["risk"], rel=0.01) and part["mesh_error"] < 0.01

    pieces, count = ndimage.label(picture_of(result.folder, 400))
    assert count == part["pieces"] == len({*pieces[0], *pieces[:, -1]} - {0})

    # A staircase turns by a right angle at every step.
    steps = [np.diff(loop[((loop > 0.03) & (loop < 0.97)).all(axis=1)], axis=0) @ [1, 1j] for loop in loops]
    turns = np.concatenate([abs(np.angle(step[1:] / step[:-1])) for step in steps])
    assert np.quantile(turns, 0.99) < 0.5


def test_a_solid_part_has_the_risk_that_gmsh_finds(rodeo):
    result = rodeo.run(sink(0.25, ["left"], mesh={"size": [1, 1, 1], "cells": [8, 8, 8]},
                            materials={"alpha": 0.01, "beta": 1}, volume={"alpha_fraction": 0.75}))
    part = assert_sound(result, 0.25, 0.75)
    points, cells, is_beta = mesh_cube(result.folder, 0.035)
    found = energy(points, cells, np.where(is_beta, 1, 0.01), lambda p: p[:, 0] == 0)
    assert found == approx(part["risk"], rel=0.03)


def test_a_part_is_no_worse_than_the_fins_that_an_engineer_draws(rodeo):
    case = sink(0.05, ["left"])
    # Eight fins of just that width, with gaps of that width on the walls.
    way = "(y - 0.05) / 0.85 * 7"
    drawn = evaluation(mesh={"size": [1, 1], "cells": [80, 560]}, materials=case["materials"], states=case["states"],
                       initial={"theta": f"({way} - floor({way})) * 0.85 / 7 > 0.05"})
    drawn = rodeo.run(drawn)
    assert drawn["alpha_fraction"] == approx(0.6)
    assert assert_sound(rodeo.run(case), 0.05, 0.6)["risk"] < drawn["risk"]


def test_smaller_features_gain_what_the_warning_says(rodeo):
    coarse, fine = (rodeo.run(sink(size)) for size in (0.08, 0.04))
    promised = float(re.search(r"would give about ([\d.]+\d)", " ".join(coarse["warnings"]))[1])
    assert fine["risk"] < fine["manufactured"]["risk"] == approx(promised, rel=0.4)
    assert fine["manufactured"]["risk"] < 0.8 * coarse["manufactured"]["risk"]


def test_a_file_mesh_in_metres_gives_a_drawing_in_millimetres(rodeo):
    case = sink(0.002, ["all"], mesh={**gmsh(rodeo.folder, DISK, 0.08), "scale": 0.02}, units={"length": "m"},
                materials={"alpha": 0.2, "beta": 400}, states=fixed_load(1e5))
    result = rodeo.run(case)
    part = assert_sound(result, 0.002, 0.6)
    assert area_of(loops_of(result.folder)) == approx(1e6 * result["mesh"]["measure"] * (1 - part["alpha_fraction"]))
    width = re.search(r'width="([\d.]+)mm".* viewBox="0 0 ([\d.]+)', (result.folder / "part.svg").read_text())
    assert float(width[1]) == float(width[2]) == approx(40, rel=0.01)
    assert "Least width" in (result.folder / "report.html").read_text()
    vtu = result.vtu("part.vtu")
    corners = vtu.points[vtu.cells[0].data][:, :, :2]
    areas = np.cross(corners[:, 1] - corners[:, 0], corners[:, 2] - corners[:, 0]) / 2
    temperatures = vtu.point_data["u_mean"].ravel()[vtu.cells[0].data].mean(axis=1)
    assert 1e5 * areas @ temperatures == approx(part["risk"], rel=1e-3)


def test_a_plate_thinner_than_its_features_gives_a_solid_in_millimetres(rodeo):
    result = rodeo.run(sink(0.3, mesh={"size": [3, 2, 0.1], "cells": [15, 10, 1]}, units={"length": "cm"}))
    part = assert_sound(result, 0.3, 0.6)
    assert volume_of(triangles_of(result.folder)) == approx(600 * (1 - part["alpha_fraction"]), rel=1e-5)


@pytest.mark.parametrize("random", [None, {"h": {"distribution": "uniform", "low": 20, "high": 40}}])
def test_the_part_meets_a_limit_on_its_peak(rodeo, random):
    case = sink(0.12, mesh={"size": [1, 1], "cells": [20, 20]}, objective={"plugin": "peak"}, random=random,
                materials={"alpha": 0.02, "beta": 1}, hold=[{"where": "x > 0.9", "conductivity": 0.3}],
                states=fixed_load(boundary=[{"on": "left", "transfer": "h" if random else 30, "ambient": 20}]),
                sampler=random and {"plugin": "sobol", "samples": 8}, volume={"least": "beta", "risk_limit": 22})
    result = rodeo.run(case)
    part = assert_sound(result, 0.12)
    assert 21.85 < part["risk"] <= 22 and part["alpha_fraction"] < result["alpha_fraction"]
    assert result.vtu("part.vtu").point_data["u_mean"].max() == approx(part["risk"], abs=0.01)
    assert any("the part needs" in warning for warning in result["warnings"])


def test_a_held_formula_that_cuts_through_cells_leaves_the_volume_right(rodeo):
    case = sink(0.1, mesh={"size": [1, 1], "cells": [9, 9]}, hold=[{"where": "x < 0.09", "material": "beta"}])
    assert_sound(rodeo.run(case), 0.1, 0.6)


@pytest.mark.parametrize("fraction", [0, 1])
def test_a_part_of_one_material(rodeo, fraction):
    result = rodeo.run(sink(0.2, volume={"alpha_fraction": fraction}))
    part = assert_sound(result, 0.2, fraction)
    assert part["risk"] == approx(result["risk"], rel=0.01) and part["pieces"] == 1 - fraction


def test_ctrl_c_during_the_part_keeps_the_design(rodeo):
    run = subprocess.Popen([PROGRAM, "run", FINS, "--out", "out"], cwd=rodeo.folder, stderr=subprocess.PIPE)
    next(line for line in run.stderr if b"from layers" in line)
    run.send_signal(signal.SIGINT)
    assert run.wait(60) == 130 and "manufactured" not in Result(rodeo.folder / "out")


def test_the_pits_of_a_held_formula_are_no_widths(rodeo):
    result = rodeo.run({**random_problem(15, rodeo.folder), "manufacture": {"feature_size": 0.22}})
    assert_sound(result, 0.22, 0.8)

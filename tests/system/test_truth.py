"""The reported risk is the design's: each design is judged on a mesh that it was not optimised on."""
import meshio
import numpy as np
import pytest
from conftest import FAULTY, ROOT, SMALL, Result, evaluation, fixed_load, needs_trilinos, scenario, sets
from meshes import HALVES, gmsh
from PIL import Image
from problems import on_finer_mesh, random_problem
from pytest import approx
from test_parallel import mpirun

MINIMIZE = {"plugin": "energy", "goal": "minimize"}
PATCH = [{"on": "left", "transfer": "abs(y - 0.5) < 0.125 ? 1e8 : 0"}]
FIELD = {"plugin": "karhunen_loeve", "mean": 1, "sigma": 1, "correlation_length": 0.3, "terms": 8}
TARGET = "sin(pi * x) * sin(pi * y)"


def sink(cells=64, **changes):
    """A warm square with a small cold patch, and a tenth of it to fill with a conductor."""
    return scenario(**{"mesh": {"size": [1, 1], "cells": [cells, cells]}, "materials": {"alpha": 1e-3, "beta": 1},
                       "states": fixed_load(boundary=PATCH), "objective": MINIMIZE, "risk": {"plugin": "expectation"},
                       "sampler": None, "volume": {"alpha_fraction": 0.9}, "stop": None, **changes})


def tracking(cells):
    load = {"plugin": "expansion", "mean": 20, "modes": [{"shape": "2 * x", "distribution": "uniform"}]}
    return scenario(mesh={"size": [1, 1], "cells": [cells, cells]}, materials={"alpha": 1, "beta": 1000},
                    states=[{"load": load}], objective={"plugin": "tracking", "u_alpha": TARGET, "u_beta": TARGET},
                    risk={"plugin": "cvar", "tail": 0.1}, volume=None, regularizer="1e-3 * theta^2", stop=None)


def void(cells):
    return sink(cells, materials={"alpha": 1e-6, "beta": 1}, volume={"alpha_fraction": 0.8},
                states=fixed_load(boundary=[{"on": ["left", "top"], "value": 0}]))


# The limits are what an independent SciPy program reaches, plus 1%.
@pytest.mark.parametrize("case, limit", [
    (sink(), 3.0669), (void(48), 0.56468),
    (sink(states=[{"load": FIELD, "boundary": PATCH}], risk={"plugin": "cvar", "tail": 0.05},
          sampler={"plugin": "exact"}), 12.05),
    (sink(objective={"plugin": "integral", "g_alpha": "u^2", "g_beta": "u^2"}), 11.543)])
def test_high_contrast_converges_to_a_design_that_holds_on_a_finer_mesh(rodeo, case, limit):
    result = rodeo.run(case)
    assert result["status"] == "converged" and result["iterations"] <= 40
    assert result["risk"] < on_finer_mesh(rodeo, case, result)["risk"] < min(limit, 1.02 * result["risk"])


@pytest.mark.parametrize("refine", [0, 1])
def test_a_held_region_with_a_jagged_edge_is_not_reached_through_its_tips(rodeo, refine):
    case = sink(mesh={**gmsh(rodeo.folder, HALVES, [0.045, 0.08][refine]), "refine": refine},
                hold=[{"where": "x < 0.1", "material": "beta"}], volume={"alpha_fraction": 0.65},
                states=fixed_load(boundary=[{"on": "left", "value": 0}]))
    result = rodeo.run(case)
    # With a straight edge the best layers run along x, and conduct in proportion to the flux 1 - x. They have the
    # better conductor that is left, and the held strip conducts with 1.
    left_over = 0.35 - 0.1 + 1e-3 * 0.65
    straight = (0.9**2 / 2)**2 / left_over + (1 - 0.9**3) / 3
    assert on_finer_mesh(rodeo, case, result)["risk"] == approx(straight, rel=0.008)


@needs_trilinos
@pytest.mark.parametrize("cells", [[30, 30], [9, 9, 9]])
def test_ranks_agree_on_the_tiles_beside_jagged_held_regions(rodeo, cells):
    case = sink(mesh={"size": [1] * len(cells), "cells": cells}, materials={"alpha": 0.01, "beta": 1},
                hold=[{"where": "sin(23 * x + 9 * y) * sin(19 * y - 7 * x + 5 * z) > 0.45", "material": "beta"}],
                states=fixed_load(), volume={"alpha_fraction": 0.5}, stop={"iterations": 2, "tolerance": 0})
    serial, shared = rodeo.run(case), rodeo.run(case, launcher=mpirun(3))
    assert shared.history() == approx(serial.history(), rel=1e-6) and abs(shared.theta() - serial.theta()).max() < 1e-3


@pytest.mark.parametrize("seed",
                         [0, 2, 3, 4, 5, 6, 8, 11, 12, 13, 15, 18, 21, 23, 24, 25, 26, 31, 36, 37, 38, 45, 76, 92])
def test_a_random_problem_is_judged_rightly_and_gets_no_worse_with_time(rodeo, seed):
    case = random_problem(seed, rodeo.folder)
    result = rodeo.run(case)
    longer = rodeo.run(case, *sets("stop.iterations=150", "stop.tolerance=0"))
    finer, finer_later = (on_finer_mesh(rodeo, case, run)["risk"] for run in (result, longer))
    size = abs(result["risk"])
    assert finer_later <= finer + 0.001 * size and result["risk"] < result.history("risk")[0]
    # Halving the cells leaves a quarter of a smooth error, and 3D is refined only once.
    error = abs(finer - result["risk"]) / size * (16 / 15 if result["mesh"]["dimension"] == 2 else 4 / 3)
    # Judging ignores where a material was to be held, so it has no error from a hold that cuts cells.
    estimate = rodeo.run(case, "--design", result.folder / "design.vtu", command="evaluate")["mesh_error"]
    assert error / 3 < estimate < max(3 * error, 0.003) and result["mesh_error"] > 0.99 * estimate
    assert any("too coarse" in warning for warning in result["warnings"]) == (result["mesh_error"] > 0.02)


@pytest.mark.parametrize("rows", [22, 30])
def test_a_design_does_not_count_on_heat_that_slips_along_a_wall(rodeo, rows):
    case = random_problem(112, rodeo.folder)
    case["mesh"]["cells"][1] = rows
    result = rodeo.run(case)
    # Such heat passes a single point, whose resistance grows with every refinement.
    finest = rodeo.run(case, "--design", result.folder / "design.vtu", *sets("mesh.refine=4", "solver.plugin=cholesky"),
                       command="evaluate")
    assert finest["risk"] / result["risk"] - 1 == approx(result["mesh_error"], rel=0.4)


@pytest.mark.parametrize("cells", [18, 19, 22, 28, 35, 50])
def test_a_design_does_not_count_on_cooling_that_only_the_mesh_has(rodeo, cells):
    result = rodeo.run(sink(cells))  # The patch ends inside a facet.
    error = abs(on_finer_mesh(rodeo, sink(cells), result)["risk"] / result["risk"] - 1)
    assert error / 2 < result["mesh_error"] < 2 * error and (error < 0.15 or cells == 18)


@pytest.mark.parametrize("state", [
    fixed_load(0, boundary=[{"on": "left", "value": 0}, {"on": "right", "flux": "abs(y - 0.5) < 0.1"}]),
    fixed_load("abs(x - 0.52) < 0.05 && abs(y - 0.47) < 0.05"),
    fixed_load("abs(x - 0.52) < 0.004 && abs(y - 0.47) < 0.004")])
def test_mesh_error_counts_heat_that_ends_inside_cells(rodeo, state):
    case = evaluation(mesh={"size": [1, 1], "cells": [32, 32]}, states=state)
    result, truth = rodeo.run(case), rodeo.run(case, *sets("mesh.cells=[500,500]"))["risk"]
    assert result["mesh_error"] == approx(abs(truth / result["risk"] - 1), rel=0.5)


def test_a_concave_price_is_no_reason_to_stop(rodeo):
    result = rodeo.run(sink(16, volume=None, regularizer="20 * sqrt(1 - theta)"))
    assert result["objective"] < 0.5 * result.history()[0]


@pytest.mark.parametrize("case", [void(24), sink(mesh={"size": [1, 1, 1], "cells": [8, 8, 8]})])
def test_a_very_long_run_neither_starves_a_source_nor_fits_the_mesh(rodeo, case):
    short, long = rodeo.run(case), rodeo.run(case, *sets("stop.iterations=600", "stop.tolerance=0"))
    assert on_finer_mesh(rodeo, case, long)["risk"] < 1.003 * on_finer_mesh(rodeo, case, short)["risk"]


@pytest.mark.parametrize("updater", ["automatic", "optimality_criteria", "projected_gradient"])
def test_tracking_converges_at_high_contrast(rodeo, updater):
    case = {**tracking(32), "updater": {"plugin": updater}}
    result = rodeo.run(case)
    assert result["status"] == "converged" and result["objective"] < 0.0025  # The best uniform design has 0.01.
    assert on_finer_mesh(rodeo, case, result)["risk"] == approx(result["risk"], rel=0.03)


@pytest.mark.parametrize("case", [tracking(12), sink(16)])
def test_such_runs_resume_to_the_unbroken_result(rodeo, case):
    for iterations in (1, 6, 12, 30):
        more = sets(f"stop.iterations={iterations}", "stop.tolerance=0")
        resumed = rodeo.run(case, "--resume", *more, out="run")
    assert resumed.history() == approx(rodeo.run(case, *more).history(), rel=1e-12)


@pytest.mark.parametrize("sigma", [0.3, 1])
def test_var_and_probability_come_near_what_cvar_finds_for_them(rodeo, sigma):
    case = sink(24, states=[{"load": {**FIELD, "sigma": sigma}, "boundary": PATCH}], sampler=SMALL["sampler"])
    guide = rodeo.run({**case, "risk": {"plugin": "cvar", "tail": 0.05}}).folder / "design.vtu"
    var = {**case, "risk": {"plugin": "var", "tail": 0.05}}
    level = rodeo.run(var, "--design", guide, command="evaluate")["risk"]
    assert rodeo.run(var)["risk"] < 1.005 * level
    assert rodeo.run({**case, "risk": {"plugin": "probability", "threshold": level}})["risk"] < 1.1 * 0.05


@pytest.mark.parametrize("changes, exact", [
    ({}, 0.035144254),  # the torsion of a square, from its series
    ({"states": fixed_load(0, boundary=[{"on": "left", "value": 0}, {"on": "right", "flux": "cos(pi * y)"}])},
     np.tanh(np.pi) / (2 * np.pi)),
    ({"states": fixed_load(boundary=[{"on": "left", "value": 5}], absorption=9, ambient=5)},
     5 + (1 - np.tanh(3) / 3) / 9),
    ({"states": fixed_load(0, boundary=[{"on": "all", "value": "exp(x) * cos(y)"}]),
      "objective": {"plugin": "integral", "g_alpha": "u", "g_beta": "u"}}, (np.e - 1) * np.sin(1))])
def test_mesh_error_against_closed_forms(rodeo, changes, exact):
    result = rodeo.run(evaluation(**changes))
    error = abs(result["risk"] / exact - 1)
    assert error / 3 < result["mesh_error"] < 3 * error
    assert result.vtu().cell_data["mesh_error"][0].sum() == approx(result["mesh_error"])
    assert "mesh error about" in result.process.stdout
    assert "from the mesh" in (result.folder / "report.html").read_text()


def test_a_chequerboard_is_shown_doubted_and_left_behind(rodeo):
    case = sink(16, volume={"alpha_fraction": 0.5})
    stored = rodeo.run(case, *sets("stop.iterations=0")).vtu()
    theta = np.arange(len(stored.cells[0].data)) % 2.0  # The conducting triangles touch only at their corners.
    tensors = np.outer(np.where(theta == 1, 1e-3, 1), np.diag([1, 1, 0]).ravel())
    meshio.write(rodeo.folder / "board.vtu", meshio.Mesh(stored.points, stored.cells, cell_data={
        "theta": [theta], "conductivity": [tensors]}), compression=None)

    judged = rodeo.run(case, "--design", "board.vtu", command="evaluate")
    assert judged["status"] == "evaluated" and judged["mesh_error"] > 0.1 and "too coarse" in judged["warnings"][0]
    said = judged.process.stdout + (judged.folder / "report.html").read_text()
    assert "Judged the design" in said and "was judged" in said and "iteration_limit" not in said
    middle = np.asarray(Image.open(judged.folder / "design.png").convert("L"))[200:400, 200:400]
    assert sorted(np.unique(middle, return_counts=True)[1] / middle.size) == approx([0.5, 0.5], abs=0.05)

    restarted = rodeo.run(case, *sets("initial.design=board.vtu"))
    assert restarted["risk"] == approx(rodeo.run(case)["risk"], rel=0.005)


def test_the_first_releases_design_is_given_up_although_it_looks_better(rodeo):
    """That release's long run on this case; its design conducts only on this mesh."""
    case = sink(16, stop={"iterations": 300})
    fitted = ROOT / "tests" / "reference" / "fitted_sink.vtu"
    judged, restarted = rodeo.run(case, "--design", fitted, command="evaluate"), rodeo.run(case, *sets(
        f"initial.design={fitted}"))
    truth = on_finer_mesh(rodeo, case, judged)["risk"]
    assert judged["risk"] < restarted["risk"] and "rises" in restarted.process.stderr
    assert on_finer_mesh(rodeo, case, restarted)["risk"] < 0.8 * truth and judged["mesh_error"] > 0.2


def test_a_design_that_tiles_cannot_match_is_kept_only_without_them(rodeo):
    case = sink(16, materials={"alpha": 0.2, "beta": 1})
    fine = rodeo.run(case, *sets("mesh.refine=1"))  # Its tiles are this mesh's cells.
    start = sets(f"initial.design={fine.folder}/design.vtu", "stop.iterations=1")
    moved, kept = rodeo.run(case, *start), rodeo.run(case, *start, *sets("mesh.tiles=false"))
    assert '"tiles": false' in moved.process.stderr and kept["risk"] < kept.history()[0] < moved["risk"]


def test_the_error_is_placed_at_the_ends_of_a_cold_patch(rodeo):
    design = rodeo.run(evaluation(states=fixed_load(boundary=PATCH))).vtu()
    centres = design.points[design.cells[0].data].mean(axis=1)
    is_near = np.hypot(centres[:, 0], abs(centres[:, 1] - 0.5) - 0.125) < 0.15
    shares = design.cell_data["mesh_error"][0].ravel()
    assert is_near.mean() < 0.1 and shares[is_near].sum() > 0.8 * shares.sum()


def test_a_run_that_cannot_go_on_saves_its_best_design(rodeo):
    faulty = sets('risk={"plugin": "faulty_risk", "fault": "tires"}')
    done = rodeo.call("run", rodeo.file_for(SMALL), "--out", "run", "--plugin-path", FAULTY / "risk", *faulty)
    result = Result(rodeo.folder / "run")
    assert done.returncode == 1 and "worn out" in done.stderr.splitlines()[-1]
    assert result["status"] == "failed" and "worn out" in result["error"] and result["iterations"] > 0
    judged = rodeo.run(scenario(risk={"plugin": "expectation"}), "--design", "run/design.vtu", command="evaluate")
    assert judged["risk"] == approx(result["risk"]) and result["risk"] < result.history()[0]


@needs_trilinos
@pytest.mark.parametrize("mesh", [{"size": [1, 1], "cells": [19, 16]}, {"size": [1, 1, 1], "cells": [7, 8, 5]}, None])
def test_ranks_agree_on_the_design_its_error_and_its_bounds(rodeo, mesh):
    sides = [{"on": "left", "value": 0}, {"on": "right", "flux": "y"}, {"on": "right", "transfer": 0.1}]
    case = sink(mesh=mesh or gmsh(rodeo.folder, HALVES, 0.07), states=[{"load": FIELD, "boundary": sides}],
                materials={"alpha": 0.01, "beta": 1}, hold=[{"where": "abs(x - 0.5) < 0.04", "material": "beta"}],
                volume={"alpha_fraction": 0.6}, stop={"iterations": 3, "tolerance": 0}, certify=True)
    case["states"][0]["load"] = {**FIELD, "terms": 1}
    serial, shared = rodeo.run(case), rodeo.run(case, launcher=mpirun(3))
    assert shared.history() == approx(serial.history(), rel=1e-6) and abs(shared.theta() - serial.theta()).max() < 1e-3
    assert shared["bounds"] == approx(serial["bounds"], rel=1e-4)
    assert shared["mesh_error"] == approx(serial["mesh_error"], rel=0.02)


def test_layers_that_the_mesh_cannot_show_are_checked_on_a_finer_one(rodeo):
    case = random_problem(38, rodeo.folder)
    fitted = ROOT / "tests" / "reference" / "fitted_layers.vtu"  # tuned to this mesh's leak, at any anisotropy
    judged = rodeo.run(case, "--design", fitted, command="evaluate")
    error = abs(on_finer_mesh(rodeo, case, judged)["risk"] / judged["risk"] - 1)
    assert error > 0.1 and error / 2 < judged["mesh_error"] < 2 * error

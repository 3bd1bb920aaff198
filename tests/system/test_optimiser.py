"""The optimiser's endings are true, and its designs are as good as others that can be found."""
import csv
import json

import pytest
from conftest import ROOT, SMALL, needs_trilinos, scenario, sets
from problems import on_finer_mesh
from pytest import approx
from test_parallel import mpirun
from test_truth import MINIMIZE, sink, tracking

OPTIMA = ROOT / "tests" / "reference" / "optima"
PEAK = {"plugin": "peak"}
SQUARES = {"plugin": "integral", "g_alpha": "u^2", "g_beta": "u^2"}
UPDATERS = ["automatic", "quasi_newton", "optimality_criteria", "projected_gradient"]


def hot_spots(cells=16, seed=1, **changes):
    return {**json.loads((OPTIMA / "hot_spots.json").read_text()), "mesh": {"size": [1, 1], "cells": [cells, cells]},
            "sampler": {"plugin": "sobol", "samples": 256, "seed": seed}, **changes}


def steps_of(result):
    with (result.folder / "history.csv").open() as table:
        return [row["step"] for row in csv.DictReader(table)]


def test_the_worst_of_five_load_cases(rodeo):
    result = rodeo.run(OPTIMA / "worst.json")
    finer = rodeo.run(OPTIMA / "worst.json", "--design", result.folder / "design.vtu", *sets("mesh.refine=2"),
                      command="evaluate")
    assert (result["status"], result["stopped_by"]) == ("converged", "tolerance") and result["optimality"] <= 1e-4
    # An independent smoothed L-BFGS reaches 0.0856 at best.
    assert finer["risk"] < 1.02 * 0.0856 and finer["risk"] == approx(result["risk"], rel=0.025)
    assert result["risk"] == approx(result["states"][0]["peak"]["cvar"], rel=1e-6)  # It is the true maximum.


def test_a_plateau_is_left_or_named(rodeo):
    escaped = rodeo.run(OPTIMA / "plateau.json")
    assert escaped.history()[0] == 1 and escaped["risk"] < 0.01
    hopeless = rodeo.run(OPTIMA / "plateau.json", *sets("risk.threshold=0.001"))
    assert (hopeless["status"], hopeless["stopped_by"], hopeless["risk"]) == ("stalled", "plateau", 1)


@pytest.mark.parametrize("objective, seed", [(MINIMIZE, 2), (PEAK, 3), (SQUARES, 4)])
def test_no_converged_design_loses_to_a_restart_or_to_another_risks(rodeo, objective, seed):
    base = hot_spots(24, seed, objective=objective)
    level = rodeo.run({**base, "risk": {"plugin": "var", "tail": 0.1}})["risk"]
    risks = [{"plugin": "expectation"}, {"plugin": "cvar", "tail": 0.1}, {"plugin": "var", "tail": 0.1},
             {"plugin": "worst_case"}, {"plugin": "probability", "threshold": level}]
    best_of_each = [rodeo.run({**base, "risk": risk}) for risk in risks]
    for risk, default in zip(risks, best_of_each):
        case = {**base, "risk": risk}
        rival = min(on_finer_mesh(rodeo, case, other)["risk"] for other in best_of_each)
        assert default["status"] == "converged"
        for updater in UPDATERS:
            chosen = {**case, "updater": {"plugin": updater}}
            result = rodeo.run(chosen)
            if result["status"] == "converged":
                again = rodeo.run({**chosen, "initial": {"design": str(result.folder / "design.vtu")}})
                best = min(rival, on_finer_mesh(rodeo, case, again)["risk"])
                loss = on_finer_mesh(rodeo, case, result)["risk"] / best - 1
                assert loss < (0.03 if risk["plugin"] == "probability" else 0.01), (risk, updater)


def test_the_history_says_who_made_each_row(rodeo):
    assert steps_of(rodeo.run(sink(16)))[:3] == ["start", "relaxed_start", "automatic"]
    plain = rodeo.run(sink(16, initial={"relaxed": False}, updater={"plugin": "quasi_newton"}))
    assert set(steps_of(plain)[1:]) == {"quasi_newton"}
    assert steps_of(rodeo.run(sink(16, initial={"theta": "0.8 + 0.2 * x", "relaxed": False})))[1] == "tiled_start"
    assert steps_of(rodeo.run(scenario(initial={"relaxed": True})))[1] == "relaxed_start"
    assert "volume_start" in steps_of(rodeo.run(sink(16, volume={"least": "beta", "risk_limit": 2})))


def test_every_row_of_the_history_was_computed(rodeo):
    result = rodeo.run(sink(8, stop={"iterations": 5000, "tolerance": 0}))
    assert (result["status"], result["stopped_by"]) == ("stalled", "no_descent") and result["iterations"] < 5000
    assert min(result.history("trials")) >= 1 and min(result.history("solves")) >= 1
    assert rodeo.run(SMALL)["stopped_by"] == "iteration_limit"


def test_a_tolerance_beyond_the_mesh_is_not_claimed(rodeo):
    result = rodeo.run(hot_spots(objective=SQUARES, stop={"tolerance": 1e-9}))
    assert (result["status"], result["stopped_by"]) == ("converged", "mesh_error")
    assert 1e-9 < result["optimality"] <= 1e-4


def test_without_tiles_cells_differ_and_the_run_warns(rodeo):
    tiled, free = (rodeo.run(sink(16), *sets(f"mesh.tiles={word}")) for word in ("true", "false"))
    assert len(set(tiled.theta())) <= 128 < len(set(free.theta()))
    assert "fit the mesh" in free.other_warnings()[0] and not tiled.other_warnings()
    assert not rodeo.run(SMALL, *sets("mesh.tiles=false")).other_warnings()  # A maximised energy needs none.
    rodeo.fails(SMALL, *sets(f"initial={json.dumps({'theta': 0.5, 'design': str(free.folder / 'design.vtu')})}"),
                says=["theta or design"])


@pytest.mark.parametrize("case", [
    hot_spots(objective=PEAK, risk={"plugin": "worst_case"}), hot_spots(risk={"plugin": "var", "tail": 0.1}), sink(18),
    hot_spots(objective=PEAK, risk={"plugin": "probability", "threshold": 0.02}),
    hot_spots(8, objective=PEAK, risk={"plugin": "cvar", "tail": 0.02}, random={"k": {"distribution": "lognormal",
              "mean": 1, "deviation": 0.3}}, materials={"alpha": 1, "beta": 30, "factor": "k"})])
def test_the_gradient_check_covers_the_smoothing_and_the_penalty(rodeo, case):
    def slope(*changes):
        done = rodeo.call("check", rodeo.file_for(case), "--gradient", *sets(*changes))
        assert done.returncode == 0, done.stdout + done.stderr
        return done.stdout.split("conductivity: the adjoint gives the slope ")[1].split()[0]

    assert slope() != slope("merit.roughness=0.5", "merit.smoothing=0.1")


@pytest.mark.parametrize("case", [hot_spots(objective=PEAK, risk={"plugin": "var", "tail": 0.1}), tracking(12),
                                  hot_spots(risk={"plugin": "worst_case"}, mesh={"size": [1, 1], "cells": [9, 8],
                                            "tiles": False}, updater={"plugin": "quasi_newton"})])
def test_a_run_resumes_in_any_stage_of_its_smoothing(rodeo, case):
    for iterations in range(1, 40, 3):
        resumed = rodeo.run(case, "--resume", *sets(f"stop.iterations={iterations}"), out="run")
    unbroken = rodeo.run(case, *sets(f"stop.iterations={iterations}"))
    assert resumed.history() == approx(unbroken.history(), rel=1e-12) and steps_of(resumed) == steps_of(unbroken)


@needs_trilinos
@pytest.mark.parametrize("first, then", [(3, 1), (1, 2), (2, 3)])
def test_the_updaters_arrays_resume_on_other_ranks(rodeo, first, then):
    case = sink(15, hold=[{"where": "x > 0.7 && y > 0.6", "material": "beta"}], volume={"alpha_fraction": 0.7},
                materials={"alpha": 0.05, "beta": 1}, updater={"plugin": "quasi_newton"}, objective=SQUARES,
                initial={"relaxed": False}, stop={"iterations": 6, "tolerance": 0})
    rodeo.run(case, *sets("stop.iterations=3"), out="run", launcher=mpirun(first))
    resumed = rodeo.run(case, "--resume", out="run", launcher=mpirun(then))
    assert "Resuming at iteration 3" in resumed.process.stderr
    assert resumed.history() == approx(rodeo.run(case).history(), rel=1e-6)

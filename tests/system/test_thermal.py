"""Third materials, patches, watts, the peak, risk limits, and answers in the user's words."""
import csv

import numpy as np
import pytest
from conftest import SMALL, Result, evaluation, fixed_load, needs_trilinos, scenario, sets
from meshes import HALVES, gmsh
from pytest import approx
from test_parallel import mpirun

COLD_LEFT = [{"on": "left", "value": 0}]
PEAK = {"plugin": "peak"}
CHIP = {"where": "x > 0.75 && y < 0.25", "conductivity": 3}


def bar(**changes):
    """A unit source, cooled at x = 0: u' = (1 − x) / k."""
    return evaluation(**{"mesh": {"size": [1, 1], "cells": [64, 4]}, "materials": {"alpha": 1, "beta": 10},
                         "states": fixed_load(boundary=COLD_LEFT), **changes})


def optimised_bar(**changes):
    return bar(initial=None, stop=None, **changes)


def random_plate(**changes):
    load = {
        "plugin": "expansion", "mean": 1, "modes": [{"shape": "y * x"},
                                                    {"shape": "cos(4 * y)", "distribution": "uniform"}]}
    return scenario(
        **{
            "mesh": {"size": [1, 1], "cells": [16, 16]}, "materials": {"alpha": 1, "beta": 20}, "objective": PEAK,
            "states": [{"load": load, "boundary": [{"on": "left", "where": "y > 0.5", "value": 20}]}], "hold": [CHIP],
            "sampler": {"plugin": "sobol", "samples": 256}, "volume": {"alpha_fraction": 0.7}, "stop": None, **changes})


@pytest.mark.parametrize("conductivity, along_x", [(4, 4), ([0.25, 9], 0.25), (["2 + 0 * y", 5], 2), (1e5, 1e5)])
def test_a_third_material_in_series(rodeo, conductivity, along_x):
    states = fixed_load(0, boundary=[*COLD_LEFT, {"on": "right", "power": 2}])
    result = rodeo.run(bar(states=states, hold=[{"where": "x > 0.5", "conductivity": conductivity}]))
    assert result["states"][0]["peak"]["mean"] == approx(2 * (0.5 + 0.5 / along_x), rel=1e-6)
    assert result["states"][0]["power"] == approx(2)


def test_third_materials_stay_out_of_the_volume_and_survive_storing(rodeo):
    case = random_plate()
    result = rodeo.run(case)
    vtu = result.vtu()
    third = vtu.cell_data["third_material"][0].ravel() == 1
    assert third.mean() == 1 / 16 and result.theta()[~third].mean() == approx(
        0.7) and result["alpha_fraction"] == approx(0.7)
    assert (vtu.cell_data["conductivity"][0][third][:, [0, 1, 4]] == [3, 0, 3]).all()
    again = rodeo.run(case, "--design", result.folder / "design.vtu", command="evaluate")
    assert again["risk"] == approx(result["risk"], rel=1e-6) and not again.other_warnings()


def test_a_patch_is_a_boundary_of_its_own(rodeo):
    patch = rodeo.run(bar(states=fixed_load(boundary=[{"on": "left", "where": "y > 0.5", "transfer": 7}])))
    formula = rodeo.run(bar(states=fixed_load(boundary=[{"on": "left", "transfer": "y > 0.5 ? 7 : 0"}])))
    assert patch["risk"] == approx(formula["risk"], rel=1e-9)


def test_watts_on_a_region_and_the_peak_of_each_region(rodeo):
    load = {"plugin": "deterministic", "sources": [{"on": "küste", "power": 3}]}
    case = bar(mesh=gmsh(rodeo.folder, HALVES, 0.04), states=[{"load": load, "boundary": COLD_LEFT}])
    state = rodeo.run(case)["states"][0]
    assert state["power"] == approx(3) and state["peak"]["cvar"] == approx(
        2.25, rel=1e-3) and state["peak"]["at"][0] == approx(1)
    assert state["regions"]["west"]["peak"]["mean"] == approx(1.5, rel=1e-3)
    assert state["alternatives"]["beta"]["peak"]["mean"] == approx(0.225, rel=1e-3)
    assert rodeo.run({**case, "objective": {**PEAK, "on": "west"}})["risk"] == approx(1.5, rel=1e-3)


def test_the_peak_of_a_table_against_each_row_alone(rodeo):
    rows = np.random.default_rng(1).uniform(0, 5, (10, 2))
    (rodeo.folder / "power.csv").write_text("west,küste\n" + "".join(f"{a},{b}\n" for a, b in rows))
    sides = [{"on": ["left", "right"], "value": 10}]
    case = bar(mesh=gmsh(rodeo.folder, HALVES,
                         0.1), states=[{"load": {"plugin": "measured", "table": "power.csv"}, "boundary": sides}],
               risk={"plugin": "cvar", "tail": 0.2})
    alone = sorted(
        rodeo.run({**case, "states": fixed_load(f"x < 0.5 ? {2 * a} : {2 * b}", boundary=sides)
                   }).vtu().point_data["u_mean"].max() for a, b in rows)
    peak = rodeo.run(case)["states"][0]["peak"]
    assert [peak["mean"], peak["var"], peak["cvar"]] == approx([np.mean(alone), alone[7], np.mean(alone[8:])], rel=1e-6)
    assert rodeo.run({**case, "objective": PEAK})["risk"] == approx(np.mean(alone[8:]), rel=1e-6)


@pytest.mark.parametrize("risk", [{"plugin": "expectation"}, {"plugin": "entropic", "aversion": 2}])
def test_the_gradient_of_the_peak(rodeo, risk):
    done = rodeo.call("check", rodeo.file_for(random_plate(risk=risk)), "--gradient")
    assert done.returncode == 0, done.stdout + done.stderr


def test_the_best_peak_of_a_bar(rodeo):
    # The best layers along the bar have k ∝ √(1 − x) between 1 and 10, which gives 0.1203.
    result = rodeo.run(optimised_bar(objective=PEAK, volume={"alpha_fraction": 0.7}))
    assert result["status"] == "converged" and result["risk"] == approx(0.1203, rel=3e-3)
    assert result["risk"] == approx(result.vtu().point_data["u_mean"].max(), rel=1e-6)


@pytest.mark.parametrize("risk", [SMALL["risk"], {"plugin": "var", "tail": 0.1}, {"plugin": "worst_case"}])
def test_the_peak_beats_the_energy_at_its_own_measure_on_a_finer_mesh(rodeo, risk):
    case = random_plate(risk=risk)
    peak = rodeo.run(case)
    energy = rodeo.run({**case, "objective": {"plugin": "energy", "goal": "minimize", "above": 20}})
    ours, theirs = (rodeo.run(case, "--design", run.folder / "design.vtu", *sets("mesh.refine=2"),
                              command="evaluate")["risk"] for run in (peak, energy))
    assert peak["status"] == "converged" and ours < theirs
    assert 1 / 3 < peak["mesh_error"] / (ours / peak["risk"] - 1) < 3


def test_the_least_material_is_the_inverse_of_a_fixed_volume(rodeo):
    limit = rodeo.run(optimised_bar(volume={"alpha_fraction": 0.7}))["risk"]
    result = rodeo.run(optimised_bar(volume={"least": "beta", "risk_limit": limit}))
    assert result["risk"] <= limit and result["alpha_fraction"] == approx(0.7, abs=3e-3)
    assert [tried["risk"] for tried in result["volumes_tried"][:2]] == approx([1 / 3, 1 / 30], rel=1e-3)
    assert rodeo.run(optimised_bar(volume={"least": "beta", "risk_limit": 1}))["alpha_fraction"] == approx(1)


@pytest.mark.parametrize("limit", [0.04, 0.06, 0.15, 0.3])
def test_the_search_ends_just_under_any_limit(rodeo, limit):
    result = rodeo.run(optimised_bar(volume={"least": "beta", "risk_limit": limit}))
    assert 0.995 * limit < result["risk"] <= limit and len(result["volumes_tried"]) < 10


def test_the_least_material_where_no_pure_design_meets_the_limit(rodeo):
    target = "0.3 * x * (2 - x) / 2"  # that of a conductivity of 10 / 3
    case = optimised_bar(objective={"plugin": "tracking", "u_alpha": target, "u_beta": target},
                         volume={"least": "beta", "risk_limit": 1e-4})
    result = rodeo.run(case)
    assert min(tried["risk"] for tried in result["volumes_tried"][:2]) > 1e-3
    assert result["risk"] <= 1e-4 and result["alpha_fraction"] > (10 - 10 / 3) / 9


def test_the_least_of_the_poorer_conductor(rodeo):
    limit = rodeo.run(scenario(stop=None))["risk"]
    result = rodeo.run(scenario(stop=None, volume={"least": "alpha", "risk_limit": limit}))
    assert result["risk"] <= limit and result["alpha_fraction"] == approx(0.5, abs=5e-3)


def test_a_limit_out_of_reach_names_the_best(rodeo):
    done = rodeo.call("run", rodeo.file_for(optimised_bar(volume={"least": "beta", "risk_limit": 0.02})), "--out",
                      "out")
    assert done.returncode == 1 and "best that can be reached is 0.0333" in done.stderr
    assert Result(rodeo.folder / "out")["status"] == "failed"


def test_a_search_resumes_from_any_iteration(rodeo):
    case = random_plate(volume={"least": "beta", "risk_limit": 20.4})
    whole = rodeo.run(case, out="whole")
    assert whole["risk"] <= 20.4 and whole["risk"] == approx(20.4, abs=0.01)
    assert rodeo.run(case, "--resume", out="whole")["alpha_fraction"] == approx(whole["alpha_fraction"], abs=2e-3)
    rodeo.run(case, *sets("stop.iterations=1"), out="short")
    resumed = rodeo.run(case, "--resume", out="short")
    assert resumed["risk"] <= 20.4 and resumed["alpha_fraction"] == approx(whole["alpha_fraction"], abs=0.01)


@needs_trilinos
@pytest.mark.parametrize("volume", [{"alpha_fraction": 0.7}, {"least": "beta", "risk_limit": 20.4}])
def test_ranks_agree_on_the_peak(rodeo, volume):
    case = random_plate(solver={"plugin": "trilinos"}, volume=volume)
    one, two = rodeo.run(case), rodeo.run(case, launcher=mpirun(2))
    assert two["risk"] == approx(one["risk"], abs=5e-3) and two["alpha_fraction"] == approx(
        one["alpha_fraction"], abs=5e-3)
    assert two["states"][0]["peak"]["cvar"] == approx(two["risk"], rel=1e-6)
    assert two["states"][0]["alternatives"]["alpha"]["peak"]["cvar"] == approx(
        one["states"][0]["alternatives"]["alpha"]["peak"]["cvar"], rel=1e-6)


def test_the_energy_above_the_cold_side_has_no_zero_of_its_own(rodeo):
    def energy(cold, **keys):
        return rodeo.run(random_plate(objective={"plugin": "energy", "goal": "minimize", **keys}),
                         *sets(f"states.0.boundary.0.value={cold}"))

    plain, shifted = energy(0), energy(298, above=298)
    assert shifted["risk"] == approx(plain["risk"], rel=1e-4) and not shifted.other_warnings() + plain.other_warnings()
    assert '"above": 298' in energy(298).other_warnings()[0]


def test_a_part_keeps_the_third_material(rodeo):
    result = rodeo.run(random_plate(manufacture={"feature_size": 0.125}))
    all_alpha = result["states"][0]["alternatives"]["alpha"]["peak"]["cvar"]
    assert result["risk"] < result["manufactured"]["risk"] < all_alpha
    part = result.vtu("part.vtu")
    corners = part.points[part.cells[0].data]
    areas = np.linalg.norm(np.cross(corners[:, 1] - corners[:, 0], corners[:, 2] - corners[:, 0]), axis=1)
    assert np.average(part.cell_data["third_material"][0], weights=areas) == approx(1 / 16)


def test_the_answer_is_in_the_words_of_the_user(rodeo):
    result = rodeo.run(random_plate(units={"length": "mm", "temperature": "C"}),
                       *sets('materials.names={"alpha": "resin", "beta": "<copper>"}'))
    report = (result.folder / "report.html").read_text()
    assert "<copper> in 30%" in result["answer"] and f"{result['risk']:.4g} °C" in result["answer"] and "mm" in result[
        "answer"]
    assert result["answer"] in result.process.stdout and "<copper>" not in report and "copper&#62; in 30%" in report


def test_a_study_ranks_unlike_risks_under_one_measure(rodeo):
    case = random_plate(
        sweep={
            "risk": [{"plugin": "expectation"}, SMALL["risk"]], "objective": [
                PEAK, {"plugin": "energy", "goal": "minimize", "above": 20}]})
    assert rodeo.call("run", rodeo.file_for(case), "--out", "study").returncode == 0
    rows = list(csv.DictReader((rodeo.folder / "study" / "study.csv").open()))
    assert float(rows[2]["common_risk"]) == approx(float(rows[2]["risk"]), rel=1e-6)
    assert [row["rank"] for row in sorted(rows, key=lambda row: float(row["common_risk"]))] == ["1", "2", "3", "4"]


@pytest.mark.parametrize("change, says", [
    ("hold.0.conductivity=0", ["hold.0.conductivity"]), ("hold.0.conductivity=x - 0.9", ["hold.0.conductivity"]),
    ("hold.0.conductivity=[1, 2, 3]", ["hold.0", "2D"]), ("hold.0.where=x > 2", ["hold.0"]),
    ("states.0.boundary.0.where=y > 2", ["boundary.0"]), ("objective.where=x > 2", ["objective"]),
    ('volume={"least": "beta"}', ["risk_limit"]), ("volume.risk_limit=3", ["least"]),
    ('states.0.load={"plugin": "deterministic", "sources": [{"where": "x > 2", "power": 1}]}', ["sources.0"])])
def test_what_cannot_work_is_refused_before_any_work(rodeo, change, says):
    rodeo.fails(random_plate(), *sets(change), says=says)


def test_the_peak_needs_samples(rodeo):
    rodeo.fails(scenario(objective=PEAK, sampler={"plugin": "exact"}), says=["quadratic", "sobol"])

"""Running Rodeo from Python. The command line, SciPy and finite differences are the references."""
import ast
import gc
import json
import os
import pickle
import re
import signal
import threading
import time
import warnings
import weakref

import numpy as np
import pandas
import pytest
from conftest import ROOT, SMALL, Result, fixed_load, scenario, sets
from pytest import approx
from python_module import python, quietly, rd
from scipy.optimize import minimize
from scipy.spatial import Delaunay
from test_thermal import random_plate

pytestmark = quietly
MINIMIZE = {"plugin": "energy", "goal": "minimize"}
LONG = scenario(mesh={"size": [1, 1], "cells": [96, 96]}, stop={"iterations": 100000, "tolerance": 0},
                objective=MINIMIZE, materials={"alpha": 1, "beta": 100})


def test_a_run_gives_what_the_command_line_saves_and_writes_nothing(rodeo, tmp_path, monkeypatch):
    saved = rodeo.run(SMALL, *sets("risk.tail=0.1"))
    (tmp_path / "empty").mkdir()
    monkeypatch.chdir(tmp_path / "empty")
    for given in SMALL, tmp_path / "case.json", str(tmp_path / "case.json"):
        result = rd.run(given, set={"risk.tail": np.float64(0.1)})
        assert {**result.summary, "seconds": 0} == {**saved, "seconds": 0} and not os.listdir()
    assert result.history["risk"].tolist() == saved.history("risk") and result.risk == saved["risk"]
    assert list(pandas.DataFrame(result.history)) == (saved.folder / "history.csv").read_text().split()[0].split(",")
    vtu = saved.vtu()
    assert (result.points == vtu.points[:, :2]).all() and (result.cells == vtu.cells[0].data).all()
    assert (result.theta == saved.theta()).all()
    assert (result.temperatures[0].tail == vtu.point_data["u_tail"].ravel()).all()
    assert np.linalg.eigvalsh(result.conductivity).min() == approx(1) and result.conductivity.shape == (512, 2, 2)
    result.save("a/b")
    result.save("a/b")
    assert Result(tmp_path / "empty/a/b/earlier/1")["risk"] == result.risk
    assert result.report.split("</h1>")[1] == (tmp_path / "empty/a/b/report.html").read_text().split("</h1>")[1]


def test_saving_spares_the_runs_inputs(tmp_path):
    rd.run(SMALL).save(tmp_path)
    with pytest.raises(rd.InputError, match="is an input of this run"):
        rd.run(SMALL, {"initial.design": tmp_path / "design.vtu"}).save(tmp_path, overwrite=True)
    assert (tmp_path / "design.vtu").exists()


@pytest.mark.parametrize("change", [{"risk.tial": 0.1}, {"mesh.cells": [4]}, {"materials.alpha": 3}])
def test_bad_input_has_the_command_lines_message(rodeo, change):
    said = rodeo.fails(SMALL, *sets(*(f"{key}={value}" for key, value in change.items())), says=[]).stderr
    with pytest.raises(rd.InputError) as caught:
        rd.run(rodeo.folder / "case.json", change)
    assert str(caught.value).replace(f"{rodeo.folder}/", "") == said.removeprefix("error: ").strip()


def test_warnings_are_pythons_and_point_to_the_caller():
    with pytest.warns(rd.RunWarning) as caught:
        result = rd.run(SMALL, {"sampler.samples": 64})
    assert [str(warning.message) for warning in caught] == result.summary["warnings"] != []
    assert {warning.filename for warning in caught} == {__file__}
    with warnings.catch_warnings(), pytest.raises(rd.RunWarning, match="thinner than one sample"):
        warnings.simplefilter("error")
        rd.cvar([1, 2, 3], tail=0.1)


def shuffled_mesh(dimension):
    grid = rd.Problem(scenario(mesh={"size": [1] * dimension, "cells": [6] * dimension})).mesh
    dice = np.random.default_rng(1)
    order = dice.permutation(len(grid.points))
    new = np.argsort(order)
    cells = dice.permutation(new[grid.cells])
    is_left = grid.points[order][cells].mean(axis=1)[:, 0] < 0.5
    return {"points": grid.points[order], "cells": cells, "boundaries": {"cold side": new[grid.boundaries["left"]]},
            "regions": {"near": is_left, "far": np.flatnonzero(~is_left)}}


@pytest.mark.parametrize("dimension", [2, 3])
def test_a_mesh_and_a_design_as_arrays_keep_their_order(dimension):
    mesh = shuffled_mesh(dimension)
    case = scenario(mesh=mesh, states=fixed_load(0, boundary=[{"on": "cold side", "value": 0},
                                                              {"on": "all", "where": "x > 0.999", "flux": 1}]),
                    objective=MINIMIZE, sampler=None, volume=None, stop={"iterations": 0})
    result = rd.run(case, start=mesh["regions"]["near"].astype(float))
    assert (result.points == mesh["points"]).all() and (np.sort(result.cells) == np.sort(mesh["cells"])).all()
    x = mesh["points"][:, 0]  # A unit flux through α and then β.
    assert result.temperatures[0].mean == approx(np.minimum(x, 0.5) + np.maximum(x - 0.5, 0) / 2, abs=1e-9)
    assert result.status == "evaluated" and (result.mesh.regions["far"] == mesh["regions"]["far"]).all()
    assert rd.run(case, {"mesh": result.mesh}, start=result).risk == approx(result.risk)


def test_arrays_are_saved_with_the_result_and_the_command_line_resumes_it(rodeo):
    power = {"near": [1.0, 2, 5, 1.234], "far": [0.5, 3, 1, 2], "weight": [1, 1, 2, 4]}
    case = scenario(mesh=shuffled_mesh(2), states=[{"load": {"plugin": "measured", "table": power}}], sampler=None)
    whole = rd.run(case)
    assert whole.summary["states"][0]["power"] == approx(np.average(np.add(power["near"], power["far"]),
                                                                    weights=power["weight"]))
    frame = pandas.DataFrame(power)
    for table in frame, frame.to_records(index=False):
        part = rd.run(case, {"states.0.load.table": table, "stop.iterations": 2})
        assert (part.history["risk"] == whole.history["risk"][:3]).all()
    part.save(rodeo.folder / "saved")
    resumed = rodeo.run(rodeo.folder / "saved/scenario.json", "--resume", *sets("stop.iterations=5"), out="saved")
    assert "Resuming at iteration 2" in resumed.process.stderr and resumed["risk"] == approx(whole.risk, rel=1e-9)


def test_variables_that_read_one_table_share_its_rows():
    table = {"a": [1.0, 2.0], "b": [2.0, 1.0]}
    case = scenario(states=[{"load": "a + b"}], sampler=None, risk={"plugin": "worst_case"}, objective=MINIMIZE,
                    random={name: {"table": dict(table), "column": name} for name in "ab"})
    assert rd.run(case).risk == approx(rd.run(case, {"random": None, "states.0.load": 3}).risk)
    with pytest.warns(rd.RunWarning, match="drawn independently"):
        apart = rd.run(case, {"random.b.table": {"b": table["b"]}})
    assert apart.risk == approx(rd.run(case, {"random": None, "states.0.load": 4}).risk)


def test_tables_and_masks_as_users_have_them():
    mesh, frame = shuffled_mesh(2), pandas.DataFrame({"near": [1.0, 2, 5, 9], "far": [0.5, 3, 1, 2]})

    def risk(table, **changes):
        load = {"plugin": "measured", "table": table, "other_columns": "ignore"}
        return rd.Problem(scenario(mesh={**mesh, **changes}, states=[{"load": load}], sampler=None)).evaluate(1).risk

    for table in (frame.assign(spare=np.nan), frame.set_axis(["#1", "#2", "#3", "#4"]),
                  frame.set_axis(pandas.date_range("2020", periods=4)), frame.reset_index().astype("Float64")):
        assert risk(table) == risk(frame)
    for kind in int, object:
        assert risk(frame, regions={**mesh["regions"], "near": mesh["regions"]["near"].astype(kind)}) == risk(frame)
    for table in (pandas.concat([frame, frame.mean().to_frame("mean").T]), frame.mask(frame > 8),
                  frame.mask(frame.near > 8), {"near": frame.near, "far": frame.far.sort_values()},
                  {"near": np.ma.masked_greater(frame.near.values, 8), "far": frame.far}, frame.replace(9, np.inf)):
        with pytest.raises(rd.InputError):
            risk(table)


def test_a_result_shows_its_third_materials_and_can_be_pickled():
    case = scenario(hold=[{"where": "x < 0.25", "conductivity": 130}], risk=rd.Risk("cvar", tail=0.25))
    result = pickle.loads(pickle.dumps(rd.run(case)))
    assert (result.third_material == (result.mesh.centres[:, 0] < 0.25)).all() and "</html>" in result.report
    assert (result.conductivity[result.third_material] == 130 * np.eye(2)).all()
    assert rd.run(case, start=result.design).history["risk"][0] == approx(result.risk)


TRIANGLE = {"points": [[0, 0], [1, 0], [0, 1]], "cells": [[0, 1, 2]]}


@pytest.mark.parametrize("changes, says", [
    ({"mesh": {**TRIANGLE, "cells": [[0, 1, 3]]}}, r"mesh.cells is 3 at \[0, 2\]"),
    ({"mesh": {**TRIANGLE, "cells": [[0, 1, -1]]}}, "from 0 to 2"),
    ({"mesh": {**TRIANGLE, "cells": [0, 1, 2]}}, r"shape \(3,\)"),
    ({"mesh": {**TRIANGLE, "cells": [[0, 1]]}}, "2 corners"),
    ({"mesh": {**TRIANGLE, "cells": [[0, 1, 1]]}}, "one line"),
    ({"mesh": {**TRIANGLE, "cells": np.empty((0, 3))}}, "empty"),
    ({"mesh": {**TRIANGLE, "points": [[0, 0], [1, np.nan], [0, 1]]}}, r"mesh.points is nan at \[1, 1\]"),
    ({"mesh": {**TRIANGLE, "points": [[0, 0], [1], [0, 1]]}}, "rows of one length"),
    ({"mesh": {**TRIANGLE, "regions": {"a": [True, False]}}}, "shape"),
    ({"mesh": {**TRIANGLE, "regions": [0]}}, "dict from names"),
    ({"states.0.load": {"plugin": "measured", "table": np.ones((3, 2))}}, "named columns"),
    ({"states.0.load": {"plugin": "measured", "table": {"a": [1, 2], "b": [1]}}}, "one entry a row"),
    ({"mesh": {**TRIANGLE, "regions": {"a": [0, 0]}}}, "lists a cell twice"),
    ({"mesh": TRIANGLE, "mesh.points": 1}, "Set all of it"),
    ({"risk.tail": float("nan")}, "risk.tail: nan"), ({"risk.tail": 1j}, "not allowed"),
    ({"initial.theta": np.ones(512)}, "start="), ({"sweep": {"risk.tail": [0.1]}}, "rodeo.study")])
def test_faulty_arrays_and_values_are_refused(changes, says):
    with pytest.raises(rd.InputError, match=says):
        rd.run(SMALL, changes)


@pytest.mark.parametrize("design", [
    np.ones(511), np.ones((512, 1)), np.full(512, np.nan), np.full(512, 1.1), "half", None, [], np.ones(512) * 1j,
    np.ma.masked_all(512), *(rd.Design(np.ones(512), conductivity) for conductivity in [
        np.ones((512, 3)), np.zeros((512, 2, 2)), np.full((512, 2, 2), np.inf),
        np.tile([[1, 0.5], [0, 1]], (512, 1, 1))])])
def test_faulty_designs_are_refused(design):
    problem = rd.Problem(SMALL)
    for method in [problem.evaluate] + [problem.optimize] * (design is not None):
        with pytest.raises(rd.InputError):
            method(design)
    assert problem.evaluate(0.5).risk == approx(problem.optimize().history["risk"][0])


@pytest.mark.parametrize("dimension", [2, 3])
def test_gradients_agree_with_finite_differences(dimension):
    problem = rd.Problem(scenario(
        mesh={"size": [1] * dimension, "cells": [5] * dimension}, regularizer="1e-3 * theta^2",
        materials={"alpha": 0.1, "beta": 30}, risk={"plugin": "mean_deviation", "weight": 1},
        objective={"plugin": "integral", "g_alpha": "u^2", "g_beta": "3 * u^2"}))
    dice, step = np.random.default_rng(2), 1e-5
    theta, turn = dice.uniform(0.1, 0.9, (2, len(problem.mesh.cells)))
    ahead, behind = (problem.evaluate(theta + sign * step * turn).objective for sign in (1, -1))
    assert problem.evaluate(theta).gradient @ turn == approx((ahead - behind) / (2 * step), rel=1e-6)
    conductivity = problem.space.isotropic(theta).conductivity
    change = dice.normal(size=conductivity.shape)
    change += change.swapaxes(1, 2)
    ahead, behind = (problem.evaluate(theta + sign * step * turn, conductivity + sign * step * change).objective
                     for sign in (1, -1))
    found = problem.evaluate(rd.Design(theta, conductivity))
    assert found.gradient @ turn + np.sum(found.conductivity_gradient * change) == approx((ahead - behind) / (2 * step),
                                                                                          rel=1e-6)


def test_scipy_finds_the_isotropic_optimum_which_laminates_beat():
    problem = rd.Problem(scenario(volume=None, regularizer="0.01 * theta^2", stop=None))

    def objective(theta):
        found = problem.evaluate(theta)
        return 1e4 * found.objective, 1e4 * found.gradient

    first = problem.initial_design.theta
    found = minimize(objective, first, jac=True, bounds=[(0, 1)] * len(first), method="L-BFGS-B")
    best = problem.optimize().summary["objective"]
    assert found.success and best < found.fun / 1e4 < problem.evaluate(first).objective
    # At the optimum among isotropic composites, no cell's θ can move downhill.
    assert np.clip(found.x - 10 * objective(found.x)[1], 0, 1) == approx(found.x, abs=0.01)


def test_a_projected_design_is_allowed():
    problem = rd.Problem(scenario(hold=[{"where": "x < 0.2", "material": "beta"}]))
    dice = np.random.default_rng(3)
    design = problem.space.project(dice.uniform(-1, 3, 512), np.eye(2) * dice.uniform(0, 9, (512, 1, 1)))
    assert design.theta.mean() == approx(0.5) and (problem.space.held == (problem.mesh.centres[:, 0] < 0.2)).all()
    assert problem.optimize(design).history["risk"][0] == approx(problem.evaluate(design).risk)
    layers = problem.space.best_laminate(0.5, np.tile([[1, 0], [0, 0]], (512, 1, 1)))
    assert layers.conductivity[7] == approx(np.diag([1.5, 4 / 3]))


def test_a_result_is_judged_on_a_finer_mesh_as_by_the_command_line(rodeo):
    result = rd.run(SMALL)
    result.save(rodeo.folder / "saved")
    judged = rodeo.run(SMALL, "--design", "saved/design.vtu", *sets("mesh.refine=1"), command="evaluate")
    with pytest.warns(rd.RunWarning, match="another mesh"):
        assert rd.Problem(SMALL, {"mesh.refine": 1}).evaluate(result).risk == approx(judged["risk"], rel=1e-12)


def test_a_delaunay_disc_has_its_closed_form():
    rings = [r * np.exp(2j * np.pi * np.arange(n) / n) for r in np.linspace(0, 1, 30) for n in [int(180 * r) + 1]]
    points = np.concatenate(rings).view(float).reshape(-1, 2)
    case = scenario(mesh={"points": points, "cells": Delaunay(points).simplices}, states=fixed_load(), sampler=None,
                    objective=MINIMIZE)
    assert rd.Problem(case).evaluate(1).risk == approx(np.pi / 8, rel=2e-3)


def test_a_result_outlives_its_problem_and_both_are_freed(tmp_path):
    problem = rd.Problem(SMALL)
    result, space, session = problem.optimize(callback=lambda *_: None), problem.space, weakref.ref(problem._session)
    del problem
    gc.collect()
    result.save(tmp_path)
    theta, mesh = result.theta, result.mesh
    del result
    gc.collect()
    assert session() is None and (theta == Result(tmp_path).theta()).all() and mesh.sum_over_ranks(2) == 2
    assert space.project(*space.isotropic(theta)).theta == approx(theta)


def test_a_callback_sees_each_design_and_stops_the_run_for_resume(tmp_path):
    problem = rd.Problem(SMALL, checkpoint=tmp_path / "state")

    def watch(now, design):
        assert problem.evaluate(design).risk == approx(now.risk)
        return now.iteration == 2

    assert problem.optimize(callback=watch).status == "interrupted"
    assert problem.resume(tmp_path / "state").history["risk"] == approx(rd.run(SMALL).history["risk"], rel=1e-9)
    with pytest.raises(ZeroDivisionError):
        problem.optimize(callback=lambda *_: 1 / 0)
    with pytest.raises(rd.InputError, match="running already"):
        problem.optimize(callback=lambda *_: problem.optimize())


def test_a_search_for_the_least_material_resumes_to_the_last_bit(tmp_path):
    case = random_plate(volume={"least": "beta", "risk_limit": 20.4})
    whole = rd.run(case).history
    for last in (3, len(whole["risk"]) // 2, len(whole["risk"]) - 3):
        rd.run(case, checkpoint=tmp_path / "state", callback=lambda now, _design: now.iteration == last)
        assert list(rd.Problem(case).resume(tmp_path / "state").history["risk"]) == list(whole["risk"])


def test_ctrl_c_stops_a_run_and_keeps_its_result():
    def press(now, _design):
        if now.iteration == 1:
            threading.Timer(0.01, os.kill, [os.getpid(), signal.SIGINT]).start()

    with pytest.raises(KeyboardInterrupt) as caught:
        rd.run(LONG, callback=press)
    assert caught.value.result.status == "interrupted" and len(caught.value.result.theta) == 2 * 96**2
    assert signal.getsignal(signal.SIGINT) is signal.default_int_handler


def test_python_runs_while_the_kernel_works():
    problem = rd.Problem(LONG, {"mesh.cells": [400, 400]})
    design, ticks = problem.initial_design, []
    worker = threading.Thread(target=problem._problem.evaluate, args=[design])
    worker.start()
    while worker.is_alive():
        ticks.append(time.sleep(0.001))
    assert len(ticks) > 10  # With the GIL held there would be one or two, however slow the machine.


def test_a_study_has_the_rows_of_the_command_lines(rodeo):
    case = scenario(sweep={"risk": [{"plugin": "expectation"}, {"plugin": "cvar", "tail": 0.1}], "mesh.refine": [0, 1]})
    assert rodeo.call("run", rodeo.file_for(case), "--out", "study").returncode == 0
    saved, rows = pandas.read_csv(rodeo.folder / "study/study.csv"), rd.study(case)
    frame = pandas.DataFrame(rows)
    assert set(frame) == set(saved) - {"folder"}
    for column in set(saved) - {"folder", "error"}:
        assert frame[column].tolist() == approx(saved[column].tolist(), rel=1e-7, nan_ok=True), column
    assert [result.risk for result in rows.results] == frame["risk"].tolist() and frame["mesh.refine"].dtype == int


def test_a_study_goes_on_after_a_failure_and_sweeps_arrays():
    meshes = [shuffled_mesh(2), shuffled_mesh(3)]
    with pytest.warns(rd.RunWarning, match="case 1 .* failed"):
        rows = rd.study(scenario(states=fixed_load(), sweep={"mesh": meshes, "states.0.load": ["sqrt(-1 - x)", 1]}))
    assert [row["status"] == "failed" for row in rows] == [True, False] * 2 and "sqrt" in rows[0]["error"]
    assert [result and result.mesh.dimension for result in rows.results] == [None, 2, None, 3]


def test_risks_on_plain_arrays():
    assert rd.Risk("cvar", tail=0.25)(range(5))[0] == approx(3.8)
    risk, pi = rd.cvar([0, 5, 2, 2], [0.4, 0.1, 0.3, 0.2], tail=0.2)
    assert risk == approx(3.5) and pi == approx([0, 5, 1, 1])
    assert rd.quantile([0, 5, 2], [0.4, 0.1, 0.5], tail=0.2) == 2
    halves = rd.Risk("weighted_sum", terms=[{"weight": 0.5, "risk": {"plugin": "mean_variance", "weight": 1}}] * 2)
    assert halves([1, 3])[0] == approx(3) and halves.laws == rd.Laws(convex=True, translation_equivariant=True)
    for losses, probabilities in [([], None), ([[1]], None), ([1, np.nan], None), ([1, 2], [1]), ([1, 2], [1, 1])]:
        with pytest.raises(rd.InputError):
            halves(losses, probabilities)
    for make in lambda: rd.Risk("cvar", tail=2), lambda: rd.Risk("sobol"), lambda: rd.cvar([1], tail=0):
        with pytest.raises(rd.InputError):
            make()


def test_the_notebook_runs_and_shows_a_report_and_a_figure(tmp_path):
    done = python(f"""
import nbformat
from nbconvert.preprocessors import ExecutePreprocessor
notebook = nbformat.read("{ROOT}/docs/new-risk.ipynb", 4)
notebook.cells.append(nbformat.v4.new_code_cell('''import time
rodeo.run({SMALL}, callback=lambda *_: time.sleep(0.3));'''))
shown = []
class Watching(ExecutePreprocessor):
    def process_message(self, message, *rest):
        shown.append(message["content"].get("data", {{}}))
        return super().process_message(message, *rest)
Watching(timeout=200).preprocess(notebook)
import json; json.dump(shown, open("shown.json", "w"))""", tmp_path)
    assert done.returncode == 0, done.stderr
    shown = json.loads((tmp_path / "shown.json").read_text())
    pages = [item.get("text/html", "") for item in shown]
    assert any("image/png" in item for item in shown) and any("srcdoc" in page for page in pages)
    assert any("<progress" in page and "of at most 5" in page for page in pages)


def test_the_stubs_have_the_names_of_the_compiled_module():
    def names(body, owner=""):
        for node in body:
            if isinstance(node, (ast.FunctionDef, ast.ClassDef)) and not node.name.startswith("_"):
                yield owner + node.name
                yield from names(node.body, node.name + ".")

    def public(owner):
        return {name: value for name, value in vars(owner).items() if not name.startswith("_") and name != "version"}

    compiled = public(rd._kernel)
    methods = {f"{name}.{method}" for name, cls in compiled.items() if isinstance(cls, type) for method in public(cls)}
    stubs = ast.parse((ROOT / "framework/python/rodeo/_kernel.pyi").read_text())
    assert set(names(stubs.body)) == {*compiled, *methods}


def test_the_manuals_examples_run(tmp_path):
    (tmp_path / "scenarios").symlink_to(ROOT / "scenarios")
    done = python("".join(re.findall(r"```python\n(.*?)```", (ROOT / "docs/python.md").read_text(), re.S)), tmp_path)
    assert done.returncode == 0 and "common_risk" in done.stdout, done.stderr
    assert Result(tmp_path / "results/mine")["mesh"]["cells"] == 2 * 64**2

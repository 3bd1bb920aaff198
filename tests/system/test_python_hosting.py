"""Rodeo among the rest of a Python program: data frames, pickles, threads, forks, and the process's end."""
import copy
import json
import pickle
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest
from conftest import ROOT, Result, evaluation, needs_trilinos, scenario
from pytest import approx
from python_module import ENVIRONMENT, rd
from scipy import stats
from test_ordinary_inputs import lumped
from test_parallel import mpirun

pytestmark = pytest.mark.filterwarnings("ignore:the mesh is too coarse")
SQUARE = np.array([[0, 0, 0], [1, 0, 0], [1, 1, 0], [0, 1, 0.0]])
NORMAL = {"q": {"distribution": "normal", "mean": 0, "deviation": 1}}
LINEAR = {"plugin": "integral", "g_alpha": "u", "g_beta": "u"}


def script(text, folder, **variables):
    environment = {key: value for key, value in ENVIRONMENT.items() if not key.endswith("NUM_THREADS")}
    done = subprocess.run([sys.executable, "-W", "ignore", "-c", f"import rodeo as rd\nCASE = {scenario()!r}\n{text}"],
                          cwd=folder,
                          env={**environment, **variables}, capture_output=True, text=True, timeout=120)
    assert done.returncode == 0 and not done.stderr, done.stderr
    return done.stdout


def chip_in_air(chip, air):
    mesh = {"points": SQUARE[:, :2], "cells": [[0, 1, 2], [0, 2, 3]], "regions": {"chip": [0, 1]}}
    states = [{"load": {"plugin": "measured", "table": chip}, "absorption": 1, "ambient": "air", "boundary": []}]
    return lumped(0, {"plugin": "worst_case"}, mesh=mesh, states=states, random={"air": {"table": air}})


FRAME = pd.DataFrame({"chip": [1, 2, 3, 4.0], "air": [4, 3, 2, 1.0]})


def test_columns_of_one_frame_keep_their_rows():
    dated = FRAME.set_index(pd.date_range("2020", periods=4))
    for chip, air in [(FRAME[["chip"]], FRAME[["air"]]), ({"chip": FRAME.chip}, FRAME),
                      (dated[["chip"]].copy(), dated.copy())]:
        result = rd.run(chip_in_air(chip, air))
        assert result.risk == approx(5) and not result.summary["warnings"]
    with pytest.warns(rd.RunWarning, match="drawn independently"):
        assert rd.run(chip_in_air(*(pd.DataFrame({name: FRAME[name].values}) for name in FRAME))).risk == approx(8)


@pytest.mark.parametrize("dtype", [object, "string", "category"])
def test_a_row_of_totals_under_any_kind_of_index(dtype):
    frame = pd.DataFrame({"chip": [1, 2, 3.0]}, pd.Index(["idle", "busy", "Total"], dtype=dtype))
    with pytest.raises(rd.InputError, match="Total"):
        rd.run(chip_in_air(frame, {"air": [20]}))


@rd.plugin("gauss_rule")
class GaussRule(rd.Sampler):
    method = "fixed"

    def draw(self, law, stream, count):
        points, weights = np.polynomial.hermite_e.hermegauss(3)
        return np.column_stack([np.ones(3), points]), weights / weights.sum()


def test_a_quadrature_rule_is_validated():
    with pytest.warns(rd.RunWarning, match="points do not give this risk"):
        result = rd.run(lumped("q", {"plugin": "cvar", "tail": 0.2}, random=NORMAL, sampler={"plugin": "gauss_rule"}))
    validation = result.summary["validation"]
    assert validation["low"] < stats.norm.pdf(stats.norm.isf(0.2)) / 0.2 < validation["high"] < result.risk


@rd.plugin("of_scaled_loss")
class OfScaledLoss(rd.RiskMeasure):
    factor: float = rd.Key("It multiplies the loss.")
    threshold: float = rd.Key("Of the product.")

    def evaluate(self, losses, probabilities):
        risk, pi = rd.Risk("probability", threshold=self.threshold)(self.factor * losses, probabilities)
        return risk, self.factor * pi


@pytest.mark.parametrize("factor", [1, 3, -2])
def test_a_probability_inside_another_risk_is_exact_under_exact(factor):
    risk = {"plugin": "of_scaled_loss", "factor": factor, "threshold": 2.5 * abs(factor)}
    result = rd.run(lumped("q", risk, random=NORMAL, objective=LINEAR, sampler={"plugin": "exact"}))
    assert result.risk == approx(stats.norm.sf(2.5), rel=1e-5)


@pytest.mark.filterwarnings("ignore:.*not parallel")
@pytest.mark.parametrize("points", [SQUARE + [[0, 0, 1e-17], [0, 0, 0], [0, 0, 0], [0, 0, 0]],
                                    SQUARE @ stats.special_ortho_group.rvs(3, random_state=1) + 5])
def test_quadrilaterals_in_any_plane(points):
    mesh = rd.Problem(lumped(1, {"plugin": "expectation"}, mesh={"points": points, "cells": [[0, 1, 2, 3]]})).mesh
    assert mesh.dimension == 2 and mesh.measures.sum() == approx(1)


def test_a_problem_with_arrays_can_be_made_again():
    problem = rd.Problem(chip_in_air(FRAME[["chip"]], FRAME[["air"]]), threads=1)
    for again in (rd.Problem(problem.scenario), rd.Problem(copy.deepcopy({**problem.scenario})),
                  pickle.loads(pickle.dumps(problem)),
                  copy.deepcopy(problem)):
        assert again.optimize().risk == approx(5)
        assert again.scenario == problem.scenario == json.loads(json.dumps(problem.scenario))


def test_a_risk_can_be_pickled():
    assert pickle.loads(pickle.dumps(rd.Risk("cvar", tail=0.5)))([1, 2, 3, 4])[0] == 3.5


@pytest.mark.parametrize("copied", [copy.copy, copy.deepcopy,
                                    lambda result: pickle.loads(pickle.dumps(pickle.loads(pickle.dumps(result))))])
def test_a_copied_result_can_be_saved_and_judged(tmp_path, copied):
    problem = rd.Problem(scenario())
    result = copied(problem.optimize())
    assert problem.evaluate(result).risk == approx(result.risk)
    assert rd.Problem(scenario(), {"mesh.refine": 1}).evaluate(result).risk < 0
    for _ in range(2):
        result.save(tmp_path / "out")
    assert Result(tmp_path / "out")["risk"] == result.risk and (tmp_path / "out/earlier/1/design.vtu").exists()
    assert problem.resume(tmp_path / "out").risk == approx(result.risk)


def test_only_true_stops_a_run():
    for answer, iterations in ([1], 5), (17, 5), (True, 0), (np.True_, 0):
        assert rd.run(scenario(), callback=lambda *_: answer).summary["iterations"] == iterations


def test_problems_and_results_cross_a_process_pool_whose_workers_have_threads(tmp_path):
    script("""
import multiprocessing, os
def work(problem):
    return problem.optimize(), len(os.listdir("/proc/self/task"))
problem = rd.Problem(CASE, {"mesh.cells": [96, 96]})
own = problem.optimize()
with multiprocessing.get_context("fork").Pool(1) as pool:
    result, threads = pool.apply(work, [problem])
result.save("out")
assert result.risk == own.risk == problem.optimize().risk
assert (threads > 1 or len(os.sched_getaffinity(0)) == 1), threads
""", tmp_path, OPENBLAS_NUM_THREADS="1")
    assert (tmp_path / "out" / "report.html").exists()


@pytest.mark.parametrize("work", [
    "rd.run(CASE, {'mesh.cells': [200, 200], 'stop.iterations': 500}, callback=lambda *_: started.set())",
    "[(rd.run(CASE).report, started.set()) for _ in range(10**6)]"])
def test_a_run_in_a_daemon_thread_ends_with_the_program(tmp_path, work):
    assert script(f"""
import threading
started = threading.Event()
threading.Thread(target=lambda: {work}, daemon=True).start()
print(started.wait(60))""", tmp_path) == "True\n"


def test_one_thread_binds_the_factorisation_too(tmp_path):
    """Other threads' processor time does not depend on how busy the machine is."""
    script("""
import time
problem = rd.Problem(CASE, {"mesh": {"size": [1, 1, 1], "cells": [24, 24, 24]}, "solver.plugin": "cholesky"}, threads=1)
time.sleep(1)  # OpenBLAS's threads spin for a moment when they start.
others, own = time.process_time() - time.thread_time(), time.thread_time()
problem.evaluate(problem.initial_design)
assert time.process_time() - time.thread_time() - others < 0.05 * (time.thread_time() - own)""", tmp_path)


@needs_trilinos
def test_a_run_with_trilinos_leaves_the_environment_alone(tmp_path):
    script(f"""
import subprocess
before = subprocess.check_output("env")
rd.run(CASE, {{"solver.plugin": "trilinos"}})
assert sorted(subprocess.check_output("env").splitlines()) == sorted(before.splitlines())
subprocess.run({[*mpirun(2), "true"]}, check=True)""", tmp_path)


def test_the_command_line_writes_out_a_plugins_open_files(rodeo):
    template = (ROOT / "framework/templates/risk.py").read_text().replace("@NAME@", "mine")
    (rodeo.folder / "mine.py").write_text(template + '\nlog = open("log.txt", "a")\nlog.write("kept")\n')
    rodeo.run(evaluation(risk={"plugin": "mine"}), "--plugin-path", ".")
    assert (rodeo.folder / "log.txt").read_text().endswith("kept")


def test_a_frames_weights_serve_all_its_columns_and_a_lost_row_is_noticed():
    frame = FRAME.assign(weight=[1, 0.5, 0.25, 0.25])
    case = {**chip_in_air(frame[["chip", "weight"]], (10 * frame)["air"]), "risk": {"plugin": "expectation"}}
    assert rd.run(case).risk == approx(np.average(frame.chip + 10 * frame.air, weights=frame.weight))
    with pytest.warns(rd.RunWarning, match="most of their index"):
        rd.run(chip_in_air(FRAME[["chip"]].drop(1), FRAME[["air"]]))

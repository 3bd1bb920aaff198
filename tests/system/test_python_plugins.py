"""Plugins in Python, in a program and in a plugin folder. Each is held to a compiled twin."""
import os
import signal
import subprocess
import time
from dataclasses import dataclass
from pathlib import Path
from typing import Annotated, Literal

import numpy as np
import pytest
from conftest import PROGRAM, SMALL, Result, fixed_load, needs_trilinos, scenario, sets
from pytest import approx
from python_module import quietly, rd
from scipy.sparse import csr_matrix
from scipy.sparse.linalg import splu
from test_parallel import mpirun

pytestmark = quietly
KINDS = ["risk", "model", "sampler", "objective", "solver", "updater"]
MINIMIZE = {"plugin": "energy", "goal": "minimize"}
RANDOM_MATRIX = {"random": {"k": {"distribution": "lognormal", "mean": 1, "deviation": 0.3}}, "materials.factor": "k",
                 "sampler.samples": 32}
TWIN = '''import rodeo

@rodeo.plugin("twin")
class Twin(rodeo.RiskMeasure):
    """CVaR again."""
    tail: float
    laws = rodeo.COHERENT
    def evaluate(self, losses, probabilities):
        return rodeo.cvar(losses, probabilities, tail=self.tail)
'''
USE_TWIN = ["--plugin-path", "mine", *sets("risk.plugin=twin")]


def write(rodeo, text=TWIN, name="twin.py"):
    (rodeo.folder / "mine").mkdir(exist_ok=True)
    (rodeo.folder / "mine" / name).write_text(text)
    return rodeo.folder / "mine"


def risks(*arguments, **options):
    return rd.run(*arguments, **options).history["risk"].tolist()


@pytest.mark.parametrize("changes", [{}, {"sampler": {"plugin": "exact"}}, {"objective": {"plugin": "peak"}},
                                     RANDOM_MATRIX])
def test_a_risk_has_the_history_of_its_twin(rodeo, changes):
    assert risks(SMALL, {**changes, "risk.plugin": "twin"}, plugin_folders=write(rodeo)) == risks(SMALL, changes)


def test_a_risk_in_plain_numpy_has_the_history_of_its_twin():
    @rd.plugin("spread")
    class Spread(rd.RiskMeasure):
        weight: float = 1.0
        laws = rd.Laws(convex=True, translation_equivariant=True, homogeneous=True)

        def evaluate(self, losses, probabilities):
            gaps = losses - probabilities @ losses
            deviation = np.sqrt(probabilities @ gaps**2)
            return probabilities @ losses + self.weight * deviation, 1 + self.weight * gaps / deviation

    mine, shipped = (risks(SMALL, {"risk": {"plugin": name, "weight": 0.4}}) for name in ("spread", "mean_deviation"))
    assert mine == approx(shipped, rel=1e-12) and len(mine) == 6


def test_the_same_file_serves_the_command_line_studies_and_sums(rodeo):
    write(rodeo)
    shipped = rodeo.run(SMALL)
    result = rodeo.run(SMALL, *USE_TWIN)
    assert result.history() == shipped.history() and result["plugins"]["twin"] == "1.0"
    assert "risk       twin                   CVaR again." in rodeo.call("plugins", "--plugin-path", "mine").stdout
    assert rodeo.call("run", "case.json", *USE_TWIN, *sets('sweep={"risk.tail": [0.25, 0.5]}')).returncode == 0
    assert Result(rodeo.folder / "results/case/01_tail_0.25")["risk"] == shipped["risk"]
    terms = [{"weight": 0.3, "risk": {"plugin": "twin", "tail": 0.25}},
             {"weight": 0.7, "risk": {"plugin": "expectation"}}]
    summed = rodeo.run(scenario(risk={"plugin": "weighted_sum", "terms": terms}), "--plugin-path", "mine")
    assert summed.history() == approx(rodeo.run(SMALL, *sets("risk.plugin=mean_cvar", "risk.weight=0.3")).history())
    assert os.listdir(rodeo.folder / "mine") == ["twin.py"]


@needs_trilinos
def test_under_mpi(rodeo):
    for kind in KINDS:
        rodeo.call("new-plugin", kind, f"my_{kind}", "--python")
    folders = [word for kind in KINDS for word in ("--plugin-path", f"my_{kind}")]
    case = scenario(states=[{"load": {"plugin": "my_model", "shape": "1 + x"}}],
                    sampler={"plugin": "my_sampler", "pairs": 16}, stop={"iterations": 3},
                    **{kind: {"plugin": f"my_{kind}"} for kind in ("risk", "objective", "updater")})
    shared_samples = sets('random={"k": {"distribution": "uniform", "low": 1, "high": 2}}', "materials.factor=k",
                          "solver.plugin=my_solver")
    for more in [], shared_samples:
        alone = rodeo.run(case, *folders, *more)
        assert rodeo.run(case, *folders, *more, launcher=mpirun(2)).history() == approx(alone.history(), rel=1e-7)
        assert alone.history()[-1] < 0.95 * alone.history()[0]


@pytest.mark.parametrize("kind", KINDS)
def test_each_template_passes_its_checks(rodeo, kind):
    assert rodeo.call("new-plugin", kind, "mine", "--python").returncode == 0
    done = rodeo.call("test-plugin", "mine", "--plugin-path", "mine")
    assert done.returncode == 0 and "  ok  " in done.stdout, done.stdout + done.stderr


def test_a_wrong_gradient_is_caught():
    @rd.plugin("no_density")
    class NoDensity(rd.RiskMeasure):
        def evaluate(self, losses, probabilities):
            return probabilities @ losses, probabilities

    with pytest.raises(rd.Error, match="FAIL  the subgradient"):
        rd.check_plugin("no_density")


@pytest.mark.parametrize("is_nodal", [False, True])
def test_a_model_and_a_solver_agree_with_their_twins(is_nodal):
    @rd.plugin("ramps")
    class Ramps(rd.StochasticModel):
        def discretize(self, mesh):
            def fields(points):
                return np.column_stack([np.ones(len(points)), points])

            uniform = rd.Factor.continuous(lambda p: 3**0.5 * (2 * p - 1), mean=0, variance=1)
            return [rd.Factor.normal(), uniform], fields(mesh.points) if is_nodal else fields

    @rd.plugin("superlu")
    class SuperLu(rd.StateSolver):
        def set_matrix(self, matrix):
            self.factors = splu(csr_matrix(matrix).tocsc())

        def solve(self, loads, guesses, tolerance):
            return self.factors.solve(loads)

    twin = {"plugin": "expansion", "mean": 1, "modes": [{"shape": "x"}, {"shape": "y", "distribution": "uniform"}]}
    size = {"mesh.cells": [64, 64], "sampler.samples": 8192}  # Threads then call the model side by side.
    mine = risks(SMALL, {**size, "states.0.load": {"plugin": "ramps"}, "solver.plugin": "superlu"}, threads=2)
    assert mine == approx(risks(SMALL, {**size, "states.0.load": twin, "solver.plugin": "cholesky"}), rel=1e-9)


def test_a_table_and_samplers_of_each_method():
    @rd.plugin("two_days")
    class TwoDays(rd.StochasticModel):
        def discretize(self, mesh):
            return [rd.Factor.table([[1], [3]], [0.75, 0.25])], np.tile([0, 1], (len(mesh.points), 1))

    @rd.plugin("listed")
    class Listed(rd.Sampler):
        method = "fixed"

        def draw(self, law, stream, count):
            return np.column_stack([[1, 1], law.factors[0].rows]), law.factors[0].probabilities

    @rd.plugin("summed")
    class Summed(Listed):
        method = "integral"

        def integrate(self, law, form, risk):
            z, probabilities = self.draw(law, 0, 0)
            losses = np.einsum("si,ij,sj->s", z, form, z)
            value, pi = risk(losses, probabilities)
            return value, losses, probabilities, z.T * (probabilities * pi) @ z

    certain = np.array(risks(scenario(states=fixed_load(), sampler=None, objective=MINIMIZE)))
    for name in "listed", "summed":
        case = scenario(states=[{"load": {"plugin": "two_days"}}], sampler={"plugin": name}, objective=MINIMIZE)
        assert risks(case, {"risk.tail": 0.5}) == approx(5 * certain, rel=1e-6)


@pytest.mark.parametrize("changes", [{}, {"mesh": {"size": [1, 1, 1], "cells": [4, 5, 4]}}, RANDOM_MATRIX])
def test_an_objective_agrees_with_its_twin(changes):
    @rd.plugin("pointwise")
    class Pointwise(rd.Objective):
        def parts(self, solution, z):
            state, mesh = solution.states[0], solution.mesh
            z = z[:, state.coefficients]
            return z, mesh.interpolate(state.values) @ z.T, state.sources() @ z.T, solution.design.theta[:, None, None]

        def losses(self, solution, z):
            _, u, f, theta = self.parts(solution, z)
            return solution.mesh.measures @ (theta * u**3 + f * u).mean(axis=1)

        def derivative(self, solution, weighting):
            z, u, f, theta = self.parts(solution, weighting.z)
            return [solution.mesh.integrate((3 * theta * u**2 + f) * weighting.weights @ z)]

        def theta_derivative(self, solution, weighting):
            return (self.parts(solution, weighting.z)[1]**3).mean(axis=1) @ weighting.weights

    mine, twin = (rd.Problem(SMALL, {"sampler.samples": 32, **changes, "objective": block}).evaluate(0.3) for block in (
        {"plugin": "pointwise"}, {"plugin": "integral", "g_alpha": "u^3 + f * u", "g_beta": "f * u"}))
    assert mine.risk == approx(twin.risk, rel=1e-9) and mine.gradient == approx(twin.gradient, rel=1e-7, abs=1e-14)


def test_an_updaters_memory_survives_a_checkpoint(tmp_path):
    @rd.plugin("counting")
    class Counting(rd.DesignUpdater):
        def update(self, request):
            request.memory.append(len(request.memory))
            seen.append(list(request.memory))
            request.evaluate(request.local_optimum)

    seen = []
    rd.run(SMALL, {"updater.plugin": "counting", "stop.iterations": 2}).save(tmp_path)
    rd.Problem(SMALL, {"updater.plugin": "counting", "stop.iterations": 3}).resume(tmp_path)
    assert seen == [[0], [0, 1], [0, 1, 2]]


@dataclass
class Level:
    tail: Annotated[float, rd.Key(above=0, at_most=1)]
    count: int = 2


@rd.plugin("every_key")
class EveryKey(rd.RiskMeasure):
    levels: list[Level]
    inner: rd.Risk
    side: Literal["upper", "both"] = "both"
    shape: rd.Field = "x + 2 * y"
    file: Path | None = None
    flag: bool = False
    low: float | None
    high: float | None
    exactly_one_of = ["low", "high"]
    _made = []

    def __post_init__(self):
        if self.low == 13:
            raise rd.InputError("13 is unlucky.")
        self._made.append(self)

    def evaluate(self, losses, probabilities):
        rd.warn("a word from the plugin")
        return self.inner(losses, probabilities)


KEYS = {"plugin": "every_key", "levels": [{"tail": 0.5}], "inner": SMALL["risk"], "low": 1}


def test_annotations_declare_keys():
    result = rd.run(scenario(risk={**KEYS, "file": Path(__file__)}))
    assert result.history["risk"].tolist() == risks(SMALL) and "a word from the plugin" in result.summary["warnings"]
    made = EveryKey._made[-1]
    assert (made.levels, made.side, made.flag, made.high) == ([Level(0.5)], "both", False, None)
    assert made.file == Path(__file__)
    assert made.shape([[1, 3]]) == [7] and made.inner([1, 2])[0] == 2


@pytest.mark.parametrize("change, says", [
    ({"lwo": 1}, 'Did you mean "low"'), ({"high": 1}, "exactly one of"), ({"side": "lower"}, "one of: upper, both"),
    ({"levels": [{"tail": 2}]}, "risk.levels.0.tail: 2 is out of range"), ({"flag": 1}, "true or false"),
    ({"levels": [{"tail": 1, "count": 0.5}]}, "whole number"), ({"shape": "q"}, "risk.shape"),
    ({"file": "none"}, "no file"), ({"inner": {"plugin": "cvar"}}, "risk.inner"),
    ({"low": 13}, r'risk \(plugin "every_key"\): 13 is unlucky')])
def test_keys_are_validated_like_any_others(change, says):
    with pytest.raises(rd.InputError, match=says):
        rd.Problem(scenario(risk={**KEYS, **change}))


@pytest.mark.parametrize("name, bases, body, says", [
    ("cvar", (EveryKey,), {}, "already taken"), ("a b", (EveryKey,), {}, "cannot name"),
    ("mine", (), {}, "derives from"), ("mine", (rd.RiskMeasure,), {}, "needs the method evaluate"),
    ("mine", (EveryKey,), {"__annotations__": {"cache": dict}}, "cannot have the type")])
def test_a_faulty_class_is_refused_where_it_is_written(name, bases, body, says):
    with pytest.raises(rd.InputError, match=says):
        rd.plugin(name)(type("Mine", bases, body))


@pytest.mark.parametrize("answer, says", [
    (1.0, r"must return \(risk, pi\)"), ((1.0, np.ones(3)), r"pi has the shape \(3,\), where the shape \(1024,\)"),
    ((np.nan, 1), "the risk is nan"), ((np.ones(2), 1), "a single number"), ((1, None), "real numbers")])
def test_a_wrong_answer_names_the_plugin(answer, says):
    rd.plugin("wrong")(type("Wrong", (rd.RiskMeasure,), {"evaluate": lambda *_: answer}))
    for risk in {"plugin": "wrong"}, {"plugin": "weighted_sum", "terms": [{"weight": 1, "risk": {"plugin": "wrong"}}]}:
        with pytest.raises(rd.Error, match='^plugin "wrong" failed: .*' + says):
            rd.run(scenario(risk=risk))


def test_a_late_failure_keeps_the_best_design_and_a_lent_function_expires():
    @rd.plugin("hoarder")
    class Hoarder(rd.DesignUpdater):
        def update(self, request):
            requests.append(request)
            requests[0].evaluate(request.local_optimum)

    requests = []
    with pytest.raises(rd.Error, match="valid only during the call") as caught:
        rd.run(SMALL, {"updater.plugin": "hoarder"})
    assert caught.value.result.history["risk"][-1] < caught.value.result.history["risk"][0]
    del caught
    with pytest.raises(rd.Error, match="valid only during the call"):
        requests[0].evaluate(requests[0].design)


def test_an_exception_shows_its_traceback(rodeo):
    write(rodeo, TWIN.replace("self.tail)", "self.tail / 0)"))
    said = rodeo.fails(SMALL, *USE_TWIN, status=1, says=['plugin "twin" failed: ZeroDivisionError']).stderr
    assert "self.tail / 0" in said and 'twin.py", line 9, in evaluate' in said and "_adapters" not in said
    write(rodeo, TWIN + "def (")
    rodeo.fails(SMALL, *USE_TWIN, says=['plugin "twin"', "cannot be loaded: SyntaxError", "line 10"])
    write(rodeo, TWIN + "rodeo.run('case.json', {'risk.plugin': 'twin'}, plugin_folders='mine')")
    rodeo.fails(SMALL, *USE_TWIN, says=["starts a run when it is loaded"])
    write(rodeo, TWIN.replace('"twin"', '"tw" + "in"'))
    rodeo.fails(SMALL, *USE_TWIN, says=["unknown plugin", "does not write a plugin's name out"])


def test_only_the_file_of_a_named_plugin_runs(rodeo):
    marks = "open('ran', 'w')\n"
    write(rodeo, marks + TWIN.replace("twin", "other") + f"'''\n{TWIN}'''\n", "other.py")
    write(rodeo, TWIN + '\n@rodeo.plugin(\n    "child", "2")\nclass Child(Twin):\n    pass\n')
    (rodeo.folder / "beside.py").write_text(marks + TWIN.replace("twin", "beside"))
    assert rodeo.run(SMALL, *USE_TWIN, *sets("risk.plugin=child"))["plugins"]["child"] == "2"
    for name in "beside", "beside.py", "mine/other.py", "../beside":
        rodeo.fails(SMALL, *USE_TWIN, *sets(f"risk.plugin={name}"), says=["unknown plugin"])
    rodeo.fails(SMALL, *USE_TWIN, *sets("solver.plugin=child"), says=["of the kind risk, not solver"])
    assert not (rodeo.folder / "ran").exists()


def test_a_file_may_be_edited_and_imported_in_one_program(rodeo, monkeypatch):
    folder = write(rodeo, TWIN.replace("twin", "edited"), "edited.py")
    assert rd.Risk("edited", tail=1, plugin_folders=folder)([1, 3])[0] == 2
    write(rodeo, TWIN.replace("twin", "edited").replace("self.tail)", "0.5)"), "edited.py")
    assert rd.Risk("edited", tail=1, plugin_folders=[folder])([1, 3])[0] == 3
    monkeypatch.syspath_prepend(folder)
    __import__("edited")
    assert rd.Risk("edited", tail=1, plugin_folders=folder)([1, 3])[0] == rd.Risk("edited", tail=1)([1, 3])[0] == 3


def test_ctrl_c_inside_a_plugin_loses_nothing(rodeo):
    @rd.plugin("pressing")
    class Pressing(rd.DesignUpdater):
        def update(self, request):
            request.evaluate(request.local_optimum)
            if request.memory:
                signal.raise_signal(signal.SIGINT)
                request.evaluate(request.design)
            request.memory.append(1)

    with pytest.raises(rd.Interrupted) as caught:
        rd.run(SMALL, {"updater.plugin": "pressing"})
    assert caught.value.result.status == "interrupted"
    assert caught.value.result.history["risk"].tolist() == risks(SMALL)[:2]

    write(rodeo, TWIN.replace("        return", "        __import__('time').sleep(0.1)\n        return"))
    run = subprocess.Popen([PROGRAM, "run", rodeo.file_for(SMALL), *USE_TWIN], cwd=rodeo.folder, stderr=subprocess.PIPE)
    next(line for line in run.stderr if line.startswith(b"iteration 1"))
    time.sleep(0.05)
    run.send_signal(signal.SIGINT)
    assert run.wait(60) == 130 and Result(rodeo.folder / "results/case")["status"] == "interrupted"


def test_each_folder_has_its_own_neighbours(tmp_path):
    def scaled_by(factor, folder):
        folder.mkdir(exist_ok=True)
        (folder / "helper.py").write_text(f"FACTOR = {factor}")
        (folder / "scaled.py").write_text("from helper import FACTOR\n" + TWIN.replace("(losses,", "(FACTOR * losses,"))
        return rd.Risk("twin", tail=1, plugin_folders=folder)([1, 3])[0]

    assert [scaled_by(1, tmp_path / "a"), scaled_by(5, tmp_path / "b"), scaled_by(7, tmp_path / "a")] == [2, 10, 14]


def test_sorting_the_losses_in_place_is_an_error():
    rd.plugin("sorting")(type("Sorting", (rd.RiskMeasure,), {"evaluate": lambda _, losses, __: losses.sort()}))
    with pytest.raises(rd.Error, match="read-only"):
        rd.Risk("sorting")([2, 1])

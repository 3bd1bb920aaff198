import json
import shutil

import pytest
from conftest import FAULTY, PLUGINS, SMALL, fixed_load, needs_trilinos, scenario, sets


@pytest.mark.parametrize("assignment, says", [
    ("risk.tial=0.1", ["case.json: risk.tial", 'plugin "cvar"', 'Did you mean "tail"']),
    ("volumne=1", ['Did you mean "volume"']),
    ("risk.tail=1.5", ["risk.tail: 1.5", "above 0 and at most 1"]),
    ('risk.tail="0.1"', ["risk.tail", "without quotes"]),
    ("risk.confidence=0.9", ["exactly one of tail, confidence"]),
    ("risk.tail=null", ["exactly one of tail, confidence"]),
    ("materials.alpha=2", ["materials.alpha: 2", "beta = 2"]),
    ("materials=null", ["materials", "missing"]),
    ("mesh.cells=[4.5,4]", ["mesh.cells.0: 4.5", "whole number"]),
    ("mesh.cells=[4,4,4]", ["mesh.cells", "does not match size"]),
    ("version=2", ["version: 2", "Upgrade"]),
    ("objective.goal=maximise", ['Did you mean "maximize"']),
    ("states.0.load.mean=sin(", ["states.0.load.mean", '"sin("', "not a valid formula"]),
    ("states.0.load.mean=sinn(x)", ['Did you mean "sin"']),
    ("states.0.load.mean=sqrt(x-0.5)", ["states.0.load.mean", "sqrt(x-0.5)", "NaN at ("]),
    ("states.0.load.correlation_length=[1,1,1]", ["3 lengths", "2D"]),
    ("regularizer=log(theta-2)", ["regularizer", "theta = 0"]),
    ("initial.theta=2*x", ["initial.theta", "from 0 to 1"]),
    ('objective={"plugin":"integral","g_alpha":"u*sqrt(x-1)","g_beta":0}', ["objective.g_alpha", "NaN"]),
    ('objective={"plugin":"integral","g_alpha":"u2","g_beta":0}', ["objective.g_alpha", 'unknown name "u2"']),
    ('objective={"plugin":"tracking","u_alpha":[1,2],"u_beta":0}', ["2 targets"]),
    ('sampler={"plugin":"all_outcomes"}', ["infinitely many"]),
    ("risk.plugin=cvra", ['unknown plugin "cvra"', 'Did you mean "cvar"', "expectation", str(PLUGINS)]),
    ("risk.plugin=sobol", ["risk.plugin", "kind sampler, not risk"]),
    ("states.4.load.sigma=1", ["--set", "no item"]),
    ("risk.tail", ["= is missing"]),
])
def test_bad_value(rodeo, assignment, says):
    rodeo.fails(SMALL, *sets(assignment), says=says)


@pytest.mark.parametrize("text, says", [
    ('{\n  "version": 1\n  "mesh": 2}', ["case.json: line 3, column 3", "missing comma"]),
    ('{"risk": {"tail": 1,\n "tail": 2}}', ["line 2", "risk.tail: duplicate key"]),
    ('{"version": 1', ["ends too early"]),
    ('{"version": 1e999}', ["1e999"]),
    ("{} {}", ["more text follows"]),
    ("[" * 10000, ["nested"]),
    ("", ["empty"]),
])
def test_bad_json(rodeo, text, says):
    rodeo.fails(text, says=says)


def test_bad_command_line(rodeo):
    for words in (["run"], ["run", "absent.json"], ["rnu"], [], ["plugins", "--nonsense"]):
        assert rodeo.call(*words).returncode == 2


OUTSIDE = scenario(risk={"plugin": "faulty_risk"})


def test_other_abi(rodeo):
    rodeo.fails(OUTSIDE, "--plugin-path", FAULTY / "other_abi", says=["ABI 999", "Compile it again"])


def test_name_taken(rodeo):
    shutil.copy(PLUGINS / "cvar.so", rodeo.folder / "mine.so")
    rodeo.fails(SMALL, "--plugin-path", ".", says=["already taken", "mine.so", "cvar.so"])


def test_strangers_in_a_plugin_folder_do_no_harm(rodeo):
    whole = (PLUGINS / "cvar.so").read_bytes()
    for name, content in {"empty": b"", "text": b"hello" * 99, "cut": whole[:9000], "bent": whole[:40] + b"\xff" * 999}.items():
        (rodeo.folder / f"{name}.so").write_bytes(content)
    shutil.copy(PLUGINS.parents[1] / "librodeo.so", rodeo.folder / "unrelated.so")
    shutil.copy(FAULTY / "crash" / "faulty_crash.so", rodeo.folder)
    assert rodeo.run(SMALL, "--plugin-path", ".")["risk"] == rodeo.run(SMALL)["risk"]
    listing = rodeo.call("plugins", "--plugin-path", ".")
    assert listing.returncode == 0 and "cvar" in listing.stdout and "cut.so" in listing.stderr
    rodeo.fails(OUTSIDE, "--plugin-path", ".", says=["faulty_crash.so", "crashes"])


def test_an_outside_plugin_is_found_through_the_environment(rodeo, monkeypatch):
    monkeypatch.setenv("RODEO_PLUGIN_PATH", str(FAULTY / "risk"))
    assert rodeo.run(OUTSIDE)["risk"] == rodeo.run(scenario(risk={"plugin": "expectation"}))["risk"]


@pytest.mark.parametrize("key, block, says", [
    ("risk", {"plugin": "faulty_risk", "fault": "throws"}, ['"faulty_risk"', "out of cheese"]),
    ("risk", {"plugin": "faulty_risk", "fault": "nan"}, ['"faulty_risk"', "NaN"]),
    ("objective", {"plugin": "faulty_objective"}, ['"faulty_objective"', "wrong size"]),
    ("solver", {"plugin": "faulty_solver"}, ['"faulty_solver"', "missed its tolerance"]),
])
def test_a_plugin_is_named_for_its_fault(rodeo, key, block, says):
    rodeo.fails(scenario(**{key: block}), "--plugin-path", FAULTY / key, says=says, status=1)


@needs_trilinos
def test_a_solve_that_misses_its_tolerance_is_an_error(rodeo):
    rodeo.fails(scenario(solver={"plugin": "trilinos", "iterations": 2}), says=["missed its tolerance"], status=1)


def test_a_shared_random_vector_needs_one_law(rodeo):
    states = [{"load": {"plugin": "expansion", "mean": 1, "modes": [{"shape": 1, "distribution": law}]}, "random_vector": "v"}
              for law in ("normal", "uniform")]
    rodeo.fails(scenario(states=states), says=["states.1.random_vector", "uniform", "normal"])


def test_a_wrong_gradient_fails_the_check(rodeo):
    case = rodeo.file_for(scenario(states=fixed_load(), risk={"plugin": "faulty_risk"}))
    check = ["check", case, "--gradient", "--plugin-path", FAULTY / "risk"]
    assert "passed: second order" in rodeo.call(*check).stdout
    wrong = rodeo.call(*check, *sets("risk.fault=gradient"))
    assert wrong.returncode == 1 and "FAILED" in wrong.stdout


@pytest.mark.parametrize("comment", ["/** stars **/", "/***/", "/**/", '/* a " and // */', '// a " and /*\n', "/* ü\n * */"])
def test_a_comment_ends_where_it_seems_to(rodeo, comment):
    text = json.dumps(scenario(description='a /* and a \\" // in a text')).replace('"stop"', f'{comment} "stop"')
    assert rodeo.run(text.replace('"tolerance"', '/* next */ "tolerance"') + comment.strip())["iterations"] == 5
    rodeo.fails(text + "\n/* open *", says=["comment", "does not end"])

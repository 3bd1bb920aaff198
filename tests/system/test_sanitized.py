"""Builds everything but Trilinos again with AddressSanitizer, UndefinedBehaviorSanitizer and assertions."""
import os
import shutil

import conftest
import pytest
from conftest import BUILD, ROOT, Result, cached, sets, shell
from test_random import ROUTES, affine, on_route

SANITIZED = BUILD / "sanitized"
SMALL = {"cube.json": "mesh.cells=[6,5,4]", "heat_spreader/spreader.json": "mesh.refine=0",
         "package/package.json": "volume.risk_limit=100"}
FEATURES = {"cooling_part.json": 0.3, "cube.json": 0.5}


@pytest.fixture(scope="module", autouse=True)
def sanitized_build():
    shell(f"""cmake -G Ninja -S {ROOT} -B {SANITIZED} -DRODEO_SANITIZE=ON -DRODEO_TESTS=ON -DRODEO_TRILINOS=OFF \\
                -DBoost_NO_BOOST_CMAKE=ON -DBoost_INCLUDE_DIR={cached('Boost_INCLUDE_DIR')}
              cmake --build {SANITIZED} --parallel {len(os.sched_getaffinity(0))}""", ROOT)


@pytest.fixture(autouse=True)
def sanitized_program(monkeypatch, tmp_path):
    monkeypatch.setattr(conftest, "PROGRAM", SANITIZED / "bin" / "rodeo")
    monkeypatch.setenv("OMP_NUM_THREADS", "2")
    (tmp_path / "leaks").write_text("leak:libfontconfig\n")  # It keeps its cache until the process ends.
    monkeypatch.setenv("LSAN_OPTIONS", f"suppressions={tmp_path / 'leaks'}")
    # GCC 12's leak checker misreads the thread-local storage of loaded libraries now and then, and crashes on it.
    monkeypatch.setenv("ASAN_OPTIONS", "intercept_tls_get_addr=0")
    shutil.copytree(ROOT / "scenarios", tmp_path / "scenarios")


def test_the_program_is_instrumented():
    symbols = shell(f"nm -D {SANITIZED}/lib/librodeo.so {SANITIZED}/lib/rodeo/plugins/multigrid.so", ROOT)
    assert symbols.count("__asan_report_load8") == 2 and "__ubsan_handle" in symbols


@pytest.mark.parametrize("name", sorted(str(file.relative_to(ROOT / "scenarios"))
                                        for file in (ROOT / "scenarios").rglob("*.json")))
def test_a_whole_run_with_its_output(rodeo, name):
    if "spreader" in name:
        shell("gmsh -2 scenarios/heat_spreader/plate.geo", rodeo.folder)
    if "package" in name:
        shell("gmsh -3 -clscale 3 scenarios/package/package.geo", rodeo.folder)
    changes = [SMALL.get(name, "mesh.cells=[24,24]"), "stop.iterations=3"]
    changes += [f"manufacture.feature_size={FEATURES[name]}"] if name in FEATURES else []
    changes += ["mesh.refine=0"] if "package" in name else []
    changes += ["sampler.samples=20"] if name == "uncertain_cooling.json" else []
    done = rodeo.call("run", f"scenarios/{name}", "--out", "out", *sets(*changes))
    assert done.returncode == 0 and (rodeo.folder / "out" / "report.html").exists(), done.stderr


def test_resuming_and_judging_with_a_factorisation(rodeo):
    case = conftest.scenario(solver={"plugin": "cholesky"})
    rodeo.run(case, out="run")
    rodeo.run(case, "--resume", *sets("stop.iterations=7"), out="run")
    judged = rodeo.run(case, "--design", "run/design.vtu", command="evaluate")
    assert judged["risk"] == pytest.approx(Result(rodeo.folder / "run")["risk"], rel=1e-9)


@pytest.mark.parametrize("route", ROUTES)
def test_each_route_with_fields_and_adjoints(rodeo, route):
    case = affine({"plugin": "peak"}, sampler={"plugin": "sobol", "samples": 11},
                  hold=[{"where": "x > 0.8", "conductivity": [2, "3 ALSO"]}])
    assert rodeo.run(on_route(case, route))["route"] == route


def test_certifying(rodeo):
    case = conftest.scenario(certify=True, mesh={"size": [1, 1], "cells": [7, 6]}, materials={"alpha": 1, "beta": 9})
    for goal in ("minimize", "maximize"):
        assert len(rodeo.run(case, *sets(f"objective.goal={goal}"))["bounds"]) == 2


def test_the_parsers_survive_fuzzing_and_the_api_its_tests():
    assert "All tests passed" in shell("OMP_NUM_THREADS=1 ./sanitized_tests", SANITIZED / "tests" / "fuzz")

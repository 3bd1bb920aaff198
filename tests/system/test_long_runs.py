import resource
import signal
import subprocess

import pytest
from conftest import PROGRAM, SMALL, Result, scenario, sets
from pytest import approx

LONG = scenario(mesh={"size": [1, 1], "cells": [64, 64]}, updater={"plugin": "projected_gradient"},
                stop={"iterations": 100000, "tolerance": 0})


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM, signal.SIGKILL])
def test_a_killed_run_resumes_to_the_unbroken_result(rodeo, number):
    command = [PROGRAM, "run", rodeo.file_for(LONG), "--out", "broken"]
    with subprocess.Popen(command, cwd=rodeo.folder, stderr=subprocess.PIPE, text=True) as process:
        for lines, _ in enumerate(process.stderr):
            if lines > 4 and (rodeo.folder / "broken" / "checkpoint.bin").exists():
                break
        process.send_signal(signal.SIGSTOP)
        assert "another run" in rodeo.call(*command[1:]).stderr
        process.send_signal(number)
        process.send_signal(signal.SIGCONT)
        lines += len(process.stderr.readlines())
    if number != signal.SIGKILL:
        assert process.returncode == 130 and Result(rodeo.folder / "broken")["status"] == "interrupted"
    end = sets(f"stop.iterations={lines + 3}")
    resumed, unbroken = rodeo.run(LONG, "--resume", *end, out="broken"), rodeo.run(LONG, *end)
    assert "Resuming at iteration" in resumed.process.stderr
    assert resumed.history() == unbroken.history() and (resumed.theta() == unbroken.theta()).all()


def test_resume_allows_more_iterations_and_refuses_other_changes(rodeo):
    first = rodeo.run(SMALL, out="run")
    changed = rodeo.call("run", "case.json", "--out", "run", "--resume", *sets("risk.tail=0.5"))
    assert changed.returncode == 2 and "risk.tail was 0.25 and is now 0.5" in changed.stderr and Result(first.folder) == first
    more = sets("stop.iterations=8")
    assert rodeo.run(SMALL, "--resume", *more, out="run").history() == rodeo.run(SMALL, *more).history()
    checkpoint = first.folder / "checkpoint.bin"
    checkpoint.write_bytes(checkpoint.read_bytes()[:-100])
    assert "damaged" in rodeo.call("run", "case.json", "--out", "run", "--resume").stderr


def test_earlier_results_are_kept(rodeo):
    first = rodeo.run(SMALL, out="run")
    assert "earlier/1" in rodeo.run(SMALL, *sets("risk.tail=0.5"), out="run").process.stderr
    assert Result(first.folder / "earlier" / "1") == first
    rodeo.run(SMALL, "--overwrite", out="run")
    assert not (first.folder / "earlier" / "2").exists()
    assert "input of this run" in rodeo.call("run", "run/scenario.json", "--out", "run").stderr


def test_an_unwritable_folder_and_a_full_disk(rodeo):
    blocked = rodeo.call("run", rodeo.file_for(SMALL), "--out", "case.json/results")
    assert blocked.returncode == 2 and "cannot write" in blocked.stderr and "iteration" not in blocked.stderr
    rodeo.fails(SMALL, says=["cannot write", "disk is full"], status=1,
                preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (50000, 50000)))
    assert [file.name for file in (rodeo.folder / "failed").iterdir()] == ["checkpoint.bin"]
    assert rodeo.run(SMALL, "--resume", out="failed").history() == rodeo.run(SMALL).history()


def test_starting_from_a_stored_design(rodeo):
    first = rodeo.run(SMALL)
    start = scenario(initial={"design": str(first.folder / "design.vtu")})
    assert rodeo.run(start).history()[0] == approx(first["risk"], rel=1e-9)
    finer = rodeo.run(start, *sets("mesh.refine=1"))
    assert "another mesh" in finer["warnings"][0] and finer.history()[0] == approx(first["risk"], rel=0.03)
    doubled = rodeo.run(start, *sets("materials.alpha=2", "materials.beta=4"))
    assert doubled.history()[0] == approx(first["risk"] / 2, rel=1e-8)
    rodeo.fails(start, *sets("mesh.scale=2"), says=["another body"])

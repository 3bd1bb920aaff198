"""Under MPI each rank refines, holds and writes only its own piece, and a study's cases are shared."""
import csv
import os
import signal
import subprocess
import time

import meshio
import pytest
from conftest import FAULTY, PROGRAM, Result, fixed_load, needs_trilinos, scenario, sets
from meshes import gmsh
from pytest import approx
from test_parallel import mpirun, part

pytestmark = needs_trilinos
# Two bodies, of which one has an inner wall. A rank may touch a boundary along an edge only.
APART = """SetFactory("OpenCASCADE"); Box(1) = {0, 0, 0, 1, 1, 0.5}; Box(2) = {0, 0, 0.5, 1, 1, 0.5}; Coherence;
Sphere(3) = {2, 0.5, 0.5, 0.4}; Physical Volume("low") = {1}; Physical Volume("rest") = {2, 3};
Physical Surface("wall") = Surface In BoundingBox{-1, -1, 0.4, 1.1, 2, 0.6};
Physical Surface("ball") = Surface In BoundingBox{1.5, -1, -1, 3, 2, 2};"""


@pytest.mark.parametrize("kind, levels, ranks", [("file2", 2, 2), ("file3", 1, 3), ("apart", 2, 3)])
def test_a_mesh_that_is_cut_and_then_refined_is_the_serial_one(rodeo, kind, levels, ranks):
    case = part(rodeo.folder, kind) if kind != "apart" else scenario(
        mesh={**gmsh(rodeo.folder, APART, 0.22, 3), "scale": 0.01}, hold=[{"on": "low", "material": "beta"}],
        states=fixed_load(1e4, boundary=[{"on": "wall", "value": "100 * x"}, {"on": "ball", "transfer": 300}]),
        objective={"plugin": "energy", "goal": "minimize"}, volume={"alpha_fraction": 0.3}, sampler=None)
    changes = sets(f"mesh.refine={levels}", "stop.iterations=2")
    serial, shared = rodeo.run(case, *changes), rodeo.run(case, *changes, launcher=mpirun(ranks))
    assert shared["mesh"] == approx(serial["mesh"]) and shared.history() == approx(serial.history(), rel=1e-6)
    assert shared["mesh_error"] == approx(serial["mesh_error"], rel=1e-3)
    ours, theirs = shared.vtu(), serial.vtu()
    assert (ours.cells[0].data == theirs.cells[0].data).all() and (ours.points == theirs.points).all()


def test_a_checkpoint_resumes_on_other_ranks_and_pieces_load_again(rodeo):
    case = part(rodeo.folder, "file3")
    case["mesh"]["refine"] = 1
    for iterations, ranks in ((1, 2), (2, 1), (3, 3), (4, 2)):
        resumed = rodeo.run(case, "--resume", "--split-above", 10, *sets(f"stop.iterations={iterations}"), out="run",
                            launcher=mpirun(ranks))
        assert iterations == 1 or f"Resuming at iteration {iterations - 1}" in resumed.process.stderr
        assert (resumed.folder / "checkpoint.bin").read_bytes().startswith(b"rodeo checkpoint 5") == (ranks > 1)
    assert resumed.history() == approx(rodeo.run(case, *sets("stop.iterations=4")).history(), rel=1e-6)
    pieces = [meshio.read(file) for file in (resumed.folder / "design_pieces").iterdir()]
    assert sum(len(piece.cells[0].data) for piece in pieces) == resumed["mesh"]["cells"]
    assert not (resumed.folder / "design.vtu").exists()
    for launcher in ((), mpirun(3)):
        judged = rodeo.run(case, "--design", "run/design.pvtu", command="evaluate", launcher=launcher)
        assert judged["risk"] == approx(resumed["risk"], rel=1e-8) and "another mesh" not in judged.process.stderr


@pytest.mark.parametrize("place", [40, 65536 + 10, -20, None])
def test_a_damaged_piece_is_refused_on_every_rank(rodeo, place):
    case = scenario()
    checkpoint = rodeo.run(case, out="run", launcher=mpirun(2)).folder / "checkpoint.bin"
    stored = bytearray(checkpoint.read_bytes())
    if place is None:
        del stored[-9000:]
    else:
        stored[place] ^= 1
    checkpoint.write_bytes(stored)
    done = rodeo.call("run", "case.json", "--out", "run", "--resume", launcher=mpirun(3))
    assert done.returncode == 2 and done.stderr.count("damaged") == 1 and checkpoint.read_bytes() == stored


def test_a_kill_while_the_ranks_write_leaves_the_checkpoint_before(rodeo):
    case = scenario(mesh={"size": [1, 1], "cells": [128, 128]}, updater={"plugin": "projected_gradient"},
                    stop={"iterations": 100000, "tolerance": 0})
    checkpoint, partial = (rodeo.folder / "run" / name for name in ("checkpoint.bin", "checkpoint.bin.partial"))
    command = [*mpirun(2), PROGRAM, "run", rodeo.file_for(case), "--out", "run"]
    with (rodeo.folder / "log").open("w") as log, subprocess.Popen(command, cwd=rodeo.folder, stderr=log) as launcher:
        while not checkpoint.exists() and launcher.poll() is None:
            time.sleep(0.01)
        ranks = [int(pid) for pid in subprocess.check_output(["pgrep", "-P", str(launcher.pid)]).split()]

        def send(number):
            for rank in ranks:
                os.kill(rank, number)

        while launcher.poll() is None:
            if partial.exists():
                send(signal.SIGSTOP)
                time.sleep(0.05)
                if partial.exists():
                    break
                send(signal.SIGCONT)
        send(signal.SIGKILL)
    assert partial.exists()
    end = sets(f"stop.iterations={(rodeo.folder / 'log').read_text().count('iteration') + 1}")
    resumed = rodeo.run(case, "--resume", *end, out="run", launcher=mpirun(3))
    assert "Resuming at iteration" in resumed.process.stderr and not partial.exists()
    assert resumed["risk"] == approx(rodeo.run(case, *end)["risk"], rel=1e-4)


def test_ranks_that_share_no_folder_save_through_the_first(rodeo):
    own_folder = ["sh", "-c", 'mkdir $OMPI_COMM_WORLD_RANK && cd $OMPI_COMM_WORLD_RANK && "$@"', "sh"]
    done = rodeo.call("run", rodeo.folder / rodeo.file_for(scenario()), "--out", "run",
                      launcher=[*mpirun(2), *own_folder])
    assert done.returncode == 0, done.stderr
    assert "Resuming at iteration 5" in rodeo.run(scenario(), "--resume", out="0/run").process.stderr


def table(folder, name):
    with (folder / name).open() as file:
        return [{key: value for key, value in row.items() if key != "seconds"} for row in csv.DictReader(file)]


def test_a_study_on_three_ranks_is_the_serial_one(rodeo):
    study = rodeo.file_for(scenario(sweep={"risk.tail": [0.9, 0.5, 0.1], "solver.plugin": ["multigrid", "cholesky"]}))
    assert rodeo.call("run", study, "--out", "serial").returncode == 0
    done = rodeo.call("run", study, "--out", "shared", launcher=mpirun(3))
    assert done.returncode == 0 and done.stdout.count("6 of 6 cases finished") == 1, done.stderr
    assert done.stderr.count("): finished") == 6
    for name in ("study.csv", "cross.csv"):
        assert table(rodeo.folder / "shared", name) == table(rodeo.folder / "serial", name)
    assert "of which 0 are to run" in rodeo.call("run", study, "--out", "shared", "--resume", launcher=mpirun(2)).stderr


def test_a_study_on_ranks_survives_a_failure_and_refuses_bad_input(rodeo):
    study = scenario(risk={"plugin": "faulty_risk"}, sweep={"risk.fault": ["none", "throws", "concave"]})
    done = rodeo.call("run", rodeo.file_for(study), "--out", "study", "--plugin-path", FAULTY / "risk",
                      launcher=mpirun(2))
    assert done.returncode == 1 and "out of cheese" in done.stderr and "2 of 3 cases finished" in done.stdout
    assert sum(Result(file.parent)["ranks"] for file in (rodeo.folder / "study").glob("*/summary.json")) == 2
    refused = rodeo.fails(scenario(sweep={"states.0.load.mean": [1, "sqrt(0.9 - y)"]}), says=["NaN"],
                          launcher=mpirun(2))
    assert refused.stderr.count("error: ") == 1

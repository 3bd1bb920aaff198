"""Launchers, shared machines and shared folders. All processes stay on this machine."""
import fcntl
import os
import sys

import pytest
from conftest import SMALL, Result, needs_trilinos, sets
from pytest import approx
from test_parallel import mpirun


@needs_trilinos
@pytest.mark.parametrize("variables", [{"PMI_SIZE": "2", "PMI_RANK": "0"}, {"PMI_SIZE": "2", "PMI_RANK": "1"}, {
    "PMI_ID": "1"}, {"SLURM_STEP_NUM_TASKS": "4", "SLURM_PROCID": "0"}, {"OMPI_COMM_WORLD_SIZE": "3"}])
def test_a_launcher_that_mpi_does_not_confirm_is_an_error(rodeo, variables):
    environment = {**os.environ, **variables}
    rodeo.fails(SMALL, says=[next(iter(variables)), "--serial"], env=environment)
    assert not (rodeo.folder / "failed").exists()
    assert rodeo.run(SMALL, "--serial", *sets("solver.plugin=trilinos"), env=environment)["ranks"] == 1


def test_a_batch_script_is_no_launcher(rodeo):
    assert rodeo.run(SMALL, env={**os.environ, "SLURM_NTASKS": "4", "SLURM_PROCID": "0"})["ranks"] == 1


@needs_trilinos
@pytest.mark.parametrize("ranks", [1, 2])
def test_a_launcher_that_sets_only_pmix_variables(rodeo, ranks):
    result = rodeo.run(SMALL,
                       launcher=[*mpirun(ranks), "env", "-u", "OMPI_COMM_WORLD_SIZE", "-u", "OMPI_COMM_WORLD_RANK"])
    assert result["ranks"] == ranks and result.process.stderr.count("iteration 2") == 1
    assert ("multigrid" in result["plugins"]) == (ranks == 1)


@needs_trilinos
def test_a_program_started_by_one_rank_of_another_runs_alone(rodeo):
    parent = """import ctypes, os, subprocess, sys
mpi = ctypes.CDLL("libmpi.so", ctypes.RTLD_GLOBAL)
mpi.MPI_Init(None, None)
status = subprocess.call(sys.argv[1:]) if os.environ["OMPI_COMM_WORLD_RANK"] == "1" else 0
mpi.MPI_Finalize()
sys.exit(status)"""
    result = rodeo.run(SMALL, *sets("solver.plugin=trilinos"), launcher=[*mpirun(2), sys.executable, "-c", parent])
    assert result["ranks"] == 1 and "iteration 2" in result.process.stderr


@needs_trilinos
def test_each_task_can_run_its_own_copy(rodeo):
    own_folder = ["sh", "-c", '"$@" --out "copy$OMPI_COMM_WORLD_RANK"', "sh"]
    assert rodeo.call("run", rodeo.file_for(SMALL), "--serial", launcher=[*mpirun(2), *own_folder]).returncode == 0
    assert Result(rodeo.folder / "copy0")["risk"] == approx(Result(rodeo.folder / "copy1")["risk"])


@needs_trilinos
def test_ranks_on_one_machine_share_its_memory(rodeo):
    memory = os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE")
    side = int((1.5 * memory / 1140) ** 0.5)  # A square of two cells, with four modes, takes 1140 bytes.
    rodeo.fails(SMALL, *sets(f"mesh.cells=[{side},{side}]"), says=["for the 3 ranks on one machine"],
                launcher=mpirun(3))


def test_the_lock_is_a_file_and_goes_with_the_run(rodeo):
    (rodeo.folder / "failed").mkdir()
    with (rodeo.folder / "failed" / ".lock").open("w") as lock:
        fcntl.flock(lock, fcntl.LOCK_EX)
        rodeo.fails(SMALL, says=["another run is using it"])
    assert not (rodeo.run(SMALL, out="failed").folder / ".lock").exists()

import os

import pytest
from conftest import FAULTY, SMALL, fixed_load, needs_trilinos, scenario, sets
from meshes import CUBE, DISK, HALVES, gmsh
from pytest import approx


def mpirun(ranks):
    as_root = ["--allow-run-as-root"] if os.geteuid() == 0 else []
    return ["mpirun", *as_root, "--oversubscribe", "--bind-to", "none", "--mca", "mpi_yield_when_idle", "1", "--mca", "pml", "ob1",
            "--mca", "btl", "self,vader", "--mca", "oob_tcp_if_include", "lo", "-np", str(ranks)]


def part(folder, kind):
    sides = [{"on": "left", "value": "y"}, {"on": "right", "transfer": 2}, {"on": "right", "flux": 1}]
    case = scenario(solver={"plugin": "trilinos"}, stop={"iterations": 3, "tolerance": 0})
    if kind in ("box2", "box3"):
        case["mesh"] = {"size": [1, 1], "cells": [17, 14]} if kind == "box2" else {"size": [1, 1, 1], "cells": [7, 6, 5]}
    else:
        case["mesh"] = gmsh(folder, HALVES, 0.07) if kind == "file2" else gmsh(folder, CUBE, 0.2, 3)
    if kind != "box2":
        case["states"][0]["boundary"] = sides
    if kind == "file2":
        (folder / "power.csv").write_text("west,küste\n1,2\n4,1\n")
        case["states"].append({"load": {"plugin": "measured", "table": "power.csv"}, "absorption": 3})
        case.update(hold=[{"where": "x < 0.2", "material": "beta"}], updater={"plugin": "projected_gradient"},
                    objective={"plugin": "integral", "g_alpha": "u1^4 + u2", "g_beta": "u1 * f2"})
    return case


@needs_trilinos
@pytest.mark.parametrize("kind", ["box2", "box3", "file2", "file3"])
def test_one_two_and_three_ranks_agree(rodeo, kind):
    case = part(rodeo.folder, kind)
    serial = rodeo.run(case)
    for ranks in (2, 3):
        shared = rodeo.run(case, launcher=mpirun(ranks))
        assert shared["ranks"] == ranks and shared.process.stderr.count("iteration 2") == 1
        assert shared.history() == approx(serial.history(), rel=1e-6) and shared["mesh"] == approx(serial["mesh"])
        assert (shared.vtu().cells[0].data == serial.vtu().cells[0].data).all() and (shared.vtu().points == serial.vtu().points).all()
        assert abs(shared.theta() - serial.theta()).mean() < 1e-6
        assert sorted(os.listdir(shared.folder)) == sorted(os.listdir(serial.folder))


@needs_trilinos
@pytest.mark.parametrize("change, status, says", [
    ("solver.plugin=cholesky", 2, "serial-only"), ("risk.tial=1", 2, "unknown key"),
    ("states.0.load.mean=sqrt(0.9-y)", 2, "NaN"), ('risk={"plugin": "faulty_risk", "fault": "throws"}', 1, "out of cheese")])
def test_an_error_ends_all_ranks_with_one_message(rodeo, change, status, says):
    process = rodeo.fails(SMALL, "--plugin-path", FAULTY / "risk", *sets(change), says=[says], status=status, launcher=mpirun(3))
    assert process.stderr.count("error: ") == 1


@needs_trilinos
@pytest.mark.parametrize("ranks", [1, 2])
def test_trilinos_survives_a_low_eigenvalue_estimate(rodeo, ranks):
    """On this mesh MueLu's estimate would make a Chebyshev cycle indefinite."""
    case = scenario(mesh={**gmsh(rodeo.folder, DISK, 0.04), "refine": 2}, states=fixed_load(), sampler=None)
    result = rodeo.run(case, *sets("solver.plugin=trilinos"), launcher=mpirun(ranks))
    assert result.history() == approx(rodeo.run(case).history(), rel=1e-6) and "Belos" not in result.process.stdout


@needs_trilinos
@pytest.mark.parametrize("terms", [1, 10])
def test_levels_that_ranks_keep_do_not_slow_a_design_that_changes_much(rodeo, terms):
    case = scenario(mesh={"size": [1, 1], "cells": [60, 60]}, materials={"alpha": 1e-4, "beta": 1},
                    objective={"plugin": "energy", "goal": "minimize"})
    case["states"][0]["load"]["terms"] = terms
    fresh = rodeo.run(case, *sets("solver.plugin=trilinos"))
    kept = rodeo.run(case, launcher=mpirun(2))
    assert kept.history() == approx(rodeo.run(case, *sets("solver.plugin=cholesky")).history(), rel=1e-4)
    assert kept["solver_iterations"] < 2 * fresh["solver_iterations"]


WIDE = scenario(mesh={"size": [1, 1], "cells": [99, 90]}, sampler={"plugin": "sobol", "samples": 65536})


def test_threads_change_nothing(rodeo):
    one, three = (rodeo.run(WIDE, "--threads", count, *sets("states.0.load.terms=20")) for count in (1, 3))
    assert three["threads"] == 3 and one.history() == three.history() and (one.theta() == three.theta()).all()


@pytest.mark.parametrize("level", ["baseline", "avx2"])
def test_every_instruction_set_agrees(rodeo, monkeypatch, level):
    widest = rodeo.run(WIDE, *sets("states.0.load.terms=10"))
    monkeypatch.setenv("RODEO_SIMD", level)
    assert rodeo.run(WIDE, *sets("states.0.load.terms=10")).history() == approx(widest.history(), rel=1e-8)


@pytest.mark.parametrize("mesh", [{"size": [1, 1], "cells": [101, 77]}, {"size": [100, 1], "cells": [64, 64]},
                                  {"size": [1, 1, 0.02], "cells": [17, 16, 15]}, {"file": "part.msh"}, {"file": "part.msh", "refine": 1}])
@pytest.mark.parametrize("goal", ["minimize", "maximize"])
def test_multigrid_at_contrast_1000_and_on_stretched_cells(rodeo, mesh, goal):
    gmsh(rodeo.folder, HALVES, 0.03)
    case = scenario(mesh=mesh, materials={"alpha": 1, "beta": 1000}, objective={"plugin": "energy", "goal": goal})
    result = rodeo.run(case)
    direct = rodeo.run(case, *sets(f"initial.design={result.folder}/design.vtu", "stop.iterations=0", "solver.plugin=cholesky"))
    assert "multigrid" in result["plugins"] and result["risk"] == approx(direct["risk"], rel=1e-9)
    assert not [warning for warning in result["warnings"] if "factorisation" in warning]


def test_multigrid_falls_back_rather_than_fails(rodeo):
    impatient = rodeo.run(WIDE, *sets('solver={"plugin": "multigrid", "patience": 0}'))
    assert "factorisation" in impatient["warnings"][0] and impatient.history() == approx(rodeo.run(WIDE).history(), rel=1e-7)

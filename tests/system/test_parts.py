import csv
import math

import numpy as np
import pytest
from conftest import SHARED, SMALL, evaluation, fixed_load, needs_shared, sets
from meshes import BALL, CUBE, DISK, HALVES, gmsh
from pytest import approx
from scipy import stats

BAR = fixed_load(0, boundary=[{"on": 3, "value": 0}, {"on": 4, "flux": 1}])
FREEFEM = "5 2 2\n0 0 1\n1 0 1\n1 1 1\n0 1 1\n9 9 0\n1 2 3 0\n1 4 3 0\n4 1 3\n2 3 4\n"


def optimum(mesh, goal, **changes):
    return evaluation(**{"mesh": mesh, "objective": {"plugin": "energy", "goal": goal}, "initial": None,
                         "volume": {"alpha_fraction": 0.5}, "stop": {"iterations": 30}, **changes})


def test_exact_optima_on_a_disk_and_a_ball(rodeo):
    disk = gmsh(rodeo.folder, DISK, 0.025)
    assert rodeo.run(optimum(disk, "maximize"))["risk"] == approx(-7 * math.pi / 64, rel=3e-3)
    assert rodeo.run(optimum(disk, "minimize"))["risk"] == approx(17 * math.pi / 224, rel=3e-3)
    amplitude = [{"load": {"plugin": "expansion", "mean": 1, "modes": [{"shape": 0.5}]}}]
    square = stats.ncx2(1, 4, scale=0.25)
    tail_mean = square.expect(lb=square.ppf(0.9), conditional=True)
    result = rodeo.run(optimum(disk, "minimize", states=amplitude, risk={"plugin": "cvar", "tail": 0.1}))
    assert result["risk"] == approx(17 * math.pi / 224 * tail_mean, rel=3e-3)
    ball = gmsh(rodeo.folder, BALL, 0.075, 3)
    assert rodeo.run(optimum(ball, "maximize"))["risk"] == approx(-4 * math.pi / 45 * (1 - 2 ** (-8 / 3)), rel=0.015)


@pytest.mark.parametrize("geometry, dimension", [(HALVES, 2), (HALVES + "Mesh.RecombineAll = 1;", 2), (CUBE, 3),
                                                 ("Mesh.RecombineAll = 1;" + CUBE, 3)], ids=["tri", "quad", "prism", "hex"])
@pytest.mark.parametrize("options", ["-format msh22", "-format msh22 -bin -order 2", "-format msh41 -order 2 -save_parametric",
                                     "-format msh41 -bin", "-format msh41 -part 2"])
def test_a_linear_temperature_is_exact_on_every_kind_of_mesh(rodeo, geometry, dimension, options):
    mesh = gmsh(rodeo.folder, geometry, 0.25, dimension, *options.split())
    result = rodeo.run(evaluation(mesh={**mesh, "refine": 1, "scale": 2}, states=BAR))
    assert result["mesh"]["measure"] == approx(2**dimension, rel=1e-12) and result["risk"] == approx(2**dimension, rel=1e-9)
    # A split that did not conform would add boundary inside, which convection would cool.
    cooled = fixed_load(1, boundary=[{"on": "all", "transfer": 1e-4}])
    assert rodeo.run(evaluation(mesh=mesh, states=cooled))["risk"] == approx(1e4 / (2 * dimension), rel=1e-4)


def test_medit_and_freefem_whatever_the_file_is_called(rodeo):
    gmsh(rodeo.folder, "Mesh.RecombineAll = 1;" + CUBE, 0.3, 3, "-string", "Mesh.SaveElementTagType = 2;", name="part.mesh")
    (rodeo.folder / "part.mesh").rename(rodeo.folder / "medit.msh")
    (rodeo.folder / "freefem.mesh").write_text(FREEFEM)
    for name in ("medit.msh", "freefem.mesh"):
        assert rodeo.run(evaluation(mesh={"file": name, "refine": 1}, states=BAR))["risk"] == approx(1, rel=1e-9)


def test_bad_meshes(rodeo):
    rodeo.fails(evaluation(mesh=gmsh(rodeo.folder, BALL, 0.5)), says=["curved surface", "node at ("])
    whole = (rodeo.folder / gmsh(rodeo.folder, HALVES, 0.3)["file"]).read_text()
    for text, says in [(whole[:-300], ["cut off", "$Elements", "line "]), ("Point(1) = {0, 0, 0};", ["no mesh"]),
                       (FREEFEM.replace("1 4 3 0", "1 5 3 0"), ["element 2", "zero-volume"]),
                       (FREEFEM.replace("1 4 3 0", "1 2 4 0"), ["overlap"]), (FREEFEM.replace("5 2", "9999999999 2"), ["count"])]:
        (rodeo.folder / "bad.msh").write_text(text)
        rodeo.fails(evaluation(mesh={"file": "bad.msh"}), says=["bad.msh", *says])


def test_unknown_names_and_floating_bodies(rodeo):
    mesh = gmsh(rodeo.folder, HALVES, 0.3)
    rodeo.fails(evaluation(mesh=mesh, states=fixed_load(boundary=[{"on": "lift", "value": 0}])), says=["left (3), right (4)"])
    rodeo.fails(evaluation(mesh=mesh, hold=[{"on": "east", "material": "beta"}]), says=["west (7), Küste (8)"])
    rodeo.fails(evaluation(states=fixed_load(boundary=[{"on": "top", "flux": 1}])), says=["nothing to fix its temperature"])
    apart = gmsh(rodeo.folder, HALVES.replace("Coherence;", ""), 0.3)
    rodeo.fails(evaluation(mesh=apart, states=BAR), says=["disconnected piece", "nothing to fix its temperature"])


def test_boundary_data_and_absorption_in_closed_form(rodeo):
    def energy(**state):
        return rodeo.run(evaluation(mesh={"size": [1, 1], "cells": [200, 2]}, states=fixed_load(1, **state)))["risk"]

    assert energy(boundary=[{"on": "left", "value": 300}, {"on": "right", "value": 310}]) == approx(305 + 1 / 12, abs=1e-5)
    assert energy(boundary=[{"on": "left", "transfer": 2, "ambient": 20}]) == approx(20.5 + 1 / 3, abs=1e-5)
    assert energy(boundary=[], absorption=4, ambient=7) == approx(7.25, rel=1e-9)
    assert energy(boundary=[{"on": "left", "value": 0}], absorption=1) == approx(1 - math.tanh(1), rel=1e-4)


@pytest.mark.parametrize("updater", ["optimality_criteria", "projected_gradient"])
def test_held_regions(rodeo, updater):
    case = optimum(gmsh(rodeo.folder, HALVES, 0.1), "minimize", updater={"plugin": updater}, volume={"alpha_fraction": 0.7},
                   hold=[{"on": "west", "material": "alpha"}, {"where": "x > 0.9", "material": "beta"}])
    result = rodeo.run(case)
    vtu = result.vtu()
    x = vtu.points[vtu.cells[0].data][:, :, 0].mean(axis=1)
    assert (result.theta()[x < 0.5] == 1).all() and (result.theta()[x > 0.9] == 0).all()
    assert result["alpha_fraction"] == approx(0.7, abs=1e-9)
    rodeo.fails(case, *sets("volume.alpha_fraction=0.3"), says=["cannot be met", "from 0.5"])


def field(rodeo, mesh, **keys):
    load = {"plugin": "karhunen_loeve", "mean": 0, "sigma": 2, **keys}
    return rodeo.run(evaluation(mesh=mesh, states=[{"load": load}], sampler={"plugin": "sobol", "samples": 16384}))


def test_modes_on_a_file_mesh_match_the_closed_form_on_a_box(rodeo):
    square, box = gmsh(rodeo.folder, HALVES, 0.02), {"size": [1, 1], "cells": [64, 64]}
    for keys in ({"correlation_length": 0.5, "terms": 13}, {"correlation_length": [1, 0.3], "variance": 0.8}):
        numerical, closed = field(rodeo, square, **keys), field(rodeo, box, **keys)
        assert numerical["states"][0]["eigenvalues"] == approx(closed["states"][0]["eigenvalues"], rel=0.01)
        assert numerical["risk"] == approx(closed["risk"], rel=3e-3)
    assert closed["states"][0]["variance_kept"] >= 0.8 > sum(closed["states"][0]["eigenvalues"][:-1]) / 4


@pytest.mark.parametrize("length, size", [(0.05, 0.3), (0.01, 0.1), (0.004, 0.1), (0.3, 0.3)])
def test_modes_are_right_on_coarse_and_graded_meshes(rodeo, length, size):
    graded = gmsh(rodeo.folder, HALVES + "Transfinite Curve{4} = 60;", size)
    numerical, closed = (field(rodeo, mesh, correlation_length=length, terms=6)["states"][0]["eigenvalues"]
                         for mesh in (graded, SMALL["mesh"]))
    assert numerical == approx(closed, rel=3e-3)


def test_modes_do_not_change_with_a_refinement_or_a_slant(rodeo):
    plate = 'SetFactory("OpenCASCADE"); Box(1) = {0, 0, 0, 1, 0.7, 0.02};'
    keys = {"kernel": "matern", "smoothness": 0.5, "correlation_length": 0.2, "terms": 6}
    flat = field(rodeo, gmsh(rodeo.folder, plate, 0.1, 3), **keys)
    slanted = field(rodeo, gmsh(rodeo.folder, plate + "Rotate{{1, 2, 0.5}, {0, 0, 0}, 0.9}{Volume{1};}", 0.1, 3), **keys)
    assert slanted["states"][0]["eigenvalues"] == approx(flat["states"][0]["eigenvalues"], rel=2e-3)

    load = {"plugin": "karhunen_loeve", "mean": 1, "sigma": 2, "correlation_length": [0.5, 0.3], "terms": 6}
    few_samples = evaluation(mesh=gmsh(rodeo.folder, HALVES, 0.05), states=[{"load": load}], sampler={"plugin": "sobol", "samples": 2})
    assert rodeo.run(few_samples, *sets("mesh.refine=1"))["risk"] == approx(rodeo.run(few_samples)["risk"], rel=0.02)


def test_a_mesh_whose_nodes_are_all_fixed_says_so(rodeo):
    result = rodeo.run(evaluation(mesh={"size": [1, 1, 0.02], "cells": [4, 4, 1]}))
    assert result["risk"] == 0 and "fixes every node" in result["warnings"][0]


@pytest.mark.parametrize("kernel", ["squared_exponential", "matern"])
@pytest.mark.parametrize("d, points", [(2, 24), (3, 11)])
def test_smooth_kernels_match_a_dense_eigenproblem(rodeo, kernel, d, points):
    x, w = np.polynomial.legendre.leggauss(points)
    grid = np.stack(np.meshgrid(*[(x + 1) / 2] * d), -1).reshape(-1, d)
    roots = np.sqrt(np.stack(np.meshgrid(*[w / 2] * d), -1).prod(-1).ravel())
    r = np.linalg.norm(grid[:, None] - grid, axis=2) / 0.6
    c = np.exp(-r * r / 2) if kernel != "matern" else (1 + 3**0.5 * r) * np.exp(-(3**0.5) * r)
    result = field(rodeo, {"size": [1] * d, "cells": [30] * d}, kernel=kernel, correlation_length=0.6, terms=d + 1)
    assert result["states"][0]["eigenvalues"] == approx(4 * np.linalg.eigvalsh(roots[:, None] * c * roots)[::-1][:d + 1], rel=0.01)


@pytest.mark.parametrize("changes", [["states.0.load.terms=300"], ["states.0.load.terms=60", "states.0.load.kernel=squared_exponential",
                                                                   "states.0.load.correlation_length=5"]])
def test_more_modes_than_the_field_has(rodeo, changes):
    rodeo.fails(SMALL, *sets(*changes), says=["more modes than the field has"])


@pytest.mark.parametrize("change", ["mesh.cells=[1e6,1e6]", "mesh.refine=25", "sampler.samples=4e9"])
def test_a_problem_too_large_is_refused_before_it_allocates(rodeo, change):
    rodeo.fails(SMALL, *sets(change), says=["GB of memory"])


@needs_shared
def test_other_peoples_meshes_and_the_chip(rodeo):
    folder = SHARED / "reference"
    for row in csv.DictReader((folder / "expected.tsv").read_text().splitlines(), delimiter="\t"):
        if row["group"] == "meshes" or row["group"] == "exact" or row["case"] == "chip.json":
            result = rodeo.run(evaluation(mesh={"file": str(folder / row["case"])}) if row["group"] == "meshes" else folder / row["case"])
            got = result["risk"] if row["key"] == "risk" else result["mesh"]["measure"]
            assert got == approx(float(row["value"]), rel=float(row["relative_tolerance"])), row["case"]
            assert not result.other_warnings(), row["case"]


def test_names_never_land_on_entities(rodeo):
    case = evaluation(mesh=gmsh(rodeo.folder, HALVES, 0.2, 2, "-format", "msh22", "-save_all"))
    rodeo.fails(case, *sets('states.0.boundary=[{"on": "left", "value": 0}]'), says=["SaveAll", "left"])


@pytest.mark.parametrize("options", [(), ("-bin",)])
def test_parametric_nodes(rodeo, options):
    plain, parametric = (rodeo.run(evaluation(mesh=gmsh(rodeo.folder, HALVES, 0.2, 2, "-format", "msh22", *options, *more)))["risk"]
                         for more in ((), ("-save_parametric",)))
    assert parametric == approx(plain, rel=1e-12)


@pytest.mark.parametrize("dimension", [2, 3])
def test_pieces_that_overlap_or_touch(rodeo, dimension):
    def two_pieces(x):
        shapes = (f"Rectangle(1) = {{0, 0, 0, 1, 1}}; Rectangle(2) = {{{x}, 0.31, 0, 0.4, 0.4}};" if dimension == 2 else
                  f"Box(1) = {{0, 0, 0, 1, 1, 1}}; Box(2) = {{{x}, 0.31, 0.31, 0.4, 0.4, 0.4}};")
        return evaluation(mesh=gmsh(rodeo.folder, 'SetFactory("OpenCASCADE");' + shapes, 0.2, dimension))

    rodeo.fails(two_pieces(0.3), says=["overlap", "BooleanFragments"])
    assert any("no heat crosses" in warning for warning in rodeo.run(two_pieces(1))["warnings"])
    assert not rodeo.run(two_pieces(1.01)).other_warnings()

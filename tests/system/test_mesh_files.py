"""Mesh files that are not what they seem, and awkward ones that are good."""
import itertools

import numpy as np
import pytest
from conftest import evaluation, fixed_load, sets
from meshes import CUBE, HALVES, gmsh
from pytest import approx

OCC = 'SetFactory("OpenCASCADE");'


def bar(cold, hot):
    """Between the ends of a unit square or cube, its energy is 1."""
    return fixed_load(0, boundary=[{"on": cold, "value": 0}, {"on": hot, "flux": 1}])


def medit(folder, points, **cells):
    text = f"MeshVersionFormatted 2\nDimension {len(points[0])}\nVertices {len(points)}\n"
    text += "".join(" ".join(map(repr, map(float, point))) + " 0\n" for point in points)
    for kind, rows in cells.items():
        text += f"{kind} {len(rows)}\n" + "".join(" ".join(str(node + 1) for node in row) + " 1\n" for row in rows)
    (folder / "part.mesh").write_text(text + "End\n")
    return {"file": "part.mesh"}


def cooled(mesh):
    """Its risk is the square of the measure over the transfer and the outer boundary, so a slit shows."""
    return evaluation(mesh=mesh, states=fixed_load(boundary=[{"on": "all", "transfer": 1e-5}]))


def drawn_twice(first, second, bulge=None):
    """Two halves of a square, joined at the ends of a line that each has its own copy of."""
    curve = "Line({}) = {{2, 5}};" if bulge is None else "Circle({}) = {{2, 7, 5}};"
    return f"""Point(1) = {{0, 0, 0}}; Point(2) = {{0.5, 0, 0}}; Point(3) = {{1, 0, 0}}; Point(4) = {{1, 1, 0}};
    Point(5) = {{0.5, 1, 0}}; Point(6) = {{0, 1, 0}}; Point(7) = {{{bulge or 0}, 0.5, 0}}; Geometry.AutoCoherence = 0;
    For i In {{1:6}}
      Line(i) = {{i, i % 6 + 1}};
    EndFor
    {curve.format(7)} {curve.format(8)}
    Transfinite Curve{{7}} = {first}; Transfinite Curve{{8}} = {second};
    Curve Loop(1) = {{1, 7, 5, 6}}; Plane Surface(1) = {{1}};
    Curve Loop(2) = {{2, 3, 4, -8}}; Plane Surface(2) = {{2}};"""


GRID = [(x, y) for y in (0, 0.5, 1) for x in (0, 0.5, 1)]
CORNERS = [(0, 0, 0), (1, 0, 0), (0, 1, 0), (0, 0, 1), (0, 0, -1), (0.5, 0.5, 0), (1, 1, 0)]
SEAMS = {
    "line drawn twice":
    lambda folder: gmsh(folder, drawn_twice(5, 8), 0.2), "line drawn twice alike":
    lambda folder: gmsh(folder, drawn_twice(6, 6), 0.2), "arc drawn twice":
    lambda folder: gmsh(folder, drawn_twice(7, 10, -0.5), 0.2), "arc with every other node":
    lambda folder: gmsh(folder, drawn_twice(6, 11, -0.5), 0.2), "hanging node":
    lambda folder: medit(folder, GRID, Quadrilaterals=[(0, 1, 7, 6), (1, 2, 5, 4), (4, 5, 8, 7)]), "hanging node in 3D":
    lambda folder: medit(folder, CORNERS, Tetrahedra=[(0, 1, 2, 3), (0, 1, 5, 4), (0, 5, 2, 4)]), "crossed diagonals":
    lambda folder: medit(folder, CORNERS, Tetrahedra=[(0, 1, 2, 3), (1, 6, 2, 3), (0, 1, 6, 4), (0, 6, 2, 4)]),
    "T-junction in 3D":
    lambda folder: gmsh(folder, OCC + "Box(1) = {0, 0, 0, 1, 1, 1}; Box(2) = {1, 0, 0, 1, 0.4, 0.4}; Coherence Mesh;",
                        0.3, 3)}


@pytest.mark.parametrize("kind", SEAMS)
def test_a_seam_is_named_unless_it_is_meant(rodeo, kind):
    case = cooled(SEAMS[kind](rodeo.folder))
    [warning] = rodeo.run(case).other_warnings()
    assert "cells touch at (" in warning and "BooleanFragments" in warning and '"slits": true' in warning
    assert not rodeo.run(case, *sets("mesh.slits=true")).other_warnings()


def test_one_piece_that_overlaps_itself_is_refused(rodeo):
    spiral = [(0, 0)] + [((1 + k / 50) * np.cos(k), (1 + k / 50) * np.sin(k)) for k in range(9)]
    rodeo.fails(cooled({**medit(rodeo.folder, spiral, Triangles=[(0, k, k + 1) for k in range(1, 9)]), "slits": True}),
                says=["overlap at ("])
    inner = [*CORNERS[:4], (0.2, 0.1, 0.1), (0.1, 0.2, 0.1), (0.1, 0.1, 0.2)]
    rodeo.fails(cooled(medit(rodeo.folder, inner, Tetrahedra=[(0, 1, 2, 3), (0, 4, 5, 6)])), says=["overlap at ("])


@pytest.mark.parametrize("geometry, dimension", [(
    "Rectangle(1) = {0, 0, 0, 1, 1}; Rectangle(2) = {0.5, 0.3, 0, 1e-3, 1};"
    "BooleanDifference{Surface{1}; Delete;}{Surface{2}; Delete;}",
    2
), ("Disk(1) = {0, 0, 0, 1}; Disk(2) = {0.5, 0, 0, 0.5}; BooleanDifference{Surface{1}; Delete;}{Surface{2}; Delete;}",
    2), ("Box(1) = {1e4, 0, 0, 1, 1, 1e-3}; Box(2) = {1e4, 0, 1e-3, 0.5, 0.5, 1}; Coherence;", 3)],
                         ids=["notch", "cusp", "thin and far"])
def test_narrow_shapes_are_no_seams(rodeo, geometry, dimension):
    assert not rodeo.run(cooled(gmsh(rodeo.folder, OCC + geometry, 0.2, dimension))).other_warnings()


@pytest.mark.parametrize("groups, options",
                         [("Physical Surface(1) = {5};", ()),
                          ('Physical Surface(1) = {5}; Physical Volume("body") = {1};', ("-format", "msh22"))])
def test_one_face_of_a_solid_is_not_taken_for_the_body_in_silence(rodeo, groups, options):
    mesh = gmsh(rodeo.folder, OCC + "Box(1) = {0, 0, 0, 1, 1, 1};" + groups, 0.3, 2, *options)
    assert "no cells in its volume" in rodeo.run(evaluation(mesh=mesh))["warnings"][0]


@pytest.mark.parametrize(
    "options", ["-format msh41", "-format msh41 -bin -part_ghosts", "-format msh41 -part_no_topo", "-format msh22"])
def test_partitions(rodeo, options):
    square = OCC + "Rectangle(1) = {0, 0, 0, 1, 1};"
    whole = rodeo.run(
        evaluation(mesh=gmsh(rodeo.folder, square, 0.2, 2, "-part", "3", *options.split()), states=bar(4, 2)))
    assert whole["risk"] == approx(1, rel=1e-9) and not whole["warnings"]
    gmsh(rodeo.folder, square, 0.2, 2, "-part", "3", "-part_split", *options.split())
    rodeo.fails(evaluation(mesh={"file": "part_2.msh"}), says=["only partition 2", "-part_split"])
    assert "only partition 1" in rodeo.call("run", rodeo.file_for(evaluation(mesh={"file": "part_1.msh"}))).stderr


def test_one_name_on_two_tags_means_both(rodeo):
    mesh = gmsh(rodeo.folder, HALVES, 0.05)
    file = rodeo.folder / mesh["file"]
    file.write_text(file.read_text().replace('"left"', '"cold"').replace('"right"', '"cold"').replace("Küste", "west"))
    (rodeo.folder / "power.csv").write_text("west\n1\n")
    case = evaluation(
        mesh=mesh,
        states=[{"load": {"plugin": "measured", "table": "power.csv"}, "boundary": [{"on": "Cold", "value": 0}]}])
    assert rodeo.run(case)["risk"] == approx(1 / 12, rel=3e-3)
    assert rodeo.run({**case, "hold": [{"on": "west", "material": "beta"}]})["risk"] == approx(1 / 24, rel=3e-3)
    assert rodeo.run(case, *sets("states.0.boundary.0.on=3"))["risk"] == approx(1 / 3, rel=3e-3)


@pytest.mark.parametrize("recombine", ["Recombine;", ""], ids=["hexahedra", "prisms"])
def test_a_thin_twisted_wall(rodeo, recombine):
    wall = f"""Point(1) = {{0.5, 0, 0}}; Extrude{{1, 0, 0}}{{Point{{1}}; Layers{{3}};}}
    Extrude{{0, 0.004, 0}}{{Curve{{1}}; Layers{{2}}; {recombine}}}
    Extrude{{{{0, 0, 1}}, {{0, 0, 1}}, {{0, 0, 0}}, 1}}{{Surface{{5}}; Layers{{8}}; Recombine;}}"""
    result = rodeo.run(cooled(gmsh(rodeo.folder, wall, 1, 3)))
    assert result["mesh"]["measure"] == approx(0.004, rel=0.01) and not result.other_warnings()


def test_every_hexahedron_with_a_positive_jacobian_is_split_and_conforms(rodeo):
    dice = np.random.default_rng(4)
    signs = np.array([(0, 0, 0), (1, 0, 0), (1, 1, 0), (0, 1, 0), (0, 0, 1), (1, 0, 1), (1, 1, 1), (0, 1, 1)])
    places = np.array(list(itertools.product([0, 0.5, 1], repeat=3)))
    factors = np.where(signs[None] == 1, places[:, None], 1 - places[:, None])
    slopes = np.stack([(2 * signs[:, k] - 1) * np.delete(factors, k, 2).prod(2) for k in range(3)], 1)
    simpson = np.where(places == 0.5, 4 / 6, 1 / 6).prod(1)
    grid = np.array(list(itertools.product(range(6), repeat=3)), float)
    cells = np.array([[np.ravel_multi_index(np.add(low, s), (6, 6, 6)) for s in signs]
                      for low in itertools.product(range(5), repeat=3)])

    def jacobians(points):
        return np.linalg.det(np.einsum("pkc,ecx->epkx", slopes, points[cells]))

    for node in dice.integers(len(grid), size=2000):
        moved = grid.copy()
        moved[node] += dice.normal(0, 0.25, 3)
        grid = moved if jacobians(moved).min() > 0.05 else grid
    result = rodeo.run(cooled(medit(rodeo.folder, grid, Hexahedra=cells)))
    assert result["mesh"]["nodes"] > len(grid) and not result.other_warnings()
    assert result["mesh"]["measure"] == approx((jacobians(grid) @ simpson).sum(), rel=0.02)
    faces = np.sort(result.vtu().cells[0].data[:, list(itertools.combinations(range(4), 3))].reshape(-1, 3))
    assert (np.unique(faces, axis=0, return_counts=True)[1] == 1).sum() <= 4 * 6 * 25


def test_medit_under_a_name_with_spaces(rodeo):
    mesh = medit(rodeo.folder, GRID, Quadrilaterals=[(0, 1, 4, 3), (1, 2, 5, 4), (3, 4, 7, 6), (4, 5, 8, 7)])
    plain, file = rodeo.run(evaluation(mesh=mesh))["risk"], rodeo.folder / mesh["file"]
    file.write_text(file.read_text().replace("Vertices",
                                             'Identifier\n"a Vertices 2"\nGeometry "my # end of.mesh"\nVertices'))
    assert rodeo.run(evaluation(mesh=mesh))["risk"] == plain > 0


def test_refusals_name_the_true_cause(rodeo):
    rodeo.fails(evaluation(mesh=gmsh(rodeo.folder, HALVES, 0.3, 2, "-format", "msh1")), says=["MSH version 1"])
    point = gmsh(rodeo.folder, HALVES + 'Physical Point("sink") = {1};', 0.3)
    rodeo.fails(evaluation(mesh={**point, "refine": 1}, states=bar("sink", "right")), says=["That is a point"])
    edge = gmsh(rodeo.folder, CUBE + 'Physical Curve("rim") = {1};', 0.3, 3)
    rodeo.fails(evaluation(mesh=edge, states=bar("rim", "right")), says=["That is a curve"])


@pytest.mark.parametrize("geometry, dimension", [(HALVES, 2), (HALVES + "Mesh.RecombineAll = 1;", 2), (CUBE, 3),
                                                 ("Mesh.RecombineAll = 1;" + CUBE, 3),
                                                 (CUBE.replace("Layers{4}; Recombine;", ""), 3)],
                         ids=["tri", "quad", "prism", "hex", "tet"])
@pytest.mark.parametrize("options",
                         ["", "Mesh.ElementOrder = 2; Mesh.SecondOrderIncomplete = 1; Mesh.SaveGroupsOfNodes = 1;"])
def test_abaqus_files_from_gmsh(rodeo, geometry, dimension, options):
    mesh = gmsh(rodeo.folder, geometry + options, 0.25, dimension, name="part.inp")
    result = rodeo.run(evaluation(mesh={**mesh, "refine": 1}, states=bar("left", "right")))
    assert result["risk"] == approx(1, rel=1e-9) and not result["warnings"]


def test_twisted_bricks_whose_tetrahedra_hold_more_say_so(rodeo):
    strip = """Point(1) = {0, 0, 0}; Extrude{1, 0, 0}{Point{1}; Layers{3};}
    Extrude{0, 0.01, 0}{Curve{1}; Layers{2}; Recombine;}
    Extrude{{0, 0, 2}, {0, 0, 1}, {0.5, 0, 0}, Pi / 2}{Surface{5}; Layers{6}; Recombine;}"""
    result = rodeo.run(cooled(gmsh(rodeo.folder, strip, 1, 3)))
    assert result["mesh"]["measure"] > 0.022 and "thin and twisted" in str(result["warnings"])

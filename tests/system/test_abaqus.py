"""Abaqus and CalculiX decks: their syntax, their scopes, and what is refused."""
import pytest
from conftest import evaluation, fixed_load
from pytest import approx
from test_mesh_files import bar

NODES = "".join(f"{10 * (k + 1)}, {k // 4 / 2}, {k % 2}., {k // 2 % 2}\n" for k in range(12))
ASSEMBLY = """*Heading
 two bricks, in a row
** A comment
*Part, name="Bar"
*Node
*Include, input=mesh/nodes.inp
*Element, type=DC3D8, elset=Near
1, 10, 20, 40, 30, 50, 60, 80, 70
*ELEMENT, TYPE=C3D8R,
 ELSET=far
2, 50, 60, 80, 70,
 90, 100, 120, 110
*Nset, nset=Cold, generate
10, 40, 10
*End Part
*Assembly, name=Assembly
*Instance, name=Bar-1, part=Bar
1., 0., 0.
1., 0., 0., 1., 0., 1., 90.
*End Instance
*Elset, elset=_hot_S2, internal, instance=Bar-1
2,
*Surface, type=ELEMENT, name=hot
_hot_S2, S2
*Surface, name=skin
Bar-1.Near,
Bar-1.2
*Nset, nset=middle, instance=Bar-1
50, 60, 70, 80
*Nset, nset=corner, instance=Bar-1
10
*End Assembly
*Material, name=steel
*Conductivity
16.,
"""


def assembly(rodeo, text=ASSEMBLY, **changes):
    (rodeo.folder / "part" / "mesh").mkdir(parents=True, exist_ok=True)
    (rodeo.folder / "part" / "mesh" / "nodes.inp").write_text(NODES)
    (rodeo.folder / "part" / "bar.inp").write_text(text, newline="\r\n")
    return evaluation(**{"mesh": {"file": "part/bar.inp"}, "states": bar("cold", "hot"), **changes})


def test_an_abaqus_assembly(rodeo):
    result = rodeo.run(assembly(rodeo))
    assert result["risk"] == approx(1, rel=1e-9) and not result["warnings"]
    assert [*result.vtu().points.min(0), *result.vtu().points.max(0)] == approx([0, 0, 0, 1, 1, 1], abs=1e-12)
    assert rodeo.run(assembly(rodeo, hold=[{"on": "Bar-1.far", "material": "beta"}]))["risk"] == approx(0.75, rel=1e-9)
    assert rodeo.run(assembly(rodeo, states=bar("middle", "hot")))["risk"] == approx(0.5, rel=1e-9)
    assert rodeo.run(assembly(rodeo, states=bar("middle", "skin")))["states"][0]["power"] == approx(6)
    rodeo.fails(assembly(rodeo, states=bar("corner", "hot")), says=["no whole sides"])


@pytest.mark.parametrize("side, axis, end", [("S1", 0, 0), ("S2", 0, 1), ("S3", 2, 0), ("S4", 1, 1), ("S5", 2, 1),
                                             ("S6", 1, 0)])
def test_the_sides_of_an_abaqus_brick(rodeo, side, axis, end):
    text = f"*NODE\n{NODES}*ELEMENT, TYPE=C3D8\n1, 10, 20, 40, 30, 90, 100, 120, 110\n*SURFACE, NAME=s\n1, {side}\n"
    vtu = rodeo.run(assembly(rodeo, text, states=fixed_load(boundary=[{"on": "s", "value": 0}]))).vtu()
    assert ((vtu.point_data["u_mean"].ravel() == 0) == (vtu.points[:, axis] == end)).all()


@pytest.mark.parametrize("old, new, says", [("mesh/nodes.inp", "../case.json", ["line 6", "outside the mesh's folder"]),
                                            ("mesh/nodes.inp", "link.inp", ["outside the mesh's folder"]),
                                            ("mesh/nodes.inp", "bar.inp", ["include itself"]),
                                            ("mesh/nodes.inp", "none.inp", ["does not exist"]),
                                            ("DC3D8", "DCAX4", ["axisymmetric"]), ("DC3D8", "U1", ["not supported"]),
                                            (", 120, 110", ", 120", ["line 12", "8 nodes"]),
                                            (", 120, 110", ", 120, 7", ["node 7"]),
                                            ("*End Part", "*Ngen\n1, 5\n*End Part", ["computes nodes"]),
                                            ("S2\n*S", "S7\n*S", ["no side"])])
def test_bad_abaqus_files(rodeo, old, new, says):
    case = assembly(rodeo, ASSEMBLY.replace(old, new))
    (rodeo.folder / "part" / "link.inp").symlink_to(rodeo.folder / "case.json")
    rodeo.fails(case, says=["bar.inp", *says])


def test_a_checkpoint_notices_a_change_in_an_included_file(rodeo):
    case = assembly(rodeo)
    rodeo.run(case, out="run")
    (rodeo.folder / "part" / "mesh" / "nodes.inp").write_text(NODES.replace("0.5", "0.4"))
    done = rodeo.call("run", "case.json", "--out", "run", "--resume")
    assert done.returncode == 2 and "mesh.file" in done.stderr


def test_abaqus_files_as_meshio_writes_them_and_with_springs(rodeo):
    text = (
        "*NODE\n1, 0, 0\n2, 1, 0\n3, 1, 1\n4, 0, 1\n5, 0, 0.5\n"
        "*ELEMENT, TYPE=CAX4P\n1, 1, 2, 3, 4\n*ELEMENT, TYPE=B33H\n2, 1, 4, 5\n"
        "*ELEMENT, TYPE=SPRINGA\n3, 1, 3\n*ELSET, ELSET=cold\n2.0\n*NSET, NSET=hot\n2.0,3.0\n")
    result = rodeo.run(assembly(rodeo, text))
    assert result["risk"] == approx(1, rel=1e-9) and "solved as plane" in str(result["warnings"])


STRIP_NODES = "*Node\n" + "".join(f"{2 * i + j + 1}, {i / 4}, {j}\n" for i in range(5) for j in range(2))
STRIP_CELLS = "*Element, type=DC2D4\n1, 1, 3, 4, 2\n2, 3, 5, 6, 4\n3, 5, 7, 8, 6\n4, 7, 9, 10, 8\n"
ENDS = "*Nset, nset=cold\n1, 2\n*Nset, nset=hot\n9, 10\n"
STRIP = STRIP_NODES + STRIP_CELLS + ENDS
PLACED = "*Part, name=P\n{}*End Part\n*Assembly, name=A\n*Instance, name={}, part=P\n*End Instance\n{}*End Assembly\n"


def cells_in(rodeo, text, name):
    """How many of the strip's four cells a region has, by the resistance when those conduct twice as well."""
    return 8 * (1 - rodeo.run(assembly(rodeo, text, hold=[{"on": name, "material": "beta"}]))["risk"])


@pytest.mark.parametrize("sets, name, count", [
    ("*Elset, elset=pad, GEN\n1, 3, 1\n", "pad", 3), ("*ELS, EL = pad, g\n1, 3\n", "pad", 3),
    ("*Elset, elset=pad,\n internal,\n gener\n1, 3, \n", "pad", 3), ("*Elset, elset=pad, generate\n2\n", "pad", 1),
    ("*Elset, elset=2\n1, 3, 4\n*Elset, elset=pad\n2\n", "pad", 1),
    ("*Elset, elset=1\n1, 3\n*Elset, elset=10\n2\n*Elset, elset=2\n1, 2, 4\n", 2, 3),
    ("*Elset, elset=77\n1, 3\n*Elset, elset=pad\n77\n", "pad", 2),
    ("*Elset, elset=_PickedSet2, internal\n1, 2\n", "_PickedSet2", 2),
    ("*Elset, elset=my pad\n1\n*Elset, elset=MYPAD\n2\n", "my pad", 2),
    ('*Elset, elset="a, b"\n1, 2\n*Elset, elset=pad\n"a, b", 4\n', "pad", 3),
    ("*Elset, elset=a\n1\n*Elset, elset=pad\na\n*Elset, elset=a\n2\n", "pad", 1),
    ("*Elset, elset=broken\n1, 99\n*Elset, elset=pad\n1\n", "pad", 1)])
def test_what_a_set_holds(rodeo, sets, name, count):
    assert cells_in(rodeo, STRIP + sets, name) == approx(count)


def test_the_assemblys_name_hides_a_parts(rodeo):
    part = STRIP + "*Elset, elset=Set-1, generate\n1, 4\n*Surface, name=Surf-1\n2, S2\n*Nset, nset=end\n5, 6\n"
    own = ('*Elset, elset=Set-1, instance="Heat sink-1"\n1\n*Surface, name=Surf-1\n"Heat sink-1".4, S2\n'
           '*Surface, name=end, type=NO\nA."Heat sink-1".hot, 1.\n')
    text = PLACED.format(part, '"Heat sink-1"', own)
    assert [cells_in(rodeo, text, name) for name in ("Set-1", "Heat sink-1.Set-1")] == approx([1, 4])
    for name, length in ("Surf-1", 1), ("Heat sink-1.Surf-1", 0.5), ("end", 1):
        assert rodeo.run(assembly(rodeo, text, states=bar("cold", name)))["risk"] == approx(length)


def test_a_default_name_in_two_parts_gets_a_warning_where_it_is_used(rodeo):
    part = STRIP + "*Elset, elset=Set-1\n1\n"
    text = f"*Part, name=Q\n{part}*End Part\n" + PLACED.format(part, "P-1",
                                                               "*Instance, name=Q-1, part=Q\n0, 2\n*End Instance\n")
    for name, count in ("Set-1", 1), ("P-1.Set-1", 0):
        result = rodeo.run(assembly(rodeo, text, hold=[{"on": name, "material": "beta"}]))
        assert str(result["warnings"]).count("several parts") == count


@pytest.mark.parametrize("text", [
    STRIP_CELLS + ENDS + STRIP_NODES, STRIP.replace("1, 0.0, 0\n", "1\n").replace("3, 0.25, 0\n", "3, 2.5D-1\n"),
    STRIP.replace("DC2D4", "DC2D8"), STRIP.replace("1, 1, 3, 4, 2", "1, 1, 3, 4, 2, 0, 0"), STRIP + STRIP_NODES,
    STRIP.replace("1, 1, 3, 4, 2", "1, 1, 3\n4, 2"), ">**\n**\n" + STRIP,
    STRIP + "*Node\n99, 2, 0\n*Element, type=DCOUP3D\n99, 99\n",
    STRIP + "*Element, type=GAPUNI\n98, 1, 3\n*Element, type=D\n97, 0, 1, 2\n",
    PLACED.format(STRIP, "P-1", "*Element, type=Spring1, elset=s\n1, P-1.9\n"),
    STRIP + "*Surface, name=skin\n,\n*Surface, name=all_of_it\n\n*Surface, name=eroded\n1, INTERIOR\n",
    STRIP + "*Surface, name=hot, type=NODE\n9\n10\n*Nset, nset=hot\n5, 6\n",
    STRIP.replace("*Nset, nset=hot\n9, 10", "*Element, type=T2D2, elset=e\n9, 9, 10\n*Nset, nset=hot, elset=e"),
    STRIP_NODES + "*Element, type=STRI65\n1, 1, 9, 10, 5, 0, 0\n2, 1, 10, 2, 0, 6, 0\n" + ENDS])
def test_ordinary_decks_give_the_strip(rodeo, text):
    result = rodeo.run(assembly(rodeo, text))
    assert result["risk"] == approx(1) and not result["warnings"]


def test_a_blank_surface_line_is_the_whole_skin(rodeo):
    case = assembly(rodeo, STRIP + "*Surface, name=skin\n, \n", states=bar("cold", "skin"))
    assert rodeo.run(case)["states"][0]["power"] == approx(4)


def test_surplus_nodes_are_passed_over_with_a_warning(rodeo):
    result = rodeo.run(assembly(rodeo, STRIP.replace("1, 1, 3, 4, 2", "1, 1, 3, 4, 2, 1, 2")))
    assert result["risk"] == approx(1) and "this lists more" in str(result["warnings"])


def test_an_internal_set_is_in_no_list_of_regions(rodeo):
    result = rodeo.run(assembly(rodeo, STRIP + "*Elset, elset=_hot_S2, internal\n4\n*Elset, elset=pad\n1\n"))
    assert list(result["states"][0]["regions"]) == ["pad"]


@pytest.mark.parametrize("text, says", [
    (STRIP.replace("DC2D4", "DC2D4, OFFSET=10"), ["OFFSET=10", "may change the mesh"]),
    (STRIP.replace("*Node", "*Node, sys=C"), ["Cartesian"]), (STRIP + "*Import, update=yes\n", ["computes nodes"]),
    (STRIP + "*Node\n1, 5, 5\n", ["listed twice"]),
    (PLACED.format(STRIP, "P-1, library=old", ""), ["library=old"]),
    (STRIP.replace("nset=hot", "nset=hot, in=3"), ["line 19", "in=3"]),
    (STRIP.replace("9, 10\n", "9, 10, 11\n").replace("4, 7, 9, 10, 11", "4, 7, 9, 10"), ["line 20", '"11" is no node']),
    (STRIP + "*Surface, name=hot, combine=union\na, b\n", ["combine=union"])])
def test_what_could_change_the_mesh_or_a_used_set_is_refused(rodeo, text, says):
    rodeo.fails(assembly(rodeo, text), says=says)


@pytest.mark.parametrize("thickness", [4e-5, 1e-8])
def test_a_thin_film_is_no_slit(rodeo, thickness):
    text = STRIP.replace(", 0.5,", f", {0.25 + thickness},") + "*Elset, elset=film\n2\n"
    result = rodeo.run(assembly(rodeo, text, hold=[{"on": "film", "conductivity": thickness}]))
    assert result["risk"] == approx(2 - thickness, rel=1e-6) and not result["warnings"]

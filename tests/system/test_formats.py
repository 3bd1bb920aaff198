"""Files that a release stored must open in every later one. Add a folder for each new version; never rewrite one."""
import json
import shutil
import zlib

import meshio
import pytest
from conftest import ROOT, sets
from pytest import approx

FIRST = ROOT / "tests" / "formats" / "1"
SAVED = FIRST.parent / "saved_by_vtk"
STORED_RISK = 5.836174167014699
STORED_RISK_2 = 0.05051017589759074


def test_a_version_1_design_opens(rodeo):
    result = rodeo.run(FIRST / "case.json", "--design", FIRST / "design.vtu", command="evaluate")
    assert result["risk"] == approx(STORED_RISK, rel=1e-8)


def test_a_version_1_checkpoint_resumes(rodeo):
    (rodeo.folder / "run").mkdir()
    shutil.copy(FIRST / "checkpoint.bin", rodeo.folder / "run")
    result = rodeo.run(FIRST / "case.json", "--resume", *sets("stop.iterations=3"), out="run")
    assert "Resuming at iteration 2" in result.process.stderr and result.history()[2] == STORED_RISK > result["risk"]


def assert_gains_on_a_finer_mesh(rodeo, result, version):
    """The stored design has profited from its 32 cells, which today's penalty does not allow."""
    case = FIRST.parent / "2" / "case.json"
    (rodeo.folder / "stored").mkdir()
    shutil.copy(FIRST.parent / str(version) / "checkpoint.bin", rodeo.folder / "stored")
    stored = rodeo.run(case, "--resume", *sets("stop.iterations=5"), out="stored")
    before, after = (rodeo.run(case, "--design", run.folder / "design.vtu", *sets("mesh.refine=3"), command="evaluate")["risk"]
                     for run in (stored, result))
    assert after < before


def test_a_version_2_checkpoint_resumes(rodeo):
    (rodeo.folder / "run").mkdir()
    shutil.copy(FIRST.parent / "2" / "checkpoint.bin", rodeo.folder / "run")
    result = rodeo.run(FIRST.parent / "2" / "case.json", "--resume", *sets("stop.iterations=9"), out="run")
    assert "Resuming at iteration 5" in result.process.stderr and result.history()[5] == approx(STORED_RISK_2)
    assert_gains_on_a_finer_mesh(rodeo, result, 2)


def test_a_version_3_checkpoint_resumes(rodeo):
    """Three ranks wrote it, for the problem of version 2."""
    (rodeo.folder / "run").mkdir()
    shutil.copy(FIRST.parent / "3" / "checkpoint.bin", rodeo.folder / "run")
    result = rodeo.run(FIRST.parent / "2" / "case.json", "--resume", *sets("stop.iterations=9"), out="run")
    assert "Resuming at iteration 5" in result.process.stderr and result.history()[5] == approx(STORED_RISK_2, rel=1e-3)
    assert_gains_on_a_finer_mesh(rodeo, result, 3)


def test_a_checkpoint_outlives_a_newly_declared_key(rodeo):
    """Without `seed`, it looks as it would if the sampler had gained that key since."""
    stored = (FIRST / "checkpoint.bin").read_bytes()[:-8]
    older = stored.replace(b', "seed": 1', b"")
    assert older != stored
    (rodeo.folder / "failed").mkdir()
    (rodeo.folder / "failed" / "checkpoint.bin").write_bytes(older + zlib.crc32(older).to_bytes(8, "little"))
    rodeo.fails(FIRST / "case.json", "--resume", *sets("sampler.seed=2"), says=["sampler.seed", "is now 2"])
    assert "Resuming at iteration 2" in rodeo.run(FIRST / "case.json", "--resume", out="failed").process.stderr


def test_a_later_design_is_refused(rodeo):
    later = (FIRST / "design.vtu").read_text().replace('format="ascii">1<', 'format="ascii">2<', 1)
    (rodeo.folder / "later.vtu").write_text(later)
    rodeo.fails(FIRST / "case.json", *sets(f"initial.design={rodeo.folder}/later.vtu"), says=["newer", "Upgrade"])


def risk_of(rodeo, design):
    return rodeo.run(SAVED / "case.json", "--design", design, command="evaluate")["risk"]


@pytest.mark.parametrize("name", ["raw-zlib", "raw-lz4", "raw-none", "base64-lzma", "base64-none", "inline-big-endian", "ascii"])
def test_a_design_that_vtk_saved_again(rodeo, name):
    assert risk_of(rodeo, SAVED / f"{name}.vtu") == approx(risk_of(rodeo, SAVED / "design.vtu"), rel=1e-12)


@pytest.mark.parametrize("options", [{}, {"compression": "lzma"}, {"header_type": "UInt64"}, {"binary": False}])
def test_a_design_that_meshio_saved_again(rodeo, options):
    meshio.write(rodeo.folder / "again.vtu", meshio.read(SAVED / "design.vtu"), **options)
    assert risk_of(rodeo, "again.vtu") == approx(risk_of(rodeo, SAVED / "design.vtu"), rel=1e-9)


def test_a_version_1_checkpoint_on_refined_hexahedra_keeps_its_cells(rodeo):
    (rodeo.folder / "run").mkdir()
    shutil.copy(FIRST / "hexahedra" / "checkpoint.bin", rodeo.folder / "run")
    resumed = rodeo.run(FIRST / "hexahedra" / "case.json", "--resume", *sets("stop.iterations=3"), out="run")
    assert resumed.history() == approx(rodeo.run(FIRST / "hexahedra" / "case.json", *sets("stop.iterations=3")).history(), rel=1e-8)


def test_a_design_in_two_pieces_of_one_file(rodeo):
    whole = meshio.read(SAVED / "design.vtu")
    texts = []
    for half in (slice(0, 10), slice(10, None)):
        data = {name: [values[0][half]] for name, values in whole.cell_data.items()}
        meshio.write(rodeo.folder / "half.vtu", meshio.Mesh(whole.points, [("triangle", whole.cells[0].data[half])], cell_data=data), binary=False)
        texts.append((rodeo.folder / "half.vtu").read_text())
    (rodeo.folder / "two.vtu").write_text(texts[0][:texts[0].index("</UnstructuredGrid>")] + texts[1][texts[1].index("<Piece"):])
    assert risk_of(rodeo, "two.vtu") == approx(risk_of(rodeo, SAVED / "design.vtu"), rel=1e-9)


def test_a_search_of_release_1_1_with_random_cooling_opens_and_goes_on(rodeo):
    """The design and summary are the finished run's. The checkpoint is from its third volume."""
    folder = FIRST.parent / "2" / "risk_limit"
    stored = json.loads((folder / "summary.json").read_text())
    judged = rodeo.run(folder / "case.json", "--design", folder / "design.vtu", command="evaluate")
    assert judged["risk"] == approx(stored["risk"], rel=1e-7)
    (rodeo.folder / "run").mkdir()
    shutil.copy(folder / "checkpoint.bin", rodeo.folder / "run")
    resumed = rodeo.run(folder / "case.json", "--resume", out="run")
    assert "Resuming at iteration 10" in resumed.process.stderr and resumed.history()[10] == approx(26.596834)
    assert resumed["volumes_tried"][:4] == stored["volumes_tried"][:4] and resumed["status"] == "converged"
    assert resumed["risk"] <= 26.6 and resumed["alpha_fraction"] == approx(stored["alpha_fraction"], abs=0.005)


@pytest.mark.parametrize("version", [4, 5])
def test_a_checkpoint_with_the_updaters_arrays_resumes(rodeo, version):
    """Three ranks wrote version 5."""
    case = FIRST.parent / "4" / "case.json"
    (rodeo.folder / "run").mkdir()
    shutil.copy(FIRST.parent / str(version) / "checkpoint.bin", rodeo.folder / "run")
    result = rodeo.run(case, "--resume", *sets("stop.iterations=9", "merit.roughness=0.025"), out="run")
    assert "Resuming at iteration 4" in result.process.stderr and result["risk"] < result.history()[4]
    assert "relaxed_start" in (result.folder / "history.csv").read_text()

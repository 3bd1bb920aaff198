"""Programs that link the library. tests/unit/driver has the rest of the API's tests."""
import re
import subprocess

from conftest import BUILD, ROOT, Result, needs_trilinos, scenario, sets, shell
from pytest import approx
from test_parallel import mpirun


def test_the_manuals_project_builds_against_an_installation(rodeo):
    page = (ROOT / "docs" / "embedding.md").read_text()
    cmake, source, script = (re.search(rf"```{kind}\n(.*?)```", page, re.S)[1] for kind in ("cmake", "cpp", "sh"))
    (rodeo.folder / "CMakeLists.txt").write_text(cmake)
    (rodeo.folder / "main.cpp").write_text(source)
    printed = shell(f"cmake --install {BUILD} --prefix installed > /dev/null; RODEO=$PWD/installed\n{script}",
                    rodeo.folder)
    expected = rodeo.run(ROOT / "scenarios" / "paper.json", *sets("mesh.cells=[32,32]"))
    assert Result(rodeo.folder / "results").history() == expected.history()
    assert float(re.search(r"risk (\S+)", printed)[1]) == approx(expected["risk"], rel=1e-5)


@needs_trilinos
def test_a_host_owns_mpi_and_shares_out_its_ranks(rodeo):
    case = scenario(solver={"plugin": "trilinos"})
    done = subprocess.run([*mpirun(3), BUILD / "tests" / "mpi_host", rodeo.file_for(case)], cwd=rodeo.folder,
                          capture_output=True, text=True, timeout=300)
    assert done.returncode == 0 and done.stderr == ""
    lines = sorted(line.split() for line in done.stdout.splitlines())
    assert [line[:2] for line in lines] == [["3", "2"], ["4", "1"], ["5", "2"], ["6", "1"]]
    for beta, _, risk in lines:
        assert float(risk) == approx(rodeo.run(scenario(), *sets(f"materials.beta={beta}"))["risk"], rel=1e-6)

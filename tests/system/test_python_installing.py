"""pip's installations, each tried outside the checkout."""
import os
import shutil
import sys

import pytest
from conftest import ROOT, Result, cached, shell
from pytest import approx
from python_module import rd

PAPER = ROOT / "scenarios" / "paper.json"


@pytest.mark.filterwarnings("ignore::rodeo.RunWarning")
@pytest.mark.parametrize("source", [str(ROOT), f"git+file://{ROOT}"])
def test_pip_gives_the_module_and_the_command(tmp_path, source):
    if source.startswith("git") and not (ROOT / ".git").exists():
        pytest.skip("this is no git checkout")
    shutil.copy(PAPER, tmp_path)
    # Built as this tree was, so that ccache serves it.
    shell(f"""{sys.executable} -m venv --system-site-packages env
              export CMAKE_ARGS=-DRODEO_WERROR={cached("RODEO_WERROR")}
              env/bin/pip install --no-index --no-build-isolation {source}
              env/bin/python -c 'import rodeo; rodeo.run("paper.json").save("from_python")'
              env/bin/rodeo run paper.json --out from_command""", tmp_path)
    expected = rd.run(PAPER).risk
    assert [Result(tmp_path / name)["risk"] for name in ("from_python", "from_command")] == approx([expected] * 2)

    (packages,) = tmp_path.glob("env/lib/*/site-packages")
    assert (packages / "rodeo/py.typed").exists() and (packages / "rodeo/_kernel.pyi").exists()
    assert f"librodeo.so => {packages}" in shell(f"ldd {packages}/rodeo/_kernel*.so", tmp_path)
    (packages / "only_in_this_environment.py").touch()
    shell("""env/bin/rodeo new-plugin risk mine --python && echo 'import only_in_this_environment' >> mine/mine.py
             env/bin/rodeo test-plugin mine --plugin-path mine
             env/bin/pip uninstall -y rodeo-design""", tmp_path)
    assert not os.path.exists(packages / "rodeo") and not (tmp_path / "env/bin/rodeo").exists()


def test_a_dry_run_builds_nothing(tmp_path):
    output = shell(f"""{sys.executable} -m venv --system-site-packages env
                       PATH=/nowhere env/bin/pip install --no-index --no-build-isolation --dry-run {ROOT}""", tmp_path)
    assert "Would install rodeo-design" in output


@pytest.mark.filterwarnings("ignore::rodeo.RunWarning")
def test_an_editable_installation_follows_its_sources(tmp_path):
    shutil.copytree(ROOT, tmp_path / "source", ignore=shutil.ignore_patterns(".git", "build"))
    if (ROOT / "build" / "boost").exists():
        shutil.copytree(ROOT / "build" / "boost", tmp_path / "source" / "build" / "boost")
    shell(f"""{sys.executable} -m venv --system-site-packages env
              export CMAKE_ARGS=-DRODEO_WERROR={cached("RODEO_WERROR")}
              env/bin/pip install --no-index --no-build-isolation -e source
              echo 'edited = True' >> source/framework/python/rodeo/__init__.py
              env/bin/python -c 'import rodeo; assert rodeo.edited'
              env/bin/rodeo run {PAPER} --out from_command""", tmp_path)
    assert Result(tmp_path / "from_command")["risk"] == approx(rd.run(PAPER).risk)

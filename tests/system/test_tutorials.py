"""Runs the shell blocks of the tutorials, as they are written."""
import re
import shutil
import subprocess

from conftest import PROGRAM, ROOT, Result
from pytest import approx


def follow(page, folder):
    shutil.copytree(ROOT / "scenarios", folder / "scenarios")
    (folder / "rodeo").symlink_to(PROGRAM)
    script = "".join(re.findall(r"```sh\n(.*?)```", (ROOT / "docs" / page).read_text(), re.S))
    done = subprocess.run(["bash", "-e", "-c", script], cwd=folder, capture_output=True, text=True)
    assert done.returncode == 0, done.stdout + done.stderr


def test_design_your_own_part(tmp_path):
    follow("your-own-part.md", tmp_path)
    result = Result(tmp_path / "results" / "spreader")
    assert result["risk"] < 0.9 * result.history()[0] and result.vtu().point_data["u_mean"].min() >= 25


def test_the_least_copper_for_a_package(tmp_path):
    follow("chip-package.md", tmp_path)
    result = Result(tmp_path / "results" / "package")
    assert result["status"] == "converged" and result["states"][0]["peak"]["var"] <= result["risk"] <= 85 and not result["warnings"]
    stated = re.search(r"With copper in ([\d.]+)%", (ROOT / "docs" / "chip-package.md").read_text())[1]
    assert 100 * (1 - result["alpha_fraction"]) == approx(float(stated), rel=0.05)


def test_add_a_risk_measure(tmp_path):
    follow("add-a-risk-measure.md", tmp_path)
    assert "two_tails" in Result(tmp_path / "results" / "two_tails")["plugins"]
    assert "mine" in Result(tmp_path / "results" / "cube")["plugins"]


def test_the_readmes_first_example_converges_without_a_warning(rodeo):
    readme = (ROOT / "README.md").read_text()
    result = rodeo.run(ROOT / re.search(r"^    \./rodeo run (\S+)", readme, re.M)[1])
    assert result["status"] == "converged" and "warning" not in result.process.stderr
    assert 100 * (1 - result["alpha_fraction"]) == approx(float(re.search(r"With ([\d.]+)% copper", readme)[1]), rel=0.05)

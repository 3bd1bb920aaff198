"""Set-up, with stand-ins for the package tools."""
import os
import subprocess

import pytest
from conftest import ROOT


def install(folder, release, **tools):
    for name, script in tools.items():
        tool = folder / name.replace("_", "-")
        tool.write_text(f"#!/bin/sh\n{script}\n")
        tool.chmod(0o755)
    (folder / "os-release").write_text(release)
    environment = {**os.environ, "PATH": f"{folder}:{os.environ['PATH']}", "RODEO_OS_RELEASE": str(folder / "os-release"),
                   "CXX": "no-such-compiler"}
    return subprocess.run([ROOT / "framework/setup/install", "lint"], env=environment, capture_output=True, text=True)


@pytest.mark.parametrize("release", ['ID=debian\nVERSION_ID="12"\n', "ID=debian\n", 'ID=linuxmint\nID_LIKE="ubuntu debian"\n'])
def test_it_says_what_it_installs_and_removes_nothing(tmp_path, release):
    said = install(tmp_path, release, dpkg_query="echo mypy installed", apt_get='echo apt-get "$@"', sudo='echo SUDO; "$@"',
                   apt_cache='[ "$2" = flake8 ] && echo "  Candidate: (none)" || echo "  Candidate: 1.0"').stderr
    assert "Installing with apt-get: clang-format-16 clang-tidy-16 shellcheck" in said and "--no-remove" in said
    assert "mypy" not in said and "does not offer: flake8" in said
    assert ("SUDO" in said) == (os.geteuid() != 0)


def test_elsewhere_it_names_what_is_missing(tmp_path):
    done = install(tmp_path, "ID=fedora\n", apt_get="echo CALLED")
    assert done.returncode == 1 and "no-such-compiler" in done.stderr and "CALLED" not in done.stderr

import copy
import csv
import json
import os
import re
import subprocess
from pathlib import Path

import meshio
import pytest

ROOT = Path(__file__).resolve().parents[2]
BUILD = Path(os.environ.get("RODEO_BUILD", ROOT / "build"))
PROGRAM = BUILD / "bin" / "rodeo"
PLUGINS = BUILD / "lib" / "rodeo" / "plugins"
FAULTY = BUILD / "tests" / "plugins"
SHARED = ROOT.parent / "shared"


def cached(variable):
    """A variable of the build's CMake cache."""
    return re.search(rf"^{variable}:\w+=(.*)", (BUILD / "CMakeCache.txt").read_text(), re.M)[1]


def shell(script, folder):
    done = subprocess.run(["bash", "-e", "-c", script], cwd=folder, capture_output=True, text=True)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


needs_shared = pytest.mark.skipif(not SHARED.exists(), reason="the third-party data in ../shared is not here")
needs_trilinos = pytest.mark.skipif("RODEO_TRILINOS:BOOL=OFF" in (BUILD / "CMakeCache.txt").read_text(),
                                    reason="built without Trilinos")

SMALL = {
    "version": 1,
    "mesh": {"size": [1, 1], "cells": [16, 16]},
    "materials": {"alpha": 1, "beta": 2},
    "states": [{"load": {"plugin": "karhunen_loeve", "mean": 1, "sigma": 2, "correlation_length": 0.5, "terms": 3}}],
    "objective": {"plugin": "energy", "goal": "maximize"},
    "sampler": {"plugin": "sobol", "samples": 1024},
    "risk": {"plugin": "cvar", "tail": 0.25},
    "volume": {"alpha_fraction": 0.5},
    "stop": {"iterations": 5, "tolerance": 0},
}


def scenario(**changes):
    """SMALL with top-level keys replaced, or removed by None."""
    return {key: value for key, value in copy.deepcopy({**SMALL, **changes}).items() if value is not None}


def fixed_load(mean=1, **state):
    return [{"load": {"plugin": "deterministic", "mean": mean}, **state}]


def evaluation(**changes):
    """The energy of pure alpha, with no optimisation."""
    return scenario(**{"states": fixed_load(), "objective": {"plugin": "energy", "goal": "minimize"}, "sampler": None,
                       "risk": {"plugin": "expectation"}, "volume": None, "initial": {"theta": 1},
                       "stop": {"iterations": 0}, **changes})


def sets(*assignments):
    return [word for assignment in assignments for word in ("--set", assignment)]


class Result(dict):
    """summary.json, with the other files at hand."""

    def __init__(self, folder, process=None):
        super().__init__(json.loads((folder / "summary.json").read_text()))
        self.folder, self.process = folder, process

    def history(self, column="objective"):
        with (self.folder / "history.csv").open() as table:
            return [float(row[column]) for row in csv.DictReader(table)]

    def other_warnings(self):
        """Apart from that of a coarse mesh, which most tests have."""
        return [warning for warning in self["warnings"] if "too coarse" not in warning]

    def vtu(self, name="design.vtu"):
        return meshio.read(self.folder / name)

    def theta(self):
        return self.vtu().cell_data["theta"][0].ravel()


class Rodeo:
    def __init__(self, folder):
        self.folder, self.runs = folder, 0

    def call(self, *words, launcher=(), **options):
        return subprocess.run([*launcher, PROGRAM, *map(str, words)], capture_output=True, text=True, errors="replace",
                              cwd=self.folder, timeout=600, **options)

    def file_for(self, given):
        if isinstance(given, Path):
            return given
        text = json.dumps(given, indent=1) if isinstance(given, dict) else given
        (self.folder / "case.json").write_bytes(text.encode() if isinstance(text, str) else text)
        return "case.json"

    def run(self, given, *words, out=None, command="run", **options):
        self.runs += 1
        folder = self.folder / (out or f"out{self.runs}")
        process = self.call(command, self.file_for(given), "--out", folder, *words, **options)
        assert process.returncode == 0, process.stderr
        return Result(folder, process)

    def fails(self, given, *words, says, status=2, **options):
        process = self.call("run", self.file_for(given), "--out", "failed", *words, **options)
        assert process.returncode == status, process.stderr
        for phrase in says:
            assert phrase in process.stderr
        assert not (self.folder / "failed" / "summary.json").exists()
        if status == 2:
            assert "iteration 0" not in process.stderr
        return process


@pytest.fixture
def rodeo(tmp_path):
    return Rodeo(tmp_path)

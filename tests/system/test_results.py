import json
import os
import pty
import subprocess

import jsonschema
import numpy as np
import pytest
from conftest import PROGRAM, ROOT, SMALL, needs_trilinos, scenario, sets
from PIL import Image
from pytest import approx

SCENARIOS = sorted((ROOT / "scenarios").glob("*.json"))
SCHEMA = json.loads((ROOT / "schemas" / "scenario.schema.json").read_text())


def test_the_files_agree_with_each_other(rodeo):
    result = rodeo.run(scenario(regularizer="0.01*theta^2"))
    assert "design.png" in result.process.stdout and result.process.stderr.count("iteration ") == 6
    assert len(result.history()) == 6 and result.history()[-1] == result["objective"]
    assert result.theta().mean() == approx(result["alpha_fraction"])
    assert result["objective"] - result["risk"] == approx(0.01 * (result.theta() ** 2).mean())
    assert result["mesh"] == {"dimension": 2, "nodes": 289, "cells": 512, "measure": approx(1)}
    tensors = result.vtu().cell_data["conductivity"][0].reshape(-1, 3, 3)[:, :2, :2]
    assert np.linalg.eigvalsh(tensors)[:, 1].max() <= 2 + 1e-12 and abs(tensors[:, 0, 1]).max() > 0.01
    assert rodeo.run(result.folder / "scenario.json").history() == result.history()


def test_the_nodal_deviation(rodeo):
    load = {"plugin": "expansion", "mean": 2, "modes": [{"shape": 3}, {"shape": 4, "distribution": "uniform"}]}
    fields = rodeo.run(scenario(states=[{"load": load}])).vtu().point_data
    assert fields["u_deviation"] == approx(2.5 * fields["u_mean"], rel=1e-6)


def test_the_picture_is_upright_and_shows_each_cell(rodeo):
    def brightness(theta):
        case = scenario(initial={"theta": theta}, volume=None, stop={"iterations": 0})
        return np.asarray(Image.open(rodeo.run(case).folder / "design.png").convert("L"), float)[110:550, 140:580]

    corner = brightness("x < 0.5 && y > 0.5")
    assert corner[0, 0] > 200 and max(corner[0, -1], corner[-1, 0], corner[-1, -1]) < 60
    assert np.ptp(brightness("16*x - floor(16*x) > 0.5")) > 150  # Every square has one triangle of each material.


def test_warnings_reach_the_summary(rodeo):
    warnings = " ".join(rodeo.run(SMALL, *sets("states.0.load.terms=2", "risk.tail=1e-5"))["warnings"])
    assert "splits equal eigenvalues" in warnings and "thinner than one sample" in warnings


def test_a_terminal_gets_a_bar(rodeo):
    master, terminal = pty.openpty()
    subprocess.run([PROGRAM, "run", rodeo.file_for(SMALL)], cwd=rodeo.folder, stderr=terminal, check=True)
    assert b"] 2/5  0:00:0" in os.read(master, 1 << 16)
    assert (rodeo.folder / "results" / "case" / "design.png").exists()


def test_check_fills_in_defaults(rodeo):
    filled = json.loads(rodeo.call("check", rodeo.file_for(scenario(sampler=None))).stdout)
    assert filled["sampler"]["plugin"] == "sobol" and filled["updater"] == {"plugin": "automatic"}
    jsonschema.validate(filled, SCHEMA)
    assert rodeo.call("--version").stdout.startswith("rodeo 1.")
    assert "confidence" in rodeo.call("plugins", "cvar").stdout


@needs_trilinos
@pytest.mark.parametrize("path, command", [("schemas/scenario.schema.json", "schema"), ("docs/plugins.md", "plugins --markdown"),
                                           ("docs/scenario-keys.md", "schema --markdown")])
def test_generated_files_are_current(rodeo, path, command):
    assert (ROOT / path).read_text() == rodeo.call(*command.split()).stdout, "run: cmake --build build --target generate"


@pytest.mark.parametrize("risk", [{"plugin": "cvar"}, {"plugin": "cvar", "tail": 2}, {"plugin": "sobol"},
                                  {"plugin": "expectation", "tail": 0.1}])
def test_the_schema_refuses_what_the_program_refuses(risk):
    assert not jsonschema.Draft7Validator(SCHEMA).is_valid(scenario(risk=risk))


@pytest.mark.parametrize("path", SCENARIOS, ids=lambda path: path.stem)
def test_shipped_scenario(rodeo, path):
    jsonschema.validate(json.loads(path.read_text()), SCHEMA)
    assert path.name in (ROOT / "docs" / "scenarios.md").read_text()
    if path.stem == "paper_study":
        return  # test_answers.py runs it.
    history = rodeo.run(path).history()
    assert history[-1] < history[0] and history == sorted(history, reverse=True)

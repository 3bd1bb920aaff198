"""What a release published keeps working. tests/api has a folder for each release; add one, and never edit one."""
import functools
import hashlib
import json
import os
import shutil
import subprocess

import jsonschema
import pytest
from conftest import BUILD, PROGRAM, ROOT, Result, cached, evaluation, scenario, sets, shell
from pytest import approx

API = ROOT / "tests" / "api"
DIGESTS = {"1": "711ba236aa752ad8", "2": "b8da2923fcebdbbf"}
KINDS = ["solver", "model", "sampler", "objective", "risk", "updater"]
TYPES = {"number": (int, float, type(None)), "text": str, "list": list, "block": dict}


class Release:
    """Its frozen sources, built against today's installation."""

    def __init__(self, number):
        self.folder = API / number
        self.facts = json.loads((self.folder / "release.json").read_text())
        self.work = BUILD / "tests" / "released" / number  # A steady path lets ccache serve it.
        self.plugins = self.work / "build" / "plugins"
        shutil.rmtree(self.work, ignore_errors=True)
        (self.work / "tree").mkdir(parents=True)
        commit = self.facts.get("commit")  # Only given where its shipped plugins keep to its public headers.
        self.has_history = commit and subprocess.run(["git", "cat-file", "-e", commit], cwd=ROOT).returncode == 0
        if self.has_history:
            shell(f"git archive {commit} | tar -x -C {self.work}/tree", ROOT)
        shell(f"""cmake --install {BUILD} --prefix prefix
                  cmake -G Ninja -S {API} -B build -DCMAKE_PREFIX_PATH=$PWD/prefix -DRELEASE={self.folder} \\
                    -DRELEASE_TREE={self.work / 'tree' if self.has_history else ''} \\
                    -DRODEO_TRILINOS={cached('RODEO_TRILINOS')} -DBoost_NO_BOOST_CMAKE=ON \\
                    -DBoost_INCLUDE_DIR={cached('Boost_INCLUDE_DIR')} -DCMAKE_CXX_COMPILER_LAUNCHER=$(command -v ccache)
                  CCACHE_BASEDIR={ROOT} CCACHE_NOHASHDIR=1 cmake --build build --parallel 2""", self.work)


built = functools.cache(Release)


@pytest.fixture(params=DIGESTS)
def release(request):
    return built(request.param)


@pytest.mark.parametrize("number", DIGESTS)
def test_the_frozen_files_are_unedited(number):
    digest = hashlib.sha256()
    for file in sorted(file for file in (API / number).rglob("*") if file.is_file()):
        digest.update(str(file.relative_to(API)).encode() + file.read_bytes())
    assert digest.hexdigest()[:16] == DIGESTS[number]


@pytest.mark.parametrize("kind", KINDS)
def test_its_templates_keep_their_laws(rodeo, release, kind):
    done = rodeo.call("test-plugin", f"old_{kind}", "--plugin-path", release.plugins)
    assert done.returncode == 0 and "  ok  " in done.stdout, done.stdout + done.stderr


def test_its_templates_make_a_run_together(rodeo, release):
    blocks = {kind: {"plugin": f"old_{kind}"} for kind in KINDS}
    case = scenario(states=[{"load": blocks.pop("model")}], **blocks)
    result = rodeo.run(case, "--plugin-path", release.plugins)
    assert set(result["plugins"]) == {f"old_{kind}" for kind in KINDS} and result["risk"] < 0.99 * result.history()[0]


@pytest.mark.parametrize("objective", ["old_objective", "peak"])
def test_its_templates_work_with_a_random_matrix(rodeo, release, objective):
    blocks = {kind: {"plugin": f"old_{kind}"} for kind in KINDS} | {"objective": {"plugin": objective}}
    case = scenario(random={"g": blocks.pop("model")}, states=[{"load": "g"}], mesh={"size": [1, 1], "cells": [6, 6]},
                    stop={"iterations": 2}, **blocks)
    by_modes = rodeo.run(case, "--plugin-path", release.plugins)
    by_samples = rodeo.run(case, "--plugin-path", release.plugins, *sets("materials.factor=1 + 0 * g"))
    assert by_samples["route"] == "matrix_per_sample" and by_samples["risk"] < 0.99 * by_samples.history()[0]
    assert by_samples.history() == approx(by_modes.history(), rel=0.02 if objective == "peak" else 1e-6)


def test_the_first_releases_other_names_work_inside_a_plugin(rodeo):
    release = built("1")
    case = evaluation(states=[{"load": {"plugin": "names", "count": 1}}])
    result = rodeo.run(case, "--plugin-path", release.plugins, "--threads", 3)
    assert sorted(result["warnings"]) == ["own thread 10", "piece 0", "piece 0.5"]


def test_the_first_releases_shipped_plugins_replace_todays(tmp_path):
    release = built("1")
    if not release.has_history:
        pytest.skip("this checkout lacks the release's commit")
    shutil.copytree(release.work / "prefix", tmp_path / "mixed")
    shutil.rmtree(tmp_path / "mixed/lib/rodeo")
    shutil.copytree(release.work / "build/lib/rodeo", tmp_path / "mixed/lib/rodeo")
    small = "--set 'mesh.cells=[16,8]' --set sampler.samples=32 --set objective.above=null"
    shell(f"""for file in mixed/lib/rodeo/plugins/*.so; do mixed/bin/rodeo test-plugin $(basename $file .so); done
              mixed/bin/rodeo run {release.folder}/scenarios/paper.json --set 'mesh.cells=[16,16]' --out old
              {PROGRAM} run {release.folder}/scenarios/paper.json --set 'mesh.cells=[16,16]' --out new
              mixed/bin/rodeo run {ROOT}/scenarios/uncertain_cooling.json {small} --out old_random
              {PROGRAM} run {ROOT}/scenarios/uncertain_cooling.json {small} --out new_random""", tmp_path)
    assert Result(tmp_path / "old_random")["risk"] == approx(Result(tmp_path / "new_random")["risk"], rel=1e-3)
    assert Result(tmp_path / "old").history() == approx(Result(tmp_path / "new").history(), rel=1e-7)


def test_the_second_releases_host_program(tmp_path):
    release = built("2")
    shell(f"{release.work}/build/host {release.folder}/scenarios/cooling.json", tmp_path)
    assert Result(tmp_path)["status"] == "converged"


def test_its_commands_and_flags(release, tmp_path):
    shutil.copytree(release.folder / "scenarios", tmp_path / "scenarios")
    (tmp_path / "plugins").symlink_to(release.plugins)
    shell(f"PATH={PROGRAM.parent}{os.pathsep}$PATH bash {release.folder}/commands.sh", tmp_path)


def test_its_scenarios_and_summary_keys(rodeo, release):
    shutil.copytree(release.folder / "scenarios", rodeo.folder / "scenarios")
    for drawing in rodeo.folder.glob("scenarios/*/*.geo"):
        shell(f"gmsh -3 {drawing}", rodeo.folder)
    schema = json.loads(rodeo.call("schema").stdout)
    summaries = release.facts.get("summaries") or {release.facts["summary_of"]: release.facts["summary_keys"]}
    for name, objective in release.facts["first_objectives"].items():
        file = rodeo.folder / "scenarios" / name
        jsonschema.validate(json.loads(file.read_text()), schema)
        result = rodeo.run(file, *sets("stop.iterations=0"))
        # Another version of Gmsh makes another mesh.
        assert result["objective"] == approx(objective, rel=1e-2 if "/" in name else 1e-9)
        for path, kind in summaries.get(name, {}).items():
            value = result
            for key in path.split("."):
                value = value[int(key) if key.isdigit() else key]
            assert isinstance(value, TYPES[kind]), path


def keys_and_choices(schema, path=""):
    """Every key and allowed word of a JSON Schema, with the plugin that it belongs to."""
    if isinstance(schema, list):
        return {found for item in schema for found in keys_and_choices(item, path)}
    if not isinstance(schema, dict):
        return set()
    path += schema.get("properties", {}).get("plugin", {}).get("const", "")
    found = {f"{path}={word}" for word in schema.get("enum", [])}
    for key, inner in schema.get("properties", {}).items():
        found |= {f"{path}.{key}"} | keys_and_choices(inner, f"{path}.{key}")
    parts = [schema.get(word) for word in ("items", "anyOf", "allOf", "oneOf", "then")]
    return found | keys_and_choices(parts + list(schema.get("definitions", {}).values()), path)


@pytest.mark.parametrize("number", DIGESTS)
def test_its_scenario_keys_are_all_there(number):
    then, now = (keys_and_choices(json.loads((folder / "scenario.schema.json").read_text()))
                 for folder in (API / number, ROOT / "schemas"))
    assert {".states.boundary.transfer", "cvar.tail", "energy.goal=maximize"} <= then <= now

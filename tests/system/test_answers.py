"""Studies, validation, reports and parts."""
import collections
import csv
import html.parser
import json
import re
import signal
import subprocess

import numpy as np
import pytest
from conftest import FAULTY, PROGRAM, ROOT, SHARED, SMALL, Result, evaluation, needs_shared, scenario, sets
from meshes import BALL, HALVES, gmsh
from outlines import area_of, loops_of, share_too_thin, triangles_of, volume_of
from pytest import approx

NASTY = '=1+1, "</pre><script>alert(1)</script>&'
STUDY = scenario(description=NASTY, sweep={"risk": [{"plugin": "expectation"}, {"plugin": "cvar", "tail": 0.1}],
                                           "states.0.load.sigma": [1, 3]},
                 cases=[{"name": NASTY, "set": {"volume.alpha_fraction": 0.2}}])


def rows(path):
    with path.open() as table:
        return list(csv.DictReader(table))


def run_study(rodeo, study, *words, status=0):
    done = rodeo.call("run", rodeo.file_for(study), "--out", "study", *words)
    assert done.returncode == status, done.stderr
    return done, rows(rodeo.folder / "study" / "study.csv")


class Page(html.parser.HTMLParser):
    def __init__(self, path):
        super().__init__()
        self.tags, self.text, self.links = collections.Counter(), "", []
        self.feed(path.read_text())

    def handle_starttag(self, tag, attributes):
        self.tags[tag] += 1
        self.links += [value for key, value in attributes if key in ("href", "src")]
        assert not any(re.search(r"\b(nan|inf)\b", value) for key, value in attributes if key != "href")

    def handle_data(self, data):
        self.text += data


def test_a_study_is_its_single_runs_and_their_cross_table(rodeo):
    _, cases = run_study(rodeo, STUDY)
    folder = rodeo.folder / "study"
    assert [case["states.0.load.sigma"] for case in cases] == ["1", "3", "1", "3", ""] and cases[4]["case"] == "'" + NASTY
    averse = sets("risk.tail=0.1", "states.0.load.sigma=3")
    assert float(cases[3]["risk"]) == rodeo.run(SMALL, *averse)["risk"]
    cross = [[float(row[case["folder"]]) for case in cases] for row in rows(folder / "cross.csv")]
    assert np.diag(cross) == approx([float(case["risk"]) for case in cases], rel=1e-9)
    assert cross[3][3] < cross[1][3] and cross[1][1] < cross[3][1]  # Aversion buys in the tail, and costs on average.
    judged = rodeo.run(SMALL, *averse, "--design", folder / cases[1]["folder"] / "design.vtu", command="evaluate")
    assert judged["risk"] == approx(cross[1][3], rel=1e-9) and judged["iterations"] == 0
    page = Page(folder / "report.html")
    assert page.tags["svg"] == 6 and NASTY in page.text and not page.tags["script"]


def test_all_cases_are_validated_first(rodeo):
    for path, values, says in [("risk.tail", [0.5, 2], "out of range"), ("states.0.load.mean", [1, "log(x-1)"], "NaN"),
                               ("risk.tial", [1], "Did you mean"), ("risk.tail", 0.5, "list")]:
        rodeo.fails(scenario(sweep={path: values}), says=[says, path.split(".")[-1]])
        assert not (rodeo.folder / "failed").exists()
    assert len(json.loads(rodeo.call("check", rodeo.file_for(STUDY)).stdout)) == 5


def test_a_failure_stops_nothing_and_resume_skips_what_is_finished(rodeo):
    study = scenario(risk={"plugin": "faulty_risk"}, sweep={"risk.fault": ["none", "throws", "concave"]})
    _, cases = run_study(rodeo, study, "--plugin-path", FAULTY / "risk", status=1)
    assert [case["status"] == "failed" for case in cases] == [False, True, False] and "out of cheese" in cases[1]["error"]
    done, _ = run_study(rodeo, study, "--plugin-path", FAULTY / "risk", "--resume", status=1)
    assert "3 cases, of which 1 are to run" in done.stderr
    changed = rodeo.call("run", "case.json", "--out", "study", "--plugin-path", FAULTY / "risk", "--resume", *sets("materials.beta=3"))
    assert changed.returncode == 2 and "materials.beta" in changed.stderr


def test_an_interrupted_study_resumes(rodeo):
    study = scenario(mesh={"size": [1, 1], "cells": [96, 96]}, sweep={"risk.tail": [0.9, 0.7, 0.5, 0.3, 0.2, 0.1]})
    with subprocess.Popen([PROGRAM, "run", rodeo.file_for(study), "--out", "study"], cwd=rodeo.folder, stderr=subprocess.PIPE, text=True) as process:
        next(line for line in process.stderr if "finished" in line)
        process.send_signal(signal.SIGINT)
        process.stderr.read()
    assert process.returncode == 130
    assert [case["iterations"] for case in run_study(rodeo, study, "--resume")[1]] == ["5"] * 6


def test_the_papers_study(rodeo):
    _, cases = run_study(rodeo, ROOT / "scenarios" / "paper_study.json")
    assert len(cases) == 10 and float(cases[9]["risk"]) == approx(-0.03075376, rel=0.005)


@pytest.mark.parametrize("sampler", ["monte_carlo", "sobol"])
def test_the_interval_covers_the_exact_risk_about_95_times_in_100(rodeo, sampler):
    case = evaluation(mesh={"size": [1, 1], "cells": [4, 4]}, states=SMALL["states"], risk={"plugin": "cvar", "tail": 0.1})
    truth = rodeo.run(case, *sets("sampler.plugin=exact"))["risk"]
    runs = [rodeo.run({**case, "sampler": {"plugin": sampler, "samples": 8192, "seed": seed}}) for seed in range(150)]
    covered = sum(run["validation"]["low"] <= truth <= run["validation"]["high"] for run in runs)
    print(sampler, "covers", covered, "of 150")
    assert 134 <= covered <= 149  # A true 95% falls outside these bounds once in 400 tries.
    for run in runs:
        inside = run["validation"]["low"] <= run["risk"] <= run["validation"]["high"]
        assert inside != any("outside the validation" in warning for warning in run["warnings"])


def test_a_thin_tail_is_warned_of(rodeo):
    assert any("too few samples" in warning for warning in rodeo.run(SMALL, *sets("risk.tail=0.01"))["warnings"])
    assert not any("too few samples" in warning for warning in rodeo.run(SMALL)["warnings"])


@pytest.mark.parametrize("changes, figures", [({}, 7), ({"mesh": {"size": [1, 1, 1], "cells": [5, 5, 5]}, "sampler": {"plugin": "exact"}}, 8),
                                              ({"states": evaluation()["states"], "stop": {"iterations": 0}}, 3)])
def test_the_report_is_whole_and_opens_offline(rodeo, changes, figures):
    report = rodeo.run(scenario(description=NASTY, **changes)).folder / "report.html"
    page = Page(report)
    assert page.tags["svg"] == figures and all(link.startswith("data:") for link in page.links)
    assert NASTY in page.text and not page.tags["script"]


def test_the_tail_temperature(rodeo):
    load = {"plugin": "expansion", "mean": 10, "modes": [{"shape": 1, "distribution": "uniform"}]}
    fields = rodeo.run(evaluation(states=[{"load": load}], risk={"plugin": "cvar", "tail": 0.25})).vtu().point_data
    assert fields["u_tail"] == approx(fields["u_mean"] * (1 + 0.075 * 3**0.5), rel=1e-5)


def test_the_papers_part_stays_within_one_percent(rodeo):
    case = ROOT / "tests" / "reference" / "cvar_tail_0.9_eta_0.5.json"
    result = rodeo.run(case, *sets("manufacture.feature_size=0.01"))
    part = result["manufactured"]
    assert part["risk"] == approx(result["risk"], rel=0.01) and part["alpha_fraction"] == approx(0.5, abs=0.005)
    assert part["risk"] <= -0.0641139  # that of release 1's part
    assert area_of(loops_of(result.folder)) == approx(1 - part["alpha_fraction"]) and share_too_thin(result.folder, 0.01) < 1e-3
    again = rodeo.run(case, *sets("mesh.cells=[400,400]"), "--design", result.folder / "part.vtu", command="evaluate")
    assert again["risk"] == approx(part["risk"], rel=1e-3)


@needs_shared
def test_the_chips_part_stays_within_ten_percent(rodeo):
    result = rodeo.run(SHARED / "reference" / "chip.json", *sets("manufacture.feature_size=0.00016"))
    assert result["manufactured"]["risk"] == approx(result["risk"], rel=0.1)
    assert result["manufactured"]["alpha_fraction"] == approx(0.6, abs=0.005) and result["manufactured"]["risk"] <= 627.87


def enclosed_volume(result):
    return volume_of(triangles_of(result.folder))


def test_a_solid_part_is_watertight(rodeo):
    result = rodeo.run(scenario(mesh={"size": [1, 1, 1], "cells": [8, 8, 8]}, manufacture={"feature_size": 0.12}), *sets("objective.goal=minimize"))
    assert enclosed_volume(result) == approx(1 - result["manufactured"]["alpha_fraction"], rel=1e-6)


def test_a_part_on_a_file_mesh_keeps_held_regions(rodeo):
    case = scenario(mesh=gmsh(rodeo.folder, HALVES, 0.1), hold=[{"on": "west", "material": "alpha"}],
                    volume={"alpha_fraction": 0.75}, manufacture={"feature_size": 0.05})
    result = rodeo.run(case)
    vtu = result.vtu("part.vtu")
    assert (vtu.cell_data["theta"][0].ravel()[vtu.points[vtu.cells[0].data][:, :, 0].mean(axis=1) < 0.5] == 1).all()
    assert result["manufactured"]["alpha_fraction"] == approx(0.75, abs=0.005)
    rodeo.fails(case, *sets("manufacture.feature_size=3"), says=["more than half the body"])
    rodeo.fails(case, *sets("manufacture.feature_size=1e-9"), says=["GB of memory"])


def test_a_solid_part_on_a_file_mesh_is_watertight(rodeo):
    case = scenario(mesh=gmsh(rodeo.folder, BALL, 0.4, 3), objective={"plugin": "energy", "goal": "minimize"},
                    hold=[{"where": "x^2 + y^2 < 0.1", "material": "beta"}], manufacture={"feature_size": 0.5})
    result = rodeo.run(case)
    assert enclosed_volume(result) == approx((1 - result["manufactured"]["alpha_fraction"]) * result["mesh"]["measure"], rel=1e-5)


@pytest.mark.parametrize("feature", [0.06, 0.11])
def test_a_part_keeps_what_the_mesh_resolves(rodeo, feature):
    """A small source and a thin held skin, both along the mesh's lines."""
    case = evaluation(mesh={"size": [1, 1], "cells": [40, 40]}, hold=[{"where": "y > 0.975", "material": "beta"}],
                      manufacture={"feature_size": feature}, materials={"alpha": 1e9, "beta": 2e9})
    # With u = 1 throughout, the energy is the total power.
    case["states"] = [{"load": {"plugin": "deterministic", "mean": "abs(x - 0.7) < 0.025 && abs(y - 0.4) < 0.025 ? 400 : 0"},
                       "boundary": [{"on": "all", "value": 1}]}]
    result = rodeo.run(case)
    assert [result["risk"], result["manufactured"]["risk"]] == approx([1, 1], rel=1e-6)


def test_resuming_keeps_the_earlier_part(rodeo):
    first = rodeo.run(SMALL, *sets("manufacture.feature_size=0.125"), out="run")
    part = (first.folder / "part.svg").read_text()
    assert "manufactured" not in rodeo.run(SMALL, "--resume", out="run") and not (first.folder / "part.svg").exists()
    assert (first.folder / "earlier/1/part.svg").read_text() == part and Result(first.folder / "earlier/1") == first


def test_no_case_of_a_study_moves_an_evaluated_design(rodeo):
    stored = rodeo.run(SMALL)
    study = scenario(hold=[{"where": "x < 0.3", "material": "alpha"}], sweep={"hold.0.material": ["beta"], "stop.iterations": [3]})
    assert rodeo.call("evaluate", rodeo.file_for(study), "--design", stored.folder / "design.vtu", "--out", "judged").returncode == 0
    assert [Result(folder)["risk"] for folder in rodeo.folder.glob("judged/01_*")] == approx([stored["risk"]], rel=1e-8)


def test_a_sweep_over_risks_keeps_its_columns_apart(rodeo):
    study = scenario(sweep={"risk": [{"plugin": "expectation"}, {"plugin": "cvar", "tail": 0.5}]}, stop={"iterations": 0})
    assert rodeo.call("run", rodeo.file_for(study), "--out", "study").returncode == 0
    header, first, _ = csv.reader((rodeo.folder / "study" / "study.csv").read_text().splitlines())
    row = dict(zip(header, first))
    assert len(row) == len(header) and "expectation" in row["risk_setting"] and float(row["risk"]) < 0


@pytest.mark.parametrize("risk", [{"plugin": "var", "tail": 0.1}, {"plugin": "probability", "threshold": -0.01}])
def test_smoothing_is_no_reason_to_doubt_the_samples(rodeo, risk):
    case = scenario(risk={**risk, "smoothing": 0.9}, sampler={"plugin": "sobol", "samples": 65536}, stop={"iterations": 0})
    result = rodeo.run(case, *sets("states.0.load.terms=1"))
    assert not result["validation"]["low"] <= result["risk"] <= result["validation"]["high"]
    assert "validation interval" not in str(result["warnings"])

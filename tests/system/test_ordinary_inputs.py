"""Inputs as a new user writes them, each with its right value or the message that it needs."""
import pytest
from conftest import evaluation, fixed_load, scenario
from pytest import approx
from scipy import stats

PEAK = {"plugin": "peak"}
THROUGH = [{"on": "left", "value": 0}, {"on": "right", "flux": 1}]


def lumped(load, risk, **changes):
    """A body without gradients, whose temperature is its load."""
    return evaluation(**{"mesh": {"size": [1, 1], "cells": [2, 2]}, "objective": PEAK, "risk": risk,
                         "states": [{"load": load, "absorption": 1, "boundary": []}], **changes})


def under_a_lid(rodeo, width=1, **keys):
    (rodeo.folder / "die.flp").write_text("a 0.5 1 0 0\nb 0.5 1 0.5 0\n")
    (rodeo.folder / "die.csv").write_text("a,b\n2,2\n")
    load = {"plugin": "measured", "table": "die.csv", "regions": "die.flp", **keys}
    return evaluation(mesh={"size": [width, 1, 1], "cells": [2 * width, 2, 40]}, objective=PEAK,
                      hold=[{"where": "z < 0.2", "conductivity": 4}],
                      states=[{"load": load, "boundary": [{"on": "front", "value": 0}]}])


def test_a_floorplans_power_can_be_kept_to_the_die(rodeo):
    assert "several materials" in str(rodeo.run(under_a_lid(rodeo))["warnings"])
    result = rodeo.run(under_a_lid(rodeo, where="z < 0.2"))
    assert result["risk"] == approx(4 * (0.8 + 0.1 / 4), rel=0.002) and not result.other_warnings()
    assert not rodeo.run({**under_a_lid(rodeo), "hold": []}).other_warnings()


def test_a_floorplan_can_be_moved(rodeo):
    left, right = (rodeo.run(under_a_lid(rodeo, 3, where="z < 0.2", offset=[x, 0])) for x in (0, 2))
    assert right["risk"] == approx(left["risk"], rel=0.02) and right["states"][0]["power"] == approx(4)
    assert (left["states"][0]["peak"]["at"][0], right["states"][0]["peak"]["at"][0]) == (0, 3)
    rodeo.fails(under_a_lid(rodeo, where="z < 0.2", offset=[2, 0]), says=["lies outside", "offset"])


@pytest.mark.parametrize("state, changes, warns", [
    ({"absorption": 1, "ambient": 40}, {}, True), ({}, {"units": {"temperature": "°C"}}, True),
    ({}, {"objective": {"plugin": "energy", "goal": "minimize", "above": 25}}, True), ({}, {}, False),
    ({"absorption": 1}, {}, False),
    ({"absorption": 1, "ambient": 40, "boundary": [{"on": "all", "value": 0}]}, {}, False)])
def test_the_default_boundary_gets_a_warning_among_real_temperatures(rodeo, state, changes, warns):
    assert ("without the key boundary" in str(rodeo.run(evaluation(states=fixed_load(**state),
                                                                   **changes))["warnings"])) == warns


@pytest.mark.parametrize("sampler", ["sobol", "halton", "latin_hypercube", "monte_carlo"])
@pytest.mark.parametrize("chance", [5e-4, 1e-7])
def test_a_rare_value_has_its_exact_weight(rodeo, sampler, chance):
    rare = 0.05 / chance
    random = {"fault": {"distribution": "discrete", "values": [1, rare], "probabilities": [1 - chance, chance]},
              "mode": {"distribution": "discrete", "values": [0, 0.01, 0.02], "probabilities": [0.7, 0.299, 0.001]},
              "q": {"distribution": "uniform", "low": 0.9, "high": 1.1}}
    sampler = {"plugin": sampler, "samples": 1024}
    mean = rodeo.run(lumped("fault + mode + 1e-9 * q", {"plugin": "expectation"}, random=random, sampler=sampler))
    assert mean["risk"] == approx(1 - chance + 0.05 + 0.00301, rel=1e-8)
    tail = rodeo.run(lumped("fault * q + 1e-9 * mode", {"plugin": "cvar", "tail": 0.05}, random=random,
                            sampler=sampler))
    truth = 1 + (1 - chance / 0.05) * (1.1 - 0.1 * (0.05 - chance) / (1 - chance))
    assert [tail["risk"], tail["validation"]["risk"]] == approx([truth] * 2, rel=0.002
                                                                if sampler["plugin"] == "sobol" else 0.015)


@pytest.mark.parametrize("names, rows, warns", [((None, None), 4, True), (("a", "a"), 4, False), (("a", "b"), 4, False),
                                                ((None, None), 5, False)])
def test_two_files_of_one_length_may_be_the_same_observations(rodeo, names, rows, warns):
    (rodeo.folder / "p.csv").write_text("p\n1\n2\n3\n4\n")
    (rodeo.folder / "q.csv").write_text("q\n" + "".join(f"{4 - i}\n" for i in range(rows)))
    random = {key: {"table": f"{key}.csv", **({"random_vector": name} if name else {})} for key,
              name in zip("pq", names)}
    result = rodeo.run(lumped("p + q", {"plugin": "worst_case"}, random=random))
    assert ("drawn independently" in str(result["warnings"])) == warns
    assert result["risk"] == approx(5 if names == ("a", "a") else 8)


def test_a_time_column_gets_one_note(rodeo):
    (rodeo.folder / "trace.csv").write_text("time,p,q\n0,1,2\n0.001,2,1\n")
    result = rodeo.run(lumped("p + q", {"plugin": "worst_case"}, random={key: {"table": "trace.csv"} for key in "pq"}))
    assert result.process.stderr.count("pessimistic") == len(result["notes"]) == 1 and not result["warnings"]


@pytest.mark.parametrize("tail", [1e-3, 1e-5])
def test_the_tails_temperatures_under_exact(rodeo, tail):
    random = {"p": {"distribution": "normal", "mean": 0, "deviation": 1},
              "q": {"distribution": "normal", "mean": 0, "deviation": 1}}
    objective = {"plugin": "integral", "g_alpha": "u1", "g_beta": "u1"}
    states = [{"load": load, "absorption": 1, "boundary": []} for load in ("p", "0.6 * p + 0.8 * q")]
    result = rodeo.run(lumped(0, {"plugin": "cvar", "tail": tail}, random=random, sampler={"plugin": "exact"},
                              objective=objective,
                              states=states))
    truth = stats.norm.pdf(stats.norm.isf(tail)) / tail
    fields = result.vtu().point_data
    assert [fields["u1_tail"].max(), fields["u2_tail"].max()] == approx([truth, 0.6 * truth], rel=1e-5)
    assert result["states"][0]["peak"]["cvar"] == approx(truth, rel=0.02)


def test_samples_that_tie_in_the_tail_are_many(rodeo):
    random = {"q": {"distribution": "normal", "mean": 60, "deviation": 10}}
    result = rodeo.run(lumped("min(q, 65)", {"plugin": "cvar", "tail": 0.1}, random=random))
    assert result["risk"] == approx(65) and not result["warnings"]


@pytest.mark.parametrize("name, ends", [("gamma", {}), ("gamma", {"low": 1}), ("weibull", {}), ("lognormal", {}),
                                        ("beta", {"low": 0, "high": 3})])
@pytest.mark.parametrize("deviation", [1.1e-3, 9e-4, 2e-5])
def test_a_narrow_variable(rodeo, name, ends, deviation):
    random = {"q": {"distribution": name, "mean": 1, "deviation": deviation, **ends}}
    result = rodeo.run(lumped("q", {"plugin": "cvar", "tail": 0.1}, random=random,
                              sampler={"plugin": "sobol", "samples": 1024}))
    tail = 0.05 if name == "gamma" and ends else 0.1
    gumbel = stats.gumbel_l.expect(lb=stats.gumbel_l.isf(tail), conditional=True)
    normal = stats.norm.pdf(stats.norm.isf(tail)) / tail
    truth = (gumbel - stats.gumbel_l.mean()) / stats.gumbel_l.std() if name == "weibull" else normal
    assert (result["risk"] - 1) / deviation == approx(truth, rel=0.005)


def test_the_answer_is_about_what_the_objective_watches(rodeo):
    case = evaluation(states=fixed_load(0, boundary=THROUGH), objective={**PEAK, "where": "x < 0.25"})
    result = rodeo.run(case)
    assert "the hottest point where x < 0.25 reaches 0.25" in result["answer"]
    assert "0.125 with all of the better" in result["answer"]
    assert "whole body reaches 1." in result["answer"] and result["states"][0]["peak"]["mean"] == approx(1)


def test_no_materials_are_compared_where_all_are_held(rodeo):
    held = [{"where": "x < 0.5", "material": "alpha"}, {"where": "x > 0.5", "material": "beta"}]
    result = rodeo.run(scenario(states=fixed_load(0, boundary=THROUGH), objective=PEAK, risk={"plugin": "expectation"},
                                hold=held))
    assert result["risk"] == approx(0.75)
    assert "reaches 0.75" in result["answer"] and "would be" not in result["answer"]


def test_failures_that_come_together(rodeo):
    fan = {"distribution": "discrete", "values": [0, 1], "probabilities": [0.98, 0.02]}
    random = {"a": fan, "b": fan, "c": fan, "d": fan, "q": {"distribution": "uniform", "low": 0.9, "high": 1.1}}
    result = rodeo.run(lumped("a * b * c * d / 0.02^4 + 1e-9 * q", {"plugin": "expectation"}, random=random))
    assert [result["risk"], result["validation"]["risk"]] == approx([1, 1], rel=1e-6)


def test_one_bad_row_in_a_log_that_is_longer_than_the_samples(rodeo):
    rows = [1 + 0.01 * (i % 7 - 3) for i in range(2100)] + [2102]
    (rodeo.folder / "log.csv").write_text("p\n" + "".join(f"{value}\n" for value in rows))
    random = {"p": {"table": "log.csv"}, "q": {"distribution": "uniform", "low": 0.9, "high": 1.1}}
    assert rodeo.run(lumped("p * q", {"plugin": "expectation"}, random=random))["risk"] == approx(2, rel=0.002)

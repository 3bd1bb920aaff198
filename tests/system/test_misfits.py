"""A `where` whose edge runs through cells: what `mesh_error` counts for it, against closed forms and finer meshes."""
import math

import pytest
from conftest import evaluation, fixed_load, needs_trilinos
from pytest import approx
from test_parallel import mpirun

PEAK = {"plugin": "peak"}
THROUGH = [{"on": "left", "value": 0}, {"on": "right", "flux": 1}]


def on(cells, **changes):
    return evaluation(**{"mesh": {"size": [1] * len(cells), "cells": cells}, "objective": PEAK,
                         "states": fixed_load(0, boundary=THROUGH), **changes})


def assert_counts(result, truth, formula, rel=0.1):
    assert result["mesh_error"] == approx(abs(truth / result["risk"] - 1), rel=rel)
    assert any(formula in warning and "do not follow" in warning for warning in result["warnings"])
    assert result.vtu().cell_data["mesh_error"][0].sum() == approx(result["mesh_error"])


@pytest.mark.parametrize("cells", [[10, 3], [10, 2, 2]])
@pytest.mark.parametrize("where, width", [("x > 0.52 && x < 0.57", 0.05), ("abs(x - 0.535) < 0.012", 0.024),
                                          ("x > 0.48 && x < 0.62", 0.14),
                                          ("x > 0.5 && x < 0.6 || abs(x - 0.21) < 0.005", 0.11)])
def test_a_held_layer(rodeo, cells, where, width):
    result = rodeo.run(on(cells, hold=[{"where": where, "conductivity": 0.01}]))
    truth = 1 - width + width / 0.01
    assert abs(truth / result["risk"] - 1) < result["mesh_error"] * 1.01 and where in str(result["warnings"])
    if where == "x > 0.48 && x < 0.62":  # The mesh has a whole layer, and so no other error.
        assert_counts(result, truth, where, rel=0.01)


def test_a_round_source(rodeo):
    def case(cells):
        load = {"plugin": "deterministic", "sources": [{"where": "(x - 0.5)^2 + (y - 0.5)^2 < 0.03^2", "power": 1}]}
        return on([cells, cells], mesh={"size": [1, 1], "cells": [cells, cells]}, states=[{"load": load}])
    # The centre of a disk of radius r in a square, whose conformal radius is 0.5394.
    truth = (math.log(0.5394 / 0.03) + 0.5) / (2 * math.pi)
    result = rodeo.run(case(18))
    assert abs(truth / result["risk"] - 1) < result["mesh_error"]
    assert rodeo.run(case(300))["risk"] == approx(truth, rel=0.005)


def test_a_source_that_is_out_of_place(rodeo):
    load = {"plugin": "deterministic", "sources": [{"where": "x < 0.13", "power": 1}]}
    result = rodeo.run(on([10, 100], states=[{"load": load, "boundary": THROUGH[:1]}]))
    assert result["risk"] == approx(0.05, rel=0.02) and "x < 0.13" in str(result["warnings"])
    assert 0.065 / result["risk"] - 1 < result["mesh_error"]


def patch(cells, edge=0.44, **changes):
    boundary = [{"on": "bottom", "power": 1}, {"on": "top", "where": f"x < {edge}", "transfer": 1}]
    return on([cells, cells], states=fixed_load(0, boundary=boundary), **changes)


def test_a_cooled_patch(rodeo):
    assert_counts(rodeo.run(patch(10)), rodeo.run(patch(200))["risk"], "x < 0.44", rel=0.25)


def test_a_watched_region(rodeo):
    assert_counts(rodeo.run(on([10, 3], objective={**PEAK, "where": "x < 0.42"})), 0.42, "x < 0.42", rel=0.01)


def test_edges_on_the_cells_sides_cost_nothing(rodeo):
    result = rodeo.run(on([10, 10], hold=[{"where": "x > 0.3 && x <= 0.7", "conductivity": 0.01}],
                          objective={**PEAK, "where": "x < 0.9"},
                          states=fixed_load(0, boundary=[THROUGH[0], {**THROUGH[1], "where": "x > 0.55"}])))
    assert result["risk"] == approx(40.5) and result["mesh_error"] < 1e-6 and not result["warnings"]


def test_a_part_has_the_patch_of_its_composite(rodeo):
    result = rodeo.run(patch(10, volume={"alpha_fraction": 0}, initial=None, stop={"iterations": 2},
                             manufacture={"feature_size": 0.2}))
    assert result["manufactured"]["risk"] == approx(result["risk"], rel=0.01)
    assert result["manufactured"]["mesh_error"] > 0.05


@needs_trilinos
def test_ranks_count_it_too(rodeo):
    assert_counts(rodeo.run(patch(10), launcher=mpirun(2)), rodeo.run(patch(200))["risk"], "x < 0.44", rel=0.25)


@pytest.mark.parametrize("changes", [
    {"materials": {"alpha": 1, "beta": 2, "factor": "x > 0.48 && x < 0.62 ? 0.01 : 1"}},
    {"hold": [{"where": "x < 0.9", "conductivity": "x > 0.48 && x < 0.62 ? 0.01 : 1"}]}])
def test_a_layer_in_a_formula_for_the_conductivity(rodeo, changes):
    assert_counts(rodeo.run(on([10, 3], **changes)), 0.86 + 14, "x > 0.48", rel=0.01)

import json

import pytest
from conftest import SMALL, evaluation, sets
from meshes import HALVES, gmsh
from pytest import approx
from scipy import optimize

FLOORPLAN = "# name width height left bottom\ncore\t0.31\t0.47\t0.13\t0.2\nSüd 0.4 0.1 0.55 0.05\n"
CLEAN = "core,Süd\n1.5,2\n1250.25,0.5\n3,4\n"


def case(rodeo, table, mesh=SMALL["mesh"], **keys):
    (rodeo.folder / "plan.flp").write_text(FLOORPLAN)
    (rodeo.folder / "power.csv").write_bytes(table.encode() if isinstance(table, str) else table)
    load = {"plugin": "measured", "table": "power.csv", "regions": "plan.flp", **keys}
    return evaluation(mesh=mesh, states=[{"load": load}], risk={"plugin": "cvar", "tail": 0.5})


@pytest.mark.parametrize("table", [
    CLEAN.encode("utf-8-sig"), CLEAN.encode("utf-16"), CLEAN.encode("cp1252"), CLEAN.replace("\n", "\r\n"), CLEAN.replace("\n", "\r"),
    CLEAN.replace(",", "\t"), CLEAN.replace(",", "   "), CLEAN.upper(), CLEAN.replace("\n", ",\n\n,,\n"),
    "core\tSüd\n1.5 2\n 1250.25\t\t0.5\n3 \t 4\t\n", "core \t\tSüd\n1.5\t2\n1250.25\t0.5\n3\t4\n",
    "workload,core,Süd,note\n401.bzip2,1.5,2,\nvideo call,1250.25,0.5,core was hot\n2048,3,4,\n",
    "sep=;\ncore;Süd\n1,5;2\n1.250,25;0,5\n3;4",
    'Power of core, May\n\n"core","Süd"\n"1.5","2"\n"1,250.25",.5\n+3,4e0\n',
    "Time (s),Süd [W],core [W]\n12:00,2,1.5\n12:01,0.5,1250.25\n12:02,4,3\n",
    ",core,Süd,weight\n0,1.5,2,2\n1,1250.25,0.5,2\n2,3,4,1\n3,3,4,1\n4,999,9,0\n",
    "# core, Süd\nt [ms],core,Süd\n0,1.5,2\n########,1250.25,0.5\n#1,9,9\n##########\n2,3,4\n",
    "time core [W] Süd [W]\n2026-01-01 10:00 1.5 2\n2026-01-01 10:01 1250.25 0.5\n2026-01-01 10:02 3 4\n",
])
def test_tables_as_people_save_them(rodeo, table):
    assert rodeo.run(case(rodeo, table))["risk"] == approx(rodeo.run(case(rodeo, CLEAN))["risk"], rel=1e-9)


@pytest.mark.parametrize("table, says", [
    ("core,fan\n1,2\n", ['"fan"', "other_columns", "core, Süd"]),
    ("core,Sud\n1,2 W\n", ['"Sud"', "matches no region"]),
    ("core,1,2\nSüd,3,4\n", ["transpose"]),
    ("block;idle;busy\ncore;1;2\nSüd;3;4\n", ["transpose"]),
    ("block,idle\ncore,1\n", ["transpose"]),
    ("core,Süd\n1,2\n3,\n", ["line 3", "empty"]),
    ("core,Süd\n1,NaN\n", ["line 2", "NaN"]),
    ("core,Süd\n1,5,2,5\n", ["line 2", "decimal commas"]),
    ("core,Süd\n1,2\n3", ["line 3", "1 fields"]),
    ("core\tSüd\n1,234\t2\n", ["ambiguous", "decimal"]),
    ("core;Süd\n1,5;2.5\n", ["decimal comma"]),
    ("core,CORE\n1,2\n", ["two columns"]),
    ("time,core\n1,2\nTotal,2\n", ["line 3", "Total"]),
    ("time,core\n1,2\nGrand Total:,2\n", ["line 3", "Total"]),
    ("time,core\n1,2\n2,5\nHöchstwert,5\n", ["line 4", "no observation"]),
    ("time,core\n1,2\n2,5\n,7\n", ["line 4", "totals"]),
    ("core,Süd\n1,2\n2,5\n\n3,7\n", ["line 5", "totals"]),
    ("core,Süd\n1,2\n#NUM!,5\n", ["line 3", "#NUM!"]),
    ("core,Süd\n1,2\n#N/A N/A,5\n", ["line 3", "#N/A"]),
    ("core,Süd\n1,2\n#DIV/0,5\n", ["line 3", "#DIV"]),
    ("core,Süd\nW,mW\n1,2\n", ["line 2", "mW"]),
    ("core,weight\n1,-1\n", ["negative"]),
    ("core\n", ["no rows"]),
    ("1,2\n", ["no header"]),
])
def test_faulty_or_ambiguous_tables(rodeo, table, says):
    rodeo.fails(case(rodeo, table), says=["power.csv", *says])


def test_a_last_row_that_may_be_totals_is_warned_of(rodeo):
    assert any("sum of the others" in warning for warning in rodeo.run(case(rodeo, "core,Süd\n1,0\n0,1\n2,2\n3,3\n"))["warnings"])
    assert not rodeo.run(case(rodeo, "core,Süd\n1,0\n0,1\n2,2\n3,2\n")).other_warnings()


def test_validation_counts_a_probability_without_smoothing(rodeo):
    result = rodeo.run(case(rodeo, "core\n" + "0\n" * 9 + "1000\n"), *sets('risk={"plugin": "probability", "threshold": 1}'))
    assert result["validation"]["risk"] == approx(0.1) and any("is smoothed" in warning for warning in result["warnings"])


def test_options_settle_what_the_table_cannot(rodeo):
    thousand = rodeo.run(case(rodeo, "core\tfan\n1,234\tslow\n", other_columns="ignore", decimal="point"))["risk"]
    assert thousand == approx(1e6 * rodeo.run(case(rodeo, "core\n1,234\n", decimal="comma"))["risk"])


@pytest.mark.parametrize("cells", [[1, 1], [7, 5], [3, 4, 2]])
def test_power_is_conserved_and_centred_on_any_mesh(rodeo, cells):
    # A huge conductivity makes u = x, so the work is the first moment of the power.
    mesh = {"size": [1] * len(cells), "cells": cells}
    result = rodeo.run(case(rodeo, "core,Süd\n2,5\n", mesh), *sets(
        'states.0.boundary=[{"on": "all", "value": "1 + x"}]', "materials.alpha=1e12", "materials.beta=2e12"))
    assert result["risk"] == approx(2 * 1.285 + 5 * 1.75, rel=1e-9)


def test_mesh_regions_by_name_and_by_tag(rodeo):
    mesh = gmsh(rodeo.folder, HALVES, 0.1)
    twin = rodeo.run(evaluation(mesh=mesh), *sets("states.0.load.mean=x < 0.5 ? 14 : 16"))["risk"]
    for table in ("west,küste\n7,8\n", "7,8\n7,8\n"):
        assert rodeo.run(case(rodeo, table, mesh), *sets("states.0.load.regions=null"))["risk"] == approx(twin, rel=1e-9)


def test_many_rows_cost_no_more_solves(rodeo):
    few, many = (rodeo.run(case(rodeo, "core,Süd\n" + "1,2\n5,1\n" * (rows // 2)), *sets("stop.iterations=3", "regularizer=-theta"))
                 for rows in (100, 100000))
    assert many["solves"] == few["solves"] and many["risk"] == approx(few["risk"], rel=1e-9)


def test_scenarios_as_people_save_them(rodeo):
    text = json.dumps(SMALL, indent=1)
    loose = "// a note\n" + text.replace("1024", "1.024e3 /* points */,").replace("\n", "\r\n") + " // end"
    for saved in (loose, loose.encode("utf-8-sig"), loose.encode("utf-16"), loose.encode("utf-16-be")):
        assert rodeo.run(saved)["risk"] == rodeo.run(SMALL)["risk"]
    rodeo.fails(text + " " * (17 << 20), says=["limit of 16 MB"])


@pytest.mark.parametrize("updater", ["optimality_criteria", "projected_gradient"])
def test_a_kink_does_not_block_the_descent(rodeo, updater):
    # Two rows take turns at being the worst. By duality the optimum is the largest optimal mean over their weights.
    free = sets("initial=null", "volume.alpha_fraction=0.7", "materials.beta=15", "stop.iterations=150")

    def best_mean(weight):
        table = f"core,Süd,weight\n1,0,{weight}\n0,1.6,{1 - weight}\n"
        return rodeo.run(case(rodeo, table), *free, *sets('risk={"plugin": "expectation"}'))["risk"]

    dual = -optimize.minimize_scalar(lambda w: -best_mean(w), bounds=(0.01, 0.99), method="bounded", options={"xatol": 0.01}).fun
    worst = rodeo.run(case(rodeo, "core,Süd\n1,0\n0,1.6\n"), *free, *sets('risk={"plugin": "worst_case"}', f"updater.plugin={updater}"))
    assert worst["risk"] == approx(dual, rel=0.01)


@pytest.mark.parametrize("floorplan, names", [
    (FLOORPLAN + "\ncore Süd 1.000\n", "core,Süd"), ("Süd \t core\t2\n" + FLOORPLAN, "core,Süd"),
    (" c#0 \t 0.31  0.47\t0.13 0.2 1.75e6 0.01 # left\nc#1 0.4 0.1 0.55 0.05#right\nc#1 c#0 1 # wires\n", "c#0,c#1")])
def test_floorplans_as_hotspot_reads_them(rodeo, floorplan, names):
    plain = rodeo.run(case(rodeo, CLEAN))["risk"]
    other = case(rodeo, CLEAN.replace("core,Süd", names))
    (rodeo.folder / "plan.flp").write_text(floorplan)
    assert rodeo.run(other)["risk"] == approx(plain, rel=1e-12)
    (rodeo.folder / "plan.flp").write_text(floorplan + "cut 0.1 0.2\n")
    rodeo.fails(other, says=["a block needs"])


@pytest.mark.parametrize("size, is_suspect", [(1, False), (10, False), (100, True), (1000, True)])
def test_a_floorplan_in_another_unit_than_the_mesh(rodeo, size, is_suspect):
    result = rodeo.run(case(rodeo, CLEAN, {"size": [size, size], "cells": [16, 16]}))
    assert ("units probably differ" in str(result["warnings"])) == is_suspect
    assert result["states"][0]["power"] == approx((1.5 + 2 + 1250.25 + 0.5 + 3 + 4) / 3)


def test_a_region_without_a_column_is_named(rodeo):
    chips = """SetFactory("OpenCASCADE"); Rectangle(1) = {0, 0, 0, 1, 1};
    For i In {2:4}
      Rectangle(i) = {0.3 * i - 0.5, 0.4, 0, 0.2, 0.2};
    EndFor
    BooleanFragments{Surface{1}; Delete;}{Surface{2:4}; Delete;}
    Physical Surface("cpu") = {2}; Physical Surface("gpu") = {3}; Physical Surface("ram") = {4}; Physical Surface("plate") = {5};"""
    given = case(rodeo, "cpu,ram\n1,2\n", gmsh(rodeo.folder, chips, 0.1))
    del given["states"][0]["load"]["regions"]
    result = rodeo.run(given)
    [warning] = result.other_warnings()
    assert "region gpu, which gets no power" in warning and "region plate, which gets no power" in result.process.stderr
    assert not rodeo.run(given, *sets("states.0.load.unpowered=true")).other_warnings()


@pytest.mark.parametrize("names", [("prefix sum", "Total War"), ("2mm", "3mm"), ("2048", "doom"), ('"#1"', '"#2"')])
def test_workloads_may_have_any_name(rodeo, names):
    result = rodeo.run(case(rodeo, "workload,core,Süd\n{},1,2\n{},3,4\n".format(*names)))
    assert result["states"][0]["power"] == approx(5) and not result.other_warnings()


@pytest.mark.parametrize("table, says", [
    ("workload,core,Süd\n#1,1,2\nidle,5,6\n", "are comments"), ("core,Süd,probability\n1,2,75%\n3,4,25%\n", '"weight"'),
    ("workload,core,Süd\na,1,2\nb,3,4\nstd,1,1\n", "statistic")])
def test_what_may_be_misread_is_warned_of(rodeo, table, says):
    [warning] = rodeo.run(case(rodeo, table)).other_warnings()
    assert says in warning

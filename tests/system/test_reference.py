"""Figures from closed forms and from an independent implementation."""
import csv

import pytest
from conftest import ROOT, needs_trilinos

FOLDER = ROOT / "tests" / "reference"
ROWS = list(csv.DictReader((FOLDER / "expected.tsv").read_text().splitlines(), delimiter="\t"))
CASES = [pytest.param(case, marks=[needs_trilinos] if "trilinos" in case else [])
         for case in sorted({row["case"] for row in ROWS})]


@pytest.mark.parametrize("case", CASES)
def test_reference_figure(rodeo, case):
    result = rodeo.run(FOLDER / case)
    for row in ROWS:
        if row["case"] == case:
            want = float(row["value"])
            assert abs(result[row["key"]] - want) <= float(row["relative_tolerance"]) * (abs(want) or 1)

"""Every row of expected.csv, whose values come from separate reference solvers."""

import csv
import json
from pathlib import Path

import pytest

import knotwise as kw

with Path(__file__).with_name("expected.csv").open() as file:
    ROWS = list(csv.DictReader(file))
VOYAGES = [row | {"method": "pyomo"} for row in ROWS if row["case"].startswith(("suez", "eca"))]


@pytest.mark.parametrize("row", ROWS + VOYAGES, ids=lambda row: f"{row['case']}-{row['method']}")
def test_objective_matches_the_reference(row):
    result = kw.solve(kw.load(row["case"], json.loads(row["overrides"])), row["method"])
    expected, tolerance = float(row["objective"]), float(row["relative_tolerance"])
    assert result.objective == pytest.approx(expected, rel=tolerance)
    assert sum(result.costs.values()) == pytest.approx(result.objective, rel=1e-9)
    slack = 1e-7 * abs(expected)  # the references are good to about this
    assert result.lower_bound is None or result.lower_bound <= expected + slack
    assert result.upper_bound is None or result.upper_bound >= expected - slack

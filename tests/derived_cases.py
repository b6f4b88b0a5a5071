"""Reference values for mixtures, thresholds, counts and splines."""

import json
from pathlib import Path

import pandas as pd

import lindbayes as lb

REFERENCE = Path(__file__).parent / "reference"
_RECORD = json.loads((REFERENCE / "derived_families.json").read_text())
CASES = {case["id"]: case for case in _RECORD["cases"]}
COUNT_POINTS = _RECORD["count_points"]


def published(name):
    table = pd.read_csv(REFERENCE / "data" / f"{name}.csv")
    if "count" in table:
        return lb.Lifetimes.from_counts(table["count"])
    return lb.Lifetimes(table.pop("time"), table.pop("event"), covariates=table)

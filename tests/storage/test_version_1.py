"""Files that lindbayes 0.1.0 wrote open with the numbers that it gave for them."""

import json

import numpy as np
import pytest
from released.record import SAVED, numbers

import lindbayes as lb

EXPECTED = json.loads((SAVED / "numbers.json").read_text(encoding="utf-8"))
# Their formulas have another meaning today, which one further note explains.
REREAD = {
    "or": "bound more tightly than comparisons",
    "boolean-slope": "True and False were",
    "boolean-alone": "True and False were",
    "boolean-posterior": "True and False were",
    "comparison-nested": "True and False were",
    "bs-by-factor": "bs() was centred",
    "unicode": "decomposed forms were different levels",
    "unicode-groups": "decomposed forms were different levels",
}


@pytest.mark.parametrize("name", EXPECTED)
def test_a_file_keeps_its_numbers_also_when_saved_again(name, tmp_path):
    first = lb.load(SAVED / f"{name}.lb")
    first.save(tmp_path / "again.lb")
    expected = EXPECTED[name]
    for found in map(numbers, (first, lb.load(tmp_path / "again.lb"))):
        for key in ("labels", "formula", "status", "priors"):
            assert found[key] == expected[key]
        np.testing.assert_allclose(found["summary"], expected["summary"], rtol=1e-9)
        np.testing.assert_allclose(found["predicted"], expected["predicted"], rtol=1e-6)
        count = len(expected["notes"])
        assert found["notes"][:count] == expected["notes"]
        if name in REREAD:
            (note,) = found["notes"][count:]
            assert REREAD[name] in note
        else:
            assert not found["notes"][count:]

"""Files of version 2 open with the numbers that their results gave before they were saved."""

import json

import numpy as np
import pytest
from released.record_version_2 import SAVED, numbers

import lindbayes as lb

EXPECTED = json.loads((SAVED / "numbers.json").read_text(encoding="utf-8"))


@pytest.mark.parametrize("name", EXPECTED)
def test_a_file_keeps_its_numbers(name):
    found, expected = numbers(lb.load(SAVED / f"{name}.lb")), EXPECTED[name]
    for key in ("family", "labels", "data", "notes"):
        assert found[key] == expected[key]
    np.testing.assert_allclose(found["summary"], expected["summary"], rtol=1e-9)
    np.testing.assert_allclose(found["predicted"], expected["predicted"], rtol=1e-6)


def test_predictive_causes_are_kept():
    drawn = lb.load(SAVED / "competing-posterior.lb").idata.posterior_predictive
    assert set(drawn["cause"].values.ravel()) == {"shock", "wear"}

"""Saved results, `fixed=` and `priors=` rely on labels, so each model keeps those of 0.1.0."""

import json

import pytest
from released.record import HERE, labels

EXPECTED = json.loads((HERE / "labels.json").read_text(encoding="utf-8"))
# Between them: held parameters, both kinds of intercept, and every range of a parameter.
QUICK = """weibull lindley lindley_gompertz lomax_gompertz lindley_generalized_stretched_exponential
    lindley_geometric log_normal power(weibull) transmuted(gompertz)""".split()  # noqa: SIM905


@pytest.mark.parametrize(
    "family", [f if f in QUICK else pytest.param(f, marks=pytest.mark.slow) for f in EXPECTED]
)
def test_labels_held_values_and_the_order_of_estimates(family):
    assert {model: labels(family, model) for model in EXPECTED[family]} == EXPECTED[family]

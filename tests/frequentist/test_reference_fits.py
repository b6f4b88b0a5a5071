"""Every row of reference/fits.json: the optimum, its standard errors and its diagnosis."""

import json
import re
from functools import cache
from pathlib import Path

import mpmath as mp
import numpy as np
import oracle
import pandas as pd
import pytest
from fit_warnings import checked_fit

import lindbayes as lb

TABLE = json.loads((Path(__file__).parents[1] / "reference" / "fits.json").read_text())

# The table's search stopped at log-parameters of ±25, or missed an edge. On these rows a fit
# must gain at least this much on it, and mpmath must confirm the gain.
GAINS = {
    ("conductors", "lindley_exponential_power"): 0.17,
    ("relief_times", "lindley_exponential_power"): 0.44,
    ("bladder", "lindley_exponential_power"): 1.85,
    ("conductors", "power_gompertz"): 0.59,
    ("relief_times", "generalized_gamma"): 0.16,
    ("relief_times", "generalized_exponential_extension"): 0.001,
}
LIMITS = {
    ("conductors", "power_gompertz"): "weibull",
    ("carbon_fibres", "power_gompertz"): "weibull",
    ("relief_times", "power_gompertz"): "weibull",
    ("bladder", "power_gompertz"): "weibull",
    ("relief_times", "lindley_gompertz"): "lindley_exponential",
    ("bladder", "lindley_gompertz"): "lindley_exponential",
    ("relief_times", "logistic_gompertz"): "logistic_exponential",
    ("bladder", "logistic_gompertz"): "logistic_exponential",
    ("relief_times", "generalized_gompertz"): "generalized_exponential",
    ("bladder", "generalized_gompertz"): "generalized_exponential",
    ("relief_times", "generalized_lindley"): "gamma",
    ("bladder", "generalized_lindley"): "gamma",
    ("relief_times", "generalized_gamma"): "log_normal",
    ("bladder", "odd_lindley_gompertz"): "exponential",
    ("bladder", "scaled_lindley"): "exponential",
    ("aarset", "lomax_gompertz"): "gompertz",
}


def rows(*kinds):
    return [
        pytest.param(row, id=f"{row['data']}-{row['family']}-{row['method']}")
        for row in TABLE
        if row.get("kind") in kinds
    ]


@cache
def fitted(data, family, method="mle"):
    return checked_fit(lb.datasets.load(data), family, method)


@mp.workdps(oracle.DIGITS)
def exact_logpdf(family, params, time):
    if family != "generalized_gamma":
        return oracle.logpdf(family, params, time)
    # Near the log-normal the shape is in the billions, where the series of the CDF is too slow.
    alpha, p, beta = (mp.mpf(params[name]) for name in ("alpha", "p", "beta"))
    z = (time / beta) ** p
    return mp.log(p / time) + alpha * mp.log(z) - z - mp.loggamma(alpha)


def exact_loglik(fit):
    times, counts = np.unique(fit.data.time, return_counts=True)
    params = dict(fit.params)
    for name, log in re.findall(r"log\((\w+)\) = (-?\d+\.?\d*)", " ".join(fit.notes)):
        with mp.workdps(oracle.DIGITS):
            params[name] = mp.exp(log)
    terms = (exact_logpdf(fit.family.name, params, float(time)) for time in times)
    return float(sum(int(count) * term for count, term in zip(counts, terms, strict=True)))


def runaways(row):
    """Name the parameters that the table shows at an end of their range."""
    if (row["data"], row["family"]) == ("conductors", "power_gompertz"):
        return {"lam"}  # The higher edge, which the table missed.
    if row["family"] == "transmuted_gompertz":
        return {name for name, value in row["params"].items() if value < -0.999}
    return {name for name, value in row["params"].items() if not 1e-5 < value < 1e6}


@pytest.mark.parametrize("row", rows("interior"))
def test_interior_maximum(row):
    fit = fitted(row["data"], row["family"])
    assert fit.status == "ok"
    assert fit.loglik == pytest.approx(row["loglik"], abs=1e-5)
    errors = pd.Series(row["se"])
    assert fit.n_params == len(errors)
    np.testing.assert_allclose(fit.se[errors.index], errors, rtol=0.01)
    gaps = (fit.params - pd.Series(row["params"]))[errors.index] / errors
    assert gaps.abs().max() < 1e-3


@pytest.mark.parametrize("row", rows("weak"))
def test_weak_maximum(row):
    fit = fitted(row["data"], row["family"])
    assert fit.loglik == pytest.approx(row["loglik"], abs=1e-3)
    assert fit.status == "flat"
    assert "almost flat along lam" in fit.notes[0]


@pytest.mark.parametrize("row", rows("boundary"))
def test_boundary_supremum(row):
    fit = fitted(row["data"], row["family"])
    assert fit.status in ("boundary", "flat")
    if gain := GAINS.get((row["data"], row["family"])):
        assert fit.loglik > row["loglik"] + gain
    else:
        assert fit.loglik == pytest.approx(row["loglik"], abs=1e-3)
    assert runaways(row)
    for name in runaways(row):
        assert re.search(rf"\b{name}\b", fit.notes[0]), fit.notes
        assert fit.confint("wald").loc[name].isna().all()
        assert fit.confint("log").loc[name].isna().all()
        assert np.isnan(fit.se[name])
        assert fit.cov[name].isna().all()


@pytest.mark.parametrize("row", rows("boundary", "weak"))
def test_the_parameters_shown_at_an_edge_give_the_loglik_shown(row):
    fit = fitted(row["data"], row["family"])
    assert fit.distribution.logpdf(fit.data.time).sum() == pytest.approx(fit.loglik, abs=1e-5)


@pytest.mark.parametrize(("data", "family"), GAINS)
def test_mpmath_confirms_each_gain_on_the_table(data, family):
    fit = fitted(data, family)
    assert exact_loglik(fit) == pytest.approx(fit.loglik, abs=1e-6)


@pytest.mark.parametrize(("data", "family"), LIMITS)
def test_a_note_names_the_limiting_family(data, family):
    fit, limit = fitted(data, family), LIMITS[data, family]
    assert any(f"becomes {limit}:" in note for note in fit.notes), fit.notes
    assert fit.loglik == pytest.approx(fitted(data, limit).loglik, abs=0.05)


def test_a_limit_beyond_the_floats_is_named_and_reached():
    # Both families tend to the generalized gamma of shape 2; the table has its log-likelihood.
    twin = ("bladder", "lindley_stretched_exponential")
    supremum = next(row["loglik"] for row in TABLE if (row["data"], row["family"]) == twin)
    fit = fitted("bladder", "lindley_exponential_power")
    assert "generalized_gamma with alpha = 2" in fit.notes[1]
    assert fit.loglik == pytest.approx(supremum, abs=1e-3)


@pytest.mark.parametrize("row", rows(None))
def test_distance_optimum(row):
    fit = fitted(row["data"], row["family"], row["method"])
    assert fit.status == "ok"
    assert fit.objective == pytest.approx(row["objective"], rel=1e-6)
    assert fit.loglik == pytest.approx(row["loglik"], abs=1e-3)
    assert fit.params.to_dict() == pytest.approx(row["params"], rel=1e-3)


@pytest.mark.parametrize(
    ("family", "held"),
    [("lomax_gompertz", "beta"), ("lindley_generalized_stretched_exponential", "c")],
)
def test_a_redundant_parameter_is_held_and_not_counted(family, held):
    fit = fitted("carbon_fibres", family)
    assert fit.params[held] == 1
    assert np.isnan(fit.se[held])
    assert fit.aic == pytest.approx(-2 * fit.loglik + 2 * 3)
    assert any(note.startswith(f"{held} is redundant") for note in fit.notes)

"""Prentice's generalized gamma and F: against R, and through their normal limit."""

import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from family_cases import FUNCTIONS, assert_accurate, exact, points
from numpy.testing import assert_allclose

import lindbayes as lb

REFERENCE = Path(__file__).parents[1] / "reference"
GAMMA_CASE, F_CASE = json.loads((REFERENCE / "prentice_fits.json").read_text())


def lifetimes(name):
    rows = pd.read_csv(REFERENCE / "data" / f"{name}.csv")
    return lb.Lifetimes(rows.pop("time"), rows.pop("event"), covariates=rows)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("family", "formula", "case"),
    [("prentice_generalized_gamma", "medium + poor", GAMMA_CASE), ("generalized_f", None, F_CASE)],
)
def test_the_breast_cancer_fits_match_r(family, formula, case):
    fit = lb.fit(lifetimes("bc"), family, formula=formula)
    assert (fit.status, fit.loglik) == ("ok", pytest.approx(case["loglik"], abs=1e-7))
    expected = pd.DataFrame(case["parameters"] | case.get("coefficients", {})).T
    assert_allclose(fit.params, expected["estimate"], rtol=1e-5)
    assert_allclose(fit.se, expected["se"], rtol=1e-4)
    for quantity in ("survival", "hazard"):
        known = case["predictions"][quantity]
        found = fit.predict(quantity, known["at"], case["predictions"].get("row"))
        assert_allclose(found["estimate"], known["estimate"], rtol=1e-6)


def test_a_generalized_gamma_at_its_log_normal_edge_points_to_prentices_form():
    data = lifetimes("gengamma_negative_q")
    with pytest.warns(lb.FitWarning):
        stacy = lb.fit(data, "generalized_gamma")
    assert "log_normal: fit prentice_generalized_gamma" in " ".join(stacy.notes)
    fit = lb.fit(data, "prentice_generalized_gamma")
    # From flexsurv.
    assert (fit.status, fit.loglik) == ("ok", pytest.approx(-252.78716, abs=1e-5))
    assert_allclose(fit.params, [3.423935, 0.822535, -0.840726], atol=2e-5)


@pytest.mark.parametrize(
    "shapes",
    [
        *({"q": q} for q in (0, 1e-300, -0.05, 40)),
        *(pytest.param({"q": q}, marks=pytest.mark.slow) for q in (-1e-9, 3e-3, -0.011)),
        *({"q": q, "p": p} for q, p in ((0, 0), (-0.5, 0), (0.5, 1e-7), (0, 1e-3), (-3, 200))),
    ],
    ids=str,
)
def test_accuracy_through_the_limits(shapes):
    name = "generalized_f" if "p" in shapes else "prentice_generalized_gamma"
    params = {"mu": 0.3, "sigma": 0.7, **shapes}
    known = params | {"q": round(shapes["q"], 100)}  # the oracle has too few digits for 1e-300
    frozen = lb.get_family(name).freeze(**params)
    x = points(frozen, [-300, -1, 20])
    for function in FUNCTIONS:
        assert_accurate(function, getattr(frozen, function)(x), exact(function, name, known, x))


def test_the_generalized_f_at_its_gamma_edge_names_it():
    with pytest.warns(lb.FitWarning):
        fit = lb.fit(lifetimes("gengamma_negative_q"), "generalized_f")
    assert fit.loglik == pytest.approx(-252.78716, abs=1e-5)
    assert "keeps improving as p → 0." in fit.notes[0]
    assert "becomes prentice_generalized_gamma" in fit.notes[1]


def test_tails_that_are_linear_far_beyond_the_largest_logit():
    rng = np.random.default_rng(0)
    for q, p in zip(rng.normal(0, 100, 12), 10 ** rng.uniform(3, 9, 12), strict=True):
        params = {"mu": 0, "sigma": p**-0.5, "q": q, "p": p}
        frozen = lb.GeneralizedF.freeze(**params)
        x = points(frozen, [-400, -2, 2, 400])
        assert_accurate("logsf", frozen.logsf(x), exact("logsf", "generalized_f", params, x))


def test_the_likelihood_is_smooth_through_the_log_normal_law():
    q = np.linspace(-0.05, 0.05, 201)[:, None]
    frozen = lb.PrenticeGeneralizedGamma.freeze(0, 1, q)
    for values in (frozen.logpdf([0.1, 1, 9]), frozen.logsf([0.1, 1, 9])):
        assert np.abs(np.diff(values, 4, axis=0)).max() < 1e-10

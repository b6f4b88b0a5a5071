"""Mixtures, thresholds, counts and splines against fits in R and many-digit arithmetic."""

import numpy as np
import pandas as pd
import pymc as pm
import pytest
from derived_cases import CASES, COUNT_POINTS, REFERENCE, published

import lindbayes as lb
from lindbayes.maths.uncompiled import NO_COMPILER


def reference_fit(name):
    dataset, model = name.split("/")
    data = published(dataset)
    if model.startswith("spline"):
        _, scale, knots = model.split("_")
        return lb.fit(data, lb.spline(int(knots[1:]), scale), formula={"gamma0": "medium + poor"})
    if model.startswith("discrete"):
        return lb.fit(data, lb.discrete(model.removeprefix("discrete_")))
    if model.endswith("threshold"):
        return lb.fit(data, lb.shifted(model.removesuffix("_threshold")))
    return lb.fit(data, lb.mixture("weibull", "weibull"))


@pytest.mark.parametrize("name", CASES)
def test_fits_match_r(name):
    case, fit = CASES[name], reference_fit(name)
    assert (fit.status, fit.notes) == ("ok", [])
    assert fit.loglik == pytest.approx(case["loglik"], abs=1e-5)
    slopes = {
        f"gamma0_coef[{s.partition('[')[2]}": v for s, v in case.get("coefficients", {}).items()
    }
    expected = pd.DataFrame(case["parameters"] | slopes).T
    assert list(fit.params.index) == list(expected.index)
    assert ((fit.params - expected.estimate).abs() < 0.01 * expected.se).all()
    np.testing.assert_allclose(fit.se, expected.se, rtol=0.01)
    np.testing.assert_allclose(np.log(fit.family.knots), case.get("knots_log_time", []), atol=1e-10)
    predictions = dict(case["predictions"])
    row = predictions.pop("row", None)
    for quantity, wanted in predictions.items():
        # So narrow an interval is the estimate plus or minus a small multiple of its error.
        found = fit.predict(quantity, wanted.get("at"), row, level=1e-3, interval="delta")
        assert (np.abs(found.estimate - wanted["estimate"]) < 0.01 * np.array(wanted["se"])).all()
        errors = (found.upper - found.lower) / (1e-3 * np.sqrt(2 * np.pi))
        np.testing.assert_allclose(errors, wanted["se"], rtol=0.01)


def test_proportional_hazards_are_the_hazard_scales_covariates():
    case = CASES["bc/spline_hazard_k2"]
    fit = lb.fit(published("bc"), lb.spline(2), formula="medium + poor", effect="ph")
    assert fit.loglik == pytest.approx(case["loglik"], abs=1e-5)
    expected = case["coefficients"]["hazard[poor]"]
    assert fit.params["ph[poor]"] == pytest.approx(expected["estimate"], abs=1e-4)
    assert fit.n_params == 6


def test_a_threshold_far_from_zero():
    fit = lb.fit(lb.read(REFERENCE / "data" / "threshold.csv"), "shifted(weibull)")
    assert fit.loglik == pytest.approx(-268.79545, abs=1e-5)
    np.testing.assert_allclose(fit.params, [2.10593, 123.718, 492.705], rtol=1e-5)


def test_spacings_find_a_threshold_where_the_likelihood_has_only_a_spike():
    times = 3 + np.random.default_rng(0).weibull(0.6, 40)
    with pytest.warns(lb.FitWarning):
        assert "no proper maximum" in lb.fit(times, "shifted(weibull)").notes[0]
    fit = lb.fit(times, "shifted(weibull)", "mps")
    assert fit.status == "ok"
    assert fit.params["threshold"] < times.min()
    assert abs(fit.params["threshold"] - 3) < 3 * fit.se["threshold"] < 1e-3


@pytest.mark.parametrize("family", ["weibull", "log_normal"])
def test_a_threshold_held_at_zero_is_the_plain_family(family):
    fit = lb.fit(published("fibres_10mm"), lb.shifted(family), fixed={"threshold": 0})
    expected = CASES[f"fibres_10mm/{family}_threshold"]["loglik_at_zero_threshold"]
    assert fit.loglik == pytest.approx(expected, abs=1e-6)


@pytest.mark.parametrize("name", COUNT_POINTS)
def test_count_families_are_right_in_both_tails_and_both_views(name):
    family = lb.get_family(name)
    views = {"logpmf": pm.logp, "logcdf": pm.logcdf, "logsf": pm.logccdf}
    for point in COUNT_POINTS[name]:
        for function in views:
            found = getattr(family.freeze(**point["params"]), function)(point["x"])
            np.testing.assert_allclose(found, point[function], rtol=1e-9, atol=1e-300)
    for function, view in views.items():
        graph = view(family.dist(**point["params"]), point["x"])
        np.testing.assert_allclose(graph.eval(mode=NO_COMPILER), point[function], 1e-9, 1e-300)

"""Goodness of fit: bootstrap p-values, censoring, and the size of the tests."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import lindbayes as lb
from lindbayes.frequentist.bootstrap import tail_share


def test_under_censoring_ks_is_the_distance_from_kaplan_meier():
    data = lb.datasets.load("kidney")
    fit = lb.fit(data, "weibull")
    curve = stats.ecdf(stats.CensoredData.right_censored(data.time, ~data.event)).cdf
    at = data.time[data.event]
    gaps = [curve.evaluate(at + side) - fit.distribution.cdf(at) for side in (0, -1e-6)]
    assert fit.gof(0).loc["ks", "statistic"] == pytest.approx(np.abs(gaps).max())


def test_bootstrap_p_values_match_a_simulation_with_closed_form_refits():
    time = stats.gamma(1.4).rvs(40, random_state=3)
    table = lb.fit(time, "exponential").gof(4000, seed=1)
    samples = np.sort(np.random.default_rng(0).standard_exponential((40_000, 40)))
    fitted = -np.expm1(-samples / samples.mean(axis=1, keepdims=True))
    cvm = ((fitted - (np.arange(40) + 0.5) / 40) ** 2).sum(axis=1) + 1 / 480
    expected = np.mean(cvm >= table.loc["cvm", "statistic"])
    assert 0.02 < expected < 0.9
    error = np.sqrt(expected * (1 - expected) / 3600)
    assert table.loc["cvm", "p_bootstrap"] == pytest.approx(expected, abs=4 * error)
    assert (table["p_bootstrap"] < table["p_known"]).all()


@pytest.mark.parametrize("method", ["mle", "cvm", "mps"])
def test_a_wrong_family_is_rejected(method):
    table = lb.fit(lb.datasets.load("carbon_fibres"), "exponential", method).gof(99, seed=1)
    assert (table["p_bootstrap"] == 0.01).all()


def test_weights_equal_repeats_in_any_order():
    time, counts = np.array([3.0, 1.0, 7.0, 2.0, 5.0, 4.0]), np.array([2, 1, 3, 1, 4, 2])
    event = time != 5
    weighted = lb.fit(lb.Lifetimes(time, event, weights=counts), "weibull").gof(99, seed=1)
    repeated = lb.Lifetimes(np.repeat(time, counts)[::-1], np.repeat(event, counts)[::-1])
    pd.testing.assert_frame_equal(weighted, lb.fit(repeated, "weibull").gof(99, seed=1))


def test_intervals_are_refused_with_a_remedy():
    data = lb.Lifetimes.from_intervals([1, 2, 3, 5], [2, 4, 3, 9])
    with pytest.raises(ValueError, match="predictive_check"):
        lb.fit(data, "weibull").gof()


def test_a_failed_refit_counts_against_rejection():
    with pytest.warns(lb.DataWarning, match="1 of 3"):
        assert tail_share(np.array([[0.1], [np.nan], [0.2]]), np.array([1.0])) == 0.5


def null_fit(case, rng, n=50):
    """Fit a true model."""
    if case == "lindley_gompertz":
        return lb.fit(lb.LindleyGompertz.freeze(0.2, 0.15, 8.3).rvs(n, rng), case)
    life, x = rng.weibull(1.5, n), rng.normal(size=n)
    if case in ("mle", "cvm"):
        return lb.fit(life, "weibull", case)
    life = life * np.exp(0.5 * x * (case == "regression"))
    limit = 1.13 if case == "type1" else rng.uniform(0, 3, n)
    data = lb.Lifetimes(np.minimum(life, limit), life <= limit, covariates={"x": x})
    return lb.fit(data, "weibull", formula="x" if case == "regression" else None)


@pytest.mark.slow
@pytest.mark.parametrize(
    "case", ["mle", "cvm", "random", "type1", "regression", "lindley_gompertz"]
)
def test_the_bootstrap_rejects_about_one_true_model_in_twenty(case):
    rng, reps = np.random.default_rng(1), 1000
    # With 19 replicates a p-value of 0.05 is attained, so the test's size should be just that.
    tables = np.array([null_fit(case, rng).gof(19, rng) for _ in range(reps)])
    _, known, refitted = (tables <= 0.05).mean(axis=0).T
    print(f"\n{case}: p_bootstrap rejects {refitted}, p_known {known}")
    np.testing.assert_allclose(refitted, 0.05, atol=3 * np.sqrt(0.05 * 0.95 / reps))

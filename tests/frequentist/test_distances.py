"""The distance estimators against their textbook formulas, and their sandwich errors."""

import numpy as np
import pytest
from fit_warnings import checked_fit
from scipy import optimize, stats

import lindbayes as lb

METHODS = ["lse", "wlse", "cvm", "ad", "mps"]
TIED = np.sort(lb.datasets.load("carbon_fibres").time)


def textbook(method, law, times):
    n, i, cdf = len(times), np.arange(1, len(times) + 1), law.cdf(times)
    if method == "mps":
        gaps = np.diff(cdf, prepend=0)
        return -np.log([*np.where(gaps > 0, gaps, law.pdf(times)), 1 - cdf[-1]]).sum()
    if method == "cvm":
        return 1 / (12 * n) + ((cdf - (2 * i - 1) / (2 * n)) ** 2).sum()
    if method == "ad":
        return -n - ((2 * i - 1) * np.log(cdf * (1 - cdf[::-1]))).sum() / n
    weights = (n + 1) ** 2 * (n + 2) / (i * (n - i + 1)) if method == "wlse" else 1
    return (weights * (cdf - i / (n + 1)) ** 2).sum()


def censored_weibull(size, seed):
    rng = np.random.default_rng(seed)
    times, limits = 2 * rng.weibull(1.5, size), rng.uniform(0, 7, size)
    return lb.Lifetimes(np.minimum(times, limits), times <= limits)


@pytest.mark.parametrize("method", METHODS)
def test_the_optimum_is_that_of_the_textbook_formula_with_ties(method):
    best = optimize.minimize(
        lambda p: textbook(method, stats.weibull_min(p[0], scale=p[1]), TIED),
        [2.8, 2.9],
        method="Nelder-Mead",
        options={"xatol": 1e-6, "fatol": 1e-10},
    )
    fit = lb.fit(TIED, "weibull", method)
    assert fit.objective == pytest.approx(best.fun, rel=1e-8)
    np.testing.assert_allclose(fit.params, best.x, rtol=1e-5)
    law = stats.weibull_min(fit.params["alpha"], scale=fit.params["beta"])
    assert fit.loglik == pytest.approx(law.logpdf(TIED).sum())


def test_censored_data_use_kaplan_meier_positions():
    data = censored_weibull(40, seed=1)
    curve = stats.ecdf(stats.CensoredData.right_censored(data.time, ~data.event)).cdf
    steps = np.diff(curve.probabilities, prepend=0)

    def cvm(lam):
        misses = -np.expm1(-lam * curve.quantiles) - (curve.probabilities - steps / 2)
        return 40 * (steps * (misses**2 + steps**2 / 12)).sum()

    best = optimize.minimize_scalar(cvm, bracket=(0.2, 0.6))
    fit = lb.fit(data, "exponential", "cvm")
    assert (fit.params["lam"], fit.objective) == pytest.approx((best.x, best.fun), rel=1e-6)


@pytest.mark.parametrize("method", METHODS)
def test_a_large_censored_sample_recovers_the_truth(method):
    fit = lb.fit(censored_weibull(5000, seed=2), "weibull", method)
    assert (np.abs(fit.params - [1.5, 2]) < 3 * fit.se).all()
    assert (fit.se < 0.04).all()


@pytest.mark.parametrize("method", METHODS)
def test_the_sandwich_matches_the_bootstrap_even_for_a_wrong_family(method):
    fit = lb.fit(censored_weibull(200, seed=3), "exponential", method)
    lower, upper = fit.confint("bootstrap", 0.8, n_boot=600, seed=1).loc["lam"]
    assert fit.se["lam"] == pytest.approx((upper - lower) / (2 * stats.norm.ppf(0.9)), rel=0.12)


def test_the_sandwich_has_the_known_limit():
    # For an exponential rate, n var(log rate) of the Cramér-von Mises estimator tends to
    # Var(G(U)) / (2/27)^2, where G(u) integrates s log s from 0 to u.
    size = 4000
    survival = (np.arange(size) + 0.5) / size
    limit = np.std(survival**2 * (np.log(survival) / 2 - 1 / 4)) / (2 / 27)
    fit = lb.fit(-np.log(survival), "exponential", "cvm")
    assert fit.se["lam"] * np.sqrt(size) == pytest.approx(limit, rel=2e-3)


@pytest.mark.parametrize("method", METHODS)
def test_fixed_holds_a_parameter(method):
    fit, simpler = (
        lb.fit(TIED, "weibull", method, fixed={"alpha": 1}),
        lb.fit(TIED, "exponential", method),
    )
    assert fit.n_params == 1
    assert fit.params.tolist() == pytest.approx([1, 1 / simpler.params["lam"]], rel=1e-6)


def test_an_edge_has_no_standard_error_and_names_its_limit():
    fit = checked_fit(lb.datasets.load("relief_times"), "power_gompertz", "cvm")
    limit = lb.fit(lb.datasets.load("relief_times"), "weibull", "cvm")
    assert fit.status == "boundary"
    assert np.isnan(fit.se["lam"])
    assert fit.se["alpha"] == pytest.approx(limit.se["alpha"], rel=1e-3)
    assert "becomes weibull" in fit.notes[1]


def test_two_rows_give_two_parameters_no_errors():
    fit = lb.fit([3, 4], "weibull", "lse")
    assert fit.se.isna().all()
    assert "too few for standard errors" in fit.notes[0]


@pytest.mark.parametrize(
    ("data", "options", "message"),
    [
        (lb.Lifetimes.from_intervals([1, 2, 3], [2, 2, 5]), {}, "interval-censored"),
        (lb.Lifetimes([2, 3, 4], entry=[1, 0, 0]), {}, "entry times"),
        (lb.Lifetimes([2, 3, 4], weights=[1, 0.5, 2]), {}, "whole numbers"),
        (lb.Lifetimes([2, 3, 4], covariates={"x": [0, 1, 3]}), {"formula": "x"}, "covariates"),
        ([2, 3, 4], {"priors": {"alpha": None}}, "method='map' only"),
    ],
)
def test_what_a_distance_cannot_serve_is_refused(data, options, message):
    with pytest.raises(ValueError, match=message):
        lb.fit(data, "weibull", "lse", **options)


def test_a_distance_has_no_profile():
    with pytest.raises(ValueError, match="does not maximise the likelihood"):
        lb.fit(TIED, "weibull", "ad").confint("profile")

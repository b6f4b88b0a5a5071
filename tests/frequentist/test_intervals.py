"""Intervals, profile curves, contours and criteria, against closed forms and SciPy."""

from functools import cache

import numpy as np
import pytest
from fit_warnings import checked_fit
from scipy import optimize, stats

import lindbayes as lb

TIMES = lb.datasets.load("conductors").time
N = len(TIMES)


@cache
def fitted(family, data="conductors"):
    return checked_fit(lb.datasets.load(data), family)


def weibull_profile(shape):
    scale = np.mean(TIMES**shape) ** (1 / shape)
    return stats.weibull_min.logpdf(TIMES, shape, scale=scale).sum()


def lindley_gompertz_best_over_theta(alpha, lam):
    """The density is theta^2/(1 + theta) g G^(theta - 1) (1 - log G): theta has a closed form."""
    cumhazard = lam / alpha * np.expm1(alpha * TIMES)
    log_g = np.where(cumhazard > 1, np.log1p(-np.exp(-cumhazard)), np.log(-np.expm1(-cumhazard)))
    mean = -log_g.mean()
    theta = (1 - mean + np.sqrt((mean - 1) ** 2 + 8 * mean)) / (2 * mean)
    baseline = np.log(lam) + alpha * TIMES - cumhazard
    return np.sum(np.log(theta**2 / (1 + theta) * (1 - log_g)) + (theta - 1) * log_g + baseline)


@pytest.mark.parametrize("level", [0.8, 0.99])
def test_wald_intervals_of_an_exponential_rate(level):
    fit, rate = fitted("exponential"), 1 / TIMES.mean()
    reach = np.array(stats.norm.interval(level)) / np.sqrt(N)
    np.testing.assert_allclose(fit.confint("wald", level).loc["lam"], rate * (1 + reach), 1e-6)
    np.testing.assert_allclose(fit.confint("log", level).loc["lam"], rate * np.exp(reach), 1e-6)


def test_covariance_and_criteria_of_a_log_normal():
    fit, sigma = fitted("log_normal"), np.log(TIMES).std()
    np.testing.assert_allclose(fit.cov, np.diag([1, 0.5]) * sigma**2 / N, rtol=1e-5, atol=1e-9)
    penalties = np.array([fit.aic, fit.bic, fit.aicc, fit.hqic]) + 2 * fit.loglik
    assert penalties == pytest.approx([4, 2 * np.log(N), 4 + 12 / (N - 3), 4 * np.log(np.log(N))])


@pytest.mark.parametrize("level", [0.5, 0.95, 0.9999])
def test_profile_interval_of_a_weibull_shape(level):
    fit = fitted("weibull")
    floor, top = fit.loglik - stats.chi2.ppf(level, 1) / 2, fit.params["alpha"]
    ends = [optimize.brentq(lambda a: weibull_profile(a) - floor, top, far) for far in (1, 20)]
    np.testing.assert_allclose(fit.confint("profile", level).loc["alpha"], ends, rtol=1e-5)


def test_profile_curve_of_a_weibull_shape():
    fit = fitted("weibull")
    for curve in (fit.profile("alpha", size=7), fit.profile("alpha", [0.1, 30, 4])):
        np.testing.assert_allclose(curve.loglik, curve.alpha.map(weibull_profile), atol=1e-7)


@pytest.mark.parametrize("data", ["conductors", "relief_times"])
def test_holding_a_parameter_at_its_profile_limit_costs_the_critical_deviance(data):
    fit = fitted("lindley_gompertz", data)
    for theta in fit.confint("profile").loc["theta"]:
        held = checked_fit(fit.data, fit.family, fixed={"theta": theta})
        assert 2 * (fit.loglik - held.loglik) == pytest.approx(stats.chi2.ppf(0.95, 1), abs=2e-3)


def test_a_profile_that_never_closes_reaches_the_end_of_the_range():
    at_edge = fitted("lindley_gompertz", "relief_times").confint("profile").loc["alpha"]
    assert at_edge["lower"] == 0 < at_edge["upper"] < 1
    # This maximum is interior, but both limits, which are gamma, fit nearly as well.
    assert fitted("generalized_lindley").loglik - fitted("gamma").loglik < 1.92
    assert fitted("generalized_lindley").confint("profile").loc["gamma"].tolist() == [0, np.inf]


def test_a_profile_changes_to_a_higher_valley():
    # Weibull is the limit as lam -> 0, where theta is 7e-5, but also as theta -> 0, lam -> inf.
    assert fitted("power_gompertz").confint("profile").loc["theta", "lower"] == 0


def test_a_contour_is_the_maximum_over_the_third_parameter_everywhere():
    grid = fitted("lindley_gompertz").contour("alpha", "lam", size=13)
    with np.errstate(divide="ignore"):
        expected = list(map(lindley_gompertz_best_over_theta, grid.alpha, grid.lam))
    assert len(grid) == 13**2
    np.testing.assert_allclose(grid.loglik, expected, rtol=1e-7, equal_nan=False)


def test_a_contour_of_two_parameters_is_the_likelihood():
    grid = fitted("weibull").contour("beta", "alpha", size=5)
    expected = stats.weibull_min.logpdf(TIMES[:, None], grid.alpha, scale=grid.beta).sum(axis=0)
    np.testing.assert_allclose(grid.loglik, expected, rtol=1e-10)


def test_profiles_of_a_regression():
    data = lb.datasets.load("kidney")
    fit = lb.fit(data, "weibull", formula="age + sex")
    curve = fit.profile("aft[sex]", fit.confint("profile").loc["aft[sex]"])
    for value, loglik in curve.to_numpy():
        held = lb.fit(data, "weibull", formula="age + sex", fixed={"aft[sex]": value})
        assert loglik == pytest.approx(held.loglik, abs=1e-6)
        assert 2 * (fit.loglik - loglik) == pytest.approx(stats.chi2.ppf(0.95, 1), abs=1e-3)


def test_the_bootstrap_interval_matches_scipy():
    expected = stats.bootstrap(
        [TIMES], lambda x, axis: 1 / x.mean(axis), method="percentile", rng=1
    ).confidence_interval
    interval = fitted("exponential").confint("bootstrap", n_boot=2000, seed=1)
    np.testing.assert_allclose(interval.loc["lam"], expected, rtol=0.006)


@pytest.mark.parametrize("method", ["wald", "log", "profile", "bootstrap"])
@pytest.mark.parametrize("fixed", [{"alpha": 4}, {"alpha": 4, "beta": 7}])
def test_a_held_parameter_has_no_interval(method, fixed):
    table = lb.fit(TIMES, "weibull", fixed=fixed).confint(method, n_boot=20, seed=1)
    assert set(table.index[table.isna().any(axis=1)]) == set(fixed)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda fit: fit.confint("profil"), "Did you mean 'profile'"),
        (lambda fit: fit.confint(level=95), "between 0 and 1"),
        (lambda fit: fit.profile("shape"), "Unknown estimated parameter"),
        (lambda fit: fit.profile("alpha", [-1]), "alpha > 0"),
        (lambda fit: fit.profile("alpha", size=1), "at least 2"),
        (lambda fit: fit.contour("alpha", "alpha"), "two different"),
        (lambda fit: fit.group_effects(), "no group effects"),
    ],
)
def test_bad_requests_are_explained(call, message):
    with pytest.raises(ValueError, match=message):
        call(fitted("weibull"))

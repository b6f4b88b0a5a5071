"""Lorenz and Bonferroni curves, Gini's index and mean deviations, against closed forms."""

import numpy as np
import pytest
from family_cases import nearest_valid
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from public_calls import posterior_near
from scipy import integrate, special, stats

import lindbayes as lb

SHARES = np.array([1e-12, 0.01, 0.5, 0.9, 1 - 1e-9])


@settings(max_examples=15, derandomize=True, deadline=None)
@given(log_shape=st.floats(-3, 7), log_scale=st.floats(-200, 200))
def test_the_weibull(log_shape, log_scale):
    shape, scale = np.exp([log_shape, log_scale])
    law, a = lb.Weibull.freeze(shape, scale), 1 + 1 / shape
    mean = scale * special.gamma(a)
    assert_allclose(law.gini(), -np.expm1(-np.log(2) / shape), 1e-9)
    assert_allclose(law.lorenz(SHARES), special.gammainc(a, -np.log1p(-SHARES)), 1e-9)
    assert_allclose(law.mean_deviation("median"), mean * (1 - 2 * special.gammainc(a, np.log(2))))
    at_mean = special.gamma(a) ** shape
    gap = special.gammaincc(a, at_mean) - np.exp(-at_mean)
    assert_allclose(law.mean_deviation(), 2 * mean * gap, 1e-8)


def test_heavy_tails_and_arrays():
    sigma = np.array([[0.01], [1], [10]])
    law = lb.LogNormal.freeze(0.0, sigma)
    assert_allclose(law.lorenz(SHARES), stats.norm.cdf(stats.norm.ppf(SHARES) - sigma), 1e-9)
    assert_allclose(law.gini(), special.erf(sigma / 2), 1e-9)
    law = lb.LogLogistic.freeze(beta=3.0, alpha=np.array([0.9, 1.0, 1.01, 4]))
    assert_allclose(law.gini(), [np.nan, np.nan, 1 / 1.01, 0.25], 1e-9)
    assert np.isinf(law.mean_deviation()).tolist() == [True, True, False, False]


def test_the_ends_of_the_curves():
    law = lb.Lindley.freeze(0.7)
    assert_allclose(law.lorenz([0, 1, np.nan]), [0, 1, np.nan])
    assert_allclose(law.bonferroni([0, 1]), [0, 1])
    with pytest.raises(ValueError, match="p must be between 0 and 1"):
        law.lorenz(1.5)


def test_a_threshold_adds_to_every_life():
    plain = lb.Weibull.freeze(0.5, 2.0)
    law, p = lb.shifted("weibull").freeze(alpha=0.5, beta=2.0, threshold=3.0), SHARES[1:]
    assert_allclose(law.gini(), 0.75 * 4 / 7, 1e-9)
    assert_allclose(law.lorenz(p), (3 * p + 4 * plain.lorenz(p)) / 7, 1e-9)
    assert_allclose(law.bonferroni(0), 3 / 7, 1e-9)
    assert_allclose(law.mean_deviation(), plain.mean_deviation(), 1e-9)


@pytest.mark.parametrize("rate", [2.0, 0.1, 2e-4])
def test_counts(rate):
    law, k = lb.discrete("exponential").freeze(rate), np.arange(int(40 / rate))
    geometric = stats.geom(-np.expm1(-rate), loc=-1)
    mass, cdf = geometric.pmf(k), geometric.cdf(k)
    assert_allclose(law.gini(), 1 / (1 + np.exp(-rate)))
    assert_allclose(law.mean_deviation(), mass @ abs(k - geometric.mean()))
    assert_allclose(law.mean_deviation("median"), mass @ abs(k - geometric.median()))
    assert_allclose(law.lorenz(0.9), k @ np.diff(np.minimum(cdf, 0.9), prepend=0) / (k @ mass))


def test_a_fit_gets_the_delta_method():
    fit = lb.fit(lb.datasets.load("carbon_fibres"), "weibull")
    table = lb.inequality(fit, at=[0, 0.5, 1]).set_index("measure")
    shape, se = fit.params["alpha"], fit.se["alpha"]
    gini = 1 - 2 ** (-1 / shape)
    margin = 1.959964 * se * np.log(2) / shape**2 / gini
    expected = special.expit(special.logit(gini) + np.array([0, -margin, margin]))
    assert_allclose(table.loc["gini"].iloc[1:], expected, 1e-5)
    assert_allclose(table.loc["lorenz", "estimate"], fit.distribution.lorenz([0, 0.5, 1]))
    assert ((table.lower <= table.estimate) & (table.estimate <= table.upper)).all()
    assert r"deviation from mean & -- &" in lb.export.to_latex(table)


def test_a_posterior_and_covariates():
    data = lb.datasets.load("kidney")
    posterior = posterior_near(lb.fit(data, "weibull", formula="sex"))
    table = lb.inequality(posterior, [], {"sex": 2})
    gini = 1 - 2 ** (-1 / posterior.draws()["alpha"])
    assert_allclose(table.iloc[0, 2:].astype(float), np.quantile(gini, [0.5, 0.025, 0.975]))
    with pytest.raises(ValueError, match="give one unit's values"):
        lb.inequality(posterior)
    with pytest.raises(ValueError, match="finite mean"):
        lb.inequality(lb.Weibull.freeze(1.0, 2.0, cure=0.2))


@pytest.mark.slow
@pytest.mark.parametrize("name", lb.list_families())
def test_every_family_against_its_quantiles(name):
    law = lb.get_family(name).freeze(**nearest_valid(name, 0.9))
    if not np.isfinite(mean := law.mean()):
        assert np.isnan(law.gini())
        return
    lower = integrate.tanhsinh(law.ppf, 0, 0.5).integral
    assert_allclose(law.lorenz(0.5), lower / mean, 1e-7)
    assert_allclose(law.mean_deviation("median"), mean - 2 * lower, 1e-7)
    assert_allclose(law.gini(), 1 - law.order_statistic(1, 2).mean() / mean, 1e-7)

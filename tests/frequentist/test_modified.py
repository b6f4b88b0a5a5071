"""The modified statistics W* and A*."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats

import lindbayes as lb
from lindbayes.frequentist.distances import Steps
from lindbayes.frequentist.modified import MODIFIED, modified_sf, modified_statistics

FIBRES = lb.datasets.load("carbon_fibres")


def by_scipy(scores):
    n, z = len(scores), stats.zscore(scores, ddof=1)
    known = {"loc": 0, "scale": 1}
    ad = stats.goodness_of_fit(stats.norm, z, known_params=known, n_mc_samples=1).statistic
    w = stats.cramervonmises(z, "norm").statistic
    return [w * (1 + 0.5 / n), ad * (1 + 0.75 / n + 2.25 / n**2)]


def test_they_are_the_statistics_of_the_standardised_normal_scores():
    fit = lb.fit(FIBRES, "weibull")
    table = fit.gof(19, seed=1, modified=True)
    cdf = stats.weibull_min.cdf(FIBRES.time, fit.params["alpha"], scale=fit.params["beta"])
    assert_allclose(table.statistic[3:], by_scipy(stats.norm.ppf(cdf)), 1e-9)
    assert table[:3].equals(fit.gof(19, seed=1))
    row = lb.compare(FIBRES, "weibull", modified=True, n_boot=19, seed=1).iloc[0]
    assert row[["w_star", "a_star"]].tolist() == table.statistic[3:].tolist()
    assert row[["w_star_p", "a_star_p"]].tolist() == table.p_bootstrap[3:].tolist()


def test_times_at_which_the_cdf_rounds_to_0_or_1():
    times = np.exp([-30.0, -1, 0, 0.5, 2, 25])
    fit = lb.fit(times, "log_normal", fixed={"mu": 0, "sigma": 1})
    assert_allclose(fit.gof(0, modified=True).statistic[3:], by_scipy(np.log(times)), 1e-8)


def test_p_values_are_uniform_under_the_null():
    samples = np.random.default_rng(0).standard_exponential((5000, 40))
    values = modified_statistics(Steps.of(samples, np.ones(samples.shape, bool)))
    shares = np.array([0.01, 0.05, 0.3, 0.7, 0.95])
    for name, column in zip(MODIFIED, values.T, strict=True):
        found = [modified_sf(name, value) for value in np.quantile(column, 1 - shares)]
        assert (np.abs(found - shares) < 0.05 * np.sqrt(shares * (1 - shares))).all()


def test_censored_data_are_refused():
    data = lb.Lifetimes([1, 2, 3, 4], [1, 1, 1, 0])
    with pytest.raises(lb.DataError, match="complete samples"):
        lb.fit(data, "exponential").gof(0, modified=True)
    with pytest.raises(lb.DataError, match="complete samples"):
        lb.compare(data, "exponential", modified=True)

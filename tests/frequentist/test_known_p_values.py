"""The goodness-of-fit statistics, and the p-values that take the parameters as known."""

import numpy as np
import pytest
from scipy import stats

import lindbayes as lb
from lindbayes.frequentist.goodness import anderson_darling_sf


@pytest.mark.parametrize(
    ("data", "ks_method"),
    [("conductors", "exact"), ("relief_times", "asymp"), ("bladder", "asymp")],
)
def test_statistics_and_p_values_match_scipy(data, ks_method):
    times = lb.datasets.load(data).time
    fit = lb.fit(times, "weibull")
    known = {"c": fit.params["alpha"], "loc": 0, "scale": fit.params["beta"]}
    table, cdf = fit.gof(n_boot=0), stats.weibull_min(**known).cdf
    ks, cvm = stats.ks_1samp(times, cdf, method=ks_method), stats.cramervonmises(times, cdf)
    ad = stats.goodness_of_fit(stats.weibull_min, times, known_params=known, rng=1)
    np.testing.assert_allclose(table.statistic, [ks.statistic, cvm.statistic, ad.statistic], 1e-9)
    np.testing.assert_allclose(table.p_known[:2], [ks.pvalue, cvm.pvalue], rtol=1e-7)
    assert table.p_known["ad"] == pytest.approx(ad.pvalue, abs=0.015)


@pytest.mark.parametrize("size", [5, 20])
def test_the_anderson_darling_tail_matches_simulation(size):
    count, odd = 200_000, 2 * np.arange(size) + 1
    uniforms = np.sort(np.random.default_rng(size).random((count, size)))
    simulated = -size - np.log(uniforms * (1 - uniforms[:, ::-1])) @ odd / size
    for p in (0.995, 0.9, 0.6, 0.3, 0.1, 0.05, 0.01, 0.002, 0.0003):
        tail = anderson_darling_sf(np.quantile(simulated, 1 - p), size)
        assert tail == pytest.approx(p, abs=4 * np.sqrt(p * (1 - p) / count))

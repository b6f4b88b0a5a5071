"""The search for a mixture's best proper maximum, against SciPy's densities and optimiser."""

import numpy as np
import pytest
from scipy import optimize, special, stats

import lindbayes as lb
from lindbayes.frequentist.fitting import fit_without_warning

# Each takes the logs of the family's two parameters.
PEERS = {
    "weibull": lambda shape, scale: stats.weibull_min(np.exp(shape), scale=np.exp(scale)),
    "gamma": lambda shape, rate: stats.gamma(np.exp(shape), scale=np.exp(-rate)),
}


def peer_loglik(family, times, free):
    densities = [PEERS[family](*own).logpdf(times) for own in (free[:2], free[2:4])]
    weights = special.log_expit([free[4], -free[4]])
    return np.logaddexp(*(w + d for w, d in zip(weights, densities, strict=True))).sum()


@pytest.mark.parametrize("seed", [0, 1, 2])
@pytest.mark.parametrize(
    ("family", "truth"), [("weibull", [1.0, 1.44, 6.0, 1.06]), ("gamma", [0.8, 0.5, 30.0, 29.7])]
)
def test_components_with_one_median_are_found_and_shown_in_order(family, truth, seed):
    rng, free = np.random.default_rng(seed), np.append(np.log(truth), 0.0)
    times = np.ravel([PEERS[family](*own).rvs(100, rng) for own in (free[:2], free[2:4])])
    fit = lb.fit(times, lb.mixture(family, family))
    assert (fit.status, fit.notes) == ("ok", [])
    from_truth = optimize.minimize(lambda point: -peer_loglik(family, times, point), free)
    assert fit.loglik > -from_truth.fun - 1e-6

    found = np.append(np.log(fit.params.iloc[:4]), special.logit(fit.params["weight1"]))
    assert fit.loglik == pytest.approx(peer_loglik(family, times, found), abs=1e-8)
    assert PEERS[family](*found[:2]).median() < PEERS[family](*found[2:4]).median()


@pytest.mark.parametrize("seed", [0, 1])
def test_a_pair_of_close_failures_does_not_become_a_component(seed):
    times = np.append(np.random.default_rng(seed).weibull(2, 40), [0.7, 0.7 + 1e-7])
    fit = fit_without_warning(times, "mixture(weibull, weibull)")
    # The spike on that pair would gain more than 15.
    assert 0 <= fit.loglik - lb.fit(times, "weibull").loglik + 1e-6 < 5


def test_a_component_that_adds_nothing_is_named():
    times = np.random.default_rng(0).weibull(3, 50)
    with pytest.warns(lb.FitWarning):
        fit = lb.fit(times, "mixture(exponential, exponential)")
    assert fit.status == "boundary"
    assert fit.loglik == pytest.approx(-50 * (1 + np.log(times.mean())), abs=1e-6)
    assert any("fewer components" in note for note in fit.notes)

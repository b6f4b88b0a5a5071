"""P(X < Y), against closed forms and likelihoods written out in R."""

from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from public_calls import posterior_near
from scipy import special, stats

import lindbayes as lb

FIBRES = lb.read(Path(__file__).parents[1] / "reference" / "data" / "single_fibres.csv")
X, Y = (FIBRES.time[FIBRES.covariates["sample"] == name] for name in "xy")
ARMS = ({"sample": "x"}, {"sample": "y"})


def chance(stress, strength):
    return lb.stress_strength(stress, strength)["estimate"]


@pytest.mark.parametrize(
    ("family", "shared", "estimate", "se"),
    [
        ("weibull", None, 0.75755294, 0.04086793),
        ("lindley", None, 0.56888393, 0.04490156),
        ("power_lindley", None, 0.77061418, 0.04004852),
        ("weibull", "sample", 0.77150728, 0.03420556),
        ("power_lindley", {"theta": "sample"}, 0.77926991, 0.03614404),
    ],
)
def test_fits(family, shared, estimate, se):
    if shared:
        fit = lb.fit(FIBRES, family, formula=shared)
        found = lb.stress_strength(fit, fit, newdata=ARMS)
    else:
        found = lb.stress_strength(lb.fit(X, family), lb.fit(Y, family))
    margin = 1.959964 * se / (estimate * (1 - estimate))
    ends = special.expit(special.logit(estimate) + np.array([-margin, margin]))
    assert_allclose(found, [estimate, se, *ends], 2e-5)


@settings(max_examples=25, derandomize=True, deadline=None)
@given(gap=st.floats(-30, 5), log_sigmas=st.tuples(st.floats(-6, 2), st.floats(-6, 2)))
def test_log_normals_far_into_the_tail(gap, log_sigmas):
    first, second = np.exp(log_sigmas)
    strength = lb.LogNormal.freeze(gap * np.hypot(first, second), second)
    assert_allclose(chance(lb.LogNormal.freeze(0.0, first), strength), stats.norm.cdf(gap), 1e-8)


def test_cures_thresholds_and_counts():
    rate = lb.Exponential.freeze
    assert_allclose(chance(rate(3.0, cure=0.2), rate(1.0, cure=0.5)), 0.8 * (0.5 + 0.5 * 0.75))
    late = lb.shifted("gamma").freeze(0.1, 1.0, threshold=2.0)
    assert_allclose(chance(late, rate(1.0)), np.exp(-2) * 2**-0.1, 1e-9)
    assert_allclose(chance(rate(1.0), late), 1 - np.exp(-2) * 2**-0.1, 1e-9)
    for a, b in [(2.0, 0.5), (1e-4, 3e-4), (5.0, 1e-3)]:
        counts = map(lb.discrete("exponential").freeze, (a, b))
        assert_allclose(chance(*counts), np.expm1(-a) * np.exp(-b) / np.expm1(-a - b))


def test_a_reliability_near_1_keeps_its_error():
    found = lb.stress_strength(lb.fit(X * 1e-13, "exponential"), lb.fit(Y, "exponential"))
    failure = 1e-13 * X.mean() / Y.mean()
    assert_allclose(found["se"], failure * np.sqrt(1 / len(X) + 1 / len(Y)), 1e-4)


def test_other_intervals_and_a_known_stress():
    fits = lb.fit(X, "exponential"), lb.fit(Y, "exponential")
    wald = lb.stress_strength(*fits, 0.9, interval="wald")
    assert_allclose(wald["upper"] - wald["estimate"], 1.644854 * wald["se"], 1e-6)
    means = [np.random.default_rng(1).choice(t, (9999, len(t))).mean(axis=1) for t in (X, Y)]
    found = lb.stress_strength(*fits, interval="bootstrap", n_boot=399, seed=1)
    expected = np.quantile(means[1] / sum(means), [0.025, 0.975])
    assert_allclose(found[["lower", "upper"]], expected, atol=0.004)
    known = lb.stress_strength(fits[0].distribution, fits[1])
    assert_allclose(known["se"], wald["estimate"] * (1 - wald["estimate"]) / len(Y) ** 0.5, 1e-5)
    assert "estimate & $0.5" in lb.export.to_latex(known)


def test_posteriors_with_one_seed_are_still_independent():
    first, second = (posterior_near(lb.fit(times, "exponential")) for times in (X, Y))
    a, b = first.draws().to_numpy(), second.draws().to_numpy().T
    every_pair = a / (a + b)
    found = lb.stress_strength(first, second)
    assert_allclose(found["se"], every_pair.std(), 0.1)
    assert_allclose(found.drop("se"), np.quantile(every_pair, [0.5, 0.025, 0.975]), atol=0.005)
    draws = lb.stress_strength(first, second, summary=False)
    shortest = lb.stress_strength(first, second, interval="hpd")
    assert shortest["lower"] == lb.hpd(draws)["lower"].item()
    with pytest.raises(ValueError, match="both be fits"):
        lb.stress_strength(first, lb.fit(Y, "exponential"))


def test_covariates_must_be_given():
    fit = lb.fit(FIBRES, "weibull", formula="sample")
    with pytest.raises(ValueError, match="stress has the covariates sample"):
        lb.stress_strength(fit, fit)

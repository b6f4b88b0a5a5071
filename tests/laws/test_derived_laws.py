"""The distributions of mixtures, thresholds, counts and splines, against SciPy and mpmath."""

import mpmath as mp
import numpy as np
import pymc as pm
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import integrate, stats

import lindbayes as lb
from lindbayes.maths.uncompiled import NO_COMPILER

close = np.testing.assert_allclose
TWO_WEIBULLS = lb.mixture("weibull", "weibull")
KNOTS = [0.5, 2.0, 3.0, 9.0]
GAMMAS = [-1.0, 1.6, 0.4, -0.3]


def evaluate(graph):
    return graph.eval(mode=NO_COMPILER)


@settings(derandomize=True, max_examples=25, deadline=None)
@given(st.lists(st.floats(-2, 2.5), min_size=5, max_size=5), st.floats(-60, 25))
def test_a_mixture_is_exact_in_both_tails(logs, log_x):
    *params, odds = np.exp(logs)
    weight, x = odds / (1 + odds), np.exp(log_x)
    with mp.workdps(400):
        parts = [(mp.mpf(weight), *params[:2]), (1 - mp.mpf(weight), *params[2:])]
        parts = [(w, (mp.mpf(x) / b) ** a, a) for w, a, b in parts]
        sf = sum(w * mp.exp(-h) for w, h, _ in parts)
        pdf = sum(w * a * h / x * mp.exp(-h) for w, h, a in parts)
        expected = [float(value) for value in (mp.log(pdf), mp.log(1 - sf), mp.log(sf), pdf / sf)]
    law = TWO_WEIBULLS.freeze(*params, weight)
    close([law.logpdf(x), law.logcdf(x), law.logsf(x), law.hazard(x)], expected, 1e-9, 1e-300)


@pytest.mark.parametrize(("shapes", "scales"), [((0.7, 3), (1, 9)), ((12, 40), (1, 300))])
def test_a_mixtures_moments_and_quantiles(shapes, scales):
    parts = [stats.weibull_min(a, scale=b) for a, b in zip(shapes, scales, strict=True)]
    law = TWO_WEIBULLS.freeze(shapes[0], scales[0], shapes[1], scales[1], 0.3)
    mean, square = (0.3 * parts[0].moment(r) + 0.7 * parts[1].moment(r) for r in (1, 2))
    close([law.mean(), law.var()], [mean, square - mean**2], 1e-9)
    close(law.mean_residual_life(0), mean, 1e-8)
    shares = np.array([1e-200, 1e-5, 0.29, 0.31, 0.999])
    close(law.cdf(law.ppf(shares)), shares, 1e-9)
    close(law.sf(law.isf(1e-200)), 1e-200, 1e-9)


def test_three_weights_must_leave_room_for_the_last():
    family = lb.mixture("exponential", "exponential", "gamma")
    x, values = np.array([0.1, 2.0]), {"lam1": 3, "lam2": 0.5, "alpha3": 2, "beta3": 1}
    expected = 0.2 * 3 * np.exp(-3 * x) + 0.5 * 0.5 * np.exp(-x / 2) + 0.3 * x * np.exp(-x)
    close(family.freeze(**values, weight1=0.2, weight2=0.5).pdf(x), expected, 1e-12)
    close(evaluate(pm.logp(family.dist(**values, weight1=0.2, weight2=0.5), x)), np.log(expected))
    with pytest.raises(ValueError, match=r"weight1 \+ weight2 < 1"):
        family.freeze(**values, weight1=0.6, weight2=0.5)


def test_a_defective_component_leaves_its_share_alive():
    law = lb.mixture("gompertz", "weibull").freeze(
        alpha1=-1, theta1=2, alpha2=2, beta2=1, weight1=0.25
    )
    close(law.sf(np.inf), 0.25 * np.exp(-2))
    assert law.mean() == law.ppf(0.99) == np.inf


@pytest.mark.parametrize("shape", [0.4, 1.0, 2.5])
def test_a_threshold_only_moves_the_law(shape):
    law = lb.shifted("weibull").freeze(shape, 2.0, 1000.0)
    peer, x = stats.weibull_min(shape, 1000.0, 2.0), np.array([-1, 0, 999, 1000.001, 1003, 1050])
    for function in ("logpdf", "logcdf", "logsf"):
        close(getattr(law, function)(x), getattr(peer, function)(x), 1e-12)
    close(law.ppf([0, 0.3, 1]), peer.ppf([0, 0.3, 1]))
    close([law.mean(), law.var(), law.skewness(), law.kurtosis()], peer.stats("mvsk"), 1e-8)
    close([law.entropy(), law.moment(2)], [peer.entropy(), peer.moment(2)], 1e-9)
    close(law.mean_residual_life(990), peer.mean() - 990, 1e-9)
    least = stats.weibull_min(shape, 1000.0, 2.0 / 5 ** (1 / shape))
    close(law.order_statistic(1, 5).std(), least.std(), 1e-8)


def test_effects_act_on_the_time_beyond_a_threshold():
    family, x = lb.shifted("weibull"), np.array([2.0, 3.5, 9.0])
    peer = stats.weibull_min(1.5, 3.0, 2.0 * np.exp(0.4))
    variable = family.dist(1.5, 2.0, 3.0, aft=0.4)
    close(evaluate(pm.logp(variable, x)), peer.logpdf(x))
    close(evaluate(pm.logccdf(variable, x)), peer.logsf(x))
    close(evaluate(pm.icdf(variable, 0.3)), peer.ppf(0.3))
    close(family.freeze(alpha=1.5, threshold=3.0, median=7.0).median(), 7.0)


@pytest.mark.parametrize("lam", [3.0, 0.2, 1e-5])
def test_a_discrete_exponential_is_geometric(lam):
    law, peer = lb.discrete("exponential").freeze(lam), stats.geom(-np.expm1(-lam), loc=-1)
    x = np.array([-1, 0, 0.5, 1, 7, 40])
    for function in ("pmf", "cdf", "sf"):
        close(getattr(law, function)(x), getattr(peer, function)(x), 1e-10)
    close(law.ppf([0.01, 0.5, 0.999]), peer.ppf([0.01, 0.5, 0.999]))
    close(law.ppf(law.cdf([0, 1, 2, 3])), [0, 1, 2, 3])
    close([law.mean(), law.var(), law.skewness(), law.kurtosis()], peer.stats("mvsk"), 1e-8)
    close(law.entropy(), peer.entropy(), 1e-8)
    close(law.hazard([0, 5, 1e12]), -np.expm1(-lam), 1e-9)
    close(law.mean_residual_life(3), peer.mean() + 1, 1e-8)
    close(law.mgf(-0.1), np.expm1(-lam) / np.expm1(-lam - 0.1), 1e-8)
    assert law.mode() == 0


def test_a_count_with_a_heavy_tail():
    law = lb.discrete("lomax").freeze(alpha=2.5, beta=1.0)
    close(law.mean(), float(mp.zeta(2.5) - 1), 1e-9)
    close(law.moment(2), float(2 * mp.zeta(1.5) - 3 * mp.zeta(2.5) + 1), 1e-8)
    assert law.moment(3) == np.inf


def test_a_narrow_count_far_from_zero():
    law, k = lb.discrete("log_normal").freeze(np.log(1e6), 1e-6), np.arange(999_980, 1_000_020)
    mass = -np.diff(stats.lognorm(1e-6, scale=1e6).sf(np.append(k, k[-1] + 1)))
    close([law.mean(), law.var()], [k @ mass, (k - k @ mass) ** 2 @ mass], 1e-6)
    close(law.cf(0.7), np.exp(0.7j * k) @ mass, 1e-6)


def test_counts_in_pymc_are_integers_that_censor_and_truncate():
    variable, peer = lb.DiscreteExponential.dist(0.5), stats.geom(-np.expm1(-0.5), loc=-1)
    assert variable.dtype == "int64"
    inside = np.array([0, 1, 1, 1, 0]) * peer.pmf(np.arange(1, 6))
    truncated = pm.Truncated.dist(variable, lower=2, upper=4)
    close(np.exp(evaluate(pm.logp(truncated, np.arange(1, 6)))), inside / inside.sum())
    close(evaluate(pm.logp(pm.Censored.dist(variable, None, 4), 4)), peer.logsf(3))
    draws = lb.DiscreteExponential.freeze(0.5).rvs(4000, 1)
    assert draws.dtype == np.int64
    assert abs(draws.mean() - peer.mean()) < 4 * peer.std() / np.sqrt(4000)


def royston_parmar(log_x):
    first, *inner, last = np.log(KNOTS)
    total = GAMMAS[0] + GAMMAS[1] * log_x
    for gamma, knot in zip(GAMMAS[2:], inner, strict=True):
        share = (last - knot) / (last - first)
        cubes = [np.maximum(log_x - at, 0) ** 3 for at in (knot, first, last)]
        total += gamma * (cubes[0] - share * cubes[1] - (1 - share) * cubes[2])
    return total


@pytest.mark.parametrize(
    ("scale", "peer"),
    [("hazard", stats.gumbel_l), ("odds", stats.logistic), ("normal", stats.norm)],
)
def test_a_spline_is_royston_and_parmars(scale, peer):
    family, x = lb.spline(KNOTS, scale), np.array([1e-30, 0.1, 0.5, 1, 2, 2.5, 7, 9, 50])
    law = family.freeze(*GAMMAS)
    close(law.logcdf(x), peer.logcdf(royston_parmar(np.log(x))), 1e-10)
    close(law.logsf(x), peer.logsf(royston_parmar(np.log(x))), 1e-10)
    close(integrate.quad(law.pdf, 0.2, 12, points=KNOTS)[0], law.cdf(12) - law.cdf(0.2), 1e-9)
    close(law.isf(law.sf(x[1:])), x[1:], 1e-9)
    close(evaluate(pm.logp(family.dist(*GAMMAS), x)), law.logpdf(x), 1e-12)


def test_a_spline_needs_its_knots_and_must_rise():
    with pytest.raises(ValueError, match="give them as times"):
        lb.spline(2).freeze(*GAMMAS)
    with pytest.raises(ValueError, match="a spline that rises"):
        lb.spline(KNOTS).freeze(-1, 1.0, 3.0, -3.0)

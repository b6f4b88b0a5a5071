"""The restricted mean and the mean residual life."""

import tracemalloc

import mpmath as mp
import numpy as np
import oracle
import pytest
from family_cases import NAMES, parameter_sets, points
from numpy.testing import assert_allclose, assert_array_equal
from scipy import integrate, special
from test_properties import INF, NAN, UNITS, close, cured

import lindbayes as lb
from lindbayes.distributions.life_expectancy import restricted_mean


@pytest.mark.parametrize("name", NAMES)
def test_every_family_against_its_mpmath_survival(name):
    for params in parameter_sets(name):
        frozen = lb.get_family(name).freeze(**params)
        start, stop = points(frozen, [-1, 3])
        log_s = oracle.logsf(name, params, start)
        expected, _ = integrate.quad(
            lambda u, p=params, s=log_s: float(mp.exp(u + oracle.logsf(name, p, np.exp(u)) - s)),
            *np.log([start, stop]),
            epsabs=0,
            epsrel=1e-10,
        )
        close(restricted_mean(frozen._law, start, stop), expected)


@pytest.mark.parametrize("shape", [0.05, 0.7, 3, 1e4])
@mp.workdps(60)
def test_weibull_from_zero_to_far_beyond_underflow(shape):
    def exact(start, stop):
        a, low, high = 1 / mp.mpf(shape), mp.mpf(start) ** shape, mp.mpf(stop) ** shape
        if high < 1e-30:
            return stop - start
        rest = 0 if stop == INF else mp.gammainc(a, high)
        return float(a * mp.exp(low) * (mp.gammainc(a, low) - rest))

    law = lb.Weibull.freeze(shape, 1)._law
    for start in np.array([0, 1e-12, 0.02, 1, 50, 5e3, 1e4, 1e12]) ** (1 / shape):
        stops = [start * (1 + 1e-10) + 1e-30, (start**shape + 2) ** (1 / shape), INF]
        close(restricted_mean(law, start, stops), [exact(start, stop) for stop in stops])


def test_power_tails_converge_slowly_or_not_at_all():
    alpha = np.array([0.3, 1, 1 + 1e-5, 1.01, 4])
    lomax = lb.compose("lomax", "exponential").freeze(1 / UNITS[:, None], alpha, 1)
    mean = np.outer(UNITS, [INF, INF, *(3 / (alpha[2:] - 1))])
    close(lomax.mean_residual_life(2 * UNITS[:, None]), mean)
    span = np.log1p(1e15 / UNITS[:, None])
    expected = UNITS[:, None] * span * special.exprel((1 - alpha) * span)
    close(restricted_mean(lomax._law, 0, 1e15), expected)


@pytest.mark.parametrize("stop", [6, 1e3, 1e9])
@pytest.mark.parametrize("start", [0, 5])
def test_units_that_never_fail(start, stop):
    survival = np.exp(-2.0 * np.array([start, stop]))
    expected = (0.3 * (stop - start) - 0.35 * np.diff(survival)[0]) / (0.3 + 0.7 * survival[0])
    close(restricted_mean(cured(lb.Exponential, 0.3, lam=2)._law, start, stop), expected)
    for rate in (1e-3, 1, 25):
        first, last = (rate * mp.exp(-at) for at in (start, stop))
        expected = mp.exp(-first) * (mp.ei(first) - mp.ei(last))
        close(restricted_mean(lb.Gompertz.freeze(-1, rate)._law, start, stop), expected)


def test_edges():
    frozen = lb.Exponential.freeze(2)
    close(frozen.mean_residual_life([-1, 0, 1e200, INF, NAN]), [1.5, 0.5, 0.5, 0.5, NAN])
    assert_array_equal(restricted_mean(frozen._law, [1, 3, 1], [1, 2, NAN]), [0, -1, NAN])
    close(lb.Gompertz.freeze(1, 1).mean_residual_life([100, 1e4, INF]), [np.exp(-100), 0, 0])
    with pytest.raises(ValueError, match="start must be at least 0; got -1"):
        restricted_mean(frozen._law, -1, 2)


def test_differences_in_a_parameter_give_its_derivative():
    rate, step = np.geomspace(0.01, 50, 400), 1e-6
    below, above = (
        restricted_mean(lb.Exponential.freeze(rate * np.exp(side * step))._law, 1, 3)
        for side in (-1, 1)
    )
    slope = 2 * np.exp(-2 * rate) + np.expm1(-2 * rate) / rate
    assert_allclose((above - below) / (2 * step), slope, rtol=1e-6)


def test_many_draws_take_little_memory():
    rate, stop = np.geomspace(0.1, 10, 4000)[:, None], np.linspace(0.1, 5, 10)
    tracemalloc.start()
    table = restricted_mean(lb.Exponential.freeze(rate)._law, 0, stop)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 30e6
    close(table, -np.expm1(-rate * stop) / rate)

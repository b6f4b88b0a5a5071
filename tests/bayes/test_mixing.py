"""The diagnostics and PSIS of many quantities at once equal ArviZ's of one at a time."""

import arviz as az
import numpy as np
import pytest
from arviz_stats.base import array_stats
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.signal import lfilter
from scipy.special import logsumexp

import lindbayes as lb
from lindbayes.bayes import loo, psis
from lindbayes.bayes.mixing import mixing_table


@settings(derandomize=True, max_examples=60, deadline=None)
@given(
    st.integers(0, 10**6),
    st.integers(1, 4),
    st.sampled_from([4, 5, 7, 8, 10, 13, 50, 301]),
    st.floats(-0.9, 0.999),
)
def test_r_hat_and_effective_sizes(seed, chains, draws, memory):
    rng = np.random.default_rng(seed)
    values = lfilter([1], [1, -memory], rng.normal(size=(chains, draws, 6)), axis=1)
    values[..., 1] = values[..., 1].round()
    values[0, :, 2] += 3
    values[0, :, 3] *= 5
    values[..., 4] = 2.0
    values[0, 0, 5] = np.nan
    table = mixing_table(values)
    with np.errstate(all="ignore"):
        wanted = [
            array_stats.rhat(values, 0, 1),
            array_stats.ess(values, 0, 1),
            array_stats.ess(values, 0, 1, method="tail", prob=(0.05, 0.95)),
        ]
    np.testing.assert_allclose(table.T, wanted, rtol=1e-9)


def test_quantities_keep_their_order_across_pieces():
    values = np.random.default_rng(0).normal(size=(4, 5000, 7)).cumsum(axis=1)
    np.testing.assert_allclose(mixing_table(values)["r_hat"], array_stats.rhat(values, 0, 1))


@settings(derandomize=True, max_examples=30, deadline=None)
@given(st.integers(0, 10**6), st.sampled_from([25, 200, 1000, 4000]), st.floats(0.05, 1))
def test_leave_one_out_from_light_tails_to_hopeless_ones(seed, draws, efficiency):
    spreads = 10 ** np.linspace(-3, 1.3, 20)
    loglik = -3 - spreads * np.random.default_rng(seed).normal(1, size=(draws, 20)) ** 2
    loglik[1::50] = loglik[0]
    found = psis.left_out(loglik, efficiency)
    with np.errstate(all="ignore"):
        log_weights, shapes = array_stats.psislw(loglik.T, r_eff=efficiency, axis=-1)
    np.testing.assert_allclose(found.pareto_k, shapes, rtol=1e-8, atol=1e-9)
    np.testing.assert_allclose(found.elpd, logsumexp(log_weights + loglik.T, axis=1), rtol=1e-9)
    np.testing.assert_allclose(found.within, logsumexp(loglik, axis=0) - np.log(draws))


def test_a_certain_case_and_an_impossible_one():
    loglik = np.full((100, 2), -0.5)
    loglik[3, 1] = -np.inf
    found = psis.left_out(loglik, 1.0)
    np.testing.assert_allclose(found.elpd, [-0.5, -np.inf])
    np.testing.assert_array_equal(found.pareto_k, [0, np.inf])


def test_weights_too_far_apart_for_floats_are_called_unreliable():
    loglik = -1000.0 * np.arange(100)[:, None]
    found = psis.left_out(loglik, 1.0)
    assert (found.elpd[0], found.pareto_k[0]) == (pytest.approx(-99_000 + np.log(100)), np.inf)


def test_too_few_draws_are_refused():
    with pytest.raises(ValueError, match="at least 25 draws in all; there are 24"):
        psis.left_out(np.zeros((24, 1)), 1.0)


def test_rows_keep_their_places_across_pieces_and_threads(monkeypatch):
    rng = np.random.default_rng(0)
    data = lb.Lifetimes(rng.weibull(2, 40), rng.random(40) < 0.7)
    post = lb.sample(data, "weibull", draws=200, seed=1)
    monkeypatch.setattr(loo, "_ELEMENTS", 7 * 800)
    efficiency = min(post.summary()["ess_bulk"].mean() / 800, 1)
    found, wanted = post.loo(), az.loo(post.idata, pointwise=True, reff=efficiency)
    np.testing.assert_allclose(found.elpd_i, wanted.elpd_i, rtol=1e-10)
    np.testing.assert_allclose(found.pareto_k, wanted.pareto_k, atol=1e-8)
    assert (found.p, found.good_k) == pytest.approx((wanted.p, wanted.good_k))

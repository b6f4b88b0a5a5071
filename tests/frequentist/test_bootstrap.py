"""Batched refits must equal separate fits, in bounded memory."""

import tracemalloc

import numpy as np
import pandas as pd
import pytest
from fit_warnings import checked_fit
from scipy import stats

import lindbayes as lb
from lindbayes.frequentist import bootstrap, goodness


@pytest.mark.parametrize(
    ("name", "family", "method"),
    [
        ("kidney", "weibull", "mle"),
        ("conductors", "lindley_gompertz", "mle"),
        ("relief_times", "generalized_gompertz", "mle"),
        ("kidney", "log_logistic", "lse"),
        ("conductors", "power_lindley", "mps"),
    ],
)
def test_each_refit_of_a_batch_is_as_good_as_a_fit_of_its_own(name, family, method):
    fit = checked_fit(lb.datasets.load(name), family, method)
    estimator = fit.internals.estimator
    rows = goodness.simulate(estimator, fit.internals.diagnosis.free, 8, np.random.default_rng(0))
    stack = estimator.stacked(rows, estimator.units)
    reached = stack.reported(
        bootstrap.refit(stack, fit.internals.intervals.starts, 8), np.arange(8)
    )
    samples = map(lb.Lifetimes.from_intervals, rows.left, rows.right)
    np.testing.assert_allclose(
        reached, [checked_fit(s, family, method).objective for s in samples], atol=1e-5
    )


def test_the_percentile_interval_is_scipys():
    time = lb.datasets.load("bladder").time
    ours = lb.fit(time, "exponential").confint("bootstrap", n_boot=4000, seed=1).iloc[0]
    means = stats.bootstrap([time], np.mean, method="percentile", rng=1).confidence_interval
    np.testing.assert_allclose(ours, [1 / means.high, 1 / means.low], rtol=0.015)


def test_a_regressions_rows_keep_their_covariates():
    rng = np.random.default_rng(0)
    x = rng.normal(size=(300, 3))
    time = rng.weibull(2, 300) * np.exp(x @ [1.0, -0.5, 0.0])
    data = lb.Lifetimes(time, covariates=pd.DataFrame(x, columns=list("abc")))
    fit = lb.fit(data, "weibull", formula="a + b + c")
    gaps = fit.confint("bootstrap", n_boot=300, seed=1) - fit.confint("log")
    assert gaps.div(fit.se, axis=0).abs().max(axis=None) < 0.75


def test_row_order_does_not_matter_and_the_seed_does():
    data = lb.datasets.load("kidney")
    one, reversed_, other = (
        lb.fit(rows, "weibull").confint("bootstrap", n_boot=50, seed=seed)
        for rows, seed in ((data, 1), (data[::-1], 1), (data, 2))
    )
    np.testing.assert_allclose(one, reversed_, rtol=1e-6)
    assert not np.allclose(one, other, rtol=1e-3)


def test_memory_does_not_grow_with_the_number_of_replicates():
    fit, peaks = lb.fit(np.random.default_rng(0).exponential(size=10_000), "exponential"), []
    for n_boot in (50, 200):
        tracemalloc.start()
        fit.confint("bootstrap", n_boot=n_boot, seed=1)
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
    assert peaks[1] < 1.2 * peaks[0]

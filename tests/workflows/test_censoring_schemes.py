"""Progressive and hybrid censoring, against tests that are run unit by unit."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

import lindbayes as lb
from lindbayes.families.family import natural_law
from lindbayes.maths.backend import NUMPY
from lindbayes.workflows.censoring import PLANS, Scheme

LAW = natural_law(NUMPY, lb.Weibull, {"alpha": 2.0, "beta": 3.0})


def unit_by_unit(scheme, removed, stop, rng):
    """Give the number of failures, the length of the test and the total time on test."""
    running = sorted(3 * rng.weibull(2, len(removed) + sum(removed)))
    failures, total, end = 0, 0.0, stop if scheme == "hybrid1" else np.inf
    while running and running[0] <= end:
        now, failures = running.pop(0), failures + 1
        total += now
        if failures == len(removed):
            end = max(now, stop) if scheme == "hybrid2" else now
        for _ in range(removed[failures - 1] if failures < len(removed) else 0):
            running.pop(rng.integers(len(running)))
            total += now
    return failures, end if running else now, total + end * len(running)


@pytest.mark.parametrize(
    ("scheme", "removed", "stop"),
    [
        ("progressive", [3, 0, 2, 0, 1], None),
        ("hybrid1", [0, 0, 0, 0, 6], 2.2),
        ("hybrid2", [0, 0, 0, 0, 6], 2.2),
        ("hybrid1", [3, 0, 2, 0, 1], 3.0),
        ("hybrid2", [3, 0, 2, 0, 1], 3.0),
    ],
)
def test_samples_follow_the_scheme(scheme, removed, stop):
    rng, design = np.random.default_rng(0), Scheme.of(scheme, removed, stop)
    samples = [design.sample(LAW, 11, 6 / 11, rng) for _ in range(500)]
    assert {data.total_weight for data in samples} == {11}
    ours = np.array([(d.n_events, d.time.max(), d.time @ d.weights) for d in samples])
    theirs = np.array([unit_by_unit(scheme, removed, stop, rng) for _ in range(2000)])
    assert stats.ks_2samp(ours, theirs, method="asymp").pvalue.min() > 0.002


@settings(max_examples=40, derandomize=True, deadline=None)
@given(n=st.integers(1, 60), share=st.floats(0, 0.99), plan=st.sampled_from(PLANS))
def test_a_plan_accounts_for_every_unit(n, share, plan):
    removed = Scheme.of("progressive", plan).removed(n, share)
    assert len(removed) + removed.sum() == n
    assert abs(removed.sum() - n * share) <= 1
    assert np.ptp(removed) <= 1 if plan == "even" else np.count_nonzero(removed) <= 1


def test_a_progressive_study_has_the_known_bias():
    removals = [4, 0, 0, 2, 0, 0]
    options = {"scheme": "progressive", "removals": removals, "interval": None}
    (row,) = lb.study("exponential", [2.0], reps=150, seed=1, **options).itertuples()
    assert (row.n, row.censoring, row.censored, row.failed) == (12, 0.5, 0.5, 0)
    assert row.bias == pytest.approx(2.0 / (len(removals) - 1), abs=3 * row.bias_se)


def test_a_hybrid_test_without_a_failure_counts_as_a_failed_fit():
    options = {"scheme": "hybrid1", "stop": 0.2, "censoring": 0.2, "interval": None}
    with pytest.warns(lb.DataWarning, match="fits failed"):
        table = lb.study("exponential", [1.0], 5, ["mle", "mps"], 20, 1, **options)
    assert table["failed"].between(2, 14).all()


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"scheme": "hybrid1"}, "needs stop"),
        ({"scheme": "type1", "stop": 2}, "would ignore it"),
        ({"removals": "first"}, "not for 'random'"),
        ({"scheme": "progressive", "removals": [1, -1]}, "Each of removals"),
        ({"scheme": "progressive", "removals": []}, "Each of removals"),
        ({"scheme": "progressive", "removals": [1, 1], "sizes": 9}, "put 4 units on test"),
    ],
)
def test_options_that_do_not_suit_the_scheme(options, message):
    with pytest.raises(ValueError, match=message):
        lb.study("exponential", [1.0], **options)


# The share censored is P(T >= ceil(C)), where C is exponential with the rate 1.05, or is 0.73.
@pytest.mark.parametrize(
    ("scheme", "share"),
    [("random", np.exp(-0.7) * np.expm1(-1.05) / np.expm1(-1.75)), ("type1", np.exp(-0.7))],
)
def test_censored_counts_leave_the_estimate_unbiased(scheme, share):
    options = {"censoring": [0, 0.6], "scheme": scheme, "interval": None}
    table = lb.study(lb.discrete("exponential"), [0.7], 2000, "mle", 8, 1, **options)
    assert (table["bias"].abs() < 0.025).all()
    assert table["censored"].tolist() == pytest.approx([0, share], abs=0.012)

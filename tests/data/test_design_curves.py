"""The curves that assume no family, under cutoffs and background hazards."""

import numpy as np
import pytest
from design_cases import published, truncated, with_background
from scipy import optimize, stats
from survival_cases import censor

import lindbayes as lb
from lindbayes.data.nonparametric import step_at, survival_curve

TRUTH = stats.weibull_min(1.5, scale=4)


def test_right_truncation_gives_lynden_bells_product_and_its_variance():
    data = published("transfusion_aids")
    table = lb.kaplan_meier(data)
    later = table.time.to_numpy()[1:, None]
    events, seen = (
        (data.left == later).sum(1),
        ((data.left <= later) & (later <= data.cutoff)).sum(1),
    )
    failed = np.cumprod((1 - events / seen)[::-1])[::-1]
    greenwood = np.cumsum((events / (seen * (seen - events)))[::-1])[::-1]
    np.testing.assert_allclose(table.survival, [*(1 - failed), 0], atol=1e-8)
    np.testing.assert_allclose(table.se[:-1], failed * np.sqrt(greenwood), rtol=1e-6)


@pytest.mark.parametrize("kinds", [["exact"], ["exact", "right", "left", "interval"]])
@pytest.mark.parametrize("seed", [0, 1, 2])
def test_no_distribution_on_a_fine_grid_is_more_likely(kinds, seed):
    rng, whole = np.random.default_rng(seed), truncated(seed, 50, slope=0)
    cutoff = np.where(np.arange(whole.n) % 5, whole.cutoff, np.inf)
    weights = rng.integers(1, 4, whole.n)
    data = censor(whole.left, rng, kinds, entry=whole.entry, cutoff=cutoff, weights=weights)
    grid = np.unique(np.concatenate([data.left, data.right, data.entry, cutoff]))[:, None]
    window = (data.entry < grid) & (grid <= cutoff)
    held = window & (grid <= data.right) & ((data.left < grid) | (grid == data.right))

    def loss(masses):
        return -weights @ np.log((masses @ held) / (masses @ window))

    def with_slope(roots):
        masses = roots**2
        slope = window @ (weights / (masses @ window)) - held @ (weights / (masses @ held))
        return loss(masses), 2 * roots * slope

    best = optimize.minimize(with_slope, np.ones(len(grid)), jac=True, method="L-BFGS-B", tol=1e-14)
    alive = np.where(grid[:, 0] < np.inf, step_at(survival_curve(data), grid[:, 0]), 0.0)
    assert loss(-np.diff(alive, prepend=1.0)) == pytest.approx(best.fun, abs=1e-5)


def test_the_truncated_curve_recovers_the_truth_within_its_limits():
    data, at = truncated(3, 6000, slope=0), np.array([1.0, 3, 5, 7])
    table = lb.kaplan_meier(data, at=at)
    assert (np.abs(table.survival - TRUTH.sf(at)) < 3 * table.se).all()
    assert (table.se < 0.012).all()
    ignoring = lb.kaplan_meier(lb.Lifetimes(data.left, entry=data.entry), at=at)
    assert (TRUTH.sf(at) - ignoring.survival > 3 * table.se)[1:].all()


def test_windows_that_do_not_overlap_leave_no_limits():
    table = lb.kaplan_meier(lb.Lifetimes([1, 2, 5, 6], entry=[0, 0, 4, 4], cutoff=[3, 3, 7, 7]))
    assert table.lower.isna().all()


def test_the_net_curve_recovers_the_truth_within_its_limits():
    data, at = with_background(4, 6000, slope=0), np.array([1.0, 3, 5, 7])
    table = lb.kaplan_meier(data, at=at)
    assert (np.abs(table.survival - TRUTH.sf(at)) < 3 * table.se).all()
    assert (table.se < 0.015).all()


def test_a_single_band_has_the_excess_hazard_of_a_closed_form():
    data = lb.Lifetimes([2, 3, 5], [0, 1, 0], entry=[0, 1, 2], background=0.05)
    # One death in 2 + 2 + 1 units of time, up to that death.
    assert survival_curve(data).survival.item() == pytest.approx(np.exp(-3 * (1 / 5 - 0.05)))
    none = survival_curve(lb.Lifetimes([2, 3, 5], [0, 1, 0], background=9))
    assert none.survival.item() == none.upper.item() == 1 > none.lower.item()

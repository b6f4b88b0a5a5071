"""Kaplan-Meier and Turnbull curves, residuals and predictive checks."""

import numpy as np
import pytest
from scipy import optimize, stats
from survival_cases import censor, cured_sample, load, table

import lindbayes as lb
from lindbayes.data.nonparametric import step_at, survival_curve
from lindbayes.model.simulate import observer

KIDNEY = load("kidney")
DESIGNS = {
    "complete": (["exact"], False),
    "right": (["right"], False),
    "right, late": (["right"], True),
    "current status": (["left"], False),
    "intervals": (["interval"], False),
    "everything": (["exact", "right", "left", "interval"], True),
}


def sample(design, size, seed=0):
    (kinds, late), rng = DESIGNS[design], np.random.default_rng(seed)
    x, entry = rng.normal(size=size), late * rng.uniform(-3, 4, size).clip(0)
    truth = stats.weibull_min(2.5, scale=5 * np.exp(0.2 * x))
    life = truth.isf(truth.sf(entry) * rng.random(size))
    return censor(life, rng, kinds, entry=entry, covariates={"x": x})


def test_kaplan_meier_and_its_limits_are_scipys():
    counts = np.random.default_rng(0).integers(0, 4, 76)
    curve = survival_curve(lb.Lifetimes(KIDNEY.time, KIDNEY.event, weights=counts), level=0.9)[:-1]
    time, event = np.repeat(KIDNEY.time, counts), np.repeat(KIDNEY.event, counts)
    expected = stats.ecdf(stats.CensoredData.right_censored(time, ~event)).sf
    np.testing.assert_allclose(curve.survival, expected.evaluate(curve.time))
    with pytest.warns(RuntimeWarning, match="undefined at some observations"):
        limits = expected.confidence_interval(0.9, method="log-log")
    np.testing.assert_allclose(curve.lower, limits.low.evaluate(curve.time))
    np.testing.assert_allclose(curve.upper, limits.high.evaluate(curve.time))


def test_kaplan_meier_with_entry_times_by_hand():
    # A unit that enters at 2 is not at risk at 2: the risk sets hold 2, 3 and 1.
    data = lb.Lifetimes([2, 3, 4, 5, 6], [1, 1, 0, 0, 1], entry=[0, 0, 2, 2.5, 3])
    np.testing.assert_allclose(
        step_at(survival_curve(data), [1, 2, 3, 5, 6]), [1, 1 / 2, 1 / 3, 1 / 3, 0]
    )


def test_turnbull_on_current_status_data_is_isotonic_regression():
    data = sample("current status", 500)
    order = np.argsort(data.time)
    expected = 1 - optimize.isotonic_regression(data.event[order]).x
    np.testing.assert_allclose(step_at(survival_curve(data), data.time[order]), expected, atol=1e-6)


def test_turnbull_on_narrow_intervals_is_kaplan_meier():
    exact = sample("right, late", 300)
    left = np.where(exact.event, exact.time * (1 - 1e-12), exact.time)
    found = survival_curve(lb.Lifetimes.from_intervals(left, exact.right, entry=exact.entry))
    np.testing.assert_allclose(found.survival, survival_curve(exact).survival, atol=1e-6)


@pytest.mark.parametrize("name", ["salinity", "intervals", "everything"])
def test_no_distribution_is_likelier_than_turnbulls(name):
    if name == "salinity":
        data = lb.Lifetimes.from_intervals(table(name).left, table(name).right)
    else:
        data = sample(name, 400)
    curve, exact = survival_curve(data), data.left == data.right
    left = np.maximum(np.where(exact, np.nextafter(data.left, 0), data.left), data.entry)
    chance = step_at(curve, left) - np.where(data.event, step_at(curve, data.right), 0)
    # Moving a little mass to any time must not raise the log-likelihood.
    times = np.unique([*data.right, *data.entry[data.entry > 0]])[:, None]
    gain = ((left < times) & (times <= data.right)) @ (1 / chance)
    loss = (data.entry < times) @ (1 / step_at(curve, data.entry))
    assert (gain / loss).max() == pytest.approx(1, abs=1e-5)


def test_residuals_by_hand():
    data = sample("everything", 60)
    fit = lb.fit(data, "weibull", formula="x")
    scale = fit.params["beta"] * np.exp(fit.params["aft[x]"] * data.covariates.x)
    law = stats.weibull_min(fit.params["alpha"], scale=scale)
    ends = [
        law.logsf(data.entry) - law.logsf(t)
        for t in (np.maximum(data.left, data.entry), data.right)
    ]
    found = fit.residuals()
    np.testing.assert_allclose([found.residual, found.upper], ends, atol=1e-12)
    np.testing.assert_array_equal(found.event, data.event)
    normal = fit.residuals("quantile", seed=1).residual
    low, high = stats.norm.isf(np.exp(-np.array(ends)))
    assert ((low - 1e-9 <= normal) & (normal <= high + 1e-9)).all()
    assert normal.equals(fit.residuals("quantile", seed=1).residual)


def share_inside(check):
    return check.observed.between(check.lower - 1e-9, check.upper + 1e-9).mean()


@pytest.mark.parametrize("design", DESIGNS)
def test_checks_pass_the_true_model_and_fail_a_false_one(design):
    data = sample(design, 400)
    true, false = (lb.fit(data, family, formula="x") for family in ("weibull", "exponential"))
    assert stats.kstest(true.residuals("quantile", seed=0).residual, "norm").pvalue > 0.05
    assert stats.kstest(false.residuals("quantile", seed=0).residual, "norm").pvalue < (
        # One inspection leaves most of a residual to the randomisation.
        0.5 if design == "current status" else 0.01
    )
    assert share_inside(true.predictive_check(40, seed=0)) > 0.85
    assert share_inside(false.predictive_check(20, seed=0)) < 0.6


@pytest.mark.parametrize("design", DESIGNS)
def test_replicates_are_censored_as_the_data_are(design):
    data, rng = sample(design, 3000), np.random.default_rng(1)
    truth = stats.weibull_min(2.5, scale=5 * np.exp(0.2 * data.covariates.x))
    life = truth.isf(truth.sf(data.entry) * rng.random(3000))
    left, right = observer(data, np.arange(3000))(life, rng)
    assert ((left <= life) & (life <= right) & (left >= data.entry)).all()

    def profile(left, right):
        widths = (right - left)[right < np.inf]
        return np.mean(left == right), np.mean(right == np.inf), widths.mean()

    observed = profile(np.maximum(data.left, data.entry), data.right)
    np.testing.assert_allclose(profile(left, right)[:2], observed[:2], atol=0.03)
    # An interval borrowed from another row is cut short where this row entered later.
    shorter = 0.9 if data.has_intervals and data.entry.any() else 1
    assert profile(left, right)[2] == pytest.approx(shorter * observed[2], rel=0.05)


def test_checks_of_a_cure_model_with_entry_times():
    data = cured_sample(0, 1000, alpha=1.5, beta=10)
    fit = lb.fit(data, "weibull", cure=True)
    assert stats.kstest(fit.residuals("quantile", seed=0).residual, "norm").pvalue > 0.05
    assert share_inside(fit.predictive_check(40, seed=0)) > 0.9
    assert share_inside(lb.fit(data, "weibull").predictive_check(40, seed=0)) < 0.6


def test_residuals_in_small_groups_keep_their_spread():
    rng, ids = np.random.default_rng(0), np.repeat(np.arange(1000), 2)
    life = np.exp(rng.normal(size=1000)[ids]) * rng.weibull(2, 2000)
    fixed = {"alpha": 2, "beta": 1, "aft_sd[id]": 1}
    fit = lb.fit(
        lb.Lifetimes(life, covariates={"id": ids}), "weibull", formula="0 + (1|id)", fixed=fixed
    )
    # At the groups' modes it would be about 0.75.
    assert fit.residuals("quantile", seed=0).residual.std() == pytest.approx(1, abs=0.1)


def test_predictive_checks_take_any_weights():
    def width(weight):
        fit = lb.fit(lb.Lifetimes(KIDNEY.time, KIDNEY.event, weights=weight), "weibull")
        check = fit.predictive_check(100, seed=0)
        np.testing.assert_allclose(check.observed, step_at(survival_curve(KIDNEY), check.time))
        return (check.upper - check.lower).mean()

    assert width(0.5) == pytest.approx(width(1))
    assert width(16) == pytest.approx(width(1) / 4, rel=0.25)

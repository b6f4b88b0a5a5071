"""Progressive type-II samples, against likelihoods and spacings written out in R."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

import lindbayes as lb
from lindbayes.frequentist import goodness

# Minutes to breakdown of an insulating fluid (Nelson 1982), as progressively censored by Viveros
# and Balakrishnan (1994).
TIMES, REMOVED = [0.19, 0.78, 0.96, 1.31, 2.78, 4.85, 6.50, 7.35], [0, 0, 3, 0, 3, 0, 0, 5]
FLUID = lb.Lifetimes.from_progressive(TIMES, REMOVED)


@pytest.mark.parametrize(
    ("family", "method", "estimates", "errors", "loglik", "objective"),
    [
        ("weibull", "mle", [0.9743234, 9.225424], [0.2931022, 3.735346], -25.6503197, 25.6503197),
        ("weibull", "mps", [0.7594221, 11.72902], [0.2507247, 6.513848], -25.9677748, 29.1557994),
        ("lindley", "mle", [0.2480245], [0.05759154], -26.2693402, 26.2693402),
        ("lindley", "mps", [0.2424641], [0.05581144], -26.2740691, 30.7712406),
    ],
)
def test_estimates_and_errors(family, method, estimates, errors, loglik, objective):
    fit = lb.fit(FLUID, family, method)
    assert_allclose(fit.params, estimates, 2e-6)
    assert_allclose(fit.se, errors, 2e-5)
    assert_allclose([fit.loglik, fit.objective], [loglik, objective], 1e-7)


def test_without_early_removals_the_spacings_are_the_usual_ones():
    data = lb.Lifetimes.from_progressive(TIMES, [0] * 7 + [4])
    usual = lb.Lifetimes(data.time, data.event, weights=data.weights)
    assert_allclose(*(lb.fit(each, "weibull", "mps").params for each in (data, usual)), 1e-6)


def test_the_plan_survives_saving_but_not_a_selection(tmp_path):
    fit = lb.fit(FLUID, "weibull", "mps")
    fit.save(tmp_path / "fit.lb")
    assert_allclose(lb.load(tmp_path / "fit.lb").summary(), fit.summary())
    assert not FLUID[:4].progressive


def test_the_bootstrap_refits_by_the_same_spacings():
    fit = lb.fit(FLUID, "exponential", "mps")
    lower, upper = fit.confint("bootstrap", n_boot=99, seed=1).iloc[0]
    assert lower < fit.params.iloc[0] < upper < 4 * fit.params.iloc[0]


def test_replicates_follow_the_plan():
    internals = lb.fit(FLUID, "exponential", fixed={"lam": 1.0}).internals
    rows = goodness.simulate(
        internals.estimator, internals.diagnosis.free, 4000, np.random.default_rng(0)
    )
    failed = np.isfinite(rows.right)
    assert (failed.sum(axis=1) == 8).all()
    # The total time on test of a unit exponential is a gamma variable with the shape 8.
    total = rows.left.sum(axis=1)
    assert (total.mean(), total.var()) == pytest.approx((8, 8), rel=0.06)


@pytest.mark.parametrize(
    ("times", "removed", "message"),
    [
        ([2, 1], [0, 0], "not in increasing order in row 2"),
        ([1, 2], [0.5, 0], "not a whole number"),
        ([1, 2], [0, -1], "removed is negative"),
        ([1, 2], [0, 0, 1], "3 values for 2 rows"),
        ([], [], "empty"),
    ],
)
def test_impossible_samples_are_refused(times, removed, message):
    with pytest.raises(lb.DataError, match=message):
        lb.Lifetimes.from_progressive(times, removed)


def test_a_file_of_failures_and_removals():
    text = "time,removed\n3,4\n1,2\n2,0\n"
    with pytest.warns(lb.DataWarning, match="removed='removed'.* would add 6 censored units"):
        lb.read(text)
    data = lb.read(text, removed="removed")
    assert data.progressive
    assert (data.time.tolist(), data.weights.tolist()) == ([1, 1, 2, 3, 3], [1, 2, 1, 1, 4])
    with pytest.raises(lb.DataError, match="holds '' in line 5"):
        lb.read(text + "4,\n", removed="removed")

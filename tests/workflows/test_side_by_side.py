import re

import numpy as np
import pymc as pm
import pytest
from fit_warnings import checked_fit

import lindbayes as lb

CONDUCTORS = lb.datasets.load("conductors")


def test_the_table_holds_each_results_own_numbers(weibull_posterior):
    fit = lb.fit(CONDUCTORS, "weibull")
    table = lb.side_by_side(fit, weibull_posterior, level=0.9)
    assert table["mle"].equals(fit.summary(0.9))
    expected = weibull_posterior.summary(0.9)[["median", "sd", "lower", "upper"]]
    np.testing.assert_array_equal(table["posterior"], expected)
    assert table.notes == []


def test_a_boundary_fit_and_a_dominant_prior_are_named():
    data, family = lb.datasets.load("bladder"), "lindley_exponential_power"
    table = lb.side_by_side(checked_fit(data, family), lb.sample(data, family, seed=1))
    (note,) = (note for note in table.notes if "differ in" in note)
    assert "The optimum of the MLE lies at the boundary" in note
    assert "For lam, the estimates are ∞ (in the limit) and" in note
    assert "priors" in note
    assert "boundary" in repr(table)


def test_a_skewed_posterior_is_named():
    data = lb.Lifetimes([1.0, 2.0, 3.0], [1, 1, 0], weights=[1, 1, 20])
    fit, post = lb.fit(data, "weibull"), lb.sample(data, "weibull", seed=1)
    assert "skewed in" in " ".join(lb.side_by_side(fit, post, interval="wald").notes)


def test_the_readmes_example_blames_no_estimate_and_says_that_predictions_agree():
    fit = lb.fit(CONDUCTORS, "lindley_gompertz")
    post = lb.sample(CONDUCTORS, "lindley_gompertz", seed=1)
    (note,) = lb.side_by_side(fit, post, interval="log").notes
    assert "differ in their intervals for" in note and "the estimates are" not in note
    bound = float(re.search(r"hardly change.* agree to ([\d.]+)\.$", note)[1])
    gap = (fit.predict(at=CONDUCTORS.time) - post.predict(at=CONDUCTORS.time)).estimate.abs().max()
    assert gap == pytest.approx(bound, abs=0.0015)


def test_a_prior_at_odds_with_the_data_is_shown_to_move_estimates_and_predictions():
    fit = lb.fit(CONDUCTORS, "weibull")
    post = lb.sample(CONDUCTORS, "weibull", priors={"alpha": pm.LogNormal.dist(0.7, 0.1)}, seed=1)
    table = lb.side_by_side(fit, post)
    (note,) = table.notes
    a, b = table["mle"].loc["alpha"], table["posterior"].loc["alpha"]
    size = abs(a.estimate - b.estimate) / min(a.se, b.se)
    assert f"are {a.estimate:.4g} and {b.estimate:.4g} ({size:.1f} standard errors" in note
    assert (
        "difference in alpha" in note and "weaker ones move the posterior towards the MLE" in note
    )
    *said, time = map(float, re.search(r"\((\S+) against (\S+) at time (\S+)\)", note).groups())
    assert said == pytest.approx([r.predict(at=time).estimate[0] for r in (fit, post)], abs=1e-3)


def test_the_prior_is_not_blamed_for_another_estimators_difference():
    data = lb.Lifetimes(np.random.default_rng(1).lognormal(size=500))
    (note,) = lb.side_by_side(
        lb.fit(data, "weibull", "cvm"), lb.sample(data, "weibull", seed=1)
    ).notes
    assert "the estimates are" in note and "Predictions change" in note
    assert "prior" not in note


def test_an_open_limit_is_called_open():
    data = lb.Lifetimes([1.0, 2.0, 3.0, 4.0], [1, 1, 0, 0], covariates={"arm": list("aabb")})
    with pytest.warns(lb.FitWarning):
        fit = lb.fit(data, "exponential", formula="arm")
    mode = lb.fit(data, "exponential", "map", formula="arm")
    note = lb.side_by_side(fit, mode, interval="profile").notes[-1]
    assert "the upper limits are unbounded and" in note
    assert not re.search(r"\b(inf|nan)\b", note)


def test_other_held_values_make_another_model():
    fits = [lb.fit(CONDUCTORS, "weibull", fixed={"alpha": alpha}) for alpha in (2, 5)]
    assert "different models" in lb.side_by_side(*fits).notes[0]


def test_any_mix_gets_distinct_names_and_a_caution():
    fits = [lb.fit(CONDUCTORS, name) for name in ("weibull", "weibull", "lindley")]
    table = lb.side_by_side(*fits, mine=lb.fit(CONDUCTORS[:30], "weibull"))
    assert list(table.columns.unique(0)) == ["weibull mle", "weibull mle 2", "lindley mle", "mine"]
    assert list(table.index) == ["alpha", "beta", "theta"]
    assert "families differ" in repr(table)
    assert "different data" in table._repr_html_()


@pytest.mark.parametrize("results", [(), ([1, 2],)])
def test_anything_else_is_refused(results):
    with pytest.raises(ValueError, match="side_by_side"):
        lb.side_by_side(*results)


def test_samples_of_one_size_are_told_apart_by_their_times():
    times = lb.datasets.load("conductors").time
    fit = lb.fit(times, "weibull")
    assert "different data" in lb.side_by_side(fit, lb.fit(2 * times, "weibull")).notes[0]
    assert not lb.side_by_side(fit, lb.fit(times[::-1], "weibull")).notes

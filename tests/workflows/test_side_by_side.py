import numpy as np
import pytest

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
    table = lb.side_by_side(lb.fit(data, family), lb.sample(data, family, seed=1))
    (note,) = (note for note in table.notes if "disagree on" in note)
    assert "the optimum of mle lies at the boundary" in note
    assert "prior dominates" in note
    assert "boundary" in repr(table)


def test_a_skewed_posterior_is_named():
    data = lb.Lifetimes([1.0, 2.0, 3.0], [1, 1, 0], weights=[1, 1, 20])
    fit, post = lb.fit(data, "weibull"), lb.sample(data, "weibull", seed=1)
    assert "skewed in" in " ".join(lb.side_by_side(fit, post, interval="wald").notes)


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

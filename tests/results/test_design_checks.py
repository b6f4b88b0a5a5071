"""Residuals, checks and fitted curves agree with data of each design, if the model is right."""

from functools import cache

import numpy as np
import pytest
from design_cases import published, spells, truncated, with_background
from matplotlib import pyplot as plt
from scipy import stats

import lindbayes as lb
from lindbayes.plots.empirical import Empirical
from lindbayes.plots.observed_populations import population_of

DESIGNS = {"cutoff": truncated, "background": with_background, "subject": spells}


@cache
def fitted(design, family="weibull"):
    return lb.fit(DESIGNS[design](7, 2000, slope=0.8), family, formula="x")


@pytest.mark.parametrize("design", DESIGNS)
def test_quantile_residuals_are_normal(design):
    residuals = fitted(design).residuals("quantile", seed=1).residual
    assert stats.kstest(residuals, "norm").pvalue > 0.05


def test_cox_snell_residuals_in_closed_form():
    law = stats.weibull_min(1.5, scale=4)
    held = {"alpha": 1.5, "beta": 4}
    data = lb.Lifetimes([2, 3, 6], entry=[1, 0, 0], cutoff=[5, np.inf, 6])
    # The last lies on its cutoff, and is taken a quarter of the way back to 3.
    rest = law.sf([2, 3, 5.25]) - law.sf(data.cutoff)
    expected = -np.log(rest / (law.sf(data.entry) - law.sf(data.cutoff)))
    np.testing.assert_allclose(lb.fit(data, "weibull", fixed=held).residuals().residual, expected)

    table = lb.fit(lb.Lifetimes([2, 3], [1, 0], background=0.1), "weibull", fixed=held).residuals()
    np.testing.assert_allclose(table.residual, -law.logsf([2, 3]))
    np.testing.assert_allclose(table.excess, [law.pdf(2) / (law.pdf(2) + 0.1 * law.sf(2)), 0])

    x = {"x": [0, np.log(2), 0]}
    data = lb.Lifetimes([2, 6, 1], [0, 1, 1], entry=[0, 2, 0], subject=list("aab"), covariates=x)
    table = lb.fit(data, "weibull", formula="0 + x", fixed=held | {"aft[x]": 1}).residuals()
    totals = table.groupby("subject", observed=True).residual.sum()
    np.testing.assert_allclose(totals, -law.logsf([2 + 4 / 2, 1]))


@pytest.mark.parametrize("design", DESIGNS)
def test_the_predictive_check_tells_the_right_family_from_a_wrong_one(design):
    def share_outside(family):
        table = fitted(design, family).predictive_check(40, seed=1)
        return np.mean((table.observed < table.lower) | (table.observed > table.upper))

    assert share_outside("weibull") < 0.08
    assert share_outside("exponential") > 0.25


@pytest.mark.parametrize("design", DESIGNS)
def test_the_fitted_curve_estimates_what_the_datas_does(design):
    fit, times = fitted(design), np.linspace(0.1, 6, 60)
    population = population_of(fit, 0.0)
    cumhazard, hazard = (population.curve(name, times)[0] for name in ("cumhazard", "hazard"))
    np.testing.assert_allclose(np.exp(-cumhazard), Empirical(fit.data).at(times), atol=0.03)
    assert np.trapezoid(hazard, times) == pytest.approx(cumhazard[-1] - cumhazard[0], rel=0.06)


def test_under_right_truncation_plots_are_of_those_who_fail_by_the_last_cutoff():
    fit = lb.fit(published("transfusion_children"), "weibull")
    ax = lb.plots.survival(fit)
    assert "of those failed by 7" in ax.get_ylabel()
    times, drawn = next(line for line in ax.lines if "weibull" in line.get_label()).get_data()
    law = fit.distribution
    np.testing.assert_allclose(drawn, 1 - law.cdf(times) / law.cdf(fit.data.cutoff.max()))
    plt.close("all")


@pytest.mark.parametrize("design", ["cutoff", "subject"])
def test_bootstrap_tests_reject_only_a_wrong_family(design):
    data = DESIGNS[design](8, 250)
    right, wrong = (lb.fit(data, family, formula="x") for family in ("weibull", "exponential"))
    assert right.gof(39, seed=1).p_bootstrap["ad"] > 0.05 >= wrong.gof(39, seed=1).p_bootstrap["ad"]
    assert lb.lr_test(wrong, right, method="bootstrap", n_boot=4, seed=1).p_value == 1 / 5


def test_goodness_of_fit_needs_to_know_whose_deaths_they_are():
    with pytest.raises(lb.DataError, match="known cause, and cannot serve background"):
        fitted("background").gof(0)

"""Plots of competing risks: the curves that they draw, against predictions and the data's own."""

import numpy as np
import pandas as pd
import pytest
from competing_cases import (
    PAIR,
    at_the_truth,
    censored_in_every_way,
    cut_off,
    mgus2,
    only,
    simulated,
)
from matplotlib.figure import Figure
from numpy.testing import assert_allclose
from plot_reading import legend, line, new_axes, shaded, steps

import lindbayes as lb

DATA = simulated(200, 1)


def test_the_data_s_steps_are_aalen_and_johansen_s():
    data = mgus2()
    ax = lb.plots.incidence(data, ax=new_axes())
    for cause in ("death", "progression"):
        times, heights = line(ax, cause)
        table = lb.kaplan_meier(data, at=times[1:-1])
        assert_allclose(heights[1:-1], table.loc[table["cause"] == cause, "incidence"])


@pytest.mark.parametrize("options", [{}, {"formula": "x"}, {"cure": True, "fixed": {"cure": 0.1}}])
def test_a_fit_s_curves_and_bands_are_its_standardised_predictions(options):
    fit = lb.fit(DATA, PAIR, **options)
    ax = lb.plots.incidence(fit, ax=new_axes())
    assert legend(ax) == ["a", "b", "Aalen–Johansen"]
    for band, cause in enumerate("ab"):
        times, heights = line(ax, cause)
        wanted = fit.predict("incidence", times, cause=cause, average=True, interval="delta")
        assert_allclose(heights, wanted["estimate"], atol=1e-4)
        assert_allclose(shaded(ax, times[70], band), wanted.loc[70, ["lower", "upper"]], atol=1e-4)


def in_spells(size):
    whole = simulated(size, 2)
    cause, x = np.r_[[None] * size, whole.cause], whole.covariates["x"]
    return lb.Lifetimes(
        np.r_[whole.time.clip(max=0.01) / 2, whole.time],
        pd.notna(cause),
        entry=np.r_[np.zeros(size), whole.time.clip(max=0.01) / 2],
        subject=np.tile(np.arange(size), 2),
        cause=cause,
        covariates={"x": np.r_[0 * x, x]},
    )


@pytest.mark.parametrize("make", [lambda: cut_off(8000, 3), lambda: in_spells(5000)])
def test_under_other_designs_the_true_curve_follows_the_data_s(make):
    data = make()
    fit, table = at_the_truth(data), lb.kaplan_meier(data, at=[0.5, 1, 2, 4])
    ax = lb.plots.incidence(fit, ax=new_axes())
    for cause, own in table.groupby("cause", observed=True):
        assert_allclose(np.interp(own["time"], *line(ax, cause)), own["incidence"], atol=0.025)


def test_data_with_intervals_have_steps_too():
    data = censored_in_every_way(60)
    times, heights = line(lb.plots.incidence(data, cause="b", ax=new_axes()), "b")
    table = lb.kaplan_meier(data, at=times[1:-1])
    assert_allclose(heights[1:-1], table.loc[table["cause"] == "b", "incidence"], atol=1e-4)


def test_a_cause_s_hazard_is_that_of_its_own_fit_and_data():
    data = simulated(3000, 4)
    ax = lb.plots.hazard({"fit": lb.fit(data, PAIR)}, cause="a", ax=new_axes())
    alone = lb.fit(only(data, "a"), "weibull")
    times, heights = line(ax, "fit")
    assert_allclose(heights, alone.predict("hazard", times)["estimate"], rtol=1e-5)
    edges, binned = steps(ax)
    survival = lb.kaplan_meier(only(data, "a"), at=edges)["survival"]
    assert_allclose(binned, -np.diff(np.log(survival)) / np.diff(edges), rtol=1e-9)


def test_strata_and_causes_are_listed_apart():
    frame = DATA.covariates.assign(arm=DATA.covariates["g"] % 2)
    data = lb.Lifetimes(DATA.time, DATA.event, cause=DATA.cause, covariates=frame)
    ax = lb.plots.incidence(lb.fit(data, PAIR, formula="arm"), by="arm", ax=new_axes())
    assert legend(ax) == ["arm = 0", "arm = 1", "a", "b", "Aalen–Johansen"]


def test_the_panel_shows_each_cause():
    figure = lb.fit(DATA, PAIR).plot(figure=Figure())
    labels = [ax.get_ylabel() for ax in figure.axes]
    assert labels[:4] == ["Cumulative incidence", "Survival", "Hazard of a", "Hazard of b"]
    assert legend(figure.axes[4]) == ["a", "b"]


@pytest.mark.parametrize("thing", [lambda: only(DATA, "a"), lambda: lb.fit(DATA, "weibull")])
def test_what_has_no_causes_is_refused(thing):
    with pytest.raises(ValueError, match="no causes"):
        lb.plots.incidence(thing(), ax=new_axes())

"""Plots of counts show whole numbers, and agree with `predict`."""

import numpy as np
import pytest
from matplotlib.figure import Figure
from numpy.testing import assert_allclose
from plot_reading import line, new_axes, steps

import lindbayes as lb

COUNTS, TALLIES = np.arange(6), np.array([40, 25, 20, 0, 10, 5])
DATA = lb.Lifetimes.from_counts(COUNTS, weights=TALLIES)


@pytest.fixture(scope="module")
def fit():
    return lb.fit(DATA, "discrete_weibull")


@pytest.mark.parametrize(
    ("plot", "quantity", "of_data"),
    [
        ("mass", "probability", TALLIES / 100),
        ("density", "probability", TALLIES / 100),
        ("hazard", "hazard", TALLIES / TALLIES[::-1].cumsum()[::-1]),
        ("survival", "survival", 1 - TALLIES.cumsum() / 100),
    ],
)
def test_the_data_and_the_fit_are_drawn_at_each_count(fit, plot, quantity, of_data):
    ax = getattr(lb.plots, plot)({"fit": fit}, ax=new_axes())
    counts, heights = line(ax, "fit")
    assert list(counts) == list(COUNTS)
    assert_allclose(heights, fit.predict(quantity, COUNTS)["estimate"])
    assert_allclose(steps(ax)[1][:: 1 if plot == "survival" else 2], of_data, atol=1e-7)


def test_counts_without_their_zeros_get_the_conditional_masses():
    fit = lb.fit(lb.Lifetimes.from_counts(COUNTS + 1, weights=TALLIES, entry=1), "poisson_lindley")
    counts, masses = line(lb.plots.mass({"fit": fit}, ax=new_axes()), "fit")
    assert_allclose(masses, fit.distribution.pmf(counts) / fit.distribution.sf(0))


def test_a_continuous_family_beside_one_of_counts_is_drawn_as_counts(fit):
    ax = lb.plots.mass({"counts": fit, "times": lb.fit(DATA, "weibull")}, ax=new_axes())
    assert_allclose(line(ax, "times"), line(ax, "counts"))


def test_the_panel_opens_with_the_masses(fit):
    axes = lb.plots.panel(fit, figure=Figure()).axes
    assert [ax.get_ylabel() for ax in axes[:3]] == ["Probability", "Share above", "Hazard"]


def test_exact_times_have_no_masses():
    with pytest.raises(ValueError, match="from_counts"):
        lb.plots.mass([1, 2, 3], ax=new_axes())

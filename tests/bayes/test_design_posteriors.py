"""Posteriors under right truncation, background hazards and spells."""

import numpy as np
import pytest
from design_cases import spells, truncated, with_background
from test_density import warped_density

import lindbayes as lb
from lindbayes.bayes.sampler.adaptation import Chart
from lindbayes.bayes.sampler.density import Density
from lindbayes.bayes.sampler.geometry import Geometry
from lindbayes.model.model import Model
from lindbayes.model.priors import Priors
from lindbayes.model.spec import Spec


@pytest.mark.parametrize(
    ("data", "formula"),
    [
        (truncated(1, 60), "x"),
        (with_background(1, 40), "x"),
        (spells(1, 30, late=0.3), "x + (1 + x||g)"),
    ],
    ids=["cutoff", "background", "subject"],
)
def test_the_compiled_density_and_gradient_equal_numpys_in_each_design(data, formula):
    chart = Chart.at_modes(Geometry(Priors(Model.of(data, "weibull", Spec.of(formula)))))
    size, step = chart.geometry.size, 1e-4
    at = np.random.default_rng(2).normal(size=size) / 2
    value, gradient = Density(chart).target()(at)
    assert Density(chart).kernel().nests
    moves = step * np.multiply.outer([-2, -1, 1, 2], np.eye(size)).reshape(-1, size)
    around = warped_density(chart, at + moves).reshape(4, size)
    assert value == pytest.approx(warped_density(chart, at[None])[0], rel=1e-10)
    np.testing.assert_allclose(gradient, [1, -8, 8, -1] @ around / (12 * step), 1e-6, 1e-7)


@pytest.mark.slow
@pytest.mark.parametrize("groups", ["", " + (1|g)"])
@pytest.mark.parametrize(
    ("data", "effect"),
    [
        (truncated(11, 800), "aft"),
        (with_background(11, 800), "aft"),
        (spells(11, 500), "aft"),
        (spells(11, 500, "ph"), "ph"),
    ],
    ids=["cutoff", "background", "exposure", "hazards"],
)
def test_default_sampling_recovers_the_truth(data, effect, groups):
    post = lb.sample(data, "weibull", formula="x" + groups, effect=effect, seed=1)
    assert post.diagnostics["divergences"] == 0
    assert post.diagnostics["r_hat"] < 1.01
    table = post.summary().loc[["alpha", "beta", f"{effect}[x]"]]
    truth = np.array([1.5, 4.0, 0.5])
    assert (np.abs(table["mean"] - truth) < 3 * table["sd"]).all()
    assert (table["sd"] < 0.25 * truth).all()

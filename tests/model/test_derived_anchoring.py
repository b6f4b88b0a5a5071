"""The coordinates of mixtures and splines: their inverse, Jacobian and constraints."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import lindbayes as lb
from lindbayes.maths.backend import NUMPY
from lindbayes.model.model import Model
from lindbayes.model.parameterisation import Parameterisation
from lindbayes.model.spec import Spec

RNG = np.random.default_rng(5)
DATA = lb.Lifetimes(40 * RNG.weibull(1.5, 60), covariates={"x": RNG.normal(3, 1, 60)})
MODELS = [
    ("mixture(weibull, weibull)", {}),
    ("mixture(weibull, lindley)", {"formula": "x"}),
    ("mixture(gompertz, gamma, gompertz)", {"formula": {"theta3": "x"}}),
    ("mixture(log_normal, log_normal, log_normal)", {"fixed": {"weight1": 0.2, "mu3": 4.0}}),
    ("mixture(weibull, weibull)", {"fixed": {"beta1": 10.0}}),
    ("mixture(gompertz_makeham, flexible_weibull)", {}),
    ("mixture(spline(1), weibull)", {}),
    ("spline(4, odds)", {"formula": "x"}),
    ("spline(3)", {"fixed": {"gamma2": 0.0}, "formula": "x", "effect": "ph"}),
]


@pytest.mark.parametrize(("family", "options"), MODELS)
def test_measuring_inverts_solving_and_gives_the_jacobian(family, options):
    model = Model.of(DATA, family, Spec.of(**options))
    assert model.parameters.held == model.parameters.fixed
    coordinates, count = Parameterisation(model), len(model.parameters.scalars)
    points = np.random.default_rng(1).normal(0, 0.6, (5, len(model.estimated)))
    if "gamma2" in model.parameters.fixed:
        points /= 6  # linear coordinates reach splines that fall, too
    free = coordinates.free(points)
    np.testing.assert_allclose(coordinates.locate(free), points, atol=1e-8)
    moves = 1e-6 * np.eye(points.shape[1])[:count]
    sides = [coordinates.free(points[:, None] + move)[..., :count] for move in (moves, -moves)]
    state = coordinates.state_of(free)
    _, slopes = coordinates.measure(
        state.values, coordinates.anchored, state.centres, model.reference.log_time
    )
    expected = -np.linalg.slogdet((sides[0] - sides[1]) / 2e-6)[1]
    np.testing.assert_allclose(np.ravel(sum(slopes.values())) - expected, 0, atol=1e-5)


@pytest.mark.parametrize(
    "family", ["weibull", "log_normal", "log_logistic", "lindley", "gamma", "power_lindley"]
)
def test_every_point_has_like_components_in_the_order_of_their_medians(family):
    model = Model.of(DATA, lb.mixture(family, family, family))
    points = np.random.default_rng(2).normal(0, 1, (200, len(model.estimated)))
    values = model.values(Parameterisation(model).free(points))
    medians = [law.log_quantile(np.log(np.log(2))) for law in model.form.chain[0].law(values).laws]
    assert (np.diff(medians, axis=0) > 0).all()


@settings(derandomize=True, max_examples=40, deadline=None)
@given(st.lists(st.floats(-3, 3), min_size=5, max_size=5))
def test_the_coordinates_reach_the_rising_splines_and_no_other(numbers):
    model = Model.of(DATA, "spline(3)")
    coordinates, spline = Parameterisation(model), model.form.chain[0]
    assert spline.rises(model.values(coordinates.free(np.array(numbers)))).all()

    gammas = np.linalg.solve(spline.to_controls, np.add(numbers[1:], [3.01, 0.5, 0.5, 3.01]))
    first, *inner, last = np.log(model.family.knots)
    y, slope = np.linspace(first, last, 4001), gammas[0]
    for gamma, knot in zip(gammas[1:], inner, strict=True):
        slope += (
            3
            * gamma
            * (np.maximum(y - knot, 0) ** 2 - (last - knot) / (last - first) * (y - first) ** 2)
        )
    free = np.array([0.0, *gammas])
    if abs(slope.min()) > 1e-4:
        assert spline.rises(model.values(free)).item() == (slope.min() > 0)
        assert np.isfinite(coordinates.locate(free)).all() == (slope.min() > 0)
        assert np.isfinite(model.baseline(free).eta(NUMPY.asarray(first))).item() == (
            slope.min() > 0
        )

"""What the likelihood takes from a law: interval probabilities, and a cured share."""

import mpmath as mp
import numpy as np
import oracle
import pytensor.tensor as pt
import pytest
from family_cases import (
    IN_THE_ORACLE,
    assert_accurate,
    parameter_sets,
    points,
    python_function,
)

import lindbayes as lb
from lindbayes.laws.cured import CURE, Cured
from lindbayes.laws.edges import Edges
from lindbayes.maths.backend import NUMPY, quiet
from lindbayes.maths.tensor_backend import PYTENSOR
from lindbayes.maths.values import Domain, Values


def make_law(name, params, xp=NUMPY):
    family = lb.get_family(name)
    form = family.form.wrapped(Cured) if CURE in params else family.form
    return form.law(Values(xp, family.domains | {CURE: Domain.SHARE}, natural=params))


@quiet
def log_interval(law, left, right):
    return law.log_interval(np.log(left), np.log(right), np.log(right - left))


def exact_intervals(name, params, left, right):
    return [float(oracle.log_interval(name, params, *e)) for e in zip(left, right, strict=True)]


@pytest.mark.parametrize("name", IN_THE_ORACLE)
def test_intervals_of_any_width_in_any_tail(name):
    for params in parameter_sets(name):
        frozen = lb.get_family(name).freeze(**params)
        # The plateau of a law with units that never fail has tests of its own, below.
        x = points(frozen, [-500, -8, 0, 8] + ([] if frozen.sf(np.inf) else [25, 600]))
        left = np.repeat(x, 6)
        right = left * (1 + np.tile([1e-14, 1e-9, 1e-5, 1e-3, 0.03, 1], x.size))
        actual = log_interval(make_law(name, params), left, right)
        assert_accurate("logpdf", actual, exact_intervals(name, params, left, right))


@pytest.mark.parametrize(
    ("name", "params", "left", "right"),
    [
        ("weibull", {"alpha": 1e-4, "beta": 1.0}, 1.0, 20.0),
        ("log_logistic", {"alpha": 2.0, "beta": 1.0}, 1e250, 2e250),
        ("log_normal", {"mu": 0.0, "sigma": 2e3}, 1.0, 3.0),
        ("gompertz", {"alpha": -1.0, "theta": 1.0}, 10.0, 1e3),
        ("gompertz", {"alpha": -1.0, "theta": 1.0}, 60.0, 90.0),
        ("exponentiated(gompertz)", {"alpha": -1.0, "theta": 5.0, "g_alpha": 9.0}, 6.0, 1e3),
        ("gompertz", {"alpha": -1.0, "theta": 1.0}, 60.0, 60.0 + 1e-12),
        ("power(gompertz)", {"alpha": -1.0, "theta": 1.0, "g_alpha": 2.0}, 3.0, 6.0),
    ],
)
def test_wide_intervals_that_hold_little(name, params, left, right):
    expected = float(oracle.log_interval(name, params, left, right))
    assert_accurate("logpdf", log_interval(make_law(name, params), left, right), expected)


def test_intervals_on_a_curved_plateau_are_right_in_absolute_terms():
    """Here neither way gives nine digits: the hazard bends, and F has stopped moving."""
    name, params = "power(gompertz)", {"alpha": -1.0, "theta": 1.0, "g_alpha": 2.0}
    left = np.repeat([4.0, 5.0, 6.0, 7.0], 4)
    right = left * np.tile([1.001, 1.03, 2, 1e3], 4)
    actual = np.exp(log_interval(make_law(name, params), left, right))
    np.testing.assert_allclose(actual, np.exp(exact_intervals(name, params, left, right)), 0, 2e-15)
    assert (actual > 0).all()


@pytest.mark.parametrize(
    ("name", "params"),
    [
        ("gompertz", {"alpha": 0.0, "theta": 0.5}),
        ("lindley_gompertz", {"alpha": 0.2, "lam": 0.15, "theta": 8.0}),
        ("log_normal", {"mu": 0.3, "sigma": 0.6}),
    ],
)
def test_gradients_of_intervals_with_a_cured_share(name, params):
    left = np.repeat([1e-9, 2.0, 30.0], 4)
    right = left * (1 + np.tile([1e-14, 1e-6, 1e-3, 0.5], 3))
    inputs = {key: pt.dvector(key) for key in (*params, CURE)}
    value = log_interval(make_law(name, inputs, PYTENSOR), left, right)
    outputs = [value, *pt.grad(value.sum(), list(inputs.values()))]
    function = python_function(list(inputs.values()), outputs)
    value, *slopes, cure_slope = function(*(np.full(12, v) for v in (*params.values(), 0.2)))
    assert_accurate("logpdf", value, np.log(0.8) + exact_intervals(name, params, left, right))
    np.testing.assert_allclose(cure_slope, -1 / 0.8)
    for row, (a, b) in enumerate(zip(left, right, strict=True)):
        exact = oracle.gradient(
            lambda n, p, _, a=a, b=b: oracle.log_interval(n, p, a, b), name, params, 1
        )
        np.testing.assert_allclose(np.array(slopes)[:, row], np.array(exact[1:], float), 1e-8, 1e-9)


@pytest.mark.parametrize("cure", [1e-30, 1e-6, 0.3, 1 - 1e-9])
@pytest.mark.parametrize("name", ["lindley_gompertz", "gompertz", "gamma", "log_logistic"])
@quiet
def test_a_cured_share(name, cure):
    for params in parameter_sets(name):
        susceptible = lb.get_family(name).freeze(**params)
        x = points(susceptible, [-200, -20, -6, 0, 4, 20, 300])
        law = make_law(name, params | {CURE: cure})
        with mp.workdps(150):
            share = 1 - mp.mpf(cure)
            cdf = [share * oracle.cdf(name, params, at) for at in x]
            sf = [cure + share * oracle.sf(name, params, at) for at in x]
            pdf = [share * oracle.pdf(name, params, at) for at in x]
            logsf = [mp.log1p(-f) if f < 0.5 else mp.log(s) for f, s in zip(cdf, sf, strict=True)]
            expected = {
                "logpdf": map(mp.log, pdf),
                "logcdf": [
                    mp.log1p(-s) if s < 0.5 else mp.log(f) for f, s in zip(cdf, sf, strict=True)
                ],
                "logsf": logsf,
                "log_hazard": [mp.log(f / s) for f, s in zip(pdf, sf, strict=True)],
            }
            for function, values in expected.items():
                assert_accurate(function, getattr(law, function)(np.log(x)), [*map(float, values)])
        eta = np.log(-np.array(logsf, float))
        np.testing.assert_allclose(law.eta(np.log(x)), eta, rtol=1e-9)
        np.testing.assert_allclose(np.exp(law.log_quantile(eta[:4])), x[:4], rtol=1e-9)
        never = cure + (1 - cure) * susceptible.sf(np.inf)
        edges, infinity = Edges(law), np.array(np.inf)
        assert np.exp(edges.logsf(infinity)) == pytest.approx(never, rel=1e-9, abs=0)
        assert edges.isf(np.array(never / 2)) == np.inf
        assert edges.log_hazard(infinity) < -200

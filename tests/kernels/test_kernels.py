"""A kernel gives what PyTensor's own Python evaluation gives."""

import math

import mpmath
import numpy as np
import pymc as pm
import pytensor
import pytensor.tensor as pt
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

from lindbayes.kernels import elementary, lane_order
from lindbayes.kernels.compiler import compiled
from lindbayes.kernels.program import Graph, Size
from lindbayes.maths.tensor_backend import PYTENSOR
from lindbayes.maths.uncompiled import NO_COMPILER
from lindbayes.maths.values import Domain
from lindbayes.model.user_prior import UserPrior

ROWS = Size("rows")


@pytest.fixture(autouse=True)
def no_c_compiler():
    with pytensor.config.change_flags(cxx=""):
        yield


def kernel_of(inputs, outputs):
    return compiled(lambda: Graph(inputs, outputs))


def assert_agrees(kernel, inputs, outputs, values):
    assert kernel.nests
    with np.errstate(all="ignore"):
        wanted = pytensor.function(inputs, outputs, mode=NO_COMPILER, on_unused_input="ignore")(
            *values
        )
    for got, expected in zip(kernel(*values), wanted, strict=True):
        np.testing.assert_allclose(got, expected.astype(float), rtol=1e-11, atol=1e-13, strict=True)


@pytest.fixture(scope="module")
def regression():
    """A Poisson regression with 40 levels, and its gradient."""
    point, matrix = pt.tensor(shape=(43,)), pt.tensor(shape=(None, 3))
    level, count = pt.lvector(), pt.dvector()
    eta = pt.dot(matrix, point[:3]) + (point[3:] - point[3:].mean())[level]
    total = (count * eta - pt.exp(eta)).sum()
    inputs = {point: (43,), matrix: (ROWS, 3), level: (ROWS,), count: (ROWS,)}
    return kernel_of(inputs, [total, pt.grad(total, point), eta])


@pytest.mark.parametrize("rows", [*range(10), 1001])
def test_every_row_counts_once_whatever_their_number(regression, rows):
    rng = np.random.default_rng(rows)
    point, matrix = rng.normal(size=43), rng.normal(size=(rows, 3))
    level, count = rng.integers(5, size=rows), rng.poisson(2, rows)
    total, gradient, eta = regression(point, matrix, level, count)
    wanted = matrix @ point[:3] + point[3:][level] - point[3:].mean()
    residuals = count - np.exp(wanted)
    by_level = np.bincount(level, residuals, 40)
    np.testing.assert_allclose(eta, wanted, rtol=1e-12)
    assert total == pytest.approx(np.sum(count * wanted - np.exp(wanted)), rel=1e-12)
    np.testing.assert_allclose(gradient, [*residuals @ matrix, *by_level - by_level.mean()], 1e-10)


@settings(derandomize=True, max_examples=60, deadline=None)
@given(st.lists(st.integers(0, 30), max_size=40), st.booleans())
def test_every_row_counts_once_in_runs_of_any_lengths(regression, sizes, for_lanes):
    level, rng = np.repeat(np.arange(len(sizes)), sizes), np.random.default_rng(0)
    if for_lanes:
        order = lane_order(level)
        assert sorted(order) == list(range(len(level)))
        level = level[order]
    point, matrix = rng.normal(size=43), rng.normal(size=(len(level), 3))
    _, gradient, eta = regression(point, matrix, level, np.ones(len(level)))
    wanted = matrix @ point[:3] + point[3:][level] - point[3:].mean()
    by_level = np.bincount(level, 1 - np.exp(wanted), 40)
    np.testing.assert_allclose(eta, wanted, atol=1e-13)
    np.testing.assert_allclose(gradient[3:], by_level - by_level.mean(), atol=1e-9)


@pytest.mark.parametrize(("levels", "most"), [(3, 0.01), (200, 0.05)])
def test_lanes_seldom_change_their_level(levels, most):
    level = np.random.default_rng(0).integers(levels, size=20_000)
    passes = level[lane_order(level)].reshape(-1, 8)
    assert np.diff(passes, axis=0).any(axis=1).mean() < most


def test_exp_has_the_same_bits_without_avx512(monkeypatch):
    x, at = pt.dvector(), np.r_[np.linspace(-750, 715, 4001), np.nan, np.inf, -np.inf, [0] * 4]
    usual = kernel_of({x: (ROWS,)}, [pt.exp(x)])
    monkeypatch.setattr(elementary, "processor", lambda: ("", "", ""))
    np.testing.assert_array_equal(kernel_of({x: (ROWS,)}, [pt.exp(x)])(at), usual(at))


def test_a_likelihood_and_its_gradient_share_one_pass_over_the_rows(regression):
    assert [loops for loops in regression.nests if ROWS in loops] == [(ROWS,)]


def test_inputs_of_the_wrong_shape_are_refused(regression):
    with pytest.raises(ValueError, match=r"shape \(6,\), not \(5,\)"):
        regression(np.zeros(43), np.zeros((5, 3)), np.zeros(6), np.zeros(5))


MOVES = {
    "exp": lambda a, b: pt.exp(a / 9),
    "transpose": lambda a, b: a.T,
    "square": lambda a, b: a * a[:, :1],
    "gram": lambda a, b: pt.dot(a.T, a) / 9,
    "outer": lambda a, b: a.sum(axis=1)[:, None] * b,
    "tail": lambda a, b: a[1:] if a.type.shape[0] > 1 else a,
    "line": lambda a, b: a[-1][None] + a[0, 0],
    "centre": lambda a, b: a - a.mean(axis=0),
    "top": lambda a, b: a.max(axis=1, keepdims=True) * b[2:],
    "soft": lambda a, b: a - pt.logsumexp(a, axis=1, keepdims=True),
    "choice": lambda a, b: pt.switch((a > 0) & ~(a > b[0]), a**2, pt.minimum(a, b[1])),
    "constant": lambda a, b: a * np.arange(1.0, a.type.shape[1] + 1),
    "increase": lambda a, b: a[:, -1:].inc(b[3]),
}


@settings(derandomize=True, max_examples=25, deadline=None)
@given(st.lists(st.sampled_from(sorted(MOVES)), min_size=1, max_size=6), st.sampled_from([4, 37]))
def test_random_graphs_and_their_gradients(moves, width):
    a, b = pt.tensor(shape=(3, 2)), pt.tensor(shape=(width,))
    result = a
    for move in moves:
        result = MOVES[move](result, b)
    outputs = [result, *pt.grad(pt.sin(result).sum() + b[0], [a, b])]
    rng = np.random.default_rng(0)
    values = rng.normal(size=(3, 2)), rng.normal(size=width)
    assert_agrees(kernel_of({a: (3, 2), b: (width,)}, outputs), [a, b], outputs, values)


def test_infinities_and_nan_pass_as_in_pytensor():
    a, b = pt.dvector(), pt.dvector()
    binary = [pt.add, pt.sub, pt.mul, pt.true_div, pt.minimum, pt.maximum]
    tests = [pt.lt, pt.le, pt.gt, pt.ge, pt.eq, pt.neq]
    outputs = [function(a, b) for function in binary + tests]
    outputs += [join(a > 0, b > 0) for join in (pt.and_, pt.or_, pt.xor)]
    outputs += [pt.switch(a, b, -b), pt.isinf(a), pt.isnan(a), pt.log(a), pt.exp(a)]
    outputs += [f(a) for f in (pt.abs, pt.sign, pt.sqrt, pt.sqr, pt.reciprocal, pt.floor, pt.ceil)]
    outputs += [pt.softplus(a), pt.sigmoid(a), pt.log1mexp(a), pt.pow(a, b), pt.clip(a, -1, b)]
    outputs += [f(a, np.float64(c)) for f in (pt.minimum, pt.maximum) for c in (1, np.nan)]
    special = [0.0, 1.5, -2.0, np.inf, -np.inf, np.nan]
    values = [grid.ravel() for grid in np.meshgrid(special, special)]
    assert_agrees(kernel_of({a: (ROWS,), b: (ROWS,)}, outputs), [a, b], outputs, values)


@pytest.mark.parametrize(
    ("name", "exact"),
    [
        ("softplus", lambda x: mpmath.log1p(mpmath.exp(x))),
        ("sigmoid", lambda x: 1 / (1 + mpmath.exp(-x))),
        ("log1mexp", lambda x: mpmath.log(-mpmath.expm1(x))),
        ("erfc", mpmath.erfc),
        ("arcsinh", mpmath.asinh),
        ("erfcx", lambda x: mpmath.exp(x * x) * mpmath.erfc(x)),
        ("gammaln", mpmath.loggamma),
        ("psi", mpmath.digamma),
    ],
)
def test_other_functions_are_right_in_a_vector_and_alone(name, exact):
    """They are composed, or are the C library's or SciPy's."""
    x, sizes = pt.dvector(), np.array([1e-200, 1e-9, 0.3, 0.8, 3.5, 17.0, 25.0, 600.0])
    kernel = kernel_of({x: (ROWS,)}, [getattr(pt, name)(x)])
    signs = {"log1mexp": [-1], "erfcx": [1], "gammaln": [1], "psi": [1]}.get(name, [1, -1])
    at = np.outer(signs, sizes).ravel()
    with mpmath.workdps(300):
        wanted = [float(exact(mpmath.mpf(value))) for value in at]
    np.testing.assert_allclose(kernel(at)[0], wanted, rtol=1e-14)
    np.testing.assert_allclose([kernel([value])[0][0] for value in at], wanted, rtol=1e-14)


@pytest.mark.parametrize("name", ["exp", "expm1", "log", "log1p"])
def test_vector_functions_are_within_two_units_in_the_last_place(name):
    x, rng = pt.dvector(), np.random.default_rng(0)
    kernel = kernel_of({x: (ROWS,)}, [getattr(pt, name)(x)])
    sizes = np.concatenate([10 ** rng.uniform(-323, 308, 2000), 10 ** rng.uniform(-17, 1, 2000)])
    sizes = np.concatenate([sizes, rng.uniform(0, 3, 4000), rng.uniform(0, 750, 2000)])
    limits = np.finfo(float)
    edges = [0, 1, 5e-324, limits.tiny, limits.max, 709.78, 709.79, 745.1, 745.2, np.inf, np.nan]
    at = np.concatenate([sizes, -sizes, 1 + sizes, sizes - 1, edges, np.negative(edges)])
    (got,) = kernel(at)
    with np.errstate(all="ignore"):
        plain = getattr(np, name)(at)
    ordinary = np.isfinite(plain) & (plain != 0)
    np.testing.assert_array_equal(got[~ordinary], plain[~ordinary])
    with mpmath.workprec(100):
        exact = map(getattr(mpmath, name), at[ordinary].tolist())
        pairs = zip(got[ordinary].tolist(), exact, strict=True)
        assert max(abs(value - true) / math.ulp(float(true)) for value, true in pairs) <= 2


@pytest.mark.parametrize("rows", [0, 3])
def test_what_has_no_rule_is_left_to_pytensor(rows):
    x, i, more = pt.tensor(shape=(3,)), pt.lscalar(), pt.dvector()
    kernel = kernel_of({x: (3,), i: (), more: (ROWS,)}, [x[i - 2], pt.cumsum(x) + more.sum()])
    last, sums = kernel([1, 2, 4], 1, np.ones(rows))
    assert (kernel.nests, last, *(sums - rows)) == ((), 4, 1, 3, 7)


@pytest.mark.parametrize(
    ("prior", "log_density"),
    [
        (pm.Gamma.dist(2, 3), stats.gamma(2, scale=1 / 3).logpdf),
        (pm.Weibull.dist(2, 3), stats.weibull_min(2, scale=3).logpdf),
        (pm.SkewNormal.dist(20, mu=5, sigma=1), stats.skewnorm(20, 5).logpdf),
        (pm.Triangular.dist(lower=0, c=0, upper=3), stats.triang(0, scale=3).logpdf),
        (pm.Flat.dist(), np.zeros_like),
        (pm.TruncatedNormal.dist(1, 2, lower=0.2, upper=3), stats.truncnorm(-0.4, 1, 1, 2).logpdf),
        (
            pm.NormalMixture.dist([0.3, 0.7], mu=[0, 1], sigma=[1, 2]),
            lambda x: np.log(0.3 * stats.norm.pdf(x) + 0.7 * stats.norm.pdf(x, 1, 2)),
        ),
    ],
)
def test_pymcs_priors_are_fused(prior, log_density):
    x, at, step = pt.tensor(shape=(2,)), np.array([0.75, 2.25]), 1e-6
    logp = UserPrior("x", prior, Domain.REAL).log_density(x, PYTENSOR)
    kernel = kernel_of({x: (2,)}, [logp, pt.grad(logp.sum(), x, disconnected_inputs="ignore")])
    value, slope = kernel(at)
    assert kernel.nests
    np.testing.assert_allclose(value, log_density(at), rtol=1e-7)
    differences = (log_density(at + step) - log_density(at - step)) / (2 * step)
    np.testing.assert_allclose(slope, differences, rtol=1e-6)

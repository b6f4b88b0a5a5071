"""The batched minimiser and the global search, on problems with known answers."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import optimize

import lindbayes as lb
from lindbayes.model.likelihood import Rows
from lindbayes.model.model import Model
from lindbayes.model.spec import Spec
from lindbayes.optimise.newton import Objective, minimise
from lindbayes.optimise.objectives import Likelihood
from lindbayes.optimise.space import Space
from lindbayes.optimise.spikes import flaws


class Function(Objective):
    size = 1.0

    def __init__(self, function):
        self.function, self.evaluations = function, 0

    def __call__(self, points, members):
        self.evaluations += len(points)
        return self.function(points, members)


@settings(max_examples=20, derandomize=True, deadline=None)
@given(size=st.integers(1, 5), seed=st.integers(0, 1000))
def test_a_stack_of_quadratics_gives_each_member_its_own_minimum_and_curvature(size, seed):
    rng = np.random.default_rng(seed)
    centres, root = rng.normal(0, 3, (4, size)), rng.normal(size=(size, size))
    hessian = root @ root.T + np.eye(size)

    def bowl(points, members):
        gap = points - centres[members, None]
        return ((gap @ hessian) * gap).sum(axis=2) / 2

    found = minimise(Function(bowl), np.zeros((4, size)), np.arange(4))
    assert found.converged.all()
    np.testing.assert_allclose(found.points, centres, atol=1e-6)
    np.testing.assert_allclose(found.curvatures[0], np.linalg.eigvalsh(hessian), rtol=1e-5)


@pytest.mark.parametrize("size", [3, 40])
def test_differences_along_any_axes_give_the_gradient_and_hessian(size):
    rng = np.random.default_rng(size)
    points, slopes = rng.normal(size=(2, size)), rng.normal(size=(size, 5)) / size
    axes = np.linalg.qr(rng.normal(size=(2, size, size)))[0]
    objective = Function(lambda points, members: np.exp(points @ slopes).sum(axis=2))
    steps = rng.uniform(1e-4, 2e-4, (2, size))
    value, gradient, hessian = objective.derivatives(points, axes, steps, np.zeros(2, int))
    terms = np.exp(points @ slopes)
    np.testing.assert_allclose(value, terms.sum(axis=1))
    np.testing.assert_allclose(gradient, terms @ slopes.T, atol=1e-5)
    np.testing.assert_allclose(hessian, (slopes * terms[:, None]) @ slopes.T, atol=1e-5)


def test_it_follows_a_curved_valley():
    valley = Function(lambda points, _: optimize.rosen(points.T).T)
    found = minimise(valley, np.array([[-1.2, 1.0], [3.0, -3.0]]))
    np.testing.assert_allclose(found.points, 1.0, atol=1e-5)


def test_it_steps_back_from_where_the_function_is_not_finite():
    def fenced(points, _):
        x = points[..., 0]
        return np.where(x > 0, x - 0.01 * np.log(np.abs(x)), np.inf)

    found = minimise(Function(fenced), np.array([[5.0], [-1.0]]))
    assert found.points[0, 0] == pytest.approx(0.01, rel=1e-3)
    assert found.converged.tolist() == [True, False]


def test_rivals_stop_early_but_never_for_another_members_sake():
    def wells(points, members):
        x = points[..., 0]
        return (x**2 - 4) ** 2 + 3 * x + 1e6 * members[:, None]

    starts, members = np.tile([[9.0], [-9.0], [-9.01]], (2, 1)), np.repeat([0, 1], 3)
    alone, racing = Function(wells), Function(wells)
    minimise(alone, starts, members)
    found = minimise(racing, starts, members, rivals=3)
    best = found.points[found.values.reshape(2, 3).argmin(axis=1) + [0, 3], 0]  # noqa: RUF005
    np.testing.assert_allclose(best, np.roots([4, 0, -16, 3]).min(), atol=1e-3)
    assert racing.evaluations < alone.evaluations


def test_a_trusted_last_step_leaves_an_error_of_its_square():
    checked, trusting = (Function(lambda p, _: np.exp(p[..., 0]) - p[..., 0]) for _ in range(2))
    minimise(checked, np.array([[0.7]]))
    found = minimise(trusting, np.array([[0.7]]), trusted=1e-3)
    assert trusting.evaluations < checked.evaluations
    assert abs(found.points[0, 0]) < 1e-6
    assert found.values[0] == pytest.approx(1.0, abs=1e-9)


@pytest.mark.parametrize("formula", [None, {"aft": "age + sex", "theta": "sex"}])
def test_locate_inverts_report_for_a_batch(formula):
    space = Space(Model.of(lb.datasets.load("kidney"), "lindley_gompertz", Spec.of(formula)))
    points = np.random.default_rng(0).uniform(-1, 1, (2, 3, space.size))
    np.testing.assert_allclose(space.locate(space.report(points)), points, atol=1e-9)


def awkward_sample(seed):
    """Samples unlike the bundled ones: bathtub, bimodal, heavy-tailed, shifted and censored."""
    rng = np.random.default_rng(seed)
    n = rng.choice([15, 25, 40, 70])
    time = [
        rng.weibull(rng.uniform(0.5, 5), n),
        rng.lognormal(0, rng.uniform(0.2, 1.5), n),
        rng.beta(0.6, 0.6, n),
        1 + rng.gamma(2, 0.3, n),
        np.where(rng.random(n) < 0.4, rng.exponential(1, n), rng.normal(8, 1, n)),
        rng.pareto(2, n),
    ][seed % 6] * 10 ** rng.uniform(-1, 2.5)
    limit = np.quantile(time, rng.uniform(0.4, 1, n)) if rng.random() < 1 / 3 else np.inf
    return lb.Lifetimes(np.minimum(time, limit), time <= limit)


def best_of_random_starts(data, family):
    space = Space(Model.of(data, family))
    objective, rng = Likelihood(space, Rows.of(data)), np.random.default_rng(0)
    starts = rng.uniform(-8, 8, (50, space.size)) * rng.choice([0.4, 1, 1.5], (50, 1))
    starts[:, space.anchor] = space.origin()[space.anchor]
    found = minimise(objective, starts, iterations=120)
    # A sum of hazards has an unbounded likelihood, and a fit is its best proper maximum.
    values = np.where(flaws(space, found.points).is_spike, np.inf, found.values)
    assert np.isfinite(values.min())
    return -objective.value(found.points[values.argmin()])


@pytest.mark.parametrize(
    ("seed", "family"),
    list(enumerate(["lindley_gompertz", "generalized_gamma", "odd_lindley_gompertz", "chen"], 1)),
)
def test_fifty_random_starts_find_nothing_better(seed, family):
    data = awkward_sample(seed)
    assert lb.fit(data, family).loglik > best_of_random_starts(data, family) - 1e-4


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(12))
def test_fifty_random_starts_find_nothing_better_for_any_family(seed):
    data = awkward_sample(seed)
    gaps = {f: best_of_random_starts(data, f) - lb.fit(data, f).loglik for f in lb.list_families()}
    assert not {family: gap for family, gap in gaps.items() if gap > 1e-4}

"""The sampler's density, the PyMC model's and an independent one agree."""

import numpy as np
import pymc as pm
import pytensor
import pytest
from family_cases import TIED_TO_A_UNIT
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats
from scipy.special import logsumexp

import lindbayes as lb
from lindbayes.bayes.diagnostics import Run
from lindbayes.bayes.result import Posterior
from lindbayes.bayes.sampler import margins, warp_u
from lindbayes.bayes.sampler.adaptation import Chart
from lindbayes.bayes.sampler.density import Density
from lindbayes.bayes.sampler.geometry import Geometry
from lindbayes.maths.backend import NUMPY
from lindbayes.model import correlation
from lindbayes.model.draws import total_loglik
from lindbayes.model.model import Model
from lindbayes.model.priors import Priors
from lindbayes.model.spec import Spec

PYTHON = pytensor.compile.mode.Mode(linker="py", optimizer=None)


@pytest.fixture(autouse=True)
def no_c_compiler():
    """PyTensor would otherwise build C modules just to fold constants."""
    with pytensor.config.change_flags(cxx=""):
        yield


def mixed_data():
    """Every kind of row, with entry times, weights, covariates and groups."""
    rng = np.random.default_rng(3)
    life = 2 + 5 * rng.weibull(1.6, 24)
    kind = np.arange(24) % 4
    left = np.select([kind == 2, kind == 3], [np.nan, 0.8 * life], life)
    right = np.where(kind == 1, np.nan, life)
    covariates = {
        "x": rng.normal(40, 9, 24),
        "z": rng.normal(size=24),
        "arm": list("ab") * 12,
        "g": rng.integers(3, size=24),
        "h": rng.integers(2, size=24),
    }
    entry, weights = np.where(np.arange(24) % 5, 0.0, 1.0), rng.integers(1, 4, 24)
    return lb.Lifetimes.from_intervals(
        left, right, entry=entry, weights=weights, covariates=covariates
    )


CASES = {
    "defaults": ("lindley_gompertz", {}),
    "own anchor": ("lindley_gompertz", {"priors": {"lam": pm.Gamma.dist(2, 3)}}),
    "bounded": (
        "gompertz",
        {"priors": {"alpha": pm.Uniform.dist(-0.1, 0.5), "theta": pm.Normal.dist(0.1, 1)}},
    ),
    "relative": ("flexible_weibull", {"priors": {"alpha": pm.Exponential.dist(2)}}),
    "intercept": ("lindley", {"formula": "x + arm", "priors": {"aft[x]": pm.Uniform.dist(-1, 1)}}),
    "cure": ("weibull", {"formula": {"cure": "z", "ph": "x"}, "fixed": {"ph[x]": 0.01}}),
    "slopes": ("weibull", {"formula": "x + z + (1 + x + z|g)"}),
    "lone slope": ("chen", {"formula": "arm + (1 + z|g)", "effect": "ph"}),
    "nested": (
        "power_lindley",
        {"formula": {"b": "(1|g/h)"}, "priors": {"b_sd[g]": pm.Exponential.dist(3)}},
    ),
}
KERNEL_CASES = {
    "truncated prior": (
        "weibull",
        {"priors": {"alpha": pm.Truncated.dist(pm.Gamma.dist(2, 1), lower=0.5, upper=4)}},
    ),
    "composed": (lb.compose("odd_lindley", "flexible_weibull"), {}),
    "crossed": ("log_normal", {"formula": "x + (1|g) + (1|h)"}),
}


def chart_of(family, options):
    model = Model.of(mixed_data(), family, Spec.of(**options))
    chart = Chart.at_modes(Geometry(Priors(model)))
    rng = np.random.default_rng(0)
    # A bent margin and several components, whatever this posterior needs.
    heads, draws = chart.read(rng.normal(size=(40, chart.geometry.size)) / 2, rng)
    chart.geometry.follow(draws.take(slice(4)))
    chart.geometry.constants |= margins.fitted(heads + heads.std(axis=0) * rng.random(heads.shape))
    size = chart.geometry.head
    roots = np.eye(size) / 3 + rng.normal(size=(2, size, size)) / 50
    chart.mixture = warp_u.Mixture(np.log([0.3, 0.7]), rng.normal(size=(2, size)) / 3, roots)
    return chart


def geometry_density(geometry, points):
    draws, log_prior = geometry.draws(points[:, : geometry.head], points[:, geometry.head :])
    return draws, log_prior + total_loglik(geometry.model, draws)


@pytest.mark.parametrize("case", CASES)
def test_the_sampler_has_the_density_of_the_pymc_model(case):
    """The Jacobian between the two is taken numerically, so no term of it can be missing."""
    geometry = chart_of(*CASES[case]).geometry
    size, step = geometry.size, 1e-6
    centres = np.random.default_rng(1).normal(size=(3, 1, size)) / 2
    moves = step * np.vstack([np.zeros(size), np.eye(size), -np.eye(size)])
    draws, density = geometry_density(geometry, (centres + moves).reshape(-1, size))
    record = {"diverging": np.zeros((3, len(moves)), bool)}
    post = Posterior(Run(geometry.model, draws, record, {}), geometry.priors)
    plain = pm.model.transform.conditioning.remove_value_transforms(post.model)
    values = {rv.name: post.idata.posterior[rv.name].values for rv in plain.free_RVs}
    flat = np.concatenate([v.reshape(3, len(moves), -1) for v in values.values()], axis=2)
    jacobians = (flat[:, 1 : 1 + size] - flat[:, 1 + size :]) / (2 * step)
    outputs = [plain.logp(), *plain.replace_rvs_by_values(plain.deterministics)]
    function = pytensor.function(plain.value_vars, outputs, mode=PYTHON)
    gaps = []
    for i, jacobian in enumerate(jacobians):
        logp, *computed = function(*(values[v.name][i, 0] for v in plain.value_vars))
        gaps.append(logp + np.linalg.slogdet(jacobian)[1] - density[i * len(moves)])
        for variable, value in zip(plain.deterministics, computed, strict=True):
            np.testing.assert_allclose(post.idata.posterior[variable.name][i, 0], value, rtol=1e-8)
    assert np.ptp(density[:: len(moves)]) > 0.1
    assert np.ptp(gaps) < 1e-5


def warped_density(chart, points):
    """The density that the sampler should see, from NumPy's formulas and SciPy's normals."""
    geometry, (log_weights, means, roots) = chart.geometry, chart.mixture
    heads, rest = np.split(points, [geometry.head], axis=1)
    normals = [stats.multivariate_normal(m, r.T @ r) for m, r in zip(means, roots, strict=True)]
    terms = []
    for log_weight, images in zip(log_weights, means[:, None] + heads @ roots, strict=True):
        log_normals = np.column_stack([normal.logpdf(images) for normal in normals])
        log_mixture = logsumexp(log_normals + log_weights, axis=1)
        each = geometry_density(geometry, np.hstack([images, rest]))[1]
        terms.append(log_weight + each - log_mixture)
    return logsumexp(terms, axis=0) + stats.norm.logpdf(heads).sum(axis=1)


@pytest.mark.family_sample(0)
@pytest.mark.parametrize("case", [*CASES, *KERNEL_CASES, *lb.list_families()])
@pytest.mark.quick_cases(
    "defaults",
    "cure",
    "slopes",
    "truncated prior",
    "composed",
    "crossed",
    "gamma",
    "transmuted_gompertz",
    "lindley_geometric",
)
def test_the_compiled_density_and_gradient_equal_numpys(case):
    chart = chart_of(*(CASES | KERNEL_CASES).get(case, (case, {})))
    size, step = chart.geometry.size, 1e-4
    at = np.random.default_rng(2).normal(size=size) / 2
    value, gradient = Density(chart).target()(at)
    assert Density(chart).kernel().nests
    moves = step * np.multiply.outer([-2, -1, 1, 2], np.eye(size)).reshape(-1, size)
    around = warped_density(chart, at + moves).reshape(4, size)
    assert value == pytest.approx(warped_density(chart, at[None])[0], rel=1e-10)
    np.testing.assert_allclose(gradient, [1, -8, 8, -1] @ around / (12 * step), 1e-6, 1e-7)


def test_a_component_without_density_adds_nothing_and_none_at_all_is_a_divergence():
    chart = chart_of("weibull", {})
    density, at = Density(chart), np.array([0.3, -0.2])
    chart.mixture.means[0] = 1e3
    value, gradient = density.target()(at)
    assert density.kernel()(*density.inputs(at, 0))[0] == -np.inf
    alone = density.kernel()(*density.inputs(at, 1))
    assert (value, *gradient) == (alone[0], *alone[1])
    chart.mixture.means[1] = 1e3
    assert density.target()(at)[0] == -np.inf


def test_the_observed_variable_matches_scipy_row_by_row():
    data = mixed_data()
    model = lb.build_model(
        data, "weibull", fixed={"beta": 6.0}, priors={"alpha": pm.Gamma.dist(2, 1)}
    )
    assert model.named_vars_to_dims["lifetime"] == ("row",)
    (rows,) = model.logp(model["lifetime"], sum=False)
    got = rows.eval({model.value_vars[0]: np.log(1.7)}, mode=PYTHON)
    law, start = stats.weibull_min(1.7, scale=6.0), np.maximum(data.left, data.entry)
    chance = np.where(data.left == data.right, law.pdf(start), law.sf(start) - law.sf(data.right))
    np.testing.assert_allclose(got, data.weights * np.log(chance / law.sf(data.entry)), rtol=1e-10)


def test_the_observed_variable_draws_lifetimes_given_entry():
    data = lb.Lifetimes(np.full(4000, 9.0), entry=np.full(4000, 5.0))
    model = lb.build_model(data, "weibull", fixed={"alpha": 2.0, "beta": 6.0})
    lives = pm.draw(model["lifetime"], random_seed=1)
    assert stats.kstest((lives / 6) ** 2 - (5 / 6) ** 2, "expon").pvalue > 0.01


def test_beta_partial_correlations_give_the_lkj_prior():
    """Under LKJ(2) in 4 dimensions, every correlation is Beta(3, 3) on (-1, 1)."""
    rng = np.random.default_rng(0)
    partials = [2 * rng.beta(shape, shape, 20_000) - 1 for shape in correlation.beta_shapes(4)]
    root = correlation.root_of(NUMPY, [np.full(20_000, sd) for sd in (1, 2, 3, 4.0)], partials)
    for values in correlation.correlations_of(NUMPY, root):
        assert stats.kstest((values + 1) / 2, stats.beta(3, 3).cdf).pvalue > 1e-3


@settings(derandomize=True, max_examples=25, deadline=None)
@given(st.integers(0, 10**6), st.floats(0.05, 5))
def test_a_fitted_margin_rises_at_the_slope_it_reports(seed, shape):
    constants = margins.fitted(np.random.default_rng(seed).gamma(shape, size=(200, 2)))
    scores = np.linspace(-6, 6, 49)[:, None]
    above, below = (margins.forward(NUMPY, scores + step, constants)[0] for step in (1e-5, -1e-5))
    slopes = np.exp(margins.forward(NUMPY, scores, constants)[1])
    np.testing.assert_allclose((above - below) / 2e-5, slopes, rtol=1e-6)


def test_a_mixture_has_only_the_components_that_it_needs():
    points = np.random.default_rng(0).normal(size=(1000, 3))
    assert len(warp_u.fitted(points).means) == 1
    points[:250] += 8
    assert sorted(np.exp(warp_u.fitted(points).log_weights)) == pytest.approx(
        [0.25, 0.75], abs=0.01
    )


@pytest.mark.parametrize("family", sorted(set(lb.list_families()) - TIED_TO_A_UNIT))
def test_the_default_posterior_does_not_depend_on_the_unit(family):
    """Its density in the sampler's coordinates changes by a constant, as the likelihood does."""
    times, densities = lb.datasets.load("relief_times").time, []
    for unit in (1.0, 1e-6, 1e6):
        geometry = Geometry(Priors(Model.of(times * unit, family)))
        points = np.random.default_rng(0).normal(size=(5, geometry.size)) / 2
        densities.append(geometry_density(geometry, points)[1] + len(times) * np.log(unit))
    np.testing.assert_allclose(densities[1:], [densities[0]] * 2, rtol=1e-9)


@pytest.mark.parametrize(
    ("priors", "message"),
    [
        ({"alfa": pm.Gamma.dist(2, 1)}, "Did you mean 'alpha'"),
        ({"alpha": 2.0}, "use fixed="),
        ({"alpha": stats.gamma(2)}, r"made with \.dist\(\)"),
        ({"alpha": pm.Poisson.dist(2)}, "continuous scalar"),
        ({"alpha": pm.Uniform.dist(-2, -1)}, "no mass where alpha > 0"),
        ({"alpha": pm.Gamma.dist(pm.Gamma.dist(1, 1), 1)}, "random parameters"),
    ],
)
def test_a_bad_prior_is_named(priors, message):
    with pytest.raises(ValueError, match=message):
        lb.build_model([1.0, 2.0, 3.0], "weibull", priors=priors)


@pytest.mark.parametrize(
    ("prior", "expected"),
    [
        (pm.Gamma.dist(2, 3), stats.gamma(2, scale=1 / 3)),
        (pm.StudentT.dist(3, mu=1, sigma=2), stats.t(3, 1, 2)),
        (pm.Beta.dist(2, 5), stats.beta(2, 5)),
        (pm.Weibull.dist(2, 3), stats.weibull_min(2, scale=3)),
        (pm.TruncatedNormal.dist(1, 2, lower=0.2, upper=3), stats.truncnorm(-0.4, 1, 1, 2)),
    ],
)
def test_a_users_prior_has_scipys_density(prior, expected):
    model = Model.of([1.0, 2.0], "weibull", Spec.of(priors={"alpha": prior}))
    at = np.array([[0.1, 0.7], [2.5, 40.0]])
    got = Priors(model).user["alpha"].log_density(at)
    np.testing.assert_allclose(got, expected.logpdf(at), rtol=1e-7)

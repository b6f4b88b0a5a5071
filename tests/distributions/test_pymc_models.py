"""Families inside PyMC models: shapes, wrappers, prediction and every way of fitting."""

import pickle

import arviz as az
import cloudpickle
import numpy as np
import oracle
import pymc as pm
import pytensor
import pytensor.tensor as pt
import pytest
from family_cases import PYTHON_LINKER, exact, parameter_sets
from pymc import testing
from scipy import optimize, stats

import lindbayes as lb

PARAMS = {"alpha": 0.3, "lam": 0.2, "theta": 2.5}
NESTED = lb.compose("power", "odd_lindley(weibull)")
DATA = lb.Lindley.freeze(0.7).rvs(40, random_state=1)


@pytest.fixture(autouse=True)
def _python_linker(request):
    """Spare the compiler, except in tests that ask for `compiled`."""
    flags = {} if "compiled" in request.fixturenames else PYTHON_LINKER
    with pytensor.config.change_flags(**flags), np.errstate(all="ignore"):
        yield


@pytest.fixture
def compiled():
    pass


@pytest.mark.parametrize(
    ("alpha", "options", "shape"),
    [
        (2.0, {}, ()),
        (2.0, {"shape": 3}, (3,)),
        (2.0, {"size": (2, 3)}, (2, 3)),
        (2.0, {"shape": 0}, (0,)),
        ([1.0, 2.0, 3.0], {}, (3,)),
        ([1.0, 2.0, 3.0], {"shape": (4, 3)}, (4, 3)),
        ([[1.0], [2.0]], {"shape": (2, 5)}, (2, 5)),
    ],
)
def test_shapes(alpha, options, shape):
    rv = lb.Weibull.dist(alpha, 1.5, **options)
    draws = pm.draw(rv, random_seed=1)
    assert rv.type.shape == draws.shape == shape
    assert np.unique(draws).size == draws.size
    expected = np.broadcast_to(stats.weibull_min(alpha, scale=1.5).logpdf(0.7), shape)
    np.testing.assert_allclose(pm.logp(rv, 0.7).eval(), expected, strict=True)


def test_dims_and_vector_parameters():
    with pm.Model(coords={"unit": range(400), "plant": ["a", "b"]}):
        lb.Lindley("t", theta=[0.01, 100.0], dims=("unit", "plant"))
        draws = pm.sample_prior_predictive(2, random_seed=1).prior["t"]
    assert draws.dims == ("chain", "draw", "unit", "plant")
    for plant, theta in (("a", 0.01), ("b", 100.0)):
        sample = draws.sel(plant=plant).values.ravel()
        assert stats.kstest(sample, lb.Lindley.freeze(theta).cdf).pvalue > 1e-3


def test_one_variable_serves_two_parameters():
    both = pt.dscalar()
    logp = pm.logp(lb.Weibull.dist(both, both), 1.0).eval({both: 2.0})
    assert logp == pytest.approx(stats.weibull_min(2, scale=2).logpdf(1.0))


def test_seeds_repeat_and_successive_draws_differ():
    rv = NESTED.dist(1.2, 2.0, 0.5, 1.1)
    first, again = (pm.draw(rv, 3, random_seed=4) for _ in range(2))
    np.testing.assert_array_equal(first, again)
    assert np.unique(first).size == 3


@pytest.mark.parametrize("dtype", ["int8", "int64", "uint8", "float32"])
@pytest.mark.parametrize("name", ["lindley_gompertz", "generalized_gamma"])
def test_narrow_inputs_are_computed_in_double_precision(name, dtype):
    family = lb.get_family(name)
    params = dict(zip(family.param_names, np.array([1, 2, 3], dtype), strict=True))
    x, rv = np.array([1, 3], dtype), family.dist(**params)
    for function, ours in (("logpdf", pm.logp), ("logcdf", pm.logcdf), ("logsf", pm.logccdf)):
        expected = exact(function, name, params, x)
        np.testing.assert_allclose(ours(rv, x).eval(), expected, rtol=1e-11)
        np.testing.assert_allclose(getattr(family.freeze(**params), function)(x), expected, 1e-11)


def test_a_model_in_single_precision():
    with pytensor.config.change_flags(floatX="float32"), pm.Model() as model:
        theta = pm.Exponential("theta", 1.0)
        lb.Lindley("t", theta, observed=DATA)
        lb.Lindley("next", theta)
        point = model.initial_point()
        logp = model.compile_logp(model.observed_RVs)(point)
        assert np.isfinite(model.compile_dlogp()(point)).all()
    assert logp == pytest.approx(exact("logpdf", "lindley", {"theta": 1}, DATA).sum(), rel=1e-5)


def test_data_can_be_replaced_by_more_rows_with_edge_values():
    with pm.Model() as model:
        t = pm.Data("data", DATA)
        lb.Exponential("t", 2.0, observed=t, shape=t.shape)
        logp = model.compile_logp(sum=False)
        pm.set_data({"data": [0.0, 1.0, -1.0]})
        np.testing.assert_allclose(logp({})[0], [np.log(2), np.log(2) - 2, -np.inf])
        assert pm.draw(model["t"]).shape == (3,)


def test_missing_observations_are_imputed():
    with pm.Model() as model, pytest.warns(pm.exceptions.ImputationWarning):
        observed, log = np.array([0.5, np.nan, 1.5]), pm.distributions.transforms.log
        lb.Lindley("t", [1.0, 2.0, 3.0], observed=observed, default_transform=log)
    start = np.exp(model.initial_point()["t_unobserved_log__"])
    np.testing.assert_allclose(start, [lb.Lindley.freeze(2.0).median()])
    assert np.isfinite(model.compile_logp()(model.initial_point()))


def test_observe_and_do():
    with pm.Model() as model:
        lb.Lindley("t", pm.Exponential("theta", 1.0), shape=len(DATA))
    fixed = pm.observe(pm.do(model, {"theta": 0.7}), {"t": DATA})
    expected = exact("logpdf", "lindley", {"theta": 0.7}, DATA).sum()
    assert fixed.compile_logp()({}) == pytest.approx(expected)


def test_a_transformed_variable_has_a_density():
    log_time = pt.log(lb.Weibull.dist(2.0, 1.0))
    assert pm.logp(log_time, 0.3).eval() == pytest.approx(stats.gumbel_l(0, 0.5).logpdf(0.3))


def test_variables_print_under_their_own_name():
    with pm.Model() as model:
        t = lb.LindleyGompertz("t", **PARAMS)
        nested = NESTED("n", 1, 2, 3, 4)
        pm.Truncated("cut", lb.Lindley.dist(2.0), lower=1.0)
    assert t.str_repr() == "t ~ LindleyGompertz(0.3, 0.2, 2.5)"
    assert r"\operatorname{LindleyGompertz}" in t.str_repr(formatting="latex")
    assert nested.str_repr() == "n ~ PowerOfOddLindleyOfWeibull(1, 2, 3, 4)"
    assert "TruncatedLindley" in model.str_repr()


def test_families_with_one_formula_keep_their_names():
    twin = lb.Family("twin", ("lam",), lb.Exponential.chain)
    with pm.Model() as model:
        lb.Exponential("a", 2.0)
        twin("b", 2.0)
    copy = model.copy()
    assert [copy[name].owner.op.family for name in "ab"] == [lb.Exponential, twin]
    assert copy["a"].owner.op != copy["b"].owner.op


def test_wrong_calls_are_explained():
    with pytest.raises(ValueError, match="missing: beta"):
        lb.Weibull.dist(alpha=1)
    with pytest.raises(TypeError, match="No model on context stack"):
        lb.Lindley("t", theta=1)
    with pm.Model(), pytest.raises(TypeError, match="theta"):
        lb.Lindley("t", thta=1)


def test_pickling():
    assert pickle.loads(pickle.dumps(NESTED)) == NESTED
    with pm.Model() as model:
        NESTED("t", pm.Exponential("alpha", 1.0), 2.0, 0.5, 1.1, observed=DATA)
        pm.Truncated("cut", lb.Lindley.dist(2.0), lower=1.0)
    copy, point = cloudpickle.loads(cloudpickle.dumps(model)), model.initial_point()
    assert copy.compile_logp()(point) == model.compile_logp()(point)


@pytest.mark.parametrize(
    "name",
    [
        name if name == "lindley_geometric" else pytest.param(name, marks=pytest.mark.slow)
        for name in lb.list_families()
    ],
)
def test_pymcs_own_checks(name):
    """They try invalid parameters and values outside the support, as for PyMC's distributions."""
    family, domain = lb.get_family(name), testing.Domain
    edges = {key: (float(d.lower), float(d.upper)) for key, d in family.domains.items()}
    inside = parameter_sets(name)[0]
    ranges = {key: domain([low, inside[key], high]) for key, (low, high) in edges.items()}
    times = domain([0, 0.2, 1.5, np.inf])

    def reference(function):
        return lambda value, **params: float(function(name, params, value))

    testing.check_logp(family, times, ranges, reference(oracle.logpdf), decimal=9)
    testing.check_logcdf(family, times, ranges, reference(oracle.logcdf), decimal=9)
    testing.check_logccdf(family, times, ranges, reference(oracle.logsf), decimal=9)
    if "q" not in ranges:  # which is this check's own name for the probability
        testing.check_icdf(family, ranges, lambda q, **params: family.freeze(**params).ppf(q))


def test_censoring_far_out_in_both_tails():
    x, name = np.array([1e-200, 2.0, 40.0]), "lindley_gompertz"
    rv = pm.Censored.dist(lb.LindleyGompertz.dist(**PARAMS), lower=x[0], upper=x[2])
    parts = (oracle.logcdf, oracle.logpdf, oracle.logsf)
    expected = [float(part(name, PARAMS, at)) for part, at in zip(parts, x, strict=True)]
    np.testing.assert_allclose(pm.logp(rv, x).eval(), expected, rtol=1e-11)
    draws = pm.draw(pm.Censored.dist(lb.Lindley.dist(1.0), 0.5, 2.0, shape=200), random_seed=1)
    assert (draws.min(), draws.max()) == (0.5, 2.0)


@pytest.mark.parametrize(
    ("lower", "upper"),
    [(1.0, 4.0), (None, 3.0), (0.0, 3.0), (30.0, None), (None, 1e-200), (15, 16)],
)
def test_truncation(lower, upper):
    name = "lindley_gompertz"
    rv = pm.Truncated.dist(lb.LindleyGompertz.dist(**PARAMS), lower, upper, shape=200)
    draws = pm.draw(rv, random_seed=2)
    start, end = lower or 1e-300, upper or 1e3
    log_mass = oracle.log_interval(name, PARAMS, start, end)
    log_shares = [float(oracle.log_interval(name, PARAMS, start, x) - log_mass) for x in draws]
    assert stats.kstest(np.exp(log_shares), "uniform").pvalue > 1e-3
    expected = float(oracle.logpdf(name, PARAMS, draws[0]) - log_mass)
    assert pm.logp(rv, draws).eval()[0] == pytest.approx(expected, rel=1e-9)


def test_truncation_broadcasts_and_starts_at_its_median():
    with pm.Model() as model:
        t = pm.Truncated("t", lb.Exponential.dist([1.0, 2.0]), lower=[[10.0], [900.0]])
        pm.Truncated("u", lb.Exponential.dist(1e-9), lower=10, upper=11, default_transform=None)
    point = model.initial_point()
    np.testing.assert_allclose(np.exp(point["t_interval__"]), np.log(2) / [[1, 2], [1, 2]])
    assert point["u"] == pytest.approx(10.5)
    draws = pm.draw(t, 2, random_seed=1)
    assert np.unique(draws).size == 8
    assert (draws[:, 1] > 900).all()


def test_truncation_keeps_the_units_that_never_fail():
    rv = pm.Truncated.dist(lb.Gompertz.dist(-1.0, 1.0), lower=0.5, shape=4000)
    never = int(np.isinf(pm.draw(rv, random_seed=3)).sum())
    assert stats.binomtest(never, 4000, np.exp(-np.exp(-0.5))).pvalue > 1e-3


def test_mixture():
    parts = [lb.Lindley.dist(5.0), lb.Weibull.dist(6.0, 9.0), pm.Gamma.dist(30, 1)]
    frozen = [lb.Lindley.freeze(5.0), stats.weibull_min(6, scale=9), stats.gamma(30)]
    weights = np.array([0.2, 0.5, 0.3])
    rv = pm.Mixture.dist(weights, parts, shape=500)
    draws = pm.draw(rv, random_seed=1)
    assert stats.kstest(draws, lambda x: weights @ [d.cdf(x) for d in frozen]).pvalue > 1e-3
    density = weights @ [d.pdf(draws) for d in frozen]
    np.testing.assert_allclose(pm.logp(rv, draws).eval(), np.log(density))


def test_unobserved_mixture_of_one_batched_component():
    with pm.Model() as model:
        pm.Mixture("t", [0.4, 0.6], lb.Lindley.dist([0.5, 3.0]))
    density = np.dot([0.4, 0.6], lb.Lindley.freeze([0.5, 3.0]).pdf(2.0))
    logp = model.compile_logp(jacobian=False)({"t_log__": np.log(2.0)})
    assert logp == pytest.approx(np.log(density))


def lindley_model():
    """Give a model with an observed and an unobserved family."""
    with pm.Model(coords={"unit": range(len(DATA))}) as model:
        theta = lb.Weibull("theta", 1.5, 1.0)
        lb.Lindley("t", theta, observed=DATA, dims="unit")
    return model


def log_posterior(theta):
    log_likelihood = len(DATA) * (2 * np.log(theta) - np.log1p(theta)) - theta * DATA.sum()
    return log_likelihood + stats.weibull_min(1.5).logpdf(theta)


def assert_is_the_posterior(draws):
    grid = np.linspace(0.2, 2, 2000)
    weights = np.exp(log_posterior(grid) - log_posterior(0.7))
    mean = np.average(grid, weights=weights)
    sd = np.sqrt(np.average((grid - mean) ** 2, weights=weights))
    assert float(draws.mean()) == pytest.approx(mean, abs=0.25 * sd)
    assert float(draws.std()) == pytest.approx(sd, rel=0.2)


def test_find_map():
    best = optimize.minimize_scalar(lambda t: -log_posterior(t), bounds=(0.1, 3)).x
    found = pm.find_MAP(
        model=lindley_model(), progressbar=False, jitter=False, return_inferencedata=True
    ).posterior
    assert found["theta"].item() == pytest.approx(best, rel=1e-4)


@pytest.mark.slow
def test_advi(compiled):
    with lindley_model():
        approximation = pm.fit(
            15000, obj_optimizer=pm.adam(learning_rate=0.002), random_seed=1, progressbar=False
        )
        assert_is_the_posterior(approximation.sample(1000, random_seed=1).posterior["theta"])


@pytest.mark.parametrize("sampler", [pytest.param("pymc", marks=pytest.mark.slow), "nutpie"])
def test_nuts_then_prediction_and_loo(sampler, compiled):
    options = {"random_seed": 1, "progressbar": False}
    with lindley_model():
        idata = pm.sample(500, tune=300, chains=2, cores=1, nuts_sampler=sampler, **options)
        pm.compute_log_likelihood(idata, progressbar=False)
        predicted = pm.sample_posterior_predictive(idata, **options).posterior_predictive["t"]
    theta = idata.posterior["theta"].values
    assert_is_the_posterior(theta)
    law = lb.Lindley.freeze(theta[..., None])
    np.testing.assert_allclose(idata.log_likelihood["t"], law.logpdf(DATA))
    assert stats.kstest(law.cdf(predicted.values).ravel(), "uniform").pvalue > 1e-3
    plain_loo = -np.log(np.mean(1 / law.pdf(DATA), axis=(0, 1))).sum()
    assert az.loo(idata).elpd == pytest.approx(plain_loo, abs=0.1)


@pytest.mark.slow
def test_smc_in_spawned_workers(compiled):
    with pm.Model():
        theta = lb.Weibull("theta", 1.5, 1.0)
        lb.compose("lindley", "exponential")("t", 1.0, theta, observed=DATA)
        idata = pm.sample_smc(
            300, chains=2, cores=2, mp_ctx="spawn", random_seed=1, progressbar=False
        )
    assert_is_the_posterior(idata.posterior["theta"])

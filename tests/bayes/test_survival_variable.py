"""`lb.Survival`, against mpmath and SciPy."""

import cloudpickle
import numpy as np
import oracle
import pymc as pm
import pytensor
import pytest
from family_cases import PYTHON_LINKER
from pymc.model_graph import ModelGraph, random_variable_symbol
from pytensor.compile.mode import Mode
from scipy import stats

import lindbayes as lb

NAME, PARAMS = "lindley_gompertz", {"alpha": 0.3, "lam": 0.2, "theta": 2.5}
# Exact, right-censored, left-censored, a narrow interval; then the same far out, with late entry.
LEFT = np.array([2.0, 3.0, 0.0, 1.0, 40.0, 41.0, 0.0, 40.0, 1e-200, 5.0])
RIGHT = np.array([2.0, np.inf, 1.5, 1.0 + 1e-9, 40.0, np.inf, 30.1, 40.5, 1e-200, 5.0])
ENTRY = np.array([0, 0, 0, 0, 39.0, 40.0, 30.0, 39.5, 0, 0])
WEIGHTS = np.array([1, 2, 1, 0.5, 1, 3, 1, 1, 1, 0])
DATA = lb.Lifetimes.from_intervals(LEFT, RIGHT, entry=ENTRY, weights=WEIGHTS)


@pytest.fixture(autouse=True)
def _python_linker():
    with pytensor.config.change_flags(**PYTHON_LINKER), np.errstate(all="ignore"):
        yield


def exact_rows(params):
    rows = []
    for left, right, entry, weight in zip(LEFT, RIGHT, ENTRY, WEIGHTS, strict=True):
        if left == right:
            value = oracle.logpdf(NAME, params, left)
        elif right == np.inf:
            value = oracle.logsf(NAME, params, left)
        elif max(left, entry) == 0:
            value = oracle.logcdf(NAME, params, right)
        else:
            value = oracle.log_interval(NAME, params, max(left, entry), right)
        rows.append(float(weight * (value - (oracle.logsf(NAME, params, entry) if entry else 0))))
    return np.array(rows)


def row_logp(model):
    return model.compile_logp(model.observed_RVs, sum=False)(model.initial_point())[0]


def test_every_kind_of_row_and_its_gradient():
    with pm.Model() as model:
        theta = pm.Flat("theta", initval=2.5)
        lb.Survival("t", lb.LindleyGompertz.dist(0.3, 0.2, theta), observed=DATA, dims="unit")
    np.testing.assert_allclose(row_logp(model), exact_rows(PARAMS), rtol=1e-9, atol=1e-15)
    above, below = (exact_rows(PARAMS | {"theta": 2.5 + h}).sum() for h in (1e-4, -1e-4))
    slope = model.compile_dlogp()({"theta": 2.5})
    assert slope == pytest.approx((above - below) / 2e-4, rel=1e-6)


def test_cutoffs_and_background_hazards():
    law, time = stats.weibull_min(1.5, scale=4), np.array([1.0, 2.0, 3.0])
    cut = lb.Lifetimes(time, [1, 0, 1], entry=[0, 0, 1], cutoff=[2, 5, 6])
    relative = lb.Lifetimes(time, [1, 0, 1], background=[0.2, 0.1, 0])
    with pm.Model() as model:
        t = lb.Survival("cut", lb.Weibull.dist(1.5, 4.0), observed=cut)
        lb.Survival("relative", lb.Weibull.dist(1.5, 4.0), observed=relative)
    first, second = model.compile_logp(sum=False)({})
    seen = [law.pdf(1), law.cdf(5) - law.cdf(2), law.pdf(3)]
    np.testing.assert_allclose(np.exp(first), seen / (law.cdf(cut.cutoff) - law.cdf(cut.entry)))
    expected = [law.pdf(1) + 0.2 * law.sf(1), law.sf(2), law.pdf(3)]
    np.testing.assert_allclose(np.exp(second), expected)
    draws = pm.draw(t, 50, random_seed=1)
    assert ((draws > cut.entry) & (draws <= cut.cutoff)).all()


def test_a_distribution_of_pymcs_own():
    data = lb.Lifetimes.from_intervals([2, 3, 0, 1], [2, np.inf, 1.5, 9], entry=[1, 0, 0, 0])
    with pm.Model() as model:
        lb.Survival("t", pm.Weibull.dist(1.5, 4.0), observed=data)
    law = stats.weibull_min(1.5, scale=4)
    expected = [law.pdf(2) / law.sf(1), law.sf(3), law.cdf(1.5), law.cdf(9) - law.cdf(1)]
    np.testing.assert_allclose(np.exp(row_logp(model)), expected)


def test_draws_are_whole_lifetimes_given_entry():
    entry = np.tile([0.0, 30.0], 300)
    data = lb.Lifetimes(entry + 1e-3, np.zeros(600), entry=entry)
    with pm.Model():
        lb.Survival("t", lb.LindleyGompertz.dist(**PARAMS), observed=data, dims="unit")
        drawn = pm.sample_prior_predictive(1, random_seed=1).prior_predictive["t"]
    assert drawn.dims == ("chain", "draw", "unit")
    frozen = lb.LindleyGompertz.freeze(**PARAMS)
    gained = frozen.logsf(entry) - frozen.logsf(drawn.values.ravel())
    assert stats.kstest(gained, "expon").pvalue > 1e-3


def test_data_and_covariates_can_be_replaced():
    with pm.Model(coords={"unit": range(2)}) as model:
        x = pm.Data("x", [0.0, 1.0], dims="unit")
        data = lb.Lifetimes([1.0, 2.0])
        t = lb.Survival("t", lb.Exponential.dist(2.0, ph=x), observed=data, dims="unit")
        pm.set_data({"x": [0.0, 1.0, -1.0]}, coords={"unit": range(3)})
        assert pm.draw(t).shape == (3,)
        pm.set_data({"t_time": [1.0, 2.0, 3.0], "t_event": [1, 0, 0]})
    rates = 2 * np.exp([0, 1, -1])
    np.testing.assert_allclose(row_logp(model), [np.log(2), 0, 0] - rates * [1, 2, 3])


def test_columns_of_the_users_own():
    with pm.Model() as model:
        time, entry = pm.Data("time", [1.0, 2.0]), pm.Data("entry", [0.0, 0.0])
        lb.Survival("t", lb.Exponential.dist(2.0), observed=time, event=[1, 0], entry=entry)
        pm.set_data({"entry": [0.5, 1.0]})
    np.testing.assert_allclose(row_logp(model), [np.log(2) - 1, -2])


def test_a_new_kind_of_row_is_never_ignored():
    with pm.Model() as model:
        data = lb.Lifetimes.from_intervals([1.0, 2.0], [1.0, 3.0])
        lb.Survival("t", lb.Exponential.dist(2.0), observed=data)
        pm.set_data({"t_left": [1.0, 0.0]})
    with pytest.raises(ValueError, match="kind of row"):
        row_logp(model)


def test_the_graph_names_the_family_and_the_model_can_be_copied():
    with pm.Model() as model:
        t = lb.Survival("t", lb.Lindley.dist(pm.Exponential("theta", 1)), observed=DATA)
    assert random_variable_symbol(t) == "Lindley"
    assert "t ~ Lindley(theta)" in model.str_repr()
    assert "theta" in ModelGraph(model).make_compute_graph()["t"]
    for copy in (model.copy(), cloudpickle.loads(cloudpickle.dumps(model))):
        np.testing.assert_array_equal(row_logp(copy), row_logp(model))


@pytest.mark.parametrize(
    ("dist", "options", "message"),
    [
        (lambda: lb.Lindley, {}, r"made with \.dist"),
        (lambda: lb.Lindley("named", 1.0), {}, "already registered"),
        (lambda: pm.Poisson.dist(1.0), {}, "continuous"),
        (lambda: lb.Lindley.dist(np.ones((2, 2))), {}, "2 dimensions"),
        (lambda: lb.Lindley.dist([1.0, 2.0]), {}, "2 items, but the data 10 rows"),
        (lambda: lb.Lindley.dist(1.0), {"entry": ENTRY}, "hold their own columns"),
        (lambda: lb.Lindley.dist(1.0), {"observed": [1.0], "evnt": [1]}, "Did you mean 'event'"),
        (lambda: lb.Lindley.dist(1.0), {"observed": [-1.0]}, "negative"),
        (lambda: lb.Lindley.dist(1.0), {"dims": "three"}, "length 3, but the data have 10"),
    ],
)
def test_wrong_calls_are_explained(dist, options, message):
    with pm.Model(coords={"three": range(3)}), pytest.raises(ValueError, match=message):
        lb.Survival("t", dist(), **({"observed": DATA} | options))


@pytest.mark.parametrize("is_censored", [False, True])
def test_only_a_sampler_sees_a_hopeless_row_as_impossible(is_censored):
    times, weight = np.array([1.0, 0.5]), 1.0 if is_censored else 1e9
    with pm.Model() as model:
        life = lb.Gompertz.dist(alpha=pm.Flat("alpha"), theta=1.0)
        if is_censored:
            pm.Censored("t", life, None, times, observed=times)
        else:
            lb.Survival("t", life, observed=lb.Lifetimes(times, [0, 0], weights=[weight] * 2))
    mode, rows = Mode("py", "fast_run"), model.logp(model.observed_RVs, sum=False)[0]
    sampler = model.logp_dlogp_function(ravel_inputs=True, mode=mode)
    sampler.set_extra_values({})
    by_row = model.compile_fn([rows, model.dlogp()], mode=mode)
    for alpha, is_hopeless in [(15.0, False), (100.0, True)]:
        exact = -weight * np.expm1(alpha * times) / alpha
        assert model.compile_logp(mode=mode)({"alpha": alpha}) == pytest.approx(exact.sum())
        assert by_row({"alpha": alpha})[0] == pytest.approx(exact)
        total, slope = sampler(np.array([alpha]))
        assert total == (-np.inf if is_hopeless else pytest.approx(exact.sum()))
        assert -np.inf < slope[0] < 0

"""Hierarchical posteriors mix, and recover the truth of simulated data."""

import arviz as az
import numpy as np
import pymc as pm
import pytest

import lindbayes as lb

pytestmark = pytest.mark.slow


def censored(life, rng, **covariates):
    limit = rng.uniform(0, 3 * np.quantile(life, 0.8), len(life))
    return lb.Lifetimes(np.minimum(life, limit), life <= limit, covariates=covariates)


def require_recovery(post, truth):
    found = post.diagnostics
    assert (found["r_hat"] <= 1.01, found["divergences"]) == (True, 0), found
    table = post.summary(0.998)
    for label, value in truth.items():
        assert table.loc[label, "lower"] < value < table.loc[label, "upper"], table


@pytest.mark.parametrize("family", ["weibull", "lindley_gompertz", "power_lindley"])
def test_the_kidney_model_agrees_with_quadrature(family, tmp_path):
    data, formula = lb.datasets.load("kidney"), "age + sex + (1|id)"
    post = lb.sample(data, family, formula, seed=1)
    fit = lb.fit(data, family, formula=formula)
    require_recovery(post, fit.params[["aft[age]", "aft[sex]", "aft_sd[id]"]])
    assert {"aft[age]", "aft_sd[id]", "aft_by_id[21]"} <= set(az.summary(post.idata).index)
    effects = [result.group_effects()["estimate"] for result in (fit, post)]
    assert np.corrcoef(effects)[0, 1] > 0.95
    post.save(tmp_path / "kidney.lb")
    options = {"at": [50], "newdata": {"age": 40, "sex": 2}, "group": "new"}
    assert lb.load(tmp_path / "kidney.lb").predict(**options).equals(post.predict(**options))


@pytest.mark.parametrize(("groups", "rows"), [(5, 2), (5, 200), (500, 2), (500, 200)])
def test_few_and_many_groups_of_few_and_many_rows(groups, rows):
    rng = np.random.default_rng(1)
    g, x = np.repeat(np.arange(groups), rows), rng.normal(size=groups * rows)
    effects = rng.normal(0, 0.6, groups)
    life = 10 * np.exp(0.4 * x + effects[g]) * rng.weibull(1.5, len(g))
    post = lb.sample(censored(life, rng, x=x, g=g), "weibull", "x + (1|g)", seed=1)
    require_recovery(post, {"alpha": 1.5, "beta": 10, "aft[x]": 0.4, "aft_sd[g]": 0.6})
    table = post.group_effects().astype({"level": int}).sort_values("level")
    assert ((table["lower"] < effects) & (effects < table["upper"])).mean() >= 0.8


def test_correlated_slopes_under_proportional_hazards():
    rng = np.random.default_rng(2)
    g, x = rng.integers(60, size=1500), rng.normal(1, 1, 1500)
    b = rng.multivariate_normal([0, 0], [[0.64, -0.2], [-0.2, 0.25]], 60)[g]
    life = 10 * (rng.exponential(size=1500) / np.exp(b[:, 0] + (0.5 + b[:, 1]) * x)) ** (1 / 2)
    post = lb.sample(censored(life, rng, x=x, g=g), "weibull", "x + (1 + x|g)", "ph", seed=1)
    spreads = {"ph_sd[g]": 0.8, "ph_sd[x|g]": 0.5, "ph_corr[Intercept, x|g]": -0.5}
    require_recovery(post, {"alpha": 2, "beta": 10, "ph[x]": 0.5} | spreads)


def test_nested_and_crossed_factors():
    rng = np.random.default_rng(3)
    a, b, c = (rng.integers(levels, size=1500) for levels in (12, 5, 20))
    shift = rng.normal(0, 0.5, 12)[a] + rng.normal(0, 0.3, (12, 5))[a, b]
    life = 10 * np.exp(shift + rng.normal(0, 0.4, 20)[c]) * rng.weibull(1.5, 1500)
    post = lb.sample(censored(life, rng, a=a, b=b, c=c), "weibull", "(1|a/b) + (1|c)", seed=1)
    spreads = {"aft_sd[a]": 0.5, "aft_sd[a:b]": 0.3, "aft_sd[c]": 0.4}
    require_recovery(post, {"alpha": 1.5, "beta": 10} | spreads)


def test_groups_on_a_parameter():
    rng = np.random.default_rng(4)
    g = rng.integers(30, size=600)
    life = lb.PowerLindley.freeze(1.4, 0.3 * np.exp(rng.normal(0, 0.5, 30))[g]).rvs(600, rng)
    post = lb.sample(censored(life, rng, g=g), "power_lindley", {"theta": "(1|g)"}, seed=1)
    require_recovery(post, {"b": 1.4, "theta": 0.3, "theta_sd[g]": 0.5})


def test_pymc_samples_an_extended_model_to_the_same_posterior():
    data, formula = lb.datasets.load("kidney"), "age + sex + (1|id)"
    with lb.build_model(data, "weibull", formula) as model:
        pm.Deterministic("ratio", pm.math.exp(model["aft"][1]))
        idata = pm.sample(random_seed=1, target_accept=0.9, progressbar=False)
    theirs = az.summary(idata, round_to="none")
    ours = lb.sample(data, "weibull", formula, seed=1).summary().drop("beta")
    assert ((theirs.loc[ours.index, "mean"] - ours["mean"]).abs() < 0.2 * ours["sd"]).all()
    ratio = float(idata.posterior["ratio"].median())
    assert ratio == pytest.approx(ours.loc["aft[sex]", "time_ratio"], rel=0.06)

"""`pm.sample` with its own starts and tuning gives 24 right chains, where tails fall very fast.

The reference is the maximum-likelihood slope, which 300 rows put close to any posterior's.
"""

import arviz as az
import numpy as np
import pymc as pm
import pytest

import lindbayes as lb

pytestmark = pytest.mark.slow

ROWS, GROUPS, CHAINS = 300, 15, 24
SHAPES = {
    "gompertz": {"alpha": 1.5, "theta": 0.3},
    "lindley_gompertz": {"alpha": 1.5, "lam": 0.4, "theta": 2.0},
    "logistic_gompertz": {"alpha": 2.0, "beta": 1.5, "lam": 0.3},
    "lomax_gompertz": {"alpha": 2.0, "beta": 1.0, "theta": 0.3, "lam": 1.5},
    "power_gompertz": {"alpha": 1.3, "theta": 0.3, "lam": 1.0},
}


def study(name, unit):
    rng = np.random.default_rng(11)
    x, g = rng.normal(size=ROWS), np.arange(ROWS) % GROUPS
    life = lb.get_family(name).freeze(**SHAPES[name]).rvs(ROWS, random_state=rng)
    life *= np.exp(0.4 * x + rng.normal(0, 0.3, GROUPS)[g])
    limit = rng.uniform(0.5, 4, ROWS) * np.median(life)
    return lb.Lifetimes(unit * np.minimum(life, limit), life < limit, covariates={"x": x, "g": g})


def predictor(data):
    effects = pm.HalfNormal("sd", 0.5) * pm.Normal("z", shape=GROUPS)
    x, g = (data.covariates[name].to_numpy() for name in "xg")
    return pm.Normal("aft", shape=1) * x + effects[g]


def under_censored(name, data):
    """Natural parameters, with priors that know only the unit of time."""
    log_rate = -np.log(np.median(data.time))
    centres = dict.fromkeys(SHAPES[name], log_rate) | ({"theta": 0} if name != "gompertz" else {})
    with pm.Model() as model:
        params = {key: pm.LogNormal(key, centre, 1) for key, centre in centres.items()}
        life = lb.get_family(name).dist(**params, aft=predictor(data))
        pm.Censored("t", life, None, np.where(data.event, np.inf, data.time), observed=data.time)
    return model


def under_survival(name, data):
    with pm.Model() as model:
        life = lb.get_family(name).dist(**lb.default_priors(name, data), aft=predictor(data))
        lb.Survival("t", life, observed=data)
    return model


def built(name, data):
    return lb.build_model(data, name, "x + (1|g)")


@pytest.mark.parametrize(
    ("write", "name", "unit", "sampler"),
    [
        (under_censored, "lindley_gompertz", 10, "nutpie"),
        (under_censored, "lindley_gompertz", 1e4, "nutpie"),
        (under_censored, "gompertz", 0.01, "pymc"),
        (under_survival, "power_gompertz", 1e-3, "nutpie"),
        (under_survival, "lomax_gompertz", 1e4, "nutpie"),
        (built, "logistic_gompertz", 1e6, "nutpie"),
        (built, "lindley_gompertz", 1, "nutpie"),
        (built, "lindley_gompertz", 365, "pymc"),
    ],
)
def test_every_chain_finds_the_posterior(write, name, unit, sampler):
    data = study(name, unit)
    fit = lb.fit(data, name, formula="x + (1|g)")
    options = {"nuts_sampler": sampler, "random_seed": 1, "progressbar": False}
    idata = pm.sample(150, chains=CHAINS, cores=1, model=write(name, data), **options)
    slopes = (idata.posterior["aft"].values[..., 0] - fit.params["aft[x]"]) / fit.se["aft[x]"]
    assert np.abs(slopes.mean(axis=1)).max() < 1
    assert (np.abs(np.log(slopes.std(axis=1))) < np.log(1.6)).all()
    assert float(az.rhat(idata.sample_stats["energy"].values)) < 1.1


@pytest.mark.parametrize("sampler", ["nutpie", "pymc"])
def test_a_covariate_that_is_not_scaled(sampler):
    """A start's slope of up to 1 for each year of age gives log densities down to -1e300."""
    data = lb.datasets.load("kidney")
    fit = lb.fit(data, "lindley_gompertz", formula="age")
    with pm.Model():
        shift = pm.Normal("slope") * data.covariates["age"].to_numpy(float)
        life = lb.LindleyGompertz.dist(**lb.default_priors("lindley_gompertz", data), aft=shift)
        lb.Survival("t", life, observed=data)
        options = {"nuts_sampler": sampler, "random_seed": 1, "progressbar": False}
        slopes = pm.sample(150, chains=CHAINS // 2, cores=1, **options).posterior["slope"].values
    slopes = (slopes - fit.params["aft[age]"]) / fit.se["aft[age]"]
    assert np.abs(slopes.mean(axis=1)).max() < 1
    assert (np.abs(np.log(slopes.std(axis=1))) < np.log(2)).all()

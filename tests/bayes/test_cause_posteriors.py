"""Posteriors and PyMC models of competing risks."""

import numpy as np
import pymc as pm
import pytest
from competing_cases import PAIR, TRUTH, at_the_truth, censored_in_every_way, cut_off, simulated
from test_design_posteriors import logp

import lindbayes as lb


@pytest.mark.parametrize(
    "make",
    [lambda: simulated(40, 1, hidden=0.3), lambda: censored_in_every_way(30, truncated=True)],
)
def test_survival_has_the_likelihood_of_a_fit(make):
    data, values = make(), {label: TRUTH[label] for label in PAIR.param_names}
    values["a:aft"] = TRUTH["a:aft[x]"] * data.covariates["x"].to_numpy()
    with pm.Model() as model:
        lb.Survival("t", PAIR.dist(**values), observed=data)
    assert logp(model) == pytest.approx(at_the_truth(data).loglik, rel=1e-6)


def inspected(size, seed):
    data = simulated(size, seed, hidden=0.2)
    left = np.where(data.event, np.floor(data.time), data.time)
    right = np.where(data.event, left + 1, np.inf)
    return lb.Lifetimes.from_intervals(left, right, cause=data.cause, covariates=data.covariates)


def recovers(post, truth):
    table = post.summary().loc[list(truth)]
    assert post.diagnostics["divergences"] == 0
    assert table["r_hat"].max() < 1.01
    assert table["ess_bulk"].min() > 400
    assert ((table["median"] - list(truth.values())).abs() < 3.5 * table["sd"]).all()


DESIGNS = {
    "known causes": (lambda: simulated(600, 11), {}),
    "unknown causes": (lambda: simulated(600, 12, hidden=0.3), {}),
    "intervals": (lambda: inspected(150, 13), {}),
    "cutoffs": (lambda: cut_off(900, 14), {}),
    "cure": (lambda: simulated(600, 15, end=12, cure=0.3), {"cure": 0.3}),
}


@pytest.mark.slow
@pytest.mark.parametrize("design", DESIGNS)
def test_default_sampling_recovers_the_truth(design, tmp_path):
    make, more = DESIGNS[design]
    data = make()
    post = lb.sample(data, PAIR, formula="x", cure=bool(more), seed=1)
    recovers(post, TRUTH | {"b:aft[x]": 0.0} | more)
    post.save(tmp_path / "post.lb")
    asked = ("incidence", [1, 3], {"x": 0.5})
    found = lb.load(tmp_path / "post.lb").predict(*asked, 0.999, cause="a")
    true = at_the_truth(data, **more).predict(*asked, cause="a")["estimate"]
    assert true.between(found["lower"], found["upper"]).all()


@pytest.mark.slow
@pytest.mark.parametrize("frailty", [None, "gamma"])
def test_default_sampling_recovers_each_cause_s_group_effects(frailty):
    rng = np.random.default_rng(16)
    group, x, end = np.arange(600) % 40, rng.normal(size=600), rng.uniform(1, 8, 600)
    if frailty:
        effects, spread = rng.gamma(2, 0.5, (2, 40)), {"frailty_variance[g]": 0.5}
    else:
        effects, spread = rng.lognormal(0, 0.6, (2, 40)), {"ph_sd[g]": 0.6}
    rates = effects[:, group] * np.exp(np.outer([0.5, -0.3], x))
    lives = [[4], [6]] * (rng.exponential(size=(2, 600)) / rates) ** (1 / np.array([[1.6], [0.9]]))
    life, cause = lives.min(axis=0), np.array(["a", "b"])[lives.argmin(axis=0)]
    cause = np.where(rng.random(600) < 0.15, None, cause)
    columns = {"cause": cause, "covariates": {"x": x, "g": group}}
    data = lb.Lifetimes(np.minimum(life, end), life < end, **columns)
    options = {"formula": "x + (1|g)", "effect": "ph", "frailty": frailty}
    truth = {
        "a:alpha": 1.6,
        "a:beta": 4,
        "a:ph[x]": 0.5,
        "b:alpha": 0.9,
        "b:beta": 6,
        "b:ph[x]": -0.3,
    }
    truth |= {f"{cause}:{label}": value for cause in "ab" for label, value in spread.items()}
    recovers(lb.sample(data, lb.competing("weibull"), seed=1, **options), truth)

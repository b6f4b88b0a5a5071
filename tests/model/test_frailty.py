"""Shared gamma frailty, against R, mpmath and integration by brute force."""

import json
from functools import cache

import mpmath as mp
import numpy as np
import pandas as pd
import pytest
from cli_runner import REFERENCE, run
from fit_warnings import checked_fit
from numpy.testing import assert_allclose
from scipy import integrate, special, stats
from survival_cases import assert_is_the_maximum, censor, load, row_logliks

import lindbayes as lb
from lindbayes.maths.backend import NUMPY
from lindbayes.model.frailty import log_expectation

(CASE,) = json.loads((REFERENCE / "gamma_frailty.json").read_text())
KIDNEY = load("kidney", female=lambda rows: rows.sex - 1)
GAMMA, VARIANCE = {"effect": "ph", "frailty": "gamma"}, "frailty_variance[id]"
TRUTH = pd.Series({"alpha": 1.5, "beta": 2.0, "ph[x]": 0.5, VARIANCE: 0.8})
Z = stats.norm.ppf(0.975)
slow = pytest.mark.slow


@cache
def kidney_fit():
    return lb.fit(KIDNEY, "weibull", formula="age + female + (1|id)", **GAMMA)


def families(seed, groups, size, kinds=("right",), late=0.0, variance=0.8, weights=None):
    rng, ids = np.random.default_rng(seed), np.repeat(np.arange(groups), size)
    x, entry = rng.normal(size=len(ids)), rng.choice([0, late], len(ids))
    risk = rng.gamma(1 / variance, variance, groups)[ids] * np.exp(0.5 * x)
    life = 2 * ((entry / 2) ** 1.5 + rng.exponential(size=len(ids)) / risk) ** (1 / 1.5)
    weights = weights and rng.choice(weights, len(ids))
    return censor(life, rng, kinds, entry=entry, weights=weights, covariates={"id": ids, "x": x})


def integrated(data, p, logs):
    """Sum over a grid of log frailties. A cure fraction is a mixture's."""
    risk, cured = (
        np.exp(logs[:, None] + p["ph[x]"] * data.covariates.x.to_numpy()),
        p.get("cure", 0),
    )

    def sf(t):
        return cured + (1 - cured) * np.exp(-risk * (t / p["beta"]) ** p["alpha"])

    def pdf(t):
        cumhazard = risk * (t / p["beta"]) ** p["alpha"]
        return (1 - cured) * p["alpha"] / t * cumhazard * np.exp(-cumhazard)

    with np.errstate(all="ignore"):
        rows = np.nan_to_num(row_logliks(data, sf, pdf), nan=-1e6, neginf=-1e6, posinf=-1e6)
    groups = np.add.reduceat(rows, np.unique(data.covariates.id, return_index=True)[1], axis=1)
    prior = stats.loggamma.logpdf(logs, 1 / p[VARIANCE], np.log(p[VARIANCE]))[:, None]
    return (special.logsumexp(groups + prior, axis=0) + np.log(logs[1] - logs[0])).sum()


def test_kidney_matches_r():
    fit, predictions = kidney_fit(), CASE["predictions"]
    assert (fit.status, fit.n_params) == ("ok", CASE["n_parameters"])
    assert fit.loglik == pytest.approx(CASE["loglik"], abs=1e-7)
    for label, wanted in (CASE["parameters"] | CASE["coefficients"]).items():
        label = VARIANCE if label == "variance" else label
        assert fit.params[label] == pytest.approx(wanted["estimate"], abs=1e-4 * wanted["se"])
        assert fit.se[label] == pytest.approx(wanted["se"], rel=1e-3)
    marginal, typical = predictions["marginal_survival"], predictions["survival_at_frailty_1"]
    found = fit.predict("survival", marginal["at"], predictions["row"])
    assert_allclose(found.estimate, marginal["estimate"], atol=1e-6)
    widths = np.log(np.log(found.lower) / np.log(found.upper)) / (2 * Z)
    assert_allclose(-widths * found.estimate * np.log(found.estimate), marginal["se"], rtol=1e-3)
    found = fit.predict("survival", typical["at"], predictions["row"], group="new")
    assert_allclose(found.estimate, typical["estimate"], atol=1e-6)
    means = predictions["posterior_mean_frailty"]["estimate"]
    assert_allclose(fit.group_effects().frailty[:5], means, rtol=1e-5)


@pytest.mark.parametrize("variance", [1e-18, 1e-7, 0.09, 0.11, 3.0, 1e5])
def test_the_closed_form_keeps_its_digits(variance):
    for count, cumhazard in [(0, 1e-30), (0, 2.0), (1, 0.3), (2.5, 1e40), (4000, 3900.0)]:
        with mp.workdps(60):
            k = 1 / mp.mpf(variance)
            wanted = mp.loggamma(k + count) - mp.loggamma(k) - count * mp.log(k)
            wanted -= (k + count) * mp.log1p(cumhazard / k)
        found = log_expectation(NUMPY, count, cumhazard, variance)
        assert found == pytest.approx(float(wanted), rel=1e-11, abs=1e-13 * count)


@pytest.mark.parametrize("groups", [30, pytest.param(400, marks=slow)])
def test_late_entry_and_weights(groups):
    data = families(1, groups, 4, late=0.5, weights=[0.5, 1, 2])
    fit = lb.fit(data, "weibull", formula="x + (1|id)", **GAMMA)
    assert_is_the_maximum(fit, lambda p: integrated(data, p, np.arange(-60, 5, 0.2)))


def test_the_chain_rule_gives_the_stencils_derivatives():
    data, formula = families(2, 250, 4, late=0.5), {"ph": "x + (1|id)", "aft": "I(x**2)"}
    fit = lb.fit(data, "weibull", formula=formula, frailty="gamma")
    objective, size = fit.internals.estimator.marginal(), fit.n_params
    point = fit.internals.point + 0.1
    arguments = point[None], np.eye(size)[None], np.full((1, size), 2e-4), np.zeros(1, int)
    plain = super(type(objective), objective).derivatives(*arguments)
    for found, wanted in zip(objective.derivatives(*arguments), plain, strict=True):
        assert_allclose(found, wanted, rtol=1e-5, atol=1e-3)


@pytest.mark.parametrize("variance", [0.01, 0.8, 3.0])
@pytest.mark.parametrize("cure", [{}, {"cure": 0.2}])
def test_rows_without_a_closed_form_are_integrated(variance, cure):
    data = families(3, 30, 3, ["exact", "right", "interval"], late=0.3)
    held = dict(TRUTH) | {VARIANCE: variance} | cure
    fit = lb.fit(data, "weibull", formula="0 + x + (1|id)", cure=bool(cure), fixed=held, **GAMMA)
    assert fit.loglik == pytest.approx(integrated(data, held, np.arange(-70, 6, 0.04)), abs=1e-5)
    spared = (1 + variance * 1.5**1.5) ** (-1 / variance)
    wanted = cure.get("cure", 0) + (1 - cure.get("cure", 0)) * spared
    assert_allclose(fit.predict("survival", 3, {"x": 0}).estimate, wanted)


def test_the_population_follows_burrs_law():
    fit, row = kidney_fit(), {"age": 0, "female": 0}
    alpha, beta, variance = fit.params[["alpha", "beta", VARIANCE]]
    law = stats.burr12(alpha, 1 / variance, scale=beta * variance ** (-1 / alpha))
    times = np.array([1e-9, 30, 1e9])
    for quantity, at, wanted in [
        ("survival", times, law.sf(times)),
        ("hazard", times, law.pdf(times) / law.sf(times)),
        ("quantile", [0.1, 0.999], law.ppf([0.1, 0.999])),
        ("mean", None, law.mean()),
        ("rmst", 200, integrate.quad(law.sf, 0, 200)[0]),
    ]:
        assert_allclose(fit.predict(quantity, at, row).estimate, wanted, rtol=1e-7)
    mixed = pd.DataFrame(row | {"id": [1, None]})
    each = fit.predict("survival", 30, mixed).estimate
    assert_allclose(fit.predict("survival", 30, mixed, average=True).estimate, each.mean())


def test_a_groups_limits_are_its_gamma_quantiles():
    fit, own = kidney_fit(), KIDNEY.covariates.id == 1
    shape = 1 / fit.params[VARIANCE] + KIDNEY.event[own].sum()
    found = fit.group_effects().iloc[0]
    wanted = stats.gamma.ppf([0.025, 0.975], shape, scale=found.frailty / shape)
    assert_allclose(np.exp([found.lower, found.upper]), wanted)


def test_the_test_for_a_frailty_and_its_boundary():
    plain = lb.fit(KIDNEY, "weibull", formula="age + female", effect="ph")
    statistic = 2 * (CASE["loglik"] - CASE["loglik_without_frailty"])
    assert lb.lr_test(plain, kidney_fit()).p_value == pytest.approx(stats.chi2.sf(statistic, 1) / 2)
    times = np.tile([1.0, 2, 4], 10)
    alike = lb.Lifetimes(times, covariates={"id": np.arange(30) // 3})
    fit = checked_fit(alike, "weibull", formula="(1|id)", **GAMMA)
    assert fit.status == "boundary" and f"{VARIANCE} → 0" in fit.notes[0]
    assert fit.loglik == pytest.approx(lb.fit(times, "weibull").loglik, abs=1e-7)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"formula": "age"}, "the formula has none"),
        ({"formula": "(age|id)"}, r"has ph_sd\[id\], ph_sd\[age\|id\]"),
        ({"formula": "(1|id) + (1|disease)"}, "is one term such as"),
        ({"formula": "(1|id)", "effect": "aft"}, "multiplies the hazard.*effect='ph'"),
        ({"formula": "(1|id)", "frailty": "stable"}, "frailty is 'gamma' or None"),
    ],
)
def test_refusals(options, message):
    with pytest.raises(ValueError, match=message):
        lb.fit(KIDNEY, "weibull", **GAMMA | options)


def test_rankings_the_command_line_and_saved_fits(tmp_path):
    table = lb.compare(KIDNEY, ["weibull"], formula="age + female + (1|id)", **GAMMA)
    assert table.loglik["weibull"] == pytest.approx(CASE["loglik"])
    asked = "fit kidney -f weibull --formula 'age + sex + (1|id)' --effect ph --frailty gamma"
    assert "gamma frailty" in run(asked, "--save", tmp_path / "a.lb").out
    loaded = lb.load(tmp_path / "a.lb")
    assert_allclose(loaded.group_effects().upper, kidney_fit().group_effects().upper, atol=1e-5)


@slow
def test_checks_and_resampling():
    fit = lb.fit(families(4, 200, 3, variance=2.0), "weibull", formula="x + (1|id)", **GAMMA)
    assert stats.kstest(fit.residuals("quantile", seed=1).residual, "norm").pvalue > 0.01
    curves = fit.predictive_check(40, seed=1)
    assert np.abs(curves.observed - curves.estimate).median() < 0.015
    drawn = next(a for a in lb.plots.survival(fit).lines if "weibull" in a.get_label())
    wanted = fit.predict("survival", drawn.get_xdata(), average=True, group="average").estimate
    assert_allclose(drawn.get_ydata(), wanted, atol=0.005)
    robust = lb.fit(fit.data, "weibull", formula="x + (1|id)", robust=True, **GAMMA)
    assert_allclose(robust.se, fit.se, rtol=0.2)
    ends = fit.confint("bootstrap", n_boot=199, seed=1)
    assert_allclose((ends.upper - ends.lower) / (2 * Z), fit.se, rtol=0.3)


@slow
@pytest.mark.parametrize("kinds", [["right"], ["right", "interval"]])
def test_the_posterior_recovers_the_truth(kinds, tmp_path):
    data = families(5, 120, 4, kinds, late=0.3)
    post = lb.sample(data, "weibull", "x + (1|id)", seed=1, **GAMMA)
    table, fit = post.summary(), lb.fit(data, "weibull", formula="x + (1|id)", **GAMMA)
    assert post.diagnostics["divergences"] == 0 and post.notes == []
    assert (np.abs(table["mean"] - TRUTH) < 3 * table.sd).all()
    assert (np.abs(table["median"] - fit.params) < 0.4 * table.sd).all()
    assert_allclose(table.sd, fit.se, rtol=0.15)
    frailties = np.exp(post.idata.posterior["ph_by_id"]).mean(["chain", "draw"])
    assert np.median(np.abs(frailties / fit.group_effects().frailty.to_numpy() - 1)) < 0.04
    post.save(tmp_path / "post.lb")
    found = lb.load(tmp_path / "post.lb").predict("survival", 2, {"x": 0})
    assert_allclose(found.estimate, fit.predict("survival", 2, {"x": 0}).estimate, atol=0.01)


@slow
def test_the_pymc_model_has_gamma_frailties():
    import pymc as pm

    held = {VARIANCE: 2.5}
    model = lb.build_model(KIDNEY, "weibull", "age + (1|id)", fixed=held, **GAMMA)
    raw, sd = model["ph_by_id_raw"], np.sqrt(2.5)
    law, values = stats.loggamma(1 / 2.5, np.log(2.5) / sd, 1 / sd), np.linspace(-30, 3, 38)
    assert_allclose(pm.logp(raw, values).eval(), law.logpdf(values), rtol=1e-10)
    assert stats.kstest(pm.draw(raw, 50, random_seed=1).ravel(), law.cdf).pvalue > 0.01

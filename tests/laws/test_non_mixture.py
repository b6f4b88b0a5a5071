"""The non-mixture cure model, against R, mpmath and a likelihood written with SciPy."""

import json
from functools import cache, partial

import mpmath as mp
import numpy as np
import pandas as pd
import pytest
from cli_runner import DATA, REFERENCE, run
from fit_warnings import checked_fit
from numpy.testing import assert_allclose
from scipy import integrate, stats
from survival_cases import assert_is_the_maximum, censor, load, row_logliks

import lindbayes as lb

CASES = {c["id"]: c for c in json.loads((REFERENCE / "non_mixture_cure.json").read_text())}
BC, KIND = load("bc"), {"cure": "non_mixture", "effect": "ph"}
TRUTH = {"alpha": 1.5, "beta": 2.0, "cure": 0.4, "ph[x]": 0.5}


@cache
def fitted(family="weibull", formula="medium + poor"):
    return lb.fit(BC, family, formula=formula, **KIND)


def promoted(rng, x):
    """Draw each life as the first of a Poisson number of Weibull causes."""
    causes = rng.poisson(-np.log(TRUTH["cure"]) * np.exp(TRUTH["ph[x]"] * x))
    return np.array([(2 * rng.weibull(1.5, count)).min(initial=np.inf) for count in causes])


@pytest.mark.parametrize("name", CASES)
def test_fits_match_r(name):
    case = CASES[name]
    family = name.removeprefix("bc/promotion_").removesuffix("_null")
    fit = fitted(family, None) if name.endswith("null") else fitted(family)
    assert (fit.status, fit.n_params) == ("ok", case["n_parameters"])
    assert fit.loglik == pytest.approx(case["loglik"], abs=1e-5)
    params, errors = dict(fit.params), dict(fit.se)
    params["nu"], errors["nu"] = -np.log(params["cure"]), errors["cure"] / params["cure"]
    for label, wanted in (case["parameters"] | case.get("coefficients", {})).items():
        assert params[label] == pytest.approx(wanted["estimate"], abs=0.01 * wanted["se"])
        assert errors[label] == pytest.approx(wanted["se"], rel=0.01)
    curve, share = (case["predictions"][key] for key in ("survival", "cured_share"))
    row = case["predictions"].get("row")
    found = fit.predict("survival", [*curve["at"], np.inf], row, interval="delta")
    assert_allclose(found.estimate, [*curve["estimate"], share["estimate"]], atol=1e-5)
    slopes = -found.estimate * np.log(found.estimate)
    widths = np.log(np.log(found.lower) / np.log(found.upper)) / (2 * stats.norm.ppf(0.975))
    assert_allclose(widths * slopes, [*curve["se"], share["se"]], rtol=0.01)


@pytest.mark.parametrize("cure", [1e-200, 0.3, 1 - 1e-12])
def test_both_tails_match_mpmath(cure):
    law = lb.Weibull.freeze(1.5, 2, aft=0.2, ph=-0.7, non_mixture_cure=cure)
    times = [1e-150, 1e-5, 1.0, 30.0, 150.0]
    with mp.workdps(400):

        def cumhazard(t):
            return mp.log(cure) * mp.exp(-0.7) * mp.expm1(-((t / (2 * mp.exp(0.2))) ** 1.5))

        logsf = [-cumhazard(mp.mpf(t)) for t in times]
        hazards = [mp.diff(cumhazard, mp.mpf(t), h=mp.mpf(t) * 1e-40) for t in times]
        logpdf = [mp.log(h) + s for h, s in zip(hazards, logsf, strict=True)]
        logcdf = [mp.log(-mp.expm1(s)) for s in logsf]
    for found, wanted in ((law.logsf, logsf), (law.logpdf, logpdf), (law.logcdf, logcdf)):
        assert_allclose(found(times), np.array(wanted, float), rtol=1e-11)
    assert_allclose(law.ppf(law.cdf(times[:2])), times[:2], rtol=1e-9)
    assert_allclose(law.sf(np.inf), cure ** np.exp(-0.7), rtol=1e-11)
    assert law.mean() == np.inf


@pytest.mark.slow
def test_every_kind_of_row_with_both_effects():
    rng = np.random.default_rng(3)
    x, entry = rng.normal(0, 1, 900), rng.choice([0, 0.3], 900)
    life = promoted(rng, x)
    x, entry, life = (each[life > entry] for each in (x + 4, entry, life))
    more = {"covariates": {"x": x}, "weights": rng.integers(1, 3, len(x))}
    data = censor(life, rng, ["right", "interval"], entry=entry, **more)
    fit = lb.fit(data, "weibull", formula={"ph": "x", "aft": "x"}, cure="non_mixture")

    def loglik(p):
        latent = stats.weibull_min(p["alpha"], scale=p["beta"] * np.exp(p["aft[x]"] * x))
        rate = -np.log(p["cure"]) * np.exp(p["ph[x]"] * x)

        def sf(t):
            return np.exp(-rate * latent.cdf(t))

        return row_logliks(data, sf, lambda t: rate * latent.pdf(t) * sf(t)).sum()

    assert_is_the_maximum(fit, loglik)


def test_the_covariates_origin_changes_nothing_and_cure_mirrors_ph():
    moved = lb.fit(BC, "weibull", formula="I(medium + 30) + I(poor - 9)", **KIND)
    mirrored = lb.fit(BC, "weibull", formula={"cure": "medium + poor"}, cure="non_mixture")
    for other, sign in ((moved, 1), (mirrored, -1)):
        assert other.loglik == pytest.approx(fitted().loglik, abs=1e-7)
        assert_allclose(other.params[-2:], sign * fitted().params[-2:], rtol=1e-5)
    with pytest.raises(ValueError, match="collinear"):
        lb.fit(BC, "weibull", formula={"cure": "poor", "ph": "poor"}, cure="non_mixture")
    held = lb.fit(BC, "weibull", formula="poor", fixed={"cure": 0.5}, **KIND)
    assert_allclose(held.predict("survival", np.inf, {"poor": 0}).estimate, 0.5)


def test_predictions_and_checks():
    fit, row = fitted(), {"medium": 0, "poor": 0}
    predict = partial(fit.predict, newdata=row, interval="delta")
    p = fit.params

    def sf(t):
        return p["cure"] ** stats.weibull_min.cdf(t, p["alpha"], scale=p["beta"])

    for end in (3, 500):
        area = integrate.quad(sf, 1, end, points=[2])[0] / sf(1)
        assert_allclose(predict("rmst", end, given=1).estimate, area, rtol=1e-8)
    early, never = predict("quantile", [0.2, 0.5]).estimate
    assert sf(early) == pytest.approx(0.8) and never == np.inf
    assert fit.notes == []
    assert fit.residuals().residual.sum() == pytest.approx(BC.n_events, rel=1e-6)
    curves = fit.predictive_check(40, seed=1)
    assert np.abs(curves.observed - curves.estimate).median() < 0.02


def test_without_a_plateau_the_share_runs_to_zero():
    fit = checked_fit(lb.datasets.load("aarset"), "log_logistic", cure="non_mixture")
    assert fit.status == "boundary" and "cure → 0" in fit.notes[0]
    # There it is Weibull's law, since F0 starts as a power of time.
    assert fit.loglik == pytest.approx(lb.fit(fit.data, "weibull").loglik, abs=1e-3)


def test_it_is_not_nested_with_other_kinds():
    with pytest.raises(ValueError, match="only one of them is a non-mixture"):
        lb.lr_test(lb.fit(BC, "weibull"), fitted())
    gain = fitted().loglik - fitted(formula=None).loglik
    assert lb.lr_test(fitted(formula=None), fitted()).statistic == pytest.approx(2 * gain)


@pytest.mark.slow
def test_rankings_the_command_line_and_saved_fits(tmp_path):
    table = lb.compare(BC, ["weibull"], formula="medium + poor", **KIND)
    assert table.loglik["weibull"] == pytest.approx(fitted().loglik)
    asked = "fit -f weibull --formula medium+poor --effect ph --save"
    assert run(asked, tmp_path / "a.lb", "--cure", "non_mixture", DATA / "bc.csv").code == 0
    pd.testing.assert_frame_equal(lb.load(tmp_path / "a.lb").summary(), fitted().summary())
    assert "(cure fraction)" in run("fit -f weibull --cure", DATA / "bc.csv").out


@pytest.mark.slow
def test_the_posterior_recovers_the_truth(tmp_path):
    rng = np.random.default_rng(5)
    x = rng.normal(0, 1, 800)
    life, end = promoted(rng, x), rng.uniform(2, 9, 800)
    data = lb.Lifetimes(np.minimum(life, end), life <= end, covariates={"x": x})
    post = lb.sample(data, "weibull", "x", seed=1, **KIND)
    table = post.summary().loc[list(TRUTH)]
    assert post.diagnostics["divergences"] == 0 and post.notes == []
    assert (np.abs(table["mean"] - pd.Series(TRUTH)) < 3 * table.sd).all()
    post.save(tmp_path / "post.lb")
    assert_allclose(lb.load(tmp_path / "post.lb").predict(at=3), post.predict(at=3))
    draw = post.idata.posterior.isel(chain=0, draw=0)
    point = {v.name: draw[v.name].values for v in post.model.value_vars}
    rows = post.model.compile_logp(post.model.observed_RVs, sum=False)(point)[0]
    assert_allclose(rows, post.idata.log_likelihood.lifetime[0, 0], rtol=1e-8)

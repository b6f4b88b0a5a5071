"""Bambi's models of our families have the right likelihood, and slopes that are log time ratios."""

import re
import subprocess
import sys
from pathlib import Path

import arviz as az
import bambi as bmb
import numpy as np
import oracle
import pandas as pd
import pymc as pm
import pytensor
import pytest
import xarray as xr
from family_cases import IN_THE_ORACLE, PYTHON_LINKER, python_function
from numpy.testing import assert_allclose
from scipy import optimize, stats

import lindbayes as lb
from lindbayes.links import Power, ScaleOnePlus

CENSORED = "censored(time, status) ~ x"
ROWS = pd.DataFrame(
    {
        "time": [2.0, 5.0, 9.0, 3.0, 14.0, 7.0],
        "status": ["none", "right", "none", "left", "right", "none"],
        "x": [-1.0, 0.0, 1.0, 0.5, -0.5, 0.0],
        "entry": [0.0, 1.0, 4.0, 0.0, 6.0, 2.0],
        "w": [1.0, 2.0, 0.5, 3.0, 0.0, 1.0],
    }
)
INTERCEPT, SLOPE = 2.0, 0.3
MEDIANS = np.exp(INTERCEPT + SLOPE * ROWS["x"].to_numpy())
TIME = ROWS["time"].to_numpy()


@pytest.fixture
def python_linker():
    with pytensor.config.change_flags(**PYTHON_LINKER), np.errstate(all="ignore"):
        yield


def sampled_terms(model, values):
    """Give each row's term in the PyMC model that Bambi samples, at natural values."""
    model.build()
    built = model.backend.model
    inputs = [built.rvs_to_values[built[name]] for name in values]
    transforms = [built.rvs_to_transforms[built[name]] for name in values]
    free = [
        np.float64(value) if transform is None else transform.forward(np.float64(value)).eval()
        for value, transform in zip(values.values(), transforms, strict=True)
    ]
    return python_function(inputs, built.logp(built.observed_RVs, sum=False)[0])(*free)


def as_posterior(values, draws=1):
    full = {name: (("chain", "draw"), np.full((1, draws), v)) for name, v in values.items()}
    coords = {"chain": [0], "draw": range(draws)}
    return xr.DataTree.from_dict({"posterior": xr.Dataset(full, coords)})


def reported_terms(model, values, data=None):
    idata = model.compute_log_likelihood(as_posterior(values), data=data, inplace=False)
    (terms,) = idata["log_likelihood"].data_vars.values()
    return terms.to_numpy()[0, 0]


def by_status(exact, right, left):
    return np.select([ROWS["status"] == "none", ROWS["status"] == "right"], [exact, right], left)


def weibull(alpha=1.7):
    return stats.weibull_min(alpha, scale=MEDIANS / np.log(2) ** (1 / alpha))


def expected_terms(response):
    law, entry = weibull(), ROWS["entry"]
    return {
        "time": law.logpdf(TIME),
        "censored(time, status)": by_status(law.logpdf(TIME), law.logsf(TIME), law.logcdf(TIME)),
        "truncated(time, entry)": law.logpdf(TIME) - law.logsf(entry),
        "truncated(time, entry, 20)": law.logpdf(TIME) - np.log(law.cdf(20) - law.cdf(entry)),
        "constrained(time, ub=20)": law.logpdf(TIME) - law.logcdf(20),
        "weighted(time, w)": ROWS["w"].to_numpy() * law.logpdf(TIME),
    }[response]


@pytest.mark.usefixtures("python_linker")
@pytest.mark.parametrize(
    "response",
    [
        "time",
        "censored(time, status)",
        "truncated(time, entry)",
        "truncated(time, entry, 20)",
        "constrained(time, ub=20)",
        "weighted(time, w)",
    ],
)
def test_each_kind_of_response_has_scipys_likelihood(response):
    model = bmb.Model(f"{response} ~ x", ROWS, family=lb.bambi_family("weibull"))
    values, expected = {"Intercept": INTERCEPT, "x": SLOPE, "alpha": 1.7}, expected_terms(response)
    assert_allclose(sampled_terms(model, values), expected, 1e-10)
    assert_allclose(reported_terms(model, values), expected, 1e-10)
    assert_allclose(reported_terms(model, values, ROWS[::-1][:4]), expected[::-1][:4], 1e-10)


@pytest.mark.usefixtures("python_linker")
def test_counts_a_cure_fraction_and_a_formula_for_a_shape():
    values, law = {"Intercept": INTERCEPT, "x": SLOPE, "alpha": 1.7}, weibull()
    sloped = weibull(np.exp(0.5 - 0.2 * ROWS["x"].to_numpy()))
    cases = [
        (
            bmb.Model(CENSORED, ROWS, family=lb.bambi_family("discrete_weibull")),
            values,
            by_status(law.sf(TIME) - law.sf(TIME + 1), law.sf(TIME), law.cdf(TIME + 1)),
        ),
        (
            bmb.Model(CENSORED, ROWS, family=lb.bambi_family("weibull", cure=True)),
            values | {"cure": 0.25},
            by_status(0.75 * law.pdf(TIME), 0.25 + 0.75 * law.sf(TIME), 0.75 * law.cdf(TIME)),
        ),
        (
            bmb.Model(bmb.Formula(CENSORED, "alpha ~ x"), ROWS, family=lb.bambi_family("weibull")),
            {"Intercept": INTERCEPT, "x": SLOPE, "alpha_Intercept": 0.5, "alpha_x": -0.2},
            by_status(sloped.pdf(TIME), sloped.sf(TIME), sloped.cdf(TIME)),
        ),
    ]
    for model, at, expected in cases:
        assert_allclose(sampled_terms(model, at), np.log(expected), 1e-10)
        assert_allclose(reported_terms(model, at), np.log(expected), 1e-10)


@pytest.mark.usefixtures("python_linker")
@pytest.mark.parametrize("name", IN_THE_ORACLE)
@pytest.mark.quick_cases(
    "lindley_gompertz", "weighted_lindley", "flexible_weibull", "exponentiated(transmuted(weibull))"
)
def test_every_family_is_the_oracles_rescaled_to_the_median(name):
    family = lb.bambi_family(name)
    shapes = dict(zip(family.shapes, (0.7, 0.9, 0.6, 0.8, 0.5, 0.75, 0.65), strict=False))
    params = {key: float(v) for key, v in family.freeze(1.0, **shapes).params.items()}
    scales = MEDIANS * np.exp(params.pop("aft"))
    assert float(oracle.cdf(name, params, MEDIANS[0] / scales[0])) == pytest.approx(0.5, abs=1e-10)
    logpdf, logsf, logcdf = (
        np.array([float(function(name, params, x)) for x in TIME / scales])
        for function in (oracle.logpdf, oracle.logsf, oracle.logcdf)
    )
    model = bmb.Model(CENSORED, ROWS, family=family)
    found = sampled_terms(model, {"Intercept": INTERCEPT, "x": SLOPE, **shapes})
    assert_allclose(found, by_status(logpdf - np.log(scales), logsf, logcdf), 1e-8)


def simulated(name, shapes, unit=1.0, n=300):
    """Give a frame and the same rows as lifetimes, with a slope of 0.5 and a quarter censored."""
    rng = np.random.default_rng(4)
    x, family = rng.normal(3, 1, n), lb.bambi_family(name)
    life = family.freeze(np.exp(0.5 * x), **shapes).rvs(random_state=rng)
    limit = rng.exponential(4 * np.median(life), n)
    time, event = unit * np.minimum(life, limit), life < limit
    covariates = pd.DataFrame({"x": x, "g": np.arange(n) % 10})
    frame = covariates.assign(time=time, status=np.where(event, "none", "right"))
    return frame, lb.Lifetimes(time, event, covariates=covariates)


NO_PLAIN_SCALE = lb.Family("tilted", ("a", "b"), (Power("b"), ScaleOnePlus("a")))
TRUTHS = {
    "gompertz": {"alpha_raw": 1.2},
    "power_lindley": {"b": 1.5, "theta": 0.7},
    "flexible_weibull": {"alpha_raw": 0.3},
    "gompertz_makeham": {"alpha_raw": 1.2, "lam_raw": 0.5},
    "exponentiated(log_logistic)": {"alpha": 3.0, "g_alpha": 0.6},
    "mixture(weibull, weibull)": {"alpha1": 3.0, "alpha2": 4.0, "beta2_raw": 0.4, "weight1": 0.4},
}


@pytest.mark.parametrize("name", TRUTHS)
@pytest.mark.quick_cases("gompertz", "power_lindley", "flexible_weibull")
def test_the_likelihood_peaks_at_the_slope_of_an_aft_fit(name):
    frame, data = simulated(name, TRUTHS[name])
    fit, family = lb.fit(data, name, formula="x"), lb.bambi_family(name)

    def loss(point):
        shapes = dict(zip(TRUTHS[name], point[2:], strict=True))
        try:
            life = family.freeze(np.exp(point[0] + point[1] * (frame["x"] - 3)), **shapes)
        except ValueError:
            return np.inf
        return -np.where(data.event, life.logpdf(data.time), life.logsf(data.time)).mean()

    best = optimize.minimize(loss, [1.5, 0.5, *TRUTHS[name].values()], method="SLSQP", tol=1e-12)
    assert -best.fun * data.n == pytest.approx(fit.loglik, abs=1e-3)
    assert best.x[1] == pytest.approx(fit.params["aft[x]"], abs=1e-3)


def test_a_family_with_no_plain_scale_holds_a_parameter():
    family = lb.bambi_family(NO_PLAIN_SCALE)
    assert list(family.shapes) == ["b"]
    assert_allclose(family.freeze(MEDIANS, b=1.7).logpdf(TIME), weibull().logpdf(TIME), 1e-10)


@pytest.mark.usefixtures("python_linker")
@pytest.mark.slow
def test_the_posterior_density_is_the_same_in_any_unit():
    family, densities = lb.bambi_family("lindley_gompertz"), []
    units = (1.0, 3e7, 1e-4)
    models = [
        bmb.Model(f"{CENSORED} + (1|w)", ROWS.assign(time=unit * TIME), family=family)
        for unit in units
    ]
    for unit, model in zip(units, models, strict=True):
        model.build()
        built = model.backend.model
        point = {name: value + 0.2 for name, value in built.initial_point().items()}
        density = python_function(built.value_vars, built.logp())(**point)
        densities.append(density + (ROWS["status"] == "none").sum() * np.log(unit))
    assert np.isfinite(densities[0])
    assert_allclose(densities[1:], densities[0], 1e-9)


@pytest.mark.usefixtures("python_linker")
def test_the_default_priors_are_those_described():
    model = bmb.Model(f"{CENSORED} + (1|w)", ROWS, family=lb.bambi_family("weibull"))
    model.build()
    built, logs = model.backend.model, np.log([2.0, 9.0, 3.0 / 2, 7.0])
    expected = {
        "Intercept": stats.norm(logs.mean(), 2.5 * logs.std()),
        "x": stats.norm(0, 2.5 * logs.std() / ROWS["x"].std(ddof=0)),
        "1|w_sigma": stats.halfnorm(scale=logs.std()),
        "alpha": stats.lognorm(1.5),
    }
    for name, law in expected.items():
        assert pm.logp(built[name], 0.7).eval() == pytest.approx(law.logpdf(0.7), rel=1e-6)


def kidney(unit=1.0):
    data = lb.datasets.load("kidney")
    status = np.where(data.event, "none", "right")
    return data.covariates.assign(time=unit * data.time, status=status)


KIDNEY = "censored(time, status) ~ age + sex + (1|id)"


@pytest.mark.usefixtures("python_linker")
@pytest.mark.parametrize("name", lb.list_families())
@pytest.mark.quick_cases("lindley_gompertz", "chen")
def test_no_random_start_is_far_out_in_a_tail(name):
    model = bmb.Model(KIDNEY, kidney(), family=lb.bambi_family(name))
    model.build()
    built, rng = model.backend.model, np.random.default_rng(1)
    density, centre = python_function(built.value_vars, built.logp()), built.initial_point()
    for _ in range(10):
        start = {key: at + rng.uniform(-1, 1, at.shape) for key, at in centre.items()}
        assert density(**start) > -1e4


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "unit", "sampler"), [("lindley_gompertz", 86400.0, "pymc"), ("chen", 1e-3, "nutpie")]
)
def test_all_of_24_chains_find_the_posterior(name, unit, sampler):
    model = bmb.Model(KIDNEY, kidney(unit), family=lb.bambi_family(name))
    idata = model.fit(60, 150, chains=24, cores=1, random_seed=1, inference_method=sampler)
    slopes = idata["posterior"]["sex"]
    assert_allclose(slopes.mean("draw"), float(slopes.median()), atol=0.4)
    assert (slopes.std("draw") > 0.1).all()


def test_the_users_priors_and_bambis_own_families_are_left_alone():
    def intercept(model):
        args = model.parameters[model.family.likelihood.parent].intercept_term.prior.args
        return {"mu": args["mu"], "sigma": args["sigma"]}

    priors = {"Intercept": bmb.Prior("Normal", mu=7, sigma=2)}
    ours = bmb.Model(CENSORED, ROWS, family=lb.bambi_family("weibull"), priors=priors)
    assert intercept(ours) == {"mu": 7, "sigma": 2}
    assert intercept(bmb.Model("time ~ 1", ROWS, family="gamma")) == {"mu": 0, "sigma": 2.5}


@pytest.mark.usefixtures("python_linker")
def test_predictive_draws_are_whole_lifetimes():
    model = bmb.Model(CENSORED, ROWS, family=lb.bambi_family("weibull"), priors={"alpha": 1.7})
    idata = as_posterior({"Intercept": INTERCEPT, "x": SLOPE}, draws=500)
    model.predict(idata, kind="response", random_seed=1)
    (draws,) = idata["posterior_predictive"].data_vars.values()
    assert stats.kstest(weibull().cdf(draws).ravel(), "uniform").pvalue > 0.01


@pytest.mark.parametrize(
    ("name", "shapes", "unit", "sampler"),
    [
        ("gompertz", TRUTHS["gompertz"], 86400.0, "nutpie"),
        *(
            pytest.param(*case, marks=pytest.mark.slow)
            for case in [
                ("lindley_gompertz", {"alpha_raw": 0.5, "theta": 1.0}, 1e6, "pymc"),
                ("mixture(weibull, weibull)", TRUTHS["mixture(weibull, weibull)"], 1.0, "nutpie"),
            ]
        ),
    ],
)
def test_a_hierarchical_posterior_agrees_with_the_fit(name, shapes, unit, sampler):
    frame, data = simulated(name, shapes, unit, n=150)
    fit = lb.fit(data, name, formula="x")
    model = bmb.Model(f"{CENSORED} + (1|g)", frame, family=lb.bambi_family(name))
    idata = model.fit(400, 400, chains=2, cores=1, random_seed=1, inference_method=sampler)
    slopes, se = idata["posterior"]["x"], fit.se["aft[x]"]
    assert_allclose(slopes.mean("draw"), fit.params["aft[x]"], atol=0.5 * se)
    assert_allclose(slopes.std("draw"), se, rtol=0.3)
    model.compute_log_likelihood(idata)
    assert az.loo(idata).elpd == pytest.approx(-fit.aic / 2, abs=3)


@pytest.mark.parametrize(
    ("family", "reason"),
    [
        ("spline(2)", "knots are fixed times"),
        ("shifted(weibull)", "share its threshold"),
        ("competing(weibull)", "each of its causes"),
    ],
)
def test_a_family_that_has_no_median_form_is_refused_with_the_reason(family, reason):
    with pytest.raises(ValueError, match=reason):
        lb.bambi_family(family)


@pytest.mark.parametrize(
    ("response", "family", "message"),
    [
        ("censored(time, time + 1, status)", "weibull", "interval-censored"),
        ("c(time, w)", "weibull", "several columns"),
        ("status", "weibull", "as numbers"),
        ("x", "weibull", "negative|positive"),
        ("truncated(time, 3)", "weibull", "outside its bounds"),
        ("w", "discrete_weibull", "whole"),
    ],
)
def test_a_response_that_is_no_lifetime_is_refused(response, family, message):
    with pytest.raises(lb.DataError, match=message):
        bmb.Model(f"{response} ~ entry", ROWS, family=lb.bambi_family(family))


def test_no_other_link_can_change_what_the_slopes_mean():
    with pytest.raises(ValueError, match="cannot be used for 'median'"):
        bmb.Model(CENSORED, ROWS, family=lb.bambi_family("weibull"), link="identity")


def test_without_bambi_the_error_says_what_to_install():
    code = (
        "import sys; sys.modules['bambi'] = None; import lindbayes as lb; lb.bambi_family('chen')"
    )
    run = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True)
    assert "pip install 'lindbayes[bambi]'" in run.stderr.splitlines()[-1]


@pytest.mark.usefixtures("python_linker")
def test_terms_of_several_columns_keep_their_priors_in_pymcs_own_functions():
    frame = kidney().assign(band=lambda rows: pd.cut(rows["age"], 3, labels=list("abc")))
    formula = bmb.Formula("censored(time, status) ~ band + (band|sex)", "alpha ~ age")
    model = bmb.Model(formula, frame, family=lb.bambi_family("weibull", cure=True))
    model.set_priors(common=bmb.Prior("Normal", mu=0, sigma=0.01))
    model.build()
    assert np.isfinite(list(model.backend.model.point_logps().values())).all()
    prior = model.prior_predictive(400, random_seed=1, omit_offsets=False)
    assert_allclose(prior["prior"]["band"].std("draw"), 0.01, rtol=0.2)
    assert np.ptp(prior["prior"]["band|sex_sigma"].to_numpy()[0, 0]) > 0
    idata = xr.DataTree.from_dict({"posterior": prior["prior"].to_dataset().isel(draw=[0, 1])})
    pm.compute_log_likelihood(idata, model=model.backend.model, progressbar=False)
    assert idata["log_likelihood"]["censored(time, status)"].shape == (1, 2, 76)


@pytest.mark.slow
def test_the_page_runs_and_its_chains_agree():
    page = (Path(__file__).parents[2] / "docs" / "bambi.md").read_text(encoding="utf-8")
    names = {}
    exec("\n".join(re.findall(r"(?s)```python\n(.*?)```", page)), names)
    assert az.rhat(names["idata"], var_names=["sex"])["sex"] < 1.02
    assert_allclose(names["first_row"].median(), names["draws"]["median"][..., 0], 1e-8)

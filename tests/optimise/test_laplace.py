"""Crossed, nested and sloped group terms in `fit`, against lme4 and dense linear algebra."""

import json
from functools import cache

import numpy as np
import pandas as pd
import pytest
from cli_runner import DATA, REFERENCE, run
from design_cases import spells
from fit_warnings import checked_fit
from numpy.testing import assert_allclose
from scipy import linalg, stats
from survival_cases import assert_is_the_maximum, censor, load, row_logliks

import lindbayes as lb
from lindbayes.model import correlation

LME4 = json.loads((REFERENCE / "lme4.json").read_text())
CROSSED, NESTED, SLOPED, *_ = LME4
ROWS = load("hierarchy")
X, Z = ROWS.covariates, stats.norm.ppf(0.975)
slow = pytest.mark.slow


@cache
def fitted(formula):
    return lb.fit(ROWS, "log_normal", formula=formula)


def indicators(labels):
    return pd.get_dummies(labels).to_numpy(float)


@pytest.mark.parametrize(
    "formula",
    [name if name in (NESTED, SLOPED) else pytest.param(name, marks=slow) for name in LME4],
)
def test_uncensored_log_normal_fits_are_lme4s(formula):
    fit, wanted = fitted(formula), LME4[formula]
    assert fit.status == "ok" and fit.loglik == pytest.approx(wanted["loglik"], abs=1e-7)
    params, fixed = fit.params, r"^mu|^aft\["
    assert_allclose(params.filter(regex=fixed), wanted["fixed"], atol=1e-5)
    # lme4's errors take the variances as known.
    assert_allclose(fit.se.filter(regex=fixed), wanted["se"], rtol=0.01)
    assert_allclose(np.sort(params.filter(regex="sigma|_sd")), wanted["sds"], rtol=1e-4)
    assert_allclose(params.filter(like="_corr"), wanted["correlations"], atol=1e-4)
    effects = fit.group_effects().sort_values("estimate")
    assert_allclose(effects.estimate, wanted["modes"], atol=1e-4)
    assert_allclose((effects.upper - effects.lower) / (2 * Z), wanted["mode_sds"], rtol=1e-4)


def sloped_covariance(p):
    sds, rho = [p["aft_sd[a]"], p["aft_sd[x|a]"]], p["aft_corr[Intercept, x|a]"]
    return np.outer(sds, sds) * [[1, rho], [rho, 1]]


def test_all_errors_are_those_of_the_multivariate_normal():
    columns, logs = np.column_stack([np.ones(len(X)), X.x]), np.log(ROWS.time)

    def loglik(p):
        total = -logs.sum()
        for rows in X.groupby("a").indices.values():
            own = columns[rows]
            covariance = own @ sloped_covariance(p) @ own.T + p["sigma"] ** 2 * np.eye(len(rows))
            rest = logs[rows] - own @ [p["mu"], p["aft[x]"]]
            total -= np.linalg.slogdet(2 * np.pi * covariance)[1] / 2
            total -= rest @ np.linalg.solve(covariance, rest) / 2
        return total

    assert_is_the_maximum(fitted(SLOPED), loglik)


def dense_laplace(loglik, size):
    """Apply Laplace's formula to standard normal effects, by brute force. `loglik` takes lines."""
    mode, step = np.zeros(size), 1e-3 * np.eye(size)

    def joint(effects):
        return loglik(effects[..., None, :]).sum(axis=-1) - (effects**2).sum(axis=-1) / 2

    for _ in range(12):
        sums, gaps = step[:, None] + step, step[:, None] - step
        bends = joint(mode + gaps) + joint(mode - gaps) - joint(mode + sums) - joint(mode - sums)
        move = np.linalg.solve(bends / 4e-6, (joint(mode + step) - joint(mode - step)) / 2e-3)
        mode += move / max(np.abs(move).max(), 1)
    return joint(mode) - np.linalg.slogdet(bends / 4e-6)[1] / 2


@pytest.mark.parametrize("seed", range(4))
def test_any_rows_targets_and_pattern_of_levels(seed):
    rng, size = np.random.default_rng(seed), 48
    a, x, entry = np.arange(size) % 7, rng.normal(size=size), rng.choice([0, 0.05], size)
    # Crossed throughout, nested, in unequal islands, and in equal ones.
    b = [rng.integers(0, 3, size), a // 3, np.where(a < 5, np.arange(size) % 3, a), a % 2][seed]
    b = b + 2 * rng.integers(0, 2, size) if seed == 3 else b
    kinds, weights = ["exact", "right", "interval"], rng.integers(0, 3, size)
    more = {"weights": weights, "covariates": {"a": a, "b": b, "x": x}}
    data = censor(entry + rng.weibull(2, size), rng, kinds, entry=entry, **more)
    formula = {"aft": "0 + (1 + x||a)", "alpha": "(1|b)"}
    sds = {"aft_sd[a]": 0.5, "aft_sd[x|a]": 0.2, "alpha_sd[b]": 0.3}
    fit = lb.fit(data, "weibull", formula=formula, fixed={"alpha": 2, "beta": 1.2} | sds)
    on_time = np.hstack([0.5 * indicators(a), 0.2 * indicators(a) * x[:, None]])
    on_shape = 0.3 * indicators(b)

    def loglik(effects):
        scale = 1.2 * np.exp((effects[..., :14] * on_time).sum(axis=-1))
        shape = 2 * np.exp((effects[..., 14:] * on_shape).sum(axis=-1))

        def sf(t):
            return np.exp(-((t / scale) ** shape))

        return row_logliks(data, sf, lambda t: shape / t * (t / scale) ** shape * sf(t))

    assert fit.loglik == pytest.approx(dense_laplace(loglik, 14 + on_shape.shape[1]), abs=2e-4)


@pytest.mark.parametrize("late", [0.0, 0.4])
def test_a_groups_slope_on_a_changing_covariate_accumulates(late):
    data = spells(1, 40, late=late)
    held = {"alpha": 1.5, "beta": 4, "aft[x]": 0.5, "aft_sd[g]": 0.4, "aft_sd[x|g]": 0.3}
    fit = checked_fit(data, "weibull", formula="0 + x + (1 + x|g)", fixed=held)
    rows, rho = data.covariates, fit.params["aft_corr[Intercept, x|g]"]
    root = np.array([[0.4, 0], [0.3 * rho, 0.3 * np.sqrt(1 - rho**2)]])
    x, start, stop, ids = (rows[name].to_numpy() for name in ("x", "start", "stop", "id"))
    is_before = (ids[:, None] == ids) & (start[:, None] < start)
    since = start * is_before.any(axis=0)

    def loglik(standard):
        effects = (standard.reshape(*standard.shape[:-2], 8, 2) @ root.T)[..., rows.g, :]
        pace = np.exp(-effects[..., 0] - (0.5 + effects[..., 1]) * x) / 4
        before = (pace * (stop - since)) @ is_before
        first, last = (before + pace * (time - since) for time in (start, stop))
        return first**1.5 - last**1.5 + data.event * np.log(1.5 * pace * np.sqrt(last))

    assert fit.loglik == pytest.approx(dense_laplace(loglik, 16), abs=2e-4)


def test_predictions_carry_the_effects_joint_uncertainty():
    sds = {"aft_sd[a]": 1.0, "aft_sd[b]": 0.6}
    held = {"mu": 2, "sigma": 0.8} | sds
    fit = lb.fit(ROWS, "log_normal", formula="0 + (1|a) + (1|b)", fixed=held)
    columns = np.hstack([indicators(X.a), indicators(X.b)])
    prior = linalg.block_diag(np.eye(20), np.eye(9) / 0.36)
    covariance = np.linalg.inv(prior + columns.T @ columns / 0.64)
    modes = covariance @ columns.T @ (np.log(ROWS.time) - 2) / 0.64
    both, one = np.isin(np.arange(29), [2, 24]), np.arange(29) == 2
    found = np.log(fit.predict("quantile", 0.5, {"a": 3, "b": [5, 99]})[["estimate", "upper"]])
    assert_allclose(found.estimate, 2 + np.array([both @ modes, one @ modes]))
    variances = [both @ covariance @ both, one @ covariance @ one + 0.36]
    assert_allclose((found.upper - found.estimate) / Z, np.sqrt(variances), rtol=1e-6)
    average = fit.predict("survival", 9, group="average").estimate
    assert_allclose(average, stats.norm.sf(np.log(9), 2, np.sqrt(0.64 + 1.36)), rtol=1e-6)
    draws = fit.internals.random_draws(4000, np.random.default_rng(1))
    assert_allclose(np.cov(np.hstack(draws.effects)[..., 0].T), covariance, atol=0.01)


def test_tests_of_added_terms_allow_for_the_edge():
    test = lb.lr_test(fitted("x + (1|a)"), fitted(SLOPED))
    tails = stats.chi2.sf(test.statistic, [1, 2])
    assert test.df == 2 and test.p_value == pytest.approx(tails.mean())
    with pytest.raises(ValueError, match=r"only the null has the group effect aft_sd\[a:c\]"):
        lb.lr_test(fitted(NESTED), fitted(SLOPED))


@pytest.mark.parametrize(
    ("formula", "options", "message"),
    [
        (CROSSED, {"robust": True}, "a and b tie all rows together"),
        (NESTED, {"cluster": "c"}, "must lie in one cluster"),
        (NESTED, {"method": "cvm"}, "cannot serve .*group effects"),
    ],
)
def test_refusals(formula, options, message):
    with pytest.raises(ValueError, match=message):
        lb.fit(ROWS, "log_normal", formula=formula, **options)


def test_a_saved_fit_keeps_its_correlations(tmp_path):
    fitted(SLOPED).save(tmp_path / "fit.lb")
    loaded = lb.load(tmp_path / "fit.lb")
    assert_allclose(loaded.summary(interval="log"), fitted(SLOPED).summary(interval="log"))
    assert_allclose(loaded.group_effects().upper, fitted(SLOPED).group_effects().upper)


def test_the_lkj_density_is_uniform_on_the_elliptope_times_its_determinant():
    points = np.random.default_rng(1).uniform(-1, 1, (200_000, 3))
    with np.errstate(invalid="ignore"):
        densities = np.nan_to_num(np.exp(correlation.log_lkj(points, 3)))
    assert 8 * densities.mean() == pytest.approx(1, abs=0.01)
    assert_allclose(np.exp(correlation.log_lkj(np.array([0.5]), 2)), 0.75 * (1 - 0.25))


@slow
def test_a_variance_of_zero_is_a_boundary():
    rows = load("hierarchy", side=np.arange(300) // 150)[np.r_[:150, :150]]
    rows.covariates = rows.covariates.assign(side=np.arange(300) // 150)
    fit = checked_fit(rows, "log_normal", formula="x + (1|a) + (1|side)")
    assert fit.status == "boundary" and "aft_sd[side] → 0" in fit.notes[0]
    simpler = lb.fit(rows, "log_normal", formula="x + (1|a)")
    assert fit.loglik == pytest.approx(simpler.loglik, abs=1e-6)


@slow
def test_robust_errors_and_the_bootstrap_take_the_outermost_groups():
    robust = lb.fit(ROWS, "log_normal", formula=NESTED, robust=True)
    assert "20 clusters by a" in robust.internals.intervals.source
    assert_allclose(robust.se["mu"], fitted(NESTED).se["mu"], rtol=0.15)
    ends = fitted(SLOPED).confint("bootstrap", n_boot=39, seed=1)
    assert (ends.lower < fitted(SLOPED).params).all() and (fitted(SLOPED).params < ends.upper).all()
    with pytest.raises(ValueError, match="no independent groups to resample"):
        fitted(CROSSED).confint("bootstrap")


@slow
def test_fit_and_posterior_agree_on_censored_weibull_lifetimes():
    data = lb.Lifetimes(np.minimum(ROWS.time, 20), ROWS.time < 20, covariates=X)
    fit, mode = (lb.fit(data, "weibull", method, SLOPED) for method in ("mle", "map"))
    post = lb.sample(data, "weibull", SLOPED, seed=1)
    table = post.summary()
    assert list(table.index) == list(fit.params.index) == list(mode.priors)
    for point in (fit, mode):
        assert (np.abs(point.params - table["median"]) < 0.6 * table.sd).all()
    assert "aft_corr[Intercept, x|a]" in lb.side_by_side(fit, post).index


@slow
def test_checks_plots_and_the_command_line():
    fit = fitted(NESTED)
    assert stats.kstest(fit.residuals("quantile", seed=1).residual, "norm").pvalue > 0.01
    curves = fit.predictive_check(40, seed=1)
    assert np.abs(curves.observed - curves.estimate).max() < 0.06
    assert len(fit.plot().axes) >= 4
    shown = run("fit -f log_normal --interval log --formula", NESTED, DATA / "hierarchy.csv")
    assert "aft_sd[a:c]" in shown.out and f"{fit.loglik:.2f}"[:-1] in shown.out

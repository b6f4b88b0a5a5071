"""Standardised predictions and contrasts, against R, closed forms and SciPy."""

import json
from functools import cache

import numpy as np
import pandas as pd
import pytest
from cli_runner import REFERENCE, run
from matplotlib.figure import Figure
from numpy.testing import assert_allclose
from scipy import integrate, optimize, stats
from survival_cases import LIMITS, load

import lindbayes as lb
from lindbayes.results.areas import areas_under

CASES = {case["id"]: case for case in json.loads((REFERENCE / "contrasts.json").read_text())}
TERMS, ARMS = "treated + karno10 + squamous", {"treated": (0, 1)}
MODELS = {
    "veteran/gompertz_ph": ("gompertz", {"ph": TERMS}),
    "veteran/log_logistic_aft": ("log_logistic", {"aft": TERMS}),
    "veteran/weibull_aft_shape_by_arm": ("weibull", {"aft": TERMS, "alpha": "treated"}),
}
VETERAN, KIDNEY = load("veteran"), load("kidney")
Z = stats.norm.ppf(0.975)


@cache
def fitted(case="veteran/log_logistic_aft"):
    family, formula = MODELS[case]
    return lb.fit(VETERAN, family, formula=formula)


def arm_laws(params, treated):
    rows = VETERAN.covariates.assign(treated=treated)
    shift = sum(params[f"aft[{name}]"] * rows[name] for name in rows).to_numpy()
    return stats.fisk(params["alpha"], scale=params["beta"] * np.exp(shift))


def error(table, link=np.asarray):
    return np.abs(link(table.upper) - link(table.lower)) / (2 * Z)


@pytest.mark.parametrize("case", MODELS)
@pytest.mark.parametrize("quantity", ["survival", "rmst", "hazard"])
def test_arms_and_contrasts_match_r(case, quantity):
    fit, wanted = fitted(case), CASES[case]["predictions"]["standardised"][quantity]
    assert fit.loglik == pytest.approx(CASES[case]["loglik"], abs=1e-5)
    at = np.array(wanted["control"]["at"])
    link, slope = {
        "survival": (lambda s: np.log(-np.log(s)), lambda s: -1 / (s * np.log(s))),
        "rmst": (lambda m: np.log(m / (at - m)), lambda m: at / (m * (at - m))),
        "hazard": (np.log, lambda h: 1 / h),
    }[quantity]
    for treated, arm in enumerate((wanted["control"], wanted["treated"])):
        found = fit.predict(quantity, at, average=True, setting={"treated": treated})
        assert_allclose(found.estimate, arm["estimate"], atol=1e-6, rtol=0)
        assert_allclose(error(found, link) / slope(found.estimate), arm["se"], rtol=1e-3)
    kind = "ratio" if quantity == "hazard" else "difference"
    found = fit.contrast(quantity, at, between=ARMS, kind=kind)
    assert list(found) == ["at", *LIMITS]
    assert_allclose(found.estimate, wanted[kind]["estimate"], atol=1e-6, rtol=0)
    errors = error(found, np.log) * found.estimate if kind == "ratio" else error(found)
    assert_allclose(errors, wanted[kind]["se"], rtol=1e-3)


@pytest.mark.parametrize("case", MODELS)
def test_one_row_gives_its_own_hazard_ratio(case):
    row, wanted = (CASES[case]["predictions"][key] for key in ("row", "hazard_ratio_at_row"))
    found = fitted(case).contrast("hazard", wanted["at"], ARMS, "ratio", row)
    assert_allclose(found.estimate, wanted["estimate"], rtol=1e-6)
    assert_allclose(error(found, np.log) * found.estimate, wanted["se"], rtol=1e-3)


@pytest.mark.parametrize("given", [0.0, 0.4])
def test_quantiles_and_means_are_those_of_the_averaged_curve(given):
    fit = fitted()
    laws = arm_laws(fit.params, 1)

    def curve(time):
        return laws.sf(time).mean() / laws.sf(given).mean()

    def predicted(quantity, at):
        return fit.predict(quantity, at, average=True, setting={"treated": 1}, given=given).estimate

    median = optimize.brentq(lambda time: curve(time) - 0.5, given, 50, xtol=1e-14) - given
    assert_allclose(predicted("quantile", [0, 0.5, 1]), [0, median, np.inf], rtol=1e-9)
    areas = [integrate.quad(curve, given, end)[0] for end in (given, 2.0, np.inf)]
    assert_allclose(predicted("rmst", [given, 2.0, np.inf]), areas, rtol=1e-7)
    assert_allclose(predicted("mean", None), areas[-1], rtol=1e-7)


@pytest.mark.parametrize("seed", range(6))
def test_areas_under_mixtures_of_steep_and_flat_curves(seed):
    rng = np.random.default_rng(seed)
    shapes, scales = np.exp(rng.uniform(-2, 5, (3, 4))), np.exp(rng.normal(0, 5, (3, 4)))
    horizons = np.exp(rng.uniform(-12, 25, 7))
    with np.errstate(over="ignore"):
        found = areas_under(lambda t: np.exp(-((t / scales) ** shapes)).mean(axis=1), horizons)
        reached = (horizons[:, None, None] / scales) ** shapes
    each = stats.weibull_min(shapes, scale=scales).mean() * stats.gamma.cdf(reached, 1 / shapes)
    each = np.where(reached < 1e-100, horizons[:, None, None], each)
    assert_allclose(found, each.mean(axis=2).T, rtol=1e-8)


def test_weights_count_as_repeats():
    rows = VETERAN.covariates[:9]
    weights = np.array([3, 0, 1, 2, 1, 1, 5, 1, 1])
    weighted = lb.Lifetimes(np.ones(9), weights=weights, covariates=rows)
    one, other = (
        fitted().contrast("quantile", 0.5, ARMS, newdata=units)
        for units in (weighted, rows.loc[rows.index.repeat(weights)])
    )
    assert_allclose(one, other, rtol=1e-8)


@pytest.mark.parametrize("interval", ["delta", "profile"])
@pytest.mark.parametrize("errors", [{}, {"cluster": "id"}])
def test_a_ratio_of_medians_is_the_time_ratio_with_its_interval(interval, errors):
    fit = lb.fit(KIDNEY, "weibull", formula="age + sex", **errors)
    found = fit.contrast("quantile", 0.5, {"sex": (1, 2)}, "ratio", interval=interval)
    ends = fit.confint("wald" if interval == "delta" else "profile").loc["aft[sex]"]
    assert_allclose(found[LIMITS].iloc[0], np.exp([fit.params["aft[sex]"], *ends]), rtol=2e-3)


def test_a_differences_profile_limits_are_where_the_deviance_is_critical():
    data = load("veteran")[np.r_[:12, -12:0]]
    fit = lb.fit(data, "exponential", formula="treated")
    arms = [data[data.covariates.treated.to_numpy() == arm] for arm in (0, 1)]

    def deviance(gap):
        def loss(mean):
            pairs = zip(arms, (mean, mean + gap), strict=True)
            return sum(a.event.sum() * np.log(m) + a.time.sum() / m for a, m in pairs)

        best = optimize.minimize_scalar(loss, bounds=(max(-gap, 0) + 1e-3, 9))
        return 2 * (fit.loglik + best.fun)

    found = fit.contrast("mean", between=ARMS, interval="profile")
    assert_allclose([deviance(found.lower[0]), deviance(found.upper[0])], Z**2, rtol=5e-3)


@pytest.mark.slow
def test_a_posterior_contrasts_draw_by_draw():
    post = lb.sample(VETERAN, "log_logistic", TERMS, draws=50, chains=2, seed=1)
    gaps = [
        arm_laws(draw, 1).sf(0.3).mean() - arm_laws(draw, 0).sf(0.3).mean()
        for _, draw in post.draws().iterrows()
    ]
    found = post.contrast("survival", 0.3, ARMS)
    assert_allclose(found[LIMITS].iloc[0], np.quantile(gaps, [0.5, 0.025, 0.975]), rtol=1e-9)


def test_groups_keep_their_effects_or_are_averaged_over():
    fit = lb.fit(KIDNEY, "log_normal", formula="sex + (1|id)", fixed={"aft_sd[id]": 0.7})
    each = fit.predict("survival", 100).estimate
    assert_allclose(fit.predict("survival", 100, average=True).estimate, each.mean(), rtol=1e-9)
    p = fit.params
    means = p["mu"] + p["aft[sex]"] * np.array([1, 2])
    wanted = np.diff(stats.norm.sf(np.log(100), means, np.hypot(p["sigma"], 0.7)))
    found = fit.contrast("survival", 100, {"sex": (1, 2)}, group="average")
    assert_allclose(found.estimate, wanted, rtol=1e-6)
    # Two groups' effects err independently, so their errors add and do not cancel.
    effects = fit.group_effects().set_index("level").loc[["1", "2"]]
    found = fit.contrast("quantile", 0.5, {"id": (1, 2)}, "ratio")
    assert_allclose(np.log(found.estimate), np.diff(effects.estimate), atol=1e-8)
    assert_allclose(error(found, np.log), np.hypot(*error(effects)), rtol=0.05)


def test_quantiles_that_are_never_reached():
    rng, arm = np.random.default_rng(1), np.arange(400) % 2
    life = np.where(rng.random(400) < 0.2 + 0.4 * arm, np.inf, rng.weibull(2, 400))
    data = lb.Lifetimes(np.minimum(life, 4), life < 4, covariates={"treated": arm})
    fit = lb.fit(data, "weibull", formula={"cure": "treated"})
    reached, one, neither = fit.contrast("quantile", [0.1, 0.6, 0.95], ARMS)[LIMITS].to_numpy()
    assert 0 < reached[1] < reached[0] < reached[2] < 1
    assert one[0] == one[2] == np.inf and one[1] > 0
    assert_allclose(neither, [np.nan, -np.inf, np.inf])


def test_survival_keeps_its_digits_in_both_tails():
    fit = lb.fit(VETERAN, "exponential", formula="treated", effect="ph")
    first, second = fit.predict("hazard", 1, {"treated": [0, 1]}).estimate
    early = fit.contrast("survival", [0, 1e-20], ARMS)
    assert_allclose(early.estimate, [0, (first - second) * 1e-20], rtol=1e-9)
    assert early.lower[1] < early.estimate[1] < early.upper[1] < 1e-19
    late = fit.contrast("survival", 400, ARMS, "ratio")
    assert_allclose(np.log(late.estimate), 400 * (first - second), rtol=1e-9)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({}, "needs a covariate and its two values"),
        ({"between": {"treated": 1}}, "treated needs two values"),
        ({"between": {"treated": (0, None)}}, "treated needs two values"),
        ({"between": {"treatd": (0, 1)}}, "Did you mean 'treated'"),
        ({"between": ARMS, "kind": "odds"}, "Unknown kind of contrast"),
        ({"between": ARMS, "given": np.arange(137)}, "must be a single time"),
        ({"between": ARMS, "cause": "a"}, "takes no cause"),
    ],
)
def test_refusals(options, message):
    with pytest.raises(ValueError, match=message):
        fitted().contrast("survival", 1, **options)


def test_the_plots_draw_the_tables():
    left, right = Figure().subplots(1, 2)
    lb.plots.standardised(fitted(), between=ARMS, quantity="rmst", ax=left)
    lb.plots.contrast(fitted(), between=ARMS, quantity="rmst", ax=right)
    (at, control), (_, treated), (_, gap) = (a.get_data() for a in (*left.lines, right.lines[0]))
    assert_allclose(gap, treated - control, atol=1e-12)
    assert_allclose(gap, fitted().contrast("rmst", at, ARMS).estimate)
    assert right.get_title() == "treated = 1 less treated = 0"


def test_the_command_line_gives_the_same_from_a_saved_fit(tmp_path):
    fitted().save(saved := tmp_path / "fit.lb")
    asked = "--quantity rmst --at 0.3,1 --json"
    found = run(f"contrast {asked} --between treated=0,1 --plot", tmp_path / "a.png", saved).record
    assert_allclose(pd.DataFrame(found["predictions"]), fitted().contrast("rmst", [0.3, 1], ARMS))
    assert (tmp_path / "a.png").stat().st_size > 10_000
    found = run(f"predict {asked} --average --setting treated=1", saved).record
    wanted = fitted().predict("rmst", [0.3, 1], average=True, setting={"treated": 1})
    assert_allclose(pd.DataFrame(found["predictions"]), wanted)
    assert "--between arm=A,B" in run("contrast --at 1 --between treated=1", saved).err
    assert "--between treated=0,1" in run("contrast --at 1", saved).err

"""Competing risks, against R, against the causes fitted alone, and against SciPy's quadrature."""

import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from competing_cases import PAIR, censored_in_every_way, cut_off, mgus2, only, simulated
from numpy.testing import assert_allclose
from scipy import integrate, optimize, stats

import lindbayes as lb

CASES = json.loads((Path(__file__).parents[1] / "reference" / "competing.json").read_text())
MODELS = {
    "mgus2/weibull_ph": ("weibull", "ph"),
    "mgus2/gompertz_ph": ({"progression": "gompertz", "death": "gompertz"}, "ph"),
    "mgus2/log_normal_aft+log_logistic_aft": (
        {"progression": "log_normal", "death": "log_logistic"},
        "aft",
    ),
    "mgus2_masked/weibull_aft": ("weibull", "aft"),
}


@pytest.mark.parametrize("name", MODELS)
def test_the_reference_fits(name):
    case, (families, effect) = CASES["cases"][name], MODELS[name]
    data = mgus2(name.partition("/")[0])
    fit = lb.fit(data, lb.competing(families), formula="age + male", effect=effect)
    expected = pd.DataFrame(case["estimates"]).T
    assert (fit.status, fit.n_params) == ("ok", 8)
    assert fit.loglik == pytest.approx(case["loglik"], abs=1e-7)
    assert ((fit.params[expected.index] - expected["estimate"]).abs() < 1e-3 * expected["se"]).all()
    assert_allclose(fit.se[expected.index], expected["se"], rtol=1e-3)
    survival = fit.predict("survival", CASES["at"], CASES["row"])
    assert_allclose(survival["estimate"], case["survival"]["estimate"], atol=1e-6)
    for cause, values in case["incidence"].items():
        found = fit.predict("incidence", CASES["at"], CASES["row"], cause=cause, interval="delta")
        assert_allclose(found["estimate"], values["estimate"], atol=1e-6)
        share, logits = found["estimate"], np.log(found / (1 - found[["lower", "upper"]]))
        se = (logits["upper"] - logits["lower"]) / (2 * stats.norm.ppf(0.975)) * share * (1 - share)
        assert_allclose(se, values["se"], rtol=1e-3)


def test_the_reference_incidence_without_a_family():
    table = lb.kaplan_meier(mgus2(), at=CASES["at"]).set_index("cause")
    for cause, values in CASES["aalen_johansen"].items():
        assert_allclose(table.loc[cause, "incidence"], values["estimate"], rtol=1e-10)
        assert_allclose(table.loc[cause, "se"], values["se"], rtol=1e-6)


@pytest.mark.parametrize(
    ("a", "b", "formula"),
    [
        ("exponential", "exponential", None),
        ("lindley", "lindley_gompertz", {"ph": "x"}),
        ("power_lindley", "gompertz", {"aft": "x"}),
        ("spline(1)", "mixture(exponential, exponential)", None),
    ],
)
@pytest.mark.filterwarnings("ignore::lindbayes.FitWarning")
def test_known_causes_are_fitted_as_if_alone(a, b, formula):
    data = simulated(300, 1)
    fit = lb.fit(data, lb.competing({"a": a, "b": b}), formula=formula)
    alone = {
        c: lb.fit(only(data, c), family, formula=formula) for c, family in (("a", a), ("b", b))
    }
    assert fit.loglik == pytest.approx(sum(own.loglik for own in alone.values()), abs=1e-6)
    assert fit.n_params == sum(own.n_params for own in alone.values())
    assert (fit.status == "ok") == all(own.status == "ok" for own in alone.values())
    for cause, own in alone.items():
        if own.status == "ok":
            assert_allclose(fit.se[f"{cause}:" + own.se.index], own.se, rtol=2e-3)
            hazard = fit.predict("hazard", [1, 3], {"x": 1}, cause=cause, interval="delta")
            assert_allclose(hazard, own.predict("hazard", [1, 3], {"x": 1}, interval="delta"), 2e-3)


def test_a_cause_has_its_own_formula_and_fixed_values():
    data = simulated(300, 2)
    formula = {"aft": "x", "b:aft": "C(g)", "a:alpha": "x"}
    fit = lb.fit(data, PAIR, formula=formula, fixed={"b:sigma": 1})
    a = lb.fit(only(data, "a"), "weibull", formula={"aft": "x", "alpha": "x"})
    b = lb.fit(only(data, "b"), "log_normal", formula="C(g)", fixed={"sigma": 1})
    expected = pd.concat(
        [a.summary().add_prefix("a:", axis=0), b.summary().add_prefix("b:", axis=0)]
    )
    assert_allclose(fit.params[expected.index], expected["estimate"], atol=1e-5)
    assert_allclose(fit.summary().loc[expected.index, "time_ratio"], expected["time_ratio"], 1e-5)


def loglik_by_scipy(data, alpha, beta, slope, mu, sigma, cure=0.0):
    """Integrate each row's sub-densities by a 60-point rule in the fourth root of time."""
    x = data.covariates["x"].to_numpy()
    a = stats.weibull_min(alpha, scale=beta * np.exp(slope * x))
    b = stats.lognorm(sigma, scale=np.exp(mu))
    left, right = np.maximum(data.left, data.entry), np.where(data.event, data.right, 1e3)

    def density(t):
        of_a, of_b = a.pdf(t) * b.sf(t), b.pdf(t) * a.sf(t)
        return (1 - cure) * (of_a * (data.cause != "b") + of_b * (data.cause != "a"))

    def survival(t):
        return cure + (1 - cure) * a.sf(t) * b.sf(t)

    def at_root(u):
        return (
            4 * u[:, None] ** 3 * (right - left) * density(left + u[:, None] ** 4 * (right - left))
        ).T

    within = integrate.fixed_quad(at_root, 0, 1, n=60)[0]
    chance = np.where(data.event, np.where(left == right, density(right), within), survival(left))
    seen = survival(data.entry) - np.where(data.cutoff < np.inf, survival(data.cutoff), 0)
    return data.weights @ np.log(chance / seen)


@pytest.mark.parametrize(("cure", "truncated"), [(False, True), (True, False)])
def test_every_kind_of_row_gives_the_maximum_and_the_curvature(cure, truncated):
    data = censored_in_every_way(truncated=truncated)
    fixed = {"cure": 0.1} if cure else {}
    fit = lb.fit(data, PAIR, formula={"a:aft": "x"}, cure=cure, fixed=fixed)
    labels = ["a:alpha", "a:beta", "a:aft[x]", "b:mu", "b:sigma"]
    best, root = fit.params[labels].to_numpy(), np.linalg.cholesky(fit.cov.loc[labels, labels])

    def loglik(z):
        return loglik_by_scipy(data, *(best + root @ z), **fixed)

    assert fit.loglik == pytest.approx(loglik(np.zeros(5)), abs=1e-7)
    sides = np.array([[loglik(side * move) for move in 0.01 * np.eye(5)] for side in (1, -1)])
    assert_allclose((sides[0] - sides[1]) / 0.02, 0, atol=1e-3)
    assert_allclose((sides.sum(axis=0) - 2 * loglik(np.zeros(5))) / 1e-4, -1, atol=2e-3)


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(3))
def test_scipy_finds_no_higher_maximum_with_a_cure_fraction(seed):
    data = censored_in_every_way(80, seed)
    fit = lb.frequentist.fitting.fit_without_warning(
        data, PAIR, lb.model.spec.Spec.of({"a:aft": "x"}, cure=True)
    )
    bounds = [(0.3, 8), (0.5, 30), (-2, 2), (-1, 4), (0.2, 4), (0, 0.9)]

    def loss(point):
        # At corners of the box the plain formula breaks down, and a NaN would end SciPy's search.
        value = -loglik_by_scipy(data, *point)
        return value if np.isfinite(value) else 1e4

    for start in ([1, 3, 0, 1, 1, 0.1], [3, 2, 0, 2, 2, 0.3]):
        found = optimize.minimize(loss, start, bounds=bounds)
        assert found.fun < loss(start) - 1
        assert fit.loglik > -found.fun - 1e-5


@pytest.mark.parametrize("seed", range(6))
def test_incidence_is_right_for_any_shapes_and_far_into_the_tails(seed):
    rng = np.random.default_rng(seed)
    shapes, scales = np.exp(rng.uniform(-1.5, 2.5, 3)), np.exp(rng.uniform(-2, 2, 3))
    fixed = {f"{c}:alpha": v for c, v in enumerate(shapes)}
    fixed |= {f"{c}:beta": v for c, v in enumerate(scales)}
    fit = lb.fit(lb.Lifetimes([0.1] * 3, cause=[0, 1, 2]), lb.competing("weibull"), fixed=fixed)

    def cumhazards(u):
        return np.exp(shapes * (u - np.log(scales)))

    late = optimize.brentq(lambda u: cumhazards(u).sum() - 2000, -9, 40)
    for start, ends in [(-250, [-20, -2, 0, late]), (-1, [-1 + 1e-6, 0]), (late, [late + 1e-3])]:
        given = 0 if start == -250 else np.exp(start)
        for cause in range(3):
            found = fit.predict("incidence", np.exp(ends), cause=cause, given=given)["estimate"]

            def density(u, start=start, cause=cause):
                each = cumhazards(u)
                return shapes[cause] * each[cause] * np.exp((cumhazards(start) - each).sum())

            for end, value in zip(ends, found, strict=True):
                if end > start:
                    cuts = start + (end - start) * np.linspace(0, 1, 60)[1:-1] ** 0.2
                    wanted = integrate.quad(density, start, end, points=cuts, epsabs=0, limit=500)
                    assert value == pytest.approx(wanted[0], rel=2e-8, abs=1e-300)


def test_incidences_and_survival_sum_to_one_for_ever():
    """One cause's hazard dies away, and some units are cured."""
    fixed = {"a:alpha": -0.5, "a:theta": 0.3, "b:alpha": 2, "b:beta": 3, "cure": 0.2}
    family = lb.competing({"a": "gompertz", "b": "log_logistic"})
    fit, at = lb.fit(simulated(30, 4), family, cure=True, fixed=fixed), [0, 1, 50, np.inf]
    for given in (None, 2):
        parts = [fit.predict("incidence", at, cause=c, given=given)["estimate"] for c in "ab"]
        assert_allclose(sum(parts) + fit.predict("survival", at, given=given)["estimate"], 1, 1e-9)


@pytest.mark.parametrize("effect", ["aft", "ph"])
def test_spells_are_fitted_as_each_cause_alone(effect):
    whole = simulated(120, 5)
    middle, x = whole.time * 0.4, whole.covariates["x"]
    columns = {
        "time": np.r_[middle, whole.time],
        "entry": np.r_[0 * middle, middle],
        "subject": np.tile(np.arange(whole.n), 2),
        "covariates": {"x": np.r_[x, x + (whole.covariates["g"] > 3)]},
    }
    cause = np.r_[[None] * whole.n, whole.cause]
    data = lb.Lifetimes(event=pd.notna(cause), cause=cause, **columns)
    fit = lb.fit(data, PAIR, formula="x", effect=effect)
    alone = [
        lb.fit(lb.Lifetimes(event=cause == label, **columns), family, formula="x", effect=effect)
        for label, family in PAIR.members.items()
    ]
    assert fit.loglik == pytest.approx(sum(own.loglik for own in alone), abs=1e-6)


@pytest.mark.parametrize(
    "seed", [32, *(pytest.param(s, marks=pytest.mark.slow) for s in range(12))]
)
def test_scipy_finds_no_higher_maximum_when_few_causes_are_known(seed):
    """With the seed 32 the better maximum has the causes in the other order."""
    rng = np.random.default_rng(seed)
    lives = rng.weibull(np.exp(rng.uniform(-1, 1.8, 2)), (50, 2))
    time, cause = lives.min(axis=1), lives.argmin(axis=1)
    is_known = rng.random(50) >= rng.choice([0.5, 0.8, 0.9])
    is_known[[np.argmax(cause == code) for code in {0, 1} - {*cause[is_known]}]] = True
    possible = ~is_known | (cause == np.arange(2)[:, None])

    def loss(logs):
        shapes, scales = np.exp(logs).reshape(2, 2, 1)
        cumhazards = (time / scales) ** shapes
        return cumhazards.sum() - np.log((possible * shapes * cumhazards / time).sum(axis=0)).sum()

    bounds = [(-3, 3)] * 2 + [(-3, 10)] * 2
    best = min(optimize.minimize(loss, s, bounds=bounds).fun for s in rng.uniform(-1, 1, (8, 4)))
    data = lb.Lifetimes(time, cause=np.where(is_known, cause, np.nan))
    assert lb.fit(data, lb.competing("weibull")).loglik > -best - 1e-6


def test_a_progressive_test_has_causes():
    """An exponential cause's rate is its failures over the total time on test."""
    data = lb.Lifetimes.from_progressive([1, 2, 3, 4], [1, 0, 0, 2], cause=["a", "b", "a", "a"])
    fit = lb.fit(data, lb.competing("exponential"))
    assert_allclose(fit.params, [3 / 19, 1 / 19], rtol=1e-6)
    assert fit.gof(19, seed=0).notna().all(axis=None)


def test_the_data_s_incidence_under_cutoffs_and_intervals():
    """Times known to a tenth give nearly the curve of the exact ones."""
    exact = cut_off(600, 8)
    columns = {"cutoff": np.ceil(exact.cutoff * 10) / 10, "cause": exact.cause}
    right = np.ceil(exact.time * 10) / 10
    samples = (
        lb.Lifetimes(exact.time, **columns),
        lb.Lifetimes.from_intervals(np.round(right - 0.1, 1), right, **columns),
    )
    wanted, found = (lb.kaplan_meier(data, at=[0.5, 1, 2, 4])["incidence"] for data in samples)
    assert_allclose(found, wanted, atol=0.005)


def test_a_plain_family_pools_the_causes_and_says_so():
    data = simulated(60, 6)
    fit = lb.fit(data, "weibull")
    assert fit.loglik == lb.fit(lb.Lifetimes(data.time, data.event), "weibull").loglik
    assert "are pooled" in fit.notes[0]


def test_names_and_the_frozen_distribution():
    assert lb.get_family("competing(a=weibull, b=log_normal)") == PAIR
    assert lb.get_family("competing(weibull)") == lb.competing("weibull")
    values = {"a:alpha": 2, "a:beta": 3, "b:alpha": 0.5, "b:beta": 9}
    a, b = stats.weibull_min(2, scale=3), stats.weibull_min(0.5, scale=9)
    x, frozen = np.array([0.1, 2, 30]), lb.competing("weibull").freeze(**values)
    assert_allclose(frozen.pdf(x), a.pdf(x) * b.sf(x) + b.pdf(x) * a.sf(x))
    assert_allclose(frozen.isf(a.sf(x) * b.sf(x)), x)
    raised = lb.competing("weibull").freeze(**values, **{"b:ph": np.log(3)}, aft=np.log(2))
    assert_allclose(raised.logsf(2 * x), a.logsf(x) + 3 * b.logsf(x))


DATA = simulated(40, 7)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: lb.competing({"a": "weibull"}), "two or more causes"),
        (lambda: lb.competing(["weibull", "gamma"]), "dictionary"),
        (lambda: lb.competing({"a:1": "weibull", "b": "gamma"}), "another name"),
        (lambda: lb.competing({"a": PAIR, "b": "gamma"}), "has causes already"),
        (lambda: lb.competing("shifted(weibull)"), "one cause among several cannot have"),
        (lambda: lb.competing("discrete(lindley)"), "counts"),
        (lambda: lb.competing("weibull").freeze(1, 2), "two or more causes"),
        (lambda: lb.mixture(PAIR, "gamma"), "part of another family"),
        (lambda: lb.shifted(PAIR), "part of another family"),
        (lambda: lb.discrete(lb.competing("weibull")), "part of another family"),
        (lambda: lb.compose("exponentiated", PAIR), "part of another family"),
        (lambda: lb.fit([1, 2, 3], PAIR), "these data have none"),
        (lambda: lb.fit(DATA, "competing(a=weibull, c=gamma)"), "data have the cause 'b'"),
        (
            lambda: lb.fit(DATA, "competing(a=weibull, b=gamma, c=gamma)"),
            "failure of the cause 'c'",
        ),
        (lambda: lb.fit(DATA, PAIR, formula={"c:ph": "x"}), "Unknown formula target"),
        (lambda: lb.fit(DATA, PAIR, formula={"a:ph": "x", "a:aft": "x"}), r"a:aft\[x\].*collinear"),
        (lambda: lb.fit(DATA, PAIR, "lse"), "causes of failure"),
        (lambda: lb.fit(lb.Lifetimes([1, 2], cause=["a", "b"], background=[1, 1]), PAIR), "backgr"),
        (lambda: lb.fit(DATA, PAIR).predict("incidence", 1), "Say which cause: a, b"),
        (lambda: lb.fit(DATA, "weibull").predict("incidence", 1, cause="a"), "has no causes"),
        (lambda: lb.compare(DATA, [PAIR, "weibull"]), "not of the same data"),
    ],
)
def test_what_has_no_meaning_is_refused(call, message):
    with pytest.raises(ValueError, match=message):
        call()

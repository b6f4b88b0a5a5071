"""Predictions of fits, against closed forms, SciPy and the frozen distributions."""

import numpy as np
import pandas as pd
import pytest
from family_cases import nearest_valid
from fit_warnings import checked_fit
from scipy import integrate, stats
from survival_cases import LIMITS, cured_sample, load

import lindbayes as lb

KIDNEY = load("kidney")
ROWS = pd.DataFrame({"age": [30, 60, 30], "disease": ["GN", "PKD", "GN"]}, index=["a", "b", "c"])
POINTS = {
    "survival": [50, 300],
    "hazard": [50, 300],
    "cumhazard": [50, 300],
    "quantile": [0.1, 0.9],
    "mean": None,
    "rmst": [50, 300],
}
EXTREMES = {
    "survival": [0, 1e-9, 5, 400, 1e9, np.inf],
    "hazard": [0, 5, 400, np.inf],
    "cumhazard": [0, 5, 1e9, np.inf],
    "quantile": [0, 1e-12, 0.5, 0.99, 1],
    "mean": None,
    "rmst": [0, 1e-9, 5, 400, 1e9, np.inf],
}


def from_law(law, quantity, at, given):
    """Work a quantity out from a SciPy-style distribution."""
    alive = law.sf(given)
    if quantity in ("mean", "rmst"):
        areas = integrate.tanhsinh(law.sf, given, [np.inf] if at is None else at, rtol=1e-12)
        return areas.integral / alive
    if quantity == "quantile":
        return law.isf(alive * (1 - np.array(at))) - given
    survival = law.sf(at) / alive
    hazard = law.pdf(at) / law.sf(at)
    return {"survival": survival, "cumhazard": -np.log(survival), "hazard": hazard}[quantity]


@pytest.fixture(scope="module")
def regression():
    return lb.fit(KIDNEY, "weibull", formula={"aft": "age", "alpha": "disease"})


@pytest.mark.parametrize("given", [0, 20])
@pytest.mark.parametrize("quantity", POINTS)
def test_estimates_and_delta_intervals(regression, quantity, given):
    at, p = POINTS[quantity], regression.params

    def value(p):
        shape = p["alpha"] * np.exp(p["alpha_coef[disease[PKD]]"])
        law = stats.weibull_min(shape, scale=p["beta"] * np.exp(60 * p["aft[age]"]))
        return from_law(law, quantity, at, given)

    link = {
        "survival": lambda s: -np.log(-np.log(s)),
        "rmst": lambda r: np.log(r / (np.array(at) - given - r)),
    }.get(quantity, np.log)
    steps = 1e-4 * np.linalg.cholesky(regression.cov).T
    slopes = [(link(value(p + step)) - link(value(p - step))) / 2e-4 for step in steps]
    margin = stats.norm.ppf(0.95) * np.linalg.norm(slopes, axis=0)
    found = regression.predict(quantity, at, ROWS, 0.9, given=given).query("row == 'b'")
    np.testing.assert_allclose(found.estimate, value(p), rtol=1e-8)
    np.testing.assert_allclose(link(found.lower), link(value(p)) - margin, atol=1e-4)
    np.testing.assert_allclose(link(found.upper), link(value(p)) + margin, atol=1e-4)


@pytest.mark.parametrize("family", [*lb.list_families(), "odd_lindley(weibull)"])
def test_every_family_predicts_as_its_distribution(family):
    params = nearest_valid(family, 0.9)
    data = lb.Lifetimes([0.5, 1.0, 2.0], covariates={"x": [0, 1, 3]})
    fit = lb.fit(data, family, formula="0 + x", fixed=params | {"aft[x]": 0.2})
    law, ratio = lb.get_family(family).freeze(**params), np.exp(0.2 * 2)
    for quantity, power in {"survival": 0, "hazard": -1, "quantile": 1, "rmst": 1}.items():
        at = np.array([0.4, 0.9])
        own = at if quantity == "quantile" else at / ratio
        found = fit.predict(quantity, at, {"x": 2}, given=0.3)
        expected = ratio**power * from_law(law, quantity, own, 0.3 / ratio)
        np.testing.assert_allclose(found[LIMITS].T, [expected] * 3, rtol=1e-8, err_msg=quantity)


def test_the_exponential_forgets_and_has_a_closed_interval():
    fit = lb.fit(KIDNEY, "exponential")
    found = fit.predict("mean", given=[0, 100, 1e6])
    expected = KIDNEY.time.sum() / 58 * np.exp(np.array([0, -1, 1]) * 1.959964 / np.sqrt(58))
    np.testing.assert_allclose(found[LIMITS], [expected] * 3, rtol=1e-5)
    assert list(fit.predict("survival", at=[1, 2]).columns) == ["at", *LIMITS]


def test_rows_and_points_keep_their_order(regression):
    found = regression.predict("survival", [300, 50], ROWS, given=[0, 0, 100])
    assert list(zip(found.row, found["at"], strict=True)) == [
        (r, t) for r in "abc" for t in (300, 50)
    ]
    assert list(found.loc[5, LIMITS]) == [1, 1, 1]
    for newdata in (ROWS.loc["a"], dict(ROWS.loc["a"]), [dict(ROWS.loc["a"])]):
        alone = regression.predict("survival", [300, 50], newdata)
        np.testing.assert_allclose(alone[LIMITS], found[LIMITS][:2])
    own = regression.predict("mean")
    pd.testing.assert_frame_equal(own, regression.predict("mean", newdata=KIDNEY))
    np.testing.assert_allclose(
        own[LIMITS][40:41], regression.predict("mean", newdata=KIDNEY[40])[LIMITS]
    )


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"newdata": {"age": 40, "disease": "flu"}}, "'flu' of disease.*AN, GN, Other, PKD"),
        ({"newdata": {"age": 40}}, "newdata: Unknown column 'disease'"),
        ({"newdata": {"age": [40, None], "disease": "GN"}}, "'age' in row 2"),
        ({"newdata": {"age": "old", "disease": "GN"}}, "'age' must hold numbers"),
        ({"newdata": {"age": np.inf, "disease": "GN"}}, "age is inf in row 1"),
        ({"newdata": {"age": [1, 2], "disease": ["GN"]}}, "equally long"),
        ({"newdata": ROWS[:0]}, "no rows"),
        ({"quantity": "median"}, "Unknown quantity 'median'. Ask for 'quantile' at 0.5"),
        ({"quantity": "reliability"}, "Ask for 'survival'"),
        ({"quantity": "hazzard"}, "Unknown quantity 'hazzard'. Did you mean 'hazard'"),
        ({"quantity": "quantile"}, "probabilities"),
        ({"quantity": "mean"}, "use 'rmst'"),
        ({"at": None}, "times of 0 or more"),
        ({"at": [1, -1]}, "times of 0 or more"),
        ({"at": "soon"}, "times of 0 or more"),
        ({"given": [1, 2]}, "each of the 76 rows"),
        ({"level": 95}, "between 0 and 1"),
        ({"group": "new"}, r"\(1\|id\)"),
    ],
)
def test_mistakes_are_named(regression, options, message):
    with pytest.raises(ValueError, match=message):
        regression.predict(**{"at": 10} | options)


@pytest.mark.parametrize(
    ("data", "family", "options", "status"),
    [
        (KIDNEY, "log_logistic", {}, "ok"),
        (KIDNEY, "weibull", {"method": "cvm"}, "ok"),
        (load("ovarian"), "gompertz", {}, "ok"),
        (load("ovarian"), "weibull", {"cure": True}, "ok"),
        (KIDNEY, "power_gompertz", {}, "boundary"),
        (KIDNEY, "weibull", {"cure": True}, "boundary"),
        (lb.Lifetimes([9, 10, 11, 12], [0, 0, 0, 1]), "weibull", {}, "boundary"),
    ],
)
def test_intervals_stay_in_range(data, family, options, status):
    fit = lb.fit(data, family, **options)
    assert fit.status == status
    for quantity, at in EXTREMES.items():
        found = fit.predict(quantity, at, given=[0, 3])
        top = {"survival": 1, "rmst": (found["at"] - 3 * found.row).clip(0)}.get(quantity, np.inf)
        ordered = found.assign(top=top).eval("0 <= lower <= estimate <= upper <= top")
        assert ordered.all(), (quantity, found[~ordered])


def test_a_boundary_fit_predicts_as_its_limit():
    found, limit = (
        checked_fit(KIDNEY, family).predict("survival", [10, 100, 300])[LIMITS]
        for family in ("power_gompertz", "weibull")
    )
    np.testing.assert_allclose(found.estimate, limit.estimate, atol=1e-5)
    np.testing.assert_allclose(found, limit, atol=0.03)


def test_a_cure_fraction_levels_off():
    fit = lb.fit(cured_sample(2, 300, alpha=1.5, beta=10), "weibull", cure=True)
    p, limits = fit.params, fit.confint("auto").loc["cure"]
    law, cured = stats.weibull_min(p["alpha"], scale=p["beta"]), p["cure"]
    plateau = fit.predict("survival", np.inf).loc[0, LIMITS]
    np.testing.assert_allclose(plateau, [cured, *limits], atol=3e-3)
    # The longer a unit has lived, the likelier it is cured.
    later = fit.predict("survival", np.inf, given=10).estimate
    np.testing.assert_allclose(later, cured / (cured + (1 - cured) * law.sf(10)))
    area = integrate.quad(lambda t: cured + (1 - cured) * law.sf(t), 0, 30)[0]
    np.testing.assert_allclose(fit.predict("rmst", 30).estimate, area)
    assert np.isinf(fit.predict("mean")[LIMITS]).all(axis=None)
    found = fit.predict("quantile", [0.3, 0.98 - cured, 1.02 - cured, 0.95])
    np.testing.assert_allclose(found.estimate[0], law.ppf(0.3 / (1 - cured)))
    assert list(np.isinf(found[LIMITS]).sum(axis=1)) == [0, 1, 2, 3]
    assert found.estimate[0] < found.lower[2]


def test_an_infinite_mean_that_may_be_finite_has_a_finite_lower_limit():
    fit = lb.fit(load("ovarian"), "gompertz")
    assert fit.params["alpha"] < 0 < fit.confint().upper["alpha"]
    mean = fit.predict("mean").iloc[0]
    assert 500 < mean.lower < 1200
    assert mean.estimate == mean.upper == np.inf


@pytest.mark.slow
@pytest.mark.parametrize("quantity", POINTS)
def test_intervals_cover_the_truth(quantity):
    rng, hits = np.random.default_rng(0), []
    truth = from_law(
        stats.weibull_min(1.4, scale=200 * np.exp(0.5)), quantity, POINTS[quantity], 20
    )
    for _ in range(400):
        x, limit = rng.normal(size=100), rng.uniform(0, 700, 100)
        life = 200 * np.exp(0.5 * x) * rng.weibull(1.4, 100)
        data = lb.Lifetimes(np.minimum(life, limit), life < limit, covariates={"x": x})
        fit = lb.fit(data, "weibull", formula="x")
        found = fit.predict(quantity, POINTS[quantity], {"x": 1}, given=20)
        hits.append((found.lower < truth) & (truth < found.upper))
    print(quantity, np.mean(hits, axis=0))
    np.testing.assert_allclose(np.mean(hits, axis=0), 0.95, atol=0.033)


def test_the_lower_limit_of_survival_does_not_fall_towards_time_zero():
    data = lb.datasets.load("conductors")
    table = lb.fit(data, "lindley_gompertz").predict("survival", [1e-3, 0.1, 1, data.time.min()])
    assert (table["lower"] >= table["lower"].iloc[-1]).all()
    assert table["lower"].iloc[-1] > 0.95

"""Predictions and checks for one cause, against SciPy's quadrature and the causes fitted alone."""

import numpy as np
import pandas as pd
import pytest
from competing_cases import PAIR, TRUTH, at_the_truth, cut_off, only, simulated
from numpy.testing import assert_allclose
from scipy import integrate, stats

import lindbayes as lb

DATA = simulated(40, 1)
XS = np.array([-1.0, 0.3, 2.0])
B = stats.lognorm(0.9, scale=np.exp(1.2))


def curves(t, xs, cure):
    """Give the density of failing of the cause a, and survival, as means over some units."""
    a = stats.weibull_min(1.6, scale=4 * np.exp(0.5 * xs))
    t = np.asarray(t)[..., None]
    density, survival = (a.pdf(t) * B.sf(t)).mean(axis=-1), (a.sf(t) * B.sf(t)).mean(axis=-1)
    return (1 - cure) * density, cure + (1 - cure) * survival


def by_scipy(quantity, pieces, given, end):
    """Integrate by a Gauss rule in the fourth root of time. A piece is (start, stop, curves)."""
    alive = next(own(given)[1] for start, stop, own in pieces if start <= given < stop)
    total = 0.0
    for start, stop, own in pieces:
        lower, upper = max(start, given), min(stop, end)

        def integrand(u, lower=lower, upper=upper, own=own):
            t = lower + u**4 * (upper - lower)
            density, survival = own(t)
            weight = {"incidence": 1, "time_lost": end - t, "cumhazard": alive / survival}
            return 4 * u**3 * (upper - lower) * density / alive * weight[quantity]

        total += integrate.fixed_quad(integrand, 0, 1, n=100)[0] if upper > lower else 0.0
    return total


@pytest.mark.parametrize("quantity", ["incidence", "time_lost", "cumhazard"])
@pytest.mark.parametrize("cure", [{}, {"cure": 0.2}])
def test_a_cause_s_quantities_for_single_units_and_for_their_average(quantity, cure):
    fit, at = at_the_truth(DATA, **cure), [0, 0.01, 1, 2, 5, 9, 30]

    def expected(xs, given):
        pieces = [(0, np.inf, lambda t: curves(t, xs, cure.get("cure", 0)))]
        return [by_scipy(quantity, pieces, given, end) for end in at]

    for given in (0, 1.5):
        found = fit.predict(quantity, at, {"x": XS}, cause="a", given=given, average=True)
        assert_allclose(found["estimate"], expected(XS, given), rtol=1e-7)
    ages = [0, 0.5, 3]
    found = fit.predict(quantity, at, {"x": XS}, cause="a", given=ages)
    wanted = [expected(XS[[row]], age) for row, age in enumerate(ages)]
    assert_allclose(found["estimate"], np.ravel(wanted), rtol=1e-7)


def test_the_time_lost_to_all_causes_is_what_the_restricted_mean_lacks():
    fit, at = lb.fit(DATA, PAIR, formula="x"), np.array([0.5, 3, 20])
    lost = [fit.predict("time_lost", at, cause=cause, average=True) for cause in "ab"]
    lived = fit.predict("rmst", at, average=True)
    assert_allclose(sum(table["estimate"] for table in (*lost, lived)), at, rtol=1e-8)
    assert all(
        ((t["lower"] > 0) & (t["lower"] < t["upper"]) & (t["upper"] < at)).all() for t in lost
    )


def test_an_average_finds_a_cause_that_acts_only_for_a_moment():
    fixed = {"a:alpha": 1, "a:beta": 4, "b:mu": 1.2345, "b:sigma": 1e-4, "a:aft[x]": 0.0}
    fit = lb.fit(DATA, PAIR, formula={"a:aft": "0 + x"}, fixed=fixed)
    found = fit.predict("incidence", [1, 2, 3, 4, 50, np.inf], {"x": XS}, cause="b", average=True)
    assert_allclose(found["estimate"], np.repeat([0, np.exp(-np.exp(1.2345) / 4)], 3), 1e-7, 1e-12)


@pytest.mark.parametrize("effect", ["aft", "ph"])
def test_a_cause_s_quantities_along_a_path(effect):
    fixed = {label.replace("aft", effect): value for label, value in TRUTH.items()}
    fit = lb.fit(DATA, PAIR, formula={f"a:{effect}": "0 + x"}, fixed=fixed)
    path, at = pd.DataFrame({"start": [0, 2], "stop": [2, np.inf], "x": [0, 1]}), [1, 2, 3, 8]

    def later(t):
        if effect == "aft":
            exposure = 2 + (t - 2) * np.exp(-0.5)
            cumhazard, hazard = (exposure / 4) ** 1.6, 0.4 * (exposure / 4) ** 0.6 * np.exp(-0.5)
        else:
            cumhazard = 0.5**1.6 + np.exp(0.5) * ((t / 4) ** 1.6 - 0.5**1.6)
            hazard = 0.4 * (t / 4) ** 0.6 * np.exp(0.5)
        survival = np.exp(-cumhazard) * B.sf(t)
        return hazard * survival, survival

    pieces = [(0, 2, lambda t: curves(t, np.zeros(1), 0)), (2, np.inf, later)]
    for quantity, given in [
        ("incidence", 0),
        ("incidence", 2.5),
        ("time_lost", 0),
        ("cumhazard", 1),
    ]:
        found = fit.predict(quantity, at, cause="a", path=path, given=given)["estimate"]
        assert_allclose(found, [by_scipy(quantity, pieces, given, end) for end in at], rtol=1e-7)
    found = fit.predict("hazard", 3, cause="a", path=path)["estimate"]
    assert_allclose(found, np.divide(*later(3)))


def test_a_cause_s_residuals_are_those_of_its_own_fit():
    found = lb.fit(DATA, PAIR, formula="x").residuals(cause="b")
    wanted = lb.fit(only(DATA, "b"), "log_normal", formula="x").residuals()
    pd.testing.assert_frame_equal(found, wanted, atol=1e-6)


def inspected(data):
    """Learn of each failure only at the next of the times 1.5, 3, 4.5..."""
    left = np.floor(data.time / 1.5) * 1.5
    return lb.Lifetimes.from_intervals(
        left, left + 1.5, cause=data.cause, covariates=data.covariates
    )


DESIGNS = {
    "unknown causes": lambda: (simulated(3000, 2, hidden=0.5), {}),
    "cure": lambda: (simulated(3000, 3, cure=0.4), {"cure": 0.4}),
    "cutoffs": lambda: (cut_off(4000, 4), {}),
    "intervals": lambda: (inspected(simulated(3000, 5, hidden=0.2, end=np.inf)), {}),
}


@pytest.mark.parametrize("design", DESIGNS)
def test_a_cause_s_quantile_residuals_are_normal_under_the_model_only(design):
    data, more = DESIGNS[design]()

    def p_value(fit, cause):
        return stats.kstest(fit.residuals("quantile", 1, cause=cause)["residual"], "norm").pvalue

    assert min(p_value(at_the_truth(data, **more), cause) for cause in "ab") > 0.01
    assert p_value(at_the_truth(data, **more, **{"b:mu": 0.6}), "b") < 1e-4


def test_the_predictive_check_of_a_cause_sees_what_that_of_survival_cannot():
    """With the causes' labels swapped, the time to the first failure is as before."""
    data = simulated(2000, 6, hidden=0.1)
    swapped = data.cause.rename_categories({"a": "b", "b": "a"})
    wrong = lb.Lifetimes(data.time, data.event, cause=swapped, covariates=data.covariates)

    def inside(sample, **cause):
        table = at_the_truth(sample).predictive_check(40, seed=0, **cause)
        return table["observed"].between(table["lower"], table["upper"]).mean()

    assert inside(data, cause="a") > 0.8
    assert inside(wrong) > 0.8
    assert inside(wrong, cause="a") < 0.4


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda fit: fit.predict("survival", 1, cause="a"), "first failure, of any cause"),
        (lambda fit: fit.predict("time_lost", 1), "Say which cause"),
        (lambda fit: fit.predict("cumhazard", np.inf, cause="a", average=True), "finite times"),
        (lambda fit: fit.residuals(cause="c"), "Unknown cause"),
        (lambda fit: lb.fit(DATA, "weibull").predictive_check(cause="a"), "has no causes"),
    ],
)
def test_what_has_no_meaning_is_refused(call, message):
    with pytest.raises(ValueError, match=message):
        call(at_the_truth(DATA))

"""The short ways to an optimum give what the general search does, or leave it to that."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import lindbayes as lb
from lindbayes.frequentist.fitting import fit_without_warning as fit
from lindbayes.model.spec import Spec
from lindbayes.optimise import location_scale, search

CONCAVE = ["weibull", "exponential", "log_normal", "log_logistic", "frechet", "inverse_exponential"]


def regression(seed, n, kind="right", errors=stats.gumbel_l, sigma=0.6):
    rng = np.random.default_rng(seed)
    frame = pd.DataFrame({"x": rng.normal(2000, 3, n), "f": rng.choice(list("abc"), n)})
    shift = 0.2 * (frame.x - 2000) + (frame.f == "b")
    time = 1e3 * np.exp(shift + sigma * errors.rvs(size=n, random_state=rng)).to_numpy()
    visit = np.quantile(time, rng.uniform(0.3, 1, n))
    left, right = np.minimum(time, visit), np.where(time < visit, time, np.inf)
    if kind == "mixed":
        left = np.where(np.arange(n) % 5 == 0, np.where(time < visit, 0, left), left)
    if kind == "intervals":
        left, right = left * rng.uniform(0.3, 1, n), right * rng.uniform(1, 2, n)
    weights = rng.integers(1, 4, n)
    return lb.Lifetimes.from_intervals(left, right, weights=weights, covariates=frame)


def by_the_general_search(monkeypatch, *arguments):
    with monkeypatch.context() as patch:
        patch.setattr(location_scale, "concave_minimum", lambda objective: None)
        patch.setattr(location_scale, "pilot", lambda objective: None)
        return fit(*arguments)


def assert_same(found, expected):
    assert found.status == expected.status
    assert found.loglik == pytest.approx(expected.loglik, abs=1e-7)
    np.testing.assert_allclose(found.se, expected.se, rtol=1e-3)
    assert ((found.params - expected.params) / expected.se).abs().max() < 1e-4


@pytest.mark.parametrize("kind", ["right", "mixed", "intervals"])
@pytest.mark.parametrize("name", CONCAVE)
def test_one_start_serves_a_concave_likelihood(name, kind, monkeypatch):
    data = regression(len(name), 60, kind)
    for spec in (Spec(), Spec.of("I(x - 2000) + f")):
        expected = by_the_general_search(monkeypatch, data, name, spec)
        with monkeypatch.context() as patch:
            patch.delattr(search, "_explore")
            assert_same(fit(data, name, spec), expected)


@pytest.mark.parametrize(
    ("name", "spec"),
    [
        ("weibull", Spec.of("I(x - 2000) + f", "ph")),
        ("weibull", Spec.of("f", fixed={"alpha": 2.5})),
        ("weibull", Spec.of("f", fixed={"beta": 900})),
        ("weibull", Spec.of("0 + f")),
        ("weibull", Spec.of("f + offset(x / 100)")),
        ("weibull", Spec.of({"alpha": "f"})),
        ("log_normal", Spec.of(fixed={"sigma": 0.5})),
        ("log_logistic", Spec.of("f", "ph")),
    ],
)
def test_effects_and_held_values_of_every_kind(name, spec, monkeypatch):
    data = regression(0, 80)
    assert_same(fit(data, name, spec), by_the_general_search(monkeypatch, data, name, spec))


@pytest.mark.parametrize("sigma", [1e-4, 1.0, 30.0])
def test_a_complete_log_normal_regression_is_least_squares(sigma):
    rng = np.random.default_rng(0)
    x = rng.normal(size=40)
    logs = 3 + x + sigma * rng.normal(size=40)
    found = lb.fit(lb.Lifetimes(np.exp(logs), covariates={"x": x}), "log_normal", formula="x")
    line = stats.linregress(x, logs)
    sd = np.std(logs - line.intercept - line.slope * x)
    np.testing.assert_allclose(found.params, [line.intercept, sd, line.slope], rtol=1e-7)
    errors = [
        sd * np.sqrt(np.mean(x**2) / (40 * x.var())),
        sd / 80**0.5,
        sd / (40 * x.var()) ** 0.5,
    ]
    np.testing.assert_allclose(found.se, errors, rtol=1e-5)


def test_a_level_without_events_still_ends_at_the_boundary():
    data = regression(0, 60)
    right = np.where(data.covariates.f == "c", np.inf, data.right)
    data = lb.Lifetimes.from_intervals(data.left, right, covariates=data.covariates)
    found = fit(data, "weibull", Spec.of("f"))
    assert found.status == "boundary"
    assert found.se.isna().tolist() == [False, False, False, True]


@pytest.mark.parametrize(
    ("name", "errors"),
    [("lindley_gompertz", stats.gumbel_l), ("generalized_exponential", stats.logistic)],
)
def test_shapes_are_searched_on_the_residuals(name, errors, monkeypatch):
    data, spec = regression(1, 450, errors=errors), Spec.of("I(x - 2000) + f")
    expected = by_the_general_search(monkeypatch, data, name, spec)
    explore, sizes = search._explore_from, []

    def recorded(objective, centre):
        sizes.append(len(centre))
        return explore(objective, centre)

    monkeypatch.setattr(search, "_explore_from", recorded)
    assert fit(data, name, spec).loglik == pytest.approx(expected.loglik, abs=1e-6)
    assert sizes == [len(lb.get_family(name).param_names)]


@pytest.mark.slow
@pytest.mark.parametrize(
    "errors", [stats.norm, stats.uniform, stats.t(3), stats.loggamma(0.1, scale=0.2)]
)
@pytest.mark.parametrize(
    "name",
    [
        "lindley_gompertz",
        "logistic_gompertz",
        "lindley_stretched_exponential",
        "generalized_gamma",
        "exponentiated_weibull",
    ],
)
def test_the_residuals_hide_no_better_mode(name, errors, monkeypatch):
    data, spec = regression(len(name), 300, errors=errors), Spec.of("I(x - 2000) + f")
    found, expected = fit(data, name, spec), by_the_general_search(monkeypatch, data, name, spec)
    assert found.loglik > expected.loglik - 1e-3
    assert found.status == expected.status

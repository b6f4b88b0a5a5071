"""Which intervals are given by default, and profile limits of predictions, against SciPy."""

import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure
from scipy import optimize, stats
from scipy.special import logsumexp

import lindbayes as lb
from lindbayes.cli import main

EDGE_FILE = Path(__file__).parents[1] / "reference" / "data" / "edge_sample.csv"
TIMES = pd.read_csv(EDGE_FILE)["time"].to_numpy()
KIDNEY, CONDUCTORS = lb.datasets.load("kidney"), lb.datasets.load("conductors")
ENDS = ["lower", "upper"]
CRITICAL = stats.chi2.ppf(0.95, 1)


def boundary_fit(*arguments, **options):
    with pytest.warns(lb.FitWarning, match="'boundary'"):
        return lb.fit(*arguments, **options)


@pytest.fixture(scope="module")
def edge():
    return boundary_fit(TIMES, "lindley_stretched_exponential")


def test_a_boundary_fit_gives_profile_limits_everywhere(edge, tmp_path, capsys):
    edge.save(tmp_path / "edge.lb")
    main(["fit", str(EDGE_FILE), "-f", edge.family.name, "--json"])
    record = json.loads(capsys.readouterr().out)
    assert (record["interval"], record["profiled"]) == ("profile", ["a", "b", "theta"])
    tables = [
        edge.summary(),
        edge.confint(),
        lb.side_by_side(edge)["mle"],
        lb.load(tmp_path / "edge.lb").summary(),
        pd.DataFrame(record["summary"]).T,
    ]
    for table in tables:
        assert table.loc["b", ENDS].tolist() == pytest.approx([0.91, 1.96], abs=0.005)
    assert "95% profile-likelihood intervals\n" in repr(edge)
    assert edge.confint("log").loc["b"].tolist() == pytest.approx([0.92, 1.39], abs=0.005)


def test_a_limit_that_only_the_end_of_the_floats_would_set_is_open(edge):
    # As theta grows the family tends to the Weibull, which is within the limits, and a to infinity.
    assert 2 * (edge.loglik - lb.fit(TIMES, "weibull").loglik) < CRITICAL
    assert edge.summary().loc["a", ENDS].tolist() == [0, np.inf]


def test_walds_limits_stay_where_the_likelihood_is_near_a_parabola():
    fit = lb.fit(KIDNEY, "weibull", formula="age + sex")
    pd.testing.assert_frame_equal(fit.summary()[ENDS], fit.confint("log"))
    pd.testing.assert_frame_equal(fit.confint(), fit.confint("wald"))
    pd.testing.assert_frame_equal(fit.predict("mean"), fit.predict("mean", interval="delta"))
    assert "95% Wald intervals on the log" in repr(fit)


def test_a_proper_optimum_on_a_curved_ridge_gets_profile_limits():
    fit = lb.fit(CONDUCTORS, "lindley_gompertz")
    assert fit.status == "ok"
    for table in (fit.summary()[ENDS], fit.confint()):
        pd.testing.assert_frame_equal(table, fit.confint("profile"))


def test_only_the_effect_of_a_rare_level_gets_profile_limits():
    times = np.random.default_rng(0).exponential(size=200)
    rare = (np.arange(200) < 2).astype(int)
    fit = lb.fit(lb.Lifetimes(times, covariates={"rare": rare}), "exponential", formula="rare")
    assert "profile-likelihood intervals for aft[rare], and otherwise Wald" in repr(fit)
    expected = [fit.confint("log").loc["lam"], fit.confint("profile").loc["aft[rare]"]]
    np.testing.assert_allclose(fit.summary()[ENDS], expected, rtol=1e-5)


def test_a_level_without_events_has_a_limit_on_one_side():
    times, group = TIMES[:20], (np.arange(20) < 5).astype(int)
    data = lb.Lifetimes(times, 1 - group, covariates={"g": group})
    fit = boundary_fit(data, "exponential", formula="g", effect="ph")
    # With the rate maximised out, the deviance is 2 d log(1 + ratio * exposure ratio).
    ratio = np.expm1(CRITICAL / 30) * times[5:].sum() / times[:5].sum()
    found = fit.summary().loc["ph[g]", ["hazard_ratio_lower", "hazard_ratio_upper"]]
    assert found.tolist() == pytest.approx([0, ratio], rel=1e-3)
    survival = fit.predict("survival", 1.0, {"g": 1}).loc[0, ENDS]
    assert survival.tolist() == pytest.approx([np.exp(-CRITICAL / 2 / times[:5].sum()), 1], 1e-3)
    ax = lb.plots.coefficients(fit, ax=Figure().subplots())
    assert "<" in [line.get_marker() for line in ax.lines]


def edge_deviance(edge, time, survival):
    """Profile S(time) of a mixture of Gamma(1) and Gamma(2) in (x/a)^b, from both its ends."""

    def loss(point):
        shape, weight = point
        at = optimize.brentq(lambda y: (1 + weight * y) * np.exp(-y) - survival, 0, 100)
        y = at * (TIMES / time) ** shape
        return -np.sum(np.log((1 - weight + weight * y) * shape * y / TIMES) - y)

    bounds = [(0.3, 5), (0, 1)]
    least = min(optimize.minimize(loss, [1.5, w], bounds=bounds).fun for w in (0, 0.5, 1))
    return 2 * (edge.loglik + least)


def test_limits_of_survival_and_quantiles_cost_the_critical_deviance(edge):
    limits = [
        (row["at"], row[end])
        for row in edge.predict("survival", [0.1, 1, 5]).to_dict("records")
        for end in ENDS
    ]
    limits += [(time, 0.99) for time in edge.predict("quantile", 0.01).loc[0, ENDS]]
    deviances = [edge_deviance(edge, *limit) for limit in limits]
    assert deviances == pytest.approx([CRITICAL] * 8, abs=0.01)


def test_a_long_curve_and_its_plot_have_the_limits_of_single_times(edge):
    times = np.linspace(0.2, 4, 60)
    curve, alone = edge.predict("survival", times), edge.predict("survival", times[[6, 29]])
    np.testing.assert_allclose(curve.loc[[6, 29], ENDS], alone[ENDS], rtol=5e-3)
    ax = lb.plots.survival(edge, ax=Figure().subplots())
    x, y = ax.collections[0].get_paths()[0].vertices.T
    time = x[np.abs(x - 1).argmin()]
    expected = edge.predict("survival", time).loc[0, ENDS]
    np.testing.assert_allclose([y[x == time].min(), y[x == time].max()], expected, rtol=5e-3)


def test_the_profile_of_a_regressions_median_matches_scipy():
    fit = lb.fit(KIDNEY, "weibull", formula="age")
    age, logs, event = KIDNEY.covariates["age"].to_numpy(), np.log(KIDNEY.time), KIDNEY.event

    def loss(point, median):
        z = point[0] * (logs - np.log(median) - point[1] * (age - 60) / 50) + np.log(np.log(2))
        return np.exp(logsumexp(z)) - (np.log(abs(point[0])) + z - logs)[event].sum()

    for median in fit.predict("quantile", 0.5, {"age": 60}, interval="profile").loc[0, ENDS]:
        least = optimize.minimize(loss, [1.0, 0.0], (median,), "Nelder-Mead").fun
        assert 2 * (fit.loglik + least) == pytest.approx(CRITICAL, abs=0.01)


def test_a_robust_boundary_fit_does_not_depend_on_the_scale_of_the_weights():
    weights, found = np.random.default_rng(0).uniform(0.8, 1.2, 50), []
    for scale in (1, 300):
        data = lb.Lifetimes(TIMES, weights=scale * weights)
        fit = boundary_fit(data, "lindley_stretched_exponential", robust=True)
        found.append([*fit.summary().loc["b", ENDS], *fit.predict("quantile", 0.5).loc[0, ENDS]])
    np.testing.assert_allclose(*found, rtol=2e-3)


def test_a_distance_estimate_at_a_boundary_takes_the_likelihoods_limits():
    relief = lb.datasets.load("relief_times")
    fit, mle = (boundary_fit(relief, "lindley_gompertz", method) for method in ("cvm", "mle"))
    assert "of the MLE" in repr(fit)
    for ask in (lambda f: f.summary(), lambda f: f.predict("quantile", 0.5)):
        own, other = ask(fit), ask(mle)
        np.testing.assert_allclose(own.upper, np.maximum(other.upper, own.estimate))


def test_a_posterior_has_no_profile_limits(weibull_posterior):
    with pytest.raises(ValueError, match="needs a fit"):
        weibull_posterior.predict("mean", interval="profile")


def test_a_proper_maximum_names_what_the_data_do_not_bound():
    fit = lb.fit(lb.datasets.load("bladder"), "kumaraswamy(lindley)")
    (note,) = fit.notes
    assert fit.status == "ok"
    assert note.startswith("The data do not bound a on either side, nor theta above, nor b below:")
    assert fit.confint().loc["a"].tolist() == [0, np.inf]


def test_closed_profile_limits_need_no_note():
    fit = lb.fit(CONDUCTORS.time[:5], "gamma")
    assert np.isfinite(np.log(fit.confint("profile"))).all(axis=None)
    assert fit.notes == []

"""The posterior mode, under the user's priors and under the defaults."""

import numpy as np
import pymc as pm
import pytest
from fit_warnings import checked_fit
from scipy import optimize, stats

import lindbayes as lb

TIMES = lb.datasets.load("conductors").time


def maximise(log_density, start):
    options = {"xatol": 1e-7, "fatol": 1e-10}
    return optimize.minimize(
        lambda p: -log_density(*p), start, method="Nelder-Mead", options=options
    )


def weibull_loglik(alpha, beta):
    return stats.weibull_min.logpdf(TIMES, alpha, scale=beta).sum()


def test_a_conjugate_prior_gives_the_known_mode_curvature_and_profile():
    fit = lb.fit(TIMES, "exponential", "map", priors={"lam": pm.Gamma.dist(3, 50)})
    power, rate = len(TIMES) + 2, TIMES.sum() + 50
    assert fit.params["lam"] == pytest.approx(power / rate, rel=1e-7)
    assert fit.se["lam"] == pytest.approx(np.sqrt(power) / rate, rel=1e-5)
    assert fit.loglik == pytest.approx(stats.expon.logpdf(TIMES, scale=rate / power).sum())
    density = stats.gamma(power + 1, scale=1 / rate).logpdf
    drops = density(power / rate) - density(fit.confint("profile").loc["lam"])
    assert drops == pytest.approx([stats.chi2.ppf(0.95, 1) / 2] * 2, abs=1e-4)
    expected = stats.bootstrap(
        [TIMES], lambda x, axis: power / (x.sum(axis) + 50), method="percentile", rng=1
    ).confidence_interval
    np.testing.assert_allclose(fit.confint("bootstrap", seed=1).loc["lam"], expected, rtol=0.008)


def test_the_users_priors_give_the_mode_with_no_jacobian():
    priors = {"alpha": pm.LogNormal.dist(0, 0.3), "beta": pm.Normal.dist(5, 1)}
    alpha, beta = stats.lognorm(0.3).logpdf, stats.norm(5, 1).logpdf
    best = maximise(lambda a, b: weibull_loglik(a, b) + alpha(a) + beta(b), [4, 7])
    fit = lb.fit(TIMES, "weibull", "map", priors=priors)
    np.testing.assert_allclose(fit.params, best.x, rtol=1e-6)
    assert (fit.status, fit.notes) == ("ok", [])


def test_wide_uniform_priors_give_the_maximum_likelihood_fit():
    priors = dict.fromkeys(["alpha", "lam", "theta"], pm.Uniform.dist(0, 1000))
    fit, mle = (
        lb.fit(TIMES, "lindley_gompertz", "map", priors=priors),
        lb.fit(TIMES, "lindley_gompertz"),
    )
    np.testing.assert_allclose(fit.params, mle.params, rtol=1e-4)
    np.testing.assert_allclose(fit.se, mle.se, rtol=1e-3)
    assert fit.objective == pytest.approx(3 * np.log(1000) - mle.loglik, abs=1e-7)


@pytest.mark.parametrize(
    ("prior", "bound", "side"),
    [(pm.Uniform.dist(1, 3), 3, "upper"), (pm.Pareto.dist(2, 6), 6, "lower")],
)
def test_a_mode_on_a_priors_bound(prior, bound, side):
    fit = checked_fit(TIMES, "weibull", "map", priors={"alpha": prior, "beta": pm.HalfFlat.dist()})
    np.testing.assert_allclose(fit.params, [bound, np.mean(TIMES**bound) ** (1 / bound)], 1e-6)
    assert fit.status == "boundary"
    assert f"alpha → {bound}" in fit.notes[0]
    assert np.isnan(fit.se["alpha"])
    assert fit.confint("profile").loc["alpha", side] == bound
    assert np.isfinite(fit.profile("alpha", size=5).loglik).all()


def test_a_prior_that_is_infinite_at_zero_leaves_a_local_mode_or_none():
    priors = {
        "alpha": pm.Gamma.dist(0.5, 1),
        "lam": pm.HalfFlat.dist(),
        "theta": pm.HalfFlat.dist(),
    }

    def density(alpha, lam, theta):
        law = lb.LindleyGompertz.freeze(alpha, lam, theta)
        return law.logpdf(TIMES).sum() - np.log(alpha) / 2 - alpha

    fit = lb.fit(TIMES, "lindley_gompertz", "map", priors=priors)
    np.testing.assert_allclose(fit.params, maximise(density, [0.2, 0.17, 9]).x, rtol=1e-4)
    assert "no global mode. This is the highest local one" in fit.notes[0]
    none = checked_fit(lb.datasets.load("bladder"), "lindley_gompertz", "map", priors=priors)
    assert none.status == "boundary"
    assert "prior of alpha is infinite" in none.notes[0]
    assert none.se.isna().all()


def test_the_default_priors_give_the_mode_in_natural_parameters():
    fit = lb.fit(TIMES, "weibull", "map")
    priors, log_t0 = fit.internals.estimator.priors, np.log(TIMES).mean()
    shape, level = (stats.norm(*priors.normal(name)).logpdf for name in ("alpha", "beta"))

    def density(a, b):
        # The Jacobian of (log a, a log(t0 / b)) is (1 / a) (a / b).
        return weibull_loglik(a, b) + shape(np.log(a)) + level(a * (log_t0 - np.log(b))) - np.log(b)

    best = maximise(density, [4, 7])
    np.testing.assert_allclose(fit.params, best.x, rtol=1e-6)
    assert fit.objective == pytest.approx(best.fun, abs=1e-8)


def assert_usable(fit, *methods):
    assert fit.status == "ok"
    assert np.isfinite(fit.cov).all(axis=None)
    for method in methods:
        table = fit.confint(method, n_boot=60, seed=1).loc[fit.cov.index]
        assert (table.lower < table.upper).all()
        if method != "bootstrap":
            assert fit.params[table.index].between(table.lower, table.upper).all()


def test_a_spike_along_a_ridge_is_not_taken_for_the_mode():
    fit = lb.fit(TIMES, "lindley_gompertz", "map")
    assert_usable(fit, "profile")
    assert not fit.notes
    assert fit.loglik > -111.3081 - 2
    assert fit.confint("bootstrap", n_boot=60, seed=1).loc["lam", "lower"] > 1e-12


def test_without_a_natural_mode_the_priors_own_coordinates_are_used_throughout():
    fit = lb.fit(lb.datasets.load("aarset"), "lindley_gompertz", "map")
    assert "mode in the priors' own coordinates" in fit.notes[0]
    assert_usable(fit, "profile", "bootstrap")
    curve = fit.profile("alpha", fit.params["alpha"] * np.array([0.9, 1, 1.1])).loglik
    assert curve[0] < curve[1] > curve[2]
    assert curve[1] == pytest.approx(-fit.objective, abs=1e-7)


def test_a_mode_far_from_the_mass_is_pointed_out():
    assert "little mass" in lb.fit(TIMES, "scaled_lindley", "map").notes[0]


def test_the_mode_does_not_depend_on_a_covariates_origin():
    data = lb.datasets.load("kidney")
    plain, moved = (lb.fit(data, "weibull", "map", formula=f) for f in ("age", "I(age + 1900)"))
    np.testing.assert_allclose(moved.params.iloc[[0, 2]], plain.params.iloc[[0, 2]], rtol=1e-5)


def test_priors_carry_data_with_no_events():
    data = lb.Lifetimes([1, 2, 3], [0, 0, 0])
    fit = lb.fit(data, "exponential", "map", priors={"lam": pm.Gamma.dist(3, 4)})
    assert fit.params["lam"] == pytest.approx(2 / 10)
    assert "priors largely decide" in fit.notes[0]


@pytest.mark.parametrize("family", lb.list_families())
def test_every_family_has_a_usable_default_mode(family):
    assert_usable(lb.fit(lb.datasets.load("relief_times"), family, "map"), "log")


@pytest.mark.slow
@pytest.mark.parametrize("family", lb.list_families())
@pytest.mark.parametrize(
    "data", ["conductors", "carbon_fibres", "relief_times", "glass_fibres", "bladder", "aarset"]
)
def test_every_default_mode_has_all_its_intervals(data, family):
    fit = lb.fit(lb.datasets.load(data), family, "map")
    for note in (note for note in fit.notes if " mode" in note):
        print(f"\n{data}, {family}: {note[:60]}")
    assert_usable(fit, "log", "profile", "bootstrap")

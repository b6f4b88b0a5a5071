"""Group effects, tests and simulation under competing risks, against the causes taken alone."""

import numpy as np
import pytest
from competing_cases import PAIR, only, simulated
from numpy.testing import assert_allclose
from scipy import integrate, stats

import lindbayes as lb

WEIBULLS = lb.competing("weibull")


def in_groups(size, seed, hidden=0.0):
    data = simulated(size, seed, hidden)
    pace = np.exp(0.6 * np.random.default_rng(seed).normal(size=8))[data.covariates["g"]]
    return lb.Lifetimes(data.time * pace, data.event, cause=data.cause, covariates=data.covariates)


def test_gamma_frailties_of_known_causes_are_fitted_as_if_alone(tmp_path):
    data, options = in_groups(150, 1), {"formula": "x + (1|g)", "effect": "ph", "frailty": "gamma"}
    fit = lb.fit(data, WEIBULLS, **options)
    alone = {cause: lb.fit(only(data, cause), "weibull", **options) for cause in "ab"}
    assert fit.loglik == pytest.approx(sum(own.loglik for own in alone.values()), abs=1e-7)
    effects = fit.group_effects().set_index("term")
    for cause, own in alone.items():
        assert_allclose(fit.params[f"{cause}:" + own.params.index], own.params, rtol=1e-4)
        assert_allclose(fit.se[f"{cause}:" + own.se.index], own.se, rtol=2e-3)
        limits = ["estimate", "lower", "upper"]
        assert_allclose(
            effects.loc[f"{cause}:ph[g]", limits], own.group_effects()[limits], atol=1e-4
        )

    def average(cause, quantity, t):
        return alone[cause].predict(quantity, t, {"x": 0}, interval="delta")["estimate"].to_numpy()

    def density(u):
        t = 3 * u**4
        alive = average("a", "survival", t) * average("b", "survival", t)
        return 12 * u**3 * average("a", "hazard", t) * alive

    fit.save(tmp_path / "fit.lb")
    found = lb.load(tmp_path / "fit.lb").predict("incidence", 3, {"x": 0}, cause="a")
    assert_allclose(found["estimate"], integrate.fixed_quad(density, 0, 1, n=30)[0], rtol=1e-5)


def test_gamma_frailties_of_unknown_causes_are_left_to_the_sampler():
    with pytest.raises(lb.DataError, match=r"of known cause.*lb\.sample"):
        lb.fit(in_groups(60, 2, 0.3), WEIBULLS, formula="(1|g)", effect="ph", frailty="gamma")


def test_normal_effects_on_each_cause_are_close_to_those_of_the_causes_alone():
    """The joint fit takes Laplace's approximation, and each cause alone quadrature."""
    data = in_groups(300, 3)
    fit = lb.fit(data, PAIR, formula="x + (1|g)")
    for cause, family in PAIR.members.items():
        own = lb.fit(only(data, cause), family, formula="x + (1|g)")
        assert_allclose(
            fit.params[f"{cause}:" + own.params.index] / own.se.values,
            own.params / own.se,
            atol=0.03,
        )


def test_a_likelihood_ratio_test_nests_each_cause_s_family():
    data = simulated(100, 4)
    null = lb.fit(data, "competing(b=exponential, a=exponential)")
    test = lb.lr_test(null, lb.fit(data, WEIBULLS, formula={"a:ph": "x"}))
    alone = [
        lb.lr_test(lb.fit(own, "exponential"), lb.fit(own, "weibull", formula=formula))
        for own, formula in ((only(data, "a"), "x"), (only(data, "b"), None))
    ]
    assert (test.df, test.method) == (3, "chi2")
    assert test.statistic == pytest.approx(sum(each.statistic for each in alone))
    with pytest.raises(ValueError, match="exponential is no special case of log_normal"):
        lb.lr_test(null, lb.fit(data, PAIR))
    with pytest.raises(ValueError, match="same causes"):
        lb.lr_test(lb.fit(data, "exponential"), lb.fit(data, WEIBULLS))


def test_a_bootstrap_test_draws_the_causes_anew():
    """Only the causes depend on x, so with the observed ones every replicate would be extreme."""
    rng = np.random.default_rng(5)
    x = rng.normal(size=80)
    cause = np.where(x + rng.normal(size=80) > 0, "a", "b")
    data = lb.Lifetimes(rng.exponential(size=80), cause=cause, covariates={"x": x})
    fits = (lb.fit(data, "competing(exponential)", formula=formula) for formula in (None, "x"))
    assert lb.lr_test(*fits, method="bootstrap", n_boot=19, seed=0, n_jobs=1).p_value == 0.05


def test_a_study_has_the_known_error_of_each_cause_s_rate():
    """With rates r that sum to 1, an estimate from n units has a variance near r / n."""
    table = lb.study("competing(exponential)", {"a:lam": 0.8, "b:lam": 0.2}, 200, reps=60, seed=1)
    assert_allclose(table["rmse"], np.sqrt(np.array([0.8, 0.2]) / 200), rtol=0.25)


def test_the_frozen_distribution_gives_each_cause_s_part():
    values = {"a:alpha": 2, "a:beta": np.array([3.0, 5.0]), "b:mu": 1, "b:sigma": 0.5}
    frozen, b = PAIR.freeze(**values, cure=0.25), stats.lognorm(0.5, scale=np.e)
    a = stats.weibull_min(2, scale=values["a:beta"])
    wanted = 0.75 * integrate.quad_vec(lambda t: a.pdf(t) * b.sf(t), 0, 4)[0]
    found = frozen.incidence([[4], [0], [-1], [np.nan]], "a")
    assert_allclose(found, [wanted, [0, 0], [0, 0], [np.nan] * 2], rtol=1e-8)
    assert_allclose(frozen.alone("a").mean(), a.mean())
    assert_allclose(frozen.alone("b").sf(2), b.sf(2))

"""A law that wraps another needs one method, and then goes wherever a family does."""

from typing import ClassVar

import numpy as np
import pytest
from scipy import integrate, optimize

import lindbayes as lb
from lindbayes.laws.base import WrappedLaw
from lindbayes.links import Power, Role, Scale
from lindbayes.maths import special


class Accidents(WrappedLaw):
    """Adds a constant hazard rho, whose unit no link declares."""

    roles: ClassVar = {"rho": Role(spread=2.5, reach=100.0)}

    def eta_and_slope(self, log_x):
        eta, slope = self.inner.eta_and_slope(log_x)
        added = self.values.free("rho") + log_x
        total = special.log_add(self.xp, eta, added)
        return total, special.log_add(self.xp, eta + slope, added) - total


class InSeries(WrappedLaw):
    """The first failure of two units. It has no parameter, and no unit."""

    def eta_and_slope(self, log_x):
        eta, slope = self.inner.eta_and_slope(log_x)
        return eta + np.log(2), slope


CHAIN = (Power("beta"), Scale("alpha"))
WITH_ACCIDENTS = lb.Family("accidents", ("alpha", "beta", "rho"), CHAIN, wrappers=[Accidents])
PAIR = lb.Family("pair", ("alpha", "beta"), CHAIN, wrappers=[InSeries])

RNG = np.random.default_rng(3)
X = RNG.normal(size=300)
LIVES = np.minimum(2 * RNG.weibull(5, 300), RNG.exponential(4, 300))


def cumhazard(t, alpha, beta, rho):
    return alpha * t**beta + rho * t


def hazard(t, alpha, beta, rho):
    return alpha * beta * t ** (beta - 1) + rho


def test_every_function_follows_from_eta_and_slope():
    params, t = (0.3, 2.5, 0.2), np.array([1e-200, 0.01, 1.0, 7.0, 1e40])
    law = WITH_ACCIDENTS.freeze(*params)
    assert law.cumhazard(t) == pytest.approx(cumhazard(t, *params), rel=1e-12)
    assert law.hazard(t) == pytest.approx(hazard(t, *params), rel=1e-12)
    shares = np.array([1e-100, 0.5, 1 - 1e-12])
    assert cumhazard(law.ppf(shares), *params) == pytest.approx(-np.log1p(-shares), rel=1e-9)
    mean = integrate.quad(lambda t: np.exp(-cumhazard(t, *params)), 0, np.inf)[0]
    assert law.mean() == pytest.approx(mean, rel=1e-8)


def test_effects_and_cure_act_on_the_whole_wrapped_law():
    params, t = (0.3, 2.5, 0.2), np.array([0.1, 1.0, 3.0])
    law = WITH_ACCIDENTS.freeze(*params, aft=0.4, ph=-0.7, cure=0.2)
    uncured = np.exp(-np.exp(-0.7) * cumhazard(t * np.exp(-0.4), *params))
    assert law.sf(t) == pytest.approx(0.2 + 0.8 * uncured, rel=1e-12)


def best_loglik(times, effect):
    def loss(free):
        params, shift = np.exp(free[:3]), np.exp(free[3] * X) if effect else 1.0
        if effect == "aft":
            at, ratio = times / shift, 1.0
            log_hazards = np.log(hazard(at, *params) / shift)
        else:
            at, ratio = times, shift
            log_hazards = np.log(hazard(at, *params) * shift)
        return np.sum(ratio * cumhazard(at, *params) - log_hazards)

    start = [*np.log([2.0**-5, 5, 0.25]), 0.0][: 4 if effect else 3]
    return -optimize.minimize(loss, start).fun


@pytest.mark.parametrize("effect", [None, "aft", "ph"])
def test_a_fit_reaches_the_maximum_of_the_likelihood_written_out(effect):
    times = LIVES * np.exp(0.3 * X) if effect else LIVES
    data = lb.Lifetimes(times, covariates={"x": X})
    fit = lb.fit(data, WITH_ACCIDENTS, formula=effect and {effect: "x"})
    assert (fit.status, fit.n_params) == ("ok", 4 if effect else 3)
    assert fit.loglik == pytest.approx(best_loglik(times, effect), abs=1e-5)


@pytest.mark.parametrize("unit", [1e-4, 1e4])
@pytest.mark.parametrize(("family", "follows"), [(WITH_ACCIDENTS, False), (PAIR, True)])
def test_the_unit_of_time_changes_no_fit_whether_or_not_it_is_declared(family, follows, unit):
    one, other = lb.fit(LIVES, family), lb.fit(LIVES * unit, family)
    model = one.internals.model
    assert model.anchoring.follows_the_unit(model.form, {}) is follows
    assert other.loglik == pytest.approx(one.loglik - len(LIVES) * np.log(unit), abs=1e-6)
    assert other.distribution.median() == pytest.approx(one.distribution.median() * unit, rel=1e-4)


def test_a_wrapper_without_parameters():
    pair, plain = lb.fit(LIVES, PAIR), lb.fit(LIVES, lb.Family("one", PAIR.param_names, CHAIN))
    assert pair.loglik == pytest.approx(plain.loglik, abs=1e-8)
    assert 2 * pair.params["alpha"] == pytest.approx(plain.params["alpha"], rel=1e-5)


def test_a_generator_applies_to_the_wrapped_law():
    law = lb.compose("exponentiated", WITH_ACCIDENTS).freeze(0.3, 2.5, 0.2, 1.7)
    assert law.cdf(1.2) == pytest.approx((-np.expm1(-cumhazard(1.2, 0.3, 2.5, 0.2))) ** 1.7)


def test_pymc_has_the_same_density():
    import pymc as pm

    from lindbayes.maths.uncompiled import NO_COMPILER

    t, params = np.array([0.2, 3.0]), (0.3, 2.5, 0.2)
    found = pm.logp(WITH_ACCIDENTS.dist(*params), t).eval(mode=NO_COMPILER)
    assert found == pytest.approx(np.log(hazard(t, *params)) - cumhazard(t, *params), rel=1e-12)


def test_refusals(tmp_path):
    with pytest.raises(ValueError, match=r"declares the parameters .* uses .*'rho'"):
        lb.Family("short", ("alpha", "beta"), CHAIN, wrappers=[Accidents])
    with pytest.raises(ValueError, match="wrappers must be a list of wrappers"):
        lb.Family("linked", ("alpha", "beta"), CHAIN, wrappers=[Scale("alpha")])
    # A file holds no code, so it could not bring the wrapper back.
    with pytest.raises(ValueError, match="holds no code"):
        lb.fit(LIVES, PAIR).save(tmp_path / "pair.lb")
    assert not list(tmp_path.iterdir())

"""A mixture cure model: a share of the units never fails, and the rest follow any law."""

from collections.abc import Mapping
from typing import ClassVar

import numpy as np

from lindbayes.laws.base import BEYOND, Law, WrappedLaw
from lindbayes.links.base import Role
from lindbayes.maths import special
from lindbayes.maths.backend import Array

CURE = "cure"
"""The name of the share that never fails."""


class Cured(WrappedLaw):
    """The law with S = cure + (1 - cure) S0, where S0 is the `inner` law's."""

    roles: ClassVar[Mapping[str, Role]] = {CURE: Role(1.5, 40.0)}

    @property
    def susceptible(self) -> Law:
        return self.inner

    @property
    def log_odds(self) -> Array:
        """The log odds of being cured."""
        return self.values.free(CURE)

    def eta_and_slope(self, log_x: Array) -> tuple[Array, Array]:
        xp = self.xp
        inner, slope = self.inner.eta_and_slope(log_x)
        eta = self._eta_from(inner)
        gain = self.among_all(inner - eta - special.finite_exp(xp, inner)) + xp.exp(eta)
        # Far down, the two etas differ by a constant that rounding would lose.
        return eta, slope + xp.where(inner < -600, 0.0, gain)

    def log_density(self, log_x: Array) -> Array:
        return self.among_all(self.inner.log_density(log_x))

    def logpdf(self, log_x: Array) -> Array:
        return self.among_all(self.inner.logpdf(log_x))

    def logcdf(self, log_x: Array) -> Array:
        return self.among_all(self.inner.logcdf(log_x))

    def logsf(self, log_x: Array) -> Array:
        return self._logsf_from(self.inner.eta(log_x))

    def log_hazard(self, log_x: Array) -> Array:
        return self.logpdf(log_x) - self.logsf(log_x)

    def log_interval(self, log_left: Array, log_right: Array, log_width: Array) -> Array:
        return self.among_all(self.inner.log_interval(log_left, log_right, log_width))

    def log_quantile(self, eta: Array) -> Array:
        xp = self.xp
        log_f = special.log_cdf(xp, eta) + xp.softplus(self.log_odds)
        inner = special.eta_from_log_cdf(xp, xp.where(log_f < 0, log_f, -1.0))
        return xp.where(log_f < 0, self.inner.log_quantile(inner), np.inf)

    def eta_at_infinity(self, beyond: Array = BEYOND) -> Array:
        return self._eta_from(self.inner.eta_at_infinity(beyond))

    def among_all(self, log_probability: Array) -> Array:
        return log_probability - self.xp.softplus(self.log_odds)

    def _eta_from(self, inner: Array) -> Array:
        log_f = self.among_all(special.log_cdf(self.xp, inner))
        return special.eta_from_tails(self.xp, log_f, self._logsf_from(inner))

    def _logsf_from(self, inner: Array) -> Array:
        xp, odds = self.xp, self.log_odds
        cumhazard, log_norm = special.finite_exp(xp, inner), xp.softplus(odds)
        failed = -xp.expm1(-cumhazard) * xp.exp(-log_norm)
        return xp.branch(
            failed < 0.99,
            lambda: xp.log1p(-xp.minimum(failed, 0.995)),
            lambda: special.log_add(xp, -xp.softplus(-odds), -cumhazard - log_norm),
        )

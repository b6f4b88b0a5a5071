"""A chain with values for its parameters: every function of a lifetime distribution."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from lindbayes.links import chains
from lindbayes.links.base import Chain
from lindbayes.maths import special
from lindbayes.maths.backend import Array, Backend
from lindbayes.maths.values import Values

CURE = "cure"
"""The name of the share that never fails, in the values of a law that has one."""

END = 1e4
"""The size of log x that stands for x = 0 and x = inf: far beyond any float."""

BEYOND = 1e8
"""A size of log x at which even a very small power of x has reached its limit."""

# An interval over which eta moves less than this may be integrated, not subtracted.
_NARROW = 2e-3


@dataclass(frozen=True)
class Law:
    """The functions of one distribution, or of an array of them.

    Methods take log x, finite, and work in either backend. `Edges` extends them to every x.
    """

    chain: Chain
    values: Values

    @property
    def xp(self) -> Backend:
        """The backend of the values."""
        return self.values.xp

    @property
    def has_cure(self) -> bool:
        """Whether a share of the units is exempt from the chain's distribution."""
        return CURE in self.values

    def susceptible_eta(self, log_x: Array) -> tuple[Array, Array]:
        """Give eta and the log of its slope in log x, for units that are not cured."""
        return chains.forward(self.xp, self.chain, log_x, self.values)

    def eta(self, log_x: Array) -> Array:
        """Give the log cumulative hazard."""
        if self.has_cure:
            return special.eta_from_tails(self.xp, self.logcdf(log_x), self.logsf(log_x))
        return self.susceptible_eta(log_x)[0]

    def logpdf(self, log_x: Array) -> Array:
        """Give the log density of x."""
        return self.if_susceptible(
            chains.log_density(self.xp, self.chain, log_x, self.values) - log_x
        )

    def logcdf(self, log_x: Array) -> Array:
        """Give log F."""
        return self.if_susceptible(special.log_cdf(self.xp, self.susceptible_eta(log_x)[0]))

    def logsf(self, log_x: Array) -> Array:
        """Give log S."""
        return self.logsf_from(self.susceptible_eta(log_x)[0])

    def logsf_from(self, eta: Array) -> Array:
        """Give log S from the eta of the units that are not cured."""
        xp = self.xp
        if not self.has_cure:
            return -special.cumhazard(xp, eta)
        odds = self.values.free(CURE)
        cumhazard, log_norm = special.finite_exp(xp, eta), xp.softplus(odds)
        failed = -xp.expm1(-cumhazard) * xp.exp(-log_norm)
        return xp.branch(
            failed < 0.99,
            lambda: xp.log1p(-xp.minimum(failed, 0.995)),
            lambda: special.log_add(xp, -xp.softplus(-odds), -cumhazard - log_norm),
        )

    def log_hazard(self, log_x: Array) -> Array:
        """Give the log hazard."""
        if self.has_cure:
            return self.logpdf(log_x) - self.logsf(log_x)
        eta, slope = self.susceptible_eta(log_x)
        return eta + slope - log_x

    def log_interval(self, log_left: Array, log_right: Array, log_width: Array) -> Array:
        """Give log P(left < X <= right), however narrow the interval or far out the tail."""
        xp = self.xp
        log_middle = special.log_add(xp, log_left, log_right) + special.LOG_HALF
        ends = [(*self.susceptible_eta(at), at) for at in (log_left, log_middle, log_right)]
        first, middle, last = (eta + slope - at for eta, slope, at in ends)
        eta_left, eta_right = ends[0][0], ends[2][0]
        moved = eta_right - eta_left
        gap = xp.minimum(xp.abs(last - first), 1e100)
        bend = xp.minimum(2 * middle - first - last, 1e100)
        # Take the way with the smaller error: subtracting loses about 1e-16 / moved.
        rough = xp.abs(bend) * (xp.abs(bend) + xp.minimum(gap * gap, 1.0))
        narrow = (moved < _NARROW) & ((moved < 1e-15) | (rough * moved < 1e-14))

        def subtracted() -> Array:
            return eta_right + xp.log1mexp(xp.where(narrow, -1.0, -moved))

        def integrated() -> Array:
            # The hazard's integral: exact if its log is linear. The bend adds Simpson's term,
            # which fades as a steep hazard moves the mass to one end.
            correction = bend / (3 + gap * gap / (20 + 2 * gap))
            return log_width + special.log_mean_exp(xp, first, last) + correction

        log_gain = xp.branch(narrow, integrated, subtracted)
        return self.if_susceptible(special.log_cdf(xp, log_gain) - special.cumhazard(xp, eta_left))

    def log_quantile(self, eta: Array) -> Array:
        """Give the log x at which the log cumulative hazard is the finite `eta`."""
        xp = self.xp
        if not self.has_cure:
            return chains.inverse(xp, self.chain, eta, self.values)
        log_f = special.log_cdf(xp, eta) + xp.softplus(self.values.free(CURE))
        eta = special.eta_from_log_cdf(xp, xp.where(log_f < 0, log_f, -1.0))
        return xp.where(log_f < 0, chains.inverse(xp, self.chain, eta, self.values), np.inf)

    def eta_at_infinity(self) -> Array:
        """Give the limit of eta for the units that are not cured: finite if some never fail."""
        return self.limit(*self.susceptible_eta(self.xp.asarray(BEYOND)))

    def limit(self, eta: Array, slope: Array) -> Array:
        """Give eta's limit from its value and log slope at `BEYOND`."""
        return self.xp.where((self.xp.asarray(slope) < -END) & (eta < 600), eta, np.inf)

    def if_susceptible(self, log_probability: Array) -> Array:
        """Turn a log probability of failing among the uncured into one among all units."""
        if not self.has_cure:
            return log_probability
        return log_probability - self.xp.softplus(self.values.free(CURE))

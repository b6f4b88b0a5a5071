"""A law's functions for any x: at 0, at infinity, below the support and for NaN."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from lindbayes.laws.base import BEYOND, END, Law
from lindbayes.maths import special
from lindbayes.maths.backend import Array

# Between -END and -BEYOND, x to the power 1e-9 moves this much, and rounding errors far less.
_STILL = 0.1


@dataclass(frozen=True)
class Edges:
    """What the PyMC and the frozen view of a family both compute. Methods take x itself."""

    law: Law

    def log_x(self, x: Array) -> Array:
        """Give log x, with finite values in place of the ends. NaN passes."""
        xp = self.law.xp
        low, high = x <= 0, x >= np.inf
        return xp.where(low, -END, xp.where(high, BEYOND, xp.log(xp.where(low | high, 1.0, x))))

    def just_below(self, x: Array) -> Array:
        """Give the y for which X > y has the probability of X >= x."""
        return x

    def logpdf(self, x: Array) -> Array:
        """Give the log density, with its limit at 0."""
        xp = self.law.xp
        inside = self._with_limit_at_zero(self.law.logpdf, x)
        return xp.where((x < 0) | (x >= np.inf), -np.inf, inside)

    def log_hazard(self, x: Array) -> Array:
        """Give the log hazard, with its limits at both ends."""
        xp = self.law.xp
        value = self._with_limit_at_zero(self.law.log_hazard, x)

        def at_infinity() -> Array:
            # Close enough for a limit to be reached, yet short of overflow inside the chain.
            near, far = (self.law.log_hazard(xp.asarray(at)) for at in (250.0, 500.0))
            settled = xp.abs(far - near) < 1e-9
            falls = (far < near) | (far < -END)
            return xp.where(settled & (far < 600), far, xp.where(falls, -np.inf, np.inf))

        return xp.where(x < 0, -np.inf, xp.branch(x >= np.inf, at_infinity, lambda: value))

    def logcdf(self, x: Array) -> Array:
        """Give log F."""
        law, xp, log_x = self.law, self.law.xp, self.log_x(x)
        value = xp.branch(
            x >= np.inf,
            lambda: special.log_cdf(xp, law.eta_at_infinity(log_x)),
            lambda: law.logcdf(log_x),
        )
        return xp.where(x <= 0, -np.inf, value)

    def logsf(self, x: Array) -> Array:
        """Give log S."""
        law, xp, log_x = self.law, self.law.xp, self.log_x(x)
        value = xp.branch(
            x >= np.inf,
            lambda: -special.cumhazard(xp, law.eta_at_infinity(log_x)),
            lambda: law.logsf(log_x),
        )
        return xp.where(x <= 0, 0.0, value)

    def log_between(self, lower: Array, upper: Array) -> Array:
        """Give log P(lower < X <= upper). An infinite `upper` keeps the units that never fail."""
        xp = self.law.xp
        inside = (lower > 0) & (lower < upper) & (upper < np.inf)
        left, right = xp.where(inside, lower, 1.0), xp.where(inside, upper, 2.0)
        value = self.law.log_interval(xp.log(left), xp.log(right), xp.log(right - left))
        value = xp.where(lower <= 0, self.logcdf(upper), value)
        return xp.where(upper >= np.inf, self.logsf(lower), xp.where(lower < upper, value, -np.inf))

    def ppf(self, p: Array) -> Array:
        """Give the x below which a share p fails."""
        xp = self.law.xp
        inside = (p > 0) & (p < 1)
        return self._quantile(-xp.log1p(-xp.where(inside, p, 0.5)), inside, p, at_zero=0.0)

    def isf(self, p: Array) -> Array:
        """Give the x that a share p outlives."""
        xp = self.law.xp
        inside = (p > 0) & (p < 1)
        return self._quantile(-xp.log(xp.where(inside, p, 0.5)), inside, p, at_zero=1.0)

    def at_cumhazard(self, cumhazard: Array) -> Array:
        """Give the x with this cumulative hazard. Exponential draws of it give draws of x."""
        xp = self.law.xp
        return xp.exp(self.law.log_quantile(xp.log(cumhazard)))

    def ppf_between(self, p: Array, lower: Array, upper: Array) -> Array:
        """Give a quantile, 0 < p < 1, of the law truncated to an interval in either far tail.

        An infinite `upper` keeps the units that never fail.
        """
        law, xp = self.law, self.law.xp
        start = xp.where(lower <= 0, -np.inf, law.eta(self.log_x(lower)))
        end = xp.where(upper >= np.inf, np.inf, law.eta(self.log_x(upper)))
        log_mass = special.log_cdf(xp, end + xp.log1mexp(xp.minimum(start - end, -1e-300)))
        eta = special.log_add(xp, special.eta_from_log_cdf(xp, xp.log(p) + log_mass), start)
        return xp.clip(xp.exp(law.log_quantile(eta)), lower, upper)

    def _quantile(self, cumhazard: Array, inside: Array, p: Array, at_zero: float) -> Array:
        xp = self.law.xp
        ends = xp.where(
            xp.equal(p, at_zero), 0.0, xp.where(xp.equal(p, 1 - at_zero), np.inf, np.nan)
        )
        return xp.where(inside, self.at_cumhazard(cumhazard), ends)

    def _with_limit_at_zero(self, function: Callable[[Array], Array], x: Array) -> Array:
        """Evaluate a log density or log hazard. At 0 it is finite if it has stopped moving."""
        xp = self.law.xp
        value = function(self.log_x(x))

        def limit() -> Array:
            further = xp.constant(function(xp.asarray(-BEYOND)))
            rising = xp.where(further > value + _STILL, np.inf, value)
            return xp.where(further <= value - _STILL, -np.inf, rising)

        return xp.branch(xp.equal(x, 0.0), limit, lambda: value)

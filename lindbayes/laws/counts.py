"""The functions of a count: the whole part of a lifetime that follows any law."""

from dataclasses import dataclass

import numpy as np

from lindbayes.laws.edges import Edges
from lindbayes.maths import special
from lindbayes.maths.backend import Array

# Beyond this cumulative hazard, the difference of two log probabilities has lost half its digits.
_CANCELS_FROM = 1e8


@dataclass(frozen=True)
class CountEdges(Edges):
    """As `Edges`, for X = floor(T). Its density is the mass, and its hazard P(X = x | X >= x)."""

    @property
    def lifetime(self) -> Edges:
        """The functions of T."""
        return Edges(self.law)

    def just_below(self, x: Array) -> Array:
        return self.law.xp.ceil(x) - 1

    def logpdf(self, x: Array) -> Array:
        law, xp = self.law, self.law.xp
        is_count = (x >= 0) & (x < np.inf) & xp.equal(x, xp.floor(x))
        k = xp.where(is_count & (x > 0), x, 1.0)
        log_mass = xp.branch(
            x > 0,
            lambda: law.log_interval(xp.log(k), xp.log1p(k), 0 * k),
            lambda: law.logcdf(0 * k),
        )
        return xp.where(is_count, log_mass, -np.inf)

    def log_hazard(self, x: Array) -> Array:
        xp, log_alive = self.law.xp, self.lifetime.logsf(x)
        far_out = special.log_cdf(xp, self.lifetime.log_hazard(x + 0.5))
        value = xp.where(
            (log_alive > -_CANCELS_FROM) & (x < np.inf), self.logpdf(x) - log_alive, far_out
        )
        return xp.where((x >= 0) & xp.equal(x, xp.floor(x)), value, -np.inf)

    def logcdf(self, x: Array) -> Array:
        return self.lifetime.logcdf(self._next(x))

    def logsf(self, x: Array) -> Array:
        return self.lifetime.logsf(self._next(x))

    def log_between(self, lower: Array, upper: Array) -> Array:
        return self.lifetime.log_between(self._next(lower), self._next(upper))

    def ppf(self, p: Array) -> Array:
        """Give the least count by which a share p has failed."""
        xp, count = self.law.xp, self._count(self.lifetime.ppf(p))
        # Rounding must not turn the CDF at a count into the next count.
        is_late = (count > 0) & (xp.exp(self.logcdf(count - 1)) >= p)
        return xp.where(is_late, count - 1, count)

    def isf(self, p: Array) -> Array:
        """Give the least count that at most a share p exceeds."""
        xp, count = self.law.xp, self._count(self.lifetime.isf(p))
        is_late = (count > 0) & (xp.exp(self.logsf(count - 1)) <= p)
        return xp.where(is_late, count - 1, count)

    def at_cumhazard(self, cumhazard: Array) -> Array:
        return self._count(self.lifetime.at_cumhazard(cumhazard))

    def ppf_between(self, p: Array, lower: Array, upper: Array) -> Array:
        """Give a quantile of the counts from `lower` to `upper`, both included."""
        xp = self.law.xp
        time = self.lifetime.ppf_between(p, xp.ceil(lower), self._next(upper))
        return xp.maximum(self._count(time), xp.ceil(lower))

    def _next(self, x: Array) -> Array:
        return self.law.xp.floor(x) + 1

    def _count(self, time: Array) -> Array:
        return self.law.xp.maximum(self.just_below(time), 0.0)

"""A law's functions for any x: at 0, at infinity, below the support and for NaN."""

from dataclasses import dataclass

import numpy as np

from lindbayes.maths import special
from lindbayes.maths.backend import Array
from lindbayes.maths.law import END, Law


@dataclass(frozen=True)
class Edges:
    """What the PyMC and the frozen view of a family both compute. Methods take x itself."""

    law: Law

    def log_x(self, x: Array) -> Array:
        """Give log x, with stand-ins at and beyond the ends. NaN passes."""
        xp = self.law.xp
        low, high = x <= 0, x >= np.inf
        return xp.where(low, -END, xp.where(high, END, xp.log(xp.where(low | high, 1.0, x))))

    def logpdf(self, x: Array) -> Array:
        """Give the log density, with its limit at 0."""
        xp = self.law.xp
        inside = self._at_zero(x, self.law.logpdf(self.log_x(x)))
        return xp.where((x < 0) | (x >= np.inf), -np.inf, inside)

    def log_hazard(self, x: Array) -> Array:
        """Give the log hazard, with its limits at both ends."""
        xp = self.law.xp
        value = self._at_zero(x, self.law.log_hazard(self.log_x(x)))

        def at_infinity() -> Array:
            # Close enough for a limit to be reached, yet short of overflow inside the chain.
            near, far = (self.law.log_hazard(xp.asarray(at)) for at in (250.0, 500.0))
            settled = xp.abs(far - near) < 1e-9
            return xp.where(settled & (far < 600), far, xp.where(far < near, -np.inf, np.inf))

        return xp.where(x < 0, -np.inf, xp.branch(x >= np.inf, at_infinity, lambda: value))

    def logcdf(self, x: Array) -> Array:
        """Give log F."""
        law, xp = self.law, self.law.xp
        value = law.if_susceptible(special.log_cdf(xp, self._susceptible_eta(x)))
        return xp.where(x <= 0, -np.inf, value)

    def logsf(self, x: Array) -> Array:
        """Give log S."""
        return self.law.xp.where(x <= 0, 0.0, self.law.logsf_from(self._susceptible_eta(x)))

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

    def _quantile(self, cumhazard: Array, inside: Array, p: Array, at_zero: float) -> Array:
        xp = self.law.xp
        ends = xp.where(
            xp.equal(p, at_zero), 0.0, xp.where(xp.equal(p, 1 - at_zero), np.inf, np.nan)
        )
        return xp.where(inside, self.at_cumhazard(cumhazard), ends)

    def _susceptible_eta(self, x: Array) -> Array:
        eta, slope = self.law.susceptible_eta(self.log_x(x))
        return self.law.xp.where(x >= np.inf, self.law.limit(eta, slope), eta)

    def _at_zero(self, x: Array, value: Array) -> Array:
        """Near 0, H is a power of x. The density is finite there if that power is 1."""
        xp = self.law.xp

        def limit() -> Array:
            log_power = xp.constant(self.law.susceptible_eta(xp.asarray(-END))[1] + xp.asarray(0.0))
            return xp.where(log_power > 1e-9, -np.inf, xp.where(log_power < -1e-9, np.inf, value))

        return xp.branch(xp.equal(x, 0.0), limit, lambda: value)

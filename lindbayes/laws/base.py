"""What a law is: a lifetime distribution at given parameter values, or an array of them."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from functools import cache
from typing import ClassVar, Self

import numpy as np

from lindbayes.links.base import Role, log_gumbel
from lindbayes.maths import special
from lindbayes.maths.backend import Array, Backend
from lindbayes.maths.roots import increasing_root
from lindbayes.maths.values import Values

END = 1e4
"""The size of log x that stands for x = 0: far beyond any float."""

BEYOND = 1e8
"""A size of log x at which even a very small power of x has reached its limit."""

# An interval over which eta moves less than this may be integrated, not subtracted.
_NARROW = 2e-3
# PyTensor would try a Python float of this size as a float32, and warn.
_HUGE = np.float64(1e100)


class Law(ABC):
    """The functions of a distribution, in either backend. A family's `form` builds one.

    A law need give only `eta_and_slope`. The other methods follow from it, and are overridden
    where a law has a more accurate way. They take a finite log x; `Edges` extends them to every x.
    """

    @property
    @abstractmethod
    def values(self) -> Values:
        """The values of the parameters."""

    @abstractmethod
    def with_values(self, values: Values) -> Self:
        """Give the same kind of law at other values."""

    @abstractmethod
    def eta_and_slope(self, log_x: Array) -> tuple[Array, Array]:
        """Give eta = log H(x), and the log of its derivative in log x."""

    @property
    def xp(self) -> Backend:
        """The backend of the values."""
        return self.values.xp

    @property
    def susceptible(self) -> Law:
        """The law of the units that are not cured."""
        return self

    @property
    def latency(self) -> Law:
        """The law that a cure fraction, of either kind, was added to."""
        return self.susceptible

    def among_all(self, log_probability: Array) -> Array:
        """Turn a log probability of failing among the `susceptible` into one among all units."""
        return log_probability

    def map(self, function: Callable[[Array], Array]) -> Self:
        """Copy, with every value indexed or reshaped by `function`."""
        return self.with_values(self.values.map(function))

    def shifted(self, shifts: Mapping[str, Array]) -> Self:
        """Copy, adding `shifts` to some free values."""
        return self.with_values(self.values.shifted(shifts))

    def eta(self, log_x: Array) -> Array:
        """Give the log cumulative hazard."""
        return self.eta_and_slope(log_x)[0]

    def log_density(self, log_x: Array) -> Array:
        """Give the log density of log x. Adding log x to `logpdf` would lose it far out."""
        eta, slope = self.eta_and_slope(log_x)
        return log_gumbel(self.xp, eta) + slope

    def logpdf(self, log_x: Array) -> Array:
        """Give the log density of x."""
        return self.log_density(log_x) - log_x

    def logcdf(self, log_x: Array) -> Array:
        """Give log F."""
        return special.log_cdf(self.xp, self.eta(log_x))

    def logsf(self, log_x: Array) -> Array:
        """Give log S."""
        return -special.cumhazard(self.xp, self.eta(log_x))

    def log_hazard(self, log_x: Array) -> Array:
        """Give the log hazard."""
        eta, slope = self.eta_and_slope(log_x)
        return eta + slope - log_x

    def log_interval(self, log_left: Array, log_right: Array, log_width: Array) -> Array:
        """Give log P(left < X <= right), however narrow the interval or far out the tail."""
        xp = self.xp
        (eta_left, slope_left), (eta_right, slope_right) = map(
            self.eta_and_slope, (log_left, log_right)
        )
        moved = eta_right - eta_left

        @cache
        def shape() -> tuple[Array, Array, Array, Array]:
            """Give the log hazard at both ends, and how far it moves and bends between."""
            first, last = eta_left + slope_left - log_left, eta_right + slope_right - log_right
            log_middle = special.log_add(xp, log_left, log_right) + special.LOG_HALF
            eta, slope = self.eta_and_slope(log_middle)
            bend = xp.minimum(2 * (eta + slope - log_middle) - first - last, _HUGE)
            return first, last, xp.minimum(xp.abs(last - first), _HUGE), bend

        def is_smooth() -> Array:
            # Take the way with the smaller error: subtracting loses about 1e-16 / moved.
            *_, gap, bend = shape()
            rough = xp.abs(bend) * (xp.abs(bend) + xp.minimum(gap * gap, 1.0))
            return (moved < 1e-15) | (rough * moved < 1e-14)

        is_close = moved < _NARROW
        narrow = xp.branch(is_close, is_smooth, lambda: is_close)

        def subtracted() -> Array:
            return eta_right + xp.log(-xp.expm1(xp.where(narrow, -1.0, -moved)))

        def integrated() -> Array:
            # The hazard's integral: exact if its log is linear. The bend adds Simpson's term,
            # which fades as a steep hazard moves the mass to one end.
            first, last, gap, bend = shape()
            correction = bend / (3 + gap * gap / (20 + 2 * gap))
            return log_width + special.log_mean_exp(xp, first, last) + correction

        log_gain = xp.branch(narrow, integrated, subtracted)
        return special.log_cdf(xp, log_gain) - special.cumhazard(xp, eta_left)

    def log_quantile(self, eta: Array) -> Array:
        """Give the log x at which the log cumulative hazard is the finite `eta`."""
        xp = self.xp
        return increasing_root(
            xp, lambda at: self.eta(at) - eta, BEYOND, lambda at: xp.exp(self.eta_and_slope(at)[1])
        )

    def eta_at_infinity(self, beyond: Array = BEYOND) -> Array:
        """Give the limit of eta, which is finite if some units never fail.

        A graph that evaluates the law at `BEYOND` anyway passes that variable, to share the work.
        """
        xp = self.xp
        eta, slope = self.eta_and_slope(xp.asarray(beyond))
        has_levelled_off = (xp.asarray(slope) < -END) & (eta < 600)
        return xp.where(has_levelled_off, eta, np.inf)


@dataclass(frozen=True)
class WrappedLaw(Law):
    """A law made from any other. It reads its own parameters from the same `values`."""

    roles: ClassVar[Mapping[str, Role]] = {}
    """The parameters that it adds."""
    inner: Law

    @property
    def values(self) -> Values:
        return self.inner.values

    def with_values(self, values: Values) -> Self:
        return replace(self, inner=self.inner.with_values(values))


class LawAtValues(Law):
    """A law that wraps none: a frozen dataclass whose field `at` holds its values."""

    at: Values

    @property
    def values(self) -> Values:
        return self.at

    def with_values(self, values: Values) -> Self:
        return replace(self, at=values)  # type: ignore[type-var]

"""A non-mixture cure model: any law's distribution function bounds the cumulative hazard."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from lindbayes.laws.base import BEYOND, Law, WrappedLaw
from lindbayes.links.base import SCALE, Role
from lindbayes.maths import special
from lindbayes.maths.backend import Array

_SHARE = Role(1.5, 40.0)


@dataclass(frozen=True)
class NonMixtureCure:
    """The wrapper, with the name of its cured share and of any log hazard ratio."""

    share: str
    ratio: str | None = None

    @property
    def roles(self) -> Mapping[str, Role]:
        """The parameters that it adds."""
        return {self.share: _SHARE} | ({} if self.ratio is None else {self.ratio: SCALE})

    def __call__(self, inner: Law, /) -> Law:
        """Wrap a law."""
        return NonMixtureCured(inner, self)


@dataclass(frozen=True)
class NonMixtureCured(WrappedLaw):
    """The law with S = cure ** (F0 exp(ph)), where F0 is the `inner` law's.

    The share's free value is -log(-log(cure)), which a log hazard ratio simply shifts.
    """

    names: NonMixtureCure

    @property
    def latency(self) -> Law:
        return self.inner

    @property
    def _ceiling(self) -> Array:
        """The log of the cumulative hazard at which the law levels off."""
        share, ratio = self.names.share, self.names.ratio
        free = self.values.free(share)
        return -free if ratio is None else self.values.free(ratio) - free

    def eta(self, log_x: Array) -> Array:
        return self._ceiling + self.inner.logcdf(log_x)

    def eta_and_slope(self, log_x: Array) -> tuple[Array, Array]:
        inner, slope = self.inner.eta_and_slope(log_x)
        cumhazard, log_ratio = special.cumhazard_and_log_ratio(self.xp, inner)
        return self._ceiling + special.log_cdf(self.xp, inner), slope - cumhazard - log_ratio

    def log_density(self, log_x: Array) -> Array:
        return self._ceiling + self.inner.log_density(log_x) + self.logsf(log_x)

    def log_hazard(self, log_x: Array) -> Array:
        return self._ceiling + self.inner.logpdf(log_x)

    def log_interval(self, log_left: Array, log_right: Array, log_width: Array) -> Array:
        log_gain = self._ceiling + self.inner.log_interval(log_left, log_right, log_width)
        return special.log_cdf(self.xp, log_gain) + self.logsf(log_left)

    def log_quantile(self, eta: Array) -> Array:
        xp, log_f = self.xp, eta - self._ceiling
        inner = special.eta_from_log_cdf(xp, xp.where(log_f < 0, log_f, -1.0))
        return xp.where(log_f < 0, self.inner.log_quantile(inner), np.inf)

    def eta_at_infinity(self, beyond: Array = BEYOND) -> Array:
        return self._ceiling + special.log_cdf(self.xp, self.inner.eta_at_infinity(beyond))

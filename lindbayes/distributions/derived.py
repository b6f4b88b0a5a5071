"""The frozen distributions of counts, and of lifetimes with a threshold."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from lindbayes.distributions import count_sums, tails
from lindbayes.distributions.batches import in_batches, only_where
from lindbayes.distributions.frozen import FrozenDistribution, as_floats, refuse, whole
from lindbayes.distributions.quadrature import integrate
from lindbayes.families.family import Family
from lindbayes.laws.base import Law
from lindbayes.laws.counts import CountEdges
from lindbayes.laws.shifted import THRESHOLD, unshifted
from lindbayes.maths.backend import Array, quiet

_LAWS_AT_ONCE = 16


class CountDistribution(FrozenDistribution):
    """A family of counts at given parameter values.

    It has every method of a `FrozenDistribution`. `pdf` is the mass, `sf` is P(X > x), and
    `hazard` is P(X = x | X >= x).
    """

    _edges = CountEdges

    def logpmf(self, k: ArrayLike) -> Array:
        """Give the log probability of the count `k`."""
        return self.logpdf(k)

    def pmf(self, k: ArrayLike) -> Array:
        """Give the probability of the count `k`: 0 unless that is a whole number from 0."""
        return self.pdf(k)

    @quiet
    def reverse_hazard(self, x: ArrayLike) -> Array:
        """Give P(X = x | X <= x)."""
        return np.exp(self.logpmf(x) - self.logcdf(x))

    @quiet
    def mean_residual_life(self, x: ArrayLike) -> Array:
        """Give E[X - x | X > x]."""
        at = as_floats("x", x)
        start = np.maximum(np.floor(at) + 1, 0.0)
        mean = count_sums.restricted_count(self._law, start, np.inf) + start - at
        return np.where(at == np.inf, 1 / self.hazard(at), mean)[()]

    def mode(self) -> Array:
        """Give the most likely count."""
        return self._summed(count_sums.mode)

    def moment(self, r: ArrayLike) -> Array:
        r = as_floats("r", r)
        refuse(np.isinf(r), r, "r must be finite")
        return self._summed(count_sums.raw, r)

    def central_moment(self, r: ArrayLike) -> Array:
        return self._summed(count_sums.central, whole("r", r, least=0))

    def cumulant(self, r: ArrayLike) -> Array:
        return self._summed(count_sums.cumulant, whole("r", r, least=1))

    def std(self) -> Array:
        return np.sqrt(self.var())

    @quiet
    def cv(self) -> Array:
        return self.std() / self.mean()

    @quiet
    def skewness(self) -> Array:
        return self.cumulant(3) / self.var() ** 1.5

    @quiet
    def kurtosis(self, *, excess: bool = True) -> Array:
        return self.cumulant(4) / self.var() ** 2 + (0 if excess else 3)

    def cgf(self, t: ArrayLike) -> Array:
        return self._summed(count_sums.cgf, as_floats("t", t))

    def cf(self, t: ArrayLike) -> Array:
        return self._summed(count_sums.cf, as_floats("t", t), dtype=complex)

    def renyi_entropy(self, order: ArrayLike) -> Array:
        """Give Rényi's entropy in nats, log(sum of pmf^order) / (1 - order)."""
        order = as_floats("order", order)
        refuse(order < 0, order, "order must be at least 0")
        return self._summed(count_sums.renyi_entropy, order)

    def rvs(self, size: int | tuple[int, ...] | None = None, random_state: Any = None) -> Array:
        """Draw counts: integers, unless some are too large for that or infinite."""
        draws = np.asarray(super().rvs(size, random_state))
        return (draws.astype(np.int64) if (draws < 2.0**63).all() else draws)[()]

    def _summed(self, function: Any, *arguments: ArrayLike, dtype: type = float) -> Array:
        return in_batches(function, self._law, *arguments, size=_LAWS_AT_ONCE, dtype=dtype)


class ShiftedDistribution(FrozenDistribution):
    """A family with a threshold. All is computed from the time beyond that, and so stays exact."""

    def __init__(self, family: Family, params: Mapping[str, Any], law: Law) -> None:
        super().__init__(family, params, law)
        self._threshold = law.values.natural(THRESHOLD)
        self._excess = FrozenDistribution(family, params, unshifted(law))

    def _beyond(self, x: ArrayLike) -> Array:
        return as_floats("x", x) - self._threshold

    def logpdf(self, x: ArrayLike) -> Array:
        return self._excess.logpdf(self._beyond(x))

    def logcdf(self, x: ArrayLike) -> Array:
        return self._excess.logcdf(self._beyond(x))

    def logsf(self, x: ArrayLike) -> Array:
        return self._excess.logsf(self._beyond(x))

    def hazard(self, x: ArrayLike) -> Array:
        return self._excess.hazard(self._beyond(x))

    def reverse_hazard(self, x: ArrayLike) -> Array:
        return self._excess.reverse_hazard(self._beyond(x))

    def ppf(self, q: ArrayLike) -> Array:
        return self._threshold + self._excess.ppf(q)

    def isf(self, q: ArrayLike) -> Array:
        return self._threshold + self._excess.isf(q)

    def mode(self) -> Array:
        return self._threshold + self._excess.mode()

    def moment(self, r: ArrayLike) -> Array:
        r = as_floats("r", r)
        refuse(np.isinf(r), r, "r must be finite")
        moments = in_batches(_shifted_moment, unshifted(self._law), r, self._threshold)
        if np.all(self._threshold > 0):
            return moments
        return np.where(self._threshold > 0, moments, self._excess.moment(r))[()]

    def central_moment(self, r: ArrayLike) -> Array:
        return self._excess.central_moment(r)

    def cumulant(self, r: ArrayLike) -> Array:
        return self._excess.cumulant(r) + self._threshold * np.equal(r, 1)

    def std(self) -> Array:
        return self._excess.std()

    @quiet
    def cv(self) -> Array:
        return self.std() / self.mean()

    def skewness(self) -> Array:
        return self._excess.skewness()

    def kurtosis(self, *, excess: bool = True) -> Array:
        return self._excess.kurtosis(excess=excess)

    @quiet
    def cgf(self, t: ArrayLike) -> Array:
        return self._excess.cgf(t) + np.where(
            self._threshold > 0, self._threshold * np.asarray(t), 0
        )

    @quiet
    def cf(self, t: ArrayLike) -> Array:
        return self._excess.cf(t) * np.exp(1j * self._threshold * np.where(np.isinf(t), 0.0, t))

    def renyi_entropy(self, order: ArrayLike) -> Array:
        return self._excess.renyi_entropy(order)


def _shifted_moment(excess: Law, order: Array, threshold: Array) -> Array:
    def integrand(u: Array, density: Array, r: Array, log_threshold: Array) -> tuple[Array, Array]:
        return density + r * np.logaddexp(u, log_threshold), 1.0

    def finite(law: Law, order: Array, threshold: Array) -> Array:
        return integrate(law, integrand, order, np.log(threshold)).value

    exists = (order < 0) | tails.is_below(order, tails.upper_index(excess))
    otherwise = np.where(order == 0, 1.0, np.inf)
    return only_where(exists & (order != 0), otherwise, finite, excess, order, threshold)

"""Laws made of links: a whole chain, or links on either side of another law."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from lindbayes.laws.base import BEYOND, Law, LawAtValues, WrappedLaw
from lindbayes.links import chains
from lindbayes.links.base import Chain, Link
from lindbayes.maths.backend import Array, Backend
from lindbayes.maths.values import Values


@dataclass(frozen=True)
class LawLink(Link):
    """A whole law as a link, so that a family's chain can hold it like any other."""

    def law(self, values: Values) -> Law:
        """Give the law."""
        raise NotImplementedError

    def forward(self, xp: Backend, eta: Array, values: Values) -> tuple[Array, Array]:
        return self.law(values).eta_and_slope(eta)

    def inverse(self, xp: Backend, out: Array, values: Values) -> Array:
        return self.law(values).log_quantile(out)

    def log_density(self, xp: Backend, eta: Array, values: Values) -> Array:
        return self.law(values).log_density(eta)


@dataclass(frozen=True)
class ChainLaw(LawAtValues):
    """The law whose links lead all the way from log x to eta."""

    chain: Chain
    at: Values

    def eta_and_slope(self, log_x: Array) -> tuple[Array, Array]:
        return chains.forward(self.xp, self.chain, log_x, self.at)

    def log_density(self, log_x: Array) -> Array:
        return chains.log_density(self.xp, self.chain, log_x, self.at)

    def log_interval(self, log_left: Array, log_right: Array, log_width: Array) -> Array:
        if len(self.chain) == 1 and isinstance(link := self.chain[0], LawLink):
            return link.law(self.at).log_interval(log_left, log_right, log_width)
        return super().log_interval(log_left, log_right, log_width)

    def log_quantile(self, eta: Array) -> Array:
        return chains.inverse(self.xp, self.chain, eta, self.at)


@dataclass(frozen=True)
class Linked(WrappedLaw):
    """A law with links `before` it, which act on time, and `after` it, which act on H."""

    before: Chain
    after: Chain

    def eta_and_slope(self, log_x: Array) -> tuple[Array, Array]:
        log_y, first = chains.forward(self.xp, self.before, log_x, self.values)
        eta, middle = self.inner.eta_and_slope(log_y)
        eta, last = chains.forward(self.xp, self.after, eta, self.values)
        return eta, first + middle + last

    def log_density(self, log_x: Array) -> Array:
        log_y, first = chains.forward(self.xp, self.before, log_x, self.values)
        if not self.after:
            return self.inner.log_density(log_y) + first
        eta, middle = self.inner.eta_and_slope(log_y)
        return chains.log_density(self.xp, self.after, eta, self.values) + first + middle

    def log_quantile(self, eta: Array) -> Array:
        log_y = self.inner.log_quantile(chains.inverse(self.xp, self.after, eta, self.values))
        return chains.inverse(self.xp, self.before, log_y, self.values)

    def eta_at_infinity(self, beyond: Array = BEYOND) -> Array:
        xp, limit = self.xp, self.inner.eta_at_infinity()
        eta, _ = chains.forward(xp, self.after, xp.where(limit < np.inf, limit, 0.0), self.values)
        return xp.where(limit < np.inf, eta, np.inf)

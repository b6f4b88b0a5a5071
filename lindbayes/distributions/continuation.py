"""Carry a power tail on beyond the point where its chain overflows.

Two logarithms after an exponential, as in lomax(lomax_gompertz), leave H linear in log x. The
exponential saturates near log x = 700, where such a tail still counts in a moment.
"""

from dataclasses import dataclass, replace

import numpy as np

from lindbayes.distributions.tails import FAR
from lindbayes.maths import links
from lindbayes.maths.backend import Array, Backend, quiet
from lindbayes.maths.law import Law
from lindbayes.maths.links import Chain, Link
from lindbayes.maths.values import Values


@dataclass(frozen=True)
class _Continued(Link):
    """A whole chain, with H extended along its tangent where it would level off."""

    inner: Chain

    def join(self, xp: Backend, values: Values) -> tuple[Array, Array, Array]:
        """Give log x, H and dH / dlog x at the join. log x is inf if there is none."""
        far, farther = (
            links.forward(xp, self.inner, np.float64(at), values)[0] for at in (FAR / 2, FAR)
        )
        saturated = (far == farther) & (far < 100)
        if not np.any(saturated):
            return np.inf, np.nan, np.nan
        near, at = (links.inverse(xp, self.inner, far - back, values) for back in (1.0, 0.5))
        (eta_near, slope_near), (eta, slope) = (
            links.forward(xp, self.inner, u, values) for u in (near, at)
        )
        straight = np.abs(eta + slope - eta_near - slope_near) < 1e-11
        return np.where(saturated & straight, at, np.inf), np.exp(eta), np.exp(eta + slope)

    def forward(self, xp: Backend, eta: Array, values: Values) -> tuple[Array, Array]:
        at, height, index = self.join(xp, values)
        out, slope = links.forward(xp, self.inner, eta, values)
        line = np.log(height + index * (eta - at))
        return np.where(eta > at, line, out), np.where(eta > at, np.log(index) - line, slope)

    def log_density(self, xp: Backend, eta: Array, values: Values) -> Array:
        own = links.log_density(xp, self.inner, eta, values)
        return np.where(eta > self.join(xp, values)[0], super().log_density(xp, eta, values), own)

    def inverse(self, xp: Backend, out: Array, values: Values) -> Array:
        at, height, index = self.join(xp, values)
        line = at + (np.exp(out) - height) / index
        return np.where(line > at, line, links.inverse(xp, self.inner, out, values))


@quiet
def continued(law: Law) -> Law:
    """Give the same NumPy law, with its upper tail right for any log x."""
    link = _Continued(law.chain)
    needed = np.any(link.join(law.xp, law.values)[0] < np.inf)
    return replace(law, chain=(link,)) if needed else law

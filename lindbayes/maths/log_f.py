"""The standardised log of an F variable, with its log-gamma and normal limits.

If B is Beta(a, b) with a <= b, then w = (logit B - log(a / b)) / delta, where delta^2 = 1/a + 1/b,
has its mode at 0 and unit curvature there. Everything is written in delta and the share
a / (a + b), and is smooth where either is 0: there b, or both shapes, are infinite.

A tail is found as its ratio to the density, by the trapezoidal rule after a double-exponential
substitution (Takahasi and Mori). That is one formula for all shapes and however far out, and
unlike the incomplete beta function it can be differentiated in the shapes.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from lindbayes.maths.backend import NUMPY, Array, Backend
from lindbayes.maths.remainders import exp_remainder, log1p_ratio, polynomial, stirling_remainder
from lindbayes.maths.special import LOG_ROOT_2PI

LARGEST_LOGIT = 300.0
"""The functions here take delta w up to this, whose exponential can still be squared."""

# Below this size of delta w, the fall of the log density is summed from Bernoulli's cumulants.
_SERIES_BELOW = 0.03
# The rule is good to 1e-12 for integrands that fall like exp(-t) or faster.
_STEP = 0.15
_GRID = _STEP * np.arange(-22, 26)
_NODES = np.exp(_GRID - np.exp(-_GRID))
_ANYWHERE = _NODES, _STEP * _NODES * (1 + np.exp(-_GRID))
# Far out the integrand is nearly exp(-t), and Gauss and Laguerre's rule needs few nodes.
_LAGUERRE_NODES, _LAGUERRE_WEIGHTS = np.polynomial.laguerre.laggauss(7)
_FAR_OUT = _LAGUERRE_NODES, _LAGUERRE_WEIGHTS * np.exp(_LAGUERRE_NODES)
# SciPy's functions are ten times quicker, and as exact between these limits.
_SCIPY_SHAPES_BELOW, _SCIPY_SHARES_ABOVE, _SCIPY_LOG_DENSITIES_ABOVE = 1e4, 1e-12, -300.0
# An upper tail this large keeps 13 digits as 1 less the lower one.
_SUBTRACTED_ABOVE = 0.02


@dataclass(frozen=True)
class LogF:
    """The law of w. A `share` of None is 0, and spares the work that any other needs."""

    xp: Backend
    delta: Array
    share: Array | None

    def log_density(self, w: Array) -> Array:
        """Give the log density."""
        xp, square, share = self.xp, self.delta * self.delta, self.share
        if share is None:
            correction = stirling_remainder(xp, square)
        else:
            over_a, over_b = square * (1 - share), square * share
            correction = stirling_remainder(xp, over_a) + stirling_remainder(xp, over_b)
            correction = correction - stirling_remainder(xp, over_a * share)
        return -LOG_ROOT_2PI - correction - _fall(xp, w, self.delta, share)

    def tail(self, w: Array, log_density: Array) -> tuple[Array, Array]:
        """Tell where to use the lower tail, and give the log of the tail over the density."""
        place = _Place.at(self, w)
        lower = place.rate < self.delta * (place.rest - place.x)
        if self.xp is not NUMPY:
            return lower, self._integrated(place, lower, _ANYWHERE)
        ratio = np.array(self._from_scipy(place, lower) - log_density)
        is_far = np.broadcast_to(log_density < _SCIPY_LOG_DENSITIES_ABOVE, ratio.shape)
        suits = (self.delta**2 * _SCIPY_SHAPES_BELOW > 1) & np.isfinite(ratio)
        # At the largest logit the tail is exponential, and the density may be that of a later w.
        is_far = is_far | (abs(self.delta * w) >= LARGEST_LOGIT - 1)
        if self.share is not None:
            suits &= self.share > _SCIPY_SHARES_ABOVE
        for wanted, rule in ((is_far, _FAR_OUT), (~is_far & ~suits, _ANYWHERE)):
            if wanted.any():
                delta, share, own_w, own_lower = (
                    None if array is None else np.broadcast_to(array, ratio.shape)[wanted]
                    for array in (self.delta, self.share, w, lower)
                )
                law = LogF(NUMPY, delta, share)
                ratio[wanted] = law._integrated(_Place.at(law, own_w), own_lower, rule)
        return lower, ratio

    def _from_scipy(self, place: _Place, lower: Array) -> Array:
        square = np.maximum(self.delta**2, 1 / _SCIPY_SHAPES_BELOW)
        if self.share is None:
            return np.log(_gamma_tail(lower, 1 / square, place.up / square))
        share = np.maximum(self.share, _SCIPY_SHARES_ABOVE)
        a, b = 1 / (square * (1 - share)), 1 / (square * share)
        # The smaller of x and 1 - x is the one that has all its digits.
        swap = place.x > 0.5
        arguments = np.where(swap, b, a), np.where(swap, a, b), np.minimum(place.x, place.rest)
        return np.log(_beta_tail(lower != swap, *arguments))

    def _integrated(self, place: _Place, lower: Array, rule: tuple[Array, Array]) -> Array:
        """Integrate with the tail's own shape raised by 1, so that no integrand falls slowly.

        I(x; a, b) and I(x; a + 1, b) differ by a multiple of the density (DLMF 8.17.20).
        """
        xp, delta, (nodes, weights) = self.xp, self.delta, rule
        side = xp.where(lower, -1.0, 1.0)
        rate = side * place.rate + delta * xp.where(lower, place.rest, place.x)
        curvature = place.up * place.down + delta * delta * place.x * place.rest
        width = 1 / (rate + xp.sqrt(curvature))

        def by_node(array: Array) -> Array:
            return xp.asarray(array)[..., None]

        share = None
        if self.share is not None:
            swap = place.x > 0.5
            side, share = xp.where(swap, -side, side), by_node(xp.where(swap, place.rest, place.x))
        fall = _fall(xp, nodes, by_node(side * delta * width), share)
        exponent = by_node(rate * width) * nodes + by_node(curvature * width * width) * fall
        integral = width * (xp.exp(-exponent) * weights).sum(axis=-1)
        own = 0.0 if self.share is None else self.share
        step = delta * xp.where(lower, 1 - own, own)
        return xp.log(step + xp.where(lower, place.up, place.down) * integral)


@dataclass(frozen=True)
class _Place:
    """A value of w, as the value x of the beta variable."""

    x: Array
    rest: Array
    """1 - x."""
    up: Array
    """x over its value at the mode."""
    down: Array
    """1 - x over its value at the mode."""
    rate: Array
    """Minus the slope of the log density."""

    @classmethod
    def at(cls, law: LogF, w: Array) -> _Place:
        xp, share = law.xp, 0.0 if law.share is None else law.share
        logit = law.delta * w
        is_far_down = logit < -LARGEST_LOGIT
        w = xp.where(is_far_down, -LARGEST_LOGIT / xp.where(is_far_down, law.delta, 1.0), w)
        logit = law.delta * w
        odds = xp.exp(logit)
        down = 1 / (1 - share + share * odds)
        rate = w * exp_remainder(xp, logit, 1) * down
        return cls(share * odds * down, (1 - share) * down, odds * down, down, rate)


def _gamma_tail(is_lower: Array, *arguments: Array) -> Array:
    """Give either tail of a gamma law, computing no other."""
    is_lower, *arrays = np.broadcast_arrays(is_lower, *arguments)
    tail = np.empty(is_lower.shape)
    for function, wanted in ((NUMPY.gammainc, is_lower), (NUMPY.gammaincc, ~is_lower)):
        tail[wanted] = function(*(array[wanted] for array in arrays))
    return tail


def _beta_tail(is_lower: Array, *arguments: Array) -> Array:
    """Give either tail of a beta law. SciPy's upper one is slow, so it serves only where needed."""
    is_lower, *arrays = np.broadcast_arrays(is_lower, *arguments)
    lower = NUMPY.betainc(*arrays)
    tail = np.where(is_lower, lower, 1 - lower)
    lost = ~is_lower & (tail < _SUBTRACTED_ABOVE)
    tail[lost] = NUMPY.betaincc(*(array[lost] for array in arrays))
    return tail


def _fall(xp: Backend, w: Array, delta: Array, share: Array | None) -> Array:
    """Give how far the log density at w lies below that at the mode: about w^2 / 2."""
    logit = delta * w
    small = xp.abs(logit) < _SERIES_BELOW
    p = 0.0 if share is None else share

    def series() -> Array:
        skew, v, near = 1 - 2 * p, p * (1 - p), xp.where(small, w, 0.0)
        cumulants = [
            *(1 / 2, skew / 6, (1 - 6 * v) / 24, skew * (1 - 12 * v) / 120),
            *((1 - 30 * v * (1 - 4 * v)) / 720, skew * (1 - 60 * v * (1 - 6 * v)) / 5040),
        ]
        return near * near * polynomial(delta * near, cumulants)

    def direct() -> Array:
        far, unit = xp.where(small, 1.0, logit), xp.where(small, 1.0, delta)
        gain = xp.expm1(far)
        if share is None:
            return (gain - far) / (unit * unit)
        return (gain * log1p_ratio(xp, share * gain) - far) / (unit * unit * (1 - share))

    return xp.branch(small, series, direct)

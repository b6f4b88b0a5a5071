"""The expected remaining lifetime, up to a horizon, by a fixed Gauss-Legendre rule.

The variable of integration is v, the log of the time since the start, and the integrand is
exp(v - gain), where gain is the cumulative hazard since the start. Panels end where the gain
reaches set levels, and at set distances in v. Both move continuously with the parameters.
"""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np
from numpy.typing import ArrayLike

from lindbayes.distributions import tails
from lindbayes.distributions.batches import in_batches, only_where, take
from lindbayes.laws.base import Law
from lindbayes.laws.cured import Cured
from lindbayes.laws.edges import Edges
from lindbayes.laws.mixture import components_of
from lindbayes.laws.path import Path
from lindbayes.laws.shifted import THRESHOLD, unshifted
from lindbayes.maths import special
from lindbayes.maths.backend import NUMPY, Array, quiet
from lindbayes.maths.chunks import chunks

__all__ = ["restricted_mean"]

_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(12)
_LOG_GAINS = np.concatenate([[-21, -14.5, -10, -6.5, -4, -2.2, -0.9], np.arange(0, 33, 0.75)])
_AROUND_RESULT = np.array([-14, -8, -4, -1.2, 1.2, 4, 8, 14])
_BEFORE_STOP = np.array([-22.0, -12, -4.5, 0])
# The first stretch ends before the log of time x gain comes within this of the result's.
_FIRST_STRETCH = 20.0
# Beyond this log of H or of dH / dlog x, a difference of two H has lost too many digits.
_CANCELS_FROM = 9.0
# So many panels keep a chain's temporary arrays within the processor's cache.
_PANELS_AT_ONCE = 1000


def restricted_mean(law: Law, start: ArrayLike, stop: ArrayLike) -> Array:
    """Give E[min(T, stop) - start | T > start].

    Parameters
    ----------
    law : Law
        With NumPy values of any shape.
    start, stop : array_like
        They broadcast against the values. `start` is at least 0, and `stop` may be ``inf``.

    Returns
    -------
    ndarray
        ``inf`` where the expectation diverges, and NaN where `start` is infinite or NaN.

    Raises
    ------
    ValueError
        If `start` is negative.
    """
    if np.any(np.less(start, 0)):
        raise ValueError(f"start must be at least 0; got {np.nanmin(np.asarray(start))}.")
    if isinstance(law, Path):
        return _along(law, start, stop)
    if (excess := unshifted(law)) is not law:
        threshold = law.values.natural(THRESHOLD)
        start, stop = (np.subtract(end, threshold) for end in (start, stop))
        sure = np.minimum(stop, 0.0) - np.minimum(start, 0.0)
        return sure + restricted_mean(excess, np.maximum(start, 0.0), np.maximum(stop, 0.0))
    return in_batches(_of_batch, law, start, stop, size=1024)


@quiet
def _along(path: Path, start: Array, stop: Array) -> Array:
    """Add up the spells, since no smooth rule can cross a change of covariates."""
    edges, total = Edges(path), np.zeros(())
    for law, begins, ends in path.spells():
        first = np.maximum(start, begins)
        reaching = np.exp(edges.logsf(first) - edges.logsf(np.asarray(start)))
        lived = restricted_mean(law, first, np.maximum(np.minimum(stop, ends), first))
        total = total + np.where(reaching == 0, 0.0, reaching * lived)
    return total


def _of_batch(law: Law, start: Array, stop: Array) -> Array:
    width = np.where(start < np.inf, stop - start, np.nan)
    finite = width < np.inf
    if not finite.all():
        finite |= tails.is_below(1.0, tails.upper_index(law))
    return only_where(finite & (width > 0), width, _with_cured, law, start, width)


def _with_cured(law: Law, start: Array, width: Array) -> Array:
    log_start = np.log(start)
    eta, slope = law.susceptible.eta_and_slope(np.where(start > 0, log_start, 0.0))
    eta = np.where(start > 0, eta, -np.inf)
    cancels = eta + np.maximum(slope, 0.0) > _CANCELS_FROM
    if components := components_of(law.susceptible):
        mean = _of_mixture(components, start, width)
    else:
        mean = _Survivors(law.susceptible, log_start, eta, cancels).mean(np.log(width))
    if isinstance(law, Cured):
        log_odds = law.log_odds + special.finite_exp(NUMPY, eta)
        cured = np.where(log_odds > -np.inf, width * NUMPY.expit(log_odds), 0.0)
        mean = cured + mean * NUMPY.expit(-log_odds)
    return np.minimum(mean, width)


def _of_mixture(components: list[tuple[Array, Law]], start: Array, width: Array) -> Array:
    """Average the components' means: no fixed rule follows the plateaus between them."""
    log_shares = [weight + Edges(law).logsf(start).clip(-1e300) for weight, law in components]
    shares = NUMPY.softmax(log_shares, axis=0)
    means = [_of_batch(law, start, start + width) for _, law in components]
    return np.sum(shares * means, axis=0, where=shares > 0)


@dataclass(frozen=True)
class _Survivors:
    """The units that are not cured and have outlived the start, where eta is `eta`."""

    law: Law
    log_start: Array
    eta: Array
    cancels: Array

    def __getitem__(self, index: Array) -> "_Survivors":
        arrays = (self.log_start, self.eta, self.cancels)
        return _Survivors(take(self.law, index), *(array[index] for array in arrays))

    def mean(self, top: Array) -> Array:
        """Integrate the chance of surviving a further exp(v), up to v = `top`."""
        edges, log_size = self._panel_edges(top)
        rows, columns = np.nonzero(np.diff(edges) > 0)
        left, right = edges[rows, columns], edges[rows, columns + 1]
        matters = right - self[rows].gain(left) > log_size[rows] - special.NEGLIGIBLE
        rows, left, half = rows[matters], left[matters], (right - left)[matters] / 2
        panels = np.zeros(len(top))
        for part in chunks(len(rows), _PANELS_AT_ONCE):
            v, at = left[part, None] + half[part, None] * (1 + _NODES), rows[part, None]
            heights = np.exp(v - self[at].gain(v) - log_size[at])
            panels += np.bincount(rows[part], heights @ _WEIGHTS * half[part], len(top))
        # The first stretch is integrated in the time itself.
        gains = self[np.s_[:, None]].gain(edges[:, :1] + np.log((1 + _NODES) / 2))
        first = np.exp(edges[:, :1] - gains - log_size[:, None]) @ _WEIGHTS / 2
        return np.where(log_size < -750, 0.0, np.exp(log_size + np.log(first + panels)))

    def gain(self, v: Array) -> Array:
        """Give the cumulative hazard from the start to exp(v) later."""

        def subtracted() -> Array:
            eta = self.law.eta(special.log_add(NUMPY, v, self.log_start))
            return np.maximum(np.exp(eta) - np.exp(self.eta), 0.0)

        def integrated() -> Array:
            # Two Gauss points, as the hazard barely changes while anyone is left.
            early, late = (
                self.law.log_hazard(np.logaddexp(self.log_start, v + np.log(0.5 + side / 12**0.5)))
                for side in (-1, 1)
            )
            gain, rough = np.exp(v + np.logaddexp(early, late)) / 2, subtracted()
            return np.where(rough > 0.01 * np.exp(self.eta), rough, gain)

        return NUMPY.branch(self.cancels, integrated, subtracted)

    def time_to(self, log_gain: Array) -> Array:
        """Give the v at which the gain is reached."""
        log_x = self.law.log_quantile(np.logaddexp(self.eta, log_gain))
        v = log_x + np.log(-np.expm1(np.minimum(self.log_start - log_x, 0.0)))
        return NUMPY.branch(
            log_gain < self.eta - 18,
            lambda: log_gain - self.law.log_hazard(self.log_start),
            lambda: v,
        )

    def _panel_edges(self, top: Array) -> tuple[Array, Array]:
        """Give sorted edges in v, and the log of a lower bound on the integral."""
        bounded = top < np.inf
        last_gain = np.where(bounded, self.gain(np.where(bounded, top, 0.0)), np.inf)
        log_size = np.where(bounded, top - last_gain, -np.inf)
        eta_limit = self.law.eta_at_infinity()
        whole_gain = np.where(eta_limit < np.inf, np.exp(eta_limit) - np.exp(self.eta), np.inf)
        # Until H has grown by a fair part of itself, the integrand is smooth in the time.
        least = np.minimum(self.eta, 0.0) - 1.5
        reached, active = np.full(len(top), -np.inf), np.ones(len(top), bool)
        smooth, times, gains = np.minimum(self.log_start, top), [], []
        for level, following in pairwise(_LOG_GAINS):
            # If some never fail, the levels are those of the units that do.
            log_left = np.log(-np.expm1(-whole_gain)) - np.exp(np.maximum(level, least))
            gain = -np.logaddexp(-whole_gain, log_left)
            active &= (gain < last_gain) & (gain < whole_gain * (1 - 1e-12))
            if not active.any():
                break
            if not (due := active & (following > least)).any():
                continue
            v = np.minimum(self[due].time_to(np.log(gain[due])), top[due])
            reached[due] = np.fmax(reached[due], np.minimum(v, tails.FAR))
            log_size = np.where(due, np.maximum(log_size, reached - gain), log_size)
            smooth = np.where(due, np.minimum(smooth, reached), smooth)
            times.append(reached.copy())
            gains.append(np.where(due, gain, np.inf))
            active &= (gain < special.NEGLIGIBLE) | (reached - gain > log_size - special.NEGLIGIBLE)

        begin = np.maximum(smooth, log_size - _FIRST_STRETCH)
        for v, gain in zip([*times, top], [*gains, last_gain], strict=True):
            begin = np.maximum(begin, np.minimum(v, log_size - _FIRST_STRETCH - np.log(gain)))
        end = np.where(bounded, top, reached)[:, None]
        near_stop = end + np.where(bounded[:, None], _BEFORE_STOP, 0.0)
        edges = np.column_stack([begin, *times, log_size[:, None] + _AROUND_RESULT, near_stop])
        return np.sort(np.clip(edges, begin[:, None], end)), log_size

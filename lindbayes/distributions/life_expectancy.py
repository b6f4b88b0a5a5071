"""The expected remaining lifetime, up to a horizon, by a fixed Gauss-Legendre rule.

The variable of integration is v, the log of the time since the start, and the integrand is
exp(v - gain), where gain is the cumulative hazard since the start. Panels end where the gain
reaches set levels, and at set distances in v. Both move continuously with the parameters.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from lindbayes.distributions import tails
from lindbayes.distributions.batches import in_batches, only_where, take
from lindbayes.maths import links, special
from lindbayes.maths.backend import NUMPY, Array
from lindbayes.maths.law import CURE, Law

__all__ = ["restricted_mean"]

_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(12)
_LOG_GAINS = np.concatenate([[-24, -16, -10.5, -6.5, -4, -2.2, -0.9], np.arange(0, 33, 0.8)])
_AROUND_RESULT = np.array([-26.0, -16, -9, -4.5, -1.5, 1.5, 4.5, 9, 16])
_BEFORE_STOP = np.array([-24.0, -14, -7, -2.5, 0])
# Beyond this eta, a difference of two cumulative hazards has lost too many digits.
_CANCELS_FROM = 9.0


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
    return in_batches(_of_batch, law, start, stop, size=1024)


def _of_batch(law: Law, start: Array, stop: Array) -> Array:
    width = np.where(start < np.inf, stop - start, np.nan)
    finite = width < np.inf
    if not finite.all():
        finite |= tails.is_below(1.0, tails.upper_index(law))
    return only_where(finite & (width > 0), width, _with_cured, law, start, width)


def _with_cured(law: Law, start: Array, width: Array) -> Array:
    log_start = np.log(start)
    eta = np.where(start > 0, law.susceptible_eta(np.where(start > 0, log_start, 0.0))[0], -np.inf)
    mean = _Survivors(law, log_start, eta).mean(np.log(width))
    if law.has_cure:
        log_odds = law.values.free(CURE) + special.finite_exp(NUMPY, eta)
        cured = np.where(log_odds > -np.inf, width * NUMPY.expit(log_odds), 0.0)
        mean = cured + mean * NUMPY.expit(-log_odds)
    return np.minimum(mean, width)


@dataclass(frozen=True)
class _Survivors:
    """The units that are not cured and have outlived the start, where eta is `eta`."""

    law: Law
    log_start: Array
    eta: Array

    def __getitem__(self, index: Array) -> "_Survivors":
        return _Survivors(take(self.law, index), self.log_start[index], self.eta[index])

    def mean(self, top: Array) -> Array:
        """Integrate the chance of surviving a further exp(v), up to v = `top`."""
        edges, log_size = self._panel_edges(top)
        rows, columns = np.nonzero(np.diff(edges) > 0)
        left, right = edges[rows, columns], edges[rows, columns + 1]
        matters = right - self[rows].gain(left) > log_size[rows] - special.NEGLIGIBLE
        rows, left, half = rows[matters], left[matters], (right - left)[matters] / 2
        v = left[:, None] + half[:, None] * (1 + _NODES)
        heights = np.exp(v - self[rows[:, None]].gain(v) - log_size[rows, None])
        panels = np.bincount(rows, heights @ _WEIGHTS * half, minlength=len(top))
        first = np.exp(edges[:, 0] - self.gain(edges[:, 0]) - log_size)
        return np.where(log_size < -750, 0.0, np.exp(log_size + np.log(first + panels)))

    def gain(self, v: Array) -> Array:
        """Give the cumulative hazard from the start to exp(v) later."""

        def subtracted() -> Array:
            eta = self.law.susceptible_eta(special.log_add(NUMPY, v, self.log_start))[0]
            return np.maximum(np.exp(eta) - np.exp(self.eta), 0.0)

        def integrated() -> Array:
            # Two Gauss points, as the hazard barely changes while anyone is left.
            early, late = (
                self._log_hazard(np.logaddexp(self.log_start, v + np.log(0.5 + side / 12**0.5)))
                for side in (-1, 1)
            )
            gain, rough = np.exp(v + np.logaddexp(early, late)) / 2, subtracted()
            return np.where(rough > 0.01 * np.exp(self.eta), rough, gain)

        return NUMPY.branch(self.eta > _CANCELS_FROM, integrated, subtracted)

    def _log_hazard(self, log_x: Array) -> Array:
        eta, slope = self.law.susceptible_eta(log_x)
        return eta + slope - log_x

    def _time_to(self, log_gain: Array) -> Array:
        """Give the v at which the gain is reached."""
        log_x = links.inverse(
            NUMPY, self.law.chain, np.logaddexp(self.eta, log_gain), self.law.values
        )
        v = log_x + np.log(-np.expm1(np.minimum(self.log_start - log_x, 0.0)))
        return NUMPY.branch(
            log_gain < self.eta - 18, lambda: log_gain - self._log_hazard(self.log_start), lambda: v
        )

    def _panel_edges(self, top: Array) -> tuple[Array, Array]:
        """Give sorted edges in v, and the log of a lower bound on the integral."""
        bounded = top < np.inf
        last_gain = np.where(bounded, self.gain(np.where(bounded, top, 0.0)), np.inf)
        log_size = np.where(bounded, top - last_gain, -np.inf)
        eta_limit = self.law.eta_at_infinity()
        whole_gain = np.where(eta_limit < np.inf, np.exp(eta_limit) - np.exp(self.eta), np.inf)
        reached, active, found = np.full(len(top), -np.inf), np.ones(len(top), bool), []
        for level in np.exp(_LOG_GAINS):
            # If some never fail, the levels are those of the units that do.
            gain = -np.logaddexp(-whole_gain, np.log(-np.expm1(-whole_gain)) - level)
            active &= (gain < last_gain) & (gain < whole_gain * (1 - 1e-12))
            if not active.any():
                break
            v = np.minimum(self[active]._time_to(np.log(gain[active])), top[active])
            reached[active] = np.fmax(reached[active], np.minimum(v, tails.FAR))
            log_size = np.where(active, np.maximum(log_size, reached - gain), log_size)
            found.append(reached.copy())
            active &= (gain < special.NEGLIGIBLE) | (reached - gain > log_size - special.NEGLIGIBLE)
        end = np.where(bounded, top, reached)[:, None]
        edges = np.column_stack([*found, log_size[:, None] + _AROUND_RESULT, end + _BEFORE_STOP])
        edges[~bounded, -len(_BEFORE_STOP) :] = end[~bounded]
        return np.sort(np.clip(edges, log_size[:, None] + _AROUND_RESULT[0], end)), log_size

"""The survival curve of right- or doubly truncated data, with no family assumed.

It is Turnbull's estimate, which for exact times is Efron and Petrosian's, and without entry times
Lynden-Bell's. No unit that outlives the last cutoff could have been seen, so the curve is that of
the units which fail by then.
"""

from __future__ import annotations

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
import pandas as pd

from lindbayes.data.lifetimes import Lifetimes
from lindbayes.data.ranges import covering
from lindbayes.maths.backend import Array, Floats, quiet

_MOST_CYCLES, _TOLERANCE = 500, 1e-10
# A sum of masses is a difference of two cumulative sums, and must stay clear of their rounding.
_LEAST_MASS = 1e-12
_MOST_KNOTS = 400


class _Ranges(NamedTuple):
    """For each row, the steps ``first:last`` of the curve that lie in an interval."""

    first: Array
    last: Array

    @classmethod
    def of(cls, times: Floats, after: Floats, until: Floats) -> _Ranges:
        return cls(np.searchsorted(times, after, "right"), np.searchsorted(times, until, "right"))

    def chances(self, masses: Floats) -> Floats:
        failed = np.append(0.0, np.cumsum(masses))
        return np.maximum(failed[self.last] - failed[self.first], _LEAST_MASS)

    def pull(self, masses: Floats, weights: Floats) -> Floats:
        """Give the slope, in each mass, of the sum of the rows' log chances."""
        return covering(self.first, self.last, weights / self.chances(masses), len(masses))


@quiet
def truncated_curve(data: Lifetimes, with_variance: bool = True) -> pd.DataFrame:
    """Give ``survival``, which falls between ``since`` and ``time``, and its log's ``variance``."""
    used = data.weights > 0
    left, right, entry, cutoff, weights = (
        column[used] for column in (data.left, data.right, data.entry, data.cutoff, data.weights)
    )
    exact = right[left == right]
    left = np.maximum(np.where(left == right, np.nextafter(left, 0), left), entry)
    right = np.minimum(right, cutoff)
    # Mass gains by moving into a row's interval, or out of a window. So it lies just where a right
    # end or an entry follows a left end or a cutoff.
    starts, times = np.unique(np.append(left, cutoff)), np.unique(np.append(right, entry))
    times = times[np.diff(np.searchsorted(starts, times), prepend=0) > 0]
    times = times[covering(*_Ranges.of(times, left, right), None, len(times)) > 0]
    intervals, windows = _Ranges.of(times, left, right), _Ranges.of(times, entry, cutoff)
    masses = _masses(intervals, windows, weights, len(times))
    # Where intervals leave no mass, the iteration only approaches 0.
    kept = np.isin(times, exact) | (masses > 1e-4 * weights.min() / weights.sum())
    times, masses = times[kept], masses[kept] / masses[kept].sum()
    survival = np.append(np.cumsum(masses[::-1])[-2::-1], 0.0)
    variance = np.full(len(times), np.nan)
    if with_variance and len(times) > 1:
        intervals, windows = _Ranges.of(times, left, right), _Ranges.of(times, entry, cutoff)
        variance[:-1] = _variance(intervals, windows, weights, masses) / survival[:-1] ** 2
    since = np.where(np.isin(times, exact), times, starts[np.searchsorted(starts, times) - 1])
    curve = {"since": since, "time": times, "survival": survival, "variance": variance}
    return pd.DataFrame(curve)[times < np.inf]


def _masses(intervals: _Ranges, windows: _Ranges, weights: Floats, size: int) -> Floats:
    """Maximise the product of each row's chance over that of its window."""

    def improved(masses: Floats) -> Floats:
        least = weights.min()
        gain = np.maximum(intervals.pull(masses, weights), least)
        return _normalised(masses * gain / np.maximum(windows.pull(masses, weights), least))

    def loglik(masses: Floats) -> float:
        return float(weights @ np.log(intervals.chances(masses) / windows.chances(masses)))

    masses = _normalised(covering(*intervals, weights / (intervals.last - intervals.first), size))
    for _ in range(_MOST_CYCLES):
        before, masses = masses, _extrapolated(improved, loglik, masses)
        if np.abs(np.cumsum(masses - before)).max() < _TOLERANCE:
            break
    return masses


def _normalised(masses: Floats) -> Floats:
    return np.maximum(masses / masses.sum(), _LEAST_MASS)


def _extrapolated(
    improved: Callable[[Floats], Floats], loglik: Callable[[Floats], float], masses: Floats
) -> Floats:
    """Take two steps, and then leap along the parabola through them if that gains more."""
    once = improved(masses)
    twice = improved(once)
    first = np.log(once / masses)
    change = np.log(twice / once) - first
    length, height = np.sqrt((masses @ first**2) / (masses @ change**2)), loglik(twice)
    while 1 < length < np.inf:
        move = np.clip(2 * length * first + length**2 * change, -5, 5)
        if loglik(leap := improved(_normalised(masses * np.exp(move)))) >= height:
            return leap
        length /= 4
    return twice


def _variance(intervals: _Ranges, windows: _Ranges, weights: Floats, masses: Floats) -> Floats:
    """Invert the observed information of the share failed after each step but the last.

    Of very many steps, those between some knots move together.
    """
    from scipy.sparse import csr_array, diags_array

    size, failed = len(masses), np.append(0.0, np.cumsum(masses))
    knots = np.linspace(0, size, min(size, _MOST_KNOTS) + 1).round().astype(int)
    steps = np.arange(size + 1)
    below = np.minimum(np.searchsorted(knots, steps, "right"), len(knots) - 1) - 1
    share = (failed - failed[knots[below]]) / np.diff(failed[knots])[below]
    places = (np.tile(steps, 2), np.append(below, below + 1))
    # The curve is fixed at both ends.
    basis = csr_array((np.append(1 - share, share), places))[:, 1:-1]

    def curvature(ranges: _Ranges) -> Floats:
        slopes = basis[ranges.last] - basis[ranges.first]
        return (slopes.T @ diags_array(weights / ranges.chances(masses) ** 2) @ slopes).toarray()

    information = curvature(intervals) - curvature(windows)
    scales = np.sqrt(np.diag(curvature(intervals)))
    values, vectors = np.linalg.eigh(np.nan_to_num(information / np.outer(scales, scales)))
    if not values[0] > 1e-9:
        # The windows do not tie all the steps together.
        return np.full(size - 1, np.nan)
    covariance = (vectors / values) @ vectors.T / np.outer(scales, scales)
    own, beside = np.pad(np.diag(covariance), 1), np.pad(np.diag(covariance, 1), 1)
    cross = 2 * share * (1 - share) * beside[below]
    return ((1 - share) ** 2 * own[below] + share**2 * own[below + 1] + cross)[1:-1]

"""A trust-region Newton method that moves many points at once.

SciPy's optimisers take one point per call, and NumPy's cost at these sizes is per call. Here
every start of a search, or every bootstrap replicate, shares each call, stencil included.
"""

from __future__ import annotations

from dataclasses import dataclass
from functools import cache

import numpy as np

from lindbayes.maths.backend import Array, Floats, quiet

STEP = 2e-4
"""The differencing step along a direction whose curvature is that of an ordinary fit."""

_TOLERANCE = 1e-10
_LARGEST_RADIUS = 2.0
# A whole stencil's matrices grow as the fourth power of the number of coordinates.
_MOST_AT_ONCE = 24


@cache
def stencil(size: int) -> tuple[Floats, Floats, Floats]:
    """Give offsets, and the matrices that turn values there into a gradient and a Hessian."""
    eye = np.eye(size)
    pairs = [(i, j) for i in range(size) for j in range(i)]
    forward = np.array([*eye, *(eye[i] + eye[j] for i, j in pairs)]).reshape(
        size + len(pairs), size
    )
    half = len(forward)
    bend = np.zeros((half, size, size))
    bend[range(size), range(size), range(size)] = 1
    for line, (i, j) in enumerate(pairs, start=size):
        for index, weight in ((line, 0.5), (i, -0.5), (j, -0.5)):
            bend[index, i, j] = bend[index, j, i] = weight
    slope = np.eye(half, size) / 2
    offsets = np.vstack([np.zeros(size), forward, -forward])
    return offsets, np.vstack([slope, -slope]), np.vstack([bend, bend]).reshape(2 * half, size**2)


class Objective:
    """A function to minimise, or a stack of them told apart by *member* number."""

    size: float
    """The typical curvature: the number of events, for a log-likelihood."""

    def __call__(self, points: Floats, members: Array) -> Floats:
        """Evaluate at points of shape (members, any, coordinates)."""
        raise NotImplementedError

    def derivatives(
        self, points: Floats, axes: Floats, steps: Floats, members: Array
    ) -> tuple[Floats, Floats, Floats]:
        """Give the value, gradient and Hessian, by differences along the columns of `axes`."""
        moves, inverse = (axes * steps[:, None]).mT, axes / steps[:, None]
        differences = self._at_once if points.shape[1] <= _MOST_AT_ONCE else self._line_by_line
        value, slopes, bends = differences(points[:, None], moves, members)
        return value, (inverse @ slopes[..., None])[..., 0], inverse @ bends @ inverse.mT

    def _at_once(self, centres: Floats, moves: Floats, members: Array) -> tuple[Floats, ...]:
        offsets, to_gradient, to_hessian = stencil(moves.shape[1])
        values = self(centres + offsets @ moves, members)
        changes = values[:, 1:] - values[:, :1]
        return values[:, 0], changes @ to_gradient, (changes @ to_hessian).reshape(moves.shape)

    def _line_by_line(self, centres: Floats, moves: Floats, members: Array) -> tuple[Floats, ...]:
        slopes, sums = np.empty(moves.shape[:2]), np.zeros(moves.shape)
        for i in range(moves.shape[1]):
            forward = np.hstack([moves[:, :i] + moves[:, i, None], moves[:, i, None]])
            values = self(np.hstack([centres, centres + forward, centres - forward]), members)
            ahead, behind = np.split(values[:, 1:] - values[:, :1], 2, axis=1)
            slopes[:, i] = (ahead - behind)[:, i] / 2
            sums[:, i, : i + 1] = sums[:, : i + 1, i] = ahead + behind
        alone = np.diagonal(sums, axis1=1, axis2=2)[:, None]
        mixed = (sums - alone - alone.mT) / 2
        return values[:, 0], slopes, np.where(np.eye(moves.shape[1]), sums, mixed)

    def steps(self, curvatures: Floats) -> Floats:
        """Give differencing steps that shrink along stiff directions."""
        return STEP / np.sqrt(np.maximum(np.abs(curvatures) / (4 * self.size), 1.0))


@dataclass
class Minima:
    """Where each start ended, with the curvature there along its principal axes."""

    points: Floats
    values: Floats
    converged: Array
    curvatures: Floats
    axes: Floats

    def __getitem__(self, index: Array) -> Minima:
        return Minima(*(getattr(self, name)[index] for name in self.__dataclass_fields__))

    def joined(self, other: Minima) -> Minima:
        """Append other minima."""
        names = self.__dataclass_fields__
        return Minima(*(np.concatenate([getattr(self, n), getattr(other, n)]) for n in names))


@quiet
def minimise(
    objective: Objective,
    starts: Floats | Minima,
    members: Array = None,
    *,
    iterations: int = 100,
    rivals: int = 1,
    trusted: float = 0.0,
) -> Minima:
    """Descend from each start.

    Parameters
    ----------
    objective : Objective
    starts : ndarray or Minima
        One line for each start. Earlier minima also pass on their curvature.
    members : ndarray of int, optional
        Which member of a stacked objective each start belongs to.
    iterations : int
    rivals : int
        The starts come in runs of this many, of which only the best is wanted. Those that cannot
        win may stop early.
    trusted : float
        A Newton step this short, or shorter where the minimum is shallow, is the last and is not
        checked. It leaves an error of its square in the point, and of its size in the curvature.
    """
    points = starts.points if isinstance(starts, Minima) else starts
    count, size = points.shape
    members = np.zeros(count, dtype=int) if members is None else members
    if isinstance(starts, Minima):
        curvatures, axes = starts.curvatures.copy(), starts.axes.copy()
    else:
        curvatures, axes = np.zeros((count, size)), np.tile(np.eye(size), (count, 1, 1))
    best = Minima(points.copy(), np.full(count, np.inf), np.zeros(count, bool), curvatures, axes)
    slopes, radius = np.zeros((count, size)), np.full(count, 1.0)
    progress = np.full(count, np.inf)
    live = np.arange(count)
    trial, correcting = points, np.ones(count, bool)
    promised = np.zeros(count)
    steps = objective.steps(curvatures)
    for iteration in range(iterations):
        value, gradient, hessian = objective.derivatives(trial, axes, steps, members[live])
        usable = np.isfinite(hessian.sum(axis=(1, 2)) + value)
        hessian[~usable] = 0.0
        curvatures, axes = np.linalg.eigh(hessian)
        slope = (gradient[:, None] @ axes)[:, 0]
        gain = best.values[live] - value
        better = usable & (gain > 0)
        won = live[better]
        best.points[won], best.values[won] = trial[better], value[better]
        best.curvatures[won], best.axes[won] = curvatures[better], axes[better]
        slopes[won] = slope[better]
        progress[live] = np.fmin(progress[live], 1e3) * 0.7 + np.where(better, gain, 0.0)

        # A step along a curved valley lands up its side. One more step, back down the stiff
        # directions, is tried before the first is given up.
        correcting = usable & ~better & ~correcting
        retreat = ~better & ~correcting
        reach = np.minimum(radius[live] * np.where(gain > 0.4 * promised, 2, 1), _LARGEST_RADIUS)
        if retreat.any():
            lost = live[retreat]
            moved = np.abs(trial[retreat] - best.points[lost]).max(axis=1)
            reach[retreat] = np.minimum(radius[lost], moved) / 4
            trial = np.where(retreat[:, None], best.points[live], trial)
            curvatures[retreat], axes[retreat] = best.curvatures[lost], best.axes[lost]
            slope[retreat] = slopes[lost]
        radius[live] = reach
        bend = np.abs(curvatures) + 1e-300
        limit = np.where(correcting, reach / 3, reach)[:, None]
        step = np.minimum(np.maximum(-slope / bend, -limit), limit)
        if correcting.any():
            step[correcting, 0] *= size == 1
        expected = -(step * (slope + bend * step / 2)).sum(axis=1)
        promised = np.where(correcting, promised, expected)
        trial = trial + (axes @ step[..., None])[..., 0]

        noise = _TOLERANCE + 1e-15 * np.abs(best.values[live])
        settled = ~correcting & ~(expected > noise) | (progress[live] < noise)
        steps = objective.steps(curvatures)
        length = np.abs(step / steps).max(axis=1) * STEP
        sharpness = np.minimum(curvatures[:, 0] / objective.size, 1.0)
        sure = better & (length < trusted * sharpness) & (reach > trusted)
        settled |= sure
        if not (settled.any() or rivals > 1):
            continue
        # The last Newton step costs nothing, and is safe where it is tiny.
        polish = live[last := settled & better & ((np.abs(step).max(axis=1) < 1e-4) | sure)]
        best.points[polish] = trial[last]
        best.values[polish] -= expected[last]
        # Where the value is huge, rounding hides the slope: that is no minimum.
        best.converged[live[settled]] = np.abs(best.values[live[settled]]) < 1e9 * objective.size
        going = ~settled
        if rivals > 1 and iteration >= 3:
            going &= ~_beaten(best, live, progress[live], rivals)
        live, trial, axes, steps = live[going], trial[going], axes[going], steps[going]
        correcting, promised = correcting[going], promised[going]
        if not len(live):
            break
    return best


def _beaten(best: Minima, live: Array, progress: Floats, rivals: int) -> Array:
    """Tell which starts trail too far to catch up, or follow in a better one's tracks."""
    others = (live - live % rivals)[:, None] + np.arange(rivals)
    behind = best.values[live, None] - best.values[others]
    near = np.abs(best.points[live, None] - best.points[others]).max(axis=2) < 0.05
    return (near & (behind > 0)).any(axis=1) | (behind.max(axis=1) > 100 * progress)

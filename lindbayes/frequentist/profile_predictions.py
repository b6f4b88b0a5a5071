"""Profile-likelihood limits of predictions: their extremes over the likelihood's region."""

from __future__ import annotations

import numpy as np

from lindbayes.frequentist import robust
from lindbayes.frequentist.intervals import Intervals, normal_score
from lindbayes.frequentist.tracing import Measure, Tracer, shape_indices
from lindbayes.maths.backend import Array, Floats, quiet
from lindbayes.model.draws import Draws
from lindbayes.results.predict import Limits, Request

_TOLERANCE = 2e-3
"""In the root deviance."""
MOST_TRACED, MOST_PLOTTED = 128, 24
"""Along a curve, the parameters at one point's limits serve its neighbours almost as well."""
_FEWEST_TRACED = 16
_WORK = 50_000
"""On many rows of data fewer quantities are traced: as many as make this many rows in all."""
_ENDLESS = 40.0
"""A prediction whose log has moved this far, by 17 digits, is on its way to 0 or infinity."""
_MOST_STARTS = 100
_MOST_VALLEYS = 4
_PLATEAU, _SAME_VALLEY = 5.0, 3.0
"""Shapes differ no more beyond the first size, and lie in one valley within the second distance."""
_STEP = 1e-4


@quiet
def profile_limits(
    intervals: Intervals, request: Request, level: float, most: int
) -> tuple[Limits, Array]:
    """Give a request's estimates and limits, and tell for which rows these were traced.

    At `most` so many pairs of a row and a point are. The limits of the others are reached within
    the region, but are not its extremes.
    """
    objective = intervals.objective
    most = np.clip(_WORK // objective.width, _FEWEST_TRACED, most)
    points = _evenly(np.argsort(request.at), max(most // request.n_rows, _FEWEST_TRACED))
    rows = _evenly(np.arange(request.n_rows), most // len(points))
    pairs = np.stack(np.meshgrid(rows, points)).reshape(2, -1).repeat(2, axis=1)
    sides = np.tile([-1, 1], pairs.shape[1] // 2)

    def measure(at: Floats, tracks: Array) -> Floats:
        return np.log(request.pairwise(objective.space.report(at), *pairs[:, tracks]))

    ends, extremes = _trace(intervals, measure, sides, level)
    free = objective.space.report(extremes)
    traced = np.isin(np.arange(request.n_rows), rows)
    draws = intervals.found.free[None] if traced.all() else np.vstack([intervals.found.free, free])
    estimate, lower, upper = request.limits(Draws(draws), _first_and_extremes)
    if len(points) < len(request.at):
        near = _at_neighbours(request, rows, points, free.reshape(len(points), len(rows), 2, -1))
        _, lower[rows], upper[rows] = _first_and_extremes(np.vstack([estimate[None, rows], near]))
    cells = tuple(pairs[:, ::2])
    lower[cells] = np.fmin(np.exp(ends[::2]), estimate[cells])
    upper[cells] = np.fmax(np.exp(ends[1::2]), estimate[cells])
    return (estimate, lower, upper), traced


def _at_neighbours(request: Request, rows: Array, points: Array, free: Floats) -> Floats:
    """Evaluate these rows' every point at the limits of the traced `points` to each side of it.

    `free` is (traced points, rows, sides, labels), and the result (4, rows, every point).
    """
    after = np.searchsorted(request.at[points], request.at)
    near = np.concatenate([free[np.maximum(after - 1, 0)], free[after]], axis=2)
    pairs = np.reshape(np.meshgrid(rows, np.arange(len(request.at))), (2, -1))
    values = request.pairwise(near.reshape(-1, *near.shape[2:]), *pairs)
    return values.reshape(near.shape[:3]).T


def _evenly(items: Array, most: int) -> Array:
    """Thin items to at most so many, keeping the first and the last."""
    return items[np.linspace(0, len(items) - 1, min(len(items), most)).round().astype(int)]


def _first_and_extremes(values: Floats) -> Limits:
    return values[0], np.fmin.reduce(values, axis=0), np.fmax.reduce(values, axis=0)


def _trace(
    intervals: Intervals, measure: Measure, sides: Array, level: float
) -> tuple[Floats, Floats]:
    """Give each track's limit, and the point at which it is reached.

    A track starts from the most extreme of the points on the labels' profiles, since those
    have already visited the region's valleys and plateaus.
    """
    z, tracks = normal_score(level), np.arange(len(sides))
    points, depths = intervals.region(level)
    chosen = np.append(0, _evenly(np.argsort(depths), _MOST_STARTS))
    points, ratios = points[chosen], _error_ratios(intervals, measure, tracks)
    excess = intervals.objective.reported(points)
    inside = 2 * (excess - excess[0]) < (z * ratios[:, None]) ** 2
    values = measure(np.tile(points, (len(tracks), 1, 1)), tracks)
    outward = np.where(inside & ~np.isnan(values), sides[:, None] * values, -np.inf)
    finite = np.where(np.isfinite(values) & inside, values, np.nan)
    extent = np.fmax.reduce(finite, axis=1) - np.fmin.reduce(finite, axis=1)
    first_steps = np.nan_to_num(extent / (4 * z)).clip(_STEP, 1.0)
    horizons = np.full(len(tracks), _ENDLESS)
    tracer = Tracer(
        intervals.objective, intervals.point, measure, sides, first_steps, ratios, horizons
    )
    inner = tracer.places(tracks, points[outward.argmax(axis=1)])
    # A quantity that is 0 or infinite has no further to go, nor has one that never varies.
    live = tracks[np.isfinite(inner.value) & ((extent > 0) | np.isinf(values).any(axis=1))]
    distinct = _distinct_valleys(points, shape_indices(intervals.objective.space))

    def valleys(near: Floats) -> list[Floats]:
        return [np.broadcast_to(point, near.shape) for point in distinct]

    ends = tracer.limits(inner, live, z, _TOLERANCE, valleys if len(distinct) > 1 else None)
    # Unlike a label, a prediction may level off along a plateau: its limit is where it does.
    levels_off = np.isinf(ends) & ~(sides * inner.value - outward.max(axis=1) > _ENDLESS)
    ends = np.where(levels_off, inner.value, ends)
    return sides * np.fmax(sides * ends, outward.max(axis=1)), inner.points


def _distinct_valleys(points: Floats, shapes: list[int]) -> Floats:
    """Pick the first point, and then each time the one whose shapes are furthest from those."""
    places, picked = points[:, shapes].clip(-_PLATEAU, _PLATEAU), [0]
    while len(picked) < _MOST_VALLEYS:
        distances = np.linalg.norm(places[:, None] - places[picked], axis=2).min(axis=1)
        if distances.max() < _SAME_VALLEY:
            break
        picked.append(int(distances.argmax()))
    return points[picked]


def _error_ratios(intervals: Intervals, measure: Measure, tracks: Array) -> Floats:
    """Give each quantity's robust error over its ordinary one."""
    if intervals.relative_root is None:
        return np.ones(len(tracks))
    moves = robust.search_moves(
        intervals.objective.space, intervals.point, intervals.found.inverse_hessian_root
    )
    moves *= _STEP / np.abs(moves).max()
    ahead, behind = (
        measure(np.tile(intervals.point + side * moves, (len(tracks), 1, 1)), tracks)
        for side in (1, -1)
    )
    return robust.error_ratios(ahead - behind, intervals.relative_root)

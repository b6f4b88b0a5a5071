"""The global search: screen the shapes, descend from every promising place, probe the edges."""

from __future__ import annotations

from copy import copy
from functools import cache
from itertools import product

import numpy as np

from lindbayes.maths.backend import Array, Floats, quiet
from lindbayes.optimise.newton import Minima, minimise
from lindbayes.optimise.objectives import CHUNK, ModelObjective

_SCREEN_RADIUS = 5.0
_EDGE = 7.0
_CORNERS, _FAR_CORNERS, _MOST_CORNERS = (4.5,), (8.0, 14.0), 16
# An outlier can make every ordinary shape this bad for each event, or overflow.
_ABSURD = 1e3
_PATIENCE = 400
# On many rows each evaluation is dear, and Newton steps this short go unchecked.
_TRUSTED_ON_THE_WAY, _TRUSTED_AT_LAST = 2e-2, 4e-4
SOFT = 0.05
"""A curvature below this leaves a coordinate free over most of the space that is searched."""


@quiet
def search(objective: ModelObjective) -> tuple[Minima, ModelObjective]:
    """Find the distinct local minima, best first.

    Also give the cheapest objective that agrees with this one to all digits at the best.
    """
    if objective.space.size == 0:
        value = objective(np.zeros((1, 1, 0)), np.zeros(1, int))[0]
        nowhere = np.zeros((1, 0))
        return Minima(nowhere, value, np.isfinite(value), nowhere, np.zeros((1, 0, 0))), objective
    stages = [*objective.approximations(), (objective, True)]
    found = _explore(stages[0][0])
    for stage, precise in stages[1:]:
        # A rough stage may rank near rivals wrongly, and may run off where the next would not.
        found = found[found.values <= found.values[0] + 5 + 0.01 * objective.size][:4]
        soft = found.curvatures[:, 0] < SOFT
        if soft.any():
            back = found[soft]
            back.points = pulled_back(back.points)
            found = found.joined(back)
        trusted = (_TRUSTED_AT_LAST if precise else _TRUSTED_ON_THE_WAY) * (stage.width > CHUNK)
        found = _race(stage, found, trusted)
        if stage is objective or not precise:
            continue
        if match := _match(stage, objective, found.points[0]):
            return found, match
    return found, objective


def cheapest_match(objective: ModelObjective, point: Floats) -> ModelObjective:
    """Give a stand-in that agrees with the objective to all digits at a point, or else itself."""
    matches = (
        _match(stage, objective, point) for stage, near in objective.approximations() if near
    )
    return next(filter(None, matches), objective)


def _match(
    stage: ModelObjective, objective: ModelObjective, point: Floats
) -> ModelObjective | None:
    """Give the stand-in with its small error at the point taken off, or None if it is not small.

    An error of 1e-9 for each event moves the optimum and its curvature by about as little.
    """
    gap = objective.value(point) - stage.reported(point[None]).item()
    if not abs(gap) < 1e-7 + 2e-9 * objective.size:
        return None
    match = copy(stage)
    match.constant = stage.constant + gap
    return match


def distinct(found: Minima) -> Minima:
    """Sort minima, and drop repeats and failed starts other than the first."""
    if len(found.values) == 1:
        return found
    found = found[np.argsort(found.values, kind="stable")]
    near = np.abs(found.points[:, None] - found.points).max(axis=2) < 0.2
    near |= np.abs(found.values[:, None] - found.values) < 1e-6
    keep = ~np.tril(near, -1).any(axis=1) & found.converged
    keep[0] = True
    return found[keep]


def pulled_back(points: Floats) -> Floats:
    """Bring points in from the plateaus at the edges, where no gradient leads back."""
    return np.clip(points, -3.0, 3.0)


def _race(objective: ModelObjective, starts: Floats | Minima, trusted: float = 0.0) -> Minima:
    count = len(starts.points if isinstance(starts, Minima) else starts)
    return distinct(
        minimise(objective, starts, iterations=_PATIENCE, rivals=count, trusted=trusted)
    )


def _explore(objective: ModelObjective) -> Minima:
    space = objective.space
    shapes = [i for i in range(space.n_scalars) if i != space.anchor]
    found = _descend_from_screen(objective, space.origin(), shapes)
    if space.size > space.n_scalars and shapes:
        # The effects change which shapes are promising.
        found = distinct(found.joined(_descend_from_screen(objective, found.points[0], shapes)))
    lost = not found.values[0] < _ABSURD * objective.size
    if len(shapes) < 2 and found.curvatures[0, 0] > SOFT and found.converged[0] and not lost:
        return found
    probes = [pulled_back(found.points[0])]
    for shape in shapes:
        for value in (-_EDGE, -2.0, 2.0, _EDGE):
            probes.append(probes[0].copy())
            probes[-1][shape] = value
    if len(shapes) > 1 or lost:
        probes += list(_corners(objective, probes[0], shapes, _FAR_CORNERS if lost else _CORNERS))
    return distinct(found.joined(_race(objective, np.array(probes))))


def _corners(
    objective: ModelObjective, centre: Floats, shapes: list[int], reaches: tuple[float, ...]
) -> Floats:
    """Give starts where several shapes are extreme at once, each at its best level.

    Out there the valley is narrow in the level, and the objective overflows beside it.
    """
    signs = np.array(list(product((-1, 1), repeat=len(shapes))))
    corners = np.concatenate([reach * signs for reach in reaches])
    points = np.tile(centre, (len(corners), 25, 1))
    points[..., shapes] = corners[:, None]
    if objective.space.anchor is not None:
        points[..., objective.space.anchor] += np.linspace(-3, 0, 25)
    values = objective(points, np.zeros(len(points), int))
    best = np.argsort(values.min(axis=1), kind="stable")[:_MOST_CORNERS]
    return points[best, values[best].argmin(axis=1)]


def _descend_from_screen(objective: ModelObjective, centre: Floats, shapes: list[int]) -> Minima:
    grid, neighbours, distances = _screen(len(shapes))
    points = np.tile(centre, (len(grid), 1))
    points[:, shapes] = grid
    values = objective(points[:, None], np.zeros(len(grid), int))[:, 0]
    order = np.argsort(values, kind="stable")
    order = order[: max(np.isfinite(values).sum(), 1)]
    hollows = (values[:, None] <= values[neighbours]).all(axis=1)
    chosen = list(order[hollows[order]][: 3 * len(shapes) + 1])
    # Narrow valleys slip between the points of a grid in two or more dimensions.
    for _ in range(4 * (len(shapes) - 1)):
        chosen += list(order[distances[np.ix_(order, chosen)].min(axis=1) > 2.0][:1])
    return _race(objective, points[chosen])


@cache
def _screen(dimensions: int) -> tuple[Floats, Array, Floats]:
    """Give evenly spread shapes, with each one's nearest neighbours and all distances."""
    if dimensions <= 1:
        grid = np.linspace(-_SCREEN_RADIUS, _SCREEN_RADIUS, 1 + 20 * dimensions)[:, None]
        grid = grid[:, :dimensions]
    else:
        # A Kronecker sequence on the generalised golden ratio.
        ratio = 2.0
        for _ in range(40):
            ratio = (1 + ratio) ** (1 / (dimensions + 1))
        steps = np.arange(min(60 * dimensions, 300))[:, None] / ratio ** np.arange(
            1, dimensions + 1
        )
        grid = _SCREEN_RADIUS * (2 * ((steps + 0.5) % 1) - 1)
    distances = np.linalg.norm(grid[:, None] - grid, axis=2)
    return grid, np.argsort(distances, axis=1)[:, : 1 + dimensions * (dimensions + 1)], distances

"""Where the searches of mixtures, thresholds and splines start.

The `first` starts have no effects. The `second` build on the best point that those led to.
"""

from __future__ import annotations

from itertools import combinations, permutations, product

import numpy as np

from lindbayes.laws.shifted import THRESHOLD
from lindbayes.maths.backend import NUMPY, Floats
from lindbayes.model.anchoring import MixtureAnchoring
from lindbayes.model.state import linear_predictors
from lindbayes.optimise import starts
from lindbayes.optimise.objectives import ModelObjective
from lindbayes.optimise.pinned import minimise_pinned
from lindbayes.optimise.space import Space

# The shares of the failures at which they are cut into early and late components.
_CUTS = (0.025, 0.06, 0.15, 0.3, 0.5, 0.7, 0.85, 0.95)
# Where, and how large, a minor component is laid over one that spans all the failures.
_BUMPS = tuple(product(np.linspace(0.04, 0.96, 16), [0.05])) + tuple(
    product(np.linspace(0.1, 0.9, 8), [0.3])
)
_MOST_LAYOUTS = 60
_SCANNED = np.linspace(-1.0, 1.0, 13)
# The logs of a threshold's distance below its limit, over a typical failure's distance above.
_LOG_GAPS = np.arange(5.0, -13.0, -0.5)
# And as shares of the limit itself, those of thresholds that are small.
_SMALL_THRESHOLDS = (1e-3, 0.1, 0.3, 0.5)
_PROBES = (-2.0, 2.0)
# Like components start at least this far apart, in standard deviations of the log times.
_APART = 0.02
_MOST_ROWS = 20_000


def first(objective: ModelObjective) -> Floats:
    """Give the starts that need nothing but the data."""
    space, model = objective.space, objective.space.model
    centres = space.origin()[None]
    if model.bounds:
        centres = _thresholds(space, space.origin())[[2, -20, -26]]
    if anchoring := model.anchoring.of_mixture:
        layouts = [_layouts(space, anchoring, centre) for centre in centres]
        stride = 3 if model.bounds or space.size > space.n_scalars else 1
        points = np.concatenate([own[i::stride] for i, own in enumerate(layouts)])
        return _scanned(objective, points, _component_shapes(space, anchoring))
    if model.family.knots:
        return _around(objective, centres)
    return np.concatenate([starts.screened(objective, centres[0]), _around(objective, centres)])


def second(objective: ModelObjective, best: Floats) -> Floats:
    """Give further starts, perhaps none."""
    space, model = objective.space, objective.space.model
    points = np.zeros((0, space.size))
    if (anchoring := model.anchoring.of_mixture) and (model.bounds or space.size > space.n_scalars):
        centre = np.concatenate([space.origin()[: space.n_scalars], best[space.n_scalars :]])
        if model.bounds:
            index = model.estimated.index(THRESHOLD)
            centre[index] = np.clip(best[index], -5, _thresholds(space, centre)[-20, index])
        points = _layouts(space, anchoring, centre)
        points = _scanned(objective, points, _component_shapes(space, anchoring))
    elif not anchoring and not model.family.knots and len(space.shapes) > 2:
        points = starts.probes(objective, best, lost=False)
    return np.concatenate([points, _profile_peaks(objective, best)]) if model.bounds else points


def swapped(space: Space, point: Floats) -> Floats:
    """Give a point at which like components meet with their labels swapped, and a little apart."""
    model, anchoring = space.model, space.model.anchoring.of_mixture
    coordinates, names = space.coordinates(point), model.parameters.scalars
    at = space.parameterisation.split(NUMPY, coordinates).anchored
    # Any value of a bounded label serves, since the way back takes the same.
    others = dict.fromkeys(model.domains.keys() - at.keys(), 0.0) | model.parameters.held_scalars
    values = model.anchoring.solve(NUMPY, at, others, model.reference.log_time)
    keys = np.arange(len(anchoring.components))
    pairs = [pair for pair, touches in anchoring.touching(at).items() if touches]
    for pair in pairs:
        keys[list(pair)] = keys[list(pair[::-1])]
    at, _ = model.anchoring.measure(
        model.twins.in_order(values, list(keys)), at, model.reference.log_time
    )
    at |= {
        anchoring.components[j].anchor: np.log(_APART * model.reference.log_time_sd)
        for _, j in pairs
    }
    coordinates[[names.index(name) for name in at]] = [np.ravel(each)[0] for each in at.values()]
    return space.point_at(coordinates)


def _scanned(objective: ModelObjective, points: Floats, indices: list[int]) -> Floats:
    """Move each of some coordinates in turn to its best value on a grid, twice over."""
    # Data that vary little call for steep shapes.
    grid = _SCANNED * (3 + np.clip(-np.log(objective.space.model.reference.log_time_sd) - 1, 0, 4))
    lines = np.arange(len(points))
    for index in indices * (2 if len(indices) > 1 else 1):
        trials = np.repeat(points[:, None], len(grid), axis=1)
        trials[..., index] = grid
        points = trials[lines, objective(trials, 0 * lines).argmin(axis=1)]
    return points


def _around(objective: ModelObjective, centres: Floats) -> Floats:
    """Give the centres, also with each shape that is not a spline's bend or a threshold moved."""
    space = objective.space
    scalars, bends = space.model.parameters.scalars, space.model.anchoring.bends
    shapes = [i for i in space.shapes if scalars[i] not in (*bends, THRESHOLD)]
    levels = [] if space.anchor is None else [space.anchor]
    points = [_scanned(objective, centres, shapes + levels)]
    for shape, step in product(shapes if len(shapes) > 1 or space.is_awkward else (), _PROBES):
        points.append(points[0] + step * np.eye(space.size)[shape])
    return np.concatenate([centres, *points])


def _thresholds(space: Space, point: Floats) -> Floats:
    """Give copies of a point with thresholds that rise from nearly their least to their limit."""
    lower, upper = space.bounds[THRESHOLD]
    typical = np.exp(space.model.reference.log_time) - upper
    shares = np.minimum(typical * np.exp(_LOG_GAPS) / (upper - lower), 0.4).clip(1e-13)
    odds = np.concatenate([_SMALL_THRESHOLDS / np.subtract(1, _SMALL_THRESHOLDS), 1 / shares - 1])
    points = np.tile(point, (len(odds), 1))
    points[:, space.model.estimated.index(THRESHOLD)] = np.log(odds)
    return points


def _profile_peaks(objective: ModelObjective, best: Floats) -> Floats:
    """Give the peaks of the threshold's profile, between which a descent could leap."""
    space = objective.space
    index = space.model.estimated.index(THRESHOLD)
    centre = np.where(np.arange(space.size) < space.n_scalars, starts.pulled_back(best), best)
    points = np.unique(_thresholds(space, centre), axis=0)
    points, values = minimise_pinned(objective, points, np.full(len(points), index), iterations=25)
    around = np.pad(values, 1, constant_values=np.inf)
    return points[(values < around[:-2]) & (values <= around[2:])]


def _component_shapes(space: Space, anchoring: MixtureAnchoring) -> list[int]:
    scalars = space.model.parameters.scalars
    names = [n for c in anchoring.components for n in c.names if n != c.anchor]
    return [
        scalars.index(n) for n in names if n in scalars and n not in space.model.anchoring.bends
    ]


def _layouts(space: Space, anchoring: MixtureAnchoring, centre: Floats) -> Floats:
    """Give copies of a point whose components share out the failures in many ways."""
    scalars, count = space.model.parameters.scalars, len(anchoring.components)
    offsets, shares, failed = _failures(space, centre)
    plans = []
    for cuts in combinations(_CUTS, count - 1):
        ends = np.array([0, *cuts, 1])
        plans.append(((ends[1:] + ends[:-1]) / 2, np.diff(ends)))
    for cuts, (place, weight) in product(combinations(_CUTS[2:-1], count - 2), _BUMPS):
        ends = np.array([0, *cuts, 1])
        places = [*(ends[1:] + ends[:-1]) / 2, place]
        plans.append((np.array(places), np.array([*np.diff(ends) * (1 - weight), weight])))
    layouts = [(np.interp(places, shares, offsets), weights) for places, weights in plans]
    if failed < 0.9:
        # The late component may lie mostly beyond the follow-up.
        for locations, weights in layouts[:: max(len(layouts) // 6, 1)]:
            last = locations == locations.max()
            moved = np.where(last, offsets[-1] + space.model.reference.log_time_sd, locations)
            layouts.append((moved, failed * weights + (1 - failed) * last / last.sum()))
    points = []
    for (locations, weights), order in product(layouts, permutations(range(min(count, 4)))):
        order = [*order, *range(len(order), count)]
        # Tied failures must not give two components one location.
        apart = locations + _APART * space.model.reference.log_time_sd * np.argsort(
            np.argsort(locations)
        )
        at = anchoring.placing(apart[order], weights[order], space.parameterisation.anchored)
        if np.isfinite(list(at.values())).all():
            coordinates = space.coordinates(centre)
            coordinates[[scalars.index(name) for name in at]] = list(at.values())
            points.append(space.point_at(coordinates))
    different = np.unique(points or [centre], axis=0)
    most = _MOST_LAYOUTS * (count - 1)
    return np.random.default_rng(0).permutation(different)[:most]


def _failures(space: Space, point: Floats) -> tuple[Floats, Floats, float]:
    """Give the failures' log times as the components see them, less the reference time's.

    They are in order. Also give the share of failures up to each, and the share that fails.
    """
    model, data = space.model, space.model.data
    rows = np.flatnonzero(data.event & (data.weights > 0))
    if not len(rows):
        return np.zeros(1), np.ones(1), 0.0
    rows = rows[:: 1 + len(rows) // _MOST_ROWS]
    state, threshold = space.position(point[None]).state._replace(centres={}), 0.0
    if model.form.has_threshold:
        threshold = state.values.natural(THRESHOLD)
    times = np.maximum(data.left[rows], threshold) / 2 + data.right[rows] / 2
    logs = np.log((times - threshold) / (np.exp(model.reference.log_time) - threshold))
    effects = linear_predictors(state, model.design_rows(rows, groups=False))
    logs = np.ravel(logs - effects.get("aft", 0.0))
    order = np.argsort(logs)
    weights = data.weights[rows[order]]
    shares = (np.cumsum(weights) - weights / 2) / weights.sum()
    return logs[order], shares, data.n_events / data.total_weight

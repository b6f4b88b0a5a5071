"""The rule that tells whether Wald's limits, on the link scale, may stand for the profile's."""

from dataclasses import replace
from statistics import NormalDist

import numpy as np

from lindbayes.frequentist.profile import Profiler
from lindbayes.frequentist.robust import error_ratios
from lindbayes.frequentist.tracing import shape_indices
from lindbayes.maths.backend import Array, Floats, quiet

LEVEL = 0.95
"""Wald's limits are checked at this level alone, so that those of other levels stay nested."""
_Z = NormalDist().inv_cdf((1 + LEVEL) / 2)
_MOST_MISPLACEMENT = 0.3
"""In standard errors. A limit that is further from the profile's may double its tail's 2.5%."""
_CLEARLY_PLACED, _CLEARLY_PLACED_ON_A_RIDGE = 0.25, 0.15
"""The same for a rough guess at the limit. It is rougher with several shapes, whose ridge bends."""
_NUDGE = 1e-4
"""The differencing step, in standard errors."""


def misplaced(distances: Floats, most: float = _MOST_MISPLACEMENT) -> Array:
    """Judge each label by how many standard errors its two profile limits lie from its estimate."""
    return ~(np.abs(distances - _Z) < most).all(axis=0)


@quiet
def doubted(profiler: Profiler) -> Array:
    """Tell for which labels the log-likelihood is not clearly a parabola out to their limits.

    This takes two evaluations for each, along the line that a parabola's profile would follow.
    """
    point, count = profiler.point, len(profiler.point)
    slopes = profiler.found.inverse_hessian_root
    errors = np.linalg.norm(slopes, axis=1)
    moves = (_Z * profiler.error_ratios / errors)[:, None] * slopes @ profiler.moves
    points = point + np.vstack([-moves, moves])
    values = profiler.objective.reported(np.vstack([point, points]))
    depths = np.sqrt(2 * (values[1:] - values[0])).reshape(2, count)
    reached = np.diagonal(profiler.report(points).reshape(2, count, count), axis1=1, axis2=2)
    on_a_ridge = len(shape_indices(profiler.space)) > 1
    most = _CLEARLY_PLACED_ON_A_RIDGE if on_a_ridge else _CLEARLY_PLACED
    return misplaced(np.abs(reached - profiler.found.free) / errors * _Z / depths, most)


class _AverageUnit(Profiler):
    """Profiles of the scalars at the covariates' centre, which no coding of these can change."""

    def __init__(self, labels: Profiler, relative_root: Floats | None) -> None:
        self.space, self.moves = labels.space, labels.moves
        point, steps = labels.point, _NUDGE * labels.moves
        slopes = (self.report(point + steps) - self.report(point - steps)).T / (2 * _NUDGE)
        found = replace(labels.found, free=self.report(point), inverse_hessian_root=slopes)
        ratios = (
            np.ones(len(point)) if relative_root is None else error_ratios(slopes, relative_root)
        )
        super().__init__(labels.objective, point, found, ratios)

    def report(self, points: Floats) -> Floats:
        central, free, count = points.copy(), self.space.report(points), self.space.n_scalars
        central[..., count:] = 0.0
        free[..., :count] = self.space.report(central)[..., :count]
        return free


@quiet
def shapes_are_misplaced(labels: Profiler, relative_root: Floats | None) -> bool:
    """Judge the shapes of a model with covariates, as those of its average unit."""
    profiler, shapes = _AverageUnit(labels, relative_root), np.array(shape_indices(labels.space))
    if not doubted(profiler)[shapes].any():
        return False
    ends = profiler.limits(shapes, _Z).T
    distances = np.abs(ends - profiler.found.free[shapes]) / profiler.first_steps[shapes]
    return bool(misplaced(distances).any())

"""The rule that tells whether Wald's limits, on the link scale, may stand for the profile's."""

from statistics import NormalDist

import numpy as np

from lindbayes.frequentist.diagnosis import Diagnosis
from lindbayes.frequentist.robust import search_moves
from lindbayes.frequentist.tracing import shape_indices
from lindbayes.maths.backend import Array, Floats, quiet
from lindbayes.optimise.objectives import ModelObjective

LEVEL = 0.95
"""Wald's limits are checked at this level alone, so that those of other levels stay nested."""
_Z = NormalDist().inv_cdf((1 + LEVEL) / 2)
_MOST_MISPLACEMENT = 0.3
"""In standard errors. A limit that is further from the profile's may double its tail's 2.5%."""
_CLEARLY_PLACED, _CLEARLY_PLACED_ON_A_RIDGE = 0.25, 0.15
"""The same for a rough guess at the limit. It is rougher with several shapes, whose ridge bends."""


def misplaced(distances: Floats, most: float = _MOST_MISPLACEMENT) -> Array:
    """Judge each label by how many standard errors its two profile limits lie from its estimate."""
    return ~(np.abs(distances - _Z) < most).all(axis=0)


@quiet
def doubted(
    objective: ModelObjective, point: Floats, found: Diagnosis, error_ratios: Floats
) -> Array:
    """Tell for which labels the log-likelihood is not clearly a parabola out to their limits.

    This takes two evaluations for each, along the line that a parabola's profile would follow.
    """
    space, root, count = objective.space, found.spread, len(point)
    errors = np.linalg.norm(root, axis=1)
    moves = (_Z * error_ratios / errors)[:, None] * root @ search_moves(space, point, root)
    points = point + np.vstack([-moves, moves])
    values = objective.reported(np.vstack([point, points]))
    depths = np.sqrt(2 * (values[1:] - values[0])).reshape(2, count)
    reached = np.diagonal(space.report(points).reshape(2, count, count), axis1=1, axis2=2)
    most = _CLEARLY_PLACED if len(shape_indices(space)) < 2 else _CLEARLY_PLACED_ON_A_RIDGE
    return misplaced(np.abs(reached - found.free) / errors * _Z / depths, most)

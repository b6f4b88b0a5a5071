"""Follow a ridge beyond the floats, by pseudo-arclength continuation.

Some families reach their limit only as a parameter's log grows to millions. Out there rounding
hides the slight curvature along the ridge from Newton's method, but not that across it. So each
step goes along the tangent, and Newton's method comes back to the ridge at right angles.
"""

from __future__ import annotations

import numpy as np

from lindbayes.maths.backend import Array, Floats, quiet
from lindbayes.optimise.newton import Minima, Objective, minimise
from lindbayes.optimise.objectives import ModelObjective

# Each step makes the largest log about three times as large, and so gains about twice as much
# as is left after it.
_GROWTH, _MOST_STEPS, _MOST_SETBACKS = 1.1, 24, 3
_CORRECTIONS, _NUDGE = 8, 1e-4
_NEGLIGIBLE_GAIN = 1e-4


class _Across(Objective):
    """An objective on the plane through a point that some orthonormal columns span."""

    def __init__(self, objective: ModelObjective, point: Floats, columns: Floats) -> None:
        self.objective, self.point, self.columns = objective, point, columns
        self.size, self.unit_weight = objective.size, objective.unit_weight

    def place(self, points: Floats) -> Floats:
        return self.point + points @ self.columns.T

    def __call__(self, points: Floats, members: Array) -> Floats:
        return self.objective(self.place(points), members)

    def steps(self, curvatures: Floats) -> Floats:
        return self.objective.steps(curvatures)


@quiet
def follow_ridge(objective: ModelObjective, start: Floats) -> Minima:
    """Go outwards from a point at the wall of the floats, in a wider space, while that gains.

    It has not converged if no step could be taken and there is no optimum nearby.
    """
    best, stride, setbacks = minimise(objective, start[None], iterations=1), _GROWTH, 0
    followed = False
    for _ in range(_MOST_STEPS):
        new = _step(objective, best, stride)
        gain = best.values[0] - new.values[0]
        if gain > 0:
            best, followed = new, True
        elif (setbacks := setbacks + 1) > _MOST_SETBACKS:
            break
        else:
            stride /= 2
        if abs(gain) < _NEGLIGIBLE_GAIN * objective.unit_weight * stride:
            break
    if setbacks:
        # The optimum may lie on the way, between two steps.
        best = minimise(objective, best, iterations=_CORRECTIONS)
    best.converged[0] |= followed
    return best


def _step(objective: ModelObjective, best: Minima, stride: float) -> Minima:
    point, tangent, across = best.points[0], best.axes[0][:, 0], best.axes[0][:, 1:]
    # These values are in the data's own unit, so the steps do not depend on the user's.
    values = objective.space.position(point + [[0.0], [_NUDGE]] * tangent).state.values
    logs = (values.free(name).ravel() for name in objective.space.model.parameters.scalars)
    here, nudged = max(logs, key=lambda pair: abs(pair[0]))
    ahead = point + tangent * stride * _NUDGE * here / (nudged - here)
    plane = _Across(objective, ahead, across)
    back = minimise(plane, np.zeros((1, across.shape[1])), iterations=_CORRECTIONS, trusted=1e-3)
    return minimise(objective, plane.place(back.points), iterations=1)

"""Descents in which each start keeps one of its coordinates."""

from __future__ import annotations

import numpy as np

from lindbayes.maths.backend import Array, Floats
from lindbayes.optimise.newton import Objective, minimise


class _Pinned(Objective):
    """A stack of objectives in the other coordinates, with a member for each start."""

    def __init__(self, whole: Objective, starts: Floats, indices: Array) -> None:
        self.whole, self.size, self.unit_weight = whole, whole.size, whole.unit_weight
        moves = np.arange(starts.shape[1]) != indices[:, None]
        self.axes = np.stack([np.eye(starts.shape[1])[own] for own in moves])
        self.origins = np.where(moves, 0.0, starts)

    def whole_points(self, points: Floats, members: Array) -> Floats:
        """Put the pinned coordinate back into points of shape (members, any, coordinates)."""
        return self.origins[members, None] + points @ self.axes[members]

    def __call__(self, points: Floats, members: Array) -> Floats:
        return self.whole(self.whole_points(points, members), np.zeros(len(members), int))


def minimise_pinned(
    objective: Objective, starts: Floats, indices: Array, iterations: int
) -> tuple[Floats, Floats]:
    """Descend from each start, keeping its coordinate in `indices`. Give points and values."""
    members = np.arange(len(starts))
    if starts.shape[1] == 1:
        return starts, objective(starts[:, None], 0 * members)[:, 0]
    pinned = _Pinned(objective, starts, indices)
    others = (pinned.axes @ starts[..., None])[..., 0]
    found = minimise(pinned, others, members, iterations=iterations)
    return pinned.whole_points(found.points[:, None], members)[:, 0], found.values

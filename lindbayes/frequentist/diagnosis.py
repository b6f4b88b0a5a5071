"""Judge where a search ended: at a proper optimum, on a flat ridge, or on its way to an edge."""

from __future__ import annotations

from dataclasses import dataclass, field

import numpy as np

from lindbayes.maths.backend import Array, Floats, quiet
from lindbayes.optimise.newton import Minima
from lindbayes.optimise.objectives import ModelObjective
from lindbayes.optimise.space import WALL_STEEPNESS, Space

# A log-shape with a larger standard error is undetermined over 25 orders of magnitude.
_FLAT_SPREAD = 15.0
_FAR_OUT = 5.0
_MOVES = 0.03


@dataclass
class Diagnosis:
    """The estimate, how far it can be trusted, and its uncertainty where it has any."""

    status: str
    free: Floats
    """The estimated labels' free values."""
    spread: Floats
    """Times its transpose, their covariance. Directions without curvature are left out."""
    running: dict[str, int] = field(default_factory=dict)
    """The labels that run off, with the direction: +1 or -1."""
    vague: list[str] = field(default_factory=list)
    """The labels that the data hardly determine."""
    unbounded: bool = False
    """Whether the objective improves without limit."""
    at_wall: bool = False


@quiet
def diagnose(objective: ModelObjective, best: Minima) -> Diagnosis:
    """Diagnose the first of some minima."""
    space, point = objective.space, best.points[0]
    labels = np.array(space.model.estimated, dtype=object)
    free, jacobian = space.linearise(point)
    unknown = np.full((space.size, 1), np.nan)
    if not np.isfinite(best.values[0]):
        return Diagnosis("failed", free * np.nan, unknown)
    if not space.size:
        return Diagnosis("ok", free, unknown)
    curvatures, axes = _curvature(objective, best)
    null = curvatures < 3e-5 + 1e-7 * objective.size
    far_out = np.abs(point) > _FAR_OUT
    # Collinear columns were refused, so a coefficient or a spread without curvature runs off.
    far_out[space.n_scalars :] = True
    if not best.converged[0]:
        null[0] = True
        if not (far_out[: space.n_scalars] & (np.abs(axes[: space.n_scalars, 0]) > 0.1)).any():
            return Diagnosis("failed", free, unknown)
    root = axes[:, ~null] / np.sqrt(curvatures[~null])
    found = Diagnosis("ok", free, jacobian @ root)
    # How far each label moves, in units in which 1 is a large change.
    sensitivity = jacobian / label_units(space)[:, None]
    for label in space.bounds:
        # Near its bound a label hardly moves, however far its coordinate runs.
        index = space.model.estimated.index(label)
        sensitivity[index] = np.eye(space.size)[index]
    wall = space.position(point).wall.item()
    push = _push(space, point) if wall > 1e-7 else None
    # A sharp optimum may lie near the wall, which then gives almost none of the curvature.
    if push is not None and (null.any() or wall > 1e-3 or np.sum((push @ root) ** 2) > wall / 100):
        found.at_wall = True
        found.unbounded = WALL_STEEPNESS * wall > 0.3 * objective.size
        drift = root @ (root.T @ push)
        found.running = _signs(labels, sensitivity @ (2 * drift / np.abs(drift).max()))
    if null.any():
        flat = axes[:, null]
        outward = flat @ (flat.T @ (point * far_out))
        if (far_out & (np.linalg.norm(flat, axis=1) > 0.1)).any():
            found.running |= _signs(labels, sensitivity @ (outward / np.abs(outward).max()))
        found.vague = list(labels[np.linalg.norm(sensitivity @ flat, axis=1) > _MOVES])
    errors = np.linalg.norm(root, axis=1)[: space.n_scalars] * space.stretch(point)
    if not found.at_wall and (errors > _FLAT_SPREAD).any():
        found.vague += list(labels[np.linalg.norm(sensitivity @ root, axis=1) > _FLAT_SPREAD / 10])
    if found.unbounded:
        found.spread = unknown
    found.vague = [label for label in labels if label in found.vague and label not in found.running]
    found.status = "boundary" if found.running else "flat" if found.vague else "ok"
    return found


def _curvature(objective: ModelObjective, best: Minima) -> tuple[Floats, Floats]:
    curvatures, axes = best.curvatures[0], best.axes[0]
    if curvatures[0] > 1e-3 * objective.size or not best.converged[0]:
        return curvatures, axes
    # Small curvatures need longer steps, against rounding, and Richardson's extrapolation,
    # against the bend of the valley.
    steps = objective.steps(curvatures) * np.array([[3.0], [6.0]])
    _, _, (near, far) = objective.derivatives(
        best.points[[0, 0]], best.axes[[0, 0]], steps, np.zeros(2, int)
    )
    hessian = (4 * near - far) / 3
    return np.linalg.eigh(hessian) if np.isfinite(hessian).all() else (curvatures, axes)


def label_units(space: Space) -> Floats:
    """Give the size of a large change in each estimated label's free value."""
    model = space.model
    units = np.ones(space.size)
    for i, name in enumerate(model.parameters.scalars):
        if model.is_signed_rate(name):
            units[i] = model.effect_scale(name)
    for predictor, span in zip(model.predictors, space.spans, strict=True):
        units[span] = predictor.scale / np.ptp(predictor.matrix, axis=0).clip(1e-300)
    return units


def _push(space: Space, point: Floats) -> Floats:
    """Give the wall's gradient: the optimum would follow it if the wall gave way."""
    moves = 1e-6 * np.eye(space.size)
    return (space.position(point + moves).wall - space.position(point - moves).wall) / 2e-6


def _signs(labels: Array, change: Floats) -> dict[str, int]:
    moving = np.abs(change) > _MOVES
    return dict(zip(labels[moving], np.sign(change[moving]).astype(int).tolist(), strict=True))

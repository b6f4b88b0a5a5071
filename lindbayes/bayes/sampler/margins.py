"""An increasing map for each coordinate, from a normal score to its value in the posterior.

A parameter that the data allow near 0 has a long tail on one side of its log and a wall on the
other, and bends the ridge that it shares with other parameters. Making each margin normal
removes the wall and straightens a monotone ridge.
"""

from collections.abc import Mapping

import numpy as np
from scipy.optimize import lsq_linear
from scipy.special import ndtri

from lindbayes.maths.backend import NUMPY, Array, Backend, Floats

_KNOTS = np.array([-1.5, -0.5, 0.5, 1.5])
_SHARPNESS = 2.5
_LEAST_SLOPE = 0.1
_SMOOTHING = 1.0


def forward(xp: Backend, scores: Array, constants: Mapping[str, Array]) -> tuple[Array, Array]:
    """Give the values at some scores, and the log of each one's slope."""
    ramps, bends = _ramps(xp, scores), constants["bends"]
    values = constants["origin"] + constants["slopes"] * scores + (bends * ramps).sum(axis=-1)
    slopes = constants["slopes"] - (bends * xp.expm1(-_SHARPNESS * ramps)).sum(axis=-1)
    return values, xp.log(slopes)


def scores_of(values: Floats, constants: Mapping[str, Floats]) -> Floats:
    """Invert `forward`, closely enough to fit a mixture to the result."""
    grid = np.sinh(np.linspace(-5, 5, 401))
    table = forward(NUMPY, grid[:, None], constants)[0]
    return np.column_stack([np.interp(v, t, grid) for v, t in zip(values.T, table.T, strict=True)])


def identity(size: int) -> dict[str, Floats]:
    """Give the constants that leave scores as they are."""
    bends = np.zeros((size, len(_KNOTS)))
    return {"origin": np.zeros(size), "slopes": np.ones(size), "bends": bends}


def fitted(values: Floats) -> dict[str, Floats]:
    """Give the constants that fit draws, one in each line. No column may be constant."""
    count, size = values.shape
    normal = ndtri((np.arange(count) + 0.5) / count)
    ramps = np.column_stack([normal, _ramps(NUMPY, normal)])
    # Each column rises only between two knots, so its coefficient is the slope there.
    pieces = ramps - np.column_stack([ramps[:, 1:], np.zeros(count)])
    changes = np.diff(np.eye(pieces.shape[1]), axis=0)
    design = np.vstack([pieces - pieces.mean(axis=0), _SMOOTHING * changes])
    means, sds = values.mean(axis=0), values.std(axis=0)
    ordered = np.vstack([np.sort((values - means) / sds, axis=0), np.zeros((len(changes), size))])
    fits = [lsq_linear(design, line, (_LEAST_SLOPE, np.inf), "bvls").x for line in ordered.T]
    slopes = np.array(fits) * sds[:, None]
    origin = means - slopes @ pieces.mean(axis=0)
    return {"origin": origin, "slopes": slopes[:, 0], "bends": np.diff(slopes, axis=1)}


def _ramps(xp: Backend, scores: Array) -> Array:
    return xp.softplus(_SHARPNESS * (scores[..., None] - _KNOTS)) / _SHARPNESS

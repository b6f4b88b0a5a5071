"""Many integrals over a few dimensions at once, by adaptive Gauss-Hermite quadrature."""

from __future__ import annotations

from collections.abc import Callable
from itertools import combinations, product

import numpy as np
from numpy.polynomial.hermite_e import hermegauss

from lindbayes.maths.backend import Floats, quiet

type LogIntegrand = Callable[[Floats], Floats]
"""Takes points (..., dimensions), one for each integral, and gives (...)."""

_FIRST_WIDTH = 0.1
_MOST_STEPS = 40
# The rule needs only a rough centre and width: these are in units of the width itself.
_CENTRED_WITHIN, _WIDTH_WITHIN = 0.5, 1.6


@quiet
def log_integral(log_integrand: LogIntegrand, start: Floats, size: int) -> Floats:
    """Integrate single-peaked functions, on `size` nodes along each axis of each one's peak.

    The peaks are sought from `start`. None may be much wider than a standard normal.
    """
    centre, root = _peaks(log_integrand, start)
    nodes, weights = hermegauss(size)
    log_weights = np.log(weights) + nodes**2 / 2
    total = np.full(start.shape[:-1], -np.inf)
    for node in map(list, product(range(size), repeat=start.shape[-1])):
        height = log_integrand(centre + root @ nodes[node]) + log_weights[node].sum()
        total = np.logaddexp(total, np.fmax(height, -np.inf))
    return total + np.linalg.slogdet(root).logabsdet


def _peaks(log_integrand: LogIntegrand, start: Floats) -> tuple[Floats, Floats]:
    """Give each mode and a root of the covariance there, by Newton's method with step halving.

    Derivatives are differences over the present width. So they describe the peak as the nodes
    will see it, and bear the error of an integrand that is itself a quadrature.
    """
    size = start.shape[-1]
    root = np.broadcast_to(_FIRST_WIDTH * np.eye(size), (*start.shape, size))
    centre, step, height = start, np.zeros_like(start), np.full(start.shape[:-1], -np.inf)
    is_found = np.zeros(height.shape, bool)
    for _ in range(_MOST_STEPS):
        value, slope, bend = _differences(log_integrand, centre + step, root)
        is_finite = np.isfinite(bend).all(axis=(-2, -1))
        moves = is_finite & (value >= height - _CENTRED_WITHIN**2) & ~is_found
        bends, axes = np.linalg.eigh(np.where(moves[..., None, None], bend, np.eye(size)))
        # Where the function is flat or convex, the width doubles.
        stretch = axes / np.sqrt(np.maximum(bends, 0.25))[..., None, :]
        newton = (np.where(moves[..., None], slope, 0.0)[..., None, :] @ stretch)[..., 0, :]
        centre = np.where(moves[..., None], centre + step, centre)
        height = np.where(moves, value, height)
        root = root @ stretch * np.where(is_finite | is_found, 1.0, 0.5)[..., None, None]
        forward = np.clip((root @ newton[..., None])[..., 0], -2.0, 2.0)
        step = np.where(moves[..., None], forward, np.where(is_found[..., None], step, step / 2))
        is_near = np.abs(newton) < _CENTRED_WITHIN
        has_width = np.abs(np.log(bends)) < np.log(_WIDTH_WITHIN)
        is_found |= moves & (is_near & has_width).all(axis=-1)
        if is_found.all():
            break
    return centre + step, root


def _differences(
    log_integrand: LogIntegrand, centre: Floats, root: Floats
) -> tuple[Floats, Floats, Floats]:
    """Give the value, the gradient and the negative Hessian along the columns of `root`."""
    size, value = centre.shape[-1], log_integrand(centre)
    slope, bend = np.empty(centre.shape), np.empty(root.shape)

    def across(direction: Floats) -> tuple[Floats, Floats]:
        above, below = log_integrand(centre + direction), log_integrand(centre - direction)
        return (above - below) / 2, 2 * value - above - below

    for i in range(size):
        slope[..., i], bend[..., i, i] = across(root[..., i])
    for i, j in combinations(range(size), 2):
        diagonal = across((root[..., i] + root[..., j]) / np.sqrt(2))[1]
        bend[..., i, j] = bend[..., j, i] = diagonal - (bend[..., i, i] + bend[..., j, j]) / 2
    return value, slope, bend

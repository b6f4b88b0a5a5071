"""The area under curves that are dear to evaluate, up to many horizons at once.

The curves are interpolated on Chebyshev panels in log time. A panel's nodes include its ends, so
no fall of a monotone curve can hide between two panels.
"""

from collections.abc import Callable

import numpy as np
from numpy.polynomial import chebyshev

from lindbayes.maths.backend import Floats

_NODES = chebyshev.chebpts2(17)
_TO_SERIES = np.linalg.inv(chebyshev.chebvander(_NODES, len(_NODES) - 1))
_TOLERANCE = 1e-8
"""For a panel's last coefficients. Its integral is some hundred times as accurate."""
_FIRST_EDGES = np.array([-22.0, -13, -7, -4, -2, 0])
_WIDEST, _NARROWEST, _EARLIEST = 1.5, 1e-9, -680.0


def areas_under(survival: Callable[[float], Floats], horizons: Floats) -> Floats:
    """Integrate falling curves from 0, where they are 1, to each of some positive, finite times.

    `survival` gives an array of curves at one time. The result has a last axis for the horizons.
    """
    ends = np.log(horizons)
    middle = ends.min()
    while middle > _EARLIEST and (survival(np.exp(middle)) < 0.1).any():
        middle -= _WIDEST
    edges = np.append(middle + _FIRST_EDGES[:-1], _edges_between(middle, ends.max()))
    first = np.exp(edges[0])
    areas = _integrals(survival, first * survival(first), edges, horizons, 0.1 * np.exp(middle))
    return np.minimum(areas, horizons)


def integrals_from(
    start: float, so_far: Floats, curves: Callable[[float], tuple[Floats, Floats]], horizons: Floats
) -> Floats:
    """Add to `so_far` the integrals of some rates, from a positive time to each of some later ones.

    `curves` gives the rates at one time, and the survival whose fall they are part of. That is
    resolved too, so that no peak of a rate can hide between two nodes.
    """
    totals = np.stack(np.broadcast_arrays(so_far, start * curves(start)[1]))
    edges = _edges_between(np.log(start), np.log(horizons).max())
    return _integrals(
        lambda time: np.stack(np.broadcast_arrays(*curves(time))), totals, edges, horizons, 1e-280
    )[0]


def _edges_between(first: float, last: float) -> Floats:
    return np.linspace(first, last, 1 + int(np.ceil((last - first) / _WIDEST)))


def _integrals(
    curve: Callable[[float], Floats], total: Floats, panels: Floats, horizons: Floats, least: float
) -> Floats:
    """Go on from a `total`, halving each panel until its error is small beside that or `least`."""
    ends, (left, *edges) = np.log(horizons), panels
    areas = np.empty((*total.shape, len(ends)))
    while edges:
        right = edges[0]
        half = (right - left) / 2
        times = np.exp(left + half * (1 + _NODES))
        curves = np.array([curve(time) for time in times])
        series = half * np.tensordot(_TO_SERIES * times, curves, 1)
        allowed = _TOLERANCE * np.maximum(total, least)
        if half > _NARROWEST and (np.abs(series[-2:]) > allowed).any():
            edges.insert(0, left + half)
            continue
        integral = chebyshev.chebint(series, lbnd=-1)
        inside = (ends > left) & (ends <= right)
        reached = chebyshev.chebval((ends[inside] - left) / half - 1, integral)
        areas[..., inside] = total[..., None] + reached
        total, left = total + integral.sum(axis=0), edges.pop(0)
        if not (curves[-1] * horizons.max() > 1e-16 * total).any():
            areas[..., ends > left] = total[..., None]
            break
    return areas

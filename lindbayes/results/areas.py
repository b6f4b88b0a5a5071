"""The area under survival curves that are dear to evaluate, up to many horizons at once.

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
    later = np.linspace(middle, ends.max(), 1 + int(np.ceil((ends.max() - middle) / _WIDEST)))
    left, *edges = np.append(middle + _FIRST_EDGES, later[1:])
    total = np.exp(left) * survival(np.exp(left))
    areas = np.empty((*total.shape, len(ends)))
    while edges:
        right = edges[0]
        half = (right - left) / 2
        times = np.exp(left + half * (1 + _NODES))
        curves = np.array([survival(time) for time in times])
        series = half * np.tensordot(_TO_SERIES * times, curves, 1)
        allowed = _TOLERANCE * np.maximum(total, 0.1 * np.exp(middle))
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
    return np.minimum(areas, horizons)

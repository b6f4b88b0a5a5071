"""Chen and Balakrishnan's W* and A*: tests of whether the fit's normal scores are normal."""

from __future__ import annotations

import numpy as np
from numpy.polynomial.polynomial import polyval

from lindbayes.data.lifetimes import Lifetimes
from lindbayes.errors import DataError
from lindbayes.frequentist.distances import Steps, distance
from lindbayes.maths.backend import Floats

MODIFIED = ("w_star", "a_star")

# Stephens' approximations for a normal sample whose mean and variance are estimated. Up to each
# bound, a quadratic gives the log of the lower tail (first two lines) or of the upper tail.
_TAILS = {
    "w_star": {
        0.0275: (-13.953, 775.5, -12542.61),
        0.051: (-5.903, 179.546, -1515.29),
        0.092: (0.886, -31.62, 10.897),
        1.1: (1.111, -34.242, 12.832),
    },
    "a_star": {
        0.2: (-13.436, 101.14, -223.73),
        0.34: (-8.318, 42.796, -59.938),
        0.6: (0.9177, -4.279, -1.38),
        10.0: (1.2937, -5.709, 0.0186),
    },
}


def require_complete(data: Lifetimes) -> None:
    """Raise unless the normal scores have a sample mean and variance."""
    if ((data.left < data.right) & (data.weights > 0)).any():
        raise DataError(
            "The modified statistics W* and A* are defined for complete samples, but some of "
            "these times are censored. The unmodified cvm and ad allow for right censoring."
        )


def modified_statistics(steps: Steps) -> Floats:
    """Give W* and A* of each sample, from its sorted cumulative hazards."""
    from scipy.special import log_ndtr, ndtri_exp

    n, scores = steps.n, -ndtri_exp(-steps.times)
    centred = scores - scores.mean(axis=1, keepdims=True)
    log_s = log_ndtr(-centred / np.sqrt((centred**2).sum(axis=1, keepdims=True) / (n - 1)))
    w_star = distance("cvm", steps, log_s) * (1 + 0.5 / n)
    a_star = distance("ad", steps, log_s) * (1 + 0.75 / n + 2.25 / n**2)
    return np.stack([w_star, a_star], axis=1)


def modified_sf(name: str, statistic: float) -> float:
    """Give the null tail probability. Past the last bound, it is that at the bound."""
    if np.isnan(statistic):
        return np.nan
    bounds = list(_TAILS[name])
    at = min(statistic, bounds[-1])
    piece = int(np.searchsorted(bounds, at))
    tail = float(np.exp(polyval(at, _TAILS[name][bounds[piece]])))
    return 1 - tail if piece < 2 else tail

"""Sums over ranges of positions."""

import numpy as np

from lindbayes.maths.backend import Array, Floats


def covering(first: Array, last: Array, weights: Floats | None, size: int) -> Floats:
    """Give each position's total weight of the ranges ``first:last`` that hold it."""
    edges = np.bincount(first, weights, size + 1) - np.bincount(last, weights, size + 1)
    return np.cumsum(edges)[:size]

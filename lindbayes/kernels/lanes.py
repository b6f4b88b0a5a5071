"""A long loop takes several rows at a time, one in each lane of a vector."""

import numpy as np

from lindbayes.maths.backend import Array

LANES = 8
"""The number fixes the order of sums, so it does not follow the processor."""


def lane_order(levels: Array) -> Array:
    """Order rows so that the level in each lane seldom changes.

    A kernel reads a level's effects, and adds to their slopes, only when some lane's level changes.
    """
    _, levels, counts = np.unique(levels, return_inverse=True, return_counts=True)
    by_size = np.argsort(-counts, kind="stable")
    ranks, counts = np.argsort(by_size)[levels], counts[by_size]
    rows = np.argsort(ranks, kind="stable")
    depths = np.arange(len(rows)) - np.repeat(np.cumsum(counts) - counts, counts)
    # Levels of like size run side by side, for as long as the smallest of them lasts.
    bundles = ranks[rows] // LANES
    is_abreast = depths < np.append(counts[LANES - 1 :: LANES], 0)[bundles]
    abreast = rows[is_abreast][np.lexsort([depths[is_abreast], bundles[is_abreast]])]
    # Each lane then takes a stretch of what is left.
    rest = rows[~is_abreast]
    whole = len(rest) - len(rest) % LANES
    return np.concatenate([abreast, rest[:whole].reshape(LANES, -1).T.ravel(), rest[whole:]])

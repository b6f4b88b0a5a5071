"""Combine the kind of each row with its two ends."""

from __future__ import annotations

import numpy as np

from lindbayes.data.reading.events import Kind, Kinds
from lindbayes.data.reading.table import Mask
from lindbayes.maths.backend import Floats


def apply_kinds(left: Floats, right: Floats, kinds: Kinds) -> tuple[Floats, Floats, Mask]:
    """Give the ends that the kinds imply, and mark the rows whose ends contradict their kind.

    Files give the one time of an exact, left- or right-censored row in either column, or in both.
    """
    no_left, no_right = np.isnan(left) | np.isneginf(left), np.isnan(right) | np.isposinf(right)
    time = np.where(no_right, left, right)
    single = no_left | no_right | (left == right)
    from_zero = ~no_right & (left == 0)
    if np.isin(kinds, (Kind.LEFT, Kind.INTERVAL)).any():
        # Where other failures are called left- or interval-censored, a plain one is exact.
        kinds = np.where((kinds == Kind.FAILED) & single, np.uint8(Kind.EXACT), kinds)
    fitting = {
        Kind.FAILED: ~no_right,
        Kind.EXACT: single & ~np.isinf(left) & ~np.isinf(right),
        Kind.LEFT: (single & ~np.isposinf(right)) | from_zero,
        Kind.INTERVAL: left != right,
        Kind.RIGHT: single & ~np.isneginf(left),
    }
    contradicted = np.any([(kinds == kind) & ~fits for kind, fits in fitting.items()], axis=0)
    exact, below, above = (kinds == kind for kind in (Kind.EXACT, Kind.LEFT, Kind.RIGHT))
    return (
        np.select([exact | above, below], [time, np.nan], left),
        np.select([exact | below, above], [time, np.nan], right),
        contradicted,
    )

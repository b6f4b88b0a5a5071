"""Progressive type-II samples: at each failure, a planned number of survivors is withdrawn."""

from __future__ import annotations

import numpy as np
from numpy.typing import ArrayLike, NDArray

from lindbayes.data.validation import as_numbers, refuse_rows, require_nonnegative
from lindbayes.maths.backend import Floats


def progressive_rows(
    times: ArrayLike, removed: ArrayLike
) -> tuple[Floats, NDArray[np.bool_], Floats]:
    """Give times, event flags and weights: each failure, then a row for its withdrawals if any."""
    failures = as_numbers("times", times)
    counts = as_numbers("removed", removed, len(failures))
    require_nonnegative("times", failures)
    require_nonnegative("removed", counts)
    refuse_rows(failures == 0, "times holds a failure at 0", None, "Analyse that unit apart.")
    refuse_rows(
        counts != np.round(counts),
        "removed is not a whole number",
        lambda row: f"{counts[row]:g}",
        "It counts the units that were withdrawn at that failure.",
    )
    refuse_rows(
        np.diff(failures, prepend=0.0) < 0,
        "times is not in increasing order",
        lambda row: f"{failures[row]:g} after {failures[row - 1]:g}",
        "List the failures as they occurred, each with the number removed at it.",
    )
    weights = np.column_stack([np.ones(len(counts)), counts]).ravel()
    event, kept = np.tile([True, False], len(counts)), weights > 0
    return np.repeat(failures, 2)[kept], event[kept], weights[kept]


def failure_cumhazards(removed: Floats, exponentials: Floats) -> Floats:
    """Give the cumulative hazards at the failures, from unit exponentials along the last axis.

    The gaps between them are independent, each with the number of units at risk as its rate.
    """
    at_risk = np.cumsum(removed[::-1] + 1)[::-1]
    return np.cumsum(exponentials / at_risk, axis=-1)

"""Fold the fits that end at a boundary into the fits that they become there."""

from __future__ import annotations

from collections.abc import Iterator, Mapping

import numpy as np
import pandas as pd

from lindbayes.frequentist.result import Fit
from lindbayes.maths.backend import Floats
from lindbayes.model.draws import row_loglik
from lindbayes.report.blocks import Block, Heading, Text

# Two fits are one law if they agree this well in all, and in each row. Among dozens of families
# the totals alone would often agree by chance.
_SAME_TOTAL, _SAME_ROW = 0.05, 0.01
_ROWS_COMPARED = 2000


def boundary_limits(fits: Mapping[str, Fit]) -> dict[str, str]:
    """Name, for each boundary fit that repeats a fit with no more parameters, that other fit."""
    proper = {name: fit for name, fit in fits.items() if fit.internals.has_optimum}
    simplest_first = sorted(proper, key=lambda n: (proper[n].n_params, proper[n].status != "ok"))
    limits: dict[str, str] = {}
    for place, name in enumerate(simplest_first):
        if proper[name].status != "boundary":
            continue
        for other in simplest_first[:place]:
            if other not in limits and _are_one_law(proper[name], proper[other]):
                limits[name] = other
                break
    return {name: limits[name] for name in fits if name in limits}


def _are_one_law(one: Fit, other: Fit) -> bool:
    if not abs(one.loglik - other.loglik) < _SAME_TOTAL:
        return False
    return bool(np.abs(_by_unit(one) - _by_unit(other)).max() < _SAME_ROW)


def _by_unit(fit: Fit) -> Floats:
    rows = np.flatnonzero(fit.data.weights)
    rows = rows[:: max(len(rows) // _ROWS_COMPARED, 1)]
    return row_loglik(fit.internals.model, fit.internals.draws(), rows)[0] / fit.data.weights[rows]


def without_folded(table: pd.DataFrame, limits: Mapping[str, str]) -> pd.DataFrame:
    """Give the ranking of the distinct fits, which share all the weight."""
    distinct = table.drop(list(limits))
    return distinct.assign(weight=distinct["weight"] / distinct["weight"].sum())


def folded_fits(limits: Mapping[str, str]) -> Iterator[Block]:
    """List the fits that the ranking leaves out, under those that they repeat."""
    if not limits:
        return
    yield Heading("Families that add nothing")
    yield Text(
        "The best fit of each of these lies at an edge of its parameter space, where it is the "
        "same distribution as a fit in the table."
    )
    for limit in dict.fromkeys(limits.values()):
        yield Text(f"The same as {limit}: {', '.join(n for n in limits if limits[n] == limit)}.")

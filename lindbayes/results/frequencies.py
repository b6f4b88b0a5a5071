"""Observed and expected frequencies of counts, in cells pooled for a chi-squared test."""

from __future__ import annotations

import numpy as np
import pandas as pd

from lindbayes.data.features import refuse_unserved
from lindbayes.errors import DataError
from lindbayes.laws.base import Law
from lindbayes.maths.backend import Floats, quiet
from lindbayes.model.draws import Draws, row_law
from lindbayes.model.likelihood import Rows
from lindbayes.model.model import Model
from lindbayes.model.simulate import cumhazard_at

LEAST_EXPECTED = 5.0
_MOST_CELLS = 200
_SERVED = {"censoring", "intervals", "entry", "weights", "cutoff", "covariates", "cure"}


def require_countable(model: Model) -> None:
    """Raise unless each row is an independent count, or is known to be at least one."""
    if not model.family.counts:
        raise DataError(
            f"Frequencies need a family of counts, such as discrete({model.family.name})."
        )
    refuse_unserved(model.features, _SERVED, "A table of frequencies")
    if (model.data.event & (model.data.right > model.data.left + 1)).any():
        raise DataError("A table of frequencies cannot serve counts known only to a range.")


def frequency_table(model: Model, draws: Draws, least: float) -> pd.DataFrame:
    """Tabulate the frequencies, averaged over the draws."""
    law, rows = row_law(model, draws), Rows.of(model.data)
    starts = cell_starts(law, rows, least)
    observed, expected = (each.mean(axis=1) for each in frequencies(law, rows, starts))
    lasts = np.append(starts[1:], rows.cutoff.max()) - 1
    index = pd.Index(list(map(_label, starts, lasts)), name="count")
    return pd.DataFrame({"observed": observed, "expected": expected}, index)


def _label(first: float, last: float) -> str:
    if last == np.inf:
        return f"{first:.0f}+"
    return f"{first:.0f}" if first == last else f"{first:.0f}-{last:.0f}"


def cell_starts(law: Law, rows: Rows, least: float) -> Floats:
    """Give the first count of each cell, pooling from below until `least` are expected."""
    first, last = rows.entry.min(), rows.left.max()
    if last - first < _MOST_CELLS:
        counts = np.arange(first, last + 1)
    else:
        ranks = np.quantile(rows.left, np.linspace(0, 1, _MOST_CELLS), method="lower")
        counts = np.union1d(np.round(np.linspace(first, last, _MOST_CELLS)), ranks)
    expected = frequencies(law, rows, counts)[1].mean(axis=1)
    from_here_on = np.cumsum(expected[::-1])[::-1]
    chosen = [0]
    for i in range(1, len(counts)):
        if min(expected[chosen[-1] : i].sum(), from_here_on[i]) >= least:
            chosen.append(i)
    return counts[chosen]


@quiet
def frequencies(law: Law, rows: Rows, starts: Floats) -> tuple[Floats, Floats]:
    """Give the observed and the expected frequencies, each as (cells, laws).

    A censored row is shared among the cells that it may lie in, as the model expects.
    """
    reached = cumhazard_at(law, rows, rows.left)
    observed: list[Floats] = []
    expected: list[Floats] = []
    for start in starts:
        cumhazard = cumhazard_at(law, rows, np.clip(start, rows.entry, rows.cutoff))
        beyond = np.where(start < rows.right, np.exp(reached - cumhazard), 0.0)
        shares = np.broadcast_arrays(np.where(start <= rows.left, 1.0, beyond), np.exp(-cumhazard))
        for totals, share in zip((observed, expected), shares, strict=True):
            totals.append(np.atleast_2d(np.where(rows.weights > 0, share * rows.weights, 0)).sum(1))
    return -np.diff(observed, axis=0, append=0), -np.diff(expected, axis=0, append=0)

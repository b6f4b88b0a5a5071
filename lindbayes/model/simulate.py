"""Replicate data under a model, with the observed entry times and pattern of censoring."""

import numpy as np

from lindbayes.data.lifetimes import Floats, Lifetimes
from lindbayes.data.nonparametric import risk_table
from lindbayes.errors import DataError
from lindbayes.maths.backend import Array, quiet
from lindbayes.maths.edges import Edges
from lindbayes.maths.law import Law
from lindbayes.model.likelihood import Rows

_MOST_UNITS = 50_000_000


def units(data: Lifetimes, purpose: str) -> Array:
    """List each row as often as its weight says, leaving out those censored at 0."""
    weights = data.weights * (data.event | (data.left > 0))
    if (weights != np.round(weights)).any() or weights.sum() > _MOST_UNITS:
        raise DataError(
            f"{purpose} needs weights that count units: whole numbers that total at most "
            f"{_MOST_UNITS:,}. Maximum likelihood and `sample` take any weights."
        )
    return np.repeat(np.arange(data.n), weights.astype(np.intp))


@quiet
def lifetimes(law: Law, entry: Floats, count: int, rng: np.random.Generator) -> Floats:
    """Draw (count, rows) uncensored lifetimes of units that were alive at entry."""
    edges = Edges(law)
    cumhazard = rng.standard_exponential((count, len(entry)))
    if entry.any():
        cumhazard = cumhazard - edges.logsf(entry)
    # A draw too small for a float is still a positive lifetime.
    return np.maximum(edges.at_cumhazard(cumhazard), np.nextafter(entry, np.inf))


@quiet
def replicate(law: Law, data: Lifetimes, rows: Array, count: int, rng: np.random.Generator) -> Rows:
    """Draw a stack of data sets for these rows, whose laws are `law`.

    A censored row keeps its censoring time. One that failed gets a later censoring time from
    the Kaplan-Meier estimate of the censoring distribution. If the data have intervals, a row
    that had no exact time is inspected at all the times at which any row was.
    """
    entry, time, failed = data.entry[rows], data.time[rows], data.event[rows]
    life = lifetimes(law, entry, count, rng)
    limit = np.where(failed, np.inf, time)
    if not data.event.all():
        ends, censored, at_risk = risk_table(data.time, ~data.event, data.entry, data.weights)
        hazard = np.cumsum(-np.log1p(-np.minimum(censored / at_risk, 1 - 1e-16)))
        so_far = np.append(0.0, hazard)[np.searchsorted(ends, time)]
        drawn = np.searchsorted(hazard, so_far + rng.standard_exponential(life.shape))
        limit = np.where(failed, np.append(ends, np.inf)[drawn], time)
    # No study waits for ever for a unit that never fails.
    limit = np.where(np.isinf(life) & np.isinf(limit), data.time.max(), limit)
    left, right = np.minimum(life, limit), np.where(life <= limit, life, np.inf)
    if data.has_intervals:
        inexact = data.left < data.right
        visits = np.unique(np.concatenate([[0.0, np.inf], data.left[inexact], data.right[inexact]]))
        after = np.searchsorted(visits, left)
        inspected = inexact[rows] & np.isfinite(right)
        left = np.where(inspected, np.maximum(visits[after - 1], entry), left)
        right = np.where(inspected, visits[after], right)
    return Rows(left, right, entry, np.ones(len(entry)))

"""Replicate data under a model, with the observed entry times and pattern of censoring."""

from collections.abc import Callable

import numpy as np

from lindbayes.data.features import column_features, refuse_unserved
from lindbayes.data.lifetimes import Lifetimes
from lindbayes.data.nonparametric import risk_table, step_at, survival_curve
from lindbayes.data.progressive import failure_cumhazards
from lindbayes.errors import DataError
from lindbayes.laws.base import Law
from lindbayes.laws.edges import Edges
from lindbayes.maths.backend import Array, Floats, quiet
from lindbayes.model.likelihood import Rows

type Observer = Callable[[Floats, np.random.Generator], tuple[Floats, Floats]]
"""Turns lifetimes into the left and right ends that a study would report."""

_MOST_UNITS = 50_000_000


def units(data: Lifetimes, purpose: str) -> Array:
    """List each row as often as its weight says, leaving out those censored at 0."""
    weights = data.weights * (data.event | (data.left > 0))
    if (weights != np.round(weights)).any() or weights.sum() > _MOST_UNITS:
        raise DataError(
            purpose + " needs weights that count units: whole numbers that total at most "
            f"{_MOST_UNITS:,}. Maximum likelihood and `sample` take any weights."
        )
    return np.repeat(np.arange(data.n), weights.astype(np.intp))


def lifetime_at(law: Law, rows: Rows, gained: Array) -> Array:
    """Give the age at which each row has `gained` this cumulative hazard since its entry.

    Exponential draws of that give lifetimes, in either backend.
    """
    refuse_unserved(column_features(rows), {"entry", "weights"}, "Simulation")
    edges = Edges(law)
    if rows.entry.any():
        gained = gained - edges.logsf(law.xp.asarray(rows.entry))
    return edges.at_cumhazard(gained)


@quiet
def lifetimes(law: Law, rows: Rows, count: int, rng: np.random.Generator) -> Floats:
    """Draw (count, rows) uncensored lifetimes of units that were alive at entry."""
    drawn = lifetime_at(law, rows, rng.standard_exponential((count, len(rows.left))))
    # A draw too small for a float is still a positive lifetime.
    return np.maximum(drawn, np.nextafter(rows.entry, np.inf))


def replicate(law: Law, data: Lifetimes, rows: Array, count: int, rng: np.random.Generator) -> Rows:
    """Draw a stack of data sets, with one unit for each of these rows, whose laws are `law`."""
    units = Rows.of(data)[rows]
    if data.progressive:
        left, right = _same_plan(law, data, rows, count, rng)
    else:
        left, right = observer(data, rows)(lifetimes(law, units, count, rng), rng)
    return units.replace(left=left, right=right, weights=np.ones(len(rows)))


@quiet
def _same_plan(
    law: Law, data: Lifetimes, rows: Array, count: int, rng: np.random.Generator
) -> tuple[Floats, Floats]:
    """Repeat a progressive test. Each unit leaves at the same failure, counted in order."""
    stage = np.cumsum(data.event) - 1
    removed = np.bincount(stage, data.weights) - 1
    cumhazards = failure_cumhazards(removed, rng.standard_exponential((count, len(removed))))
    time = Edges(law).at_cumhazard(cumhazards[:, stage[rows]])
    # No study waits for ever for a unit that never fails.
    last = time.max(axis=1, keepdims=True, initial=data.time.max(), where=time < np.inf)
    return np.minimum(time, last), np.where(data.event[rows], time, np.inf)


def observer(data: Lifetimes, rows: Array) -> Observer:
    """Give what censors new lifetimes of these rows as the data were censored."""
    return _Inspections(data, rows) if data.has_intervals else _FollowUp(data, rows)


class _FollowUp:
    """Right censoring.

    A censored row keeps its censoring time. One that failed gets a later censoring time from
    the Kaplan-Meier estimate of the censoring distribution.
    """

    def __init__(self, data: Lifetimes, rows: Array) -> None:
        self._time, self._failed, self._last = data.time[rows], data.event[rows], data.time.max()
        ends, censored, at_risk = risk_table(data.time, ~data.event, data.entry, data.weights)
        self._ends = np.append(ends, np.inf)
        self._hazard = np.cumsum(-np.log1p(-np.minimum(censored / at_risk, 1 - 1e-16)))
        self._so_far = np.append(0.0, self._hazard)[np.searchsorted(ends, self._time)]

    def __call__(self, life: Floats, rng: np.random.Generator) -> tuple[Floats, Floats]:
        later: Array = np.inf
        if len(self._hazard):
            reached = self._so_far + rng.standard_exponential(life.shape)
            later = self._ends[np.searchsorted(self._hazard, reached)]
        limit = np.where(self._failed, later, self._time)
        # No study waits for ever for a unit that never fails.
        limit = np.where(np.isinf(life) & np.isinf(limit), self._last, limit)
        return np.minimum(life, limit), np.where(life <= limit, life, np.inf)


class _Inspections:
    """Censoring of any kind, estimated from the data as coarsening at random.

    A lifetime is reported as one of the data's intervals that hold it. The chance of each is its
    frequency over its probability under Turnbull's curve; these sum to at most 1. Otherwise it is
    exact, or lies between the nearest inspections if no row is exact.
    """

    @quiet
    def __init__(self, data: Lifetimes, rows: Array) -> None:
        self._entry = data.entry[rows]
        left, right, weights = Rows.of(data).left, data.right, data.weights
        curve = survival_curve(Lifetimes.from_intervals(left, right, weights=weights))
        self._any_exact = bool((left == right).any(where=weights > 0))
        inexact = (left < right) & (weights > 0)
        self._left, self._right = left[inexact], right[inexact]
        beyond = np.where(self._right < np.inf, step_at(curve, self._right), 0.0)
        shares = weights[inexact] / weights.sum()
        chances = shares / np.maximum(step_at(curve, self._left) - beyond, shares)
        self._visits = np.unique(np.concatenate([[0.0, np.inf], self._left, self._right]))
        # A segment tree: each interval is listed in the few aligned blocks that make it up.
        low, high = (np.searchsorted(self._visits, end) for end in (self._left, self._right))
        self._tiers = []
        while (spans := low < high).any():
            first, last = (np.flatnonzero(spans & (end % 2 == 1)) for end in (low, high))
            blocks = np.concatenate([low[first], high[last] - 1])
            order = np.argsort(blocks, kind="stable")
            members = np.concatenate([first, last])[order]
            self._tiers.append((blocks[order], members, np.cumsum([0.0, *chances[members]])))
            low, high = (low + 1) // 2, high // 2

    def __call__(self, life: Floats, rng: np.random.Generator) -> tuple[Floats, Floats]:
        stretch = np.searchsorted(self._visits, life) - 1
        is_exact = self._any_exact & (life < np.inf)
        left = np.where(is_exact, life, self._visits[stretch])
        right = np.where(is_exact, life, self._visits[stretch + 1])
        ticket = rng.random(life.shape)
        for tier, (blocks, members, sums) in enumerate(self._tiers):
            start, end = (sums[np.searchsorted(blocks, (stretch >> tier) + i)] for i in (0, 1))
            won = (ticket >= 0) & (start + ticket < end)
            chosen = members[np.searchsorted(sums, (start + ticket)[won], side="right") - 1]
            left[won], right[won] = self._left[chosen], self._right[chosen]
            ticket = np.where(won, -1.0, ticket - (end - start))
        return np.maximum(left, self._entry), right

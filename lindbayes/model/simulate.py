"""Replicate data under a model, with the observed truncation and pattern of censoring."""

from collections.abc import Callable

import numpy as np
import pandas as pd

from lindbayes.data.columns import NO_LABEL
from lindbayes.data.curves import leaves_unfailed
from lindbayes.data.features import column_features, refuse_unserved
from lindbayes.data.lifetimes import Lifetimes, with_columns
from lindbayes.data.nonparametric import risk_table, step_at, survival_curve
from lindbayes.data.progressive import failure_cumhazards
from lindbayes.errors import DataError
from lindbayes.laws.base import Law
from lindbayes.laws.competing import cause_shares
from lindbayes.laws.edges import Edges
from lindbayes.maths.backend import Array, Floats, quiet
from lindbayes.model.likelihood import Rows

type Observer = Callable[[Floats, np.random.Generator], tuple[Floats, Floats]]
"""Turns lifetimes into the left and right ends that a study would report."""

_MOST_UNITS = 50_000_000
SIMULATED = {"entry", "weights", "cutoff", "background", "subject", "cause"}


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

    Exponential draws of that give lifetimes. With a cutoff it is the cumulative hazard of the units
    that fail by then. Background hazards play no part.
    """
    refuse_unserved(column_features(rows), SIMULATED, "Simulation")
    edges = Edges(law)
    if np.isfinite(rows.cutoff).any():
        return edges.ppf_between(-np.expm1(-gained), rows.entry, rows.cutoff)
    if rows.entry.any():
        gained = gained - edges.logsf(rows.entry)
    return edges.at_cumhazard(gained)


@quiet
def cumhazard_at(law: Law, rows: Rows, time: Floats) -> Floats:
    """Invert `lifetime_at`."""
    edges = Edges(law)
    if not np.isfinite(rows.cutoff).any():
        return edges.logsf(rows.entry) - edges.logsf(time)
    window, rest = (edges.log_between(start, rows.cutoff) for start in (rows.entry, time))
    return np.maximum(window - rest, 0.0)


def short_of_cutoffs(data: Lifetimes) -> Rows:
    """Give the rows, with each failure that lies on its cutoff a little before it.

    There its cumulative hazard would be infinite. Such a time has been rounded, so it is taken a
    quarter of the way back to the data's previous time: the middle of what rounds up to it.
    """
    rows = Rows.of(data)
    if not (is_on := rows.left >= rows.cutoff).any():
        return rows
    times = np.unique(np.concatenate([[0.0], rows.left, rows.entry]))
    moved = rows.left - (rows.left - times[np.searchsorted(times, rows.left) - 1]) / 4
    return rows.replace(
        left=np.where(is_on, moved, rows.left), right=np.where(is_on, moved, rows.right)
    )


@quiet
def lifetimes(law: Law, rows: Rows, count: int, rng: np.random.Generator) -> Floats:
    """Draw (count, rows) uncensored lifetimes of units that were alive at entry."""
    drawn = lifetime_at(law, rows, rng.standard_exponential((count, len(rows.left))))
    # A draw too small for a float is still a positive lifetime.
    return np.maximum(drawn, np.nextafter(rows.entry, np.inf))


def replicate(law: Law, data: Lifetimes, rows: Array, count: int, rng: np.random.Generator) -> Rows:
    """Draw a stack of data sets, with one unit for each of these rows, whose laws are `law`.

    A subject that outlives its observed failure keeps its last covariates. The spells after a
    drawn failure get the weight 0.
    """
    units = Rows.of(data)[rows]
    if data.progressive:
        left, right = _same_plan(law, data, rows, count, rng)
        life = left
    else:
        observe = observer(data, rows, leaves_unfailed(data))
        life = lifetimes(law, units, count, rng)
        left, right = observe(life, rng)
    if data.cause is not None:
        units = units.replace(cause=reported_causes(law, data, life, np.isfinite(right), rng))
    weights = np.ones(len(rows))
    if data.spells is not None:
        owner, rank = owners(data, rows), data.spells.rank[rows]
        ends = np.full((owner.max() + 1, count), np.inf)
        np.minimum.at(ends, owner, np.where(np.isfinite(right), rank, np.inf).T)
        weights = 1.0 * (rank <= ends[owner].T)
    return units.replace(left=left, right=np.minimum(right, units.cutoff), weights=weights)


@quiet
def cause_codes(law: Law, life: Floats, rng: np.random.Generator) -> Array:
    """Draw the place among the causes of a failure at each of these ages."""
    shares = cause_shares(law, Edges(law).log_x(life))
    return (np.cumsum(shares, axis=0)[:-1] < rng.random(life.shape)).sum(axis=0)


@quiet
def reported_causes(
    law: Law, data: Lifetimes, life: Floats, failed: Array, rng: np.random.Generator
) -> Array:
    """Draw the code of each failure's cause, and hide as large a share of them as the data do."""
    assert data.cause is not None
    hidden = data.weights.sum(where=data.event & data.cause.isna()) / data.n_events
    codes = cause_codes(law, life, rng)
    return np.where(failed & (rng.random(life.shape) >= hidden), codes, NO_LABEL)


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


def owners(data: Lifetimes, rows: Array) -> Array:
    """Number the subjects of some rows. Each repeat of a weighted subject is a new one."""
    assert data.spells is not None
    repeat = pd.Series(rows).groupby(rows).cumcount().to_numpy()
    return np.unique(data.spells.subject[rows] + data.n * repeat, return_inverse=True)[1]


def as_data(data: Lifetimes, rows: Array, drawn: Rows) -> Lifetimes:
    """Make lifetimes of the one data set that `replicate` drew for these rows."""
    (left,), (right,) = drawn.left, drawn.right
    kept = (np.isfinite(right) | (left > drawn.entry)) & (np.ravel(drawn.weights) > 0)
    changes = {} if data.spells is None else {"subject": owners(data, rows)[kept]}
    if data.cause is not None:
        changes["cause"] = pd.Categorical.from_codes(drawn.cause[0, kept], data.cause.categories)
    return with_columns(
        data, rows[kept], left=left[kept], right=right[kept], weights=None, **changes
    )


def observer(data: Lifetimes, rows: Array, leaves: Array = None) -> Observer:
    """Give what reports new lifetimes of these rows as the data were reported.

    Follow-up ends as it did for the rows that `leaves` marks: by default all censored rows, so that
    each spell is a unit of its own, and the mix of covariates at risk stays as it was observed.
    """
    leaves = ~data.event if leaves is None else leaves
    censor = _Inspections(data, rows) if data.has_intervals else _FollowUp(data, rows, leaves)
    entry, background = data.entry[rows], data.background[rows]
    if background.any() and data.has_intervals:
        raise DataError("Simulation cannot serve background hazards beside censoring in intervals.")
    # A spell cannot run into its subject's next.
    latest = np.full(data.n, np.inf)
    if data.spells is not None:
        latest = np.where(data.spells.is_last, np.inf, data.time)
    latest = latest[rows]

    @quiet
    def observe(life: Floats, rng: np.random.Generator) -> tuple[Floats, Floats]:
        if background.any():
            # A row's background hazard is known at one time, and is taken to stay at that.
            life = np.minimum(life, entry + rng.standard_exponential(life.shape) / background)
        left, right = censor(life, rng)
        is_later = life > latest
        return np.where(is_later, latest, left), np.where(
            is_later, np.inf, np.minimum(right, latest)
        )

    return observe


def excess_observer(data: Lifetimes, rows: Array, excess: Floats) -> Observer:
    """Give what reports only the model's own deaths, and censors at those of the background.

    A death in the data was the background's unless it was `excess`, which is a chance for each
    row. If it was not, the background's death comes later, at the row's own rate.
    """
    observe = observer(with_columns(data, background=None), rows)
    death, background, excess = data.right[rows], data.background[rows], excess[rows]

    @quiet
    def observe_excess(life: Floats, rng: np.random.Generator) -> tuple[Floats, Floats]:
        wait = rng.standard_exponential(life.shape) / background
        other = death + np.where(rng.random(life.shape) < excess, wait, 0.0)
        left, right = observe(life, rng)
        return np.minimum(left, other), np.where(other < left, np.inf, right)

    return observe_excess


class _FollowUp:
    """Right censoring.

    A censored row keeps its censoring time. One that failed gets a later censoring time from
    the Kaplan-Meier estimate of the censoring distribution.
    """

    def __init__(self, data: Lifetimes, rows: Array, leaves: Array) -> None:
        self._time, self._failed, self._last = data.time[rows], data.event[rows], data.time.max()
        ends, censored, at_risk = risk_table(data.time, leaves, data.entry, data.weights)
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

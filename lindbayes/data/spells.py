"""Rows as the spells (entry, time] of subjects."""

from __future__ import annotations

from typing import Any

import numpy as np
import pandas as pd

from lindbayes.data.validation import refuse_rows
from lindbayes.maths.backend import Array, Floats

_ROUNDING = 1e-12
"""The relative distance within which one spell starts where another ends."""


class Spells:
    """The order of each subject's rows.

    Attributes
    ----------
    subject, rank, previous : ndarray of int
        For each row: its subject's code, the number of that subject's earlier spells, and the
        position of the last of them, or its own if there is none.
    lengths : ndarray
        For each row, the time until the next spell starts, and from 0 for a subject's first. It
        is 1 for a subject's last.
    order : ndarray of int
        The rows by subject and by time.
    firsts, counts : ndarray of int
        For each subject: where it begins in `order`, and its number of spells.
    """

    def __init__(self, subject: pd.Categorical, entry: Floats) -> None:
        self.labels, self.subject = subject.categories, subject.codes.astype(np.intp)
        self.entry, self.order = entry, np.lexsort((entry, self.subject))
        self.counts = np.bincount(self.subject)
        self.firsts = np.cumsum(self.counts) - self.counts
        place = np.empty(len(entry), np.intp)
        place[self.order] = np.arange(len(entry))
        self.rank = place - self.firsts[self.subject]
        follows = self.rank > 0
        self.previous = self.order[place - follows]
        self.lengths = np.ones(len(entry))
        self.lengths[self.previous[follows]] = (entry - (entry * follows)[self.previous])[follows]

    @property
    def lasts(self) -> Array:
        """The position of each subject's last spell."""
        return self.order[self.firsts + self.counts - 1]

    @property
    def is_last(self) -> Array:
        """Whether each row is its subject's last spell."""
        return self.rank == self.counts[self.subject] - 1

    def rows_of(self, subjects: Array, counts: Array) -> tuple[Array, Array]:
        """List the first `counts` spells of some subjects, and give where each subject's begin."""
        firsts = np.cumsum(counts) - counts
        return self.order[
            np.repeat(self.firsts[subjects] - firsts, counts) + np.arange(counts.sum())
        ], firsts

    def label(self, row: int) -> Any:
        """Give the label of a row's subject."""
        return self.labels[self.subject[row]]

    def changes(self, values: Array) -> bool:
        """Tell whether any subject's spells differ in some values, a line for each row."""
        return bool((values != values[self.previous]).any())

    def overlaps(self, time: Floats) -> Array:
        """Tell which spells start before the one before has ended, from the rows' times."""
        return (self.rank > 0) & (self.entry < time[self.previous] * (1 - _ROUNDING))

    def gaps(self, time: Floats) -> Array:
        """Tell which spells start after the one before has ended, from the rows' times."""
        return (self.rank > 0) & (self.entry > time[self.previous] * (1 + _ROUNDING))

    def totals(self, values: Array) -> Floats:
        """Sum over each subject's spells, along the last axis."""
        return np.add.reduceat(values[..., self.order], self.firsts, axis=-1)


def weights_at_entry(data: Any) -> Floats:
    """Give the rows' weights, with each subject counted once, as it was first seen.

    Later spells would favour those who survive to have them.
    """
    return data.weights if data.spells is None else data.weights * (data.spells.rank == 0)


def check_spells(data: Any) -> None:
    """Raise unless each subject's rows can be stretches of one life."""
    spells, entry, time = data.spells, data.entry, data.time
    follows, previous = spells.rank > 0, spells.previous

    def both(row: int) -> str:
        spans = (f"({entry[at]:g}, {time[at]:g}]" for at in (previous[row], row))
        return f"subject {spells.label(row)}: {' and '.join(spans)}"

    refuse_rows(
        spells.overlaps(time),
        "Spells of one subject overlap",
        both,
        "Each spell runs from its entry to its time, so give its start as the entry. Separate "
        "lifetimes that share a label are a group or a cluster, not a subject.",
    )
    refuse_rows(
        follows & data.event[previous],
        "A spell follows its subject's failure",
        both,
        "Only a subject's last spell can end in failure. For repeated events, keep the entry "
        "times and make the label a group or a cluster, not a subject.",
    )
    refuse_rows(
        follows & (data.weights != data.weights[previous]),
        "Spells of one subject differ in weight",
        lambda row: f"subject {spells.label(row)}",
        "A weight counts subjects with the same history: give it to each of their spells.",
    )

"""Rows as the spells (entry, time] of subjects."""

from __future__ import annotations

from typing import Any

import numpy as np

from lindbayes.data.validation import refuse_rows
from lindbayes.maths.backend import Array, Floats

FIRST = -1
"""What stands for the spell before a subject's first."""
_ROUNDING = 1e-12
"""The relative distance within which one spell starts where another ends."""


def previous_spells(subject: Array, entry: Floats) -> Array:
    """Give the position of the spell before each row's, from the subjects' codes."""
    order = np.lexsort((entry, subject))
    follows = subject[order[1:]] == subject[order[:-1]]
    previous = np.full(len(subject), FIRST)
    previous[order[1:][follows]] = order[:-1][follows]
    return previous


def check_spells(data: Any) -> None:
    """Raise unless each subject's rows can be stretches of one life."""
    subject = data.subject
    previous = previous_spells(subject.codes, data.entry)
    follows, entry, time = previous != FIRST, data.entry, data.time

    def both(row: int) -> str:
        spans = (f"({entry[at]:g}, {time[at]:g}]" for at in (previous[row], row))
        return f"subject {subject[row]}: {' and '.join(spans)}"

    refuse_rows(
        follows & (entry < time[previous] * (1 - _ROUNDING)),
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
        lambda row: f"subject {subject[row]}",
        "A weight counts subjects with the same history: give it to each of their spells.",
    )

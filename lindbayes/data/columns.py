"""The optional columns of lifetime data, each described once.

`Lifetimes`, its slices and tables, `read`, the command line, saved results and ArviZ's data all
follow `COLUMNS`. What a column does to the likelihood is in `model/likelihood.py`.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from lindbayes.data.validation import refuse_rows, require_nonnegative
from lindbayes.errors import DataError
from lindbayes.maths.backend import Floats


@dataclass(frozen=True, kw_only=True)
class Column:
    """A number that each row of the data may have beside its lifetime."""

    name: str
    """The keyword, the attribute of `Lifetimes`, and the command line's flag."""
    default: float
    """The value that changes nothing. The column is in use if any row has another."""
    plural: str
    """What messages call the values."""
    meaning: str
    """What a value is, for help texts."""
    check: Callable[[Floats, Floats, Floats], None]
    """Raises for impossible values. It takes them, and the lifetimes' left and right ends."""
    describe: Callable[[Floats], str]
    """Gives a few words on the values for `Lifetimes.describe`."""
    headers: frozenset[str] = frozenset()
    """Headers by which `read` takes the column unasked, in lower case and without spaces."""
    likely_headers: frozenset[str] = frozenset()
    """Headers that `read` points out if the column goes unused."""

    def is_used(self, values: Floats) -> bool:
        """Tell whether any row departs from the default."""
        is_one_number = values.strides == (0,)
        return bool(((values[:1] if is_one_number else values) != self.default).any())


def _check_entry(entry: Floats, left: Floats, right: Floats) -> None:
    require_nonnegative("entry", entry)
    exit_time = np.where(np.isfinite(right), right, left)
    refuse_rows(
        (entry > 0) & (exit_time <= entry),
        "The exit time is not after the entry time",
        lambda row: f"entry {entry[row]:g}, exit {exit_time[row]:g}",
        "Such rows were never at risk. Correct them, or remove them: keep exit > entry.",
    )
    refuse_rows(
        (left > 0) & (left < entry),
        "The interval starts before the entry time",
        lambda row: f"entry {entry[row]:g}, left {left[row]:g}",
        "The unit was alive at entry: start the interval there.",
    )


def _check_weights(weights: Floats, left: Floats, right: Floats) -> None:
    require_nonnegative("weights", weights)
    if not weights.any():
        raise DataError("All weights are 0: no row is left to use.")


def _words(text: str) -> frozenset[str]:
    return frozenset(text.split())


COLUMNS = (
    Column(
        name="entry",
        default=0.0,
        plural="entry times",
        meaning="the age at which each unit came under observation",
        check=_check_entry,
        describe=lambda entry: f"{np.count_nonzero(entry)} with late entry",
        headers=_words("entry entrytime entryage ageentry ageatentry enter"),
        likely_headers=_words("start starttime tstart t0 truncation trunc lefttruncation"),
    ),
    Column(
        name="weights",
        default=1.0,
        plural="weights",
        meaning="how many units each row stands for",
        check=_check_weights,
        describe=lambda weights: f"weights totalling {weights.sum():g}",
        likely_headers=_words(
            "count counts freq frequency frequencies n number qty quantity weights numberinstate"
        ),
    ),
)


def column_values(data: Any) -> dict[str, Floats]:
    """Give every optional column of some lifetimes by name, as `Lifetimes` takes them."""
    return {column.name: getattr(data, column.name) for column in COLUMNS}


def columns_in_use(data: Any) -> dict[Column, Floats]:
    """Give the columns in which some row departs from the default, with their values."""
    values = column_values(data)
    return {c: values[c.name] for c in COLUMNS if c.is_used(values[c.name])}

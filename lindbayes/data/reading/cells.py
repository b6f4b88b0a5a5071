"""One column of cells, examined in bulk.

What kind of number a cell holds depends on its shape, not on its digits: 12.5 and 38.7 both have
the shape 11.1. A million numbers have a few dozen shapes, so each pattern is tried on those alone.
"""

from __future__ import annotations

from functools import cached_property
from numbers import Real

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import ArrayLike, NDArray

from lindbayes.data.reading.numbers import MISSING, MISSING_NUMBER, OTHER_MARK, PATTERNS, plain
from lindbayes.data.reading.strings import Codes, encode, floats, is_digits, shapes_of, trimmed
from lindbayes.data.reading.table import Mask, quote
from lindbayes.maths.backend import Floats

# If most of this many cells differ, finding the distinct ones would cost more than it saves.
_TRIAL_ROWS = 20_000
# The text of a number that is stored as one: it fits either decimal mark, and shows neither.
_STORED = "0"


class Cells:
    """A named column, whose cells may be text, stored values or both."""

    def __init__(self, name: str, column: pd.Series) -> None:
        self.name, self.column = name, column
        self._text, self._text_of_row, self._stored = _as_text(column)
        shapes, self._shape_of_text = shapes_of(self._text)
        self._foreign = ~_mask(pc.string_is_ascii(shapes))
        if self._foreign.any():
            shapes = _in_ascii(shapes)
        self._shapes = pc.utf8_lower(shapes)
        self._fits = {
            mark: _mask(pc.match_substring_regex(self._shapes, rf"^(?:{pattern})(?: ?\+)?$"))
            for mark, pattern in PATTERNS.items()
        }
        self._numeric = self._fits["."] | self._fits[","]

    def _by_row(self, per_text: np.ndarray) -> np.ndarray:
        return per_text if self._text_of_row is None else per_text[self._text_of_row]

    def _rows(self, per_shape: Mask) -> Mask:
        if per_shape.all() or not per_shape.any():
            return np.full(len(self.column), per_shape.any())
        return self._by_row(per_shape[self._shape_of_text])

    def _holding(self, mark: str) -> Mask:
        return _mask(pc.match_substring(self._shapes, mark))

    def among(self, words: tuple[str, ...]) -> Mask:
        """Mark the rows that hold one of the lower-case `words`."""
        return self._rows(_mask(pc.is_in(self._shapes, pa.array(words))))

    def show(self, row: int) -> str:
        """Quote the cell at a position."""
        return quote(_label(self.column.iloc[row]))

    @cached_property
    def _distinct(self) -> tuple[pa.Array, Codes]:
        if not is_text(self.column):
            values, codes = _factorize(self.column)
            return pa.array(map(_label, values), pa.string()), codes
        if self._text_of_row is None:
            return encode(self._text)
        return self._text.chunk(0), self._text_of_row

    @property
    def labels(self) -> pa.Array:
        """The distinct cells, as trimmed text."""
        return self._distinct[0]

    def to_rows(self, per_label: ArrayLike) -> np.ndarray:
        """Carry a verdict on each of `labels` over to the rows."""
        return np.asarray(per_label)[self._distinct[1]]

    def rows_per_label(self, rows: Mask | None = None) -> NDArray[np.intp]:
        """Count how many of `rows` hold each of `labels`."""
        codes = self._distinct[1] if rows is None or rows.all() else self._distinct[1][rows]
        return np.bincount(codes, minlength=len(self.labels))

    def has_at_most(self, count: int) -> bool:
        """Whether there are no more distinct cells than this."""
        top = _factorize(self.column.iloc[: 4 * count])[0]
        return len(top) <= count and len(self.labels) <= count

    @property
    def missing(self) -> Mask:
        """The rows that hold nothing, or a word for a missing number."""
        return self.among(MISSING_NUMBER)

    @property
    def numeric(self) -> Mask:
        """The rows that hold a number, censored or not."""
        return self._rows(self._numeric)

    @property
    def plus(self) -> Mask:
        """The rows written like ``12+``."""
        return self._rows(self._numeric & _mask(pc.ends_with(self._shapes, "+")))

    @property
    def formulas(self) -> Mask:
        """The rows that hold a spreadsheet's formula in place of its result."""
        return self._rows(_mask(pc.starts_with(self._shapes, "=")))

    @cached_property
    def mostly_numeric(self) -> bool:
        """Whether numbers outnumber the other values that are present."""
        return bool(2 * np.count_nonzero(self.numeric) > np.count_nonzero(~self.missing))

    def as_text(self) -> pd.Series:
        """Give the trimmed text, with NaN for what is missing."""
        labels, codes = self._distinct
        text = labels.to_numpy(zero_copy_only=False)
        text[_mask(pc.is_in(pc.utf8_lower(labels), pa.array(MISSING)))] = np.nan
        return pd.Series(pd.Series(text).array.take(codes))

    def needs(self, mark: str) -> bool:
        """Whether any row is `needing` this mark."""
        return bool((self._fits[mark] & ~self._fits[OTHER_MARK[mark]]).any())

    def needing(self, mark: str) -> Mask:
        """Mark the rows that are numbers only if `mark` is the decimal mark."""
        return self._rows(self._fits[mark] & ~self._fits[OTHER_MARK[mark]])

    def two_way(self, mark: str) -> Mask:
        """Mark the rows, such as 1,234, in which `mark` may be decimal or part thousands."""
        return self._rows(self._fits["."] & self._fits[","] & self._holding(mark))

    def groups_with(self, mark: str) -> bool:
        """Whether some cell, such as 1,234.5, proves that `mark` separates thousands."""
        return bool((self._holding(mark) & self._fits[OTHER_MARK[mark]] & ~self._fits[mark]).any())

    def values(self, decimal: str) -> Floats:
        """Convert the cells, with NaN for those that are not numbers under `decimal`."""
        fits = self._fits[decimal]
        text = self._text if fits.all() else self._text.filter(pa.array(fits[self._shape_of_text]))
        if (fits & self._foreign).any():
            text = pa.chunked_array([_in_ascii(text)])
        # Every + can go: it is a sign, or it marks censoring.
        for mark in f"{OTHER_MARK[decimal]} '’+":
            if (fits & self._holding(mark)).any():
                text = pc.replace_substring(text, mark, "")
        values = np.concatenate([[], *(floats(part, decimal) for part in text.chunks)])
        if not fits.all():
            values, found = np.full(len(self._text), np.nan), values
            values[fits[self._shape_of_text]] = found
        values = self._by_row(values)
        if self._stored is None:
            return values
        return np.where(np.isnan(self._stored), values, self._stored)


def is_text(column: pd.Series) -> bool:
    """Whether a column's type holds text alone."""
    return isinstance(column.dtype, pd.StringDtype) or column.dtype.kind == "U"


def _as_text(column: pd.Series) -> tuple[pa.ChunkedArray, Codes | None, Floats | None]:
    """Give some text; each row's place in it, unless it runs by row; and any stored numbers."""
    if is_text(column):
        text = pa.table([pa.array(column)], ["text"])[0].cast(pa.string())
        text = text.fill_null("") if text.null_count else text
        if len(text) > _TRIAL_ROWS and _is_quicker_by_row(text[:_TRIAL_ROWS]):
            return pa.chunked_array(map(trimmed, text.chunks)), None, None
        labels, codes = encode(text)
        return pa.chunked_array([trimmed(labels)]), codes, None
    if column.dtype.kind in "mM":
        return pa.chunked_array([["date", ""]]), column.isna().to_numpy(np.uint8), None
    if column.dtype.kind in "iuf":
        stored = column.to_numpy(dtype=float, na_value=np.nan)
        return pa.chunked_array([[_STORED, ""]]), np.isnan(stored).view(np.uint8), stored
    values, codes = _factorize(column)
    stored = np.array([v if _is_real(v) else np.nan for v in values], dtype=float)
    text = [_label(v) if np.isnan(x) else _STORED for v, x in zip(values, stored, strict=True)]
    return pa.chunked_array([text], pa.string()), codes, stored[codes]


def _is_quicker_by_row(trial: pa.ChunkedArray) -> bool:
    distinct = trial.unique()
    # Whole numbers convert faster than they hash, unless they are the single digits of a flag.
    return 2 * len(distinct) > len(trial) or (len(distinct) > 10 and is_digits(distinct))


def _is_real(value: object) -> bool:
    return isinstance(value, Real) and not isinstance(value, bool)


def _label(value: object) -> str:
    return "" if pd.isna(value) is True else str(value).strip()


def _factorize(column: pd.Series) -> tuple[list[object], Codes]:
    try:
        codes, values = pd.factorize(column, use_na_sentinel=False)
    except (TypeError, NotImplementedError):  # Cells such as lists cannot be hashed.
        codes, values = pd.factorize(column.map(str))
    return values.tolist(), codes


def _in_ascii(text: pa.Array) -> pa.Array:
    return pa.array(map(plain, text.to_pylist()), pa.string())


def _mask(flags: pa.Array) -> Mask:
    return flags.to_numpy(zero_copy_only=False)

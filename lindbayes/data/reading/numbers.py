"""Turn cells into numbers, under either decimal mark, without guessing between them."""

from __future__ import annotations

import re
import unicodedata
from numbers import Real

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from lindbayes.data.reading.table import Remarks, Table, option, quote
from lindbayes.errors import DataError
from lindbayes.maths.backend import Floats

MISSING = ("", "na", "n/a", "nan", "null", "#n/a", "<na>")
# These may be real labels, so they count as missing only among numbers.
MISSING_NUMBER = (*MISSING, ".", "-", "--", "–", "—", "?", "n.a.", "none", "missing")
SHEET_ERRORS = ("#div/0!", "#value!", "#ref!", "#num!", "#name?", "#null!")


def _pattern(decimal: str, thousands: str) -> str:
    grouped = "|".join(rf"(?:{mark}[0-9]{{3}})+" for mark in (thousands, " ", "['’]"))
    whole = rf"(?:[0-9]+|[1-9][0-9]{{0,2}}(?:{grouped}))"
    digits = rf"(?:{whole}(?:{decimal}[0-9]*)?|{decimal}[0-9]+)(?:[eE][+-]?[0-9]+)?"
    return rf"[+-]?(?:{digits}|(?i:inf|infinity))"


_PATTERNS = {".": _pattern(r"\.", ","), ",": _pattern(",", r"\.")}
_OTHER_MARK = {".": ",", ",": "."}
_NUMBER = re.compile(rf"(?:{_PATTERNS['.']}|{_PATTERNS[',']})(?: ?\+)?")

Mask = NDArray[np.bool_]


def plain(text: str) -> str:
    """Replace typographic digits, signs and spaces by their ASCII forms."""
    if text.isascii():
        return text
    # Superscripts stay, or 10³ would become 103.
    folded = "".join(c if c in "⁰¹²³⁴⁵⁶⁷⁸⁹" else unicodedata.normalize("NFKC", c) for c in text)
    return folded.replace("−", "-").replace("∞", "inf").replace("\u200b", "").strip(" ")


def is_number(text: str) -> bool:
    """Whether `text` is a number in some notation, with or without a censoring mark."""
    return bool(_NUMBER.fullmatch(plain(text)))


def _mask(series: pd.Series) -> Mask:
    return series.to_numpy(dtype=bool, na_value=False)


class Cells:
    """One column. Text is examined once for each distinct value."""

    def __init__(self, name: str, column: pd.Series) -> None:
        self.name, self.column = name, column
        self._codes, distinct = pd.factorize(column, use_na_sentinel=False)
        distinct = pd.Series(distinct)
        # Numbers that a workbook or a DataFrame holds as such have no notation to judge.
        self._stored = np.full(len(distinct), np.nan)
        if not isinstance(distinct.dtype, pd.StringDtype):
            real = np.array([isinstance(v, Real) and not isinstance(v, bool) for v in distinct])
            self._stored[real] = distinct[real].to_numpy(dtype=float, na_value=np.nan)
        self.labels = distinct.astype("string").fillna("").str.strip()
        text = self.labels.copy()
        foreign = _mask(text.str.contains(r"[^\x00-\x7f]"))
        if foreign.any():
            text[foreign] = [plain(label) for label in text[foreign]]
        self._lower = text.str.lower()
        self._plus = _mask(text.str.endswith("+"))
        self._text = text.str.replace(r" ?\+$", "", regex=True) if self._plus.any() else text
        is_text = np.isnan(self._stored)
        self._fits = {
            mark: _mask(self._text.str.fullmatch(pattern)) & is_text
            for mark, pattern in _PATTERNS.items()
        }
        self._numeric = self._fits["."] | self._fits[","] | ~is_text

    def among(self, labels: tuple[str, ...]) -> Mask:
        """Mark the rows that hold one of the lower-case `labels`."""
        return _mask(self._lower.isin(labels))[self._codes]

    def show(self, row: int) -> str:
        """Quote the cell at a position."""
        return quote(self.labels.iloc[self._codes[row]])

    def labels_in(self, rows: Mask) -> list[int]:
        """Give the positions among `labels` of those that occur in `rows`."""
        return pd.unique(self._codes[rows]).tolist()

    def spread(self, per_label: Mask | list[bool]) -> Mask:
        """Carry a verdict on each of `labels` over to the rows."""
        return np.asarray(per_label, dtype=bool)[self._codes]

    @property
    def numeric(self) -> Mask:
        """The rows that hold a number, censored or not."""
        return self._numeric[self._codes]

    @property
    def plus(self) -> Mask:
        """The rows written like ``12+``."""
        return (self._plus & self._numeric)[self._codes]

    @property
    def mostly_numeric(self) -> bool:
        """Whether numbers outnumber the other values that are present."""
        return bool(2 * self.numeric.sum() > (~self.among(MISSING_NUMBER)).sum())

    def as_text(self) -> pd.Series:
        """Give the trimmed text, with NaN for what is missing."""
        labels = self.labels.to_numpy(dtype=object)
        labels[_mask(self._lower.isin(MISSING))] = np.nan
        return pd.Series(labels).take(self._codes).reset_index(drop=True)

    def needing(self, mark: str) -> Mask:
        """Mark the rows that are numbers only if `mark` is the decimal mark."""
        return (self._fits[mark] & ~self._fits[_OTHER_MARK[mark]])[self._codes]

    def two_way(self, mark: str) -> Mask:
        """Mark the rows, such as 1,234, in which `mark` may be decimal or part thousands."""
        return (self._fits["."] & self._fits[","] & self._holding(mark))[self._codes]

    def _holding(self, mark: str) -> Mask:
        return _mask(self._text.str.contains(mark, regex=False))

    def groups_with(self, mark: str) -> bool:
        """Whether some cell, such as 1,234.5, proves that `mark` parts thousands."""
        return bool((self._holding(mark) & self._fits[_OTHER_MARK[mark]] & ~self._fits[mark]).any())

    def values(self, decimal: str) -> Floats:
        """Convert the cells, with NaN for those that are not numbers under `decimal`."""
        fits = self._fits[decimal]
        text = self._text[fits].str.replace(f"[{_OTHER_MARK[decimal]} '’]", "", regex=True)
        values = self._stored.copy()
        values[fits] = text.str.replace(",", ".", regex=False).to_numpy(dtype=object).astype(float)
        return values[self._codes]


class Notation:
    """Decides each column's decimal mark, from its own cells and then from the others'."""

    def __init__(
        self, table: Table, columns: list[Cells], decimal: str | None, remarks: Remarks
    ) -> None:
        self._table, self._given, self._remarks = table, decimal, remarks
        numeric = [cells for cells in columns if cells.mostly_numeric]
        self._seen = {mark for mark in ".," if any(c.needing(mark).any() for c in numeric)}

    def values(self, cells: Cells) -> Floats:
        """Convert a column, or raise if its notation is in doubt."""
        decimal = self._given or self._decimal(cells)
        values = cells.values(decimal)
        if decimal == "," and (cells.needing(",") | cells.two_way(",")).any():
            self._remarks.note(f"Read {quote(cells.name)} with a decimal comma.")
        if (grouped := cells.two_way(_OTHER_MARK[decimal])).any():
            row = int(grouped.argmax())
            self._remarks.note(
                f"In {quote(cells.name)}, read {self._cell(cells, row)} as {values[row]:g}."
            )
        return values

    def _cell(self, cells: Cells, row: int) -> str:
        return f"{cells.show(row)} ({self._table.place(row)})"

    def _decimal(self, cells: Cells) -> str:
        point, comma = cells.needing("."), cells.needing(",")
        if point.any() and comma.any():
            raise DataError(
                f"Column {quote(cells.name)} mixes decimal marks: "
                f"{self._cell(cells, int(point.argmax()))} and "
                f"{self._cell(cells, int(comma.argmax()))}. Write them all one way."
            )
        if point.any() or comma.any():
            decimal = "." if point.any() else ","
            other = _OTHER_MARK[decimal]
            # One mistyped 7,5 must not multiply every 6.545 by a thousand.
            if cells.two_way(other).any() and not cells.groups_with(other):
                raise self._doubt(cells, other)
            return decimal
        sep = self._table.sep
        points, commas = cells.two_way("."), cells.two_way(",")
        if commas.any():
            settled = self._seen == {","} or (self._seen == {"."} and sep != ";")
            if points.any() or not settled or (self._seen == {","} and sep == ","):
                raise self._doubt(cells, ",")
            return next(iter(self._seen))
        if not points.any() or self._seen == {"."}:
            return "."
        if sep == ";" and self._seen == {","}:
            return ","
        if sep == ";" or ("," in self._seen and sep != ","):
            raise self._doubt(cells, ".")
        if (cells.values(".")[~points] >= 100).any() and cells.values(".")[points].max() < 100:
            self._remarks.warn(
                f"In {quote(cells.name)}, the point in {self._cell(cells, int(points.argmax()))} "
                "was read as a decimal point. If it parts thousands, pass "
                + option("decimal", ",")
                + "."
            )
        return "."

    def _doubt(self, cells: Cells, mark: str) -> DataError:
        row = int(cells.two_way(mark).argmax())
        return DataError(
            f"In column {quote(cells.name)}, {self._cell(cells, row)} may be "
            f"{cells.values('.')[row]:g} or {cells.values(',')[row]:g}. Pass "
            + option("decimal", ".")
            + " for the first or "
            + option("decimal", ",")
            + " for the second."
        )

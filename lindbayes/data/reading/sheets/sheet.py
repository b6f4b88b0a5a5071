"""What every format of workbook hands over, and the limits on its size."""

from __future__ import annotations

import io
import zipfile
from collections.abc import Callable
from dataclasses import dataclass, field
from datetime import timedelta
from typing import Any, NamedTuple

import pandas as pd

from lindbayes.data.reading.compression import require_bounded_inflation
from lindbayes.data.reading.table import require_within
from lindbayes.errors import DataError

MAX_UNPACKED_BYTES = 2**30
MAX_SHEET_ROWS = 1_048_576
MAX_SHEET_CELLS = 50_000_000
# Sheets compress about tenfold. Small ones are harmless at any ratio.
MAX_EXPANSION = 200
_HARMLESS_BYTES = 2**24


class Merge(NamedTuple):
    """A block of merged cells: its row numbers, and the positions of its columns."""

    rows: range
    columns: range


@dataclass
class Contents:
    """The rows that are not empty, by number.

    A cell is a number or text. A formula that was never calculated is its text, from the "=".
    """

    rows: dict[int, list[Any]] = field(default_factory=dict)
    merges: list[Merge] = field(default_factory=list)
    doubts: list[str] = field(default_factory=list)
    width: int = 0
    characters: int = 0

    def add(self, number: int, row: list[Any], copies: int = 1) -> None:
        """Take in a row, or several alike, within the limits."""
        if all(cell == "" for cell in row):
            return
        self.width = max(self.width, len(row))
        self.characters += copies * sum(len(cell) for cell in row if isinstance(cell, str))
        require_within(number + copies - 1, MAX_SHEET_ROWS, "rows in a sheet")
        require_within((len(self.rows) + copies) * self.width, MAX_SHEET_CELLS, "cells in a sheet")
        require_within(self.characters, MAX_UNPACKED_BYTES, "characters in a sheet")
        self.rows.update(dict.fromkeys(range(number, number + copies), row))


class Sheet(NamedTuple):
    """A sheet. `load` gives its contents: all, or with a number at least that many first rows."""

    title: str
    visible: bool
    load: Callable[[int | None], Contents]


def as_cell(value: Any) -> Any:
    """Keep a number, and write anything else as text. Dates come out in ISO 8601."""
    if value is None:
        return ""
    if isinstance(value, timedelta):
        return str(pd.Timedelta(value))
    if isinstance(value, bool) or not isinstance(value, int | float):
        return str(value).strip()
    return (
        int(value)
        if isinstance(value, float) and value.is_integer() and abs(value) < 2**53
        else value
    )


def open_archive(content: bytes) -> zipfile.ZipFile:
    """Open a workbook's zip archive, unless it would unpack to too much."""
    archive = zipfile.ZipFile(io.BytesIO(content))
    require_bounded_inflation(archive.infolist())
    # zipfile never yields more than a member's declared size, so the declarations can be trusted.
    unpacked = sum(member.file_size for member in archive.infolist())
    limit = min(MAX_UNPACKED_BYTES, max(_HARMLESS_BYTES, MAX_EXPANSION * len(content)))
    if unpacked > limit:
        raise DataError(
            f"The workbook is too large: it would unpack to {unpacked:,} bytes, and the limit for "
            f"a file of its size is {limit:,}. Save the sheet as CSV."
        )
    return archive

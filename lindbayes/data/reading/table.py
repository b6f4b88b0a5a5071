"""What the stages of reading hand to each other: options, cells and remarks."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from importlib import import_module
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from lindbayes import messages
from lindbayes.errors import DataError
from lindbayes.messages import Message

MAX_BYTES = 2 * 2**30
MAX_LINES = 50_000_000
MAX_COLUMNS = 16_384
MAX_CELLS = 500_000_000
# The layout is judged from this many rows at the top.
SAMPLE_ROWS = 400

Column = str | int
Mask = NDArray[np.bool_]


@dataclass(frozen=True)
class Options:
    """The caller's choices. `columns` maps a role to a column, or to None to leave it out."""

    columns: dict[str, Column | None]
    sep: str | None
    decimal: str | None
    header: int | None
    layout: str | None
    event_value: Any
    drop_invalid: bool
    unit: str | None
    dayfirst: bool | None
    as_of: Any
    counts: bool = False

    @property
    def wants_table(self) -> bool:
        """Whether the caller has said, or implied, that there are columns."""
        named = any(column is not None for column in self.columns.values())
        return named or self.layout == "table" or bool(self.header)


@dataclass
class Table:
    """Named columns of cells. The index holds the numbers by which the user knows the rows."""

    cells: pd.DataFrame
    noun: str
    sep: str | None = None
    has_header: bool = True
    value_labels: dict[str, dict[Any, str]] = field(default_factory=dict)
    """For each column of a statistical package's file, the labels that replaced its codes."""

    @property
    def places(self) -> NDArray[np.int64]:
        """The line or row number of each row."""
        return np.asarray(self.cells.index)

    def place(self, row: int) -> str:
        """Name the row at a position."""
        return f"{self.noun} {self.cells.index[row]}"


@dataclass
class Remarks:
    """The notes for the result, and those among them that also deserve a warning."""

    notes: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)

    def note(self, sentence: str) -> None:
        """Record what was done."""
        self.notes.append(sentence)

    def warn(self, sentence: str) -> None:
        """Record what may not be as the user intends."""
        self.notes.append(sentence)
        self.warnings.append(sentence)

    def warn_first(self, sentence: str) -> None:
        """Record a doubt that outweighs all others."""
        self.notes.insert(0, sentence)
        self.warnings.insert(0, sentence)


def option(name: str, value: object = None) -> str:
    """Refer to an option of `read`, whose Python wording shows the flag too. ``...`` is a name."""
    if value is None:
        python = messages.argument(name)
    elif value is ...:
        python = Message(f"{name}=NAME", f"{messages.flag(name)} NAME")
    else:
        python = messages.option(name, value)
    return Message(f"{python} ({python.command_line})", python.command_line)


@contextmanager
def damage_reported(what: str) -> Iterator[None]:
    """Turn a library's failure to parse into a `DataError`."""
    try:
        yield
    except (DataError, MemoryError):
        raise
    except Exception as error:  # The parsers' errors share no base class.
        raise DataError(
            f"The {what} is damaged ({quote(error, 120)}). Save it again, or as CSV."
        ) from error


def import_extra(module: str, purpose: str) -> Any:
    """Import a library that only some formats need."""
    try:
        return import_module(module)
    except ImportError:
        raise DataError(
            f"Reading {purpose} needs the package {module}. Install it with: "
            "pip install 'lindbayes[formats]'. Or save the data as CSV."
        ) from None


def quote(value: object, limit: int = 60) -> str:
    """Quote the user's text, shortened and with control characters escaped."""
    text = str(value)
    return repr(text if len(text) <= limit else f"{text[:limit]}...")


def quote_all(values: list[str], limit: int = 12) -> str:
    """Quote the first few of `values`."""
    more = f" and {len(values) - limit} more" if len(values) > limit else ""
    return ", ".join(map(quote, values[:limit])) + more


def require_within(count: int, limit: int, what: str) -> None:
    """Refuse a source that is past a limit on size."""
    if count > limit:
        raise DataError(
            f"The source is too large: it has more than the limit of {limit:,} {what}. "
            "Read a part of it, or load it yourself and pass the columns to Lifetimes."
        )

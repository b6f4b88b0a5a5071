"""The entry point for reading."""

from __future__ import annotations

import os
import warnings
from collections.abc import Mapping, Sequence
from typing import IO, Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from lindbayes.data.lifetimes import Lifetimes
from lindbayes.data.reading.assembly import assemble
from lindbayes.data.reading.delimited import SEPARATORS, read_text
from lindbayes.data.reading.header import distinct_names
from lindbayes.data.reading.pasted import LIST_COLUMN
from lindbayes.data.reading.source import decode, fetch
from lindbayes.data.reading.table import Column, Options, Remarks, Table, option
from lindbayes.data.reading.workbook import is_workbook, read_workbook
from lindbayes.errors import DataError, DataWarning, require_choice, require_count
from lindbayes.messages import Message


def read(
    source: str | os.PathLike[str] | IO[Any] | pd.DataFrame | ArrayLike,
    *,
    time: str | int | None = None,
    event: str | int | None = None,
    left: str | int | None = None,
    right: str | int | None = None,
    entry: str | int | None = None,
    weights: str | int | None = None,
    event_value: str | float | Sequence[str | float] | None = None,
    censored: str | int | None = None,
    sep: str | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
    sheet: str | int | None = None,
    header: int | None = None,
    layout: str | None = None,
    drop_invalid: bool = False,
) -> Lifetimes:
    """Read lifetimes from a file, a table or a pasted list of numbers.

    Columns with obvious names are found without options. Where the source can be read in two
    ways, the error names the option that settles it.

    Parameters
    ----------
    source : str, path, file or DataFrame
        A CSV, TSV or .xlsx file, by path or open; ``"-"`` for standard input; a DataFrame; or
        the text itself, such as ``"1.1, 1.4, 2.7+"``.
    time, event : str or int, optional
        Columns, by name in any letter case or by position from 1. A time such as ``12+`` is
        censored. ``event="none"`` uses no event column.
    left, right : str or int, optional
        Columns with the ends of intervals, in place of `time` and `event`. An empty cell is an
        open end.
    entry, weights : str or int, optional
        Columns with the age at entry, and with the number of units that a row stands for.
    event_value : str, number or list, optional
        The code or codes that mean an event. All others mean censoring.
    censored : str or int, optional
        In place of `event`, a column in which 1, true or yes means censored.
    sep : str, optional
        The separator: one character, or "tab", "space", "comma", "semicolon" or "pipe".
    decimal : {".", ","}, optional
        The decimal mark. The other mark may then part thousands.
    encoding : str, optional
        The encoding of a file that has no byte-order mark, such as "cp1250".
    sheet : str or int, optional
        The sheet of a workbook, by name or by position from 1.
    header : int, optional
        The line that holds the column names, counting from 1; or 0 if there is none.
    layout : {"table", "list"}, optional
        Whether the numbers form columns, or are all lifetimes.
    drop_invalid : bool, default False
        Leave out rows with missing or impossible values, with a warning, instead of raising.

    Returns
    -------
    Lifetimes
        With the other columns as `covariates`. Its `notes` say how the source was read.

    Raises
    ------
    DataError
        If the source is ambiguous, too large or holds bad values. The message names their lines.

    Warns
    -----
    DataWarning
        If a likely event, entry or count column goes unused, or something had to be assumed.

    Examples
    --------
    >>> read("6, 7, 9+, 10")
    Lifetimes(4 rows: 3 events, 1 right-censored)
    """
    columns = _columns(
        time=time,
        event=event,
        censored=censored,
        left=left,
        right=right,
        entry=entry,
        weights=weights,
    )
    options = _options(columns, sep, decimal, header, layout)
    remarks = Remarks()
    if not (isinstance(source, str | bytes | os.PathLike) or _is_file(source)):
        table = _from_memory(source)
    elif is_workbook(content := fetch(source)):
        table = read_workbook(content, sheet, options, remarks)
    elif sheet is not None:
        raise DataError(option("sheet", sheet) + " needs an .xlsx workbook, but this is text.")
    else:
        table = read_text(decode(content, encoding, remarks), options, remarks)
    data = assemble(table, options, event_value, drop_invalid, remarks)
    data.notes = (*remarks.notes, f"Found {data.describe()}.")
    for sentence in remarks.warnings:
        warnings.warn(sentence, DataWarning, stacklevel=2)
    return data


def _is_file(source: Any) -> bool:
    return callable(getattr(source, "read", None))


def _columns(**given: Any) -> dict[str, Column | None]:
    columns: dict[str, Column | None] = {}
    for role, column in given.items():
        if column is None:
            continue
        if not isinstance(column, str | int | np.integer) or column is True:
            raise DataError(
                f"{role} must be a column's name or position; got {type(column).__name__}. "
                "To pass the values themselves, use Lifetimes."
            )
        declined = column is False or str(column).lower() == "none"
        if declined and role not in ("event", "censored", "entry", "weights"):
            raise DataError(f"{role} cannot be {column!r}: name a column, or leave the option out.")
        columns[role] = None if declined else column if isinstance(column, str) else int(column)
    named = {role for role, column in columns.items() if column is not None}
    if {"event", "censored"} <= named:
        raise DataError("Give " + option("event") + " or " + option("censored") + ", not both.")
    if named & {"left", "right"} and named & {"time", "event", "censored"}:
        raise DataError(
            Message(
                "Give either time and event (--time, --event) or left and right "
                "(--left, --right). ",
                "Give either --time and --event, or --left and --right. ",
            )
            + "In an interval, an empty right end marks a survivor."
        )
    return columns


def _options(
    columns: dict[str, Column | None],
    sep: str | None,
    decimal: str | None,
    header: int | None,
    layout: str | None,
) -> Options:
    if sep is not None:
        sep = (SEPARATORS | {r"\t": "\t", r"\s+": " "}).get(sep, sep)
        if not isinstance(sep, str) or len(sep) != 1 or sep.isalnum() or sep in '"\n\r.':
            raise DataError(
                option("sep") + f" must be one punctuation mark or one of {', '.join(SEPARATORS)}; "
                f"got {sep!r}."
            )
    if decimal not in (None, ".", ","):
        raise DataError(option("decimal") + f" must be '.' or ','; got {decimal!r}.")
    if header is not None:
        header = int(header) if isinstance(header, bool) else header
        require_count("header", header, least=0)
    if layout is not None:
        require_choice("layout", layout, ("table", "list"))
    options = Options(columns, sep, decimal, header, layout)
    if layout == "list" and options.wants_table:
        raise DataError(option("layout", "list") + " has no columns or header to name.")
    return options


def _from_memory(source: Any) -> Table:
    has_header = isinstance(source, pd.DataFrame | Mapping) or bool(getattr(source, "name", None))
    try:
        frame = pd.DataFrame(source)
    except (ValueError, TypeError) as error:
        raise DataError(
            f"Cannot read this {type(source).__name__} ({error}). Give a path, an open file, a "
            "DataFrame or a list of numbers."
        ) from None
    if frame.empty:
        raise DataError("The source is empty: it holds no data.")
    if any(frame.index.names) and not set(frame.index.names) & set(frame.columns):
        frame = frame.reset_index()
        has_header = True
    if has_header:
        labels = distinct_names([str(label) for label in frame.columns])
    elif frame.shape[1] == 1:
        labels = [LIST_COLUMN]
    else:
        labels = [f"column{number}" for number in range(1, frame.shape[1] + 1)]
    frame = frame.set_axis(labels, axis=1).set_axis(pd.RangeIndex(1, len(frame) + 1))
    return Table(frame, "row", has_header=has_header)

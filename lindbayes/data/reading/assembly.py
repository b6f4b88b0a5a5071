"""Make Lifetimes from a table, naming the source's own lines in every complaint."""

from __future__ import annotations

import re
from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd

from lindbayes.data.lifetimes import Lifetimes
from lindbayes.data.reading.events import decode_events
from lindbayes.data.reading.numbers import MISSING_NUMBER, SHEET_ERRORS, Cells, Mask, Notation
from lindbayes.data.reading.pasted import LIST_COLUMN
from lindbayes.data.reading.roles import assign_roles
from lindbayes.data.reading.table import Options, Remarks, Table, option, quote, quote_all
from lindbayes.data.validation import RowError, refuse_rows
from lindbayes.errors import DataError
from lindbayes.maths.backend import Floats

_PURPOSES = {
    "time": "Times",
    "left": "Left ends",
    "right": "Right ends",
    "entry": "Entry times",
    "weights": "Weights",
}
_SUMMARIES = ("total", "totals", "total:", "grand total", "subtotal", "sum", "mean", "average")
_SUMMARY_ROWS = 5
_LARGEST_EXACT_INTEGER = 2**53


class _Screen:
    """Refuses faulty rows or, if asked to, leaves them out with a warning."""

    def __init__(self, table: Table, drop: bool, remarks: Remarks) -> None:
        self._table, self._drop, self._remarks = table, drop, remarks
        self.kept = np.ones(len(table.cells), dtype=bool)

    def reject(self, bad: Mask, fault: str, show: Callable[[int], str], remedy: str) -> None:
        rows = np.flatnonzero(self.kept)
        try:
            refuse_rows(bad[rows], fault, lambda row: show(rows[row]), remedy)
        except RowError as error:
            self.handle(error)

    def handle(self, error: RowError) -> None:
        """Deal with an error whose rows count among those still kept."""
        rows = np.flatnonzero(self.kept)
        found = error.locate(self._table.noun, self._table.places[rows])
        if error.bad.all():
            raise DataError(f"{found}. " + error.remedy) from None
        if not self._drop:
            raise DataError(
                f"{found}. "
                + error.remedy
                + " To leave such rows out, pass "
                + option("drop_invalid", True)
                + "."
            ) from None
        self._remarks.warn(f"Left out {error.bad.sum()} row(s). {found}.")
        self.kept[rows[error.bad]] = False


def assemble(
    table: Table, options: Options, event_value: Any, drop_invalid: bool, remarks: Remarks
) -> Lifetimes:
    """Choose the columns, convert them and validate the rows."""
    columns = {name: Cells(name, table.cells[name]) for name in table.cells}
    roles = assign_roles(table, columns, options.columns, remarks)
    notation = Notation(table, list(columns.values()), options.decimal, remarks)
    screen = _Screen(table, drop_invalid, remarks)
    others = [cells for cells in columns.values() if cells not in roles.values()]
    _reject_summaries(others, screen)
    arrays: dict[str, Any] = {}
    for role, purpose in _PURPOSES.items():
        if role in roles:
            bare = not table.has_header and roles[role].name == LIST_COLUMN
            origin = "a bare list of numbers" if bare else f"column {quote(roles[role].name)}"
            remarks.note(f"{purpose} are from {origin}.")
            arrays[role] = _numbers(roles[role], role, table, notation, screen)
    events = _events(table, roles, event_value, screen, remarks)
    if "time" in roles:
        arrays["event"] = events
    covariates = pd.DataFrame({c.name: _covariate(c, table, notation, remarks) for c in others})
    if others:
        remarks.note(f"Kept as covariates: {quote_all(list(covariates))}.")
    build = Lifetimes if "time" in roles else Lifetimes.from_intervals
    while True:
        kept = {role: values[screen.kept] for role, values in arrays.items()}
        try:
            return build(**kept, covariates=covariates[screen.kept] if others else None)
        except RowError as error:
            screen.handle(error)


def _reject_summaries(others: list[Cells], screen: _Screen) -> None:
    """Catch a row of totals at the foot, which would pass for one more lifetime."""
    for cells in others:
        labelled = cells.among(_SUMMARIES)
        if labelled.sum() <= 2 and not labelled[:-_SUMMARY_ROWS].any() and not labelled[0]:
            fault = f"Column {quote(cells.name)} marks a summary"
            screen.reject(labelled, fault, cells.show, "Remove it, or rename it if it is a unit.")


def _numbers(cells: Cells, role: str, table: Table, notation: Notation, screen: _Screen) -> Floats:
    if cells.column.dtype.kind in "mM":
        raise DataError(
            f"Column {quote(cells.name)} holds dates or time spans. Give plain numbers in a unit "
            "of your choice, such as (end - start) / pd.Timedelta(days=1)."
        )
    values = notation.values(cells)
    missing = cells.among(MISSING_NUMBER)
    bad = (np.isnan(values) & ~missing) | (cells.plus & (role != "time"))
    remedy = "Write a plain number, with no unit" + ", or 12+ for a censored time" * (
        role == "time"
    )
    if bad.any():
        first = cells.show(int(bad.argmax()))
        if cells.numeric[bad.argmax()] and not cells.plus[bad.argmax()]:
            remedy = "Its decimal mark is not the one given by " + option("decimal")
        elif first.startswith("'="):
            remedy = "Open the workbook and save it, so that its formulas are calculated"
        elif re.search(r"\d[-/.]\d+[-/.]\d|\d:\d\d", first):
            remedy = "Dates and clock times must first be turned into durations"
        elif not table.has_header and cells.numeric.any():
            remedy += f"; if that {table.noun} holds the column names, give it as " + option(
                "header"
            )
    screen.reject(bad, f"Column {quote(cells.name)} is not a number", cells.show, remedy + ".")
    if role not in ("left", "right"):
        fault = f"Column {quote(cells.name)} is missing"
        screen.reject(missing, fault, cells.show, "Fill it in or remove the row.")
    return values


def _events(
    table: Table, roles: dict[str, Cells], event_value: Any, screen: _Screen, remarks: Remarks
) -> Mask | None:
    role = next((role for role in ("event", "censored") if role in roles), None)
    if role is None and event_value is not None:
        raise DataError(
            option("event_value") + " needs an event column: pass " + option("event", ...) + "."
        )
    if "time" not in roles:
        remarks.note("An empty left end is left-censored; an empty right end, right-censored.")
        return None
    plus = roles["time"].plus
    if plus.any():
        remarks.note("Times that end in + are right-censored.")
    if role is None:
        if not plus.any():
            remarks.note("No event column was used, so every time counts as an event.")
        return ~plus
    cells = roles[role]
    failed, missing = decode_events(cells, role, event_value, table, screen.kept, remarks)
    fault = f"Column {quote(cells.name)} is missing"
    screen.reject(missing & ~plus, fault, cells.show, "Say whether the unit failed.")
    fault = f"A time marked + is an event by column {quote(cells.name)}"
    screen.reject(plus & failed, fault, roles["time"].show, "Correct one of the two.")
    return failed


def _covariate(cells: Cells, table: Table, notation: Notation, remarks: Remarks) -> pd.Series:
    dtype = cells.column.dtype
    if not (pd.api.types.is_object_dtype(dtype) or isinstance(dtype, pd.StringDtype)):
        return cells.column.reset_index(drop=True)
    errors = cells.among(SHEET_ERRORS)
    text = ~(cells.numeric | cells.among(MISSING_NUMBER) | errors) | cells.plus
    if text.any():
        if cells.mostly_numeric:
            row = int(text.argmax())
            remarks.warn(
                f"Column {quote(cells.name)} was kept as text, since {cells.show(row)} "
                f"({table.place(row)}) is not a number. A formula will treat it as categories."
            )
        return cells.as_text()
    if not cells.numeric.any():
        return cells.as_text() if cells.as_text().notna().any() else pd.Series(cells.values("."))
    try:
        values = notation.values(cells)
    except DataError as doubt:
        remarks.warn(f"Column {quote(cells.name)} was kept as text. {doubt}")
        return cells.as_text()
    if (misfit := np.isnan(values) & cells.numeric).any():
        row = int(misfit.argmax())
        remarks.warn(
            f"Column {quote(cells.name)} was kept as text, since {cells.show(row)} "
            f"({table.place(row)}) does not have the given decimal mark."
        )
        return cells.as_text()
    if errors.any():
        row = int(errors.argmax())
        remarks.warn(
            f"In {quote(cells.name)}, {errors.sum()} spreadsheet error(s) were taken as missing, "
            f"first {cells.show(row)} ({table.place(row)})."
        )
    if (abs(values) >= _LARGEST_EXACT_INTEGER).any() and cells.labels.str.fullmatch(r"\d*").all():
        return cells.as_text()  # Long serial numbers would merge when rounded.
    whole = (abs(values) < _LARGEST_EXACT_INTEGER).all() and (values == np.round(values)).all()
    return pd.Series(values.astype(np.int64) if whole else values)

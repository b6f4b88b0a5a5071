"""Decide which column holds the times, the events and the rest."""

from __future__ import annotations

import re

from lindbayes.data.reading import names
from lindbayes.data.reading.events import codes_of, is_answers, speaks_for_itself
from lindbayes.data.reading.numbers import Cells
from lindbayes.data.reading.table import Column, Remarks, Table, option, quote, quote_all
from lindbayes.errors import DataError, unknown

Columns = dict[str, Cells]


def assign_roles(
    table: Table, columns: Columns, asked: dict[str, Column | None], remarks: Remarks
) -> Columns:
    """Map roles to columns: those asked for, then those whose names leave no doubt."""
    roles = {role: _look_up(name, columns) for role, name in asked.items() if name is not None}
    if len({cells.name for cells in roles.values()}) < len(roles):
        uses = ", ".join(f"{role} is {quote(cells.name)}" for role, cells in roles.items())
        raise DataError(f"One column cannot serve twice: {uses}.")

    def free() -> list[Cells]:
        return [cells for cells in columns.values() if cells not in roles.values()]

    if "time" not in roles:
        roles |= _bounds(free(), roles)
    if "left" not in roles and not {"event", "censored"} & asked.keys():
        roles |= _event(free(), table, remarks)
    if "left" not in roles and "time" not in roles:
        roles["time"] = _time(free(), columns, table)
    # Beside "time", an entry column may be a date or an age from which time was counted.
    if (
        "entry" not in asked
        and "time" in roles
        and names.bound_key(roles["time"].name) in names.EXIT
    ):
        entries = [cells for cells in free() if names.bound_key(cells.name) in names.ENTRY]
        roles |= {"entry": _only(entries, "entry")} if entries else {}
    declined = {role for role, name in asked.items() if name is None}
    _point_out_unused(free(), roles, declined, remarks)
    return roles


def _look_up(wanted: Column, columns: Columns) -> Cells:
    text = " ".join(str(wanted).split())
    for reduce in (str, str.casefold, names.key):
        found = [name for name in columns if reduce(name) == reduce(text) != ""]
        if len(found) == 1:
            return columns[found[0]]
    if f"column{text}" in columns:
        return columns[f"column{text}"]
    if text.isdecimal() and 1 <= int(text) <= len(columns):
        return list(columns.values())[int(text) - 1]
    shown = [name if name.isprintable() else repr(name) for name in columns]
    raise DataError(f"{unknown('column', wanted, shown)} A position counts from 1.")


def _only(candidates: list[Cells], role: str) -> Cells:
    if len(candidates) > 1:
        found = [cells.name for cells in candidates]
        raise DataError(
            f"Several columns could be the {role}: {quote_all(found)}. Choose one, as in "
            + option(role, found[0])
            + "."
        )
    return candidates[0]


def _bounds(free: list[Cells], roles: Columns) -> Columns:
    found = {
        role: [roles[role]]
        if role in roles
        else [c for c in free if names.bound_key(c.name) in keys]
        for role, keys in (("left", names.LEFT), ("right", names.RIGHT))
    }
    asked = bool({"left", "right"} & roles.keys())
    if not all(found.values()):
        if asked:
            raise DataError(
                "An interval needs both "
                + option("left", ...)
                + " and "
                + option("right", ...)
                + "."
            )
        return {}
    if {"event", "censored"} & roles.keys():
        return {}
    bounds = {role: _only(candidates, role) for role, candidates in found.items()}
    times = [cells.name for cells in free if names.time_rank(cells.name) == 2]
    if times and not asked:
        raise DataError(
            "There is both a time column and an interval. Pass "
            + option("time", times[0])
            + ", or "
            + option("left", bounds["left"].name)
            + " and "
            + option("right", bounds["right"].name)
            + "."
        )
    return bounds


def _event(free: list[Cells], table: Table, remarks: Remarks) -> Columns:
    named = [cells for cells in free if names.event_word(cells.name)]
    # In "failure (hours)" the word names the lifetime.
    named = [c for c in named if not set(re.findall(r"\w+", c.name.lower())) & names.UNITS]
    if len(free) == 1 and named and free[0].mostly_numeric and len(table.cells.columns) == 1:
        return {}
    plainest = [cells for cells in named if names.key(cells.name) == "event"]
    worded = [cells for cells in free if speaks_for_itself(codes_of(cells) or set())]
    if candidates := plainest or named or worded:
        return {"event": _only(candidates, "event")}
    if not table.has_header and len(table.cells.columns) == 2:
        flags = [cells for cells in free if is_answers(codes_of(cells) or set())]
        if len(flags) == 1:
            remarks.warn(
                f"There is no header, so {quote(flags[0].name)} was taken to mark events. Confirm "
                f"with "
                + option("event", flags[0].name)
                + ", or reverse it with "
                + option("censored", flags[0].name)
                + "."
            )
            return {"event": flags[0]}
    return {}


def _time(free: list[Cells], columns: Columns, table: Table) -> Cells:
    if len(columns) == 1 and free and names.key(free[0].name) not in names.BOUNDS:
        return free[0]
    if named := [cells for cells in free if names.time_rank(cells.name) == 2]:
        exact = [cells for cells in named if names.key(cells.name) == "time"]
        exits = [cells for cells in named if names.key(cells.name) in names.EXIT]
        return _only(exact + exits if exact else named, "time")
    if named := [cells for cells in free if names.time_rank(cells.name) and cells.mostly_numeric]:
        return _only(named, "time")
    numeric = [cells for cells in free if cells.numeric.any() and not _is_label(cells, table)]
    if len(numeric) == 1 and not {"age", "year"} & set(names.words(numeric[0].name)):
        return numeric[0]
    example = numeric[0].name if numeric else ...
    raise DataError(
        f"Cannot tell which column holds the lifetimes: {quote_all(list(columns))}. Name it, as "
        f"in " + option("time", example) + f". If the names are in another {table.noun}, give its "
        f"number, as in " + option("header", 3) + "."
    )


def _is_label(cells: Cells, table: Table) -> bool:
    unnamed = table.has_header and cells.name == "column1"
    known = names.IDENTIFIERS | names.GROUPINGS | names.LIKELY_COUNT | names.BOUNDS
    parts = names.words(cells.name)
    return unnamed or "id" in parts or names.key(cells.name) in known


def _point_out_unused(
    free: list[Cells], roles: Columns, declined: set[str], remarks: Remarks
) -> None:
    has_events = bool({"event", "censored", "left"} & roles.keys())
    for cells in free:
        name, codes = cells.name, codes_of(cells) or set()
        parts = set(names.words(name))
        named = 0 < len(codes) <= 5 and bool(parts & names.LIKELY_EVENT)
        two_valued = len(codes) == 2 and (is_answers(codes) or codes == {"1", "2"})
        if (
            named
            or speaks_for_itself(codes)
            or (not has_events and two_valued and not parts & names.GROUPINGS)
        ):
            role, content = "event", "events or censoring"
        elif names.bound_key(name) in names.LIKELY_ENTRY and "entry" not in roles:
            role, content = "entry", "ages at entry"
        elif names.key(name) in names.LIKELY_COUNT and "weights" not in roles:
            role, content = "weights", "counts of units"
        else:
            continue
        remedy = (
            "Intervals alone set the censoring: leave the right end empty for a survivor."
            if role == "event" and "left" in roles
            else "To use it so, pass " + option(role, name) + "."
        )
        (remarks.note if role in declined else remarks.warn)(
            f"Column {quote(name)} may hold {content}, but was not used for that. " + remedy
        )

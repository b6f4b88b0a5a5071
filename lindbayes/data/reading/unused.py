"""Point out the columns that look as if they had a role, and say what using them would do."""

from __future__ import annotations

import numpy as np
import pandas as pd

from lindbayes.data.columns import COLUMNS, Column
from lindbayes.data.lifetimes import Lifetimes
from lindbayes.data.reading import names
from lindbayes.data.reading.cells import Cells
from lindbayes.data.reading.events import (
    advice_on_column,
    censoring_kinds,
    codes_of,
    is_answers,
    speaks_for_itself,
    tells_an_outcome,
)
from lindbayes.data.reading.table import Options, Remarks, option, quote, quote_all
from lindbayes.data.spells import Spells
from lindbayes.maths.backend import Floats
from lindbayes.messages import fill

# A column with more codes than this is not taken for one of events.
_MOST_EVENT_CODES = 5
# How strongly a column suggests events: by having two values, by its name, or by its words.
_TWO_VALUED, _NAMED, _WORDED = 1, 2, 3


def point_out_unused(
    free: list[Cells], roles: dict[str, Cells], data: Lifetimes, options: Options, remarks: Remarks
) -> None:
    """Warn of each such column; or only note it, if the caller has declined its role."""
    declined = {role for role, name in options.columns.items() if name is None}
    odds: dict[Cells, int] = {}
    if "time" in roles and "weights" not in roles and (tallies := _tallies(free)):
        remarks.warn_first(_on_tallies(tallies, data))
        free = [cells for cells in free if cells not in tallies and "risk" not in cells.name]
    for cells in filter(_counts_removals, free) if "time" in roles and data.event.all() else ():
        free = [other for other in free if other is not cells]
        (remarks.note if "removed" in declined else remarks.warn_first)(_on_removals(cells))
    for cells in free:
        unused = (column for column in COLUMNS if column.name not in roles)
        column = next((c for c in unused if _suits(c, cells, data, len(free) == 1)), None)
        if "time" in roles and _lists_suspensions(cells):
            pair = option("failures", roles["time"].name), option("suspensions", cells.name)
            remarks.warn(
                f"Column {quote(cells.name)} may list the times of survivors, but was not used for "
                + fill("that. Passing {} and {} would add ", *pair)
                + f"{np.count_nonzero(~cells.missing)} censored rows."
            )
        elif column is not None:
            (remarks.note if column.name in declined else remarks.warn)(_on_column(column, cells))
        is_explained = column is not None and column.holds_labels and "event" in roles
        if not is_explained and (score := _event_odds(cells)):
            odds[cells] = score
    if "entry" in roles and "subject" not in roles and (labels := _subjects(free, data)):
        (remarks.note if "subject" in declined else remarks.warn)(_on_subjects(labels))
    declines_events = bool({"event", "censored"} & declined)
    likeliest = sorted(odds, key=lambda cells: -odds[cells])
    if {"event", "censored", "left"} & roles.keys() or not data.event.all():
        for cells in (cells for cells in likeliest if odds[cells] > _TWO_VALUED):
            foreign = "time" in roles and names.endpoints_differ(roles["time"].name, cells.name)
            (remarks.note if declines_events or foreign else remarks.warn)(_on_events(cells, roles))
    elif likeliest:
        others = [cells.name for cells in likeliest[1:]]
        (remarks.note if declines_events else remarks.warn_first)(
            f"No event column was used, so all {data.n} rows count as failures. Column "
            f"{quote(likeliest[0].name)} may hold events or censoring: "
            + advice_on_column(likeliest[0])
            + (f". Less likely: {quote_all(others)}." if others else ".")
        )


def _tallies(free: list[Cells]) -> list[Cells]:
    """Find the two columns of a life table that count the failures and survivors at each time."""
    found = {
        outcome: cells
        for cells in free
        if (outcome := names.counted_outcome(cells.name)) and not cells.missing.any()
    }
    counts = [values for cells in found.values() if (values := _counts(cells)) is not None]
    is_table = len(counts) == 2 and np.max(counts) > 1
    return [found["failures"], found["suspensions"]] if is_table else []


def _on_tallies(tallies: list[Cells], data: Lifetimes) -> str:
    return (
        f"Columns {quote_all([cells.name for cells in tallies])} may count the failures and the "
        f"survivors at each time, but were not used: the data are {data.describe()}. To use them, "
        "give each time one row for its failures and one for its survivors, with a column of "
        + fill("events, and a column of counts for {}.", option("weights", ...))
    )


def _subjects(free: list[Cells], data: Lifetimes) -> Cells | None:
    """Find a column in which every repeat of a label takes up where a censored row left off."""
    if not np.isin(data.entry[data.entry > 0], data.left[~data.event]).any():
        return None
    for cells in free:
        if len(cells.column) != data.n or cells.missing.any() or len(cells.labels) == data.n:
            continue
        spells = Spells(pd.Categorical(cells.to_rows(np.arange(len(cells.labels)))), data.entry)
        broken = spells.overlaps(data.time) | spells.gaps(data.time)
        if not (broken | (data.event & ~spells.is_last)).any():
            return cells
    return None


def _on_subjects(cells: Cells) -> str:
    return (
        f"The rows with one value of {quote(cells.name)} follow one another in time, but each is "
        + fill(
            "taken as a unit of its own. If they are spells of one life, pass {}.",
            option("subject", cells.name),
        )
    )


def _counts_removals(cells: Cells) -> bool:
    is_named = names.key(cells.name) in ("removed", "removals", "withdrawn", "withdrawals", "ri")
    counts = _counts(cells) if is_named else None
    return counts is not None and bool(counts.max() > 1)


def _on_removals(cells: Cells) -> str:
    return (
        f"Column {quote(cells.name)} may count the survivors withdrawn at each failure, but was "
        + fill("not used for that. Passing {} would add ", option("removed", cells.name))
        + f"{np.nansum(cells.values('.')):g} censored units."
    )


def _on_events(cells: Cells, roles: dict[str, Cells]) -> str:
    sentence = (
        f"Column {quote(cells.name)} may hold events or censoring, but was not used for that."
    )
    if "left" in roles:
        return f"{sentence} The ends alone set the censoring: a survivor has an empty right end."
    return f"{sentence} Passing " + advice_on_column(cells) + "."


def _event_odds(cells: Cells) -> int:
    codes, parts = codes_of(cells), set(names.words(cells.name))
    if not 0 < len(codes) <= _MOST_EVENT_CODES:
        return 0
    if speaks_for_itself(codes):
        return _WORDED
    is_flag = is_answers(codes) or codes in ({"1", "2"}, {"-1", "1"})
    if names.may_count(cells.name) and not is_flag:
        return 0
    is_kind = parts & {"type", "kind", "state"} and censoring_kinds(codes, cells.name)
    if parts & names.LIKELY_EVENT or names.may_be_event(cells.name) or is_kind:
        return _NAMED
    if tells_an_outcome(codes):
        return _TWO_VALUED
    return _TWO_VALUED if is_flag and len(codes) == 2 and not parts & names.GROUPINGS else 0


def _lists_suspensions(cells: Cells) -> bool:
    named = names.list_role(cells.name) == "suspensions" and cells.mostly_numeric
    is_flag = set() < codes_of(cells) <= {"0", "1", "2"}
    return named and not is_flag and (bool(cells.missing.any()) or not _suits_counts(cells))


def _suits(column: Column, cells: Cells, data: Lifetimes, is_alone: bool) -> bool:
    if names.bound_key(cells.name) in column.headers | column.likely_headers:
        return True
    if column.name != "weights":
        return False
    return _suits_counts(cells) or (is_alone and _groups_the_rows(cells, data))


def _suits_counts(cells: Cells) -> bool:
    is_weight = names.key(cells.name) in ("weight", "wt", "w", "caseweight")
    is_plain = names.may_count(cells.name)
    if not (is_plain or is_weight or names.counts_something(cells.name)):
        return False
    if (values := _counts(cells)) is None or (values.min(), values.max()) == (0, 1):
        return False
    # A body's weight is seldom 1, a number of children is often 0, and a count of units neither.
    return bool(is_plain or values.min() == 1 or (not is_weight and values.min() > 0))


def _groups_the_rows(cells: Cells, data: Lifetimes) -> bool:
    """Whether, under any name, a column is mostly 1 with some larger counts, and no row repeats."""
    if (values := _counts(cells)) is None or values.min() != 1 or np.median(values) > 2:
        return False
    # The codes of groups run 1, 2, 3 without a gap.
    has_gaps = bool(values.max() > len(np.unique(values)))
    return has_gaps and not pd.MultiIndex.from_arrays([data.left, data.right]).has_duplicates


def _counts(cells: Cells) -> Floats | None:
    values = _numbers(cells)
    is_whole = values is not None and (values >= 0).all() and (values == np.round(values)).all()
    return values if is_whole else None


def _numbers(cells: Cells) -> Floats | None:
    values = cells.values("," if cells.needs(",") else ".")[~cells.missing]
    return values if len(values) and not np.isnan(values).any() else None


def _on_column(column: Column, cells: Cells) -> str:
    sentence = (
        f"Column {quote(cells.name)} may hold {column.meaning}, but was not used for that. "
        + fill("To use it so, pass {}", option(column.name, cells.name))
    )
    if not column.holds_labels and (values := _numbers(cells)) is not None:
        return sentence + f", which would give {len(values)} rows: {column.describe(values)}."
    return sentence + "."

"""Point out the columns that look as if they had a role, and say what using them would do."""

from __future__ import annotations

import numpy as np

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
)
from lindbayes.data.reading.table import Options, Remarks, option, quote, quote_all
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
    for cells in free:
        column = next((c for c in COLUMNS if c.name not in roles and _suits(c, cells)), None)
        if "time" in roles and _lists_suspensions(cells):
            pair = option("failures", roles["time"].name), option("suspensions", cells.name)
            remarks.warn(
                f"Column {quote(cells.name)} may list the times of survivors, but was not used for "
                + fill("that. Passing {} and {} would add ", *pair)
                + f"{np.count_nonzero(~cells.missing)} censored rows."
            )
        elif column is not None:
            (remarks.note if column.name in declined else remarks.warn)(_on_column(column, cells))
        if score := _event_odds(cells):
            odds[cells] = score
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
    is_flag = is_answers(codes) or codes == {"1", "2"}
    if names.may_count(cells.name) and not is_flag:
        return 0
    is_kind = parts & {"type", "kind", "state"} and censoring_kinds(codes, cells.name)
    if parts & names.LIKELY_EVENT or names.may_be_event(cells.name) or is_kind:
        return _NAMED
    return _TWO_VALUED if is_flag and len(codes) == 2 and not parts & names.GROUPINGS else 0


def _lists_suspensions(cells: Cells) -> bool:
    named = names.list_role(cells.name) == "suspensions" and cells.mostly_numeric
    is_flag = set() < codes_of(cells) <= {"0", "1", "2"}
    return named and not is_flag and (bool(cells.missing.any()) or not _suits_counts(cells))


def _suits(column: Column, cells: Cells) -> bool:
    if names.bound_key(cells.name) in column.headers | column.likely_headers:
        return True
    return column.name == "weights" and _suits_counts(cells)


def _suits_counts(cells: Cells) -> bool:
    is_weight = names.key(cells.name) in ("weight", "wt", "w", "caseweight")
    if not (is_weight or names.may_count(cells.name)) or (values := _numbers(cells)) is None:
        return False
    if set(values) == {0, 1} or (values < 0).any() or (values != np.round(values)).any():
        return False
    # A body's weight is seldom 1, and a count of units often.
    return not is_weight or values.min() == 1


def _numbers(cells: Cells) -> Floats | None:
    values = cells.values("," if cells.needs(",") else ".")[~cells.missing]
    return values if len(values) and not np.isnan(values).any() else None


def _on_column(column: Column, cells: Cells) -> str:
    sentence = (
        f"Column {quote(cells.name)} may hold {column.meaning}, but was not used for that. "
        + fill("To use it so, pass {}", option(column.name, cells.name))
    )
    if isinstance(column.default, float) and (values := _numbers(cells)) is not None:
        return sentence + f", which would give {len(values)} rows: {column.describe(values)}."
    return sentence + "."

"""Data as plain records."""

import datetime
from decimal import Decimal
from typing import Any

import numpy as np
import pandas as pd

from lindbayes.data.columns import COLUMNS, columns_in_use
from lindbayes.data.lifetimes import Lifetimes

type Record = dict[str, Any]

# In this order, since a datetime is a date too.
_AS_TEXT: dict[str, tuple[type, Any]] = {
    "datetime": (datetime.datetime, pd.Timestamp),
    "date": (datetime.date, datetime.date.fromisoformat),
    "time": (datetime.time, datetime.time.fromisoformat),
    "duration": (datetime.timedelta, pd.Timedelta),
    "decimal": (Decimal, Decimal),
    "period": (pd.Period, str),
}


def data_record(data: Lifetimes) -> Record:
    """Record lifetimes, with the optional columns that are in use and all their covariates."""
    record: Record = {"left": data.left, "right": data.right}
    for optional, values in columns_in_use(data).items():
        name = optional.name
        record[name] = _column_record(pd.Series(values), name) if optional.holds_labels else values
    if data.covariates is not None:
        record["covariates"] = [
            {"name": name, **_column_record(column, name)}
            for name, column in data.covariates.items()
        ]
    if data.progressive:
        record["progressive"] = True
    return record | {"notes": list(data.notes)}


def data_from(record: Record) -> Lifetimes:
    """Invert `data_record`."""
    frame = None
    if "covariates" in record:
        columns = {column["name"]: _column_from(column) for column in record["covariates"]}
        frame = pd.DataFrame(columns, index=range(len(record["left"])))
    others = {
        column.name: _column_from(record[column.name])
        if column.holds_labels
        else record[column.name]
        for column in COLUMNS
        if column.name in record
    }
    data = Lifetimes.from_intervals(record["left"], record["right"], covariates=frame, **others)
    data.notes, data.progressive = tuple(record["notes"]), record.get("progressive", False)
    return data


def _column_record(column: pd.Series, name: Any) -> Record:
    kind = column.dtype
    if isinstance(kind, pd.CategoricalDtype):
        levels = _column_record(pd.Series(kind.categories), name)
        return {"codes": column.cat.codes.to_numpy(), "levels": levels, "ordered": kind.ordered}
    if isinstance(kind, np.dtype) and not kind.hasobject:
        return {"values": column.to_numpy()}
    cells = [_cell(cell, name) for cell in column.astype(object)]
    return {"cells": cells, "dtype": str(kind)}


def _column_from(record: Record) -> pd.Series:
    if "codes" in record:
        levels = pd.Index(_column_from(record["levels"]))
        return pd.Series(pd.Categorical.from_codes(record["codes"], levels, record["ordered"]))
    if "values" in record:
        return pd.Series(record["values"])
    return pd.Series([_uncell(cell) for cell in record["cells"]], dtype=record["dtype"])


def _cell(cell: Any, name: Any) -> Any:
    if cell is None or cell is pd.NA or cell is pd.NaT:
        return None
    if isinstance(cell, str | int | float | np.number | np.bool_):
        return cell
    if isinstance(cell, pd.Interval):
        return {"interval": [_cell(cell.left, name), _cell(cell.right, name), cell.closed]}
    for tag, (kind, _) in _AS_TEXT.items():
        if isinstance(cell, kind):
            return {tag: str(cell)}
    raise ValueError(
        f"The column {name!r} holds a {type(cell).__name__}, which cannot be saved. Convert "
        "the column to text or numbers, or leave it out of the data."
    )


def _uncell(cell: Any) -> Any:
    if not isinstance(cell, dict):
        return cell
    ((tag, value),) = cell.items()
    return pd.Interval(*map(_uncell, value)) if tag == "interval" else _AS_TEXT[tag][1](value)

"""Check columns of numbers or labels, and name the rows at fault."""

from collections.abc import Callable, Iterable
from functools import lru_cache
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from lindbayes.errors import DataError
from lindbayes.maths.backend import Floats

_ROWS_NAMED = 10


class RowError(DataError):
    """A fault in particular rows, kept in parts so that a reader can name a file's lines."""

    bad: NDArray[np.bool_]
    fault: str
    remedy: str
    shown: list[str]

    def locate(self, noun: str, numbers: NDArray[np.integer]) -> str:
        """State the fault and its first few rows, which go by `noun` and `numbers`."""
        places = numbers[self.bad]
        named = [f"{place}{value}" for place, value in zip(places, self.shown, strict=False)]
        more = f" and {len(places) - len(named)} more" if len(places) > len(named) else ""
        where = f"{len(places)} {noun}s:" if len(places) > 1 else noun
        return f"{self.fault} in {where} {', '.join(named)}{more}"


def refuse_rows(
    bad: NDArray[np.bool_], fault: str, show: Callable[[int], str] | None, remedy: str
) -> None:
    """Raise if any row is `bad`; `show` words the value at a position."""
    if not bad.any():
        return
    error = RowError()
    error.bad, error.fault, error.remedy = bad, fault, remedy
    error.shown = [f" ({show(row)})" if show else "" for row in np.flatnonzero(bad)[:_ROWS_NAMED]]
    error.args = (f"{error.locate('row', np.arange(1, len(bad) + 1))}, counting from 1. " + remedy,)
    raise error


def as_numbers(name: str, values: Any, size: int | None = None) -> Floats:
    """Give a column as floats. With a `size`, one number stands for all rows."""
    if isinstance(values, np.ma.MaskedArray):
        values = np.ma.filled(values.astype(float), np.nan)
    try:
        raw = np.asarray(values)
    except ValueError:
        raise DataError(f"{name} must be one-dimensional; it holds nested lists.") from None
    if raw.dtype.kind in "mMc":
        raise DataError(
            f"{name} holds {raw.dtype} values. Give plain numbers in a unit of your choice, "
            "such as (end - start) / pd.Timedelta(days=1), or use lb.read with unit=."
        )
    if raw.ndim == 0 and size is not None:
        raw = np.broadcast_to(raw, size)
    if raw.ndim != 1:
        raise DataError(f"{name} must be one-dimensional; its shape is {raw.shape}.")
    if size is not None and len(raw) != size:
        raise DataError(f"{name} has {len(raw)} values for {size} rows: give one for each row.")
    if raw.dtype.kind in "biuf":
        return raw.astype(float)
    numbers = pd.to_numeric(pd.Series(raw, dtype=object), errors="coerce")
    column = numbers.to_numpy(dtype=float, na_value=np.nan, copy=True)
    refuse_rows(
        np.isnan(column) & ~pd.isna(raw),
        f"{name} is not a number",
        lambda row: repr(str(raw[row])),
        "Correct it, or use lb.read, which understands text such as '12+' and 'dead'.",
    )
    return column


def as_labels(name: str, values: Any, size: int) -> pd.Categorical:
    """Give a column as labels. Blank text is missing, and 1.0 is the label 1."""
    if pd.api.types.is_scalar(values):
        values = [values] * size
    try:
        labels = pd.Categorical(pd.Series(values)).copy()
    except (TypeError, ValueError):
        raise DataError(f"{name} must be one-dimensional, with a label for each row.") from None
    if len(labels) != size:
        raise DataError(f"{name} has {len(labels)} values for {size} rows: give one for each row.")
    levels = labels.categories
    if levels.dtype.kind == "f" and ((levels == np.round(levels)) & (abs(levels) < 2**53)).all():
        return labels.rename_categories(levels.astype(np.int64))
    blank = [level for level in levels.tolist() if isinstance(level, str) and not level.strip()]
    return labels.remove_categories(blank) if blank else labels


def as_table(name: str, values: Any) -> pd.DataFrame:
    """Give an argument as a DataFrame."""
    try:
        return pd.DataFrame(values)
    except (ValueError, TypeError) as error:
        raise DataError(f"{name} must be a table of equally long columns: {error}") from None


def text_index(labels: Iterable[str]) -> pd.Index:
    """Give an index of text, which takes pandas far longer to build than to copy."""
    return _kept_index(tuple(labels)).view()


@lru_cache(maxsize=256)
def _kept_index(labels: tuple[str, ...]) -> pd.Index:
    return pd.Index(list(labels))


def require_nonnegative(name: str, values: Floats) -> None:
    """Raise for values that are missing, negative or infinite."""
    if len(values) == 0 or (values.min() >= 0 and values.max() < np.inf):
        return
    refuse_rows(np.isnan(values), f"{name} is missing (NaN)", None, "Fill it in or remove the row.")
    refuse_rows(
        values < 0,
        f"{name} is negative",
        lambda row: f"{values[row]:g}",
        "It must be 0 or more: correct it or remove the row.",
    )
    refuse_rows(
        np.isinf(values),
        f"{name} is infinite",
        None,
        "Give a finite value; a unit that never failed is censored at its last known time.",
    )


def require_whole(name: str, values: Floats) -> None:
    """Refuse values that cannot be counts. Infinity passes."""
    refuse_rows(
        values != np.floor(values),
        f"Counts are whole numbers, but {name} is not",
        lambda row: f"{values[row]:.15g}",
        "For measured times, use a continuous family.",
    )

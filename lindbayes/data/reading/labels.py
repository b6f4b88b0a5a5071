"""Columns of labels, such as subjects and causes of failure."""

from __future__ import annotations

import numpy as np
import pandas as pd
import pyarrow.compute as pc

from lindbayes.data.reading.cells import Cells, is_text
from lindbayes.data.reading.events import (
    Kind,
    Kinds,
    code,
    coding_of_causes,
    count_codes,
    kinds_by_row,
)
from lindbayes.data.reading.table import Remarks, option, quote, quote_all
from lindbayes.errors import DataError
from lindbayes.messages import fill

_PLAIN_INTEGER = r"^-?(0|[1-9][0-9]{0,14})(\.0)?$"
_UNKNOWN = {"unknown", "unk", "masked", "not known"}


def labels(cells: Cells) -> pd.Series:
    """Give whole numbers as numbers, and all else as text: 007 is not 7, nor 1.10 the label 1.1."""
    if not (pd.api.types.is_object_dtype(cells.column.dtype) or is_text(cells.column)):
        return cells.column.reset_index(drop=True)
    is_integer = pc.match_substring_regex(cells.labels, _PLAIN_INTEGER)
    if (cells.to_rows(is_integer.to_numpy(zero_copy_only=False)) | cells.missing).all():
        return pd.Series(cells.values("."))
    return cells.as_text().mask(cells.missing)


def kinds_from_causes(cells: Cells, marks_events: bool, remarks: Remarks) -> Kinds:
    """Tell failures from survivors by their causes alone.

    If the caller has said that the column `marks_events`, an empty cell is a survivor's.
    """
    coding, name = coding_of_causes(set(count_codes(cells))), quote(cells.name)
    survived = sorted(value for value, kind in coding.items() if kind == Kind.RIGHT)
    kinds = kinds_by_row(cells, coding)
    empty = kinds == Kind.MISSING
    if empty.any() and not survived and not marks_events:
        raise DataError(
            f"Column {name} is empty in {empty.sum()} of the {len(empty)} rows, and no column "
            "says whether those units failed. "
            + fill(
                "Passing {} would censor them, and {} would make them failures of unknown cause.",
                option("event", cells.name),
                option("event", "none"),
            )
        )
    if survived:
        meaning = f"{quote_all(survived)} = censored; any other cause = a failure"
    elif empty.any():
        meaning = "an empty cell = censored; any cause = a failure"
        kinds = np.where(empty, np.uint8(Kind.RIGHT), kinds)
    else:
        meaning = "every row has a cause, and is a failure"
    remarks.note(f"Events are from column {name}: {meaning}.")
    return kinds


def point_out_doubtful_causes(cells: Cells, causes: pd.Categorical, remarks: Remarks) -> None:
    """Warn of a label on a failure that seems to be no cause."""
    for label in causes.categories:
        if code(label) in _UNKNOWN:
            remedy = "If the cause of those failures is unknown, empty their cells."
        elif coding_of_causes({code(label)})[code(label)] == Kind.RIGHT:
            remedy = "If those units did not fail, mark them as censored in the event column."
        else:
            continue
        remarks.warn(f"In {quote(cells.name)}, {quote(label)} is a cause of its own. {remedy}")

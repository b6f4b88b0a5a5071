"""Bare lists of numbers, and how to tell them from tables without a header."""

from __future__ import annotations

import re
from itertools import chain, islice, pairwise

import numpy as np
import pandas as pd

from lindbayes.data.reading.events import is_event_coding
from lindbayes.data.reading.header import Rows, is_word, note_titles
from lindbayes.data.reading.numbers import is_number, plain
from lindbayes.data.reading.table import SAMPLE_ROWS, Options, Remarks, Table, option, quote
from lindbayes.errors import DataError
from lindbayes.messages import fill, join

LIST_COLUMN = "values"
_ANY_SEPARATOR = r"[\s,;|&]+"
_SEPARATORS_BUT_COMMA = r",?[\s;|&]+|,$"
_TIGHT_COMMA = re.compile(r"\d,\d")
_THOUSANDS = re.compile(r"[1-9]\d{0,2}(,\d{3})+(\.\d+)?\+?")


def is_headerless_table(rows: list[list[str]]) -> bool:
    """Whether rows cannot be a list: they hold a column of labels, or times and events."""
    columns = _filled_columns(rows)
    if len(rows) < 2 or len(columns) < 2 or len(set(map(len, rows))) > 1:
        return False
    if len(columns) == 2 and any(is_event_coding(set(column)) for column in columns):
        return True
    return any(all(map(is_word, column)) for column in columns)


def table_evidence(rows: list[list[str]]) -> str | None:
    """Say what makes rows of numbers look like a table, if anything does."""
    if len(rows) == 1:
        flags = rows[0][1::2]
        paired = len(flags) > 2 and set(flags) <= {"0", "1"}
        return "every second value is 0 or 1" if paired else None
    widths = [len(row) for row in rows]
    width = max(widths, key=widths.count)
    if width < 2 or 2 * widths.count(width) <= len(rows):
        return None
    full = [row for row in rows if len(row) == width]
    if width == 2:
        return "they stand in two columns"
    if any("" in row[:-1] and row[-1] for row in full[:-1]):
        return "some cells are empty"
    values = np.array([[_rough_value(cell) for cell in row] for row in full])
    if _is_sorted(values.ravel()) and values.min() > 0:
        return None
    for number, column in enumerate(values.T, start=1):
        if set(column) <= {0, 1} or (len(full) > 3 and set(column) <= {0, 1, 2}):
            return f"column {number} looks like a code"
        if len(full) > 2 and (np.diff(column) == 1).all():
            return f"column {number} counts the rows"
    if _is_sorted(values.T.ravel()):
        return None
    if len(full) > 3 and values.min(axis=0).max() > values.max(axis=0).min():
        return "the columns differ in size"
    return "they stand in long columns" if len(full) > 5 * width else None


def _filled_columns(rows: list[list[str]]) -> list[tuple[str, ...]]:
    return [column for column in zip(*rows, strict=False) if any(column)]


def _is_sorted(values: np.ndarray) -> bool:
    return all(first <= second for first, second in pairwise(values))


def _rough_value(cell: str) -> float:
    try:
        return float(cell.rstrip("+").replace(",", "."))
    except ValueError:
        return np.nan


def list_table(rows: Rows, noun: str, options: Options, remarks: Remarks) -> Table:
    """Lay all the values end to end, unless they may be a table."""
    if not rows:
        raise DataError("The source holds no numbers.")
    top = list(islice(rows.values(), SAMPLE_ROWS))
    widths = set(map(len, top))
    if options.layout != "list":
        as_table = "name the columns by position, such as " + option("time", 1)
        as_list = option("layout", "list")
        if evidence := table_evidence(top):
            count = sum(len(row) - row.count("") for row in rows.values())
            raise DataError(
                f"The numbers have no header, and may be a table, since {evidence}. "
                + fill("For a table of {} rows, ", str(len(rows)))
                + fill("{} and {}. ", as_table, option("event", 2))
                + fill("If all {} numbers are lifetimes, pass {}.", str(count), as_list)
            )
        if len(top) > 1 and len(widths) == 1 and max(widths) > 1:
            (remarks.warn if max(widths) < 5 else remarks.note)(
                f"Every number in the {max(widths)} columns was taken as a lifetime. "
                + fill("If they form a table, {}; {} confirms a list.", as_table, as_list)
            )
    values = pd.Series(list(chain.from_iterable(rows.values())), dtype="string")
    values.index = np.repeat(list(rows), [len(row) for row in rows.values()])
    return Table(values[values != ""].to_frame(LIST_COLUMN), noun, has_header=False)


def read_list(text: str, options: Options, remarks: Remarks) -> Table:
    """Read numbers as they are printed in a paper or in code."""
    lines = {n: line for n, raw in enumerate(plain(text).split("\n"), 1) if (line := raw.strip())}
    titles: Rows = {}
    for number, line in lines.items():
        # A label may share a line with the first values: "Data set 1: 0.5, 0.7".
        label = re.match(r"[^\W\d].*(?::(?!\d\d\b)|=|<-)(?=[^:=]*\d[\s,;\\]+[\d.])", line[:500])
        if label and not _is_title(line[label.end() :]):
            titles[number], lines[number] = [label.group()], line[label.end() :]
            break
        if not _is_title(line):
            break
        titles[number], lines[number] = [line], ""
    note_titles(titles, "line", remarks)
    lines = {number: line for number, line in lines.items() if line}
    body = _undecorated("\n".join(lines.values()))
    split = re.compile(_separator(body, options)).split
    cells = ([cell.strip() for cell in split(line) if cell] for line in body.split("\n"))
    rows = {number: row for number, row in zip(lines, cells, strict=False) if any(row)}
    return list_table(rows, "line", options, remarks)


def _is_title(line: str) -> bool:
    tokens = [token for token in re.split(_ANY_SEPARATOR, _undecorated(line[:500])) if token]
    words = sum(map(is_word, tokens))
    numbers = sum(map(is_number, tokens))
    if not tokens or not words:
        return not tokens
    # A line that ends in values, as "they are 1.2, 3.4," does, must not be skipped.
    if re.search(r"\d\s*[,;]$|[,;]\s*\d{1,3}([.,]\d+)?$|\d\s+\d[\d.,]*$", line[-100:]):
        return False
    return words > numbers or (words == numbers and is_word(tokens[0]))


def _undecorated(body: str) -> str:
    """Remove enclosing brackets, LaTeX spacing, a last "and" and the sentence's full stop."""
    body = re.sub(r'\\[ ,;\\]|[$~"]', " ", body).rstrip().removesuffix(".")
    if enclosed := re.fullmatch(r" *(?:c?\(|\[|\{)([^()\[\]{}]*)[)\]}] *;?", body):
        body = enclosed.group(1)
    body = re.sub(r"\band\b", " ", body) if "and" in body else body
    return re.sub(r" \+(?![\d.])", "+", body)


def _separator(body: str, options: Options) -> str:
    if options.sep:
        return _SEPARATORS_BUT_COMMA if options.sep == " " else re.escape(options.sep)
    _refuse_spaced_thousands(body)
    if options.decimal == ",":
        return _SEPARATORS_BUT_COMMA
    if not _TIGHT_COMMA.search(body):
        return _ANY_SEPARATOR
    tokens = [token for token in re.split(f"(?m){_SEPARATORS_BUT_COMMA}", body) if token]
    joined = [token for token in tokens if _TIGHT_COMMA.search(token)]
    if len(tokens) == 1 or not all(map(is_number, joined)):
        return _ANY_SEPARATOR
    may_group = all(_THOUSANDS.fullmatch(token) for token in joined)
    if not may_group and (options.decimal == "." or "." in body):
        return _ANY_SEPARATOR
    if all(token.count(",") > 1 and ",0" not in token and len(token) > 10 for token in joined):
        return _ANY_SEPARATOR
    side_by_side = re.search(r"\d\+?[ \t;]+\d", body) and not re.search(r",\s", body)
    flags = all(token.endswith((",0", ",1")) for token in joined)
    if (
        side_by_side
        and not flags
        and (";" in body or "\t" in body or 2 * len(joined) > len(tokens))
    ):
        return _SEPARATORS_BUT_COMMA
    advice = [fill("If the comma is a decimal mark, pass {}.", option("decimal", ","))]
    if may_group:
        both = option("sep", "space"), option("decimal", ".")
        advice.append(fill("If it separates thousands, pass {} and {}.", *both))
    both = option("sep", ","), option("time", 1)
    advice.append(fill("If it separates values, pass {}, with {} if they form columns.", *both))
    raise DataError(f"{quote(joined[0])} may be one number or two. " + join(" ", advice))


def _refuse_spaced_thousands(body: str) -> None:
    spaced = re.search(r"(?<![\d.])[1-9]\d{0,2} \d{3}(?!\d)", body)
    if not spaced:
        return
    pieces = [piece.strip() for piece in re.split(r"[;\t\n]|, ", body) if piece.strip()]
    whole = all(is_number(piece) and piece.count(" ") < 2 for piece in pieces)
    if (whole and len(pieces) > 1) or re.search(r"\d 0\d\d(?!\d)", body):
        between = next((mark for mark in (";", "\t", ", ") if mark in body), ";")
        raise DataError(
            f"{quote(spaced.group())} may be one number or two. "
            + fill(
                "If the space separates thousands, pass {}; ",
                option("sep", between.strip() or "tab"),
            )
            + fill("if it separates values, {}.", option("sep", "space"))
        )

"""Split text into a table, finding its separator."""

from __future__ import annotations

import csv
import io
import re
from collections.abc import Iterator
from itertools import islice, zip_longest

import numpy as np
import pandas as pd

from lindbayes.data.reading import names, table
from lindbayes.data.reading.header import Head, Rows, cut_table, find_head, is_word
from lindbayes.data.reading.numbers import is_number
from lindbayes.data.reading.pasted import is_headerless_table, read_list, table_evidence
from lindbayes.data.reading.table import Options, Remarks, Table, option, quote, require_within
from lindbayes.errors import DataError

SEPARATORS = {"tab": "\t", "semicolon": ";", "pipe": "|", "comma": ",", "space": " "}
# Decoded text holds no NUL, so splitting on it leaves each line whole.
_NO_SEPARATOR = "\0"
_MARKDOWN_LINE = re.compile(r"(?m)^(?:```\w* *|(?=.*\|)[|: ]*---[-|: ]*)$")
_CHUNK_ROWS = 20_000
_SAMPLE_CHARACTERS = 2**17 - 1  # Within the csv module's limit on one field.


def read_text(text: str, options: Options, remarks: Remarks) -> Table:
    """Read text as a table or as a list, whichever it is."""
    # Lines are blanked, not removed, so that the rest keep their numbers.
    if "```" in text or "--" in text:
        text = _MARKDOWN_LINE.sub("", text)
    declared = re.match(r'(?i)"?sep=(.)"?[,;\t]*\n', text)
    if declared:
        text = text[declared.end() - 1 :]
    if options.layout == "list":
        return read_list(text, options, remarks)
    top = text[:_SAMPLE_CHARACTERS]
    if len(text) > len(top) and top.count("\n") > 2:
        top = top[: top.rindex("\n")]
    sep = options.sep or (declared.group(1) if declared else _find_separator(top, options))
    rows = _sample(top, sep)
    head = find_head(rows, options)
    if not options.wants_table and _is_list(rows, head, sep):
        return read_list(text, options, remarks)
    grid, widths = _grid(text, sep, remarks)
    result = cut_table(grid, head, "line", sep, remarks)
    _check_widths(grid, widths, head, sep, remarks)
    return result


def _records(text: str, sep: str, strict: bool) -> Iterator[tuple[int, list[str]]]:
    if sep == " ":
        text = re.sub(r"(?m)(?<! ) +$", "", text.replace("\t", " "))
    elif '" ' in text:
        text = re.sub(rf'(?m)" +(?={re.escape(sep)}|$)', '"', text)
    lines = io.TextIOWrapper(io.BytesIO(text.encode(errors="replace")), encoding="utf-8")
    reader = csv.reader(lines, delimiter=sep, skipinitialspace=True, strict=strict)
    line = 1
    try:
        for row in reader:
            yield line, row
            line = reader.line_num + 1
    except csv.Error as error:
        raise DataError(
            f"Line {line} cannot be split into cells ({error}). Look for a quotation mark that "
            "is not closed; inside a quoted cell, write it twice."
        ) from None


def _sample(top: str, sep: str) -> Rows:
    rows = ((line, [cell.strip() for cell in row]) for line, row in _records(top, sep, False))
    return dict(islice(((line, row) for line, row in rows if any(row)), table.SAMPLE_ROWS))


def _find_separator(top: str, options: Options) -> str:
    if _is_one_column(top, options):
        return _NO_SEPARATOR
    order = [sep for sep in SEPARATORS.values() if sep in top]
    if options.decimal == ",":
        order.sort(key=lambda sep: sep == ",")
    viable: list[str] = []
    fallback = _NO_SEPARATOR
    for sep in order:
        rows = _sample(top, sep)
        split = [row for row in rows.values() if len(row) > 1]
        with_digits = [row for row in rows.values() if re.search(r"\d", "".join(row))]
        with_numbers = [row for row in split if any(map(is_number, row))]
        if split and all(row[0].endswith(",") for row in split):
            continue
        # A title may hold a number too, so the last rows have the deciding vote.
        lower_half = with_digits[len(with_digits) // 2 :]
        if with_numbers and 2 * sum(len(row) > 1 for row in lower_half) >= len(lower_half):
            heading = rows.get(find_head(rows, options).header or 0, [])
            may_be_title = viable and sep == " " and sum(map(names.is_known, heading)) < 2
            if len(heading) > 1 and not may_be_title:
                return sep
            viable.append(sep)
        elif fallback == _NO_SEPARATOR and sep != " " and 2 * len(split) > len(rows):
            fallback = sep
    return viable[0] if viable else fallback


def _is_one_column(top: str, options: Options) -> bool:
    """Whether commas or spaces lie within numbers, as in 1,5 under the heading "time"."""
    lines = [row[0] for row in _sample(top, _NO_SEPARATOR).values()]
    first = next((i for i, line in enumerate(lines) if is_number(line)), 0)
    if first == 0 or not all(is_number(line) or not is_word(line) for line in lines[first:]):
        return False
    heading, body = lines[first - 1], [line for line in lines[first:] if re.search(r"\d", line)]
    if not all(map(is_number, body)) or re.search(r"[,;\t|]", heading):
        return False
    named = names.time_rank(heading) or heading == options.columns.get("time")
    if not named and len(names.words(heading)) > 1:
        return options.decimal == "," and not any(" " in line for line in body)
    if options.decimal is None and all(re.search(r",[01]$", line) for line in body):
        raise DataError(
            f"{quote(body[0])}, under the one name {quote(heading)}, may be one number or a time "
            f"and an event. Pass "
            + option("decimal", ",")
            + " for the first, or give both columns a "
            "name."
        )
    return True


def _is_list(rows: Rows, head: Head, sep: str) -> bool:
    body = [row for line, row in rows.items() if line >= head.start]
    if head.header is None:
        return not is_headerless_table(body)
    heading = rows[head.header]
    if not body:
        return not any(map(names.is_known, heading)) and bool(re.search(r"\d", heading[0]))
    if sep != " " or sum(map(names.is_known, heading)) > 1:
        return False
    # Split at its spaces, a title looks like a header.
    if any(is_word(cell) for row in body for cell in row) or table_evidence(body):
        return False
    if any(len(row) != len(heading) for row in body):
        return True
    if len(heading) > 2:
        raise DataError(
            f"Line {head.header}, {quote(' '.join(heading))}, may be a title or the names of "
            f"{len(heading)} columns. Pass " + option("layout", "list") + " if every number is a "
            "lifetime, or " + option("layout", "table") + "."
        )
    return False


def _grid(text: str, sep: str, remarks: Remarks) -> tuple[pd.DataFrame, pd.Series]:
    """Split every line, giving the cells and how many each line had."""
    records = _records(text, sep, True)
    frames, widths, count, widest = [], [], 0, 0
    while chunk := list(islice(records, _CHUNK_ROWS)):
        lines, rows = zip(*chunk, strict=True)
        width = pd.Series(np.fromiter(map(len, rows), int), index=np.array(lines))
        count, widest = count + len(rows), max(widest, width.max())
        require_within(widest, table.MAX_COLUMNS, "columns")
        require_within(count * widest, table.MAX_CELLS, "cells")
        if lines[-1] - lines[0] >= len(lines) or any("\n" in cell for cell in rows[-1]):
            _check_quoted_lines(chunk, sep, remarks)
        columns = enumerate(zip_longest(*rows, fillvalue=""))
        frame = pd.DataFrame({i: pd.Series(c, dtype="string").str.strip() for i, c in columns})
        if not frame.empty:
            frames.append(frame.set_axis(width.index)[(frame != "").any(axis=1).to_numpy(bool)])
        widths.append(width)
    grid = pd.concat(frames).fillna("")
    return grid, pd.concat(widths).loc[grid.index]


def _check_quoted_lines(chunk: list[tuple[int, list[str]]], sep: str, remarks: Remarks) -> None:
    """Warn where two stray quotation marks may have swallowed the rows between them."""
    for line, row in chunk:
        for cell in row:
            for inner in cell.split("\n")[1:]:
                parts = inner.split(sep)
                if len(parts) >= len(row) and any(is_number(part.strip()) for part in parts):
                    remarks.warn(
                        f"A quoted cell that opens in line {line} takes in {quote(inner)}, which "
                        "looks like a row of its own. If it is one, remove the quotation marks."
                    )
                    return


def _check_widths(
    grid: pd.DataFrame, widths: pd.Series, head: Head, sep: str, remarks: Remarks
) -> None:
    """Catch rows whose cells may have slipped into the wrong columns."""
    model = head.header or widths.loc[head.start :].index[0]
    expected, body = widths.loc[model], grid.loc[head.start :]
    widths = widths.loc[head.start :]
    filled = int(np.flatnonzero((grid.loc[model] != "").to_numpy(bool))[-1]) + 1
    long = (body.iloc[:, expected:] != "").any(axis=1).to_numpy(bool)
    short = ((widths < filled) & (widths > 0)).to_numpy()
    if long.any() or (short.any() and sep == " "):
        line = widths.index[(long if long.any() else short).argmax()]
        raise DataError(
            f"Line {line} has {widths.loc[line]} cells, but line {model} has {expected}. Give "
            f"every column a name, and quote any cell that holds the separator {sep!r}, such as a "
            f"number with a decimal comma. Or name the separator, as in "
            + option("sep", ";")
            + "; for "
            "a bare list of numbers, pass " + option("layout", "list") + "."
        )
    if short.any():
        remarks.warn(
            f"{short.sum()} line(s) have fewer cells than line {model}, first line "
            f"{widths.index[short.argmax()]}. Their last cells were taken as missing."
        )

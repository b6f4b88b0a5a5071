"""Read one sheet of an .xlsx workbook."""

from __future__ import annotations

import io
import warnings
import zipfile
from collections.abc import Iterator
from itertools import islice
from typing import Any

import pandas as pd

from lindbayes.data.reading import table
from lindbayes.data.reading.header import cut_table, find_head, note_titles, sample
from lindbayes.data.reading.numbers import is_number
from lindbayes.data.reading.pasted import is_headerless_table, list_table
from lindbayes.data.reading.table import (
    Options,
    Remarks,
    Table,
    option,
    quote,
    quote_all,
    require_within,
)
from lindbayes.errors import DataError, unknown

MAX_UNPACKED_BYTES = 2**30
MAX_SHEET_ROWS = 1_048_576
MAX_SHEET_CELLS = 50_000_000
# Sheets compress about tenfold. Small ones are harmless at any ratio.
MAX_EXPANSION = 200
_HARMLESS_BYTES = 2**24


def is_workbook(content: bytes | str) -> bool:
    """Whether `content` is a zip archive, as every .xlsx file is."""
    return isinstance(content, bytes) and content.startswith(b"PK\x03\x04")


def read_workbook(
    content: Any, sheet: str | int | None, options: Options, remarks: Remarks
) -> Table:
    """Read a sheet as a table, or as a block of lifetimes."""
    try:
        _check_archive(content)
        with warnings.catch_warnings():
            # These concern styles and extensions that would be lost on saving.
            warnings.filterwarnings("ignore", category=UserWarning, module="openpyxl")
            rows = _load(content, sheet, remarks)
    except (DataError, MemoryError):
        raise
    except Exception as error:  # zipfile, zlib, the XML parser and openpyxl share no base class.
        raise DataError(
            f"The workbook is damaged ({quote(error, 120)}). Save it again as .xlsx or CSV."
        ) from error
    width = max(map(len, rows.values()), default=0)
    padded = [row + [""] * (width - len(row)) for row in rows.values()]
    grid = pd.DataFrame(padded, index=list(rows), dtype=object)
    top = sample(grid)
    head = find_head(top, options)
    used = [i for i in grid if (grid.loc[head.start :, i] != "").any()]
    body = [[row[i] for i in used] for number, row in top.items() if number >= head.start]
    bare = head.header is None and len(used) > 1 and not is_headerless_table(body)
    if options.layout != "list" and (options.wants_table or not bare):
        return cut_table(grid, head, "row", None, remarks)
    note_titles({n: row for n, row in top.items() if n < head.start}, "row", remarks)
    block = grid.loc[head.start :, used]
    texts = dict(zip(block.index, block.astype(str).to_numpy().tolist(), strict=True))
    for row in texts.values():
        while row and not row[-1]:
            row.pop()
    result = list_table(texts, "row", options, remarks)
    # The stored numbers go back in, since their text could be read under the wrong decimal mark.
    cells = block.to_numpy().ravel()
    result.cells[result.cells.columns[0]] = cells[cells != ""]
    return result


def _check_archive(content: bytes) -> None:
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        members = archive.infolist()
    if not any(member.filename.endswith("workbook.xml") for member in members):
        raise DataError(
            "The file is a zip archive but not an .xlsx workbook. Unpack it, or save the data "
            "as .xlsx or CSV."
        )
    # zipfile never yields more than a member's declared size, so the declarations can be trusted.
    unpacked = sum(member.file_size for member in members)
    limit = min(MAX_UNPACKED_BYTES, max(_HARMLESS_BYTES, MAX_EXPANSION * len(content)))
    if unpacked > limit:
        raise DataError(
            f"The workbook is too large: it would unpack to {unpacked:,} bytes, and the limit for "
            f"a file of its size is {limit:,}. Save the sheet as CSV."
        )


def _load(content: bytes, choice: str | int | None, remarks: Remarks) -> dict[int, list[Any]]:
    from openpyxl import load_workbook

    def sheets(data_only: bool) -> dict[str, Any]:
        book = load_workbook(io.BytesIO(content), read_only=True, data_only=data_only)
        return {sheet.title: sheet for sheet in book.worksheets}

    written = sheets(data_only=False)
    title = _choose_sheet(written, choice)
    remarks.note(f"Read sheet {quote(title)}.")
    rows, formulas = {}, set()
    for number, cells in _rows(written[title]):
        rows[number] = [_value(cell) for cell in cells]
        if any(cell.data_type == "f" for cell in cells):
            formulas.add(number)
    for number, cells in _rows(sheets(data_only=True)[title]) if formulas else ():
        if number in formulas:
            # A formula that was never calculated stays text, lest it pass for an empty cell.
            rows[number] = [
                formula if cell.value is None and cell.data_type == "n" else _value(cell)
                for cell, formula in zip(cells, rows[number], strict=True)
            ]
    return {number: row for number, row in rows.items() if any(cell != "" for cell in row)}


def _rows(sheet: Any) -> Iterator[tuple[int, tuple[Any, ...]]]:
    sheet.reset_dimensions()  # Some programs declare a wrong extent.
    filled = widest = 0
    for number, cells in enumerate(sheet.iter_rows(), start=1):
        require_within(number, MAX_SHEET_ROWS, "rows in a sheet")
        if cells:
            filled, widest = filled + 1, max(widest, len(cells))
            require_within(filled * widest, MAX_SHEET_CELLS, "cells in a sheet")
            yield number, cells


def _value(cell: Any) -> Any:
    value = cell.value
    if value is None:
        return ""
    if isinstance(value, bool) or not isinstance(value, int | float):
        return str(value).strip()
    return value


def _choose_sheet(sheets: dict[str, Any], choice: str | int | None) -> str:
    titles = list(sheets)
    if choice is not None:
        wanted = str(choice).strip().casefold()
        for title in titles:
            if title.strip().casefold() == wanted:
                return title
        if wanted.isdecimal() and 1 <= int(wanted) <= len(titles):
            return titles[int(wanted) - 1]
        raise DataError(unknown("sheet", choice, titles))
    visible = [title for title in titles if sheets[title].sheet_state == "visible"] or titles
    with_data = [title for title in visible if _has_numbers(sheets[title])]
    if len(with_data) > 1:
        raise DataError(
            f"Several sheets hold numbers: {quote_all(with_data)}. Choose one, as in "
            + option("sheet", with_data[0])
            + "."
        )
    return (with_data or visible)[0]


def _has_numbers(sheet: Any) -> bool:
    top = islice(_rows(sheet), table.SAMPLE_ROWS)
    return any(c.data_type == "f" or is_number(str(_value(c))) for _, row in top for c in row)

"""OpenDocument's .ods workbooks.

The libraries for them load a whole document at once, or give a cell with an error as an empty one,
which would pass for an open end. So the XML is streamed here.
"""

from __future__ import annotations

import re
import zipfile
from collections.abc import Iterator
from datetime import timedelta
from functools import partial
from typing import Any
from xml.etree.ElementTree import Element, iterparse

from lindbayes.data.reading import table
from lindbayes.data.reading.numbers import SHEET_ERRORS
from lindbayes.data.reading.sheets.sheet import Contents, Merge, Sheet, as_cell, open_archive
from lindbayes.data.reading.table import require_within

_OFFICE, _STYLE, _TABLE, _TEXT = (
    f"{{urn:oasis:names:tc:opendocument:xmlns:{name}:1.0}}"
    for name in ("office", "style", "table", "text")
)
_SPAN = re.compile(r"(-?)P(?:(\d+)D)?T?(?:(\d+)H)?(?:(\d+)M)?(?:([\d.]+)S)?")


def sheets(content: bytes) -> list[Sheet]:
    """List the sheets of cells."""
    archive, hidden = open_archive(content), set()
    found: list[Sheet] = []
    for element in _elements(archive):
        if element.tag == f"{_STYLE}style":
            if any(part.get(f"{_TABLE}display") == "false" for part in element):
                hidden.add(element.get(f"{_STYLE}name"))
        elif element.tag == f"{_TABLE}table":
            visible = element.get(f"{_TABLE}style-name") not in hidden
            load = partial(_load, archive, len(found))
            found.append(Sheet(element.get(f"{_TABLE}name", ""), visible, load))
    return found


def _elements(archive: zipfile.ZipFile) -> Iterator[Element]:
    """Yield each element once it is complete, and then forget a row's cells."""
    with archive.open("content.xml") as file:
        for _, element in iterparse(file):
            yield element
            if element.tag == f"{_TABLE}table-row":
                element.clear()


def _load(archive: zipfile.ZipFile, position: int, limit: int | None) -> Contents:
    contents, number, passed = Contents(), 1, 0
    for element in _elements(archive):
        passed += element.tag == f"{_TABLE}table"
        if passed > position or (limit and len(contents.rows) >= limit):
            break
        if passed == position and element.tag == f"{_TABLE}table-row":
            copies = _count(element, "rows-repeated")
            contents.add(number, _row(element, number, contents.merges), copies)
            number += copies
    return contents


def _count(element: Element, what: str) -> int:
    return max(int(element.get(f"{_TABLE}number-{what}", 1)), 1)


def _row(element: Element, number: int, merges: list[Merge]) -> list[Any]:
    row: list[Any] = []
    column = 0
    for cell in element:
        copies = _count(cell, "columns-repeated")
        # Empty cells are repeated to the edge of the sheet, so they are only counted.
        if cell.tag == f"{_TABLE}table-cell" and (value := _value(cell)) != "":
            require_within(column + copies, table.MAX_COLUMNS, "columns")
            row += [""] * (column - len(row)) + [value] * copies
            height, width = _count(cell, "rows-spanned"), _count(cell, "columns-spanned")
            if height * width > 1:
                merges.append(Merge(range(number, number + height), range(column, column + width)))
        column += copies
    return row


def _value(cell: Element) -> Any:
    kind, formula = cell.get(f"{_OFFICE}value-type"), cell.get(f"{_TABLE}formula")
    paragraphs = cell.findall(f"{_TEXT}p")
    text = "\n".join(map(_text, paragraphs)).strip()
    if formula and text.lower().startswith(("err:", "#n/a", *SHEET_ERRORS)):
        return "#VALUE!" if text.startswith("Err:") else text
    if (
        formula
        and not paragraphs
        and kind in (None, "float")
        and not float(cell.get(f"{_OFFICE}value", 0))
    ):
        return "=" + formula.partition("=")[2]
    if kind in ("float", "percentage", "currency"):
        return as_cell(float(cell.attrib[f"{_OFFICE}value"]))
    if kind == "time" and (span := _SPAN.fullmatch(cell.attrib[f"{_OFFICE}time-value"])):
        days, hours, minutes, seconds = map(float, span.groups("0")[1:])
        length = timedelta(days, seconds, minutes=minutes, hours=hours)
        return as_cell(-length if span[1] else length)
    if kind == "boolean":
        return as_cell(cell.attrib[f"{_OFFICE}boolean-value"].lower() == "true")
    return (cell.get(f"{_OFFICE}{kind}-value") or text).strip()


def _text(element: Element) -> str:
    if element.tag in (f"{_TEXT}s", f"{_TEXT}tab", f"{_TEXT}line-break"):
        return " "
    return (element.text or "") + "".join(_text(part) + (part.tail or "") for part in element)

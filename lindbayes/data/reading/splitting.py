"""Split text into cells, block by block.

Arrow parses a block that is regular: its rows are equally long, and its quotation marks follow
RFC 4180. Any other block goes to the csv module, which is slower but can name the line at fault.
"""

from __future__ import annotations

import csv
import io
import re
from collections.abc import Iterator
from itertools import chain
from typing import NamedTuple

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.csv
from numpy.typing import NDArray

from lindbayes.data.reading import table
from lindbayes.data.reading.numbers import is_number
from lindbayes.data.reading.strings import trimmed
from lindbayes.data.reading.table import Remarks, quote, require_within
from lindbayes.errors import DataError

# Decoded text holds no NUL, so splitting on it leaves each line whole.
NO_SEPARATOR = "\0"
# The first block holds the titles, so it is short and always goes to the csv module.
FIRST_BLOCK_BYTES = 2**13
BLOCK_BYTES = 2**20
_NEWLINE, _QUOTE, _SPACE = b'\n" '

Integers = NDArray[np.integer]


class _Block(NamedTuple):
    """Some rows, and the byte and the line that follow them."""

    columns: list[pa.Array]
    lines: Integers
    widths: Integers
    end: int
    next_line: int


def split(text: bytes, sep: str, remarks: Remarks) -> tuple[pd.DataFrame, pd.Series]:
    """Give the trimmed cells of each row that is not empty, and how many it had, by line."""
    blocks, doubt = [], None
    start, line, usual_width, count, widest = 0, 1, 0, 0, 0
    if len(text) > table.MAX_CELLS and b'"' not in text and sep != " ":
        require_within(text.count(sep.encode()), table.MAX_CELLS, "cells")
    while start < len(text):
        size = BLOCK_BYTES if start else FIRST_BLOCK_BYTES
        stop = text.find(b"\n", start + size) + 1 or len(text)
        block = _by_arrow(text, start, stop, line, sep, usual_width)
        block = block or _by_csv(text, start, stop, line, sep)
        doubt = doubt or _swallowed_row(block, sep)
        block, start, line = _tidy(block), block.end, block.next_line
        if len(block.lines):
            blocks.append(block)
            usual_width = int(np.median(block.widths[-table.SAMPLE_ROWS :]))
            count, widest = count + len(block.lines), max(widest, len(block.columns))
            _require_size(count, widest)
    if doubt:
        remarks.warn(doubt)
    return _join(blocks, widest)


def records(
    file: io.BytesIO, sep: str, line: int = 1, strict: bool = True
) -> Iterator[tuple[int, list[str], int]]:
    """Yield each row's first line, its cells and the next row's line. `file` stands at `line`."""
    padding = re.compile(rf'" +(?={re.escape(sep)}|$)')

    def unpadded(text: str) -> str:
        if sep == " ":
            return text.replace("\t", " ").rstrip(" \n") + "\n"
        return padding.sub('"', text) if '" ' in text else text

    lines = (unpadded(raw.decode(errors="replace")) for raw in file)
    reader = csv.reader(lines, delimiter=sep, skipinitialspace=True, strict=strict)
    first = line
    try:
        for row in reader:
            yield line, row, first + reader.line_num
            line = first + reader.line_num
    except csv.Error as error:
        raise DataError(
            f"Line {line} cannot be split into cells ({error}). Look for a quotation mark that "
            "is not closed; inside a quoted cell, write it twice."
        ) from None


def _require_size(rows: int, columns: int) -> None:
    require_within(columns, table.MAX_COLUMNS, "columns")
    require_within(rows * columns, table.MAX_CELLS, "cells")


def _by_csv(text: bytes, start: int, stop: int, line: int, sep: str) -> _Block:
    file = io.BytesIO(text)
    file.seek(start)
    rows, lines = [], []
    for first_line, row, following in records(file, sep, line):
        line = following
        if row:
            rows.append(row)
            lines.append(first_line)
        if file.tell() >= stop:
            break
    widths = np.fromiter(map(len, rows), int)
    widest = int(widths.max(initial=0))
    _require_size(len(rows), widest)
    cells = pa.array(chain(chain.from_iterable(rows), [""]), pa.string())
    firsts, empty = np.cumsum(widths) - widths, len(cells) - 1
    columns = [
        cells.take(np.where(column < widths, firsts + column, empty)) for column in range(widest)
    ]
    return _Block(columns, np.array(lines, int), widths, file.tell(), line)


def _by_arrow(text: bytes, start: int, stop: int, line: int, sep: str, width: int) -> _Block | None:
    """Parse the whole rows of a block, if they are regular and `width` cells long."""
    if not width or not sep.isascii():
        return None
    characters = np.frombuffer(text, np.uint8)[start:stop]
    if characters[-1] != _NEWLINE:
        characters = np.append(characters, np.uint8(_NEWLINE))
    size, is_quoted = stop - start, text.find(b'"', start, stop) >= 0
    if is_quoted:
        quotes = np.flatnonzero(characters == _QUOTE)
        # The block must not end within a quoted cell.
        while len(quotes) % 2:
            size = text.rfind(b"\n", start, start + quotes[-1]) + 1 - start
            if size <= 0:
                return None
            characters, quotes = characters[:size], quotes[: np.searchsorted(quotes, size)]
    if sep == " ":
        length, characters = len(characters), _single_spaced(characters)
        if is_quoted and (len(characters) < length or text.find(b"\t", start, stop) >= 0):
            return None
    if is_quoted and not _is_well_quoted(characters, quotes, sep):
        return None
    if not (columns := _parse(characters, sep, width)):
        return None
    count = int(np.count_nonzero(characters == _NEWLINE))
    is_row_by_line = len(columns[0]) == count
    lines = line + (np.arange(count) if is_row_by_line else _first_lines(characters))
    return _Block(columns, lines, np.broadcast_to(width, len(lines)), start + size, line + count)


def _parse(characters: NDArray[np.uint8], sep: str, width: int) -> list[pa.Array] | None:
    names = [str(column) for column in range(width)]
    # Arrow takes no NUL. Should the other mark occur, the row is too long and is refused.
    delimiter = sep.replace(NO_SEPARATOR, "\x1f")
    try:
        parsed = pyarrow.csv.read_csv(
            pa.py_buffer(characters),
            pyarrow.csv.ReadOptions(
                column_names=names, use_threads=False, block_size=len(characters) + 1
            ),
            pyarrow.csv.ParseOptions(delimiter=delimiter, newlines_in_values=True),
            pyarrow.csv.ConvertOptions(
                check_utf8=False, column_types=dict.fromkeys(names, pa.string())
            ),
        )
    except pa.ArrowInvalid:
        return None
    columns = [c.chunk(0) if c.num_chunks == 1 else c.combine_chunks() for c in parsed.columns]
    longest = max(pc.binary_length(column).to_numpy().max(initial=0) for column in columns)
    return columns if longest <= csv.field_size_limit() else None


def _first_lines(characters: NDArray[np.uint8]) -> Integers:
    """Count, from 0, the line in which each row opens, where some are empty or span lines."""
    newlines, quotes = (np.flatnonzero(characters == mark) for mark in (_NEWLINE, _QUOTE))
    # A row ends at a newline with an even number of quotation marks before it.
    last_lines = np.flatnonzero(np.searchsorted(quotes, newlines) % 2 == 0)
    is_filled = np.diff(newlines[last_lines], prepend=-1) > 1
    return np.append(0, last_lines[:-1] + 1)[is_filled]


def _single_spaced(characters: NDArray[np.uint8]) -> NDArray[np.uint8]:
    """Leave one space between cells, and none at either end of a line."""
    characters = np.frombuffer(characters.tobytes().replace(b"\t", b" "), np.uint8)
    for shift in (1, -1):
        beside = np.roll(characters, shift)
        spare = (characters == _SPACE) & ((beside == _SPACE) | (beside == _NEWLINE))
        characters = characters[~spare] if spare.any() else characters
    return characters


def _is_well_quoted(characters: NDArray[np.uint8], quotes: Integers, sep: str) -> bool:
    """Whether quotation marks only enclose whole cells, or stand doubled within them."""
    opening, closing = quotes[::2], quotes[1::2]
    # The block ends in a newline, which so also stands before its first character.
    before, after = characters[opening - 1], characters[closing + 1]
    outside = np.concatenate([before, after])
    bounded = (outside == ord(sep)) | (outside == _NEWLINE) | (outside == _QUOTE)
    # `records` takes spaces after a doubled mark for padding, if a separator follows them.
    padded = characters[opening[before == _QUOTE] + 1] == _SPACE
    return bool(bounded.all() and not padded.any())


def _tidy(block: _Block) -> _Block:
    """Trim the cells, and leave out rows that hold nothing."""
    columns = list(map(trimmed, block.columns))
    filled = np.zeros(len(block.lines), dtype=bool)
    for column in columns:
        filled |= pc.binary_length(column).to_numpy() > 0
        if filled.all():
            return block._replace(columns=columns)
    columns = [column.filter(pa.array(filled)) for column in columns]
    return block._replace(columns=columns, lines=block.lines[filled], widths=block.widths[filled])


def _join(blocks: list[_Block], widest: int) -> tuple[pd.DataFrame, pd.Series]:
    if not blocks:
        raise DataError("The source is empty: it holds no data.")
    chunks = []
    for block in blocks:
        lacking = widest - len(block.columns)
        padding = [pa.repeat("", len(block.lines))] * lacking if lacking else []
        chunks.append(block.columns + padding)
    first, last = blocks[0].lines[0], blocks[-1].lines[-1]
    if last - first + 1 == sum(len(block.lines) for block in blocks):
        lines = pd.RangeIndex(first, last + 1)
    else:
        lines = pd.Index(np.concatenate([block.lines for block in blocks]))
    columns = (pa.chunked_array(column) for column in zip(*chunks, strict=True))
    grid = pd.DataFrame(dict(enumerate(map(pd.arrays.ArrowExtensionArray, columns))), lines)
    return grid, pd.Series(np.concatenate([b.widths.astype(np.int16) for b in blocks]), lines)


def _swallowed_row(block: _Block, sep: str) -> str | None:
    """Say where two stray quotation marks may have swallowed the rows between them."""
    if not len(block.lines) or block.next_line - block.lines[0] == len(block.lines):
        return None
    spanning = np.zeros(len(block.lines), dtype=bool)
    for column in block.columns:
        spanning |= pc.match_substring(column, "\n").to_numpy(zero_copy_only=False)
    for row in np.flatnonzero(spanning):
        for inner in (part for c in block.columns for part in c[row].as_py().split("\n")[1:]):
            cells = [cell.strip() for cell in inner.split(sep)]
            if len(cells) >= block.widths[row] and any(map(is_number, cells)):
                return (
                    f"A quoted cell that opens in line {block.lines[row]} takes in {quote(inner)}, "
                    "which looks like a row of its own. If it is one, remove the quotation marks."
                )
    return None

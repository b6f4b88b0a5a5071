"""Fetch a source's content, and decode it."""

from __future__ import annotations

import codecs
import os
import re
import sys
from difflib import get_close_matches
from pathlib import Path
from typing import Any

from lindbayes.data.reading import table
from lindbayes.data.reading.table import Remarks, option, quote, require_within
from lindbayes.errors import DataError

_BLOCK = 2**24
# UTF-32 comes first, since its little-endian mark begins with that of UTF-16.
_BYTE_ORDER_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8",
}
_OTHER_FORMATS = {
    b"\xd0\xcf\x11\xe0": "an old .xls workbook, or one with a password",
    b"\x1f\x8b": "compressed with gzip",
    b"\xfd7zXZ": "compressed with xz",
    b"%PDF": "a PDF",
    b"PAR1": "a Parquet file",
    b"{\\rtf": "rich text",
}
_REMEDY = "Save the data as plain CSV or .xlsx."


class MissingFileError(DataError, FileNotFoundError):
    """There is no such file. Callers may catch it as bad input or as a missing file."""


def fetch(source: Any) -> bytes | str:
    """Get the content of a path, an open file, standard input or pasted text."""
    if isinstance(source, bytes):
        require_within(len(source), table.MAX_BYTES, "bytes")
        return source
    if isinstance(source, str):
        if source == "-":
            return _drain(getattr(sys.stdin, "buffer", sys.stdin))
        if re.match(r"\s*[A-Za-z][A-Za-z0-9+.-]+://", source):
            raise DataError(f"{quote(source)} is a URL. Download the file and give its path.")
        if not os.path.exists(source) and _is_pasted(source):
            require_within(len(source), table.MAX_BYTES, "bytes")
            return source
    if isinstance(source, str | os.PathLike):
        return _read_path(Path(os.path.expanduser(source)))
    return _drain(source)


def _is_pasted(text: str) -> bool:
    if "\n" in text or "\r" in text or not text.strip():
        return True
    if re.search(r"/|\.[A-Za-z]\w*$", text):
        return False
    return bool(re.search(r"\d[+.]?[,;\s\\]+[-.]?\d", text))


def _read_path(path: Path) -> bytes | str:
    try:
        require_within(path.stat().st_size, table.MAX_BYTES, "bytes")
        with path.open("rb") as file:
            return _drain(file)
    except FileNotFoundError:
        beside = os.listdir(path.parent) if os.access(path.parent, os.R_OK) else []
        near = get_close_matches(path.name, beside, n=1, cutoff=0.75)
        hint = f" Did you mean {str(path.with_name(near[0]))!r}?" if near else ""
        raise MissingFileError(f"There is no file {str(path)!r}.{hint}") from None
    except OSError as error:
        raise DataError(f"Cannot read {quote(path, 200)}: {error.strerror}.") from None


def _drain(file: Any) -> bytes | str:
    blocks, size = [], 0
    try:
        while block := file.read(_BLOCK):
            size += len(block)
            require_within(size, table.MAX_BYTES, "bytes")
            blocks.append(block)
    except UnicodeError as error:
        raise DataError(
            f"The file was opened in an encoding that does not fit it ({error}). "
            "Pass its path, or open it in binary mode."
        ) from None
    return blocks[0][:0].join(blocks) if blocks else ""


def decode(content: bytes | str, encoding: str | None, remarks: Remarks) -> str:
    """Turn content into text with Unix line ends."""
    text = content if isinstance(content, str) else _decode(content, encoding, remarks)
    if "\0" in text:
        raise DataError(
            f"The source is not text: it holds NUL characters. {_REMEDY} "
            f"If it is text, name its encoding, such as " + option("encoding", "utf-16-le") + "."
        )
    text = text.replace("\ufeff", "").replace("\r\n", "\n").replace("\r", "\n").rstrip("\x1a")
    require_within(text.count("\n"), table.MAX_LINES, "lines")
    return text


def _decode(content: bytes, encoding: str | None, remarks: Remarks) -> str:
    for signature, kind in _OTHER_FORMATS.items():
        if content.startswith(signature):
            raise DataError(f"The file is {kind}, which cannot be read. {_REMEDY}")
    known = _marked_encoding(content) or encoding or _unmarked_utf16(content)
    try:
        return content.decode(known or "utf-8")
    except LookupError:
        raise DataError(f"Unknown encoding {known!r}. Try 'utf-8', 'cp1252' or 'cp1250'.") from None
    except UnicodeDecodeError as error:
        line = len(content[: error.start + 1].splitlines())
    remedy = "name its encoding, such as " + option("encoding", "cp1250") + ", or save it as UTF-8."
    text = _as_windows_text(content)
    if known or "\ufffd" in text:
        raise DataError(f"The file is not {known or 'UTF-8'} text near line {line}: " + remedy)
    # Digits are alike in every code page, so a wrong guess can only garble labels.
    shown = re.split(r"\r\n?|\n", text, maxsplit=line)[line - 1]
    remarks.warn(
        f"The file is not UTF-8, and was read as Windows-1252: line {line} is {quote(shown)}. "
        "If its letters look wrong, " + remedy
    )
    return text


def _as_windows_text(content: bytes) -> str:
    """Decode as Windows-1252, or only the stray bytes if the rest is plainly UTF-8."""
    text = content.decode("utf-8", errors="surrogateescape")
    strays = len(text) - len(content.decode("utf-8", errors="ignore"))
    if len(content) - len(text) < strays:
        return content.decode("cp1252", errors="replace")
    return text.translate(
        {0xDC00 + byte: bytes([byte]).decode("cp1252", "replace") for byte in range(128, 256)}
    )


def _marked_encoding(content: bytes) -> str | None:
    marks = _BYTE_ORDER_MARKS.items()
    return next((name for mark, name in marks if content.startswith(mark)), None)


def _unmarked_utf16(content: bytes) -> str | None:
    start = content[:4096]
    even, odd = start[::2].count(0), start[1::2].count(0)
    if max(even, odd) > len(start) / 4 and min(even, odd) <= len(start) / 40:
        return "utf-16-le" if odd > even else "utf-16-be"
    return None

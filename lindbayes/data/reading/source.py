"""Fetch a source's content."""

from __future__ import annotations

import os
import re
import sys
from difflib import get_close_matches
from pathlib import Path
from typing import Any

from lindbayes.data.reading import table
from lindbayes.data.reading.table import quote, require_within
from lindbayes.errors import DataError

_BLOCK = 2**24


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
            # A pipe or a device declares no size, so it is read piece by piece.
            return file.read() if path.is_file() else _drain(file)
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

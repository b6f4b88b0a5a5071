"""Unpack compressed files, within the limit on size."""

from __future__ import annotations

import bz2
import gzip
import io
import lzma
import re
import zipfile
import zlib
from collections.abc import Callable
from typing import Any

from lindbayes.data.reading import table
from lindbayes.data.reading.table import Remarks, quote, quote_all, require_within
from lindbayes.errors import DataError

ZIP = b"PK\x03\x04"
_BLOCK = 2**22
# Past this size a file is only measured at first, so that refusing it costs little memory.
_KEPT_BYTES = 2**27


def unpack(content: bytes, remarks: Remarks) -> bytes:
    """Give what a gzip, bzip2, xz or zip file holds; and any other content as it is."""
    for name, (signature, opener) in _FORMATS.items():
        if re.match(signature, content):
            try:
                unpacked = _inflate(opener, content)
            except (OSError, EOFError, RuntimeError, *_DAMAGE) as error:
                raise DataError(
                    f"The {name} file is damaged, cut short or locked ({quote(error, 120)})."
                ) from None
            remarks.note(f"Unpacked the {name} file.")
            return unpacked
    return content


def _inflate(opener: Callable[[io.BytesIO], Any], content: bytes) -> bytes:
    kept, size = io.BytesIO(), 0
    with opener(io.BytesIO(content)) as file:
        while block := file.read(_BLOCK):
            size += len(block)
            require_within(size, table.MAX_BYTES, "bytes when unpacked")
            if size <= _KEPT_BYTES:
                kept.write(block)
        file.seek(kept.tell())
        while block := file.read(_BLOCK):
            kept.write(block)
    return kept.getvalue()


def _only_member(file: io.BytesIO) -> Any:
    archive = zipfile.ZipFile(file)
    members = [
        member
        for member in archive.infolist()
        if not member.is_dir() and not member.filename.startswith("__MACOSX/")
    ]
    if len(members) != 1:
        raise DataError(
            f"The zip archive is no .xlsx or .ods workbook, and holds {len(members)} files: "
            f"{quote_all([member.filename for member in members], 5)}. Unpack it, and read one."
        )
    require_bounded_inflation(members)
    return archive.open(members[0])


def require_bounded_inflation(members: list[zipfile.ZipInfo]) -> None:
    """Refuse the methods under which `zipfile` inflates a whole block, whatever its size."""
    if any(m.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED) for m in members):
        raise DataError("The zip archive is compressed by an unusual method. Unpack it first.")


_DAMAGE = (zlib.error, lzma.LZMAError, zipfile.BadZipFile)
_FORMATS: dict[str, tuple[bytes, Callable[[io.BytesIO], Any]]] = {
    "gzip": (rb"\x1f\x8b", gzip.open),
    "bzip2": (rb"BZh\d1AY&SY", bz2.open),
    "xz": (rb"\xfd7zXZ", lzma.open),
    "zip": (ZIP, _only_member),
}

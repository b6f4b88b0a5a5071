"""Bring text in any encoding into UTF-8."""

from __future__ import annotations

import codecs
import re

import numpy as np

from lindbayes.data.reading import table
from lindbayes.data.reading.table import Remarks, option, quote, require_within
from lindbayes.errors import DataError
from lindbayes.maths.chunks import chunks
from lindbayes.messages import fill

# UTF-32 comes first, since its little-endian mark begins with that of UTF-16.
_BYTE_ORDER_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8",
}
_OTHER_FORMATS = {
    rb"%PDF": "a PDF",
    rb"\{\\rtf": "rich text",
    rb"(?i)\s*<(!doctype|html|table|\?xml)": "a web page or XML",
    rb"ARROW1\0": "a Feather file",
    rb"RD[XA]\d\n|X\n\0\0": "one of R's own files",
    rb"\x28\xb5\x2f\xfd": "compressed with Zstandard",
    rb"\x1f\x8b": "compressed twice",
    rb"(?s).{257}ustar[\0 ][0 ][0\0]": "a tar archive",
}
_REMEDY = "Save the data as plain CSV or .xlsx."


def decode(content: bytes | str, encoding: str | None, remarks: Remarks) -> bytes:
    """Turn content into UTF-8 with Unix line ends."""
    if isinstance(content, str):
        text = content.encode(errors="replace")
    else:
        text = _recode(content, encoding, remarks)
    if b"\0" in text:
        raise DataError(
            f"The source is not text: it holds NUL characters. {_REMEDY} "
            + fill("If it is text, name its encoding, such as {}.", option("encoding", "utf-16-le"))
        )
    # A search for one byte is far quicker than a replacement that finds nothing.
    if codecs.BOM_UTF8[:1] in text:
        text = text.replace(codecs.BOM_UTF8, b"")
    if b"\r" in text:
        text = _with_newlines(text)
    if len(text) > table.MAX_LINES:
        require_within(text.count(b"\n"), table.MAX_LINES, "lines")
    return text.rstrip(b"\x1a")


def _with_newlines(text: bytes) -> bytes:
    characters = np.frombuffer(text, np.uint8)
    this, following = characters[:-1], characters[1:]
    for part in chunks(len(this), 2**18):
        if ((this[part] == ord("\r")) & (following[part] != ord("\n"))).any():
            return text.replace(b"\r\n", b"\n").replace(b"\r", b"\n")
    return text.replace(b"\r", b"")


def _recode(content: bytes, encoding: str | None, remarks: Remarks) -> bytes:
    for signature, kind in _OTHER_FORMATS.items():
        if re.match(signature, content):
            raise DataError(f"The file is {kind}, which cannot be read. {_REMEDY}")
    declared = _marked_encoding(content) or encoding or _unmarked_utf16(content)
    if not declared and content.isascii():
        return content
    try:
        text = content.decode(declared or "utf-8")
        return content if declared in (None, "utf-8") else text.encode(errors="replace")
    except LookupError:
        raise DataError(
            f"Unknown encoding {declared!r}. Try 'utf-8', 'cp1252' or 'cp1250'."
        ) from None
    except UnicodeDecodeError as error:
        line = len(content[: error.start + 1].splitlines())
    remedy = "name its encoding, such as " + option("encoding", "cp1250") + ", or save it as UTF-8."
    text = _as_windows_text(content)
    if declared or "\ufffd" in text:
        raise DataError(f"The file is not {declared or 'UTF-8'} text near line {line}: " + remedy)
    # Digits are alike in every code page, so a wrong guess can only garble labels.
    shown = re.split(r"\r\n?|\n", text, maxsplit=line)[line - 1]
    remarks.warn(
        f"The file is not UTF-8, and was read as Windows-1252: line {line} is {quote(shown)}. "
        "If its letters look wrong, " + remedy
    )
    return text.encode()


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

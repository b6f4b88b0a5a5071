"""Read a zip file's members without letting a small file take much memory."""

import re
import zipfile
from collections.abc import Callable
from math import prod

import numpy as np

from lindbayes.messages import option

# `save` compresses at zlib's level 1, which shrinks nothing by more than 230 times. So whatever
# it wrote opens, while the 1000 times that other levels reach do not.
_MOST_RATIO = 250
_ALWAYS_ALLOWED = 16 * 2**20
# A parsed JSON value takes far more memory than its text can. So each counts as the least text
# that `save` spends on one in a column, with its indentation.
_BYTES_PER_VALUE, _BYTES_PER_CONTAINER = 7, 16
_JSON_STRING = re.compile(rb'"(?:[^"\\]++|\\.)*+"?', re.DOTALL)


_MATRICES_RATIO = 16
"""A formula makes at most 1000 columns, or 8000 bytes a row, and a row takes about 2 in a file."""
_REMEDY = (
    "If you trust the file and have the memory, raise the limit with " + option("max_bytes") + "."
)


class TooLargeError(Exception):
    """The file would inflate past the limit. No handler of bad values may take it for one."""


def default_limit(file_size: int) -> int:
    """Give the bytes to which a file of this size may inflate."""
    return max(_ALWAYS_ALLOWED, _MOST_RATIO * file_size)


def matrix_account(limit: int) -> Callable[[int], None]:
    """Give what counts the bytes of the design matrices that a file's formulas make."""
    used, most = 0, _MATRICES_RATIO * limit

    def charge(size: int) -> None:
        nonlocal used
        used += size
        if used > most:
            raise TooLargeError(
                f"is too large: its formulas would take at least {used:,} bytes, and may take "
                f"{most:,}, which is {_MATRICES_RATIO} times the limit. " + _REMEDY
            )

    return charge


class Members:
    """Each read is counted against the limit before it is made, also a repeated one.

    Nothing is read without a length, so a member cannot inflate past the size that it declares.
    """

    def __init__(self, archive: zipfile.ZipFile, limit: int) -> None:
        self._archive, self._limit, self._used = archive, limit, 0
        for member in archive.infolist():
            # zipfile inflates the other methods without any bound.
            if member.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
                raise ValueError("it is compressed by another method")
        self._require_room(sum(member.file_size for member in archive.infolist()))

    def _require_room(self, size: int) -> None:
        if self._used + size > self._limit:
            raise TooLargeError(
                f"would inflate to at least {self._used + size:,} bytes, and the limit is "
                f"{self._limit:,}. " + _REMEDY
            )

    def _use(self, size: int) -> None:
        self._require_room(size)
        self._used += size

    def document(self, name: str) -> str:
        """Read JSON text that is small enough to parse."""
        size = self._archive.getinfo(name).file_size
        with self._archive.open(name) as member:
            text = member.read(size)
        weight = _parsed_size(text)
        if weight > self._limit:
            weight = _parsed_size(_JSON_STRING.sub(b"", text))
        self._use(max(size, weight))
        return text.decode()

    def array(self, name: str) -> np.ndarray:
        """Read an array whose header agrees with its member's size."""
        size = self._archive.getinfo(name).file_size
        with self._archive.open(name) as member:
            # Later versions, which no saved array needs, allow a header of any length.
            if np.lib.format.read_magic(member) != (1, 0):
                raise ValueError("an array has an unknown header")
            shape, _, dtype = np.lib.format.read_array_header_1_0(member)
            # An empty array may have long axes, which later steps would fill.
            self._use(max(size, prod(max(length, 1) for length in shape)))
            if member.tell() + prod(shape) * dtype.itemsize != size:
                raise ValueError("an array is not as long as it says")
        # Reading to the member's end compares its checksum.
        with self._archive.open(name) as member:
            return np.lib.format.read_array(member, allow_pickle=False)


def _parsed_size(text: bytes) -> int:
    containers = text.count(b"[") + text.count(b"{")
    return _BYTES_PER_VALUE * text.count(b",") + _BYTES_PER_CONTAINER * containers

"""Operations on Arrow's arrays of text that must be quick for millions of cells."""

from __future__ import annotations

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from lindbayes.data.reading.table import Mask
from lindbayes.maths.backend import Floats

Codes = NDArray[np.integer]


def trimmed(text: pa.Array) -> pa.Array:
    """Strip white space from each cell, without a copy where there is none."""
    data = np.frombuffer(text.buffers()[2] or b"", np.int8)
    # As signed bytes, white space and all that is not ASCII lie at or below the space.
    return pc.utf8_trim_whitespace(text) if data.min(initial=127) <= ord(" ") else text


def encode(text: pa.ChunkedArray) -> tuple[pa.Array, Codes]:
    """Give the distinct cells, and each cell's place among them."""
    if all((np.diff(_buffers(chunk)[0]) == 1).all() for chunk in text.chunks):
        # Flags such as 0 and 1 are single bytes, which need no hashing.
        characters = np.concatenate([_buffers(chunk)[1] for chunk in text.chunks]).tobytes()
        present = bytes(byte for byte in range(128) if byte in characters)
        places = characters.translate(bytes.maketrans(present, bytes(range(len(present)))))
        return pa.array(list(present.decode())), np.frombuffer(places, np.uint8)
    parts = text.dictionary_encode().chunks
    labels = parts[-1].dictionary
    narrow = np.min_scalar_type(len(labels))
    return labels, np.concatenate([part.indices.to_numpy().astype(narrow) for part in parts])


def shapes_of(text: pa.ChunkedArray) -> tuple[pa.Array, Codes]:
    """Give the shapes that occur, once for each chunk, and the place of each cell's."""
    shapes, codes, count = [], [], 0
    for chunk in filter(len, text.chunks):
        if is_digits(chunk):
            distinct, places = pa.array(["1"]), np.zeros(len(chunk), np.int32)
        else:
            encoded = _level_digits(chunk).dictionary_encode()
            distinct, places = encoded.dictionary, encoded.indices.to_numpy()
        shapes.append(distinct)
        codes.append((places + count).astype(np.min_scalar_type(count + len(distinct))))
        count += len(distinct)
    return pa.concat_arrays(shapes), np.concatenate(codes)


def is_digits(text: pa.Array) -> bool:
    """Whether every cell is digits alone. Such cells are alike under any decimal mark."""
    starts, characters = _buffers(text)
    lowest, highest = characters.min(initial=ord("0")), characters.max(initial=0)
    return bool(lowest >= ord("0") and highest <= ord("9") and np.diff(starts).all())


def _level_digits(text: pa.Array) -> pa.Array:
    """Write every digit as 1, except a leading 0: it shows that 0.123 holds no thousands."""
    starts, characters = _buffers(text)
    digit = characters - np.uint8(ord("0")) < 10
    follows_digit = np.append(False, digit)
    follows_digit[starts] = False
    levelled = digit & (follows_digit[:-1] | (characters != ord("0")))
    return _text(starts, _replaced(characters, levelled, "1"))


def _buffers(text: pa.Array) -> tuple[Codes, NDArray[np.uint8]]:
    """Give where each cell starts, and the last one ends, among the bytes of all cells."""
    _, offsets, data = text.buffers()
    starts = np.frombuffer(offsets, np.int32)[text.offset : text.offset + len(text) + 1]
    return starts - starts[0], np.frombuffer(data or b"", np.uint8)[starts[0] : starts[-1]]


def _text(starts: Codes, characters: NDArray[np.uint8]) -> pa.Array:
    return pa.StringArray.from_buffers(len(starts) - 1, *map(pa.py_buffer, (starts, characters)))


def _replaced(characters: NDArray[np.uint8], chosen: Mask, new: str) -> NDArray[np.uint8]:
    """Do as ``np.where(chosen, new, characters)`` does, without its branch for each byte."""
    return characters - (characters - np.uint8(ord(new))) * chosen.view(np.uint8)


def floats(text: pa.Array, decimal: str) -> Floats:
    """Convert with correct rounding, as `float` does."""
    if decimal == "," and len(text):
        starts, characters = _buffers(text)
        text = _text(starts, _replaced(characters, characters == ord(","), "."))
    try:
        return text.cast(pa.float64()).to_numpy()
    except pa.ArrowInvalid:  # Some versions refuse what overflows or underflows.
        return np.array(list(map(float, text.to_pylist())))

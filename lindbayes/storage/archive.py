"""The container: a zip file with one JSON document and the arrays that it refers to."""

import json
import os
import secrets
import shutil
import zipfile
from pathlib import Path
from typing import Any

import numpy as np

from lindbayes._version import __version__
from lindbayes.storage.inflation import Members

FORMAT_VERSION = 2
_FORMAT = "lindbayes result"
_DOCUMENT = "result.json"
_ARRAY, _FLOAT = "$array", "$float"


def write(path: Path, content: dict[str, Any]) -> None:
    """Write nested dictionaries, lists, scalars and arrays. No partial file is ever left."""
    arrays: list[np.ndarray] = []

    def plain(value: Any) -> Any:
        if isinstance(value, np.ndarray):
            arrays.append(value)
            return {_ARRAY: f"{len(arrays) - 1}.npy"}
        if isinstance(value, dict):
            return {key: plain(item) for key, item in value.items()}
        if isinstance(value, list | tuple):
            return [plain(item) for item in value]
        value = value.item() if isinstance(value, np.generic) else value
        return (
            {_FLOAT: repr(value)} if isinstance(value, float) and not np.isfinite(value) else value
        )

    header = {"format": _FORMAT, "version": FORMAT_VERSION, "written_by": __version__}
    document = json.dumps(header | plain(content), indent=1, allow_nan=False)
    path = path.resolve()
    if not path.parent.is_dir():
        raise FileNotFoundError(f"Cannot save to {path}: the folder {path.parent} does not exist.")
    if path.is_dir():
        raise IsADirectoryError(f"Cannot save to {path}: it is a folder. Give a file name.")
    partial = path.with_name(f".{secrets.token_hex(8)}.partial")
    try:
        with partial.open("xb") as file:
            with zipfile.ZipFile(file, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive:
                archive.writestr(_DOCUMENT, document)
                for i, array in enumerate(arrays):
                    with archive.open(f"{i}.npy", "w", force_zip64=True) as member:
                        np.lib.format.write_array(member, array, allow_pickle=False)
            file.flush()
            os.fsync(file.fileno())
        if path.exists():
            shutil.copymode(path, partial)
        partial.replace(path)
    finally:
        partial.unlink(missing_ok=True)


class NewerFormatError(ValueError):
    """The file is sound, but this version cannot read it."""


def read(file: Any, max_bytes: int) -> dict[str, Any]:
    """Invert `write`. The zip format's checksums reveal any damage."""
    with zipfile.ZipFile(file) as archive:
        members = Members(archive, max_bytes)
        document = members.document(_DOCUMENT)
        header = json.loads(document)
        if header["format"] != _FORMAT or header["version"] < 1:
            raise ValueError("it holds something else")
        if header["version"] > FORMAT_VERSION:
            raise NewerFormatError(
                f"has format version {header['version']}, from a newer lindbayes "
                f"({header.get('written_by')}). This one ({__version__}) reads up to version "
                f"{FORMAT_VERSION}: upgrade lindbayes."
            )

        del header

        def restored(item: dict[str, Any]) -> Any:
            if _ARRAY not in item:
                return float(item[_FLOAT]) if _FLOAT in item else item
            return members.array(item[_ARRAY])

        content: dict[str, Any] = json.loads(document, object_hook=restored)
        return content

"""Compiled kernels on disk, in the user's own cache directory.

The cache only ever saves time: an entry that cannot be read or written is compiled afresh.
"""

import hashlib
import math
import os
import re
import secrets
import sys
from contextlib import suppress
from importlib import metadata
from pathlib import Path

import platformdirs

from lindbayes.kernels.machine import processor

_SWITCH, _DIRECTORY, _LIMIT = "LINDBAYES_CACHE", "LINDBAYES_CACHE_DIR", "LINDBAYES_CACHE_MB"
_ON, _OFF = ("1", "on", "true", "yes"), ("0", "off", "false", "no")
_USUAL_MEGABYTES = 100
# An entry, or the beginning of one that a process was killed in writing. No other file is touched.
_OUR_FILE = re.compile(r"[0-9a-f]{64}\.(kernel|[0-9a-f]{16}\.part)")
_LIBRARIES = ("llvmlite", "numba", "numpy", "pytensor", "scipy")
_PACKAGE = Path(__file__).parents[1]


def _software() -> str | None:
    """Digest the package's source and its libraries' versions, if they can be read."""
    try:
        versions = [sys.version, *map(metadata.version, _LIBRARIES)]
        sources = [path.read_bytes() for path in sorted(_PACKAGE.rglob("*.py"))]
    except (OSError, metadata.PackageNotFoundError):
        return None
    return hashlib.sha256(b"\0".join([repr(versions).encode(), *sources])).hexdigest()


_SOFTWARE_AT_IMPORT = _software()


def key_of(description: str) -> str:
    """Name the code that this software would compile from a description, for this processor."""
    return hashlib.sha256(f"{_SOFTWARE_AT_IMPORT} {processor()} {description}".encode()).hexdigest()


def read(key: str) -> bytes | None:
    """Give an entry's content, unless it is missing, damaged or another user's."""
    if (directory := _directory()) is None:
        return None
    path = directory / f"{key}.kernel"
    try:
        with path.open("rb") as file:
            if not _is_private(os.fstat(file.fileno())):
                return None
            checksum, content = file.read(hashlib.sha256().digest_size), file.read()
    except OSError:
        return None
    if checksum != _checksum(key, content):
        return None
    with suppress(OSError):
        os.utime(path)
    return content


def write(key: str, content: bytes) -> None:
    """Keep an entry if that is possible, and drop the least recently used beyond the limit."""
    # After an upgrade or an edit, this process may be running a mixture of two versions.
    if (directory := _directory()) is None or _software() != _SOFTWARE_AT_IMPORT:
        return
    part = directory / f"{key}.{secrets.token_hex(8)}.part"
    try:
        directory.mkdir(mode=0o700, parents=True, exist_ok=True)
        part.touch(mode=0o600, exist_ok=False)
        part.write_bytes(_checksum(key, content) + content)
        # Renaming is atomic, so another process reads a whole entry or none.
        part.replace(directory / f"{key}.kernel")
        _trim(directory)
    except OSError:
        with suppress(OSError):
            part.unlink()


def _checksum(key: str, content: bytes) -> bytes:
    return hashlib.sha256(key.encode() + content).digest()


def _is_private(status: os.stat_result) -> bool:
    """Tell whether no one else can have written a file. An entry is code, and will be run."""
    return sys.platform == "win32" or (status.st_uid == os.geteuid() and not status.st_mode & 0o022)


def _trim(directory: Path) -> None:
    files = []
    for path in directory.iterdir():
        if _OUR_FILE.fullmatch(path.name):
            with suppress(FileNotFoundError):
                status = path.stat()
                files.append((status.st_mtime_ns, status.st_size, path))
    room = _most_bytes()
    for _, size, path in sorted(files, reverse=True):
        room -= size
        if room < 0:
            path.unlink(missing_ok=True)


def _directory() -> Path | None:
    """Give the cache's directory, or None if there is to be no cache."""
    switch = os.environ.get(_SWITCH) or "on"
    if switch.lower() not in _ON + _OFF:
        raise ValueError(
            f"The environment variable {_SWITCH} must be on or off; got {switch!r}. To move the "
            f"cache, set {_DIRECTORY}."
        )
    if switch.lower() in _OFF or _most_bytes() == 0 or _SOFTWARE_AT_IMPORT is None:
        return None
    if chosen := os.environ.get(_DIRECTORY):
        return Path(os.path.expanduser(chosen))
    try:
        usual = platformdirs.user_cache_path("lindbayes", appauthor=False)
    except (OSError, RuntimeError):
        return None
    # For a user without a home directory, the path starts with a bare "~".
    return usual if usual.is_absolute() else None


def _most_bytes() -> float:
    text = os.environ.get(_LIMIT) or _USUAL_MEGABYTES
    try:
        megabytes = float(text)
    except ValueError:
        megabytes = math.nan
    if not megabytes >= 0:
        raise ValueError(
            f"The environment variable {_LIMIT} must be a number of megabytes, such as "
            f"{_USUAL_MEGABYTES}; got {text!r}."
        )
    return megabytes * 1e6

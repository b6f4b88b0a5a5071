"""Import PyTensor for a user whose home directory is missing or read-only."""

import atexit
import os
import shutil
import sys
import tempfile
from importlib import import_module

_FLAGS = "PYTENSOR_FLAGS"


def import_pytensor() -> None:
    """Import it, with a temporary directory for its files if it cannot have its usual one."""
    flags = os.environ.get(_FLAGS, "")
    if "pytensor" in sys.modules or "compiledir" in flags or _has_its_directory():
        import_module("pytensor")
        return
    directory = tempfile.mkdtemp(prefix="pytensor-")
    atexit.register(shutil.rmtree, directory, ignore_errors=True)
    os.environ[_FLAGS] = f"base_compiledir={directory},{flags}"
    try:
        import_module("pytensor")
    finally:
        # The directory ends with this process, so a child must not inherit it.
        os.environ[_FLAGS] = flags


def _has_its_directory() -> bool:
    if sys.platform == "win32":
        return True
    directory = os.path.expanduser("~/.pytensor")
    if not os.path.isabs(directory):
        return False
    try:
        os.makedirs(directory, exist_ok=True)
        with tempfile.TemporaryFile(dir=directory):
            return True
    except OSError:
        return False

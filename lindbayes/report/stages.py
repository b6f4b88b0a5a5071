"""Name a step on standard error if it proves slow. Steps that can count show a bar themselves."""

import sys
from collections.abc import Iterator
from contextlib import contextmanager
from threading import Timer

_PATIENCE = 2.0


@contextmanager
def stage(title: str, show: bool | None = None) -> Iterator[None]:
    """Print `title` once the enclosed work has taken two seconds; at once if `show`."""
    timer = Timer(0 if show else _PATIENCE, lambda: print(f"{title}...", file=sys.stderr))
    if show is not False:
        timer.start()
    try:
        yield
    finally:
        timer.cancel()

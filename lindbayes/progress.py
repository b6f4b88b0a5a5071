"""Show that long work is under way: one line in a terminal or a notebook, and nothing in a pipe.

Steps nest. Once the outermost has taken two seconds, a thread shows the innermost ones with the
time elapsed, so a step need not be able to count. The line is erased when the work ends.
"""

from __future__ import annotations

import shutil
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from dataclasses import dataclass
from functools import wraps
from threading import Event, Thread
from time import monotonic
from typing import Any, TextIO

_DELAY, _REDRAW_EVERY, _LOG_EVERY = 2.0, 0.25, 5.0
_BAR_WIDTH = 16


@dataclass(eq=False)
class _Step:
    title: str
    total: int | None
    done: int = 0

    def advance(self, done: int) -> None:
        self.done = done

    def __str__(self) -> str:
        # A title may hold a name of the user's, which must not steer the terminal.
        title = self.title if self.title.isprintable() else ascii(self.title)
        return f"{title}: {self.done} of {self.total}" if self.total else title


class _TerminalLine:
    def __init__(self, stream: TextIO) -> None:
        self._stream, self._length = stream, 0

    def __call__(self, text: str) -> None:
        # The cursor goes back to the start, so that a warning overwrites the line.
        width = shutil.get_terminal_size().columns - 1
        shown = text[max(len(text) - width, 0) :]
        self._stream.write(f"\r{shown.ljust(min(self._length, width))}\r")
        self._stream.flush()
        self._length = len(shown)


class _NotebookLine:
    def __init__(self) -> None:
        self._handle: Any = None

    def __call__(self, text: str) -> None:
        content = {"text/plain": text}
        if self._handle is None:
            display = sys.modules["IPython.display"].display
            self._handle = display(content, raw=True, display_id=True)
        else:
            self._handle.update(content, raw=True)


class _Display(Thread):
    """The open steps, and the thread that draws them."""

    def __init__(self, draw: Callable[[str], None], delay: float) -> None:
        super().__init__(name="lindbayes progress", daemon=True)
        self.steps: list[_Step] = []
        self._draw, self._delay = draw, delay
        self._began, self._ended = monotonic(), Event()

    def run(self) -> None:
        if self._ended.wait(self._delay):
            return
        # A terminal that has gone away is no reason to disturb the work.
        with suppress(OSError, ValueError):
            self._draw(self._line())
            while not self._ended.wait(_REDRAW_EVERY):
                self._draw(self._line())
            self._draw("")

    def _line(self) -> str:
        steps = self.steps[-2:]
        parts = [" > ".join(map(str, steps))]
        for step in steps[-1:]:
            if step.total:
                filled = _BAR_WIDTH * step.done // step.total
                parts.append(f"[{'#' * filled:-<{_BAR_WIDTH}}]")
        return " ".join([*parts, f"({monotonic() - self._began:.0f} s)"])

    def end(self) -> None:
        self._ended.set()
        self.join()


_DISPLAY: ContextVar[_Display | None] = ContextVar("display", default=None)
_IS_HIDDEN = ContextVar("is_hidden", default=False)


def _place_to_draw() -> Callable[[str], None] | None:
    stream = sys.stderr
    if type(stream).__module__.startswith("ipykernel") and "IPython.display" in sys.modules:
        return _NotebookLine()
    with suppress(AttributeError, ValueError):
        if stream.isatty():
            return _TerminalLine(stream)
    return None


def _logger(step: _Step) -> Callable[[int], None]:
    """Give what writes a line now and then, for a log that has asked for progress."""
    due = 0.0

    def advance(done: int) -> None:
        nonlocal due
        step.advance(done)
        if monotonic() >= due:
            print(step if step.total else f"{step}...", file=sys.stderr)
            due = monotonic() + _LOG_EVERY

    if not step.total:
        advance(0)
    return advance


@contextmanager
def hidden() -> Iterator[None]:
    """Show none of the enclosed steps."""
    token = _IS_HIDDEN.set(True)
    try:
        yield
    finally:
        _IS_HIDDEN.reset(token)


@contextmanager
def progress_bar(
    title: str, total: int | None = None, show: bool | None = None
) -> Iterator[Callable[[int], None]]:
    """Enclose a step, and yield a function that takes how much of its `total` is done.

    ``show=True`` starts at once, and writes lines where standard error is a file or a pipe.
    ``show=False`` hides the steps within too.
    """
    step, display = _Step(title, total), _DISPLAY.get()
    if _IS_HIDDEN.get() or not (show or show is None):
        with hidden():
            yield step.advance
    elif display is not None:
        display.steps.append(step)
        try:
            yield step.advance
        finally:
            display.steps.remove(step)
    elif (draw := _place_to_draw()) is None:
        yield _logger(step) if show else step.advance
    else:
        display = _Display(draw, 0.0 if show else _DELAY)
        display.steps.append(step)
        display.start()
        token = _DISPLAY.set(display)
        try:
            yield step.advance
        finally:
            _DISPLAY.reset(token)
            display.end()


def shows_progress[**P, R](title: str) -> Callable[[Callable[P, R]], Callable[P, R]]:
    """Make each call of a function a step."""

    def decorate(function: Callable[P, R]) -> Callable[P, R]:
        @wraps(function)
        def wrapper(*args: P.args, **kwargs: P.kwargs) -> R:
            with progress_bar(title):
                return function(*args, **kwargs)

        return wrapper

    return decorate

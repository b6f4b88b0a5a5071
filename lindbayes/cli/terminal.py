"""Write results to standard output, as text or JSON, and everything else to standard error."""

from __future__ import annotations

import json
import math
import shutil
import textwrap
from collections.abc import Iterable, Mapping
from typing import Any, TextIO

from lindbayes.cli.layout import lay_out
from lindbayes.messages import for_command_line, message_of
from lindbayes.report.blocks import Block, Heading, Table, Text, visible

_WIDEST_PROSE = 100
_ASCII = str.maketrans(
    {"→": "->", "∞": "inf", "–": "-", "±": "+/-", "≤": "<=", "≥": ">=", "é": "e"}
)
_PREFIXES = {"plain": "", "answer": "", "note": "- ", "warning": "Warning: "}


class Terminal:
    """The two streams. Users' text passes through as text, with its control characters escaped."""

    def __init__(self, out: TextIO, err: TextIO) -> None:
        self._out, self._err = out, err
        self.as_json = False
        self.warnings: list[str] = []

    def keep_warning(self, message: Warning | str, *_: Any, **__: Any) -> None:
        """Stand in for `warnings.showwarning`: a warning is printed once, with the result."""
        if str(message) not in self.warnings:
            self.warnings.append(message_of(message))

    def tell(self, message: str) -> None:
        """Write one line to standard error."""
        _write(self._err, f"lindbayes: {visible(for_command_line(message))}\n")

    def show(self, blocks: Iterable[Block], record: Any) -> None:
        """Print a result: its blocks for a person, or its record for a program."""
        if self.as_json:
            for warning in self.warnings:
                self.tell("warning: " + warning)
            _write(self._out, json.dumps(_strict(record), indent=2, allow_nan=False) + "\n")
            return
        blocks = list(blocks)
        said = " ".join(block.text for block in blocks if isinstance(block, Text))
        blocks += [Text(text, "warning") for text in self.warnings if text not in said]
        _write(self._out, _render(blocks, max(shutil.get_terminal_size().columns, 40)))


def _render(blocks: list[Block], width: int) -> str:
    lines: list[str] = []
    for block in blocks:
        if isinstance(block, Heading):
            lines += ["", *_wrap(block.text, width)]
        elif isinstance(block, Table):
            lines += ["", *_wrap(block.caption, width), *lay_out(block.grid(), width), ""]
        elif isinstance(block, Text):
            lines += _wrap(_PREFIXES[block.kind] + for_command_line(block.text), width)
    kept = [line for line, before in zip(lines, ["", *lines], strict=False) if line or before]
    return "\n".join(kept).rstrip() + "\n"


def _wrap(text: str, width: int) -> list[str]:
    return textwrap.wrap(
        visible(text),
        min(width, _WIDEST_PROSE),
        subsequent_indent="  ",
        break_long_words=False,
        break_on_hyphens=False,
    )


def _write(stream: TextIO, text: str) -> None:
    encoding = stream.encoding or "utf-8"
    try:
        text.encode(encoding)
    except UnicodeEncodeError:
        text = text.translate(_ASCII).encode(encoding, "backslashreplace").decode(encoding)
    stream.write(text)
    stream.flush()


def _strict(value: Any) -> Any:
    """Reduce to JSON's types. JSON has no NaN or infinity, so those become null."""
    if hasattr(value, "columns"):
        value = value.to_dict("index")
    if isinstance(value, Mapping) or hasattr(value, "to_dict"):
        return {str(name): _strict(item) for name, item in value.items()}
    if isinstance(value, list | tuple):
        return [_strict(item) for item in value]
    if hasattr(value, "item"):
        value = value.item()
    if isinstance(value, str):
        return for_command_line(value)
    return None if isinstance(value, float) and not math.isfinite(value) else value

"""Run the command line in this process."""

import json
import shlex
from contextlib import redirect_stderr, redirect_stdout
from io import StringIO
from pathlib import Path
from typing import NamedTuple

from lindbayes.cli import main

DATA = Path(__file__).parent / "reference" / "data"
REFERENCE = Path(__file__).parent / "reference"
LEVELS = ["\x1b[31mred", "<script>alert(1)</script>", "=1+1", "[bold]$x^$ & 東京_%"]


class Outcome(NamedTuple):
    code: int
    out: str
    err: str

    @property
    def prose(self):
        """Standard output, with its line breaks undone."""
        return " ".join(self.out.split())

    @property
    def record(self):
        assert self.code == 0, self.err
        return json.loads(self.out, parse_constant=_refuse)


def _refuse(constant):
    raise AssertionError(f"{constant} is not JSON")


def run(command, *more):
    out, err = StringIO(), StringIO()
    with redirect_stdout(out), redirect_stderr(err):
        code = main([*shlex.split(command), *map(str, more)])
    return Outcome(code, out.getvalue(), err.getvalue())


def write_marked_up(path):
    """Write censored data whose column names and levels look like markup."""
    rows = [f"{3 + i * 37 % 41},{int(i % 5 > 0)},{LEVELS[i % 4]}" for i in range(40)]
    path.write_text("\n".join(["<b>days</b>,event,<i>kind</i>", *rows]), encoding="utf-8")
    return path

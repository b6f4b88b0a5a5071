"""The files that a command reads and writes."""

from __future__ import annotations

import os
import re
import sys
from argparse import Namespace
from collections.abc import Collection
from contextlib import suppress
from difflib import get_close_matches
from importlib.resources import files
from pathlib import Path
from typing import TYPE_CHECKING, Any

from lindbayes.cli.arguments import READING
from lindbayes.errors import warn

if TYPE_CHECKING:
    from lindbayes.data.lifetimes import Lifetimes

_SUFFIXES = {
    "export": (".csv", ".tex"),
    "plot": (".png", ".pdf", ".svg"),
    "output": (".html", ".htm"),
    "save": (),
}


def load_data(args: Namespace, counts: bool = False) -> Lifetimes:
    """Read SOURCE: a bundled data set, or whatever `lindbayes.read` takes; perhaps as `counts`."""
    data = _read(args, counts or args.counts)
    if data.covariates is not None:
        _match_case(data, args.formula)
    return data


def _match_case(data: Any, formulas: list[str]) -> None:
    """Let a formula name a column in any letter case, as --time and --event may."""
    terms = " ".join(formula.rpartition("~")[2] for formula in formulas)
    found = re.findall(r"`([^`]*)`|'[^']*'|\"[^\"]*\"|([\w.]+)(?![\w.]|\s*\()", terms)
    names = {quoted or bare for quoted, bare in found}
    for name in sorted(names - set(data.covariates)):
        alike = [column for column in data.covariates if column.casefold() == name.casefold()]
        if len(alike) == 1 and alike[0] not in names:
            data.covariates = data.covariates.rename(columns={alike[0]: name})
            data.notes = (*data.notes, f"The formula's {name!r} is column {alike[0]!r}.")


def _read(args: Namespace, counts: bool) -> Lifetimes:
    from lindbayes import datasets
    from lindbayes.data.reading import read

    options: dict[str, Any] = {
        name: getattr(args, name) for name in (*READING, "header", "dayfirst", "drop_invalid")
    } | {"counts": counts}
    name = args.source.lower().replace("-", "_").replace(" ", "_")
    is_file = os.path.isfile(args.source)
    if args.source in datasets.names() or (name in datasets.names() and not is_file):
        data = read((files(datasets) / f"{name}.csv").read_bytes(), **options)
        data.notes = (datasets.credit(name), *data.notes)
        if is_file:
            doubt = f"This is the bundled data set. For your file of that name, give ./{name}."
            warn(doubt)
        return data
    if args.source == "-" and sys.stdin.isatty():
        print("Paste the data, then press Ctrl-D (on Windows, Ctrl-Z and Enter).", file=sys.stderr)
    try:
        return read(args.source, **options)
    except FileNotFoundError as error:
        if near := get_close_matches(Path(name).stem, datasets.names(), n=1):
            raise ValueError(f"{error} Did you mean the bundled data set {near[0]!r}?") from None
        raise


def check_outputs(args: Namespace) -> None:
    """Refuse, before any long work, a path that cannot or must not be written."""
    inputs = [getattr(args, option, None) for option in ("source", "result", "path")]
    inputs += getattr(args, "paths", [])
    sources = {_identity(name) for name in inputs if name} - {None}
    taken: set[Path] = set()
    for option, suffixes in _SUFFIXES.items():
        named = getattr(args, option, None)
        for name in [named] if isinstance(named, str) else named or []:
            path = Path(name).expanduser()
            if _identity(str(path)) in sources:
                fault = "that is the input file, which is never overwritten. Choose another name"
            elif path.resolve() in taken:
                fault = "another option writes to the same file. Choose another name"
            else:
                fault = _obstacle(path, suffixes)
            if fault:
                raise ValueError(f"--{option} {name!r}: {fault}.")
            taken.add(path.resolve())


def _identity(name: str) -> tuple[int, int] | None:
    """Identify a file under any of its names, also as redirected standard input."""
    with suppress(OSError, ValueError):
        found = os.fstat(sys.stdin.fileno()) if name == "-" else os.stat(os.path.expanduser(name))
        return found.st_dev, found.st_ino
    return None


def _obstacle(path: Path, suffixes: Collection[str]) -> str:
    if path.is_dir():
        return "that is a folder. Name a file in it"
    if suffixes and path.suffix.lower() not in suffixes:
        return f"the name must end in {' or '.join(suffixes)}"
    if not suffixes and path.suffix.lower() in (".csv", ".tsv", ".tex", ".txt", ".xlsx"):
        return "a saved result is not a table. Use a name such as result.lb, or --export"
    if not path.parent.is_dir():
        return f"there is no folder {str(path.parent)!r}"
    if not os.access(path if path.exists() else path.parent, os.W_OK):
        return "you may not write there"
    return ""


def export_table(args: Namespace, table: Any) -> None:
    """Write the table to each file of --export."""
    for name in args.export:
        from lindbayes.export import write

        write(table, Path(name).expanduser())
        announce(name)


def announce(name: str) -> None:
    """Say, as progress, that a file has been written."""
    print(f"Wrote {name!r}.", file=sys.stderr)

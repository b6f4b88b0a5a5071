"""Turn an analysis into one web page that needs no other file."""

from __future__ import annotations

import hashlib
import platform
from base64 import b64encode
from collections.abc import Callable, Collection
from datetime import UTC, datetime
from importlib.metadata import version
from importlib.resources import files
from itertools import groupby
from os import PathLike
from pathlib import Path
from typing import Any

from jinja2 import Environment, StrictUndefined

from lindbayes._version import __version__
from lindbayes.data.lifetimes import Lifetimes
from lindbayes.progress import progress_bar
from lindbayes.report.blocks import visible
from lindbayes.report.contents import Analysis

_PACKAGES = ("numpy", "scipy", "pandas", "matplotlib")
_BAYESIAN_PACKAGES = ("pymc", "pytensor", "nutpie", "arviz")


def write_page(
    analysis: Analysis,
    path: str | PathLike[str],
    title: str,
    command: str,
    cautions: Collection[str] = (),
    reword: Callable[[str], str] = str,
) -> None:
    """Write the page. `reword` adapts the remedies in its sentences to the reader."""
    environment = Environment(
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
        finalize=lambda value: visible(value) if type(value) is str else value,
    )
    environment.filters |= {
        "reword": reword,
        "base64": lambda content: b64encode(content).decode(),
        "runs": _runs,
    }
    template = environment.from_string((files(__package__) / "page.html").read_text("utf-8"))
    packages = _PACKAGES + _BAYESIAN_PACKAGES if analysis.contest.bayes else _PACKAGES
    with progress_bar("Writing the page", show=analysis.progress):
        sections = list(analysis.sections(cautions))
    page = template.render(
        title=title,
        sections=sections,
        command=command,
        fingerprint=_fingerprint(analysis.data),
        written=f"{datetime.now(UTC):%Y-%m-%d %H:%M} UTC",
        system=f"{platform.system()} {platform.machine()}",
        versions={"lindbayes": __version__, "Python": platform.python_version()}
        | {name: version(name) for name in packages},
    )
    Path(path).write_text(page, encoding="utf-8")


def _runs(items: list[Any], attribute: str | None = None) -> list[tuple[str, list[Any]]]:
    """Group neighbours by an attribute, or by their type's name."""
    runs = groupby(
        items, lambda item: getattr(item, attribute) if attribute else type(item).__name__
    )
    return [(key, list(members)) for key, members in runs]


def _fingerprint(data: Lifetimes) -> str:
    content = data.to_frame().to_csv(index=False, lineterminator="\n")
    return hashlib.sha256(content.encode(errors="backslashreplace")).hexdigest()

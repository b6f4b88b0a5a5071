"""Errors and warnings, and the wording that their messages share."""

from collections.abc import Iterable
from difflib import get_close_matches
from typing import Any

from lindbayes.messages import Message


class DataError(ValueError):
    """The data cannot be used as they are. The message names the rows and the remedy."""


class ParameterError(ValueError, TypeError):
    """A call names the wrong parameters. It is a TypeError too, as for any Python function."""


class DataWarning(UserWarning):
    """The data were used, but not wholly, or perhaps not as intended."""


class FitWarning(UserWarning):
    """A fit's status is not "ok". Its `notes` say why, and what to do."""


def counted(count: float, noun: str) -> str:
    """Word a count with its noun, such as "1 row" and "3 rows"."""
    return f"{count} {noun}" if count == 1 else f"{count} {noun}s"


def unknown(kind: str, name: object, names: Iterable[str], command: str = "") -> str:
    """Word the complaint about a name that does not exist, with the nearest that do.

    The command line points to `command`, if there is one, instead of listing them all.
    """
    choices = [str(choice) for choice in names]
    near = get_close_matches(str(name), choices, n=3)
    hint = f" Did you mean {' or '.join(map(repr, near))}?" if near else ""
    listing = f" Choose from: {', '.join(choices)}." if choices else " There are none."
    if command:
        listing = Message(listing, f" {command!r} lists them all.")
    return "Unknown " + kind + f" {name!r}.{hint}" + listing


def require_choice(kind: str, name: object, names: Iterable[str]) -> None:
    """Raise unless `name` is among `names`."""
    choices = list(names)
    if name not in choices:
        raise ValueError(unknown(kind, name, choices))


def require_level(level: float) -> None:
    """Raise unless `level` can be the coverage of an interval."""
    if not 0 < level < 1:
        raise ValueError(f"level must lie between 0 and 1, such as 0.95; got {level!r}.")


def require_count(name: str, value: object, least: int = 1) -> None:
    """Raise unless `value` is a whole number of at least `least`."""
    if isinstance(value, bool) or not hasattr(value, "__index__") or value.__index__() < least:
        raise ValueError(f"{name} must be a whole number of at least {least}; got {value!r}.")


def require_mapping(name: str, value: Any, example: str) -> dict[Any, Any]:
    """Give an argument as a dictionary, which is empty for None; raise if it has no keys."""
    if value is None or (isinstance(value, list | tuple) and not value):
        return {}
    if not hasattr(value, "keys"):
        raise ValueError(f"{name} must be a dictionary, such as {example}; got {value!r}.")
    return dict(value)

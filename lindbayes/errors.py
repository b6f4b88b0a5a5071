"""Errors and warnings, the wording that they share, and checks of single values."""

import os
import warnings
from collections.abc import Hashable, Iterable
from difflib import get_close_matches
from numbers import Real
from os import PathLike
from pathlib import Path
from typing import Any, SupportsFloat

_PACKAGE = f"{Path(__file__).parent}{os.sep}"


class DataError(ValueError):
    """The data cannot be used as they are. The message names the rows and the remedy.

    Examples
    --------
    >>> try:
    ...     lb.Lifetimes([3.0, -1.0])
    ... except lb.DataError:
    ...     print("refused")
    refused
    """


class ParameterError(ValueError, TypeError):
    """A call names the wrong parameters. It is a TypeError too, as for any Python function."""


class DataWarning(UserWarning):
    """The data were used, but not wholly, or perhaps not as intended.

    Examples
    --------
    >>> import warnings
    >>> with warnings.catch_warnings():  # stop rather than lose a row
    ...     warnings.simplefilter("error", lb.DataWarning)
    ...     data = lb.Lifetimes([3.0, 5.0], entry=[1.0, 2.0])
    """


class FitWarning(UserWarning):
    """A fit's status is not "ok". Its `notes` say why, and what to do.

    Examples
    --------
    >>> import warnings
    >>> with warnings.catch_warnings():  # stop at a fit that is not "ok"
    ...     warnings.simplefilter("error", lb.FitWarning)
    ...     fit = lb.fit(lb.datasets.load("conductors"), "weibull")
    """


def warn(message: str | Warning, category: type[Warning] = DataWarning) -> None:
    """Warn, pointing at the user's own line however deep in the package this is called."""
    warnings.warn(message, category, skip_file_prefixes=(_PACKAGE,), stacklevel=2)


def counted(count: SupportsFloat, noun: str) -> str:
    """Word a count with its noun, such as "1 row" and "3 rows"."""
    return f"{count} {noun}" if count == 1 else f"{count} {noun}s"


def listed(names: Iterable[str]) -> str:
    """Word a list, such as "a, b and c"."""
    *others, last = names
    return f"{', '.join(others)} and {last}" if others else last


def unknown(
    kind: str, name: object, names: Iterable[str], *, where: str = "", lister: str = ""
) -> str:
    """Word the complaint about a name that does not exist, with the nearest that do.

    `where` is the argument that held it. A `lister` of all the names stands in for a long list.
    """
    choices = [str(choice) for choice in names]
    near = get_close_matches(str(name), choices, n=3)
    hint = f" Did you mean {' or '.join(map(repr, near))}?" if near else ""
    listing = f" Choose from: {', '.join(choices)}." if choices else " There are none."
    if lister:
        listing = " " + lister + " lists them all."
    place = " in " + where if where else ""
    return "Unknown " + kind + f" {name!r}" + place + f".{hint}" + listing


def require_choice(kind: str, name: object, names: Iterable[str]) -> None:
    """Raise unless `name` is among `names`."""
    choices = list(names)
    if not isinstance(name, Hashable) or name not in choices:
        raise ValueError(unknown(kind, name, choices))


def _scalar(value: Any) -> Any:
    """Give the Python value of a NumPy scalar, or of an array without axes."""
    return value.item() if getattr(value, "shape", None) == () and hasattr(value, "item") else value


def is_number(value: Any) -> bool:
    """Tell whether a value is one real number. True and False are not."""
    value = _scalar(value)
    return isinstance(value, Real) and not isinstance(value, bool)


def require_share(name: str, value: Any) -> None:
    """Raise unless `value` lies strictly between 0 and 1."""
    if not is_number(value) or not 0 < value < 1:
        raise ValueError(f"{name} must lie between 0 and 1, such as 0.95; got {value!r}.")


def require_level(level: float) -> None:
    """Raise unless `level` can be the coverage of an interval."""
    require_share("level", level)


def require_positive(name: str, value: Any) -> None:
    """Raise unless `value` is one finite number above 0."""
    if not is_number(value) or not 0 < value < float("inf"):
        raise ValueError(f"{name} must be a finite number above 0; got {value!r}.")


def _is_whole(value: Any) -> bool:
    return is_number(value) and isinstance(_scalar(value), int)


def require_count(name: str, value: Any, least: int = 1) -> None:
    """Raise unless `value` is a whole number of at least `least`."""
    if not _is_whole(value) or value < least:
        raise ValueError(f"{name} must be a whole number of at least {least}; got {value!r}.")


def require_workers(name: str, value: Any) -> None:
    """Raise unless `value` counts workers as joblib does."""
    if not _is_whole(value) or value == 0:
        raise ValueError(f"{name} must be a number of workers, or -1 for all cores; got {value!r}.")


def require_flag(name: str, value: Any) -> None:
    """Raise unless `value` is True or False, or 1 or 0. Text such as "no" would count as True."""
    if not isinstance(_scalar(value), int) or value not in (0, 1):
        raise ValueError(f"{name} is True or False; got {value!r}.")


def require_text(name: str, value: Any) -> None:
    """Raise unless `value` is a string."""
    if not isinstance(value, str):
        raise ValueError(f"{name} must be text; got {value!r}.")


def require_seed(name: str, value: Any) -> None:
    """Raise unless NumPy can seed a generator with `value`."""
    # The command line imports this module for --help, which must not wait for NumPy.
    from numpy.random import default_rng

    try:
        default_rng(value)
    except (TypeError, ValueError):
        raise ValueError(
            f"{name} must be a whole number of at least 0, a NumPy Generator or None; got "
            f"{value!r}."
        ) from None


def as_list(name: str, value: Any) -> list[Any]:
    """Give one value, or several, as a list of single values."""
    is_several = isinstance(value, Iterable) and not isinstance(_scalar(value), str | Real)
    items = list(value) if is_several else [_scalar(value)]
    if not all(isinstance(item, Hashable) for item in items):
        raise ValueError(f"{name} must be one value or a flat list of them; got {value!r}.")
    return items


def as_path(name: str, value: Any) -> Path:
    """Give an argument as a file's path, in which ``~`` is the home folder."""
    if not isinstance(value, str | PathLike) or not str(value):
        raise ValueError(f"{name} must be the name of a file; got {value!r}.")
    return Path(value).expanduser()


def require_mapping(name: str, value: Any, example: str) -> dict[Any, Any]:
    """Give an argument as a dictionary, which is empty for None; raise if it has no keys."""
    if value is None or (isinstance(value, list | tuple) and not value):
        return {}
    if not hasattr(value, "keys"):
        raise ValueError(f"{name} must be a dictionary, such as {example}; got {value!r}.")
    return dict(value)

"""The arguments that mean the same in every public function, each with its one check.

A public function starts with ``check_arguments(locals())``, so that a bad value is refused by
its name before any work is done. An argument that is not listed is checked where it is read.
"""

from collections.abc import Callable, Mapping
from functools import partial
from os import PathLike
from typing import Any

from lindbayes.errors import (
    require_count,
    require_flag,
    require_positive,
    require_seed,
    require_share,
    require_text,
    require_workers,
)

type Check = Callable[[str, Any], None]


def _optional(check: Check) -> Check:
    return lambda name, value: None if value is None else check(name, value)


def _require_title(name: str, value: Any) -> None:
    if not isinstance(value, PathLike):
        require_text(name, value)


def _require_axes(name: str, value: Any) -> None:
    from matplotlib.axes import Axes
    from numpy import array

    if not all(isinstance(each, Axes) for each in array(value, dtype=object).flat):
        raise ValueError(f"{name} must be matplotlib Axes, or a list of them; got {value!r}.")


def _require_figure(name: str, value: Any) -> None:
    from matplotlib.figure import FigureBase

    if not isinstance(value, FigureBase):
        raise ValueError(f"{name} must be a matplotlib Figure; got {value!r}.")


_FLAGS = (
    "at_risk average bands bayes by_cause counts drop_invalid excess gof modified progress summary"
)

CHECKS: dict[str, Check] = {
    "ax": _optional(_require_axes),
    "caption": _optional(require_text),
    "digits": require_count,
    "encoding": _optional(require_text),
    "figure": _optional(_require_figure),
    "level": require_share,
    "max_bytes": _optional(require_count),
    "n_boot": partial(require_count, least=0),
    "n_jobs": _optional(require_workers),
    "n_rep": partial(require_count, least=2),
    "random_seed": _optional(require_seed),
    "random_state": _optional(require_seed),
    "reps": partial(require_count, least=2),
    "seed": _optional(require_seed),
    "sep": _optional(require_text),
    "title": _require_title,
    "top": require_count,
    "until": _optional(require_positive),
    **dict.fromkeys(_FLAGS.split(), _optional(require_flag)),
}


def check_arguments(arguments: Mapping[str, Any]) -> None:
    """Raise a ValueError that names the first of these arguments to fail its check."""
    for name, value in arguments.items():
        if name in CHECKS:
            CHECKS[name](name, value)

"""Read the arguments of `Family.dist` and `Family.freeze`: parameters, a median and modifiers."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from lindbayes.errors import ParameterError
from lindbayes.families.family import Family, bind
from lindbayes.laws.cured import CURE
from lindbayes.laws.identifiability import redundant
from lindbayes.laws.modifiers import MEDIAN, is_plain_scale, modified, modifiers_of, scale_link
from lindbayes.maths.values import Domain


class Arguments(NamedTuple):
    """A call, sorted."""

    params: dict[str, Any]
    """The family's parameters in its order, without one that the median stands in for."""
    modifiers: dict[str, Any]
    median: Any = None
    solved: str = "aft"
    """What the median decides: the scale parameter, or else a rescaling of time."""


def read_arguments(family: Family, args: Sequence[Any], kwargs: Mapping[str, Any]) -> Arguments:
    """Sort a call's arguments, or raise if they do not make up one distribution."""
    kwargs = dict(kwargs)
    supplied = {name: kwargs.pop(name, None) for name in modifiers_of(family.form)}
    modifiers = {name: value for name, value in supplied.items() if value is not None}
    if np.isscalar(modifiers.get(CURE)) and modifiers[CURE] == 0:
        del modifiers[CURE]
    # A family of the user's may have a parameter of that name.
    median = None if MEDIAN in family.param_names else kwargs.pop(MEDIAN, None)
    if median is None:
        return Arguments(bind(family, args, kwargs), modifiers)
    link = scale_link(family.form)
    kwargs = {name: value for name, value in kwargs.items() if value is not None}
    has_all = len(args) + len(kwargs) >= len(family.param_names)
    if link is not None and link.name not in kwargs and not has_all:
        return Arguments(bind(family, args, kwargs, but=link.name), modifiers, median, link.name)
    if link is not None and is_plain_scale(family.form, link) and _absorbs_a_time_ratio(family):
        raise ParameterError(
            f"In {family.name}, median stands in for {link.name}: give one of them, not both."
        )
    return Arguments(bind(family, args, kwargs), modifiers, median)


def _absorbs_a_time_ratio(family: Family) -> bool:
    form, domains = modified(family.form, ["aft"]), family.domains | {"aft": Domain.REAL}
    return "aft" in redundant(form, domains, [*domains], {}, ())

"""Families that hold several families side by side, each under new names."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from typing import Any, NamedTuple

from lindbayes.families.family import Family
from lindbayes.laws.summed import Part
from lindbayes.links.base import Link
from lindbayes.maths.values import Domain


class Member(NamedTuple):
    """A family's declaration, with the names that its parameters have in a larger family."""

    part: Part
    param_names: tuple[str, ...]
    ranges: dict[str, Domain]
    hold: tuple[str, ...]
    relative: dict[str, tuple[str, int]]


def member(family: Family, rename: Callable[[str], str]) -> Member:
    """Rename a continuous family's parameters."""
    if family.counts:
        raise ValueError(f"{family.name} is a family of counts: this needs a continuous one.")
    if family.form.has_threshold:
        raise ValueError(
            f"{family.name} has a threshold. In one of several parts it would put a kink in the "
            "likelihood at every failure. Shift the whole family instead."
        )
    names = {name: rename(name) for name in family.param_names}
    return Member(
        Part.of(family.form, names=names),
        tuple(names.values()),
        {names[name]: domain for name, domain in family.ranges.items()},
        tuple(names[name] for name in family.hold),
        {names[name]: (names[scale], power) for name, (scale, power) in family.relative.items()},
    )


def family_of(
    name: str,
    link: Link,
    members: Sequence[Member],
    /,
    ranges: Mapping[str, Domain] | None = None,
    kind: type[Family] = Family,
    **declared: Any,
) -> Family:
    """Declare the family whose one `link` holds the members' parts.

    `ranges` has the link's own parameters, which come last. `declared` is for the `kind`.
    """
    own = dict(ranges or {})
    return kind(
        name,
        (*(label for each in members for label in each.param_names), *own),
        (link,),
        ranges={label: domain for each in members for label, domain in each.ranges.items()} | own,
        hold=tuple(label for each in members for label in each.hold),
        relative={label: unit for each in members for label, unit in each.relative.items()},
        **declared,
    )

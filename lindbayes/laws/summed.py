"""Sums of hazards: the law of the first of several independent lifetimes."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, fields, replace
from functools import cached_property, reduce
from typing import Any

import numpy as np

from lindbayes.laws.base import BEYOND, Law, LawAtValues
from lindbayes.laws.form import Form
from lindbayes.links import chains
from lindbayes.links.base import Chain, Link, Role
from lindbayes.links.inversion import solve_increasing
from lindbayes.maths.backend import Array, Backend
from lindbayes.maths.values import Values


@dataclass(frozen=True)
class Part:
    """One term of a sum: any form, with the names that its parameters have in the sum."""

    form: Form
    names: tuple[tuple[str, str], ...]
    """Each parameter's name in the form, and in the sum."""

    @classmethod
    def of(
        cls, form: Form | Chain, prefix: str = "", names: Mapping[str, str] | None = None
    ) -> Part:
        """Rename a form's parameters by `names`, and all others by a `prefix`."""
        form, names = form if isinstance(form, Form) else Form(tuple(form)), names or {}
        for name in names.keys() - form.roles.keys():
            raise ValueError(f"Cannot rename {name!r}: the parameters are {list(form.roles)}.")
        return cls(form, tuple((own, names.get(own, prefix + own)) for own in form.roles))

    def law(self, values: Values) -> Law:
        """Give this term's own law, from the values of the whole sum."""
        return self.form.law(values.renamed(dict(self.names)))

    @property
    def roles(self) -> dict[str, Role]:
        """The roles, under the names in the sum."""
        roles = self.form.roles
        return {name: roles[own] for own, name in self.names}

    @property
    def links(self) -> Chain:
        """The form's links, under the names in the sum."""
        return _renamed(self.form.links, dict(self.names))


@dataclass(frozen=True)
class Summed(LawAtValues):
    """The law whose hazard is the sum of its `parts`' hazards. They may share parameters."""

    parts: tuple[Part, ...]
    at: Values

    @cached_property
    def laws(self) -> tuple[Law, ...]:
        """The law of each part, from which its own hazard can be read."""
        return tuple(part.law(self.at) for part in self.parts)

    def eta_and_slope(self, log_x: Array) -> tuple[Array, Array]:
        xp = self.xp
        etas, slopes = zip(*(law.eta_and_slope(log_x) for law in self.laws), strict=True)
        # Shares are taken before slopes are added, which a huge eta would swamp.
        top = xp.constant(reduce(xp.maximum, etas))
        shares = [eta - top for eta in etas]
        total = _log_sum(xp, shares)
        rates = [share + slope for share, slope in zip(shares, slopes, strict=True)]
        return top + total, _log_sum(xp, rates) - total

    def log_quantile(self, eta: Array) -> Array:
        return solve_increasing(self.xp, self.eta_and_slope, eta)

    def eta_at_infinity(self, beyond: Array = BEYOND) -> Array:
        xp, limits = self.xp, [law.eta_at_infinity(beyond) for law in self.laws]
        total = _log_sum(xp, [xp.where(limit < np.inf, limit, 0.0) for limit in limits])
        return xp.where(reduce(xp.maximum, limits) < np.inf, total, np.inf)


@dataclass(frozen=True)
class HazardSum(Link):
    """A `Summed` law as a link, so that a family's chain can hold it like any other.

    Where two parts could swap, `ordered` names a parameter of each, the larger first. Fits and
    posteriors keep that order.
    """

    parts: tuple[Part, ...]
    ordered: tuple[str, str] | None = None

    @classmethod
    def of(cls, *parts: Part | Form | Chain, ordered: tuple[str, str] | None = None) -> HazardSum:
        """Sum parts, or forms and chains whose parameters keep their names."""
        return cls(tuple(p if isinstance(p, Part) else Part.of(p) for p in parts), ordered)

    def law(self, values: Values) -> Summed:
        """Give the law, in which each part's own can be found."""
        return Summed(self.parts, values)

    def forward(self, xp: Backend, eta: Array, values: Values) -> tuple[Array, Array]:
        return self.law(values).eta_and_slope(eta)

    def inverse(self, xp: Backend, out: Array, values: Values) -> Array:
        return self.law(values).log_quantile(out)

    def sketch(self) -> Chain:
        return chains.sketch(self.parts[0].links)

    def roles(self) -> dict[str, Role]:
        return {name: role for part in reversed(self.parts) for name, role in part.roles.items()}

    def conditions(self, values: Values) -> dict[str, Array]:
        return conditions_of(self.parts, values)


def conditions_of(parts: tuple[Part, ...], values: Values) -> dict[str, Array]:
    """Gather the `Link.conditions` of some parts."""
    links = (link for part in parts for link in part.links)
    return {rule: holds for link in links for rule, holds in link.conditions(values).items()}


def every_sketch(chain: Chain) -> Chain:
    """Give the sketches of a chain's links, with those of every part of a sum or a mixture."""
    return chains.sketch(tuple(link for link in every_link(chain) if not _parts(link)))


def every_link(chain: Chain) -> Iterator[Link]:
    """Yield a chain's links, each followed by those of any parts that it holds."""
    for link in chain:
        yield link
        for part in _parts(link):
            yield from every_link(part.links)


def with_links(chain: Chain, change: Callable[[Link], Link]) -> Chain:
    """Copy a chain with `change` applied to each link, also within the chains of parts."""

    def changed(link: Any) -> Link:
        if not (parts := _parts(link)):
            return change(link)
        forms = (replace(part.form, chain=with_links(part.form.chain, change)) for part in parts)
        parts = tuple(Part(form, part.names) for form, part in zip(forms, parts, strict=True))
        return change(replace(link, parts=parts))

    return tuple(map(changed, chain))


def _parts(link: Link) -> tuple[Part, ...]:
    return getattr(link, "parts", ())


def _log_sum(xp: Backend, logs: list[Array]) -> Array:
    top = xp.constant(reduce(xp.maximum, logs))
    return top + xp.log(sum(xp.exp(log - top) for log in logs))


def _renamed(value: Any, names: Mapping[str, str]) -> Any:
    """Rename the parameters in a chain, a link, or a link's field."""
    if isinstance(value, Part):
        return Part(value.form, tuple((own, names[name]) for own, name in value.names))
    if isinstance(value, Link):
        return replace(
            value, **{f.name: _renamed(getattr(value, f.name), names) for f in fields(value)}
        )
    if isinstance(value, tuple):
        return tuple(_renamed(item, names) for item in value)
    return names.get(value, value) if isinstance(value, str) else value

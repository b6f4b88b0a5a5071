"""The form of a law: its structure, without values for its parameters."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Protocol

from lindbayes.laws.base import Law
from lindbayes.laws.chain import ChainLaw, Linked
from lindbayes.links import chains
from lindbayes.links.base import Chain, Role
from lindbayes.maths.values import Values


class Wrapper(Protocol):
    """What makes one law from another: a subclass of `WrappedLaw`, or any hashable like it."""

    @property
    def roles(self) -> Mapping[str, Role]:
        """The parameters that it adds."""

    def __call__(self, inner: Law, /) -> Law: ...


@dataclass(frozen=True)
class _Links:
    before: Chain
    after: Chain

    @property
    def roles(self) -> Mapping[str, Role]:
        return chains.roles(self.before + self.after)

    def __call__(self, inner: Law, /) -> Law:
        return Linked(inner, self.before, self.after)


@dataclass(frozen=True)
class Form:
    """A chain of links, inside any wrappers. The first wrapper is the innermost."""

    chain: Chain
    wrappers: tuple[Wrapper, ...] = ()

    def law(self, values: Values) -> Law:
        """Give the law at these values."""
        law: Law = ChainLaw(self.chain, values)
        for wrapper in self.wrappers:
            law = wrapper(law)
        return law

    def wrapped(self, wrapper: Wrapper) -> Form:
        """Add an outer wrapper."""
        return Form(self.chain, (*self.wrappers, wrapper))

    def linked(self, before: Chain = (), after: Chain = ()) -> Form:
        """Add links that act on time `before` the whole law, and on H `after` it."""
        if self.wrappers and (before or after):
            return self.wrapped(_Links(before, after))
        return Form(before + self.chain + after, self.wrappers)

    @property
    def roles(self) -> dict[str, Role]:
        """Each parameter's role in the innermost part that uses it."""
        roles = chains.roles(self.chain)
        for wrapper in self.wrappers:
            roles = {**wrapper.roles, **roles}
        return roles

    @property
    def links(self) -> Chain:
        """All the links in their order, without the other wrappers."""
        links = self.chain
        for wrapper in self.wrappers:
            if isinstance(wrapper, _Links):
                links = wrapper.before + links + wrapper.after
        return links

"""The form of a law: its structure, without values for its parameters."""

from __future__ import annotations

from collections.abc import Collection, Mapping
from dataclasses import dataclass
from typing import Any, Protocol

from lindbayes.laws.base import Law
from lindbayes.laws.chain import ChainLaw, Linked
from lindbayes.laws.shifted import Shifted
from lindbayes.links import chains
from lindbayes.links.base import Chain, Role
from lindbayes.maths.backend import Array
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
        law: Law = self._first.law(values) if self.causes else ChainLaw(self.chain, values)
        for wrapper in self.wrappers:
            law = wrapper(law)
        return law

    def wrapped(self, wrapper: Wrapper) -> Form:
        """Add an outer wrapper."""
        return Form(self.chain, (*self.wrappers, wrapper))

    def linked(self, before: Chain = (), after: Chain = ()) -> Form:
        """Add links that act on time `before` the whole law, and on H `after` it.

        A threshold stays outermost, so the time on which they act is that beyond it.
        """
        if self.wrappers[-1:] == (Shifted,):
            return self.unshifted.linked(before, after).wrapped(Shifted)
        if self.causes and not self.wrappers:
            return self.linked_within(self.causes, before, after)
        if self.wrappers and (before or after):
            return self.wrapped(_Links(before, after))
        return Form(before + self.chain + after, self.wrappers)

    def conditions(self, values: Values) -> dict[str, Array]:
        """Tell where each rule holds that ties several parameters together, by its wording."""
        return {
            rule: holds for link in self.links for rule, holds in link.conditions(values).items()
        }

    def linked_within(self, causes: Collection[str], before: Chain, after: Chain) -> Form:
        """Do as `linked`, to the hazards of some of the `causes`."""
        return Form((self._first.linked(before, after, causes),), self.wrappers)

    @property
    def causes(self) -> tuple[str, ...]:
        """The names of the causes, if this is a law of competing risks. It is then one link."""
        return getattr(self._first, "causes", ())

    @property
    def _first(self) -> Any:
        return self.chain[0] if self.chain else None

    @property
    def has_threshold(self) -> bool:
        """Whether the law starts at a threshold."""
        return Shifted in self.wrappers

    @property
    def unshifted(self) -> Form:
        """The form of the time beyond any threshold."""
        return Form(self.chain, tuple(w for w in self.wrappers if w is not Shifted))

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

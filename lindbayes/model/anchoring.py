"""Anchored coordinates, in which searches and samplers move and default priors are stated.

Natural parameters lie on narrow curved ridges. So the first scale parameter, the *anchor*, is
replaced by eta at a reference time, which the data pin down whatever the shapes are, and every
other parameter with a unit is measured against that time.
"""

from __future__ import annotations

from collections.abc import Collection, Mapping

import numpy as np

from lindbayes.laws.form import Form
from lindbayes.laws.identifiability import arbitrary_value
from lindbayes.links import chains
from lindbayes.links.base import Chain, Link
from lindbayes.links.elementary import Growth, Scale
from lindbayes.maths.backend import NUMPY, Array, Backend, quiet
from lindbayes.maths.values import Domain, Values


class Anchoring:
    """A triangular map between the free values of a chain's parameters and their coordinates.

    The `names` have coordinates. The others are held, or have a prior in their natural form.
    """

    def __init__(
        self,
        chain: Chain,
        domains: Mapping[str, Domain],
        names: Collection[str],
        relative: Mapping[str, tuple[str, int]],
        last_resort: str | None = None,
    ) -> None:
        self.domains, self._relative = domains, relative
        flat = chains.sketch(chain)
        scales = [link for link in flat if isinstance(link, Scale) and link.name in names]
        self._link = min(scales, key=lambda link: link.name == last_resort, default=None)
        self.anchor = self._link.name if self._link else None
        cut = flat.index(self._link) if self._link else len(flat)
        self._before, self._after = flat[:cut], flat[cut + 1 :]
        self._timed = {link.name: link for link in self._before if isinstance(link, Scale | Growth)}
        if self._link is None:
            last = max((flat.index(link) for link in self._timed.values()), default=-1)
            self._before = flat[: last + 1]

    def solve(
        self, xp: Backend, at: Mapping[str, Array], others: Mapping[str, Array], log_time: Array
    ) -> Values:
        """Give the parameters from their coordinates `at` and the `others`' free values."""
        values = Values(xp, self.domains, free={**at, **others})
        relative = {name: pair for name, pair in self._relative.items() if name in at}
        for name, (scale, power) in relative.items():
            if scale != self.anchor or scale not in at:
                values.set_free(name, at[name] + power * values.free(scale))
        level = log_time
        for link in self._before:
            name = getattr(link, "name", "")
            if name in at and self._timed.get(name) is link:
                values.set_free(name, self._from_time(xp, link, at[name], level))
            level = link.forward(xp, level, values)[0]
        if self._link is None or self._link.name not in at:
            return values
        anchor = self._link.name
        values.set_free(anchor, xp.asarray(0.0))
        wanted = chains.inverse(xp, self._downstream(at), at[anchor], values)
        values.set_free(anchor, self._link.sign * (wanted - level))
        for name, (scale, power) in relative.items():
            if scale == anchor:
                values.set_free(name, at[name] + power * values.free(anchor))
        return values

    def measure(
        self, values: Values, names: Collection[str], log_time: Array
    ) -> tuple[dict[str, Array], dict[str, Array]]:
        """Invert `solve`: give these names' coordinates, and their log slopes in free values."""
        xp = values.xp
        at = {name: values.free(name) for name in names}
        slopes: dict[str, Array] = dict.fromkeys(names, 0.0)
        for name, (scale, power) in self._relative.items():
            if name in at:
                at[name] = at[name] - power * values.free(scale)
        level = log_time
        for link in self._before:
            name = getattr(link, "name", "")
            if name in at and self._timed.get(name) is link:
                at[name], slopes[name] = self._to_time(xp, link, at[name], level)
            level = link.forward(xp, level, values)[0]
        if self._link is not None and (anchor := self._link.name) in at:
            level = self._link.forward(xp, level, values)[0]
            unscaled = values.map(lambda value: value)
            unscaled.set_free(anchor, xp.asarray(0.0))
            for name, (scale, _) in self._relative.items():
                if scale == anchor and name in at:
                    unscaled.set_free(name, at[name])
            at[anchor], slopes[anchor] = chains.forward(xp, self._downstream(at), level, unscaled)
        return at, slopes

    @quiet
    def follows_the_unit(self, form: Form, held: Mapping[str, Array]) -> bool:
        """Tell whether a change of the reference time only rescales the lifetime.

        That fails if a parameter has a unit which neither its link nor `relative` declares.
        """
        at = {name: np.float64(arbitrary_value(i)) for i, name in enumerate(self.domains)}
        at = {name: value for name, value in at.items() if name not in held}
        here, there = (
            form.law(self.solve(NUMPY, at, held, log_time)).eta(log_time + np.array([-1.0, 0, 0.5]))
            for log_time in (np.float64(0), np.float64(0.7))
        )
        return bool(np.allclose(here, there, rtol=1e-8, atol=1e-8, equal_nan=True))

    def describe(self, name: str, names: Collection[str]) -> str:
        """Write a coordinate out, with t0 for the reference time."""
        if name == self.anchor and self._downstream(names) is self._after:
            return "level(t0)"
        if name in self._relative:
            scale, power = self._relative[name]
            return f"log({name} {'/' if power > 0 else '*'} {scale})"
        link = self._link if name == self.anchor else self._timed.get(name)
        if link is None:
            return self.domains[name].free_name(name)
        time = "t0" if link is (*self._before, self._link)[0] else "y(t0)"
        if isinstance(link, Growth):
            return f"{'asinh' if self.domains[name] is Domain.REAL else 'log'}({name} * {time})"
        return f"log({time}) {'+' if link.sign > 0 else '-'} {self.domains[name].free_name(name)}"

    def _downstream(self, names: Collection[str]) -> Chain:
        # A held parameter whose unit is the anchor's has no meaning until the anchor is found.
        stranded = any(
            scale == self.anchor and name not in names
            for name, (scale, _) in self._relative.items()
        )
        return () if stranded else self._after

    def _from_time(self, xp: Backend, link: Link, at: Array, level: Array) -> Array:
        if isinstance(link, Scale):
            return link.sign * (at - level)
        return xp.sinh(at) * xp.exp(-level) if self._is_signed(link) else at - level

    def _to_time(self, xp: Backend, link: Link, free: Array, level: Array) -> tuple[Array, Array]:
        if isinstance(link, Scale):
            return level + link.sign * free, 0.0
        if not self._is_signed(link):
            return free + level, 0.0
        at = xp.arcsinh(free * xp.exp(level))
        return at, level - xp.log(xp.cosh(at))

    def _is_signed(self, link: Link) -> bool:
        return isinstance(link, Growth) and self.domains[link.name] is Domain.REAL

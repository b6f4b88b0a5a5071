"""Links: the monotone maps that, chained, lead from log x to eta = log H(x).

A link acts on the log of a quantity y. Its fields hold the names of its parameters.
"""

from __future__ import annotations

from dataclasses import dataclass
from enum import Enum, auto
from typing import ClassVar, NamedTuple

import numpy as np

from lindbayes.maths import special
from lindbayes.maths.backend import Array, Backend
from lindbayes.maths.special import NEGLIGIBLE, excess
from lindbayes.maths.values import Domain, Values


class Role(NamedTuple):
    """What the link that uses a parameter knows about it, on the free scale."""

    spread: float
    """The standard deviation of its default prior."""
    reach: float
    """How far a search may take it before rounding errors would decide the result."""


SCALE = Role(spread=2.5, reach=500.0)
EXPONENT = Role(spread=1.5, reach=20.0)


SHIFT_FROM = 300.0
"""Past this eta, a link that multiplies a large H by a constant does only that, to all digits."""


class FarUp(Enum):
    """How a link's output follows its input eta, as that grows without bound."""

    LINEAR = auto()
    EXPONENTIAL = auto()
    LOGARITHMIC = auto()
    OTHER = auto()


@dataclass(frozen=True)
class Link:
    """One step of a family's chain. A new link defines `forward`, `inverse` and `roles`."""

    far_up: ClassVar[FarUp] = FarUp.OTHER

    def forward(self, xp: Backend, eta: Array, values: Values) -> tuple[Array, Array]:
        """Give the output, and the log of the absolute derivative (or None if that is 0)."""
        raise NotImplementedError

    def inverse(self, xp: Backend, out: Array, values: Values) -> Array:
        """Give the input that leads to `out`."""
        raise NotImplementedError

    def log_density(self, xp: Backend, eta: Array, values: Values) -> Array:
        """Give the log density of the input, if this link ends the chain."""
        out, slope = self.forward(xp, eta, values)
        return _plus(log_gumbel(xp, out), slope)

    def onset(self, xp: Backend, values: Values) -> Array:
        """Give the eta about which an exponential link starts to grow so: inf if it never does."""
        return 0.0

    def sketch(self) -> Chain:
        """Give plain links, with closed-form inverses, that roughly equal this one."""
        return (self,)

    def roles(self) -> dict[str, Role]:
        """Name the parameters that this link uses."""
        return {}


type Chain = tuple[Link, ...]


def forward(xp: Backend, chain: Chain, eta: Array, values: Values) -> tuple[Array, Array]:
    """Run a chain, summing the log derivatives."""
    return _run(xp, _paired(chain), eta, values)


def _run(xp: Backend, chain: Chain, eta: Array, values: Values) -> tuple[Array, Array]:
    total = None
    for link in chain:
        eta, slope = link.forward(xp, eta, values)
        total = _plus(total, slope)
    return eta, 0.0 if total is None else total


def inverse(xp: Backend, chain: Chain, out: Array, values: Values) -> Array:
    """Run a chain backwards."""
    return _run_back(xp, _paired(chain), out, values)


def _run_back(xp: Backend, chain: Chain, out: Array, values: Values) -> Array:
    for link in reversed(chain):
        out = link.inverse(xp, out, values)
    return out


def log_density(xp: Backend, chain: Chain, eta: Array, values: Values) -> Array:
    """Give the log density of a chain's input."""
    chain = _paired(chain)
    eta, slope = _run(xp, chain[:-1], eta, values)
    return chain[-1].log_density(xp, eta, values) + slope


def sketch(chain: Chain) -> Chain:
    """Give the sketches of a chain's links, in one flat chain."""
    return tuple(part for link in chain for part in link.sketch())


def roles(chain: Chain) -> dict[str, Role]:
    """Give each parameter's role in the first link that uses it."""
    return {name: role for link in reversed(chain) for name, role in link.roles().items()}


def newton_inverse(
    xp: Backend, link: Link, out: Array, values: Values, start: Array, steps: int
) -> Array:
    """Invert an increasing link from a good start."""

    def step(eta: Array) -> Array:
        reached, slope = link.forward(xp, eta, values)
        return eta + (out - reached) * xp.exp(-slope)

    return xp.iterate(step, xp.constant(start), steps)


def _paired(chain: Chain) -> Chain:
    """Bracket each exponential link with the logarithmic one that undoes it, if there is one."""
    for end, link in enumerate(chain):
        if link.far_up is FarUp.LOGARITHMIC:
            start = end - 1
            while start > 0 and chain[start].far_up is FarUp.LINEAR:
                start -= 1
            if end and chain[start].far_up is FarUp.EXPONENTIAL:
                trip = _RoundTrip(chain[start : end + 1])
                return _paired((*chain[:start], trip, *chain[end + 1 :]))
    return chain


def _plus(a: Array, b: Array) -> Array:
    return b if a is None else a if b is None else a + b


def log_gumbel(xp: Backend, eta: Array) -> Array:
    """Give the log density of eta itself, H exp(-H)."""
    return xp.minimum(eta, 700.0) - special.cumhazard(xp, eta)


@dataclass(frozen=True)
class Scale(Link):
    """Multiply y by a parameter (``sign=1``), or divide by it (``sign=-1``).

    The factor is the exponential of the parameter's free value: the parameter itself if it is
    positive, ``exp(mu)`` for a real ``mu``, and ``1 / (1 - p)`` for ``p < 1``.
    """

    far_up = FarUp.LINEAR
    name: str
    sign: int = 1

    def forward(self, xp: Backend, eta: Array, values: Values) -> tuple[Array, Array]:
        free = values.free(self.name)
        return (eta + free if self.sign > 0 else eta - free), None

    def inverse(self, xp: Backend, out: Array, values: Values) -> Array:
        return out - self.sign * values.free(self.name)

    def roles(self) -> dict[str, Role]:
        return {self.name: SCALE}


@dataclass(frozen=True)
class Power(Link):
    """Raise y to a parameter (``sign=1``), or to its reciprocal (``sign=-1``)."""

    far_up = FarUp.LINEAR
    name: str
    sign: int = 1

    def forward(self, xp: Backend, eta: Array, values: Values) -> tuple[Array, Array]:
        power, log_power = values.natural(self.name), values.free(self.name)
        return (eta * power, log_power) if self.sign > 0 else (eta / power, -log_power)

    def inverse(self, xp: Backend, out: Array, values: Values) -> Array:
        power = values.natural(self.name)
        return out / power if self.sign > 0 else out * power

    def roles(self) -> dict[str, Role]:
        return {self.name: EXPONENT}


@dataclass(frozen=True)
class Reciprocal(Link):
    """Map y to 1 / y. It decreases, so a chain pairs it with a `Flip`."""

    def forward(self, xp: Backend, eta: Array, values: Values) -> tuple[Array, Array]:
        return -eta, None

    def inverse(self, xp: Backend, out: Array, values: Values) -> Array:
        return -out


@dataclass(frozen=True)
class Flip(Link):
    """Swap F with 1 - F: map y to -log(1 - exp(-y))."""

    def forward(self, xp: Backend, eta: Array, values: Values) -> tuple[Array, Array]:
        return special.flip(xp, eta)

    def inverse(self, xp: Backend, out: Array, values: Values) -> Array:
        return special.flip(xp, out)[0]

    def log_density(self, xp: Backend, eta: Array, values: Values) -> Array:
        return log_gumbel(xp, eta)


@dataclass(frozen=True)
class Expm1(Link):
    """Map y to exp(y) - 1, which turns a cumulative hazard into odds."""

    far_up = FarUp.EXPONENTIAL

    def forward(self, xp: Backend, eta: Array, values: Values) -> tuple[Array, Array]:
        y, ratio = special.cumhazard_and_log_ratio(xp, eta)
        return y + (eta + ratio), -ratio

    def inverse(self, xp: Backend, out: Array, values: Values) -> Array:
        return Log1p().forward(xp, out, values)[0]


@dataclass(frozen=True)
class Log1p(Link):
    """Map y to log(1 + y), which turns odds into a cumulative hazard."""

    far_up = FarUp.LOGARITHMIC

    def forward(self, xp: Backend, eta: Array, values: Values) -> tuple[Array, Array]:
        safe = xp.maximum(eta, -NEGLIGIBLE)
        y = xp.softplus(safe)
        log_y = xp.log(y)
        log_sigmoid = xp.where(eta > NEGLIGIBLE, 0.0, safe - y)
        return xp.where(eta < -NEGLIGIBLE, eta, log_y), log_sigmoid - log_y

    def inverse(self, xp: Backend, out: Array, values: Values) -> Array:
        return Expm1().forward(xp, out, values)[0]


@dataclass(frozen=True)
class Growth(Link):
    """Map y to (exp(g y) - 1) / g, Gompertz's law. A real g may be 0 or negative."""

    far_up = FarUp.EXPONENTIAL
    name: str

    def forward(self, xp: Backend, eta: Array, values: Values) -> tuple[Array, Array]:
        if values.domains[self.name] is Domain.POSITIVE:
            s, ratio = special.cumhazard_and_log_ratio(xp, eta + values.free(self.name))
            return s + (eta + ratio), -ratio
        capped = xp.minimum(eta, 690.0)
        s = values.natural(self.name) * xp.exp(capped)
        small = xp.abs(s) < 1e-4
        near = xp.where(small, s, 0.0)
        ratio = special.log_cdf_over_cumhazard(xp, xp.log(xp.abs(xp.where(small, 1.0, s))))
        out = xp.where(small, eta + near / 2 + near**2 / 24, xp.maximum(s, 0.0) + (capped + ratio))
        slope = xp.where(small, near / 2 - near**2 / 24, xp.minimum(s, 0.0) - ratio)
        return out, slope

    def inverse(self, xp: Backend, out: Array, values: Values) -> Array:
        if values.domains[self.name] is Domain.POSITIVE:
            log_g = values.free(self.name)
            return Expm1().inverse(xp, out + log_g, values) - log_g
        g = values.natural(self.name)
        none = xp.equal(g, 0.0)
        log_g = xp.log(xp.abs(xp.where(none, 1.0, g)))
        log_s = out + log_g
        rising = Expm1().inverse(xp, log_s, values)
        falling = special.eta_from_log_cdf(xp, xp.where(log_s < 0, log_s, -1.0))
        falling = xp.where(log_s < 0, falling, np.inf)
        return xp.where(none, out, xp.where(g > 0, rising, falling) - log_g)

    def onset(self, xp: Backend, values: Values) -> Array:
        if values.domains[self.name] is Domain.POSITIVE:
            return -values.free(self.name)
        return -xp.log(xp.maximum(values.natural(self.name), 0.0))

    def roles(self) -> dict[str, Role]:
        return {self.name: Role(spread=2.0, reach=500.0)}


@dataclass(frozen=True)
class _RoundTrip(Link):
    """Links that go to a scale of about exp(y) and come back.

    The log of that scale overflows long before eta does, so what exceeds `SHIFT_FROM` is carried
    around it.
    """

    far_up = FarUp.LINEAR
    steps: Chain

    def forward(self, xp: Backend, eta: Array, values: Values) -> tuple[Array, Array]:
        # The result does not depend on where the shift takes over.
        top = SHIFT_FROM + xp.constant(xp.asarray(self.steps[0].onset(xp, values)))
        out, slope = _run(xp, self.steps, xp.minimum(eta, top), values)
        return out + excess(xp, eta, top), slope

    def inverse(self, xp: Backend, out: Array, values: Values) -> Array:
        top = xp.where(xp.asarray(self.steps[0].onset(xp, values)) < np.inf, SHIFT_FROM, np.inf)
        return _run_back(xp, self.steps, xp.minimum(out, top), values) + excess(xp, out, top)


@dataclass(frozen=True)
class _Wrapped(Link):
    """Links that act on another scale than H, between the ways there and back."""

    far_up = FarUp.LINEAR
    inner: Chain

    def _whole(self) -> Chain:
        raise NotImplementedError

    def forward(self, xp: Backend, eta: Array, values: Values) -> tuple[Array, Array]:
        return _RoundTrip(self._whole()).forward(xp, eta, values)

    def inverse(self, xp: Backend, out: Array, values: Values) -> Array:
        return _RoundTrip(self._whole()).inverse(xp, out, values)

    def sketch(self) -> Chain:
        return sketch(self._whole())

    def roles(self) -> dict[str, Role]:
        return roles(self.inner)


@dataclass(frozen=True)
class Reversed(_Wrapped):
    """Apply a tuple of links to -log F, in place of H = -log(1 - F)."""

    def _whole(self) -> Chain:
        return (Flip(), *self.inner, Flip())

    def log_density(self, xp: Backend, eta: Array, values: Values) -> Array:
        # The last flip only renames the tails.
        density = log_density(xp, self._whole()[:-1], eta, values)
        return xp.branch(eta >= 700.0, lambda: density - np.inf, lambda: density)


@dataclass(frozen=True)
class Odds(_Wrapped):
    """Apply a tuple of links to the odds F / (1 - F), in place of H."""

    def _whole(self) -> Chain:
        return (Expm1(), *self.inner, Log1p())

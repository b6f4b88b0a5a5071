"""What a link is: one monotone step on the way from log x to eta = log H(x).

A link acts on the log of a quantity y. Its fields hold the names of its parameters.
"""

from __future__ import annotations

from dataclasses import dataclass
from enum import Enum, auto
from typing import ClassVar, NamedTuple

from lindbayes.maths import special
from lindbayes.maths.backend import Array, Backend
from lindbayes.maths.values import Values


class Role(NamedTuple):
    """What the link that uses a parameter knows about it, on the free scale.

    Parameters
    ----------
    spread, reach : float

    Examples
    --------
    >>> lb.links.Power("alpha").roles()
    {'alpha': Role(spread=1.5, reach=20.0)}
    """

    spread: float
    """The standard deviation of its default prior."""
    reach: float
    """How far a search may take it before rounding errors would decide the result."""


SCALE = Role(spread=2.5, reach=500.0)
EXPONENT = Role(spread=1.5, reach=20.0)


SHIFT_FROM = 300.0
"""Past this eta, a link that multiplies a large H by a constant does only that, to all digits."""


class FarUp(Enum):
    """How a link's output follows its input eta, as that grows without bound.

    Examples
    --------
    >>> lb.links.Expm1.far_up.name
    'EXPONENTIAL'
    """

    LINEAR = auto()
    EXPONENTIAL = auto()
    LOGARITHMIC = auto()
    OTHER = auto()


@dataclass(frozen=True)
class Link:
    """One step of a family's chain. A new link defines `forward`, `inverse` and `roles`.

    Examples
    --------
    >>> class Double(lb.links.Link):  # links work on logs, so this maps y to 2 y
    ...     def forward(self, xp, eta, values):
    ...         return eta + xp.log(2.0), None
    ...
    ...     def inverse(self, xp, out, values):
    ...         return out - xp.log(2.0)
    >>> family = lb.Family("doubled", ("lam",), (lb.links.Scale("lam"), Double()))
    >>> print(family.freeze(lam=1).median().round(4))
    0.3466
    """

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
        return add_slopes(log_gumbel(xp, out), slope)

    def onset(self, xp: Backend, values: Values) -> Array:
        """Give the eta about which an exponential link starts to grow so: inf if it never does."""
        return 0.0

    def sketch(self) -> Chain:
        """Give plain links, with closed-form inverses, that roughly equal this one."""
        return (self,)

    def roles(self) -> dict[str, Role]:
        """Name the parameters that this link uses."""
        return {}

    def conditions(self, values: Values) -> dict[str, Array]:
        """Tell where each rule holds that ties several parameters together, by its wording."""
        return {}

    def ordinary_values(self) -> dict[str, float]:
        """Give free values at which to test for redundancy, where arbitrary ones would not do."""
        return {}


type Chain = tuple[Link, ...]


def add_slopes(a: Array, b: Array) -> Array:
    """Add log derivatives, where None stands for 0 and adds no node to a graph."""
    return b if a is None else a if b is None else a + b


def log_gumbel(xp: Backend, eta: Array) -> Array:
    """Give the log density of eta itself, H exp(-H)."""
    return xp.minimum(eta, 700.0) - special.cumhazard(xp, eta)

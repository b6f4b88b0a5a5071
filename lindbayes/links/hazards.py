"""Links for the terms of the mortality laws, and of other sums of hazards."""

from dataclasses import dataclass

import numpy as np

from lindbayes.links import chains
from lindbayes.links.base import EXPONENT, Chain, FarUp, Link, Role
from lindbayes.links.elementary import Growth, Log1p, Scale
from lindbayes.maths import special
from lindbayes.maths.backend import Array, Backend
from lindbayes.maths.special import LOG_HALF
from lindbayes.maths.values import Values


@dataclass(frozen=True)
class Decay(Growth):
    """Map y to (1 - exp(-b y)) / b, the integral of a hazard that dies away at a rate b > 0.

    Parameters
    ----------
    name : str
        The name of the rate b.

    Examples
    --------
    >>> from lindbayes.links import Decay, Scale
    >>> family = lb.Family("fading", ("a", "b"), (Decay("b"), Scale("a")))
    >>> print(family.freeze(a=2, b=1).hazard([0.5, 1]).round(4))
    [1.2131 0.7358]
    """

    far_up = FarUp.OTHER

    def forward(self, xp: Backend, eta: Array, values: Values) -> tuple[Array, Array]:
        log_rate = values.free(self.name)
        decayed, ratio = special.cumhazard_and_log_ratio(xp, eta + log_rate)
        return special.log_cdf(xp, eta + log_rate) - log_rate, -decayed - ratio

    def inverse(self, xp: Backend, out: Array, values: Values) -> Array:
        log_share = out + values.free(self.name)
        log_decayed = special.eta_from_log_cdf(xp, xp.where(log_share < 0, log_share, -1.0))
        return xp.where(log_share < 0, log_decayed - values.free(self.name), np.inf)


@dataclass(frozen=True)
class PowerGrowth(Growth):
    """Map y to y^power exp(g y), for a positive g.

    Parameters
    ----------
    name, power : str
        The names of g and of the power.

    Examples
    --------
    >>> lb.ModifiedWeibull.chain
    (PowerGrowth(name='lam', power='b'), Scale(name='a', sign=1))
    """

    power: str

    def forward(self, xp: Backend, eta: Array, values: Values) -> tuple[Array, Array]:
        growth = eta + values.free(self.name)
        out = values.natural(self.power) * eta + special.finite_exp(xp, growth)
        return out, special.log_add(xp, values.free(self.power), growth)

    def inverse(self, xp: Backend, out: Array, values: Values) -> Array:
        # g y / power is Wright's omega function of this argument, and so near its softplus.
        shift = values.free(self.name) - values.free(self.power)
        argument = out / values.natural(self.power) + shift
        start = Log1p().forward(xp, argument, values)[0] - shift
        return chains.newton_inverse(xp, self, out, values, start, steps=4)

    def roles(self) -> dict[str, Role]:
        return super().roles() | {self.power: EXPONENT}


@dataclass(frozen=True)
class Frailty(Link):
    """Map H to log(1 + v H) / v, the effect of a gamma frailty of mean 1 and variance v.

    Parameters
    ----------
    name : str
        The name of the variance v.

    Examples
    --------
    >>> from lindbayes.links import Frailty, Scale
    >>> family = lb.Family("frail", ("lam", "v"), (Scale("lam"), Frailty("v")))
    >>> print(family.freeze(lam=1, v=1).sf([1, 3]).round(4))
    [0.5  0.25]
    """

    far_up = FarUp.LOGARITHMIC
    name: str

    @property
    def _steps(self) -> Chain:
        return (Scale(self.name), Log1p(), Scale(self.name, -1))

    def forward(self, xp: Backend, eta: Array, values: Values) -> tuple[Array, Array]:
        return chains.forward(xp, self._steps, eta, values)

    def inverse(self, xp: Backend, out: Array, values: Values) -> Array:
        return chains.inverse(xp, self._steps, out, values)

    def roles(self) -> dict[str, Role]:
        return {self.name: Role(1.5, 100.0)}


@dataclass(frozen=True)
class HalfSquare(Link):
    """Map y to y^2 / 2, the integral of a hazard that rises in a straight line.

    Examples
    --------
    >>> from lindbayes.links import HalfSquare, Scale
    >>> family = lb.Family("rayleigh", ("b",), (HalfSquare(), Scale("b")))
    >>> print(family.freeze(b=2).hazard([1, 3]).round(4))
    [2. 6.]
    """

    far_up = FarUp.LINEAR

    def forward(self, xp: Backend, eta: Array, values: Values) -> tuple[Array, Array]:
        return 2 * eta + LOG_HALF, xp.asarray(-LOG_HALF)

    def inverse(self, xp: Backend, out: Array, values: Values) -> Array:
        return (out - LOG_HALF) / 2


@dataclass(frozen=True)
class ScaleOnePlus(Link):
    """Multiply y by 1 + theta for a positive theta, or by 1 / (1 - p) for a share p.

    With ``sign=-1``, divide by that.

    Parameters
    ----------
    name : str
        The name of theta or p.
    sign : {1, -1}

    Examples
    --------
    >>> from lindbayes.links import ScaleOnePlus
    >>> family = lb.Family("fast", ("theta",), (ScaleOnePlus("theta"),))
    >>> print(family.freeze(theta=3).hazard(1).round(4))
    4.0
    """

    far_up = FarUp.LINEAR
    name: str
    sign: int = 1

    def forward(self, xp: Backend, eta: Array, values: Values) -> tuple[Array, Array]:
        return eta + self.sign * xp.softplus(values.free(self.name)), None

    def inverse(self, xp: Backend, out: Array, values: Values) -> Array:
        return out - self.sign * xp.softplus(values.free(self.name))

    def roles(self) -> dict[str, Role]:
        return {self.name: Role(2.5, 30.0)}

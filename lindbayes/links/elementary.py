"""Links made of scales, powers, exponentials and logarithms."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from lindbayes.links.base import (
    EXPONENT,
    SCALE,
    Chain,
    FarUp,
    Link,
    Role,
    log_gumbel,
)
from lindbayes.links.chains import RoundTrip, log_density, roles, sketch
from lindbayes.maths import special
from lindbayes.maths.backend import Array, Backend
from lindbayes.maths.special import NEGLIGIBLE
from lindbayes.maths.values import Domain, Values


@dataclass(frozen=True)
class Scale(Link):
    """Multiply y by a parameter (``sign=1``), or divide by it (``sign=-1``).

    The factor is the exponential of the parameter's free value: the parameter itself if it is
    positive, ``exp(mu)`` for a real ``mu``, and ``1 / (1 - p)`` for ``p < 1``.

    Parameters
    ----------
    name : str
        The name of the parameter.
    sign : {1, -1}

    Examples
    --------
    >>> from lindbayes.links import Scale
    >>> family = lb.Family("by_mean", ("mu",), (Scale("mu", -1),))
    >>> print(family.freeze(mu=4).mean().round(4))
    4.0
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
    """Raise y to a parameter (``sign=1``), or to its reciprocal (``sign=-1``).

    Parameters
    ----------
    name : str
        The name of the parameter.
    sign : {1, -1}

    Examples
    --------
    >>> from lindbayes.links import Power, Scale
    >>> family = lb.Family("wear", ("a", "b"), (Scale("b", -1), Power("a")))
    >>> print(family.freeze(a=2, b=10).cumhazard(5).round(4))
    0.25
    """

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
    """Map y to 1 / y. It decreases, so a chain pairs it with a `Flip`.

    Examples
    --------
    >>> lb.InverseExponential.chain
    (Scale(name='lam', sign=-1), Reciprocal(), Flip())
    """

    def forward(self, xp: Backend, eta: Array, values: Values) -> tuple[Array, Array]:
        return -eta, None

    def inverse(self, xp: Backend, out: Array, values: Values) -> Array:
        return -out


@dataclass(frozen=True)
class Flip(Link):
    """Swap F with 1 - F: map y to -log(1 - exp(-y)).

    Examples
    --------
    >>> lb.InverseExponential.chain
    (Scale(name='lam', sign=-1), Reciprocal(), Flip())
    """

    def forward(self, xp: Backend, eta: Array, values: Values) -> tuple[Array, Array]:
        return special.flip(xp, eta)

    def inverse(self, xp: Backend, out: Array, values: Values) -> Array:
        return special.flip(xp, out)[0]

    def log_density(self, xp: Backend, eta: Array, values: Values) -> Array:
        return log_gumbel(xp, eta)


@dataclass(frozen=True)
class Expm1(Link):
    """Map y to exp(y) - 1, which turns a cumulative hazard into odds.

    Examples
    --------
    >>> from lindbayes.links import Expm1, Scale
    >>> family = lb.Family("rising", ("lam",), (Scale("lam"), Expm1()))
    >>> print(family.freeze(lam=1).cumhazard(1).round(4))
    1.7183
    """

    far_up = FarUp.EXPONENTIAL

    def forward(self, xp: Backend, eta: Array, values: Values) -> tuple[Array, Array]:
        y, ratio = special.cumhazard_and_log_ratio(xp, eta)
        return y + (eta + ratio), -ratio

    def inverse(self, xp: Backend, out: Array, values: Values) -> Array:
        return Log1p().forward(xp, out, values)[0]


@dataclass(frozen=True)
class Log1p(Link):
    """Map y to log(1 + y), which turns odds into a cumulative hazard.

    Examples
    --------
    >>> from lindbayes.links import Log1p, Scale
    >>> family = lb.Family("heavy", ("lam",), (Scale("lam"), Log1p()))
    >>> print(family.freeze(lam=1).sf([1, 3]).round(4))
    [0.5  0.25]
    """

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
    """Map y to (exp(g y) - 1) / g, Gompertz's law. A real g may be 0 or negative.

    Parameters
    ----------
    name : str
        The name of the growth rate g.

    Examples
    --------
    >>> lb.Gompertz.chain
    (Growth(name='alpha'), Scale(name='theta', sign=1))
    """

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
class _Wrapped(Link):
    """Links that act on another scale than H, between the ways there and back."""

    far_up = FarUp.LINEAR
    inner: Chain

    def _whole(self) -> Chain:
        raise NotImplementedError

    def forward(self, xp: Backend, eta: Array, values: Values) -> tuple[Array, Array]:
        return RoundTrip(self._whole()).forward(xp, eta, values)

    def inverse(self, xp: Backend, out: Array, values: Values) -> Array:
        return RoundTrip(self._whole()).inverse(xp, out, values)

    def sketch(self) -> Chain:
        return sketch(self._whole())

    def roles(self) -> dict[str, Role]:
        return roles(self.inner)


@dataclass(frozen=True)
class Reversed(_Wrapped):
    """Apply a tuple of links to -log F, in place of H = -log(1 - F).

    Parameters
    ----------
    inner : tuple of Link

    Examples
    --------
    >>> lb.GeneralizedExponential.chain
    (Scale(name='lam', sign=1), Reversed(inner=(Scale(name='alpha', sign=1),)))
    """

    def _whole(self) -> Chain:
        return (Flip(), *self.inner, Flip())

    def log_density(self, xp: Backend, eta: Array, values: Values) -> Array:
        # The last flip only renames the tails.
        density = log_density(xp, self._whole()[:-1], eta, values)
        return xp.branch(eta >= 700.0, lambda: density - np.inf, lambda: density)


@dataclass(frozen=True)
class Odds(_Wrapped):
    """Apply a tuple of links to the odds F / (1 - F), in place of H.

    Parameters
    ----------
    inner : tuple of Link

    Examples
    --------
    >>> from lindbayes.links import Odds, Scale
    >>> family = lb.Family("tilted", ("lam", "k"), (Scale("lam"), Odds((Scale("k"),))))
    >>> print(family.freeze(lam=1, k=3).odds(1).round(4))  # 3 (e - 1)
    5.1548
    """

    def _whole(self) -> Chain:
        return (Expm1(), *self.inner, Log1p())

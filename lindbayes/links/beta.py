"""Links made of the incomplete beta function: the beta generator, and Prentice's families."""

from dataclasses import dataclass

import numpy as np

from lindbayes.links.base import SHIFT_FROM, Chain, FarUp, Role
from lindbayes.links.inversion import SolvedLink
from lindbayes.links.tails import Standardising, from_tail
from lindbayes.maths import special
from lindbayes.maths.backend import Array, Backend
from lindbayes.maths.log_f import LARGEST_LOGIT, LogF
from lindbayes.maths.values import Values

# A smaller share does not bend the log density before `LARGEST_LOGIT`, and counts as 0.
_LEAST_SHARE = 1e-100
# With `LARGEST_LOGIT`, this leaves room below the largest float.
_MOST_GROWTH = 350.0
# Rounding must not take a tail to 1.
_HIGHEST_LOG_TAIL = -1e-17


@dataclass(frozen=True)
class _SignedLogF:
    """`LogF` or its mirror image, for any w."""

    law: LogF
    sign: Array

    def _capped(self, w: Array) -> tuple[Array, Array, Array]:
        """Give w within the law's range, the log density, and the log of a factor that this lacks.

        Beyond the range, the log density falls linearly, or exponentially if the share is 0.
        """
        law, xp, w = self.law, self.law.xp, self.sign * w
        is_beyond = law.delta * w > LARGEST_LOGIT
        excess = xp.where(is_beyond, law.delta * w - LARGEST_LOGIT, 0.0)
        delta = xp.where(is_beyond, law.delta, 1.0)
        w = xp.where(is_beyond, LARGEST_LOGIT / delta, w)
        if law.share is None:
            return w, law.log_density(w), excess
        is_linear = law.share > _LEAST_SHARE
        fall = excess / (delta * delta * xp.where(is_linear, law.share, 1.0))
        log_density = law.log_density(w) - xp.where(is_linear, fall, 0.0)
        return w, log_density, xp.where(is_linear, 0.0, excess)

    def log_density(self, w: Array) -> Array:
        xp = self.law.xp
        _, log_density, growth = self._capped(w)
        grown = log_density * xp.exp(xp.minimum(growth, _MOST_GROWTH))
        return xp.where(growth > _MOST_GROWTH, -np.inf, grown)

    def forward(self, w: Array) -> tuple[Array, Array]:
        xp, is_mirrored = self.law.xp, self.sign < 0
        w, log_density, growth = self._capped(w)
        lower, ratio = self.law.tail(w, log_density)
        log_tail = xp.minimum(log_density + ratio, _HIGHEST_LOG_TAIL)
        out, slope = from_tail(xp, xp.where(is_mirrored, ~lower, lower), log_tail, -ratio)
        # Mirrored, it is log F that grows exponentially, and eta with it.
        gain = xp.where(is_mirrored, xp.minimum(growth, _MOST_GROWTH), 0.0)
        return out * xp.exp(gain) + xp.where(is_mirrored, 0.0, growth), slope + gain


@dataclass(frozen=True)
class BetaTail(SolvedLink):
    """Map the CDF G to the regularised incomplete beta function I(G; a, b).

    Parameters
    ----------
    a, b : str
        The names of the two shapes.

    Examples
    --------
    >>> lb.get_family("beta(exponential)").chain
    (Scale(name='lam', sign=1), BetaTail(a='a', b='b'))
    """

    far_up = FarUp.LINEAR
    a: str
    b: str

    def _standardised(
        self, xp: Backend, eta: Array, values: Values
    ) -> tuple[_SignedLogF, Array, Array]:
        """Give the law of the standardised log odds of G, their value, and its log slope."""
        a, b = values.natural(self.a), values.natural(self.b)
        delta, swap = xp.sqrt(1 / a + 1 / b), a > b
        law = LogF(xp, delta, xp.where(swap, b, a) / (a + b))
        cumhazard, ratio = special.cumhazard_and_log_ratio(xp, eta)
        w = (cumhazard + (eta + ratio) - xp.log(a / b)) / delta
        return _SignedLogF(law, xp.where(swap, -1.0, 1.0)), w, -ratio - xp.log(delta)

    def forward(self, xp: Backend, eta: Array, values: Values) -> tuple[Array, Array]:
        law, w, first = self._standardised(xp, xp.minimum(eta, SHIFT_FROM), values)
        out, second = law.forward(w)
        return out + special.excess(xp, eta, SHIFT_FROM), first + second

    def log_density(self, xp: Backend, eta: Array, values: Values) -> Array:
        top = LARGEST_LOGIT + _MOST_GROWTH
        law, w, slope = self._standardised(xp, xp.minimum(eta, top), values)
        return xp.where(eta > top, -np.inf, law.log_density(w) + slope)

    def sketch(self) -> Chain:
        return (_RoughBeta(self.a, self.b),)

    def roles(self) -> dict[str, Role]:
        return dict.fromkeys((self.a, self.b), Role(1.5, 15.0))


@dataclass(frozen=True)
class _RoughBeta(Standardising):
    """Standardise log H by its approximate centre and standard deviation."""

    a: str
    b: str

    def centre_and_gain(self, xp: Backend, values: Values) -> tuple[Array, Array]:
        a, b = values.natural(self.a), values.natural(self.b)
        # The mean and variance of H, with the leading terms of the digamma function.
        mean = a / (b * (a + b)) + xp.log1p(a / (b + 0.5))
        variance = a * (a + 2 * b) / (b * (a + b)) ** 2 + a / ((b + 0.5) * (a + b + 0.5))
        shape = mean * mean / variance
        return xp.log(mean), shape / xp.sqrt(1 + shape)


@dataclass(frozen=True)
class PrenticeTail(SolvedLink):
    """Map w to the log cumulative hazard of Prentice's standardised log-gamma law of shape q.

    With `p`, it is his log-F law. The normal law is q = 0 and p = 0.

    Parameters
    ----------
    q : str
    p : str, optional
        The names of these shapes.

    Examples
    --------
    >>> lb.PrenticeGeneralizedGamma.chain
    (Scale(name='mu', sign=-1), Power(name='sigma', sign=-1), PrenticeTail(q='q', p=None))
    """

    q: str
    p: str | None = None

    def _law(self, xp: Backend, values: Values) -> _SignedLogF:
        q = values.natural(self.q)
        sign = xp.where(q < 0, -1.0, 1.0)
        if self.p is None:
            return _SignedLogF(LogF(xp, sign * q, None), sign)
        p = values.natural(self.p)
        is_normal = xp.equal(q * q + 2 * p, 0.0)
        delta = xp.sqrt(xp.where(is_normal, 1.0, q * q + 2 * p))
        share = p / (delta * (delta + sign * q))
        return _SignedLogF(LogF(xp, xp.where(is_normal, sign * q, delta), share), sign)

    def forward(self, xp: Backend, eta: Array, values: Values) -> tuple[Array, Array]:
        return self._law(xp, values).forward(eta)

    def log_density(self, xp: Backend, eta: Array, values: Values) -> Array:
        return self._law(xp, values).log_density(eta)

    def sketch(self) -> Chain:
        return (_RoughPrentice(self.q, self.p),)

    def roles(self) -> dict[str, Role]:
        return {self.q: Role(1.5, 1000.0)} | ({self.p: Role(2.0, 100.0)} if self.p else {})


@dataclass(frozen=True)
class _RoughPrentice(Standardising):
    """Standardise w. Far from the normal law, its tails are exponential and set its moments."""

    q: str
    p: str | None

    def centre_and_gain(self, xp: Backend, values: Values) -> tuple[Array, Array]:
        q, p = values.natural(self.q), values.natural(self.p) if self.p else 0.0
        return -q / 2, 1 / xp.sqrt(1 + q * q + p)

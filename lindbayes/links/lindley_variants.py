"""Links for the relatives of Lindley's law whose survival is (1 + A(z)) exp(-z)."""

from dataclasses import dataclass
from typing import NamedTuple

from lindbayes.links.base import FarUp, Role, log_gumbel
from lindbayes.links.elementary import Log1p
from lindbayes.links.inversion import SolvedLink
from lindbayes.maths.backend import Array, Backend
from lindbayes.maths.remainders import exp_remainder, polynomial
from lindbayes.maths.special import excess
from lindbayes.maths.values import Values

# Past this log z, H equals z to all digits.
_IDENTITY_FROM = 100.0
# The cube of such a parameter is still a float.
_WEIGHT = Role(2.5, 200.0)


class _Terms(NamedTuple):
    """Sums of positive terms, from which nothing need be subtracted while H is small."""

    a: Array
    """A(z)."""
    log_gap: Array
    """log(exp(z) - 1 - A(z)), for z up to 1."""
    log_weight: Array
    """The log of the density of z over exp(-z)."""


@dataclass(frozen=True)
class _WeightedExponential(SolvedLink):
    far_up = FarUp.LINEAR

    def _terms(self, xp: Backend, log_z: Array, values: Values) -> _Terms:
        raise NotImplementedError

    def forward(self, xp: Backend, eta: Array, values: Values) -> tuple[Array, Array]:
        beyond, eta = excess(xp, eta, _IDENTITY_FROM), xp.minimum(eta, _IDENTITY_FROM)
        terms, small = self._terms(xp, eta, values), eta < 0
        log_factor = xp.log1p(terms.a)
        out = xp.branch(
            small,
            lambda: Log1p().forward(xp, terms.log_gap - log_factor, values)[0],
            lambda: xp.log(xp.where(small, 1.0, xp.exp(eta) - log_factor)),
        )
        return out + beyond, eta - out + terms.log_weight - log_factor

    def log_density(self, xp: Backend, eta: Array, values: Values) -> Array:
        terms = self._terms(xp, xp.minimum(eta, _IDENTITY_FROM), values)
        return log_gumbel(xp, eta) + terms.log_weight


def _up_to_one(xp: Backend, z: Array) -> Array:
    return xp.where(z < 1, z, 1.0)


@dataclass(frozen=True)
class GammaMixture(_WeightedExponential):
    """Map z to the cumulative hazard of a mixture of gamma laws of shapes 1, 2 and 3.

    Their `weights` are polynomials in a parameter, or in its ratio to the one named by `per`.
    Each is given by its coefficients, the constant first: Lindley's are ``((0, 1), (1,), ())``.

    Parameters
    ----------
    name : str
        The name of the parameter.
    weights : tuple of three tuples of float
    per : str, optional

    Examples
    --------
    >>> lb.Akash.chain
    (Scale(name='theta', sign=1), GammaMixture(name='theta', weights=((0, 0, 1), (), (2,)),
     per=None))
    """

    name: str
    weights: tuple[tuple[float, ...], tuple[float, ...], tuple[float, ...]]
    per: str | None = None

    def _weights(self, xp: Backend, values: Values) -> list[Array]:
        x = values.natural(self.name)
        if self.per:
            x = xp.exp(values.free(self.name) - values.free(self.per))
        weights = [polynomial(x, own) if own else 0.0 for own in self.weights]
        total = sum(weights)
        return [weight / total for weight in weights]

    def _terms(self, xp: Backend, log_z: Array, values: Values) -> _Terms:
        first, second, third = self._weights(xp, values)
        z = xp.exp(log_z)
        near = _up_to_one(xp, z)
        gap = first + near * ((first + second) / 2 + near * exp_remainder(xp, near, 3))
        weight = first + z * (second + z * third / 2)
        return _Terms(z * (second + third + z * third / 2), log_z + xp.log(gap), xp.log(weight))

    def roles(self) -> dict[str, Role]:
        return dict.fromkeys(filter(None, (self.name, self.per)), _WEIGHT)


@dataclass(frozen=True)
class DampedLindley(_WeightedExponential):
    """The modified Lindley law's link, with A = z exp(-z) / (1 + theta).

    Parameters
    ----------
    name : str
        The name of theta.

    Examples
    --------
    >>> lb.ModifiedLindley.chain
    (Scale(name='theta', sign=1), DampedLindley(name='theta'))
    """

    name: str

    def _terms(self, xp: Backend, log_z: Array, values: Values) -> _Terms:
        theta, z = values.natural(self.name), xp.exp(log_z)
        a, rest = z * xp.exp(-z) / (1 + theta), (theta - xp.expm1(-z)) / (1 + theta)
        near = _up_to_one(xp, z)
        gap = rest + near * exp_remainder(xp, near, 2)
        return _Terms(a, log_z + xp.log(gap), xp.log(rest + 2 * a))

    def roles(self) -> dict[str, Role]:
        return {self.name: _WEIGHT}


@dataclass(frozen=True)
class DelayedLindley(_WeightedExponential):
    """The new weighted Lindley law's link: Lindley's density of z, times 1 - exp(-alpha z).

    Parameters
    ----------
    theta, alpha : str
        The names of these parameters.

    Examples
    --------
    >>> lb.NewWeightedLindley.chain
    (Scale(name='theta', sign=1), DelayedLindley(theta='theta', alpha='alpha'))
    """

    theta: str
    alpha: str

    def _terms(self, xp: Backend, log_z: Array, values: Values) -> _Terms:
        theta, alpha, z = values.natural(self.theta), values.natural(self.alpha), xp.exp(log_z)
        r, near = 1 + alpha, _up_to_one(xp, z)
        norm = theta * r + 2 + alpha
        ramp = exp_remainder(xp, -alpha * z, 1)
        a = z * (r + ramp * ((theta + z) * r + 1)) / norm
        own2, own3, delay2, delay3 = (
            exp_remainder(xp, at, order) for at in (near, -alpha * near) for order in (2, 3)
        )
        cubic = (2 + alpha) * own3 + alpha * (r * delay2 - alpha * delay3)
        gap = (theta * r * (own2 + alpha * delay2) + near * cubic) / norm
        weight = (theta + z) * r * r * ramp / norm
        return _Terms(a, 2 * log_z + xp.log(gap), log_z + xp.log(weight))

    def roles(self) -> dict[str, Role]:
        return {self.theta: _WEIGHT, self.alpha: Role(2.5, 40.0)}

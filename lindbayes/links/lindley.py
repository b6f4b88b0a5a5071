"""The Lindley link: a mixture of an exponential and a gamma of shape 2."""

from dataclasses import dataclass

from lindbayes.links.base import SCALE, Chain, FarUp, Link, Role, log_gumbel
from lindbayes.links.chains import newton_inverse
from lindbayes.maths.backend import Array, Backend
from lindbayes.maths.special import finite_exp, log1p_deficit
from lindbayes.maths.values import Values

# Past this log z, H equals z to all digits.
_IDENTITY_FROM = 100.0


def _weights(values: Values, name: str) -> tuple[Array, Array]:
    theta = values.natural(name)
    return theta / (1 + theta), 1 / (1 + theta)


@dataclass(frozen=True)
class LindleyMixture(Link):
    """Map z = theta y to Lindley's cumulative hazard, z - log(1 + z / (1 + theta)).

    Parameters
    ----------
    name : str
        The name of theta.

    Examples
    --------
    >>> lb.Lindley.chain
    (Scale(name='theta', sign=1), LindleyMixture(name='theta'))
    """

    far_up = FarUp.LINEAR
    name: str

    def forward(self, xp: Backend, eta: Array, values: Values) -> tuple[Array, Array]:
        exponential, gamma = _weights(values, self.name)
        y = gamma * xp.exp(xp.minimum(eta, _IDENTITY_FROM))
        # A sum of positive terms, where the plain difference cancels for small theta.
        ratio = exponential + gamma * log1p_deficit(xp, y)
        log_ratio = xp.log(ratio)
        return eta + log_ratio, xp.log((exponential + y) / (1 + y)) - log_ratio

    def log_density(self, xp: Backend, eta: Array, values: Values) -> Array:
        exponential, gamma = _weights(values, self.name)
        return log_gumbel(xp, eta) + xp.log(exponential + gamma * finite_exp(xp, eta))

    def inverse(self, xp: Backend, out: Array, values: Values) -> Array:
        start = _RoughLindley(self.name).inverse(xp, out, values)
        return newton_inverse(xp, self, out, values, start, steps=3)

    def sketch(self) -> Chain:
        return (_RoughLindley(self.name),)

    def roles(self) -> dict[str, Role]:
        return {self.name: SCALE}


@dataclass(frozen=True)
class _RoughLindley(Link):
    """Lindley's link with 2y / (2 + y) for log(1 + y): right in both tails, and a quadratic."""

    far_up = FarUp.LINEAR
    name: str

    def forward(self, xp: Backend, eta: Array, values: Values) -> tuple[Array, Array]:
        exponential, gamma = _weights(values, self.name)
        y = gamma * xp.exp(xp.minimum(eta, _IDENTITY_FROM))
        above, below = 2 * exponential + y, 2 + y
        return eta + xp.log(above / below), xp.log1p(y / above - y / below)

    def inverse(self, xp: Backend, out: Array, values: Values) -> Array:
        exponential, gamma = _weights(values, self.name)
        scaled = gamma * xp.exp(xp.minimum(out, _IDENTITY_FROM))
        b = 2 * exponential - scaled
        stable = xp.sqrt(b * b + 8 * scaled) + xp.abs(b)
        return out + xp.log(xp.where(b > 0, 4 / stable, stable / xp.where(b > 0, 1.0, 2 * scaled)))

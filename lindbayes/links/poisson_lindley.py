"""The link of the lifetime whose whole part has Sankaran's Poisson-Lindley law."""

from dataclasses import dataclass

from lindbayes.links.base import SCALE, Chain, FarUp, Link, Role
from lindbayes.links.lindley import LindleyMixture
from lindbayes.maths.backend import Array, Backend
from lindbayes.maths.remainders import log1p_ratio
from lindbayes.maths.special import log1p_deficit
from lindbayes.maths.values import Values


@dataclass(frozen=True)
class PoissonMixed(Link):
    """Map z = theta x to -log S, where S = (1 + z / (1 + theta)^2) (1 + theta)^-x.

    In x log(1 + theta), that is Lindley's link with other odds between its two components.
    """

    far_up = FarUp.LINEAR
    name: str

    def _as_lindley(self, xp: Backend, values: Values) -> tuple[Array, Values]:
        """Give the log of the factor on z, and the values for Lindley's link."""
        theta = values.natural(self.name)
        odds = (2 + theta) * xp.log1p(theta) - log1p_deficit(xp, theta)
        return xp.log(log1p_ratio(xp, theta)), Values(xp, values.domains, natural={self.name: odds})

    def forward(self, xp: Backend, eta: Array, values: Values) -> tuple[Array, Array]:
        shift, own = self._as_lindley(xp, values)
        return LindleyMixture(self.name).forward(xp, eta + shift, own)

    def inverse(self, xp: Backend, out: Array, values: Values) -> Array:
        shift, own = self._as_lindley(xp, values)
        return LindleyMixture(self.name).inverse(xp, out, own) - shift

    def sketch(self) -> Chain:
        return ()

    def roles(self) -> dict[str, Role]:
        return {self.name: SCALE}

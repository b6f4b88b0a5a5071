"""Links that multiply the density by a bounded function of the CDF G."""

from dataclasses import dataclass

from lindbayes.links.base import SHIFT_FROM, Chain, FarUp, Role, log_gumbel
from lindbayes.links.inversion import SolvedLink
from lindbayes.links.tails import Standardising, from_tail
from lindbayes.maths import special
from lindbayes.maths.backend import Array, Backend
from lindbayes.maths.remainders import exp_remainder
from lindbayes.maths.values import Values


def _log_mean_decay(xp: Backend, u: Array) -> Array:
    """Give log((1 - exp(-u)) / u)."""
    return xp.log(exp_remainder(xp, -u, 1))


@dataclass(frozen=True)
class _Tilt(SolvedLink):
    far_up = FarUp.LINEAR
    name: str

    def _log_gains(
        self, xp: Backend, cdf: Array, sf: Array, values: Values
    ) -> tuple[Array, Array, Array]:
        """Give the logs of the factors by which the CDF, the survival and the density change."""
        raise NotImplementedError

    def _at(self, xp: Backend, eta: Array, values: Values) -> tuple[Array, Array, Array]:
        cumhazard = special.finite_exp(xp, eta)
        return self._log_gains(xp, -xp.expm1(-cumhazard), xp.exp(-cumhazard), values)

    def forward(self, xp: Backend, eta: Array, values: Values) -> tuple[Array, Array]:
        beyond, eta = special.excess(xp, eta, SHIFT_FROM), xp.minimum(eta, SHIFT_FROM)
        of_cdf, of_sf, of_density = self._at(xp, eta, values)
        log_cdf = special.log_cdf(xp, eta) + of_cdf
        lower = log_cdf < special.LOG_HALF
        log_tail = xp.where(lower, log_cdf, of_sf - xp.exp(eta))
        own_rate = xp.where(lower, -special.log_cdf_over_cumhazard(xp, eta) - xp.exp(eta), eta)
        log_rate = own_rate + of_density - xp.where(lower, of_cdf, of_sf)
        out, slope = from_tail(xp, lower, log_tail, log_rate)
        return out + beyond, slope

    def log_density(self, xp: Backend, eta: Array, values: Values) -> Array:
        return log_gumbel(xp, eta) + self._at(xp, eta, values)[2]


@dataclass(frozen=True)
class PoissonTilt(_Tilt):
    """Map G to (1 - exp(-lam G)) / (1 - exp(-lam)), where lam is `sign` times the parameter.

    Parameters
    ----------
    name : str
        The name of the parameter.
    sign : {1, -1}

    Examples
    --------
    >>> lb.get_family("poisson(exponential)").chain
    (Scale(name='lam', sign=1), PoissonTilt(name='g_lam', sign=1))
    """

    sign: int = 1

    def _log_gains(
        self, xp: Backend, cdf: Array, sf: Array, values: Values
    ) -> tuple[Array, Array, Array]:
        lam = self.sign * values.natural(self.name)
        # Taking the sign apart keeps large exponents from cancelling.
        late = xp.where(lam < 0, -lam, 0.0)
        early = lam + late
        size = early + late
        norm = _log_mean_decay(xp, size)
        return (
            _log_mean_decay(xp, size * cdf) - late * sf - norm,
            _log_mean_decay(xp, size * sf) - early * cdf - norm,
            -late * sf - early * cdf - norm,
        )

    def sketch(self) -> Chain:
        return (_RoughPoisson(self.name, self.sign),)

    def roles(self) -> dict[str, Role]:
        return {self.name: Role(2.5, 1e6)}


@dataclass(frozen=True)
class _RoughPoisson(Standardising):
    """The first of about lam lifetimes if lam is large, and the last of -lam if that is."""

    name: str
    sign: int

    def centre_and_gain(self, xp: Backend, values: Values) -> tuple[Array, Array]:
        log_odds = -xp.arcsinh(self.sign * values.natural(self.name) / 2)
        cumhazard = xp.softplus(log_odds)
        return xp.log(cumhazard), cumhazard * (1 + xp.exp(-log_odds))


@dataclass(frozen=True)
class GumbelTilt(_Tilt):
    """Map G to G exp(-eta (1 - G)), which makes an exponential law the shifted Gompertz.

    Parameters
    ----------
    name : str
        The name of eta.

    Examples
    --------
    >>> lb.ShiftedGompertz.chain
    (Scale(name='b', sign=1), GumbelTilt(name='eta'))
    """

    def _log_gains(
        self, xp: Backend, cdf: Array, sf: Array, values: Values
    ) -> tuple[Array, Array, Array]:
        size = values.natural(self.name)
        of_sf = xp.log1p(size * cdf * exp_remainder(xp, -size * sf, 1))
        return -size * sf, of_sf, xp.log1p(size * cdf) - size * sf

    def sketch(self) -> Chain:
        return (_RoughGumbel(self.name),)

    def roles(self) -> dict[str, Role]:
        return {self.name: Role(2.5, 300.0)}


@dataclass(frozen=True)
class _RoughGumbel(Standardising):
    """For a large parameter, H less its log has Gumbel's law."""

    name: str

    def centre_and_gain(self, xp: Backend, values: Values) -> tuple[Array, Array]:
        cumhazard = 1 + xp.softplus(values.free(self.name))
        return xp.log(cumhazard), cumhazard

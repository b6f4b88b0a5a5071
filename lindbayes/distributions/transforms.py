"""Generating and characteristic functions, for a 1-d batch of NumPy laws and of arguments."""

import numpy as np

from lindbayes.distributions import tails
from lindbayes.distributions.batches import only_where, take
from lindbayes.distributions.quadrature import integrate, log_mean_exp
from lindbayes.laws.base import Law
from lindbayes.maths.backend import Array

# The largest log x at which chains still tell x from infinity.
_HIGHEST = 680.0
_DEGREES = np.arange(24)
_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(len(_DEGREES))
_TO_LEGENDRE = np.polynomial.legendre.legvander(_NODES, _DEGREES[-1]) * np.outer(
    _WEIGHTS, _DEGREES + 0.5
)
_NEGLIGIBLE_LOG_MASS = -42.0


def cgf(law: Law, t: Array) -> Array:
    """Give log E[exp(t X)]."""
    exists = (t < 0) | (tails.is_below(t, tails.exponential_rate(law)) & ~tails.is_defective(law))
    otherwise = np.where(t == 0, 0.0, np.sign(t) * np.inf)
    return only_where(exists & (t != 0) & np.isfinite(t), otherwise, _finite_cgf, law, t)


def _finite_cgf(law: Law, t: Array) -> Array:
    result = log_mean_exp(law, lambda u, _, t: t * np.exp(u), t, highest=_HIGHEST)
    # An integrand that still rises at the end of the floats has a log beyond them.
    rising = (t > 0) & (np.log(t) > law.eta(np.float64(_HIGHEST)) - _HIGHEST)
    return np.where(rising, np.inf, result)


def cf(law: Law, t: Array) -> Array:
    """Give E[exp(i t X)]: NaN if X can be infinite, where the phase has no limit."""
    proper = np.broadcast_to(~tails.is_defective(law), t.shape)
    otherwise = np.where(t == 0, 1.0, np.where(proper, 0j, complex(np.nan, np.nan)))
    return only_where(proper & (t != 0) & np.isfinite(t), otherwise, _filon, law, t)


def _filon(law: Law, t: Array) -> Array:
    """Expand the density in Legendre polynomials by panel, and integrate each wave exactly.

    The work is then the same however fast exp(i t x) turns.
    """
    from scipy.special import spherical_jn

    # Below `lowest` the phase is 0; above `highest`, the turns cancel.
    log_period = -np.log(np.abs(t))
    lowest, highest = log_period - 40, np.minimum(log_period + 45, 709.0)
    rows, left, right = integrate(law, lambda _, density: (density, 1.0)).panels
    left, right = np.maximum(left, lowest[rows]), np.minimum(right, highest[rows])
    owners = take(law, rows)
    keep = np.minimum(owners.logcdf(right), owners.logsf(left)) > _NEGLIGIBLE_LOG_MASS
    pieces = np.where(keep & (left < right), np.ceil(2 * (right - left)) + 1, 0).astype(int)
    panel = np.repeat(np.arange(len(rows)), pieces)
    place = np.arange(len(panel)) - (np.cumsum(pieces) - pieces)[panel]
    step = ((right - left) / pieces)[panel]
    rows, left = rows[panel], left[panel] + place * step

    half = np.expm1(step) / 2  # in units of the panel's left end
    offsets = np.log1p(half[:, None] * (1 + _NODES))
    density = np.exp(take(law, rows[:, None]).log_density(left[:, None] + offsets) - offsets)
    phase = np.abs(t[rows]) * np.exp(left)
    waves = 2 * 1j**_DEGREES * spherical_jn(_DEGREES, (phase * half)[:, None])
    terms = half * np.exp(1j * phase * (1 + half)) * np.sum(density @ _TO_LEGENDRE * waves, axis=1)
    result = np.exp(law.logcdf(lowest)).astype(complex)
    np.add.at(result, rows, terms)
    return np.where(t > 0, result, result.conj())

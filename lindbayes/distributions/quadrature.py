"""Adaptive integration over u = log x, for a batch of NumPy laws at once.

Integrands are given as logs, so neither a peak far out in a tail nor a huge result overflows.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from lindbayes.distributions.batches import as_column, take
from lindbayes.distributions.tails import FAR
from lindbayes.laws.base import Law
from lindbayes.maths import special
from lindbayes.maths.backend import NUMPY, Array

type Integrand = Callable[..., tuple[Array, Array]]
"""From u, the log density of u and any arguments: the log of the size, and the sign."""

_ETAS = np.array([-700, -200, -80, -38, -20, -10, -5, -2.5, -1, 0, 1, 2, 3, 3.7, 5, 6.6])
_STEPS = 4.0 ** np.arange(31)
_TOLERANCE = 1e-12
# Rounding noise in an integrand never meets the tolerance; more panels only average it.
_MOST_PANELS = 1500
_MOST_HALVINGS = 64


def _clenshaw_curtis(intervals: int) -> tuple[Array, Array]:
    nodes = np.polynomial.chebyshev.chebpts2(intervals + 1)
    integrals = [0.0 if n % 2 else 2 / (1 - n * n) for n in range(intervals + 1)]
    return nodes, np.linalg.solve(np.polynomial.chebyshev.chebvander(nodes, intervals).T, integrals)


# The rule includes both ends of a panel, so a steep flank cannot hide between two panels.
_NODES, _WEIGHTS = _clenshaw_curtis(32)
_ERROR_WEIGHTS = _WEIGHTS.copy()
_ERROR_WEIGHTS[::2] -= _clenshaw_curtis(16)[1]


class Integral(NamedTuple):
    """One integral for each law of a batch, with the panels (row, left, right) that gave it."""

    log_size: Array
    sign: Array
    panels: tuple[Array, Array, Array]

    @property
    def value(self) -> Array:
        """The integral itself."""
        return self.sign * np.exp(self.log_size)


def landmarks(law: Law, lowest: float = -FAR, highest: float = FAR) -> Array:
    """Give a sorted row of u for each law: its quantiles, and growing steps from its centre."""
    column = as_column(law.susceptible)
    # The quantiles of the units that fail, if some do not.
    log_share = special.log_cdf(NUMPY, column.eta_at_infinity())
    shifted = special.eta_from_log_cdf(NUMPY, special.log_cdf(NUMPY, _ETAS) + log_share)
    etas = np.where(log_share < 0, shifted, _ETAS)
    quantiles = column.log_quantile(etas)
    centre = np.nan_to_num(quantiles[:, _ETAS == 0], posinf=0.0)
    points = np.hstack([quantiles, centre - _STEPS, centre + _STEPS])
    return np.sort(np.clip(np.where(np.isnan(points), centre, points), lowest, highest))


def integrate(law: Law, integrand: Integrand, *arguments: Array, highest: float = FAR) -> Integral:
    """Integrate a function of u and of its log density, wherever that density is not 0."""

    def heights(u: Array, rows: Array) -> tuple[Array, Array]:
        density = take(law, rows).log_density(u)
        logs, signs = integrand(u, density, *(argument[rows] for argument in arguments))
        return np.where(density == -np.inf, -np.inf, logs), signs

    return integrate_between(landmarks(law, highest=highest), heights)


def integrate_between(edges: Array, integrand: Callable[..., tuple[Array, Array]]) -> Integral:
    """Integrate across sorted rows of edges, halving each panel until its error is negligible.

    From u and a column of row numbers, `integrand` gives the log of the size, and the sign.
    """
    count = len(edges)
    rows, columns = np.nonzero(np.diff(edges) > 0)
    left, right = edges[rows, columns], edges[rows, columns + 1]
    log_unit, total, size, used = np.full(count, -1e308), *np.zeros((3, count))
    accepted = []
    for halvings in range(_MOST_HALVINGS + 1):
        half, at = (right - left) / 2, rows[:, None]
        u = np.where(
            _NODES < 0,
            left[:, None] + half[:, None] * (1 + _NODES),
            right[:, None] - half[:, None] * (1 - _NODES),
        )
        logs, signs = integrand(u, at)
        logs = logs + np.log(half)[:, None]

        # Sums are kept in units of the largest term, among those accepted and those at hand.
        previous, log_unit = log_unit, np.where(size > 0, log_unit + np.log(size), -1e308)
        np.fmax.at(log_unit, rows, logs.max(axis=1))
        rescale = np.where(size > 0, np.exp(previous - log_unit), 0.0)
        total, size = total * rescale, size * rescale
        heights = np.exp(logs - log_unit[at])
        signed, sizes = heights * signs, heights @ _WEIGHTS

        allowed = _TOLERANCE * (size + np.bincount(rows, sizes, count))
        used += np.bincount(rows, minlength=count)
        split = (np.abs(signed @ _ERROR_WEIGHTS) > allowed[rows]) & (used[rows] < _MOST_PANELS)
        middle = left + half
        split &= (left < middle) & (middle < right) & (halvings < _MOST_HALVINGS)
        done = ~split
        total += np.bincount(rows[done], signed[done] @ _WEIGHTS, count)
        size += np.bincount(rows[done], sizes[done], count)
        accepted.append((rows[done], left[done], right[done]))
        if done.all():
            break
        rows = np.tile(rows[split], 2)
        left, right = np.append(left[split], middle[split]), np.append(middle[split], right[split])
    rows, left, right = map(np.concatenate, zip(*accepted, strict=True))
    log_size = np.where(log_unit == np.inf, np.inf, log_unit + np.log(np.abs(total)))
    return Integral(log_size, np.sign(total), (rows, left, right))


def log_abs_expm1(y: Array) -> Array:
    """Give log|exp(y) - 1|, without overflow."""
    return np.maximum(y, 0.0) + np.log(-np.expm1(-np.abs(y)))


def log_mean_exp(
    law: Law, exponent: Callable[..., Array], argument: Array, highest: float = FAR
) -> Array:
    """Give log E[exp(y)], for y = exponent(u, log density, argument), also if y is tiny.

    Units beyond `highest` count as exp(y) = 0.
    """

    def plain(u: Array, density: Array, argument: Array) -> tuple[Array, Array]:
        return density + exponent(u, density, argument), 1.0

    def less_one(u: Array, density: Array, argument: Array) -> tuple[Array, Array]:
        y = exponent(u, density, argument)
        return density + log_abs_expm1(y), np.sign(y)

    result = integrate(law, plain, argument, highest=highest).log_size
    if (small := np.abs(result) < 0.05).any():
        part = take(law, small)
        excess = integrate(part, less_one, argument[small], highest=highest).value
        result[small] = np.log1p(excess - np.exp(part.logsf(np.float64(highest))))
    return result

"""The mode and the entropies, for a 1-d batch of NumPy laws."""

import numpy as np

from lindbayes.distributions import tails
from lindbayes.distributions.batches import as_column, only_where
from lindbayes.distributions.quadrature import integrate, landmarks, log_mean_exp
from lindbayes.laws.base import Law
from lindbayes.laws.edges import Edges
from lindbayes.maths.backend import Array

# A central difference of the eighth order.
_OFFSETS = np.array([-4.0, -3, -2, -1, 1, 2, 3, 4])
_DIFFERENCE = np.array([3.0, -32, 168, -672, 672, -168, 32, -3])


def mode(law: Law) -> Array:
    """Give the x of the highest density: 0 if the density is highest, or unbounded, there."""
    return np.exp(_peak(law)[0])


def _peak(law: Law) -> tuple[Array, Array]:
    """Give log x and the log density at the mode."""
    column, marks = as_column(law), landmarks(law, -2000.0, 2000.0)
    grid = np.linspace(marks[:, :-1], marks[:, 1:], 24, endpoint=False, axis=-1)
    grid = grid.reshape(len(marks), -1)
    best = grid[np.arange(len(grid)), np.argmax(column.log_density(grid) - grid, axis=1), None]
    # A peak is flat to half the digits, but its derivative crosses 0 sharply.
    step = 0.02 * np.exp(-np.clip(column.susceptible.eta_and_slope(best)[1], 0.0, 30.0))
    low = np.where(grid < best - step / 8, grid, grid[:, :1]).max(axis=1, keepdims=True)
    high = np.where(grid > best + step / 8, grid, grid[:, -1:]).min(axis=1, keepdims=True)
    for _ in range(52):
        middle = (low + high) / 2
        rises = (column.logpdf(middle + step * _OFFSETS) @ _DIFFERENCE > 0)[:, None]
        low, high = np.where(rises, middle, low), np.where(rises, high, middle)
    inside, at_zero = law.logpdf(low[:, 0]), Edges(law).logpdf(np.zeros(len(low)))
    zero_wins = at_zero >= inside - 1e-11
    return np.where(zero_wins, -np.inf, low[:, 0]), np.where(zero_wins, at_zero, inside)


def renyi_entropy(law: Law, order: Array) -> Array:
    """Give log(integral of f^order) / (1 - order), and its limits at the orders 1 and inf."""
    proper = np.broadcast_to(~tails.is_defective(law), order.shape)
    # Where a tail has the index a, f is like x^(-a - 1) at infinity, and x^(a - 1) at 0.
    exists = np.where(
        order < 1,
        tails.is_below(1.0, order * (1 + tails.upper_index(law))),
        tails.is_below(order, 1 + order * tails.lower_index(law)),
    )
    result = np.where(proper, np.where(order < 1, np.inf, -np.inf), np.nan)
    plain = proper & exists & (order != 1) & (order < np.inf)
    result = only_where(plain, result, _finite_renyi, law, order)
    result = only_where(proper & (order == 1), result, _shannon, law)
    return only_where(proper & (order == np.inf), result, lambda part: -_peak(part)[1], law)


def _finite_renyi(law: Law, order: Array) -> Array:
    return log_mean_exp(law, lambda u, density, q: (q - 1) * (density - u), order) / (1 - order)


def _shannon(law: Law) -> Array:
    def integrand(u: Array, density: Array) -> tuple[Array, Array]:
        return density + np.log(np.abs(u - density)), np.sign(u - density)

    mass = integrate(law, lambda _, density: (density, 1.0)).value
    far = np.float64(tails.FAR)
    below, above = law.logcdf(-far), law.logsf(far)
    inside = integrate(law, integrand).value / (mass + np.exp(below) + np.exp(above))
    return inside + _mean_beyond(law, far, above) - _mean_beyond(law, -far, below)


def _mean_beyond(law: Law, end: Array, log_tail: Array) -> Array:
    """Give E[|u|; u beyond `end`], which counts if the tail falls only like a power of u."""
    index = np.exp(law.log_density(end) - log_tail) * tails.FAR
    mean = np.exp(log_tail) * tails.FAR * index / (index - 1)
    return np.where(log_tail < -700, 0.0, np.where(tails.is_below(1.0, index), mean, np.inf))

"""Expectations of counts: the whole parts of lifetimes that follow a 1-d batch of NumPy laws.

Terms are added one by one in a window that starts where the mass does. Outside it the mass changes
so slowly from count to count that an integral over the lifetime, less a half, is as good.
"""

from collections.abc import Callable

import numpy as np
from numpy.typing import ArrayLike

from lindbayes.distributions import density_shape, tails
from lindbayes.distributions.batches import as_column, in_batches, only_where
from lindbayes.distributions.life_expectancy import restricted_mean
from lindbayes.distributions.moments import cumulants_from
from lindbayes.distributions.quadrature import integrate, log_abs_expm1
from lindbayes.laws.base import Law
from lindbayes.laws.counts import CountEdges
from lindbayes.laws.edges import Edges
from lindbayes.maths.backend import NUMPY, Array

type Summand = Callable[..., tuple[Array, Array]]
"""From log x, the log mass and any arguments: the log of a function's size, and its sign."""

_WINDOW, _WINDOW_OF_A_MEAN = 8192, 128
_NEGLIGIBLE_SHARE = 1e-17
_LARGEST_EXACT = 2.0**52
_MOST_WINDOWS = 2000


def _first_count(law: Law, survived: Array = 0.0) -> Array:
    """Give the count below which a negligible share lies, of those with this cumulative hazard."""
    time = Edges(law).at_cumhazard(survived + _NEGLIGIBLE_SHARE + 0 * law.eta(np.float64(0)))
    return np.floor(np.fmin(time, _LARGEST_EXACT))


def _window(law: Law) -> Array:
    first = _first_count(law)
    return np.where(first < _WINDOW / 2, 0.0, first)[:, None] + np.arange(_WINDOW)


def _log_expectation(law: Law, summand: Summand, *arguments: Array) -> tuple[Array, Array]:
    """Give the log of the size of E[g(X)] over the units that fail, and its sign."""
    counts = _window(law)
    log_mass = CountEdges(as_column(law)).logpdf(counts)
    sizes, signs = summand(np.log(counts), log_mass, *(each[:, None] for each in arguments))
    terms = np.where(log_mass > -np.inf, log_mass + sizes, -np.inf)

    def outside(
        u: Array, density: Array, low: Array, high: Array, *own: Array
    ) -> tuple[Array, Array]:
        size, sign = summand(u + np.log1p(-np.minimum(0.5 * np.exp(-u), 0.5)), density - u, *own)
        return np.where((u < low) | (u > high), density + size, -np.inf), sign

    rest = integrate(law, outside, np.log(counts[:, 0]), np.log(counts[:, -1] + 1), *arguments)
    signs = np.column_stack([np.broadcast_to(signs, terms.shape), rest.sign])
    terms = np.column_stack([terms, np.where(rest.sign == 0, -np.inf, rest.log_size)])
    return NUMPY.logsumexp(terms, axis=1, b=signs, return_sign=True)


def _expectation(law: Law, summand: Summand, *arguments: Array) -> Array:
    log_size, sign = _log_expectation(law, summand, *arguments)
    return sign * np.exp(log_size)


def _has_moment(law: Law, order: Array) -> Array:
    return (order < 0) | tails.is_below(order, tails.upper_index(law))


def raw(law: Law, order: Array) -> Array:
    """Give E[X^order]."""

    def moment(law: Law, order: Array) -> Array:
        return _expectation(law, lambda log_x, _, r: (r * log_x, 1.0), order)

    otherwise = np.where(order == 0, 1.0, np.inf)
    return only_where(_has_moment(law, order) & (order != 0), otherwise, moment, law, order)


def central(law: Law, order: Array) -> Array:
    """Give E[(X - mean)^order], for a whole order."""

    def deviation(log_x: Array, _: Array, centre: Array, r: Array) -> tuple[Array, Array]:
        size = r * (centre + log_abs_expm1(log_x - centre))
        return size, np.where(r % 2, np.sign(log_x - centre), 1.0)

    def moment(law: Law, mean: Array, order: Array) -> Array:
        return _expectation(law, deviation, np.log(np.maximum(mean, 1e-300)), order)

    mean = raw(law, np.ones(len(order)))
    divergent = np.where((mean == np.inf) & (order % 2 == 1), np.nan, np.inf)
    otherwise = np.where(order == 0, 1.0, np.where((order == 1) & (mean < np.inf), 0.0, divergent))
    return only_where(_has_moment(law, order) & (order > 1), otherwise, moment, law, mean, order)


def cumulant(law: Law, order: Array) -> Array:
    """Give the cumulant of a whole order of at least 1."""
    ones, top = np.ones(len(order)), int(order.max())
    moments = [ones, 0 * ones, *(central(law, k * ones) for k in range(2, top + 1))]
    found = np.where(np.array(moments) == np.inf, np.inf, cumulants_from(moments))
    found[1] = raw(law, ones)
    return found[order.astype(int), np.arange(len(order))]


def cgf(law: Law, t: Array) -> Array:
    """Give log E[exp(t X)]."""

    def finite(law: Law, t: Array) -> Array:
        def plain(log_x: Array, _: Array, t: Array) -> tuple[Array, Array]:
            return np.where(log_x < 680, t * np.exp(log_x), -np.inf), 1.0

        return _log_expectation(law, plain, t)[0]

    exists = (t < 0) | (tails.is_below(t, tails.exponential_rate(law)) & ~tails.is_defective(law))
    otherwise = np.where(t == 0, 0.0, np.where(t > 0, np.inf, law.logcdf(0.0 * ~exists)))
    return only_where(exists & (t != 0) & np.isfinite(t), otherwise, finite, law, t)


def cf(law: Law, t: Array) -> Array:
    """Give E[exp(i t X)]: NaN if some units never fail, or the tail is too long to sum."""
    edges, counts, total = CountEdges(as_column(law)), _window(law), np.zeros(len(t), complex)
    last = counts[:, :1] + _MOST_WINDOWS * _WINDOW - 1
    is_short = edges.logsf(last)[:, 0] < np.log(1e-12)
    while (is_short & (edges.logsf(counts[:, :1] - 1)[:, 0] > np.log(1e-14))).any():
        total += np.exp(edges.logpdf(counts) + 1j * t[:, None] * counts).sum(axis=1)
        counts = counts + _WINDOW
        if (counts[:, :1] > last).all():
            break
    return np.where(t == 0, 1.0, np.where(is_short, total, complex(np.nan, np.nan)))


def mode(law: Law) -> Array:
    """Give the most likely count."""
    near_peak = np.floor(density_shape.mode(law))[:, None] + [-1, 0, 1]
    counts = np.sort(np.hstack([_window(law), near_peak]))
    best = np.nan_to_num(CountEdges(as_column(law)).logpdf(counts), nan=-np.inf).argmax(axis=1)
    return counts[np.arange(len(counts)), best]


def renyi_entropy(law: Law, order: Array) -> Array:
    """Give log(sum of mass^order) / (1 - order), and its limits at the orders 1 and inf."""

    def shannon(law: Law) -> Array:
        return _expectation(law, lambda _, log_mass: (np.log(np.abs(log_mass)), 1.0))

    def renyi(law: Law, order: Array) -> Array:
        total = _log_expectation(law, lambda _, log_mass, q: ((q - 1) * log_mass, 1.0), order)[0]
        return total / (1 - order)

    def least(law: Law) -> Array:
        return -CountEdges(law).logpdf(mode(law))

    proper = np.broadcast_to(~tails.is_defective(law), order.shape)
    exists = (order > 1) | tails.is_below(1.0, order * (1 + tails.upper_index(law)))
    result = np.where(proper, np.inf, np.nan)
    result = only_where(
        proper & exists & (order != 1) & (order < np.inf), result, renyi, law, order
    )
    result = only_where(proper & (order == 1), result, shannon, law)
    return only_where(proper & (order == np.inf), result, least, law)


def restricted_count(law: Law, start: ArrayLike, stop: ArrayLike) -> Array:
    """Give E[min(X, stop) - start | X >= start], for a whole `start`. Arguments broadcast."""
    return in_batches(_restricted_count, law, start, stop, size=256)


def _restricted_count(law: Law, start: Array, stop: Array) -> Array:
    edges = Edges(law)
    survived, last = edges.logsf(start), np.floor(stop)
    sure = np.clip(_first_count(law, -survived), start, last)
    counts = sure[:, None] + np.arange(1, _WINDOW_OF_A_MEAN + 1)
    alive = np.exp(Edges(as_column(law)).logsf(counts) - survived[:, None])
    total = sure - start + alive.sum(axis=1, where=counts <= last[:, None])
    # The Euler-Maclaurin formula gives the rest of the sum of P(X >= k).
    low, high = counts[:, -1] + 0.5, last + 0.5
    has_rest = (high > low) & (alive[:, -1] > 0)
    area = only_where(has_rest, 0.0, restricted_mean, law, low, high)
    ends = [np.exp(edges.logpdf(end) - survived) for end in (low, high)]
    rest = area * np.exp(edges.logsf(low) - survived) - (ends[0] - ends[1]) / 24
    fraction = np.where(stop < np.inf, stop - last, 0.0) * np.exp(edges.logsf(last + 1) - survived)
    return total + np.where(has_rest, rest, 0.0) + fraction

"""Lorenz's curve, Gini's index and mean deviations, for a 1-d batch of NumPy laws.

Each is an integral over time of a positive function of F and S, so nothing cancels. With `counts`
the variable is the whole part of the lifetime, and the integral is a sum.
"""

from collections.abc import Callable
from functools import partial

import numpy as np

from lindbayes.distributions import tails
from lindbayes.distributions.batches import in_batches, only_where, take
from lindbayes.distributions.quadrature import landmarks
from lindbayes.distributions.totals import log_integral, log_sum
from lindbayes.laws.base import Law
from lindbayes.maths import special
from lindbayes.maths.backend import NUMPY, Array

_ETA_OF_MEDIAN = np.log(np.log(2))


def log_means(law: Law, counts: bool) -> Array:
    """Give the log of the mean, which may be infinite, for an array of laws."""

    def finite(law: Law) -> Array:
        return _log_area(law, counts, lambda log_f, log_s, _: log_s)

    def of_batch(law: Law) -> Array:
        return only_where(tails.is_below(1.0, tails.upper_index(law)), np.inf, finite, law)

    return in_batches(of_batch, law)


def evaluate(
    measure: Callable[..., Array],
    law: Law,
    log_mean: Array,
    counts: bool,
    otherwise: float,
    *arguments: Array,
) -> Array:
    """Apply one of the measures below to an array of laws; `otherwise` for an infinite mean."""

    def of_batch(law: Law, log_mean: Array, *own: Array) -> Array:
        finite = partial(measure, counts=counts)
        return only_where(log_mean < np.inf, otherwise, finite, law, log_mean, *own)

    return in_batches(of_batch, law, log_mean, *arguments)


def gini(law: Law, log_mean: Array, *, counts: bool) -> Array:
    """Give half the mean absolute difference of two lifetimes, over their finite mean."""
    return np.exp(_log_area(law, counts, lambda log_f, log_s, _: log_f + log_s) - log_mean)


def bonferroni(law: Law, log_mean: Array, p: Array, *, counts: bool) -> Array:
    """Give the mean of the shortest share `p` of the lifetimes, over the finite mean of all."""

    def shortfall(log_f: Array, log_s: Array, eta: Array) -> Array:
        """Give log(1 - F / p), or -inf past the quantile."""
        return np.log(-np.expm1(np.minimum(log_f - special.log_cdf(NUMPY, eta), 0.0)))

    def inside(law: Law, log_mean: Array, p: Array) -> Array:
        eta = np.log(-np.log1p(-p))
        return np.exp(_log_area(law, counts, shortfall, eta, ends_there=True) - log_mean)

    least = np.exp(law.log_quantile(np.float64(-1e300)))
    ends = np.where(p > 0, 1.0, (np.floor(least) if counts else least) / np.exp(log_mean))
    return np.minimum(only_where((p > 0) & (p < 1), ends, inside, law, log_mean, p), 1.0)


def deviation_from_mean(law: Law, log_mean: Array, *, counts: bool) -> Array:
    """Give E|X - mean|, where the mean is finite."""
    log_x = np.log1p(np.floor(np.exp(log_mean))) if counts else log_mean
    return _twice_the_gap(law, counts, law.eta(log_x))


def deviation_from_median(law: Law, log_mean: Array, *, counts: bool) -> Array:
    """Give E|X - median|, where the mean is finite."""
    return _twice_the_gap(law, counts, np.full(len(log_mean), _ETA_OF_MEDIAN))


def _twice_the_gap(law: Law, counts: bool, eta: Array) -> Array:
    """Give 2 mean (p - L(p)), for the share p that has failed at `eta`."""

    def gap(log_f: Array, log_s: Array, eta: Array) -> Array:
        return np.minimum(log_f - np.exp(eta), log_s + special.log_cdf(NUMPY, eta))

    return 2 * np.exp(_log_area(law, counts, gap, eta))


def _log_area(
    law: Law,
    counts: bool,
    log_height: Callable[[Array, Array, Array], Array],
    kink: Array = _ETA_OF_MEDIAN,
    ends_there: bool = False,
) -> Array:
    """Total a function of log F, log S and `kink`, the eta at which it need not be smooth."""
    edges = landmarks(law)
    kink = np.broadcast_to(kink, len(edges))
    turn = np.clip(law.log_quantile(kink), -tails.FAR, tails.FAR)[:, None]
    edges = np.hstack([np.minimum(edges, turn) if ends_there else edges, turn])

    def at(log_x: Array, rows: Array) -> Array:
        eta = take(law, rows).eta(log_x)
        return log_height(special.log_cdf(NUMPY, eta), -np.exp(eta), kink[rows])

    if counts:
        return log_sum(at, edges, law.log_quantile(_ETA_OF_MEDIAN))
    return log_integral(at, edges)

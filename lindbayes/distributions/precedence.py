"""The chance that one lifetime is shorter than another, for 1-d batches of NumPy laws."""

import numpy as np

from lindbayes.distributions.batches import only_where, take
from lindbayes.distributions.quadrature import landmarks
from lindbayes.distributions.totals import log_integral, log_sum
from lindbayes.laws.base import Law
from lindbayes.laws.edges import Edges
from lindbayes.laws.shifted import THRESHOLD, unshifted
from lindbayes.maths.backend import Array

# Above this chance, its complement is integrated too, since subtraction would lose digits.
_NEARLY_SURE = 0.99


def log_odds_of_preceding(first: Law, second: Law, counts: bool) -> Array:
    """Give the log odds of X < Y, for independent X and Y. With `counts`, of their whole parts."""

    def complement(first: Law, rows: Array) -> Array:
        failing = _log_chance(first, take(second, rows), counts, precedes=False)
        return np.logaddexp(failing, -np.exp(first.eta_at_infinity()))

    log_chance = _log_chance(first, second, counts, precedes=True)
    is_close, rows = log_chance > np.log(_NEARLY_SURE), np.arange(len(log_chance))
    log_rest = only_where(is_close, np.log(-np.expm1(log_chance)), complement, first, rows)
    return log_chance - log_rest


def _log_chance(first: Law, second: Law, counts: bool, precedes: bool) -> Array:
    """Give the log chance that the first fails, and does so before the second or else not."""

    def log_share(log_x: Array, rows: Array) -> Array:
        other = take(second, rows)
        return other.logsf(log_x) if precedes else other.logcdf(log_x)

    def by_count(log_x: Array, rows: Array) -> Array:
        x = np.exp(log_x)
        return Edges(take(first, rows)).log_between(x - 1, x) + log_share(log_x, rows)

    if counts:
        return log_sum(by_count, landmarks(first), first.log_quantile(np.log(np.log(2))))
    # A density may be infinite at its threshold, so the integral is over the time beyond that.
    excess = unshifted(first)

    def by_excess(log_y: Array, rows: Array) -> Array:
        log_x = log_y
        if excess is not first:
            log_x = np.logaddexp(log_y, take(first, rows).values.free(THRESHOLD))
        return take(excess, rows).logpdf(log_y) + log_share(log_x, rows)

    return log_integral(by_excess, landmarks(excess))

"""Moments and cumulants. Each function takes a 1-d batch of NumPy laws and of arguments."""

from math import comb

import numpy as np

from lindbayes.distributions import tails
from lindbayes.distributions.batches import only_where, take
from lindbayes.distributions.quadrature import integrate, log_abs_expm1
from lindbayes.laws.base import Law
from lindbayes.maths.backend import Array


def raw(law: Law, order: Array) -> Array:
    """Give E[X^order], for any real order."""
    exists = np.where(
        order > 0,
        tails.is_below(order, tails.upper_index(law)),
        tails.is_below(-order, tails.lower_index(law)),
    )
    otherwise = np.where(order == 0, 0.0, np.inf)
    return np.exp(only_where(exists & (order != 0), otherwise, _log_raw, law, order))


def central(law: Law, order: Array) -> Array:
    """Give E[(X - mean)^order]."""
    return _CentralMoments(law, order).central()


def cumulant(law: Law, order: Array) -> Array:
    """Give the cumulant of a whole order of at least 1."""
    return _CentralMoments(law, order).cumulant()


def std(law: Law, order: Array) -> Array:
    """Give the standard deviation, also where its square would overflow. `order` is 2."""
    central = _CentralMoments(law, order)
    return np.exp(central.log_unit) * np.sqrt(central.moments[2])


def cv(law: Law, order: Array) -> Array:
    """Give the standard deviation over the mean. `order` is 2."""
    central = _CentralMoments(law, order)
    ratio = np.exp(central.log_unit - central.log_mean) * np.sqrt(central.moments[2])
    return np.where(central.log_mean < np.inf, ratio, np.nan)


def standardised_cumulant(law: Law, order: Array) -> Array:
    """Give the skewness at order 3, and the excess kurtosis at order 4."""
    central = _CentralMoments(law, order)
    return central.of_order(cumulants_from(central.moments)) / central.moments[2] ** (order / 2)


def _log_raw(law: Law, order: Array) -> Array:
    # Dividing by the computed mass cancels the rounding that a narrow density carries.
    def integrand(u: Array, density: Array, order: Array) -> tuple[Array, Array]:
        return density + order * u, 1.0

    log_mass = integrate(law, integrand, 0 * order).log_size
    whole = law.logsf(np.float64(tails.FAR)) < -1e3
    return integrate(law, integrand, order).log_size - np.where(whole, log_mass, 0.0)


def _deviation(u: Array, density: Array, centre: Array, order: Array) -> tuple[Array, Array]:
    power = np.where(order > 0, order * log_abs_expm1(u - centre), 0.0)
    return density + power, np.where(order % 2, np.sign(u - centre), 1.0)


class _CentralMoments:
    """Central moments up to `order`, in a unit near the standard deviation.

    They are integrated about the mean: from raw moments, a narrow law would lose every digit.
    """

    def __init__(self, law: Law, order: Array) -> None:
        self.order = order.astype(int)
        ones, index = np.ones(len(order)), tails.upper_index(law)
        self.log_mean = only_where(tails.is_below(ones, index), np.inf, _log_raw, law, ones)
        top = max(self.order.max(), 2)
        logs, signs = np.full((top + 1, len(order)), np.inf), np.ones((top + 1, len(order)))
        for k in range(top + 1):
            rows = tails.is_below(max(k, 2), index) & (k <= np.maximum(order, 2))
            if rows.any():
                found = integrate(take(law, rows), _deviation, self.log_mean[rows], k * ones[rows])
                logs[k, rows], signs[k, rows] = found.log_size, found.sign
        has_variance = logs[2] < np.inf
        log_cv = np.where(has_variance, logs[2] / 2, 0.0)
        self.log_unit = np.where(has_variance, self.log_mean + log_cv, 0.0)
        about = signs * np.exp(logs - logs[0] - np.arange(top + 1)[:, None] * log_cv)
        # The computed mean is off by about[1], which can matter beside a tiny spread.
        self.moments = [ones, 0 * ones]
        for k in range(2, top + 1):
            moment = sum(comb(k, j) * about[j] * (-about[1]) ** (k - j) for j in range(k + 1))
            divergent = np.where((self.log_mean == np.inf) & (k % 2 == 1), np.nan, np.inf)
            self.moments.append(np.where(has_variance & (about[k] < np.inf), moment, divergent))

    def of_order(self, table: list[Array]) -> Array:
        """Pick each law's own order from a list by order."""
        return np.array(table)[self.order, np.arange(len(self.order))]

    def central(self) -> Array:
        """Give the central moments in the unit of time."""
        undefined = (self.order == 1) & (self.log_mean == np.inf)
        return np.where(undefined, np.nan, self._in_time_units(self.moments))

    def cumulant(self) -> Array:
        """Give the cumulants in the unit of time."""
        higher = self._in_time_units(cumulants_from(self.moments))
        return np.where(self.order == 1, np.exp(self.log_mean), higher)

    def _in_time_units(self, table: list[Array]) -> Array:
        value = self.of_order(table)
        return np.sign(value) * np.exp(np.log(np.abs(value)) + self.order * self.log_unit)


def cumulants_from(central: list[Array]) -> list[Array]:
    """Give the cumulants of a centred variable from its moments, both listed from order 0."""
    found = [0 * central[0]] * 2
    for k in range(2, len(central)):
        lower = sum(comb(k - 1, j - 1) * found[j] * central[k - j] for j in range(2, k - 1))
        found.append(central[k] - lower)
    return found

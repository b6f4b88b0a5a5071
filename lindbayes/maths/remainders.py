"""What is left of a function when the first terms of its series are taken off."""

from collections.abc import Sequence
from math import factorial

from lindbayes.maths.backend import Array, Backend
from lindbayes.maths.special import LOG_ROOT_2PI

# Inside these sizes the series are exact to rounding; outside, differences lose at most 3 digits.
_EXP_SERIES_BELOW, _EXP_TERMS = 0.1, 9
_LOG_SERIES_BELOW = 1e-4
_STIRLING_BELOW = 1 / 15


def polynomial(x: Array, coefficients: Sequence[Array]) -> Array:
    """Sum a power series by Horner's rule. The constant comes first."""
    total = coefficients[-1]
    for coefficient in reversed(coefficients[:-1]):
        total = coefficient + x * total
    return total


def exp_remainder(xp: Backend, x: Array, order: int) -> Array:
    """Give exp(x) less its first `order` terms, over x^order. At 0 that is 1 / order!."""
    small = xp.abs(x) < _EXP_SERIES_BELOW

    def series() -> Array:
        terms = [1 / factorial(order + n) for n in range(_EXP_TERMS)]
        return polynomial(xp.where(small, x, 0.0), terms)

    def direct() -> Array:
        safe = xp.where(small, 1.0, x)
        rest = xp.expm1(safe) / safe
        for n in range(1, order):
            rest = (rest - 1 / factorial(n)) / safe
        return rest

    return xp.branch(small, series, direct)


def log1p_ratio(xp: Backend, y: Array) -> Array:
    """Give log(1 + y) / y, for y > -1."""
    small = xp.abs(y) < _LOG_SERIES_BELOW

    def direct() -> Array:
        safe = xp.where(small, 1.0, y)
        return xp.log1p(safe) / safe

    def series() -> Array:
        return polynomial(xp.where(small, -y, 0.0), [1.0, 1 / 2, 1 / 3, 1 / 4])

    return xp.branch(small, series, direct)


def stirling_remainder(xp: Backend, reciprocal: Array) -> Array:
    """Give log Gamma(a) less Stirling's formula, from 1 / a, which may be 0."""
    small = reciprocal < _STIRLING_BELOW

    def series() -> Array:
        safe = xp.where(small, reciprocal, 0.0)
        return safe * polynomial(safe * safe, [1 / 12, -1 / 360, 1 / 1260, -1 / 1680, 1 / 1188])

    def direct() -> Array:
        a = 1 / xp.where(small, 1.0, reciprocal)
        return xp.gammaln(a) - (a - 0.5) * xp.log(a) + a - LOG_ROOT_2PI

    return xp.branch(small, series, direct)

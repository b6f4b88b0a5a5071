"""Special functions that stay accurate, with finite gradients, however far out the tail.

Throughout, ``eta`` is the log of a cumulative hazard H. A branch that is not taken is fed a
harmless value, because PyTensor's gradient passes through both.
"""

import numpy as np

from lindbayes.maths.backend import Array, Backend

NEGLIGIBLE = 40.0
"""1 + exp(-NEGLIGIBLE) is 1 in double precision."""

_LARGEST_EXPONENT = 700.0
LOG_HALF = float(np.log(0.5))
LOG_ROOT_2PI = float(0.5 * np.log(2 * np.pi))


def finite_exp(xp: Backend, x: Array) -> Array:
    """Exponentiate inside a chain, where 1e304 serves as infinity and keeps gradients finite."""
    return xp.exp(xp.minimum(x, _LARGEST_EXPONENT))


def cumhazard(xp: Backend, eta: Array) -> Array:
    """Exponentiate at the end of a chain, where overflow is the right answer."""
    beyond = eta >= _LARGEST_EXPONENT
    return xp.branch(
        beyond, lambda: np.inf + xp.constant(0 * finite_exp(xp, eta)), lambda: finite_exp(xp, eta)
    )


def log_cdf(xp: Backend, eta: Array) -> Array:
    """Give log(1 - exp(-H)), to full relative precision."""
    safe = xp.maximum(eta, -NEGLIGIBLE)
    return xp.where(eta < -NEGLIGIBLE, eta, xp.log1mexp(-finite_exp(xp, safe)))


def excess(xp: Backend, x: Array, top: Array) -> Array:
    """Give what ``minimum(x, top)`` cuts off. At a tie only that minimum has a gradient."""
    return xp.maximum(0.0, x - top)


def log_cdf_over_cumhazard(xp: Backend, eta: Array) -> Array:
    """Give log((1 - exp(-H)) / H), to full absolute precision."""
    return cumhazard_and_log_ratio(xp, eta)[1]


def cumhazard_and_log_ratio(xp: Backend, eta: Array) -> tuple[Array, Array]:
    """Give H and `log_cdf_over_cumhazard`, both to full absolute precision."""
    safe = xp.maximum(eta, -NEGLIGIBLE)
    cumhazard = finite_exp(xp, safe)
    return cumhazard, xp.log(-xp.expm1(-cumhazard)) - safe


def flip(xp: Backend, eta: Array) -> tuple[Array, Array]:
    """Turn log(-log S) into log(-log F), or back. Also give the log of the slope's size."""
    cumhazard = finite_exp(xp, xp.maximum(eta, -NEGLIGIBLE))
    odds_against = 1 / xp.expm1(xp.minimum(cumhazard, NEGLIGIBLE))
    near = xp.log1p(odds_against) + excess(xp, -eta, NEGLIGIBLE)
    return xp.log(near) - excess(xp, cumhazard, NEGLIGIBLE), xp.log(cumhazard * odds_against / near)


def eta_from_log_cdf(xp: Backend, log_f: Array) -> Array:
    """Invert `log_cdf`."""
    safe = xp.maximum(log_f, -NEGLIGIBLE)
    return xp.where(log_f < -NEGLIGIBLE, log_f, xp.log(-xp.log1mexp(safe)))


def eta_from_tails(xp: Backend, log_f: Array, log_s: Array) -> Array:
    """Give eta from whichever of log F and log S is the smaller, and so the more accurate."""
    lower = log_f < LOG_HALF
    return xp.branch(
        lower,
        lambda: eta_from_log_cdf(xp, xp.where(lower, log_f, -1.0)),
        lambda: xp.log(-xp.where(lower, -1.0, log_s)),
    )


def log_weighted_sum(xp: Backend, weight: Array, log_a: Array, log_b: Array) -> Array:
    """Give log(weight * a + b), also for a weight of exactly 0."""
    top = xp.constant(xp.where(weight > 0, xp.maximum(log_a, log_b), log_b))
    return top + xp.log(weight * finite_exp(xp, log_a - top) + xp.exp(log_b - top))


def log_add(xp: Backend, log_a: Array, log_b: Array) -> Array:
    """Give log(a + b), for a finite `log_a`."""
    top = xp.constant(xp.maximum(log_a, log_b))
    return top + xp.log(xp.exp(log_a - top) + xp.exp(log_b - top))


def log_mean_exp(xp: Backend, a: Array, b: Array) -> Array:
    """Give the log of the mean of exp over the interval from a to b."""
    gap = xp.abs(b - a)
    return xp.branch(
        gap < 1e-3,
        lambda: (a + b) / 2 + xp.minimum(gap, 1.0) ** 2 / 24,
        lambda: xp.maximum(a, b) + log_cdf_over_cumhazard(xp, xp.log(xp.maximum(gap, 1e-4))),
    )


def log1p_deficit(xp: Backend, y: Array) -> Array:
    """Give 1 - log(1 + y) / y, for y >= 0."""
    small = y < 5e-3

    def series() -> Array:
        s = xp.minimum(y, 1.0)
        return s * (1 / 2 - s * (1 / 3 - s * (1 / 4 - s * (1 / 5 - s * (1 / 6 - s / 7)))))

    def direct() -> Array:
        safe = xp.maximum(y, 1e-3)
        return 1 - xp.log1p(safe) / safe

    return xp.branch(small, series, direct)


def log_normal_mills(xp: Backend, z: Array) -> Array:
    """Give the log of the standard normal's tail beyond z >= 0, over its density."""

    def series() -> Array:
        # erfcx's derivative cancels out here.
        safe = xp.maximum(z, 10.0)
        s = 1 / (safe * safe)
        return xp.log1p(-s * (1 - 3 * s * (1 - 5 * s * (1 - 7 * s)))) - xp.log(safe)

    def direct() -> Array:
        return xp.log(xp.erfcx(xp.minimum(z, 200.0) / np.sqrt(2)) * np.sqrt(np.pi / 2))

    return xp.branch(z > 100, series, direct)

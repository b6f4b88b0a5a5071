"""The incomplete gamma functions P and Q in logs, as ratios to k = z^a e^-z / Gamma(a + 1).

Ratios keep the hazard exact where P, Q and k all underflow. The argument is log z.
"""

from lindbayes.maths.backend import Array, Backend
from lindbayes.maths.special import LOG_ROOT_2PI, NEGLIGIBLE, finite_exp

# Where log k is below this, z is 24 or more standard deviations out, and the continued
# fractions (DLMF 8.9.1 and 8.9.2) converge within a few terms.
_FAR = -300.0
_TERMS = 5
_STIRLING_FROM = 100.0


def log_kernel(xp: Backend, a: Array, log_z: Array) -> Array:
    """Give log k. The density of log z is a * k."""

    def direct() -> Array:
        return a * log_z - finite_exp(xp, log_z) - xp.gammaln(a + 1)

    def centred() -> Array:
        # The three terms above cancel to a small part of their size.
        large = xp.maximum(a, 1.0)
        log_a = xp.log(large)
        gap = xp.minimum(log_z, 700.0) - log_a
        stirling = (1 / 12 - (1 / 360 - 1 / (1260 * large**2)) / large**2) / large
        return large * (gap - xp.expm1(gap)) - 0.5 * log_a - LOG_ROOT_2PI - stirling

    return xp.branch(a > _STIRLING_FROM, centred, direct)


def _regions(xp: Backend, a: Array, log_z: Array, log_k: Array) -> tuple[Array, Array, Array]:
    """Give z, and whether it is too far down or too far up for the library's P and Q."""
    z = finite_exp(xp, log_z)
    far = (log_k < _FAR) | (log_z < -NEGLIGIBLE)
    return z, far & (z < a + 1), far & (z >= a + 1)


def log_lower_ratio(xp: Backend, a: Array, log_z: Array, log_k: Array) -> Array:
    """Give log(P / k). Far up, where P is 1, the result is a finite stand-in."""
    z, down, up = _regions(xp, a, log_z, log_k)

    def fraction() -> Array:
        x = xp.where(down, z, 0.0)
        tail = a + 2 * _TERMS + 1
        for n in range(_TERMS, 0, -1):
            tail = a + 2 * n - 1 + n * x / (a + 2 * n - (a + n) * x / tail)
        return -xp.log1p(-x / tail)

    # P and Q get the same argument, so that a graph holds their costly gradient only once.
    return xp.branch(
        down, fraction, lambda: xp.log(xp.gammainc(a, xp.where(down | up, a, z))) - log_k
    )


def log_upper_ratio(xp: Backend, a: Array, log_z: Array, log_k: Array) -> Array:
    """Give log(Q / k)."""
    z, down, up = _regions(xp, a, log_z, log_k)

    def fraction() -> Array:
        x = xp.where(up, z, 2 * a + 1000)
        tail = x + 2 * _TERMS + 1 - a
        for n in range(_TERMS, 0, -1):
            tail = x + 2 * n - 1 - a - n * (n - a) / tail
        return xp.log(a) - xp.log(tail)

    def direct() -> Array:
        # With a small shape, P = k can be large although z underflows.
        log_q = xp.branch(
            down,
            lambda: xp.log1mexp(xp.where(down, log_k, -1.0)),
            lambda: xp.log(xp.gammaincc(a, xp.where(down | up, a, z))),
        )
        return log_q - log_k

    return xp.branch(up, fraction, direct)


def rough_log_quantile(xp: Backend, a: Array, log_p: Array, log_q: Array) -> Array:
    """Give a log z to start Newton's method from: exact unless P, Q or z underflows."""
    small_z = (log_p + xp.gammaln(a + 1)) / a
    lower = log_p < log_q

    def from_lower() -> Array:
        return xp.log(xp.gammaincinv(a, xp.exp(xp.maximum(log_p, -690.0))))

    def from_upper() -> Array:
        beyond = xp.maximum(-690.0 - log_q, 0.0)
        return xp.log(xp.gammainccinv(a, xp.exp(xp.maximum(log_q, -690.0))) + beyond)

    series_holds = (small_z < -NEGLIGIBLE) | (log_p < -690.0)
    return xp.where(series_holds, small_z, xp.branch(lower, from_lower, from_upper))

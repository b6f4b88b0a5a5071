"""The law of the k-th failure among n units."""

from dataclasses import dataclass

import numpy as np

from lindbayes.laws.base import BEYOND, Law, WrappedLaw
from lindbayes.links.base import SHIFT_FROM, Link
from lindbayes.links.chains import newton_inverse
from lindbayes.maths import special
from lindbayes.maths.backend import NUMPY, Array, Backend
from lindbayes.maths.values import Domain, Values

# Below this log of F^a S^b / B(a, b), SciPy's incomplete beta function nears underflow, and the
# continued fraction (DLMF 8.17.22) needs few terms.
_FAR = -300.0
_TERMS = 12


def _log_tail_ratio(a: Array, b: Array, log_p: Array, log_q: Array, log_kernel: Array) -> Array:
    """Give the log of I_p(a, b) over the kernel p^a q^b / B(a, b), where q = 1 - p."""
    p = np.exp(log_p)

    def fraction() -> Array:
        tail = 1.0
        for m in range(_TERMS, -1, -1):
            tail = 1 - (a + m) * (a + b + m) * p / ((a + 2 * m) * (a + 2 * m + 1) * tail)
            tail = 1 + m * (b - m) * p / ((a + 2 * m - 1) * (a + 2 * m) * tail) if m else tail
        return -np.log(a * tail)

    def direct() -> Array:
        share = NUMPY.branch(
            p < 0.5, lambda: NUMPY.betainc(a, b, p), lambda: NUMPY.betaincc(b, a, np.exp(log_q))
        )
        return np.log(share) - log_kernel

    return NUMPY.branch((log_kernel < _FAR) & (p < a / (a + b)), fraction, direct)


@dataclass(frozen=True)
class _BetaTail(Link):
    """Map the CDF F to the incomplete beta function I_F(a, b). For NumPy only."""

    a: str
    b: str

    def forward(self, xp: Backend, eta: Array, values: Values) -> tuple[Array, Array]:
        a, b = values.natural(self.a), values.natural(self.b)
        beyond, eta = np.maximum(eta - SHIFT_FROM, 0.0), np.minimum(eta, SHIFT_FROM)
        log_f, log_s = special.log_cdf(xp, eta), -np.exp(eta)
        kernel = a * log_f + b * log_s - xp.betaln(a, b)
        lower = _log_tail_ratio(a, b, log_f, log_s, kernel)
        upper = _log_tail_ratio(b, a, log_s, log_f, kernel)
        is_lower = lower < upper
        out = np.where(
            is_lower, special.eta_from_log_cdf(xp, kernel + lower), np.log(-kernel - upper)
        )
        from_lower = special.log_cdf_over_cumhazard(xp, out) + np.exp(out) - lower
        slope = np.where(is_lower, from_lower, -upper - out)
        return out + beyond, slope - special.log_cdf_over_cumhazard(xp, eta)

    def inverse(self, xp: Backend, out: Array, values: Values) -> Array:
        a, b = values.natural(self.a), values.natural(self.b)

        def log_share(a: Array, b: Array, log_tail: Array) -> Array:
            bounded = np.maximum(log_tail, -200.0)
            return np.log(xp.betaincinv(a, b, np.exp(bounded))) + (log_tail - bounded) / a

        from_lower = special.eta_from_log_cdf(xp, log_share(a, b, special.log_cdf(xp, out)))
        start = np.where(out < 0, from_lower, np.log(-log_share(b, a, -np.exp(out))))
        return newton_inverse(xp, self, out, values, start, steps=30)


@dataclass(frozen=True)
class _Ranked(WrappedLaw):
    """The law of one rank among units that each follow the `inner` law."""

    beta: _BetaTail

    def eta_and_slope(self, log_x: Array) -> tuple[Array, Array]:
        eta, slope = self.inner.eta_and_slope(log_x)
        eta, own_slope = self.beta.forward(NUMPY, eta, self.values)
        return eta, slope + own_slope

    def log_density(self, log_x: Array) -> Array:
        a, b = self.values.natural(self.beta.a), self.values.natural(self.beta.b)
        earlier = np.where(a > 1, (a - 1) * self.inner.logcdf(log_x), 0.0)
        later = np.where(b > 1, (b - 1) * self.inner.logsf(log_x), 0.0)
        return self.inner.log_density(log_x) + earlier + later - NUMPY.betaln(a, b)

    def log_quantile(self, eta: Array) -> Array:
        return self.inner.log_quantile(self.beta.inverse(NUMPY, eta, self.values))

    def eta_at_infinity(self, beyond: Array = BEYOND) -> Array:
        limit = self.inner.eta_at_infinity()
        return np.where(limit < np.inf, self.beta.forward(NUMPY, limit, self.values)[0], np.inf)


def order_law(law: Law, k: Array, n: Array) -> Law:
    """Give the law of the k-th smallest of n independent lifetimes."""
    # The units may be order statistics themselves, with such names in use.
    beta = _BetaTail(*(f"{name} {len(law.values.domains)}" for name in ("rank", "rank from top")))
    values: Values = law.values.map(np.asarray)
    values.domains = {**values.domains, beta.a: Domain.REAL, beta.b: Domain.REAL}
    values.set_free(beta.a, k)
    values.set_free(beta.b, n - k + 1)
    return _Ranked(law.with_values(values), beta)

"""The laws of the families beyond the core, in NumPy, for the slow search."""

from functools import reduce
from unittest import mock

import numpy as np
import slow_search as slow
from scipy import special
from slow_search import (
    LARGEST_TERM,
    SMALLEST,
    complement,
    exponentiated,
    from_cumhazard,
    from_smaller,
    lindley,
    mirrored,
    normal,
    power,
    stretched,
)

# A term whose log rises more steeply than this in log time may be a spike on the last failure.
STEEPEST = 25


def where(is_valid, law):
    return tuple(np.where(is_valid, part, np.nan) for part in law)


def summed(x, *terms):
    """Add up terms, each a cumulative hazard and its hazard."""
    cumhazard, hazard = (sum(parts) for parts in zip(*terms, strict=True))
    is_gentle = np.all(np.broadcast_arrays(*(~(x * h > STEEPEST * H) for H, h in terms)), axis=0)
    return where(is_gentle, from_cumhazard(cumhazard, np.log(hazard)))


@np.errstate(all="ignore")
def is_on_a_spike(problem, point):
    """Tell whether only `STEEPEST` kept a term from closing in on an exact failure."""
    with mock.patch.dict(globals(), STEEPEST=0.98 * STEEPEST):
        return len(problem.terms["logpdf"][0]) > 0 and problem.loglik(point) == -np.inf


def ageing(x, alpha, theta):
    return theta * x * special.exprel(alpha * x), theta * np.exp(alpha * x)


def frail(term, v):
    return np.log1p(v * term[0]) / v, term[1] / (1 + v * term[0])


def weibull(x, rate, shape):
    return (rate * x) ** shape, shape * (rate * x) ** shape / x


def gammas(z, log_slope, *weights):
    """Mix gamma laws of shapes 1, 2 and so on."""
    laws = [slow.gamma(z, log_slope, shape) for shape in range(1, len(weights) + 1)]
    shares = [weight / sum(weights) for weight in weights]
    mixed = (
        reduce(np.logaddexp, [np.log(s) + own for s, own in zip(shares, part, strict=True)])
        for part in zip(*laws, strict=True)
    )
    return from_smaller(*mixed)


def one_parameter(weights):
    return lambda x, theta: gammas(theta * x, np.log(theta), *weights(theta))


def reciprocal_power(x, exponent):
    return x**-exponent, np.log(exponent) - (exponent + 1) * np.log(x)


def extended_inverse_lindley(x, theta, alpha, beta):
    y, log_slope = reciprocal_power(x, beta)
    law = mirrored(gammas(theta * y, log_slope + np.log(theta), theta, alpha))
    return where((theta * y) ** 2 > SMALLEST, law)


def new_weighted_lindley(x, theta, alpha):
    y, rate, norm = theta * x, theta * (1 + alpha), alpha * (alpha * theta + alpha + theta + 2)
    top = (1 + alpha) ** 2 * (1 + theta + y) - (1 + rate + rate * x) * np.exp(-alpha * y)
    log_s = np.log(top / norm) - y
    log_density = np.log(rate**2 * (1 + x) * -np.expm1(-alpha * y) / norm) - y
    return where(alpha > 1e-6, (complement(log_s), log_s, log_density))


def modified_lindley(x, theta):
    y = theta * x
    factor = 1 + y * np.exp(-y) / (1 + theta)
    hazard = theta * (1 + (2 * y - 1) * np.exp(-y) / (1 + theta)) / factor
    return from_cumhazard(y - np.log(factor), np.log(hazard))


def inverted(x, law):
    """Give the law of 1 / X at x, from that of X at 1 / x."""
    return law[1], law[0], law[2] - 2 * np.log(x)


def shifted_gompertz(x, b, eta):
    rest = np.exp(-b * x)
    log_f = complement(-b * x) - eta * rest
    return log_f, complement(log_f), np.log(b) - b * x - eta * rest + np.log1p(eta * (1 - rest))


def prentice(x, mu, sigma, q):
    z = np.exp(q * (np.log(x) - mu) / sigma) / q**2
    lower, upper, log_density = slow.gamma(z, np.log(np.abs(q) * z / (sigma * x)), q**-2)
    law = np.where(q > 0, lower, upper), np.where(q > 0, upper, lower), log_density
    return where(z > 1e-300, law)


def generalized_f(x, mu, sigma, q, p):
    d = np.sqrt(q**2 + 2 * p)
    a, b = 2 / (d * (d + q)), 2 / (d * (d - q))
    logit = np.log(a / b) + d * (np.log(x) - mu) / sigma
    log_density = a * special.log_expit(logit) + b * special.log_expit(-logit)
    log_density = log_density - special.betaln(a, b) + np.log(d / (sigma * x))
    # One call serves both tails, since this function takes most of a sweep's time.
    below = logit < np.log((a + 1) / (b + 1))
    share = special.expit(np.where(below, logit, -logit))
    near = np.log(special.betainc(np.where(below, a, b), np.where(below, b, a), share))
    tails = np.where(below, near, complement(near)), np.where(below, complement(near), near)
    return where((a + b < LARGEST_TERM) & (np.abs(logit) < 700), (*tails, log_density))


def inverse_gaussian(x, mu, lam):
    root = np.sqrt(lam / x)
    log_f, log_s, log_density = normal(root * (x / mu - 1), np.log(root / x))
    second = 2 * lam / mu + special.log_ndtr(-root * (x / mu + 1))
    law = from_smaller(np.logaddexp(log_f, second), log_s + complement(second - log_s), log_density)
    return where(lam / mu < LARGEST_TERM, law)


def birnbaum_saunders(x, alpha, beta):
    root = np.sqrt(x / beta)
    return normal((root - 1 / root) / alpha, np.log((root + 1 / root) / (2 * alpha * x)))


def burr(x, c, k, scale):
    log_y = c * np.log(x / scale)
    law = from_cumhazard(k * np.logaddexp(0, log_y), np.log(k * c / x) + special.log_expit(log_y))
    return where(log_y > np.log(SMALLEST), law)


LAWS = {
    "exponentiated_power_lindley": lambda x, theta, alpha, beta: exponentiated(
        lindley(*power(x, alpha), theta), beta
    ),
    "transmuted_lindley": lambda x, theta, alpha: slow.transmuted(lindley(x, 0.0, theta), alpha),
    "inverse_lindley": lambda x, theta: inverted(x, lindley(1 / x, 0.0, theta)),
    "inverse_power_lindley": lambda x, theta, alpha: mirrored(
        lindley(*reciprocal_power(x, alpha), theta)
    ),
    "extended_inverse_lindley": extended_inverse_lindley,
    "extended_lindley": lambda x, theta, alpha, beta: summed(
        x,
        weibull(x, theta, beta),
        (-alpha * np.log1p(theta * x / (1 + theta)), -alpha * theta / (1 + theta + theta * x)),
    ),
    "new_weighted_lindley": new_weighted_lindley,
    "xgamma": one_parameter(lambda t: (t, 0, 1)),
    "akash": one_parameter(lambda t: (t**2, 0, 2)),
    "sujatha": one_parameter(lambda t: (t**2, t, 2)),
    "aradhana": one_parameter(lambda t: (t**2, 2 * t, 2)),
    "ishita": one_parameter(lambda t: (t**3, 0, 2)),
    "shanker": one_parameter(lambda t: (t**2, 1)),
    "xlindley": one_parameter(lambda t: (t * (t + 2), 1)),
    "modified_lindley": modified_lindley,
    "inverse_gompertz": lambda x, alpha, theta: inverted(x, slow.gompertz(1 / x, theta, alpha)),
    "shifted_gompertz": shifted_gompertz,
    "gompertz_makeham": lambda x, alpha, theta, lam: summed(
        x, ageing(x, alpha, theta), (lam * x, lam)
    ),
    "gamma_gompertz_makeham": lambda x, alpha, theta, lam, v: where(
        alpha * x < STEEPEST, summed(x, frail(ageing(x, alpha, theta), v), (lam * x, lam))
    ),
    "siler": lambda x, alpha, theta, lam, a, b: summed(
        x, ageing(x, alpha, theta), (lam * x, lam), ageing(x, -b, a)
    ),
    "modified_weibull": lambda x, a, b, lam: from_cumhazard(
        np.exp(np.log(a) + b * np.log(x) + lam * x),
        np.log(a) + (b - 1) * np.log(x) + lam * x + np.log(b + lam * x),
    ),
    "additive_weibull": lambda x, a, b, c, d: summed(x, weibull(x, a, b), weibull(x, c, d)),
    "linear_failure_rate": lambda x, a, b: summed(x, (a * x, a), (b * x**2 / 2, b * x)),
    "prentice_generalized_gamma": prentice,
    "generalized_f": generalized_f,
    "inverse_gaussian": inverse_gaussian,
    "birnbaum_saunders": birnbaum_saunders,
    "inverse_gamma": lambda x, alpha, beta: inverted(x, slow.gamma(beta / x, np.log(beta), alpha)),
    "burr_xii": burr,
    "dagum": lambda x, c, k, scale: inverted(x, burr(1 / x, c, k, 1 / scale)),
    "lomax": lambda x, alpha, beta: burr(x, 1, alpha, beta),
    "frechet": lambda x, alpha, beta: inverted(
        x, from_cumhazard(*stretched(1 / x, 1 / beta, alpha))
    ),
    "exponentiated_weibull": lambda x, alpha, beta, a: exponentiated(
        from_cumhazard(*stretched(x, beta, alpha)), a
    ),
}

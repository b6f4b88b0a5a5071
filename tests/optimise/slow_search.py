"""A slow search for the maximum likelihood that shares no code with lindbayes.

mpmath is too slow to search with. So the oracle's formulas are written again in NumPy, with
their densities, and searched by differential evolution on several islands. The oracle itself
then values the point that was found, so rounding cannot make a false record.
"""

from inspect import signature
from itertools import product

import numpy as np
import oracle
from family_cases import TIED_TO_A_UNIT
from scipy import optimize, special

# By the number of parameters.
ISLANDS, GENERATIONS = {1: 1, 2: 3, 3: 6, 4: 6, 5: 6}, {1: 30, 2: 80, 3: 200, 4: 300, 5: 400}
INHABITANTS = 14
NOT_POSITIVE = {
    ("gompertz", "alpha"): lambda free: free,
    ("log_normal", "mu"): lambda free: free,
    ("transmuted_gompertz", "alpha"): np.tanh,
    ("transmuted_lindley", "alpha"): np.tanh,
    ("extended_lindley", "alpha"): lambda free: -np.exp(free),
    **dict.fromkeys(
        product(["prentice_generalized_gamma", "generalized_f"], ["mu", "q"]), np.asarray
    ),
    ("lindley_geometric", "p"): lambda free: -np.expm1(-free),
}
# A sum of terms larger than this would lose the digits that tell two points apart.
LARGEST_TERM = 1e6
# A smaller number has lost digits, on which the search would seize.
SMALLEST = 1e-300


# A law at some times is the triple (log F, log S, log density).
def complement(log_p):
    return np.where(log_p < -1, np.log1p(-np.exp(log_p)), np.log(-np.expm1(log_p)))


def from_cumhazard(cumhazard, log_hazard):
    log_f = np.where(cumhazard > SMALLEST, complement(-cumhazard), np.nan)
    return log_f, -cumhazard, log_hazard - cumhazard


def log_rate(law, side):
    """Give the log of the density over F (side 0) or S (side 1), unless the two cancel."""
    return np.where(law[side] > -1e3 * LARGEST_TERM, law[2] - law[side], np.nan)


def from_log_odds(log_odds, log_slope):
    log_f, log_s = special.log_expit(log_odds), special.log_expit(-log_odds)
    return log_f, log_s, log_f + log_s + log_slope


def from_smaller(log_f, log_s, log_density):
    lower = log_f < log_s
    log_f, log_s = (
        np.where(lower, log_f, complement(log_s)),
        np.where(lower, complement(log_f), log_s),
    )
    return log_f, log_s, log_density


def mirrored(law):
    return law[1], law[0], law[2]


def lindley(y, log_slope, theta):
    z, share = theta * y, 1 / (1 + theta)
    u = share * z
    deficit = np.where(
        u < 1e-3, u * u * (1 / 2 - u * (1 / 3 - u * (1 / 4 - u / 5))), u - np.log1p(u)
    )
    log_hazard = 2 * np.log(theta) + np.log(share) + np.log1p(y) - np.log1p(u) + log_slope
    return from_cumhazard(theta * u + deficit, log_hazard)


def gompertz(x, rate, growth):
    return from_cumhazard(rate * x * special.exprel(growth * x), np.log(rate) + growth * x)


def exponential(x, lam):
    return from_cumhazard(lam * x, np.log(lam))


def power(x, exponent):
    """Give x^exponent, and the log of its slope."""
    return x**exponent, np.log(exponent) + (exponent - 1) * np.log(x)


def stretched(x, scale, exponent):
    y, log_slope = power(x / scale, exponent)
    return y, log_slope - np.log(scale)


def less_one(y, log_slope):
    """Turn y into exp(y) - 1."""
    return np.expm1(y), y + log_slope


def gamma(z, log_slope, a):
    log_density = (a - 1) * np.log(z) - z - special.gammaln(a) + log_slope
    lower = np.where(z > SMALLEST, special.gammainc(a, z), np.nan)
    is_far = lower > 0.99
    upper = np.where(is_far, special.gammaincc(a, np.where(is_far, z, np.inf)), 1 - lower)
    tails = np.log(lower), np.log(upper)
    return from_smaller(*tails, np.where((a < LARGEST_TERM) & (z > SMALLEST), log_density, np.nan))


def gamma_mixture(x, a, theta, higher):
    parts = zip(*(gamma(theta * x, np.log(theta), shape) for shape in (a, a + 1)), strict=True)
    own, other = -np.log1p(higher / theta), -np.log1p(theta / higher)
    return from_smaller(*(np.logaddexp(own + first, other + second) for first, second in parts))


def normal(z, log_slope):
    return special.log_ndtr(z), special.log_ndtr(-z), log_slope - (z * z + np.log(2 * np.pi)) / 2


def inverse_exponential(x, lam):
    return mirrored(from_cumhazard(lam / x, np.log(lam / x**2)))


def lindley_of(g, theta):
    return lindley(-g[1], log_rate(g, 1), theta)


def exponentiated(g, alpha):
    return mirrored(from_cumhazard(-alpha * g[0], np.log(alpha) + log_rate(g, 0)))


def logistic(g, alpha):
    return from_log_odds(alpha * (g[0] - g[1]), np.log(alpha) + log_rate(g, 1) - g[0])


def geometric(g, p):
    return from_log_odds(g[0] - g[1] - np.log1p(-p), g[2] - g[0] - g[1])


def lomax_gompertz(x, alpha, theta, lam, beta=1.0):
    log_base = np.log(theta / beta) + lam * x + np.log(x * special.exprel(-lam * x))
    log_hazard = np.log(alpha / (x * special.exprel(-lam * x))) + special.log_expit(log_base)
    return from_cumhazard(alpha * np.logaddexp(0, log_base), log_hazard)


def transmuted(g, alpha):
    cdf, sf = np.exp(g[0]), np.exp(g[1])
    return from_smaller(
        g[0] + np.log((1 + alpha) * sf + cdf),
        g[1] + np.log((1 - alpha) * cdf + sf),
        g[2] + np.log((1 + alpha) * sf + (1 - alpha) * cdf),
    )


def odd_lindley(g, alpha):
    return lindley(np.exp(g[0] - g[1]), g[2] - 2 * g[1], alpha)


def power_gompertz(x, alpha, theta, lam):
    y, log_slope = power(x, alpha)
    log_f, log_s, log_density = gompertz(y, theta, lam)
    return log_f, log_s, log_density + log_slope


def chen(x, lam, theta):
    y, log_slope = less_one(*power(x, theta))
    return from_cumhazard(lam * y, np.log(lam) + log_slope)


def extension(x, alpha, beta, lam):
    log_base = np.log1p(lam * x)
    log_hazard = np.log(alpha * lam) + (alpha - 1) * log_base
    return exponentiated(from_cumhazard(np.expm1(alpha * log_base), log_hazard), beta)


LAWS = {
    "lindley_gompertz": lambda x, alpha, lam, theta: mirrored(
        lindley_of(mirrored(gompertz(x, lam, alpha)), theta)
    ),
    "odd_lindley_gompertz": lambda x, alpha, theta, lam: odd_lindley(
        gompertz(x, theta, lam), alpha
    ),
    "logistic_gompertz": lambda x, alpha, beta, lam: logistic(gompertz(x, lam, beta), alpha),
    "lindley_inverse_exponential": lambda x, lam, theta: lindley_of(
        inverse_exponential(x, lam), theta
    ),
    "lindley_generalized_stretched_exponential": lambda x, a, b, theta, c=1.0: lindley(
        *stretched(x, a, b * c), theta
    ),
    "lindley_stretched_exponential": lambda x, a, b, theta: lindley(*stretched(x, a, b), theta),
    "scaled_lindley": lambda x, a, theta: lindley(x / a, -np.log(a), theta),
    "power_lindley": lambda x, b, theta: lindley(*power(x, b), theta),
    "lindley": lambda x, theta: lindley(x, 0.0, theta),
    "lindley_exponential": lambda x, lam, theta: mirrored(
        lindley_of(mirrored(exponential(x, lam)), theta)
    ),
    "lindley_exponential_power": lambda x, alpha, lam, theta: lindley(
        *less_one(*stretched(x, 1 / lam, alpha)), theta
    ),
    "weighted_lindley": lambda x, alpha, theta: gamma_mixture(x, alpha, theta, alpha),
    "generalized_lindley": lambda x, alpha, theta, gamma: gamma_mixture(x, alpha, theta, gamma),
    "exponentiated_lindley": lambda x, alpha, theta: exponentiated(lindley(x, 0.0, theta), alpha),
    "lindley_geometric": lambda x, theta, p: geometric(lindley(x, 0.0, theta), p),
    "gompertz": lambda x, alpha, theta: gompertz(x, theta, alpha),
    "generalized_gompertz": lambda x, alpha, theta, lam: exponentiated(
        gompertz(x, theta, lam), alpha
    ),
    "lomax_gompertz": lomax_gompertz,
    "transmuted_gompertz": lambda x, alpha, theta, lam: transmuted(gompertz(x, theta, lam), alpha),
    "power_gompertz": power_gompertz,
    "flexible_weibull": lambda x, alpha, beta: from_cumhazard(
        np.exp(alpha * x - beta / x), alpha * x - beta / x + np.log(alpha + beta / x**2)
    ),
    "exponential_power": lambda x, alpha, lam: from_cumhazard(
        *less_one(*stretched(x, 1 / lam, alpha))
    ),
    "generalized_exponential": lambda x, alpha, lam: exponentiated(exponential(x, lam), alpha),
    "generalized_exponential_extension": extension,
    "logistic_exponential": lambda x, alpha, lam: logistic(exponential(x, lam), alpha),
    "chen": chen,
    "inverse_exponential": inverse_exponential,
    "exponential": exponential,
    "weibull": lambda x, alpha, beta: from_cumhazard(*stretched(x, beta, alpha)),
    "gamma": lambda x, alpha, beta: gamma(beta * x, np.log(beta), alpha),
    "generalized_gamma": lambda x, alpha, p, beta: gamma(*stretched(x, beta, p), alpha),
    "log_normal": lambda x, mu, sigma: normal((np.log(x) - mu) / sigma, -np.log(sigma * x)),
    "log_logistic": lambda x, alpha, beta: from_log_odds(
        alpha * np.log(x / beta), np.log(alpha / x)
    ),
}


class Problem:
    """A family's likelihood for some data, in a unit of time near the data's if it may be."""

    def __init__(self, data, family, laws=LAWS):
        self.family, self.law = family, laws[family]
        _, *parameters = signature(self.law).parameters.values()
        self.redundant = {p.name: p.default for p in parameters if p.default is not p.empty}
        self.names = [p.name for p in parameters if p.name not in self.redundant]
        ends = data.right[np.isfinite(data.right)]
        unit = 1.0 if family in TIED_TO_A_UNIT else np.median(ends)
        if family == "gompertz":  # Its signed rate is not logged, and is bounded by the last time.
            unit = ends.max()
        left, right = np.maximum(data.left, data.entry) / unit, data.right / unit
        exact, survived = left == right, np.isinf(right)
        early = ~exact & ~survived & (left == 0)
        between = ~exact & ~survived & ~early
        entries, index = np.unique(data.entry / unit, return_inverse=True)
        late = entries > 0
        self.terms = {
            "logpdf": (data.weights[exact], left[exact]),
            "logsf": (
                np.append(data.weights[survived], -np.bincount(index, data.weights)[late]),
                np.append(left[survived], entries[late]),
            ),
            "logcdf": (data.weights[early], right[early]),
            "log_interval": (data.weights[between], left[between], right[between]),
        }
        self.jacobian = -np.log(unit) * data.weights[exact].sum()

    def params(self, points):
        free = np.moveaxis(3 * np.sinh(points / 3), -1, 0)
        return self.redundant | {
            name: NOT_POSITIVE.get((self.family, name), np.exp)(values)
            for name, values in zip(self.names, free, strict=True)
        }

    def loglik(self, points):
        params = {name: np.expand_dims(value, -1) for name, value in self.params(points).items()}
        total = self.jacobian
        for kind, (weights, *times) in self.terms.items():
            if not len(weights):
                continue
            law, *later = (self.law(x, **params) for x in times)
            if later:
                lower = later[0][0] < law[1]
                large = np.where(lower, later[0][0], law[1])
                terms = large + complement(np.where(lower, law[0], later[0][1]) - large)
            else:
                terms = law[["logcdf", "logsf", "logpdf"].index(kind)]
            total = total + np.where(np.abs(terms) < LARGEST_TERM, terms, np.nan) @ weights
        return np.where(np.isfinite(total) & (np.abs(points) < 17).all(axis=-1), total, -np.inf)

    def exact_loglik(self, point):
        params, total = self.params(point), self.jacobian
        for kind, columns in self.terms.items():
            for weight, *times in zip(*columns, strict=True):
                total += weight * getattr(oracle, kind)(self.family, params, *times)
        return float(total)


@np.errstate(all="ignore")
def evolve(problem):
    """Give the best point that Storn and Price's differential evolution finds on any island."""
    rng, size = np.random.default_rng(0), len(problem.names)
    islands = np.arange(ISLANDS[size])[:, None]
    # Islands differ in where they lie and how wide they are, so they climb different hills.
    centres = rng.uniform(-5, 5, (len(islands), 1, size)) * (islands[..., None] % 2)
    widths = np.linspace(10, 2, len(islands))[:, None, None]
    points = centres + widths * rng.uniform(-1, 1, (len(islands), 10 * INHABITANTS, size))
    values = problem.loglik(points)
    fittest = np.argsort(-values, axis=1)[:, :INHABITANTS]
    points, values = points[islands, fittest], values[islands, fittest]
    for _ in range(GENERATIONS[size]):
        base, one, other = (
            points[islands, rng.integers(0, INHABITANTS, values.shape)] for _ in range(3)
        )
        best = points[islands, values.argmax(axis=1)[:, None]]
        pull, factor = rng.uniform([[[[0.0]]], [[[0.5]]]], 1.1, (2, *values.shape, 1))
        trial = base + pull * (best - base) + factor * (one - other)
        trial += 0.02 * rng.standard_normal(trial.shape) * np.abs(one - other)
        tried = problem.loglik(trial)
        points = np.where((tried > values)[..., None], trial, points)
        values = np.fmax(tried, values)
    return points.reshape(-1, size)[values.argmax()]


@np.errstate(all="ignore")
def polish(problem, point):
    """Climb to the top of the hill that a point is on, by Nelder and Mead's simplex."""
    rng, size = np.random.default_rng(0), len(point)
    for _ in range(10):
        simplex = np.vstack([point, point + 0.01 * rng.standard_normal((size, size))])
        options = {"initial_simplex": simplex, "adaptive": True, "fatol": 1e-8}
        point = optimize.minimize(
            lambda x: -problem.loglik(x), point, method="Nelder-Mead", options=options
        ).x
    return point


def shortfall(data, family, loglik, laws=LAWS):
    """Give how far a log-likelihood lies below the best that the slow search finds."""
    problem = Problem(data, family, laws)
    return problem.exact_loglik(evolve(problem)) - loglik

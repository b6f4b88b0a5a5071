"""Every family's defining CDF in mpmath. It shares no code with lindbayes.

Functions take a family's name, also a composed one such as "odd_lindley(weibull)", a mapping of
its parameters and x > 0, and return mpmath numbers good to 30 digits or more. A distribution is
carried as the pair (log F, log S), so that both tails keep their digits. Densities and gradients
are numerical derivatives.
"""

from inspect import signature

import mpmath as mp

DIGITS = 80
_MOST_DIGITS = 3000


def _exp(y):
    # mpmath would work for ever on the exponent of such a result.
    if abs(y) > 1e300:
        return mp.inf if y > 0 else mp.mpf(0)
    return mp.exp(y)


def _expm1(y):
    return mp.expm1(y) if abs(y) < 1 else _exp(y) - 1


def _log_complement(log_p):
    return mp.log1p(-_exp(log_p)) if log_p < -1 else mp.log(-_expm1(log_p))


def _from_log_s(log_s):
    return _log_complement(log_s), log_s


def _from_log_f(log_f):
    return log_f, _log_complement(log_f)


def _from_smaller(log_f, log_s):
    return _from_log_f(log_f) if log_f < log_s else _from_log_s(log_s)


def _from_log_odds(log_odds):
    log_smaller = -abs(log_odds) - mp.log1p(_exp(-abs(log_odds)))
    return _from_log_f(log_smaller) if log_odds < 0 else _from_log_s(log_smaller)


def _lindley(y, theta):
    if mp.isinf(y):
        return _from_log_s(-y)
    with mp.extradps(int(max(0, -mp.log10(theta * (1 + y))))):
        return _from_log_s(mp.log1p(theta * y / (1 + theta)) - theta * y)


def _gompertz(x, rate, growth):
    return _from_log_s(-rate * (_expm1(growth * x) / growth if growth else x))


def _gamma(a, z):
    if z < a + 1:
        series = mp.hyp1f1(1, a + 1, z, maxterms=10**6)
        return _from_log_f(a * mp.log(z) - z - mp.loggamma(a + 1) + mp.log(series))
    if z > 1e100:
        return _from_log_s((a - 1) * mp.log(z) - z - mp.loggamma(a))
    return _from_log_s(mp.log(mp.gammainc(a, z, mp.inf, regularized=True)))


def _gamma_mixture(a, z, own, higher):
    def mix(first, second):
        top = max(first, second)
        return top + mp.log(
            (own * _exp(first - top) + higher * _exp(second - top)) / (own + higher)
        )

    return _from_smaller(*map(mix, _gamma(a, z), _gamma(a + 1, z)))


def _normal(z):
    if abs(z) > 1e30:  # Mills's ratio, where mpmath's own function overflows
        log_smaller = -z * z / 2 + mp.log((1 - z**-2 + 3 * z**-4) / abs(z) / mp.sqrt(2 * mp.pi))
    else:
        log_smaller = mp.log(mp.ncdf(-abs(z)))
    return _from_log_f(log_smaller) if z < 0 else _from_log_s(log_smaller)


def _exponentiated(g, alpha):
    if g[1] < -1e4:  # 1 - G^alpha = alpha (1 - G), to thousands of digits
        return _from_log_s(g[1] + mp.log(alpha))
    return _from_log_f(alpha * g[0])


def _reversed_lindley(g, theta):
    if g[1] < -1e4:  # the first-order term, as above
        return _from_log_s(g[1] + mp.log(theta**2 / (1 + theta)))
    return _lindley(-g[0], theta)[::-1]


def _transmuted(g, alpha):
    if abs(alpha) == 1:
        return _from_log_s(2 * g[1]) if alpha > 0 else _from_log_f(2 * g[0])
    cdf, sf = map(_exp, g)
    return _from_smaller(g[0] + mp.log1p(alpha * sf), g[1] + mp.log1p(-alpha * cdf))


def _proportional(g, b):
    if g[0] < -1e4:  # as in `_exponentiated`
        return _from_log_f(g[0] + mp.log(b))
    return _from_log_s(b * g[1])


def _beta(g, a, b):
    if _exp(g[0]) > (a + 1) / (a + b + 2):
        return _beta(g[::-1], b, a)[::-1]
    # The hypergeometric series of DLMF 8.17.8, whose terms are all positive.
    series = mp.hyp2f1(a + b, 1, a + 1, mp.exp(g[0]), maxterms=10**6) if g[0] > -1e4 else 1
    log_beta = mp.loggamma(a) + mp.loggamma(b) - mp.loggamma(a + b)
    return _from_log_f(a * g[0] + b * g[1] - log_beta + mp.log(series / a))


def _gamma_of_log(a, log_z):
    if log_z < -1e4:  # the series is 1
        return _from_log_f(a * log_z - mp.loggamma(a + 1))
    return _from_log_s(-mp.inf) if log_z > 1e300 else _gamma(a, mp.exp(log_z))


def _log_cumhazard(g):
    return g[0] if g[0] < -1e4 else mp.log(-g[1])


def _from_log_cumhazard(log_h):
    return _from_log_f(log_h) if log_h < -1e4 else _from_log_s(-_exp(log_h))


def _log_gamma(g, a, b):
    return _gamma_of_log(a, mp.log(b) + _log_cumhazard(g))


def _poisson(g, lam):
    def lower(log_p, lam):
        p = _exp(max(log_p, -1e4))
        return log_p + mp.log(mp.expm1(-lam * p) / mp.expm1(-lam) / p)

    return _from_smaller(lower(g[0], lam), lower(g[1], -lam)) if lam else g


def _tilted_odds(g, factor):
    return _from_log_odds(g[0] - g[1] + mp.log(factor))


def _with_spare_digits(survival, y):
    """Take a survival function whose difference from 1 may be as small as y^3."""
    with mp.extradps(60 + 3 * int(max(0, -mp.log10(y)))):
        return _from_log_s(mp.log(survival()) - y)


def _one_parameter(a):
    """Make the law with S = (1 + A) exp(-y), where y = theta x."""

    def law(x, theta):
        y = theta * x
        return _with_spare_digits(lambda: 1 + a(y, theta), y)

    return law


def _new_weighted_lindley(x, theta, alpha):
    y = theta * x

    def over_exponential():
        rate = theta * (1 + alpha)
        top = (1 + alpha) ** 2 * (1 + theta + y) - (1 + rate + (1 + alpha) * y) * _exp(-alpha * y)
        return top / (alpha * (alpha * theta + alpha + theta + 2))

    return _with_spare_digits(over_exponential, y)


def _extended_inverse_lindley(x, theta, alpha, beta):
    y = theta / x**beta
    return _with_spare_digits(lambda: 1 + alpha * y / (theta + alpha), y)[::-1]


def _shifted_gompertz(x, b, eta):
    if b * x > 1e4:  # the first-order term
        return _from_log_s(mp.log1p(eta) - b * x)
    return _from_log_f(_log_complement(-b * x) - eta * mp.exp(-b * x))


def _prentice(x, mu, sigma, q):
    w = (mp.log(x) - mu) / sigma
    if not q:
        return _normal(w)
    if abs(q) < 0.01:  # the series would take too long
        return _by_quadrature(lambda v: (q * v - mp.expm1(q * v)) / q**2, w)
    tails = _gamma_of_log(q**-2, q * w - 2 * mp.log(abs(q)))
    return tails if q > 0 else tails[::-1]


def _by_quadrature(log_density, w):
    """Give the tails of a nearly normal law whose log density, less a constant, peaks at 0."""

    def log_tail(start, side):
        width = 1 / (1 + abs(start))
        top = log_density(start)
        cuts = [width * cut for cut in (0, 2, 6, 20, 60, 250)]
        integral = mp.quad(
            lambda t: mp.exp(log_density(start + side * t) - top), cuts, method="gauss-legendre"
        )
        return top + mp.log(integral)

    with mp.extradps(40):
        log_total = mp.log(mp.exp(log_tail(0, 1)) + mp.exp(log_tail(0, -1)))
        tail = log_tail(w, 1 if w > 0 else -1) - log_total
    return _from_log_s(tail) if w > 0 else _from_log_f(tail)


def _generalized_f(x, mu, sigma, q, p):
    if not p:
        return _prentice(x, mu, sigma, q)
    d = mp.sqrt(q**2 + 2 * p)
    a, b = 2 / (d * (d + q)), 2 / (d * (d - q))
    return _beta(_from_log_odds(mp.log(a / b) + d * (mp.log(x) - mu) / sigma), a, b)


def _inverse_gaussian(x, mu, lam):
    with mp.extradps(20 + 2 * int(abs(mp.log10(x / mu)))):
        root = mp.sqrt(lam / x)
        first = _normal(root * (x / mu - 1))
        second = 2 * lam / mu + _normal(-root * (x / mu + 1))[0]
        log_f = first[0] + mp.log1p(_exp(second - first[0]))
        return _from_smaller(log_f, first[1] + _log_complement(second - first[1]))


def _hg(x, alpha, theta):
    return -_gompertz(x, theta, alpha)[1]


# Each takes the baseline's (log F, log S), except `power`, which acts on x, and `inverse`.
_GENERATORS = {
    "lindley": lambda g, theta: _lindley(-g[1], theta),
    "reversed_lindley": _reversed_lindley,
    "odd_lindley": lambda g, alpha: _lindley(_exp(g[0] - g[1]), alpha),
    "logistic": lambda g, alpha: _from_log_odds(alpha * (g[0] - g[1])),
    "exponentiated": _exponentiated,
    "lomax": lambda g, alpha, beta: _from_log_s(-alpha * mp.log1p(-g[1] / beta)),
    "transmuted": _transmuted,
    "geometric": lambda g, p: _from_log_odds(g[0] - g[1] - mp.log1p(-p)),
    "power": lambda x, alpha: x**alpha,
    "proportional_hazards": _proportional,
    "kumaraswamy": lambda g, a, b: _proportional(_exponentiated(g, a), b),
    "exponentiated_generalized": lambda g, a, b: _exponentiated(_proportional(g, a), b),
    "exponentiated_kumaraswamy": lambda g, a, b, c: _exponentiated(
        _proportional(_exponentiated(g, a), b), c
    ),
    "beta": _beta,
    "generalized_beta": lambda g, a, b, c: _beta(_exponentiated(g, c), a, b),
    "modified_beta": lambda g, a, b, beta: _beta(_tilted_odds(g, beta), a, b),
    "beta_exponential": lambda g, a, b, lam: _beta(_proportional(g, lam), a, b),
    "gamma": lambda g, a: _log_gamma(g, a, 1),
    "reversed_gamma": lambda g, a: _log_gamma(g[::-1], a, 1)[::-1],
    "odd_gamma": lambda g, a: _gamma_of_log(a, g[0] - g[1]),
    "log_gamma": _log_gamma,
    "reversed_log_gamma": lambda g, a, b: _log_gamma(g[::-1], a, b)[::-1],
    "weibull": lambda g, beta, c: _from_log_cumhazard(c * (_log_cumhazard(g) - mp.log(beta))),
    "odd_weibull": lambda g, a, b: _from_log_cumhazard(mp.log(a) + b * (g[0] - g[1])),
    "poisson": _poisson,
    "exponentiated_poisson": lambda g, lam, a: _poisson(_exponentiated(g, a), lam),
    "geometric_poisson": lambda g, theta, eta: _tilted_odds(_poisson(g, -theta), 1 / (1 - eta)),
    "inverse": lambda g: g[::-1],
}
_G = _GENERATORS

_FAMILIES = {
    "lindley_gompertz": lambda x, alpha, lam, theta: _reversed_lindley(
        _gompertz(x, lam, alpha), theta
    ),
    "odd_lindley_gompertz": lambda x, alpha, theta, lam: _G["odd_lindley"](
        _gompertz(x, theta, lam), alpha
    ),
    "logistic_gompertz": lambda x, alpha, beta, lam: _G["logistic"](_gompertz(x, lam, beta), alpha),
    "lindley_inverse_exponential": lambda x, lam, theta: _G["lindley"](
        _from_log_f(-lam / x), theta
    ),
    "lindley_generalized_stretched_exponential": lambda x, a, b, c, theta: _lindley(
        (x / a) ** (b * c), theta
    ),
    "lindley_stretched_exponential": lambda x, a, b, theta: _lindley((x / a) ** b, theta),
    "scaled_lindley": lambda x, a, theta: _lindley(x / a, theta),
    "power_lindley": lambda x, b, theta: _lindley(x**b, theta),
    "lindley": lambda x, theta: _lindley(x, theta),
    "lindley_exponential": lambda x, lam, theta: _reversed_lindley(_from_log_s(-lam * x), theta),
    "lindley_exponential_power": lambda x, alpha, lam, theta: _lindley(
        _expm1((lam * x) ** alpha), theta
    ),
    "weighted_lindley": lambda x, alpha, theta: _gamma_mixture(alpha, theta * x, theta, alpha),
    "generalized_lindley": lambda x, alpha, theta, gamma: _gamma_mixture(
        alpha, theta * x, theta, gamma
    ),
    "exponentiated_lindley": lambda x, alpha, theta: _exponentiated(_lindley(x, theta), alpha),
    "lindley_geometric": lambda x, theta, p: _G["geometric"](_lindley(x, theta), p),
    "gompertz": lambda x, alpha, theta: _gompertz(x, theta, alpha),
    "generalized_gompertz": lambda x, alpha, theta, lam: _exponentiated(
        _gompertz(x, theta, lam), alpha
    ),
    "lomax_gompertz": lambda x, alpha, beta, theta, lam: _G["lomax"](
        _gompertz(x, theta, lam), alpha, beta
    ),
    "transmuted_gompertz": lambda x, alpha, theta, lam: _transmuted(
        _gompertz(x, theta, lam), alpha
    ),
    "power_gompertz": lambda x, alpha, theta, lam: _gompertz(x**alpha, theta, lam),
    "flexible_weibull": lambda x, alpha, beta: _from_log_s(-_exp(alpha * x - beta / x)),
    "exponential_power": lambda x, alpha, lam: _from_log_s(-_expm1((lam * x) ** alpha)),
    "generalized_exponential": lambda x, alpha, lam: _exponentiated(_from_log_s(-lam * x), alpha),
    "generalized_exponential_extension": lambda x, alpha, beta, lam: _exponentiated(
        _from_log_s(-_expm1(alpha * mp.log1p(lam * x))), beta
    ),
    "logistic_exponential": lambda x, alpha, lam: _G["logistic"](_from_log_s(-lam * x), alpha),
    "chen": lambda x, lam, theta: _from_log_s(-lam * _expm1(x**theta)),
    "inverse_exponential": lambda x, lam: _from_log_f(-lam / x),
    "exponential": lambda x, lam: _from_log_s(-lam * x),
    "weibull": lambda x, alpha, beta: _from_log_s(-((x / beta) ** alpha)),
    "gamma": lambda x, alpha, beta: _gamma(alpha, beta * x),
    "generalized_gamma": lambda x, alpha, p, beta: _gamma(alpha, (x / beta) ** p),
    "log_normal": lambda x, mu, sigma: _normal((mp.log(x) - mu) / sigma),
    "log_logistic": lambda x, alpha, beta: _from_log_odds(alpha * mp.log(x / beta)),
    "exponentiated_power_lindley": lambda x, theta, alpha, beta: _exponentiated(
        _lindley(x**alpha, theta), beta
    ),
    "transmuted_lindley": lambda x, theta, alpha: _transmuted(_lindley(x, theta), alpha),
    "inverse_lindley": lambda x, theta: _lindley(1 / x, theta)[::-1],
    "inverse_power_lindley": lambda x, theta, alpha: _lindley(x**-alpha, theta)[::-1],
    "extended_inverse_lindley": _extended_inverse_lindley,
    "extended_lindley": lambda x, theta, alpha, beta: _from_log_s(
        alpha * mp.log1p(theta * x / (1 + theta)) - (theta * x) ** beta
    ),
    "new_weighted_lindley": _new_weighted_lindley,
    "xgamma": _one_parameter(lambda y, t: (y + y**2 / 2) / (1 + t)),
    "akash": _one_parameter(lambda y, t: y * (y + 2) / (t**2 + 2)),
    "sujatha": _one_parameter(lambda y, t: y * (y + t + 2) / (t**2 + t + 2)),
    "aradhana": _one_parameter(lambda y, t: y * (y + 2 * t + 2) / (t**2 + 2 * t + 2)),
    "ishita": _one_parameter(lambda y, t: y * (y + 2) / (t**3 + 2)),
    "shanker": _one_parameter(lambda y, t: y / (t**2 + 1)),
    "xlindley": _one_parameter(lambda y, t: y / (1 + t) ** 2),
    "modified_lindley": _one_parameter(lambda y, t: y * _exp(-y) / (1 + t)),
    "inverse_gompertz": lambda x, alpha, theta: _from_log_f(-_hg(1 / x, alpha, theta)),
    "shifted_gompertz": _shifted_gompertz,
    "gompertz_makeham": lambda x, alpha, theta, lam: _from_log_s(-lam * x - _hg(x, alpha, theta)),
    "gamma_gompertz_makeham": lambda x, alpha, theta, lam, v: _from_log_s(
        -lam * x - mp.log1p(v * _hg(x, alpha, theta)) / v
    ),
    "siler": lambda x, alpha, theta, lam, a, b: _from_log_s(
        -_hg(x, -b, a) - lam * x - _hg(x, alpha, theta)
    ),
    "modified_weibull": lambda x, a, b, lam: _from_log_s(-a * x**b * _exp(lam * x)),
    "additive_weibull": lambda x, a, b, c, d: _from_log_s(-((a * x) ** b) - (c * x) ** d),
    "linear_failure_rate": lambda x, a, b: _from_log_s(-a * x - b * x**2 / 2),
    "prentice_generalized_gamma": _prentice,
    "generalized_f": _generalized_f,
    "inverse_gaussian": _inverse_gaussian,
    "birnbaum_saunders": lambda x, alpha, beta: _normal(
        (mp.sqrt(x / beta) - mp.sqrt(beta / x)) / alpha
    ),
    "inverse_gamma": lambda x, alpha, beta: _gamma(alpha, beta / x)[::-1],
    "burr_xii": lambda x, c, k, scale: _from_log_s(-k * mp.log1p((x / scale) ** c)),
    "dagum": lambda x, c, k, scale: _from_log_f(-k * mp.log1p((x / scale) ** -c)),
    "lomax": lambda x, alpha, beta: _from_log_s(-alpha * mp.log1p(x / beta)),
    "frechet": lambda x, alpha, beta: _from_log_f(-((x / beta) ** -alpha)),
    "exponentiated_weibull": lambda x, alpha, beta, a: _exponentiated(
        _from_log_s(-((x / beta) ** alpha)), a
    ),
}


def _split(name):
    generator, _, rest = name.partition("(")
    return generator, rest[:-1]


def knows(name):
    """Tell whether the family is written here."""
    generator, baseline = _split(name)
    return generator in _GENERATORS and knows(baseline) if baseline else name in _FAMILIES


def param_names(name):
    """Give the baseline's parameters, then the generator's, prefixed until they are new."""
    generator, baseline = _split(name)
    names = param_names(baseline) if baseline else []
    formula = _GENERATORS[generator] if baseline else _FAMILIES[name]
    for own in list(signature(formula).parameters)[1:]:
        while own in names:
            own = f"g_{own}"
        names.append(own)
    return names


def _tails(name, values, x):
    generator, baseline = _split(name)
    if not baseline:
        return _FAMILIES[name](x, *values)
    formula = _GENERATORS[generator]
    if generator == "inverse":
        return formula(_tails(baseline, values, 1 / x))
    own = formula.__code__.co_argcount - 1
    if generator == "power":
        return _tails(baseline, values[:-own], formula(x, *values[-own:]))
    return formula(_tails(baseline, values[:-own], x), *values[-own:])


def _number(value):
    return value if isinstance(value, mp.mpf) else mp.mpf(float(value))


def _law(name, params):
    values = [_number(params[key]) for key in param_names(name)]
    return lambda x: _tails(name, values, _number(x))


def _log_mass(law, ends):
    """Give log P(a < X <= b) for (a, b) = ends(), with digits added until the difference shows."""
    digits = DIGITS
    while digits <= _MOST_DIGITS:
        with mp.workdps(digits):
            left, right = map(law, ends())
            small, large = (left[0], right[0]) if right[0] < left[1] else (right[1], left[1])
            if mp.isinf(small):
                return large
            if large - small > abs(large) * mp.mpf(10) ** (45 - digits):
                return large + _log_complement(small - large)
        digits *= 2
    raise ArithmeticError(f"The CDF is flat to {_MOST_DIGITS} digits.")


@mp.workdps(DIGITS)
def logcdf(name, params, x):
    return _law(name, params)(x)[0]


@mp.workdps(DIGITS)
def logsf(name, params, x):
    return _law(name, params)(x)[1]


@mp.workdps(DIGITS)
def cdf(name, params, x):
    return _exp(logcdf(name, params, x))


@mp.workdps(DIGITS)
def sf(name, params, x):
    return _exp(logsf(name, params, x))


def log_interval(name, params, left, right):
    """Give log P(left < X <= right)."""
    return _log_mass(_law(name, params), lambda: (left, right))


def _log_rate(law, x, side):
    """Give the log of |d log F / dx| (side 0) or of the hazard (side 1)."""
    digits = DIGITS
    while digits <= _MOST_DIGITS:
        with mp.workdps(digits):
            step = _number(x) * mp.mpf(10) ** -25
            below, above = law(_number(x) - step)[side], law(_number(x) + step)[side]
            if abs(above - below) > abs(above) * mp.mpf(10) ** (45 - digits):
                return mp.log(abs(above - below) / (2 * step))
        digits *= 2
    raise ArithmeticError(f"The CDF is flat to {_MOST_DIGITS} digits.")


@mp.workdps(DIGITS)
def logpdf(name, params, x):
    law = _law(name, params)
    tails = law(x)
    side = int(tails[1] < tails[0])
    return tails[side] if mp.isinf(tails[side]) else tails[side] + _log_rate(law, x, side)


@mp.workdps(DIGITS)
def pdf(name, params, x):
    return _exp(logpdf(name, params, x))


@mp.workdps(DIGITS)
def log_hazard(name, params, x):
    law = _law(name, params)
    log_f, log_s = law(x)
    return _log_rate(law, x, 1) if log_s < log_f else logpdf(name, params, x) - log_s


@mp.workdps(DIGITS)
def gradient(function, name, params, x):
    """Differentiate `logpdf`, `logcdf` or `logsf` in x and then in each of `param_names`."""
    names = param_names(name)
    point = [_number(x), *(_number(params[key]) for key in names)]

    def moved(index, step):
        at, *values = (value + step * (i == index) for i, value in enumerate(point))
        return function(name, dict(zip(names, values, strict=True)), at)

    steps = [(abs(value) or 1) * mp.mpf(10) ** -18 for value in point]
    return [(moved(i, step) - moved(i, -step)) / (2 * step) for i, step in enumerate(steps)]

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


# Each takes the baseline's (log F, log S), except `power`, which acts on x.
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

"""Properties of frozen distributions, against closed forms, SciPy and mpmath."""

import pickle
from math import comb

import mpmath as mp
import numpy as np
import oracle
import pytest
from family_cases import NAMES, SAMPLE, from_unit, parameter_sets
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from scipy import integrate, special, stats

import lindbayes as lb
from lindbayes.laws.cured import Cured
from lindbayes.links import Domain
from lindbayes.maths.backend import NUMPY
from lindbayes.maths.values import Values

INF, NAN = np.inf, np.nan
UNITS = np.array([1e-6, 1.0, 1e6])


def close(actual, expected, rtol=1e-9, atol=0.0):
    assert_allclose(actual, np.asarray(expected, dtype=complex), rtol=rtol, atol=atol)


def cured(family, cure, **params):
    params["cure"] = cure
    values = Values(NUMPY, family.domains | {"cure": Domain.SHARE}, natural=params)
    return lb.FrozenDistribution(family, params, Cured(family.form.law(values)))


def proper_case(name):
    for params in parameter_sets(name):
        frozen = lb.get_family(name).freeze(**params)
        if frozen.sf(INF) == 0:
            return frozen, params
    raise AssertionError(f"Both parameter sets of {name} are defective.")


@pytest.mark.parametrize(
    "name", [pytest.param(name, marks=() if name in SAMPLE else pytest.mark.slow) for name in NAMES]
)
def test_every_family_agrees_with_a_trapezoid_rule_on_its_mpmath_density(name):
    frozen, params = proper_case(name)
    centre, spread = np.log(frozen.median()), np.log(frozen.ppf(0.75) / frozen.ppf(0.25))
    w = np.arange(-5.5, 5.5, 0.025)
    u = centre + spread * np.sinh(w) / 2
    kept = (frozen.logcdf(np.exp(u)) > -70) & (frozen.logsf(np.exp(u)) > -200)
    x, dx = np.exp(u[kept]), (np.exp(u) * spread * np.cosh(w) * 0.0125)[kept]
    log_f = np.array([float(oracle.logpdf(name, params, at)) for at in x])
    mass = np.exp(log_f) * dx

    close(frozen.moment([-0.05, 0.1]), [mass @ x**-0.05, mass @ x**0.1])
    close(frozen.entropy(), -mass @ log_f, atol=1e-10)
    close(frozen.renyi_entropy(1.05), np.log(mass @ np.exp(0.05 * log_f)) / -0.05, atol=1e-10)
    close(frozen.mgf(-0.7), mass @ np.exp(-0.7 * x))
    if np.isfinite(frozen.moment(8)):
        mean = mass @ x
        m2, m3, m4 = (mass @ (x - mean) ** k for k in (2, 3, 4))
        close([frozen.mean(), frozen.mean_residual_life(0), frozen.var()], [mean, mean, m2])
        close([frozen.skewness(), frozen.kurtosis(excess=False)], [m3 / m2**1.5, m4 / m2**2])
    mode = frozen.mode()
    assert frozen.logpdf(mode) >= log_f.max() - 1e-10
    if mode > 0:
        sides = [oracle.logpdf(name, params, mode * (1 + step)) for step in (-2e-9, 0, 2e-9)]
        assert sides[0] < sides[1] > sides[2]


@pytest.mark.parametrize("shape", [0.01, 0.5, 1.0, 3.0, 400.0])
def test_gamma_in_any_unit(shape):
    frozen, peer = lb.Gamma.freeze(shape, 1 / UNITS), stats.gamma(shape, scale=UNITS)
    close([frozen.mean(), frozen.var(), frozen.skewness(), frozen.kurtosis()], peer.stats("mvsk"))
    close([frozen.std(), frozen.entropy()], [peer.std(), peer.entropy()])
    close(frozen.cv(), shape**-0.5)
    close(frozen.mode(), max(shape - 1, 0) * UNITS)
    close(frozen.interval(0.9), peer.interval(0.9))
    assert_array_equal(frozen.support(), peer.support())
    for order in (1, 2, 5):
        close(frozen.cumulant(order), shape * special.gamma(order) * UNITS**order)
    t = np.array([-1e8, -3, -1e-12, 0, 1e-12, 0.5, 0.999])[:, None]
    close(frozen.cgf(t / UNITS), -shape * np.log1p(-t) + 0 * UNITS)
    t = np.array([-40, 0, 1e-9, 0.02, 1, 1e7])[:, None]
    close(frozen.cf(t / UNITS), (1 - 1j * t) ** -shape + 0 * UNITS, rtol=0, atol=1e-11)


@pytest.mark.parametrize("unit", UNITS)
@pytest.mark.parametrize("shape", [0.1, 2.5, 1.3e5])
@mp.workdps(60)
def test_central_moments_of_wide_and_narrow_weibulls(shape, unit):
    frozen = lb.Weibull.freeze(shape, unit)
    raw = [mp.gamma(1 + k / mp.mpf(shape)) * mp.mpf(unit) ** k for k in range(7)]
    central = [
        sum(comb(k, j) * raw[j] * (-raw[1]) ** (k - j) for j in range(k + 1)) for k in range(7)
    ]
    close(frozen.central_moment(np.arange(7)), central)
    close(frozen.entropy(), stats.weibull_min(shape, scale=unit).entropy())
    close(frozen.mode(), unit * max(1 - 1 / shape, 0) ** (1 / shape))


def test_log_normal_from_narrow_to_a_peak_forty_deviations_out():
    sigma = np.array([1e-5, 0.3, 3.0])
    frozen, spread = lb.LogNormal.freeze(2.0, sigma), np.expm1(sigma**2)
    close(frozen.cv(), np.sqrt(spread))
    close(frozen.skewness(), (spread + 3) * np.sqrt(spread), atol=1e-10)
    close(frozen.mode(), np.exp(2 - sigma**2))
    close(lb.LogNormal.freeze(-50, 10).moment([4, -1]), np.exp([600, 100]))


@pytest.mark.parametrize("r", [0.5, 1, 2, 3])
@mp.workdps(30)
def test_lindley_inverse_exponential_has_no_moment_from_theta_on(r):
    frozen = lb.LindleyInverseExponential.freeze(UNITS[:, None], [r / 2, r - 1e-9, r])
    assert_array_equal(frozen.moment(r), INF)
    for theta in map(mp.mpf, (r + 1e-5, r + 0.01, r + 2)):
        # In y = -log(1 - exp(-lam / x)), which is Lindley.
        def integrand(y, theta=theta):
            x = -1 / (mp.log1p(-mp.exp(-y)) if y > 1 else mp.log(-mp.expm1(-y)))
            return x**r * theta**2 / (1 + theta) * (1 + y) * mp.exp(-theta * y)

        expected = float(mp.quad(integrand, [0, *(10**k for k in range(9))]))
        close(
            lb.LindleyInverseExponential.freeze(UNITS, float(theta)).moment(r), expected * UNITS**r
        )


def test_power_tails_at_both_ends():
    frozen = lb.LogLogistic.freeze(3, 2)
    assert_array_equal(frozen.moment([-4, -3, 0, 3, 4]), [INF, INF, 1, INF, INF])
    r = np.array([-2.9999, -1, 2.5, 2.9999])
    close(frozen.moment(r), 2**r / np.sinc(r / 3))
    inverse = lb.InverseExponential.freeze(2)
    r = np.array([-30, 0.999, 1])
    close(inverse.moment(r), 2**r * special.gamma(1 - r))
    close(lb.Exponential.freeze(1).moment([-1, -0.999]), [INF, special.gamma(0.001)])
    assert lb.compose("lomax", "log_normal").freeze(0, 1, 50, 1).moment(1e-3) == INF


def test_a_power_tail_behind_an_exponential_that_overflows():
    # With theta / beta = lam, lomax_gompertz is exponential, and lomax of that is Lomax.
    index = np.array([1, 1.0001, 3])
    frozen = lb.compose("lomax", "lomax_gompertz").freeze(1, 1, 2, 2, index, 2)
    peer = stats.lomax(index)
    close([frozen.mean(), frozen.mean_residual_life(0)], [peer.mean()] * 2)
    close(frozen.entropy(), peer.entropy())
    close(frozen.order_statistic(1, 2).mean(), 1 / (2 * index - 1))


def test_the_inverse_of_a_density_that_is_positive_at_zero_has_no_mean():
    baseline = lb.OddLindleyGompertz.freeze(0.6, 0.6, 0.6)
    frozen = lb.compose("inverse", "odd_lindley_gompertz").freeze(0.6, 0.6, 0.6)
    close(frozen.mean(), INF)
    # The baseline's tail, which overflows twice, now lies at 0.
    close(frozen.moment(-1), integrate.quad(baseline.sf, 0, baseline.isf(1e-18), epsrel=1e-11)[0])


@pytest.mark.parametrize("generator", [name for name in lb.list_generators() if name != "inverse"])
def test_generators_on_a_tail_that_overflows_twice(generator):
    family = lb.compose(generator, "odd_lindley_gompertz")
    frozen = family.freeze(*[0.6] * len(family.param_names))
    end = frozen.isf(1e-18)
    close(frozen.mean(), integrate.quad(frozen.sf, 0, end, epsabs=0, epsrel=1e-11)[0])
    assert frozen.mode() < end


def test_what_a_missing_moment_does_to_the_summaries():
    frozen = lb.LogLogistic.freeze([1, 2, 3, 4, 5], 1)
    peer = stats.fisk(5)
    close(frozen.var()[:2], INF)
    close(frozen.std()[:2], INF)
    close(frozen.cv()[:2], [NAN, INF])
    close(frozen.central_moment(1), [NAN, 0, 0, 0, 0])
    close(frozen.central_moment(3)[:3], [NAN, INF, INF])
    close(frozen.skewness()[[0, 1, 2, 4]], [NAN, NAN, INF, peer.stats("s")])
    close(frozen.kurtosis(), [NAN, NAN, INF, INF, peer.stats("k")])


@pytest.mark.parametrize("theta", [1e-6, 0.3, 1e6])
def test_lindley_mgf_up_to_the_limiting_hazard(theta):
    frozen, t = lb.Lindley.freeze(theta), theta * np.array([-2, 0.5, 0.9999])
    close(frozen.mgf(t), theta**2 * (theta - t + 1) / ((theta + 1) * (theta - t) ** 2))
    assert_array_equal(frozen.mgf([theta, 2 * theta, INF, -INF, 0]), [INF, INF, INF, 0, 1])
    close(frozen.mode(), max(1 - theta, 0) / theta)


@pytest.mark.parametrize(
    ("name", "params", "t"),
    [
        ("weibull", (0.999, 1), 1e-9),
        ("log_normal", (0, 1e-3), 1e-9),
        ("log_logistic", (500, 1), 1e-9),
        ("gamma", (0.2, 3), 3),
        ("logistic_exponential", (2, 3), 6),
        ("lomax_gompertz", (2, 1, 1, 0.25), 0.5),
        ("generalized_exponential", (2, 3), 3),
    ],
)
def test_mgf_diverges(name, params, t):
    assert lb.get_family(name).freeze(*params).mgf(t) == INF


def test_mgf_of_the_smaller_of_two_exponentials():
    frozen = lb.compose("transmuted", "exponential").freeze(1, 1)
    close(frozen.mgf([1.5, 2]), [4, INF])


@mp.workdps(30)
def test_cgf_of_light_tails_beyond_overflow():
    t = [0.5, 30, 2000]
    close(
        lb.Gompertz.freeze(1, 2).cgf(t),
        [2 - s * mp.log(2) + mp.log(mp.gammainc(1 + s, 2)) for s in t],
    )
    close(lb.Weibull.freeze(2, 1).cgf(1e4), 2.5e7 + np.log(1e4 * np.sqrt(np.pi)))
    assert lb.Weibull.freeze(1.001, 1).cgf(3) == INF


def test_cf_of_a_tail_without_a_mean():
    t = np.array([1e-8, 0.1, 3, 200])
    root = 2 * np.sqrt(-2j * t)
    close(lb.InverseExponential.freeze(2).cf(t), root * special.kv(1, root), rtol=0, atol=1e-12)


@mp.workdps(40)
def test_renyi_entropy_and_its_limits():
    def of_gamma(a, q):
        a, q = mp.mpf(a), mp.mpf(q)
        power = q * (a - 1) + 1
        return (mp.loggamma(power) - q * mp.loggamma(a) - power * mp.log(q)) / (1 - q)

    orders = [1e-3, 0.5, 1 - 1e-10, 1 + 1e-10, 1.9999]
    for shape in (0.5, 4):
        close(lb.Gamma.freeze(shape, 1).renyi_entropy(orders), [of_gamma(shape, q) for q in orders])
    close(lb.Gamma.freeze(4, 1).renyi_entropy([0, INF]), [INF, -stats.gamma(4).logpdf(3)])
    assert_array_equal(lb.Gamma.freeze(0.5, 1).renyi_entropy([2, 3, INF]), -INF)
    close(lb.Exponential.freeze(2).renyi_entropy([1e4, INF]), [np.log(1e4) / 9999, 0] - np.log(2))
    q = 0.5001
    slow = (special.gammaln(2 * q - 1) + (1 - 2 * q) * np.log(q)) / (1 - q)
    close(lb.InverseExponential.freeze(1).renyi_entropy([0.3, 0.5, q]), [INF, INF, slow])


def test_entropy_when_log_x_itself_has_a_power_tail():
    family = lb.compose("lomax", "log_logistic")
    assert_array_equal(family.freeze(1, 1, [0.5, 1], 1).entropy(), INF)
    # With y = log(1 + x), which is Lomax, the entropy is that of y plus its mean.
    alpha = np.array([1.1, 3])
    close(family.freeze(1, 1, alpha, 1).entropy(), stats.lomax(alpha).entropy() + 1 / (alpha - 1))


def test_quantile_measures_odds_and_reverse_hazard():
    frozen, peer = lb.Weibull.freeze(1.5, 2), stats.weibull_min(1.5, scale=2)
    e = peer.ppf(np.arange(8) / 8)
    close(frozen.bowley(), (e[6] + e[2] - 2 * e[4]) / (e[6] - e[2]))
    close(frozen.moors(), (e[7] - e[5] + e[3] - e[1]) / (e[6] - e[2]))
    x = np.array([1e-40, 0.3, 20])
    close(frozen.odds(x), peer.cdf(x) / peer.sf(x))
    close(frozen.reverse_hazard(x), peer.pdf(x) / peer.cdf(x))
    assert_array_equal(frozen.reverse_hazard([-1, 0, INF, NAN]), [NAN, INF, 0, NAN])
    assert_array_equal(frozen.odds([-1, 0, INF]), [0, 0, INF])
    close(lb.InverseExponential.freeze(3).reverse_hazard([1e-12, 1]), [3e24, 3])


@pytest.mark.parametrize(
    "frozen",
    [lb.Gompertz.freeze(-0.5, 1), lb.Gompertz.freeze(-1e-4, 1), cured(lb.Exponential, 1e-9, lam=1)],
)
def test_defective_laws(frozen):
    infinite = [frozen.mean(), frozen.var(), frozen.moment(0.01), frozen.mgf(1e-9)]
    assert_array_equal([*infinite, frozen.mean_residual_life(1)], INF)
    assert np.isnan([frozen.entropy(), frozen.cf(1), frozen.skewness(), frozen.cv()]).all()
    assert (frozen.moment(0), frozen.mgf(0), frozen.cf(0), frozen.mode()) == (1, 1, 1, 0)


def test_units_that_never_fail_add_nothing_to_a_decreasing_expectation():
    cure = np.array([0.01, 0.3])
    frozen = cured(lb.Gamma, cure, alpha=3, beta=1)
    close(frozen.moment(-1), (1 - cure) / 2)
    close(frozen.mgf([[-1], [-1e-3]]), (1 - cure) / np.array([[2], [1.001]]) ** 3)
    close(frozen.mode(), 2)
    laplace = mp.quad(lambda x: mp.exp(-2 * x + mp.expm1(-x)), [0, 1, mp.inf])
    close(lb.Gompertz.freeze(-1, 1).mgf(-1), laplace)


@pytest.mark.parametrize(("k", "n"), [(1, 1), (1, 7), (3, 7), (7, 7), (900, 2000)])
def test_order_statistics_of_the_exponential(k, n):
    ranked, rates = lb.Exponential.freeze(2).order_statistic(k, n), 2.0 * (n - np.arange(k))
    close(ranked.cumulant([1, 2, 3]), [np.sum(w / rates**j) for j, w in ((1, 1), (2, 1), (3, 2))])
    close(ranked.mean_residual_life([0, INF]), [np.sum(1 / rates), 1 / rates[-1]])
    close(ranked.mgf([1, rates[-1]]), [np.prod(rates / (rates - 1)), INF])
    beta, p = stats.beta(k, n - k + 1), np.array([1e-30, 0.01, 0.5, 0.99])
    x = -np.log1p(-beta.ppf(p)) / 2
    close([ranked.ppf(p), ranked.cdf(x), ranked.sf(x)], [x, p, 1 - p])
    close(ranked.pdf(x), beta.pdf(-np.expm1(-2 * x)) * 2 * np.exp(-2 * x))
    close(ranked.hazard(x), ranked.pdf(x) / (1 - p))
    close([ranked.pdf(0), ranked.cdf(0), ranked.cdf(INF)], [2 * n * (k == 1), 0, 1])


@mp.workdps(40)
def test_order_statistics_far_out_heavy_nested_and_cured():
    ranked = lb.Exponential.freeze(1).order_statistic(40, 100)
    for x in (4.0, 7.0, 900.0):
        close(ranked.logsf(x), mp.log(mp.betainc(61, 40, 0, mp.exp(-x), regularized=True)))
    for x in (1e-3, 1e-4, 1e-300):
        close(ranked.logcdf(x), mp.log(mp.betainc(40, 61, 0, -mp.expm1(-x), regularized=True)))
    heavy = lb.LogLogistic.freeze(1, 1).order_statistic([1, 2, 3], 3)
    close(heavy.mean(), [0.5, 2, INF])
    close(heavy.moment(-1), [INF, 2, 0.5])
    nested = lb.Exponential.freeze(1).order_statistic(1, 4).order_statistic(2, 2)
    close(pickle.loads(pickle.dumps(nested)).mean(), 1.5 / 4)
    assert repr(nested) == "exponential(lam=1.).order_statistic(1, 4).order_statistic(2, 2)"
    unit = cured(lb.LogLogistic, 0.3, alpha=0.5, beta=1)
    first, x = unit.order_statistic(1, 3), np.array([1e-9, 2, 1e9, INF])
    close([first.sf(x), first.hazard(x)], [unit.sf(x) ** 3, 3 * unit.hazard(x)])
    close([first.isf(0.02), first.isf(0.125), first.mean()], [INF, unit.median(), INF])
    close(lb.Gompertz.freeze(-1, 1).order_statistic(2, 2).cdf(INF), np.expm1(-1) ** 2)


@pytest.mark.parametrize(
    "method", ["moment", "mgf", "cf", "renyi_entropy", "mean_residual_life", "reverse_hazard"]
)
def test_broadcasting_nan_and_empty_arguments(method):
    shapes, at = np.linspace(0.6, 3, 24), np.array([0.4, NAN, 1, 2])
    function = getattr(lb.Weibull.freeze(shapes[:, None], 1.5), method)
    table = function(at)
    assert table.shape == (24, 4)
    assert_array_equal(np.isnan(table), np.isnan(at + 0 * shapes[:, None]))
    for row in (0, 23):
        single = getattr(lb.Weibull.freeze(shapes[row], 1.5), method)
        close(table[row], [single(value) for value in at], rtol=1e-12)
    assert np.isscalar(single(1))
    assert function([]).shape == (24, 0)


@pytest.mark.parametrize(
    ("method", "arguments", "message"),
    [
        ("moment", (INF,), "r must be finite; got inf"),
        ("central_moment", ([2, 2.5],), "whole number of at least 0; got 2.5"),
        ("cumulant", (0,), "at least 1; got 0"),
        ("renyi_entropy", (-1,), "at least 0; got -1"),
        ("interval", (95,), "between 0 and 1; got 95"),
        ("order_statistic", (4, 3), "k must be at most n; got 4"),
        ("order_statistic", (0, 3), "k must be a whole number"),
    ],
)
def test_bad_arguments(method, arguments, message):
    with pytest.raises(ValueError, match=message):
        getattr(lb.Lindley.freeze(1), method)(*arguments)


@settings(derandomize=True, max_examples=15, deadline=None)
@given(st.sampled_from(NAMES), st.lists(st.floats(-1, 1, width=16), min_size=6, max_size=6))
def test_order_statistics_add_up_to_the_sample(name, units):
    family = lb.get_family(name)
    frozen = family.freeze(**from_unit(family, units, spread=1.5))
    ranked = frozen.order_statistic([1, 2, 3], 3)
    close(ranked.moment(0.5).mean(), frozen.moment(0.5))
    close(ranked.mgf(-1).mean(), frozen.mgf(-1))
    close(frozen.mean_residual_life(0), frozen.mean())

"""The families, parameter values and points on which both views are tested."""

import json
import zlib
from pathlib import Path

import numpy as np
import oracle
import pytest

import lindbayes as lb
from lindbayes.links import Domain
from lindbayes.maths.backend import quiet

# Values at 450 digits or more, out to log odds of 800. Generators are applied to a Weibull.
TABLE = {
    name: rows
    for file in ("points.json", "more_points.json")
    for name, rows in json.loads((Path(__file__).parent / "reference" / file).read_text()).items()
}
CORE = lb.list_families("core")

COMPOSED = [
    "lindley(log_normal)",
    "reversed_lindley(gamma)",
    "odd_lindley(weibull)",
    "logistic(log_normal)",
    "exponentiated(gompertz)",
    "lomax(gamma)",
    "transmuted(gompertz)",
    "geometric(inverse_exponential)",
    "power(lindley_gompertz)",
    "exponentiated(transmuted(weibull))",
    "power(geometric(odd_lindley(gompertz)))",
    "kumaraswamy(lindley)",
    "exponentiated_kumaraswamy(log_logistic)",
    "beta(gompertz)",
    "modified_beta(inverse_exponential)",
    "reversed_log_gamma(lindley)",
    "odd_gamma(log_logistic)",
    "weibull(lindley)",
    "poisson(weibull)",
    "geometric_poisson(gompertz)",
    "inverse(gompertz_makeham)",
]
NAMES = lb.list_families() + COMPOSED
TIED_TO_A_UNIT = {
    "lindley", "power_lindley", "weighted_lindley", "exponentiated_lindley", "lindley_geometric",
    "chen", "exponentiated_power_lindley", "transmuted_lindley", "inverse_lindley",
    "inverse_power_lindley", "extended_lindley", "new_weighted_lindley", "xgamma", "akash",
    "sujatha", "aradhana", "ishita", "shanker", "xlindley", "modified_lindley",
}  # fmt: skip
# The quick run gives each test only a few of these: see conftest.py.
SAMPLED = {*NAMES, *TABLE} - {*CORE, *COMPOSED[:11]}


def _compositions():
    """Give each generator with its baselines. The quick run has the first nine on the core."""
    generators = lb.list_generators()
    everything = [*lb.list_families(), *(f"{inner}(gompertz)" for inner in generators)]
    core = [*CORE, *(f"{inner}(gompertz)" for inner in generators[:9])]
    for name in generators:
        quick = core if name in generators[:9] else ["lindley", "gompertz"]
        rest = [baseline for baseline in everything if baseline not in quick]
        yield pytest.param(name, quick, id=name)
        yield pytest.param(name, rest, id=f"{name}-rest", marks=pytest.mark.slow)


COMPOSITIONS = list(_compositions())
# A new family skips the comparisons with mpmath until its CDF is written in the oracle.
IN_THE_ORACLE = [
    pytest.param(name, marks=pytest.mark.skipif(not oracle.knows(name), reason="not in oracle.py"))
    for name in NAMES
]
# Between them, these use every link. Costly checks take the other families only when slow.
SAMPLE = (
    "lindley_gompertz",
    "weighted_lindley",
    "logistic(log_normal)",
    "transmuted(gompertz)",
    "flexible_weibull",
)
PYTHON_LINKER = {"mode": "FAST_COMPILE", "cxx": ""}
FUNCTIONS = ("logpdf", "logcdf", "logsf")


def python_function(inputs, outputs, **options):
    """Make a graph callable as it stands, with no rewrites and no compiler."""
    import pytensor
    from pytensor.compile.mode import Mode

    with pytensor.config.change_flags(cxx=""):
        return quiet(pytensor.function(inputs, outputs, mode=Mode("py", None), **options))


def from_unit(family, units, spread):
    """Turn numbers in [-1, 1] into parameters within a factor exp(spread) of 1."""
    params = {}
    for (name, domain), unit in zip(family.domains.items(), units, strict=False):
        positive = np.exp(spread * unit)
        params[name] = float(
            {
                Domain.POSITIVE: positive,
                Domain.NON_NEGATIVE: positive,
                Domain.NON_POSITIVE: -positive,
                Domain.SHARE: positive / (1 + positive),
                Domain.REAL: np.sinh(spread * unit),
                Domain.BELOW_ONE: 1 - positive,
                Domain.SIGNED_UNIT: unit,
            }[domain]
        )
    return params


def nearest_valid(name, value):
    """Give each parameter this value in (0, 1], or failing that its half or its negative."""
    return {
        key: next(filter(domain.contains, (value, value / 2, -value)))
        for key, domain in lb.get_family(name).domains.items()
    }


def parameter_sets(name):
    """Give two moderate sets, on opposite sides: one has Gompertz's alpha below 0."""
    family = lb.get_family(name)
    rng = np.random.default_rng(zlib.crc32(name.encode()))
    count = len(family.param_names)
    units = rng.uniform(0.2, 1, count) * rng.choice([-1, 1], count)
    return [from_unit(family, sign * units, spread=0.8) for sign in (1, -1)]


def points(frozen, log_odds):
    """Give the x with these log odds of having failed, among the units that ever fail."""
    log_odds = np.asarray(log_odds, dtype=float)
    smaller = np.exp(-np.logaddexp(0, np.abs(log_odds)))
    ever, never = frozen.cdf(np.inf), frozen.sf(np.inf)
    lower = (log_odds < 0) | (ever < 0.5)
    share = np.where(log_odds < 0, smaller, 1 - smaller)
    x = np.where(lower, frozen.ppf(ever * share), frozen.isf(never + ever * smaller))
    return x[(x > 1e-250) & (x < 1e250)]


def exact(function, name, params, xs):
    return np.array([float(getattr(oracle, function)(name, params, x)) for x in xs])


def assert_accurate(function, actual, expected, tolerance=1e-9):
    """Compare relatively; a log density, which crosses 0, absolutely where it is below 1."""
    floor = tolerance if function in ("logpdf", "log_hazard") else 1e-300
    np.testing.assert_allclose(
        actual, expected, rtol=tolerance, atol=floor, equal_nan=False, err_msg=function
    )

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

TABLE = json.loads((Path(__file__).parent / "reference" / "points.json").read_text())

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
]
NAMES = lb.list_families() + COMPOSED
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
                Domain.REAL: np.sinh(spread * unit),
                Domain.BELOW_ONE: 1 - positive,
                Domain.SIGNED_UNIT: unit,
            }[domain]
        )
    return params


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

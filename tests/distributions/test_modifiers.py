"""`median`, `aft`, `ph` and `cure` in both views, and truncation far out."""

import numpy as np
import oracle
import pymc as pm
import pytensor
import pytensor.tensor as pt
import pytest
from family_cases import PYTHON_LINKER, parameter_sets
from scipy import stats

import lindbayes as lb
from lindbayes.laws.modifiers import scale_link


@pytest.fixture(autouse=True)
def _python_linker():
    with pytensor.config.change_flags(**PYTHON_LINKER), np.errstate(all="ignore"):
        yield


def without_scale(family, params):
    link = scale_link(family.form)
    return {name: value for name, value in params.items() if link is None or name != link.name}


@pytest.mark.parametrize("name", lb.list_families())
def test_every_family_takes_a_median(name):
    family, medians = lb.get_family(name), np.array([0.3, 2.0, 3.0])
    params = without_scale(family, parameter_sets(name)[0])
    frozen = family.freeze(**params, median=medians)
    found = {key: np.broadcast_to(value, 3) for key, value in frozen.params.items()}
    for i, median in enumerate(medians):
        own = {key: found[key][i] for key in family.param_names}
        x = median / np.exp(found["aft"][i]) if "aft" in found else median
        assert float(oracle.logsf(name, own, x)) == pytest.approx(-np.log(2), rel=1e-9)
    logsf = pm.logccdf(family.dist(**params, median=medians), medians).eval()
    single = pm.logccdf(family.dist(**params, median=2.0), 2.0).eval()
    np.testing.assert_allclose([*logsf, single], -np.log(2), rtol=1e-9)


def test_a_median_beyond_the_family_s_reach():
    """As mu grows, the inverse Gaussian's median only rises to that of Lévy's law, 2.198 lam."""
    assert lb.InverseGaussian.freeze(lam=1, median=2.19).sf(2.19) == pytest.approx(0.5)
    with pytest.raises(ValueError, match="cannot have that median"):
        lb.InverseGaussian.freeze(lam=1, median=2.2)


def test_a_family_with_no_scale_is_rescaled_in_time():
    plain, scaled = lb.Lindley.freeze(0.7), lb.Lindley.freeze(0.7, median=500)
    assert scaled.ppf(0.9) == pytest.approx(plain.ppf(0.9) * 500 / plain.median())
    with pytest.raises(ValueError, match="median stands in for beta"):
        lb.Weibull.dist(alpha=2, beta=1, median=3)


@pytest.mark.parametrize("params", [{}, {"theta": 0.7}])
def test_the_gradient_passes_through_the_median(params):
    median = pt.dscalar()
    slope = pt.grad(pm.logp(lb.Lindley.dist(**params, median=median), 3.0), median)
    above, below = lb.Lindley.freeze(**params, median=[2 + 1e-5, 2 - 1e-5]).logpdf(3.0)
    assert slope.eval({median: 2.0}) == pytest.approx((above - below) / 2e-5, rel=1e-6)


def test_effects_and_cure():
    law, x, aft = stats.weibull_min(1.5, scale=2), np.array([0.5, 4.0]), np.array([0.3, -0.2])
    uncured = law.sf(x / np.exp(aft)) ** np.exp(0.4)
    options = {"aft": aft, "ph": 0.4, "cure": 0.25}
    rv = lb.Weibull.dist(1.5, 2.0, **{key: pt.as_tensor(v) for key, v in options.items()})
    np.testing.assert_allclose(np.exp(pm.logccdf(rv, x).eval()), 0.25 + 0.75 * uncured, rtol=1e-7)
    np.testing.assert_allclose(lb.Weibull.freeze(1.5, 2, **options).sf(x), 0.25 + 0.75 * uncured)
    never = int(
        np.isinf(pm.draw(lb.Weibull.dist(1.5, 2, cure=0.25, size=999), random_seed=1)).sum()
    )
    assert stats.binomtest(never, 999, 0.25).pvalue > 1e-3


def test_truncation_on_both_sides_far_out():
    rv = pm.Truncated.dist(lb.Weibull.dist(2.0, 3.0), 83.0, 88.0)
    expected = np.log(2 * 83.01 / 9) - (83.01**2 - 83**2) / 9
    assert pm.logp(rv, 83.01).eval() == pytest.approx(expected, rel=1e-10)
    assert expected == pytest.approx(2.730, abs=5e-4)


@pytest.mark.parametrize("upper", [None, 88.0])
def test_censoring_of_a_truncated_variable_far_out(upper):
    rv = pm.Censored.dist(pm.Truncated.dist(lb.Weibull.dist(2.0, 3.0), 83.0, upper), 83.1, 86.0)
    params, end = {"alpha": 2.0, "beta": 3.0}, upper or 1e3
    parts = [(83.0, 83.1), (86.0, end), (83.0, end)]
    low, high, whole = (oracle.log_interval("weibull", params, *part) for part in parts)
    expected = [float(low - whole), float(high - whole)]
    np.testing.assert_allclose(pm.logp(rv, np.array([83.1, 86.0])).eval(), expected, rtol=1e-9)


@pytest.mark.parametrize(
    ("name", "shapes", "medians"),
    [
        ("power_lindley", {"b": 1.7}, [0.5, 30.0]),
        pytest.param("inverse_gamma", {"alpha": 2.5}, 4.0, marks=pytest.mark.slow),
        pytest.param("linear_failure_rate", {"a": 0.3, "b": 2.0}, 4.0, marks=pytest.mark.slow),
    ],
)
def test_a_median_that_is_a_root_compiles_with_its_gradient(name, shapes, medians):
    family, point = lb.get_family(name), {"median": np.array(medians), **shapes}
    inputs = {key: pt.tensor(shape=np.shape(value)) for key, value in point.items()}
    logp = pm.logp(family.dist(**inputs), 3.0).sum()
    with pytensor.config.change_flags(on_opt_error="raise"):
        outputs = [logp, *(slope.sum() for slope in pt.grad(logp, list(inputs.values())))]
        function = pytensor.function(list(inputs.values()), outputs, mode="NUMBA")

    def frozen(key="median", step=0.0):
        return family.freeze(**point | {key: point[key] + step}).logpdf(3.0).sum()

    slopes = [(frozen(key, 1e-6) - frozen(key, -1e-6)) / 2e-6 for key in point]
    np.testing.assert_allclose(function(*point.values()), [frozen(), *slopes], rtol=1e-6)

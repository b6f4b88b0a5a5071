"""One harness for the NumPy view of every family. A new family joins by being in the catalogue."""

import numpy as np
import oracle
import pytest
from family_cases import (
    FUNCTIONS,
    IN_THE_ORACLE,
    NAMES,
    TABLE,
    assert_accurate,
    exact,
    from_unit,
    nearest_valid,
    parameter_sets,
    points,
)
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import integrate, stats

import lindbayes as lb

every_family = pytest.mark.parametrize("name", NAMES)
every_family_in_the_oracle = pytest.mark.parametrize("name", IN_THE_ORACLE)


def distributions(name):
    return [lb.get_family(name).freeze(**params) for params in parameter_sets(name)]


@pytest.mark.family_sample("all")
@pytest.mark.parametrize("name", TABLE)
def test_reference_table(name):
    for row in TABLE[name]:
        frozen = lb.get_family(name).freeze(**row["params"])
        for function in FUNCTIONS:
            assert_accurate(function, getattr(frozen, function)(row["x"]), row[function])
            from_oracle = exact(function, name, row["params"], row["x"])
            assert_accurate(function, from_oracle, row[function], tolerance=1e-14)


@every_family_in_the_oracle
def test_parameters_have_the_documented_order(name):
    assert list(lb.get_family(name).param_names) == oracle.param_names(name)


@every_family_in_the_oracle
@settings(max_examples=8, derandomize=True, deadline=None, database=None)
@given(
    units=st.lists(st.floats(-1, 1, width=32), min_size=8, max_size=8),
    log_odds=st.tuples(st.floats(-700, -30), st.floats(-30, 30), st.floats(30, 700)),
)
def test_accuracy_at_extreme_parameters_and_tails(name, units, log_odds):
    family = lb.get_family(name)
    params = from_unit(family, units, spread=3.5)
    frozen = family.freeze(**params)
    x = points(frozen, log_odds)
    for function in FUNCTIONS:
        assert_accurate(function, getattr(frozen, function)(x), exact(function, name, params, x))
    hazard = np.exp(exact("log_hazard", name, params, x))
    assert_accurate("hazard", frozen.hazard(x), hazard)


@every_family
def test_density_integrates_to_one(name):
    for frozen in distributions(name):
        # Pieces in log x. What lies beyond the outer cuts is added from the CDF.
        x = np.unique(points(frozen, [-30, -10, -3, 0, 3, 10, 30]))

        def density(log_x, frozen=frozen):
            return np.exp(frozen.logpdf(np.exp(log_x)) + log_x)

        pieces = integrate.tanhsinh(density, np.log(x[:-1]), np.log(x[1:]), atol=1e-13).integral
        np.testing.assert_allclose(pieces, np.diff(frozen.cdf(x)), atol=1e-10)
        assert pieces.sum() + frozen.cdf(x[0]) + frozen.sf(x[-1]) == pytest.approx(1, abs=1e-9)


@every_family
def test_draws_follow_the_cdf(name):
    for frozen in distributions(name):
        draws, ever = frozen.rvs(3000, random_state=7), frozen.cdf(np.inf)
        failed = draws[np.isfinite(draws)]
        assert stats.binomtest(failed.size, draws.size, ever).pvalue > 1e-4
        assert stats.kstest(frozen.cdf(failed) / ever, "uniform").pvalue > 1e-4


@every_family_in_the_oracle
def test_quantiles_invert_far_into_both_tails(name):
    q = np.array([1e-100, 1e-40, 1e-15, 1e-4, 0.3, 0.5, 0.9, 1 - 1e-10])
    for params in parameter_sets(name) + [row["params"] for row in TABLE.get(name, [])]:
        frozen = lb.get_family(name).freeze(**params)
        for inverse, function in ((frozen.ppf, "cdf"), (frozen.isf, "sf")):
            x = inverse(q)
            fits = (x > 1e-300) & (x < 1e300)
            assert_accurate(function, exact(function, name, params, x[fits]), q[fits])
            # The others must truly lie beyond the floats.
            sign = 1 if function == "cdf" else -1
            for beyond, share in zip(x[~fits], q[~fits], strict=True):
                at_edge = getattr(frozen, function)(np.clip(beyond, 1e-300, 1e300))
                assert sign * np.sign(beyond - 1) * (share - at_edge) > 0


@every_family
def test_edges(name):
    for frozen in distributions(name):
        x, nan = [-np.inf, -1.0, 0.0, np.nan], np.nan
        np.testing.assert_array_equal(frozen.cdf(x), [0, 0, 0, nan])
        np.testing.assert_array_equal(frozen.sf(x), [1, 1, 1, nan])
        np.testing.assert_array_equal(frozen.cumhazard(x), [0, 0, 0, nan])
        np.testing.assert_array_equal(frozen.pdf([-np.inf, -1, np.inf, nan]), [0, 0, 0, nan])
        np.testing.assert_array_equal(frozen.hazard([-1, nan]), [0, nan])
        q = [-0.1, 0, 1, 1.1, nan]
        np.testing.assert_array_equal(frozen.ppf(q), [nan, 0, np.inf, nan, nan])
        np.testing.assert_array_equal(frozen.isf(q), [nan, np.inf, 0, nan, nan])
        assert frozen.hazard(0.0) == pytest.approx(frozen.pdf(0.0), rel=1e-9)
        assert frozen.cdf(np.inf) + frozen.sf(np.inf) == pytest.approx(1, abs=1e-15)


@every_family
def test_every_float_gets_an_ordered_answer(name):
    x = np.r_[5e-324, np.logspace(-320, 308, 1257), np.inf]
    for frozen in distributions(name):
        assert not np.isnan([frozen.logpdf(x), frozen.hazard(x)]).any()
        for rising in (frozen.logcdf(x), -frozen.logsf(x)):
            assert (
                (rising[1:] >= rising[:-1]) | np.isclose(rising[1:], rising[:-1], 1e-12, 0)
            ).all()


@every_family_in_the_oracle
def test_limits_at_the_ends(name):
    tiny, tinier = (oracle.mp.mpf(10) ** -digits for digits in (200, 280))
    for params in [*parameter_sets(name), nearest_valid(name, 1.0)]:
        frozen = lb.get_family(name).freeze(**params)
        near, nearer = exact("logpdf", name, params, [tiny, tinier])
        settled = np.isclose(near, nearer, rtol=0, atol=1e-9)
        limit = nearer if settled else np.inf if nearer > near else -np.inf
        assert frozen.logpdf(0.0) == pytest.approx(limit, abs=1e-9)
        if (never := frozen.sf(np.inf)) > 0:
            assert never == pytest.approx(float(oracle.sf(name, params, 1e200)), rel=1e-9)


@every_family
def test_parameters_broadcast(name):
    family, (first, second) = lb.get_family(name), parameter_sets(name)
    both = family.freeze(**{key: [[first[key]], [second[key]]] for key in first})
    at = [0.0, 0.02, 0.4, 1.0, 30.0, np.inf]
    for function in (*FUNCTIONS, "hazard", "ppf", "isf"):
        apart = [[getattr(frozen, function)(x) for x in at] for frozen in distributions(name)]
        np.testing.assert_allclose(getattr(both, function)(at), apart, rtol=1e-10, strict=True)


@every_family
def test_invalid_parameters_are_refused(name):
    family = lb.get_family(name)
    for key, domain in family.domains.items():
        for value in (np.nan, domain.lower - 1e-9, domain.upper + 1e-9):
            with pytest.raises(ValueError, match=key):
                family.freeze(**parameter_sets(name)[0] | {key: value})


@pytest.mark.parametrize(
    ("name", "params"),
    [
        *(("transmuted_gompertz", {"alpha": a, "theta": 0.4, "lam": 0.7}) for a in (-1, 0, 1)),
        *(("transmuted(log_normal)", {"mu": 0, "sigma": 1, "alpha": a}) for a in (-1, 1)),
        *(("gompertz", {"alpha": a, "theta": 0.4}) for a in (0, 1e-300, 1e-5, -1e-5, -1e-3, -30)),
        *(("lindley", {"theta": theta}) for theta in (1e-40, 1e-8, 1e40)),
        *(("gamma", {"alpha": a, "beta": 2}) for a in (1e-4, 99.5, 100.5, 2e4)),
        ("generalized_lindley", {"alpha": 0.01, "theta": 1e-6, "gamma": 1e3}),
        ("generalized_lindley", {"alpha": 500, "theta": 1e6, "gamma": 1e-3}),
        ("lindley_geometric", {"theta": 0.1, "p": -1e12}),
        ("lindley_geometric", {"theta": 0.1, "p": 1 - 1e-12}),
        ("exponentiated_lindley", {"alpha": 1e12, "theta": 1}),
    ],
)
def test_edges_of_the_parameter_ranges(name, params):
    frozen = lb.get_family(name).freeze(**params)
    x = points(frozen, [-600, -200, -20, -1, 1, 9, 20, 200, 600])
    for function in FUNCTIONS:
        assert_accurate(function, getattr(frozen, function)(x), exact(function, name, params, x))
    lower = x[frozen.cdf(x) < 0.9 * frozen.cdf(np.inf)]
    upper = x[(frozen.sf(x) < 0.9) & (frozen.sf(x) > 1.1 * frozen.sf(np.inf))]
    np.testing.assert_allclose(frozen.ppf(frozen.cdf(lower)), lower, rtol=1e-9)
    np.testing.assert_allclose(frozen.isf(frozen.sf(upper)), upper, rtol=1e-9)


@pytest.mark.parametrize("power", [1e-3, 1.0, 5.0])
def test_a_falling_gompertz_hazard_spares_some_units(power):
    frozen = lb.compose("power", "gompertz").freeze(alpha=-0.1, theta=0.2, g_alpha=power)
    assert frozen.sf(np.inf) == pytest.approx(np.exp(-2), rel=1e-12)
    assert frozen.ppf(1.001 - np.exp(-2)) == np.inf
    assert frozen.hazard(np.inf) == 0


@pytest.mark.parametrize(
    ("frozen", "limit"),
    [
        (lb.Lindley.freeze(0.3), 0.3),
        (lb.Gamma.freeze(0.4, 2.0), 2.0),
        (lb.Gompertz.freeze(0.0, 0.7), 0.7),
        (lb.Gompertz.freeze(0.1, 0.7), np.inf),
        (lb.LomaxGompertz.freeze(2.0, 3.0, 0.5, 0.7), 1.4),
        (lb.LogisticExponential.freeze(3.0, 0.5), 1.5),
        (lb.Weibull.freeze(0.99, 1.0), 0.0),
        (lb.Weibull.freeze(9.0, 1.0), np.inf),
        (lb.LogNormal.freeze(0.0, 1.0), 0.0),
    ],
    ids=str,
)
def test_hazard_at_infinity(frozen, limit):
    assert frozen.hazard(np.inf) == pytest.approx(limit, rel=1e-9)

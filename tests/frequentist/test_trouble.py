"""Ordinary trouble: units, order, weights, and data that cannot carry the model."""

import json
import subprocess
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from family_cases import TIED_TO_A_UNIT
from fit_warnings import checked_fit
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

import lindbayes as lb

HERE = Path(__file__).parents[1]
TIMES = lb.datasets.load("conductors").time
METHODS = ["mle", "map", "lse", "wlse", "cvm", "ad", "mps"]


def says(fit, words):
    return any(words in note for note in fit.notes)


@pytest.mark.parametrize("family", sorted(set(lb.list_families()) - TIED_TO_A_UNIT))
def test_the_unit_of_time_does_not_matter(family):
    fit, shares = checked_fit(TIMES, family), [0.01, 0.5, 0.99]
    for unit in (1e-6, 1e6):
        other = checked_fit(TIMES * unit, family)
        assert other.status == fit.status
        assert other.loglik + len(TIMES) * np.log(unit) == pytest.approx(fit.loglik, abs=1e-6)
        quantiles = other.distribution.ppf(shares) / unit
        np.testing.assert_allclose(quantiles, fit.distribution.ppf(shares), rtol=1e-5)


@pytest.mark.parametrize("method", METHODS)
@settings(max_examples=4, derandomize=True, deadline=None, database=None)
@given(seed=st.integers(0, 10**6), unit=st.sampled_from([1e-6, 1.0, 1e6]))
def test_weights_equal_repeats_in_any_order_and_unit(method, seed, unit):
    rng = np.random.default_rng(seed)
    times, event = np.ceil(20 * rng.weibull(1.5, 25)), rng.random(25) < 0.8
    weights = rng.integers(0, 4, 25)
    rows = rng.permutation(np.repeat(np.arange(25), weights))
    weighted = lb.fit(lb.Lifetimes(times, event, weights=weights), "weibull", method)
    repeated = lb.fit(lb.Lifetimes(unit * times[rows], event[rows]), "weibull", method)
    np.testing.assert_allclose(repeated.params / [1, unit], weighted.params, rtol=1e-5)
    np.testing.assert_allclose(repeated.se / [1, unit], weighted.se, rtol=1e-3)
    assert repeated.bic + 2 * repeated.loglik == pytest.approx(weighted.bic + 2 * weighted.loglik)


@pytest.mark.parametrize("family", ["weibull", "log_normal", "gompertz"])
def test_one_failure_of_the_longest_lived_has_no_finite_maximum(family):
    fit = checked_fit(lb.Lifetimes([9800, 9900, 9950, 10000, 10050], [0, 0, 0, 0, 1]), family)
    assert fit.status == "boundary"
    assert says(fit, "no finite maximum: the likelihood improves without limit")
    assert says(fit, "every unit could have failed at 10050")
    assert fit.confint().isna().all(axis=None)
    for method in ("profile", "bootstrap"):
        with pytest.raises(ValueError, match="no finite maximum"):
            fit.confint(method)


def test_an_outlier_that_overflows_most_of_the_space():
    times = np.append(TIMES, 20000)
    fit = checked_fit(times, "odd_lindley_gompertz")
    assert fit.status == "boundary"
    assert fit.loglik == pytest.approx(stats.expon.logpdf(times, scale=times.mean()).sum())


def test_an_edge_beats_an_interior_local_maximum():
    times = np.array([
        1.58, 1.8, 1.95, 1.98, 2.25, 3.2, 4.04, 4.58, 5.6, 6.83, 7.83, 8.87, 9.57, 9.61, 10.8,
        11.47, 13.24, 14.63, 14.99, 15.05, 16.54, 17.52, 18.25, 18.63, 22.1,
    ])  # fmt: skip
    fit, power = checked_fit(times, "generalized_gamma"), -1 / np.log(times / 22.1).mean()
    supremum = stats.powerlaw.logpdf(times, power, scale=22.1).sum()
    assert fit.status == "boundary"
    assert fit.loglik == pytest.approx(supremum, abs=1e-3)


def test_a_very_sharp_maximum_is_still_a_maximum():
    times = 1e4 + np.array([0, 1e-3, 3e-3, 1.5e-3])
    fit = lb.fit(times, "weibull")
    logs = 1e7 * np.log(times / 1e4)
    assert fit.status == "ok"
    assert fit.params["alpha"] == pytest.approx(1e7 / stats.gumbel_l.fit(logs)[1], rel=1e-4)


def test_a_maximum_beyond_the_floats_is_not_said_to_be_absent():
    fit = checked_fit([10000, 10001, 10003, 10001.5], "gompertz")
    assert fit.status == "boundary"
    assert says(fit, "within floating-point numbers")


@pytest.mark.parametrize("method", ["mle", "lse"])
@pytest.mark.parametrize(
    ("data", "cause"),
    [
        (lb.Lifetimes([1, 2, 3], [0, 0, 0]), "All rows are censored"),
        (lb.Lifetimes([1, 2, 3], [0, 0, 1], weights=[1, 1, 0]), "All rows are censored"),
        ([3.0], "only one row"),
        ([3.0] * 6, r"All values are equal \(3\)"),
        (lb.Lifetimes([0, 3, 3], [0, 1, 1]), "All values are equal"),
        ([], "empty"),
        ([1, -2, 3], r"negative in row 2 \(-2\)"),
        ([1, 2, np.inf], "infinite in row 3"),
        ([np.nan, 2, 3], r"missing \(NaN\) in row 1"),
        ([1, 0, 3], "failure at time 0 .* row 2"),
    ],
)
def test_hopeless_data_are_refused_with_the_cause(data, cause, method):
    with pytest.raises(ValueError, match=cause):
        lb.fit(data, "weibull", method)


def test_all_rows_left_censored_are_refused():
    with pytest.raises(ValueError, match="All rows are left-censored"):
        lb.fit(lb.Lifetimes.from_intervals([0, 0, 0], [1, 2, 3]), "exponential")


def test_intervals_with_a_common_point_show_no_spread():
    fit = checked_fit(lb.Lifetimes.from_intervals([1, 2, 1.5], [3, 4, 5]), "weibull")
    assert fit.status in ("boundary", "flat")
    assert says(fit, "any one time from 2 to 3")


@pytest.mark.parametrize(("times", "cause"), [([4.0], "only one row"), ([4.0] * 5, "are equal")])
def test_one_parameter_needs_no_spread_but_gets_a_note(times, cause):
    fit = lb.fit(times, "exponential")
    assert fit.params["lam"] == pytest.approx(0.25)
    assert says(fit, cause)


def test_fewer_events_than_parameters():
    fit = checked_fit(lb.Lifetimes([1, 2, 3, 4, 5, 6], [0, 1, 0, 0, 0, 0]), "weibull")
    assert fit.status == "flat"
    assert says(fit, "fewer events (1) than parameters (2)")


def test_a_search_that_fails_says_so_and_gives_no_numbers():
    fit = checked_fit([1, 2, 3000], "gompertz", fixed={"alpha": 5})
    assert fit.status == "failed"
    assert np.isnan(fit.params["theta"])
    assert "found no optimum" in repr(fit)
    with pytest.raises(ValueError, match="no estimate"):
        fit.gof()


@pytest.mark.parametrize("method", METHODS)
def test_a_row_censored_at_zero_changes_nothing(method):
    padded = lb.Lifetimes([0, *TIMES], [0] + [1] * len(TIMES))
    fit, plain = lb.fit(padded, "weibull", method), lb.fit(TIMES, "weibull", method)
    # The default prior's centre counts the rows.
    np.testing.assert_allclose(fit.params, plain.params, rtol=1e-3 if method == "map" else 1e-6)


def test_an_interval_from_zero_is_left_censoring():
    fit = lb.fit(lb.Lifetimes.from_intervals([0, 0, *TIMES], [5, 6, *TIMES]), "weibull")
    shape, _, scale = stats.weibull_min.fit(stats.CensoredData(TIMES, left=[5, 6]), floc=0)
    np.testing.assert_allclose(fit.params, [shape, scale], rtol=1e-4)


def test_gompertz_on_the_ovarian_data_has_a_falling_hazard():
    rows = pd.read_csv(HERE / "reference" / "data" / "ovarian.csv")
    r = json.loads((HERE / "reference" / "r_survival.json").read_text())["ovarian_gompertz"]
    fit = lb.fit(lb.Lifetimes(rows.time, rows.event), "gompertz")
    shape, rate = r["estimate"].values()
    assert fit.status == "ok"
    assert fit.loglik == pytest.approx(r["loglik"], abs=1e-6)
    np.testing.assert_allclose(fit.params, [shape, rate], rtol=1e-4)
    np.testing.assert_allclose(fit.se, list(r["se"].values()), rtol=1e-3)
    assert says(fit, f"a share of {np.exp(rate / shape):.3g} never fails")
    assert not lb.fit(TIMES, "gompertz").notes


def test_the_example_runs_without_pymc():
    script = HERE.parent / "examples" / "fit_and_test.py"
    code = (
        f"import runpy, sys; runpy.run_path({str(script)!r}, run_name='__main__');"
        "assert not {'pymc', 'pytensor', 'arviz', 'matplotlib'} & set(sys.modules)"
    )
    done = subprocess.run([sys.executable, "-c", code], capture_output=True, check=True)
    assert b"log-likelihood -111.3081" in done.stdout

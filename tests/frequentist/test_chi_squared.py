"""Frequencies of counts and Pearson's test, against SciPy's geometric law and its test."""

import numpy as np
import pytest
from derived_cases import published
from numpy.testing import assert_allclose
from scipy import stats

import lindbayes as lb

VALUES, TALLIES = np.arange(8), np.array([52, 31, 27, 12, 9, 3, 0, 2])


def geometric_fit(**columns):
    data = lb.Lifetimes.from_counts(VALUES, weights=TALLIES, **columns)
    return lb.fit(data, "discrete_exponential")


def test_the_statistic_and_its_p_values_are_scipys():
    fit, n = geometric_fit(), TALLIES.sum()
    law = stats.geom(n / (n + VALUES @ TALLIES), loc=-1)
    observed, expected = [52, 31, 27, 12, 9, 5], n * np.append(law.pmf(range(5)), law.sf(4))
    table, test = fit.frequencies(), fit.gof(0).loc["chi2"]
    assert list(table.index) == ["0", "1", "2", "3", "4", "5+"]
    assert_allclose(table, np.column_stack([observed, expected]), rtol=1e-6)
    peer = stats.chisquare(observed, expected, ddof=1)
    assert_allclose(test[["statistic", "df", "p_asymptotic"]], [peer[0], 4, peer[1]], rtol=1e-5)
    assert test["p_known"] == pytest.approx(stats.chisquare(observed, expected)[1], rel=1e-5)
    assert list(fit.frequencies(0)["observed"]) == list(TALLIES)


def test_repeated_rows_give_the_test_of_their_frequency_table():
    rows = lb.fit(np.repeat(VALUES, TALLIES), "discrete_exponential")
    assert_allclose(rows.gof(19, seed=1), geometric_fit().gof(19, seed=1), rtol=1e-5)


def test_truncated_counts_expect_the_conditional_law():
    data = lb.Lifetimes.from_counts(VALUES[1:5], weights=TALLIES[1:5], entry=1, cutoff=4)
    fit = lb.fit(data, "discrete_exponential")
    masses = np.exp(-fit.params["lam"] * VALUES[1:5])
    assert list(fit.frequencies().index) == ["1", "2", "3", "4"]
    assert_allclose(fit.frequencies()["expected"], TALLIES[1:5].sum() * masses / masses.sum())


def test_a_censored_count_is_shared_among_the_cells_from_its_own_on():
    fit = geometric_fit(event=VALUES != 2)
    p = -np.expm1(-fit.params["lam"])
    found = fit.frequencies(0)["observed"]
    assert_allclose(found.iloc[:4], [52, 31, 27 * p, 12 + 27 * p * (1 - p)])
    assert found.sum() == pytest.approx(TALLIES.sum())
    assert fit.gof(19, seed=1).loc["chi2"].notna().tolist() == [True, False, True, False, False]


def test_with_covariates_each_row_expects_its_own_law():
    arm = np.arange(60) % 2
    counts = np.random.default_rng(0).geometric(np.where(arm, 0.2, 0.5)) - 1
    data = lb.Lifetimes.from_counts(counts, covariates={"arm": arm})
    fit = lb.fit(data, "discrete_exponential", formula="arm")
    zeros = sum(30 / (1 + counts[arm == each].mean()) for each in (0, 1))
    assert fit.frequencies().loc["0", "expected"] == pytest.approx(zeros, rel=1e-6)


def test_a_ranking_of_counts_tests_each_family():
    table = lb.compare(published("toxocara"), ["discrete_weibull", "discrete_lindley"], n_boot=39)
    assert table.loc["discrete_weibull", "chi2_p"] > 0.1
    assert table.loc["discrete_lindley", "chi2_p"] == 1 / 40


@pytest.mark.parametrize(
    ("data", "family", "message"),
    [
        ([0, 1, 1, 3], "discrete_lindley", "two cells"),
        (lb.Lifetimes.from_intervals([0, 1, 2], [1, 4, 3]), "discrete_lindley", "only to a range"),
    ],
)
def test_what_cannot_be_tested_is_refused(data, family, message):
    with pytest.raises(lb.DataError, match=message):
        lb.fit(data, family).gof(0)


def test_a_continuous_family_has_no_frequencies():
    with pytest.raises(lb.DataError, match=r"discrete\(weibull\)"):
        lb.fit([1.0, 2, 4], "weibull").frequencies()


@pytest.mark.slow
@pytest.mark.parametrize("censored", [False, True])
def test_bootstrap_p_values_are_uniform_under_the_model(censored):
    rng, p_values = np.random.default_rng(1), []
    for seed in range(200):
        counts = rng.geometric(0.3, 80) - 1
        limits = rng.integers(1, 12, 80) if censored else np.inf
        data = lb.Lifetimes.from_counts(np.minimum(counts, limits), counts < limits)
        test = lb.fit(data, "discrete_exponential").gof(19, seed, n_jobs=1)
        p_values.append(test.loc["chi2", "p_bootstrap"])
    for level in (0.05, 0.25, 0.5):
        rejected = int(np.sum(np.less_equal(p_values, level)))
        print(f"censored={censored}: {rejected} of 200 rejected at {level}")
        assert stats.binomtest(rejected, 200, level).pvalue > 0.005

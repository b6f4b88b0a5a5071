"""The script that recomputes the papers, and each claim of docs/papers.md.

The claims are checked with the papers' own formulas and SciPy, apart from lindbayes.
"""

import runpy
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from pytest import approx
from scipy import integrate, optimize, special, stats

import lindbayes as lb

SCRIPT = Path(__file__).parents[1] / "examples" / "reproduce_papers.py"
CONDUCTORS, RELIEF, GLASS, BLADDER = (
    np.sort(lb.datasets.load(name).time)
    for name in ("conductors", "relief_times", "glass_fibres", "bladder")
)


@pytest.fixture(scope="module")
def script():
    return SimpleNamespace(**runpy.run_path(str(SCRIPT)))


@pytest.fixture(scope="module")
def cells(script):
    table = pd.concat(map(script.recompute, script.PAPERS))
    return table.set_index(["paper", "table", "row", "quantity"]).sort_index()


def least(function, start):
    """Minimise over positive parameters."""
    options = {"xatol": 1e-8, "fatol": 1e-11, "maxfev": 4000}
    found = optimize.minimize(
        lambda logs: function(*np.exp(logs)), np.log(start), method="Nelder-Mead", options=options
    )
    return np.exp(found.x), found.fun


def gompertz_cumhazard(x, rate, growth):
    return rate / growth * np.expm1(growth * x)


def test_every_table_is_recomputed(cells):
    tables = cells.reset_index().groupby("paper")["table"].nunique()
    assert sorted(tables) == [2, 4, 5, 5, 5]
    assert cells.index.is_unique
    assert cells["ours"].notna().all()


@pytest.mark.parametrize(
    ("printed", "value", "expected"),
    [
        ("1.20", 1.204, "yes"),
        ("1.20", 1.21, "nearly"),
        ("1.20", 1.22, "no"),
        ("100.000", 100.09, "nearly"),
        ("5", 6.0, "no"),
        ("0.1", "edge", "no"),
    ],
)
def test_agreement_is_judged_at_the_printed_precision(script, printed, value, expected):
    assert script.verdict(printed, value) == expected


def test_the_script_prints_and_exports_its_comparisons(script, capsys, tmp_path):
    script.main(["lindley_gompertz", "--differences", "--csv", str(tmp_path / "all.csv")])
    lines = [line.split() for line in capsys.readouterr().out.splitlines()]
    assert ["-loglik", "111.8046", "111.3081", "no", "111.4235"] in lines
    assert not any("112.2883" in line for line in lines)
    assert "112.2883" in (tmp_path / "all.csv").read_text()


def lindley_gompertz_cdf(x, alpha, lam, theta):
    baseline = -np.expm1(-gompertz_cumhazard(x, lam, alpha))
    return baseline**theta * (1 - theta / (1 + theta) * np.log(baseline))


def lindley_gompertz_pdf(x, alpha, lam, theta, stray=False):
    delta = -gompertz_cumhazard(x, lam, alpha)
    baseline, factor = -np.expm1(delta), theta / (1 + theta) if stray else 1
    front = lam * theta**2 / (1 + theta) * np.exp(alpha * x + delta)
    return front * baseline ** (theta - 1) * (1 - factor * np.log(baseline))


def test_the_printed_lindley_gompertz_density_explains_its_likelihood(cells):
    def cost(*params, stray=False):
        return -np.log(lindley_gompertz_pdf(CONDUCTORS, *params, stray)).sum()

    printed = (0.17654, 0.20507, 11.4574)
    mass = integrate.quad(lindley_gompertz_pdf, 0, 30, args=(*printed, True))[0]
    assert mass == approx(0.9936, abs=5e-5)
    assert cost(*printed, stray=True) == approx(111.8046, abs=5e-5)
    assert_allclose(least(lambda *p: cost(*p, stray=True), printed)[0], printed, rtol=0.01)
    found = cells.loc["lindley_gompertz", "Table 2", "MLE"]
    best, value = least(cost, printed)
    assert_allclose(found.loc[["alpha", "lam", "theta"], "ours"].tolist(), best, rtol=1e-4)
    assert found.loc["-loglik", "ours"] == approx(value, abs=1e-6)
    assert found.loc["-loglik", "at printed"] == approx(cost(*printed))


def test_the_lindley_gompertz_equations_describe_three_different_families():
    x, params = np.linspace(0.5, 3, 6), (0.5, 0.3, 2.0)
    alpha, lam, theta = params
    reversed_one = lb.compose("reversed_lindley", "gompertz").freeze(*params)
    assert_allclose(lindley_gompertz_cdf(x, *params), reversed_one.cdf(x))
    cumhazard = gompertz_cumhazard(x, lam, alpha)
    equation_3 = 1 - np.exp(-theta * cumhazard) * (1 + theta / (1 + theta) * cumhazard)
    assert np.abs(equation_3 - reversed_one.cdf(x)).min() > 0.05
    inner = -np.expm1((lam * x) ** alpha)
    equation_9 = (1 - theta / (1 + theta) * inner) * np.exp(theta * inner)
    assert_allclose(equation_9, lb.LindleyExponentialPower.freeze(*params).sf(x))


def test_the_lindley_gompertz_lse_is_no_minimum(cells):
    def squares(*params):
        return ((lindley_gompertz_cdf(CONDUCTORS, *params) - np.arange(1, 60) / 60) ** 2).sum()

    found = cells.loc["lindley_gompertz", "Table 2"]
    lse = found.loc["LSE"].loc[["alpha", "lam", "theta"]]
    assert squares(*lse["published"].astype(float)) == approx(0.02778, abs=5e-6)
    assert squares(*lse["ours"]) == approx(0.02584, abs=5e-6)
    assert set(found.loc["CVE"].loc[["alpha", "lam", "theta"], "agrees"]) <= {"yes", "nearly"}


def test_the_inverse_exponential_standard_errors_are_far_too_small(cells):
    def loglik(params):
        (lam, theta), x = params, CONDUCTORS
        log_s = np.log1p(-np.exp(-lam / x))
        front = np.log(theta**2 / (1 + theta) * lam / x**2) - lam / x
        return (front + (theta - 1) * log_s + np.log1p(-log_s)).sum()

    found = cells.loc["lindley_inverse_exponential", "Table 1", "MLE"]["ours"]
    best = found[["lam", "theta"]].to_numpy(dtype=float)
    assert 0 < loglik(best) - loglik([33.8992, 96.0743]) < 1e-4
    moves = 1e-4 * np.diag(best)
    differences = [
        [
            loglik(best + u + v)
            - loglik(best + u - v)
            - loglik(best - u + v)
            + loglik(best - u - v)
            for u in moves
        ]
        for v in moves
    ]
    errors = 2e-4 * best * np.sqrt(np.diag(np.linalg.inv(-np.array(differences))))
    assert_allclose(errors, [3.568, 43.94], rtol=2e-4)
    assert_allclose(found[["se:lam", "se:theta"]].tolist(), errors, rtol=1e-3)


@pytest.mark.parametrize(
    ("paper", "row", "n"),
    [
        ("lindley_inverse_exponential", "LIE", 59),
        ("lindley_gompertz", "EP", 59),
        ("logistic_gompertz", "EP", 100),
    ],
)
def test_some_corrected_criteria_divide_by_n_minus_one(cells, paper, row, n):
    printed = cells.loc[paper, "Table 4", row]["published"].astype(float)
    assert printed["aicc"] - printed["aic"] == approx(12 / (n - 1), abs=1e-4)


def test_the_logistic_gompertz_fit_reproduces_and_its_hazard_does_not(cells):
    assert set(cells.loc["logistic_gompertz", "Table 2", "MLE"]["agrees"]) == {"yes"}
    errors = cells.loc["logistic_gompertz", "Table 1", "MLE"].filter(like="se:", axis=0)
    assert_allclose(errors["ours"].tolist(), errors["published"].astype(float), rtol=3e-3)
    x, (alpha, beta, lam) = np.linspace(0.5, 3, 6), (2.0938, 0.3039, 0.1776)
    odds = np.expm1(gompertz_cumhazard(x, lam, beta))
    equation_9 = alpha * lam * np.exp(beta * x) * (odds + 1) * odds**alpha / (1 + odds**alpha)
    assert_allclose(equation_9 / odds, lb.LogisticGompertz.freeze(alpha, beta, lam).hazard(x))


@pytest.mark.parametrize("paper", ["lindley_inverse_exponential", "logistic_gompertz"])
def test_two_papers_swap_their_ad_and_cvm_columns(cells, paper):
    # The data file lists the column headed AD, the second, as cvm.
    found = cells.loc[paper, "Table 3", "MLE"].loc[["cvm", "ad"]]
    assert_allclose(found["at printed"].tolist(), found["published"].astype(float), atol=2e-4)


@pytest.mark.parametrize(
    ("table", "x", "maximum"), [("Table 2", RELIEF, -23.809), ("Table 4", GLASS, -14.204)]
)
def test_the_odd_lindley_gompertz_likelihoods_are_out_of_reach(cells, table, x, maximum):
    @np.errstate(all="ignore")
    def cost(alpha, theta, lam):
        cumhazard = gompertz_cumhazard(x, theta, lam)
        terms = np.log(alpha**2 * theta / (1 + alpha)) + lam * x + 2 * cumhazard
        return np.nan_to_num(-(terms - alpha * np.expm1(cumhazard)).sum(), nan=np.inf)

    starts = [(0.1, 1, 0.1), (1, 0.3, 0.5), (10, 0.01, 1)]
    best = -min(least(cost, start)[1] for start in starts)
    found = cells.loc["odd_lindley_gompertz", table].xs("loglik", level="quantity")
    assert best == approx(maximum, abs=1e-3)
    assert found.loc["OLinGomD", "ours"] == approx(best, abs=1e-3)
    assert (found["published"].astype(float) > found["ours"] + 0.1).sum() == 5


def test_the_odd_lindley_gompertz_does_not_rank_first(cells):
    found = cells.loc["odd_lindley_gompertz"]["ours"]
    logliks = found["Table 2"].xs("loglik", level="quantity").astype(float)
    assert logliks.rank(ascending=False)["OLinGomD"] == 5
    assert [found[table, "OLinGomD", "rank"] for table in ("Table 2", "Table 4")] == [6, 5]
    assert found["Table 2", "OLinGomD", "lam"] == "edge"


def test_the_summary_statistics_follow_three_conventions():
    assert stats.skew(RELIEF, bias=False) == approx(1.8625, abs=1e-4)
    assert stats.kurtosis(RELIEF, fisher=False, bias=False) == approx(7.1854, abs=1e-4)
    assert stats.moment(GLASS, 3) / GLASS.std(ddof=1) ** 3 == approx(-0.8786, abs=1e-4)


def stretched_pdf(x, a, b, theta):
    power = (x / a) ** b
    return b * theta**2 / (1 + theta) * power / x * (1 + power) * np.exp(-theta * power)


@pytest.mark.parametrize(
    ("table", "x", "printed", "there", "supremum"),
    [
        ("Table 1", BLADDER, (223.5189, 1.0473, 28.0783), -828.2282 / 2, -822.783 / 2),
        ("Table 2", RELIEF, (7.1561, 3.7736, 136.9243), -27.369, -19.307),
    ],
)
def test_the_stretched_exponential_estimates_are_no_maxima(
    cells, table, x, printed, there, supremum
):
    assert np.log(stretched_pdf(x, *printed)).sum() == approx(there, abs=1e-3)
    # As theta goes to 0 the family becomes a generalized gamma of shape 2.
    _, cost = least(lambda b, scale: -stats.gengamma.logpdf(x, 2, b, scale=scale).sum(), (1, 2))
    assert -cost == approx(supremum, abs=1e-3)
    found = cells.loc["lindley_stretched_exponential", table, "LSED"]
    assert found.loc["aic", "ours"] == approx(2 * cost + 6, abs=1e-3)
    assert found.loc["theta", "ours"] == "edge"


def test_the_stretched_exponentials_rivals_reproduce_and_gamma_wins(cells):
    found = cells.loc["lindley_stretched_exponential", "Table 2"]
    assert "no" not in set(found.loc[["GD", "WD", "LG"], "agrees"])
    assert found.xs("aic", level="quantity")["ours"].astype(float).idxmin() == "GD"
    ks = cells.loc["lindley_stretched_exponential", "Table 1", "LD", "ks"]["at printed"]
    test = stats.kstest(BLADDER, lambda x: 1 - (1 + 0.196 * x / 1.196) * np.exp(-0.196 * x))
    assert ks == approx(test.statistic)


def test_the_stretched_exponential_moments_are_right_and_its_entropy_is_not():
    a, b, theta = params = 2.0, 1.5, 0.7

    def integral(function):
        return integrate.quad(lambda x: function(x, stretched_pdf(x, *params)), 0, 60)[0]

    gammas = theta * special.gamma(3 / b + 1) + special.gamma(3 / b + 2)
    assert a**3 / theta ** (3 / b) / (1 + theta) * gammas == approx(integral(lambda x, f: x**3 * f))
    # At order 2 the series of equation (25) ends after three terms.
    series = sum(special.comb(2, i) * special.gamma(i + 2 - 1 / b) for i in range(3))
    equation_25 = -np.log(theta**3 / (a * (1 + theta) ** 2) * series)
    entropy = -np.log(integral(lambda x, f: f**2))
    assert lb.LindleyStretchedExponential.freeze(*params).renyi_entropy(2) == approx(entropy)
    assert (equation_25, entropy) == approx((1.024, 1.835), abs=5e-4)

"""Mixtures, thresholds, counts and splines on the command line."""

import pytest
from cli_runner import DATA, run
from derived_cases import CASES

WORMS = DATA / "toxocara.csv"


@pytest.mark.parametrize(
    ("case", "options"),
    [
        ("mgus/weibull_mixture", "-f 'mixture(weibull, weibull)'"),
        ("fibres_10mm/weibull_threshold", "-f 'shifted(weibull)'"),
        ("toxocara/discrete_lindley", "-f 'discrete(lindley)'"),
        ("bc/spline_odds_k1", "-f 'spline(1, odds)' --formula 'gamma0 ~ medium + poor'"),
    ],
)
def test_a_derived_family_is_named_as_a_call(case, options):
    source = DATA / f"{case.partition('/')[0]}.csv"
    record = run(f"fit {options} --interval log --json", source).record
    assert record["loglik"] == pytest.approx(CASES[case]["loglik"], abs=1e-5)


def test_counts_are_fitted_tested_and_predicted(tmp_path):
    saved = tmp_path / "worms.lb"
    said = run("fit -f discrete_weibull --gof --n-boot 19", WORMS, "--save", saved).prose
    assert "53 counts" in said
    assert "chi2" in said
    record = run("predict --quantity probability --at 0 --json", saved).record
    expected = CASES["toxocara/discrete_weibull"]["predictions"]["probability"]["estimate"][0]
    assert record["predictions"][0]["estimate"] == pytest.approx(expected, rel=1e-5)


def test_counts_rank_the_families_of_counts():
    assert run("compare --counts --jobs 1 --json", WORMS).record["best"] == "discrete_weibull"


@pytest.mark.parametrize(
    ("arguments", "advice"),
    [
        ("'0, 1, 3' -f weibull", "If these are counts, use --counts"),
        ("'0, 1.5, 3' -f poisson_lindley", "Counts are whole numbers"),
    ],
)
def test_counts_and_times_are_not_mistaken_for_each_other(arguments, advice):
    outcome = run(f"fit {arguments}")
    assert outcome.code
    assert advice in " ".join(outcome.err.split())

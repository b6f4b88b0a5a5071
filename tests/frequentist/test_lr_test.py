"""The likelihood-ratio test: which null distribution it takes, and what it refuses."""

from dataclasses import replace
from functools import cache

import numpy as np
import pytest
from fit_warnings import checked_fit
from scipy import stats

import lindbayes as lb
from lindbayes.links import Reduction

KIDNEY = lb.datasets.load("kidney")
TIMES = lb.datasets.load("conductors").time


@cache
def plain(family, **fixed):
    return checked_fit(TIMES, family, fixed=fixed)


@cache
def kidney(formula=None, family="weibull", cure=False, **targets):
    return checked_fit(KIDNEY, family, formula=targets or formula, cure=cure)


def test_an_interior_null_against_scipy():
    times = lb.datasets.load("bladder").time
    larger = stats.gamma(*stats.gamma.fit(times, floc=0))
    statistic = 2 * (larger.logpdf(times) - stats.expon.logpdf(times, scale=times.mean())).sum()
    for null in (lb.fit(times, "exponential"), lb.fit(times, "gamma", fixed={"alpha": 1})):
        test = lb.lr_test(null, lb.fit(times, "gamma"))
        assert (test.statistic, test.df) == (pytest.approx(statistic), 1)
        assert test.p_value == pytest.approx(stats.chi2.sf(statistic, 1))
        assert f"p = {test.p_value:.4g} from chi-squared" in repr(test)


CASES = {
    "two reductions": (lambda: (plain("exponential"), plain("generalized_gamma")), "chi2", 2),
    "a signed growth": (lambda: (plain("exponential"), plain("gompertz")), "chi2", 1),
    "a composition": (lambda: (plain("weibull"), plain("exponentiated(weibull)")), "chi2", 1),
    "a held alternative": (
        lambda: (plain("exponential"), plain("generalized_gamma", p=1)),
        "chi2",
        1,
    ),
    "a simple null": (lambda: (plain("weibull", alpha=4, beta=7), plain("weibull")), "chi2", 2),
    "a term": (lambda: (kidney("I(age - 40)"), kidney("age + sex")), "chi2", 1),
    "an intercept too": (lambda: (kidney(None, "lindley"), kidney("sex", "lindley")), "chi2", 2),
    "family and term": (lambda: (kidney("sex", "exponential"), kidney("age + sex")), "chi2", 2),
    "a shape's term": (lambda: (kidney(), kidney(alpha="sex")), "chi2", 1),
    "growth at 0": (
        lambda: (plain("lindley_exponential"), plain("lindley_gompertz")),
        "mixture",
        1,
    ),
    "via gompertz": (lambda: (plain("exponential"), plain("generalized_gompertz")), "mixture", 2),
    "a closed end": (
        lambda: (plain("transmuted(gamma)", g_alpha=1), plain("transmuted(gamma)")),
        "mixture",
        1,
    ),
    "cure": (lambda: (kidney(), kidney(cure=True)), "mixture", 1),
    "a group effect": (lambda: (kidney("sex"), kidney("sex + (1|id)")), "mixture", 1),
    "an infinite limit": (
        lambda: (plain("log_normal"), plain("generalized_gamma")),
        "bootstrap",
        1,
    ),
    "two ways": (lambda: (plain("gompertz"), plain("transmuted_gompertz")), "bootstrap", 1),
    "cure's terms": (
        lambda: (kidney(), checked_fit(KIDNEY, "weibull", formula={"cure": "sex"})),
        "bootstrap",
        2,
    ),
    "a null at an edge": (
        lambda: (plain("scaled_lindley"), plain("generalized_lindley")),
        "bootstrap",
        1,
    ),
}


@pytest.mark.parametrize("case", CASES)
def test_the_null_distribution_suits_the_nesting(case):
    fits, method, df = CASES[case]
    null, alternative = fits()
    test = lb.lr_test(null, alternative, n_boot=2, seed=1)
    assert (test.method, test.df) == (method, df)
    assert test.statistic == pytest.approx(2 * (alternative.loglik - null.loglik), abs=1e-5)
    tails = np.nan_to_num(stats.chi2.sf(test.statistic, [df, df - 1]), nan=test.statistic == 0)
    if method == "bootstrap":
        assert "Chi-squared does not apply" in test.notes[0]
    else:
        assert test.p_value == pytest.approx(tails[0] if method == "chi2" else tails.mean())


@pytest.mark.parametrize(
    ("null", "alternative"),
    [("lindley_exponential", "lindley_gompertz"), ("weibull", "power_gompertz")],
)
def test_an_alternative_that_ends_at_the_null_gives_a_p_value_of_one(null, alternative):
    data = lb.datasets.load("relief_times")
    test = lb.lr_test(checked_fit(data, null), checked_fit(data, alternative))
    assert (test.statistic, test.p_value) == (0, 1)


def test_the_bootstrap_finds_the_exact_small_sample_p_value():
    times = np.array([0.9, 2.3, 2.2])
    null, alternative = lb.fit(times, "exponential", fixed={"lam": 1}), lb.fit(times, "exponential")
    test = lb.lr_test(null, alternative, method="bootstrap", n_boot=299, seed=1)
    means = stats.gamma.ppf(np.linspace(0, 1, 10_001)[1:-1], 3) / 3
    exact = np.mean(6 * (means - 1 - np.log(means)) >= test.statistic)
    assert test.p_value == pytest.approx(exact, abs=3 * np.sqrt(exact * (1 - exact) / 299))


def test_the_bootstrap_repeats_and_admits_its_resolution():
    fits = kidney("age"), kidney("age + sex")
    first, again = (lb.lr_test(*fits, method="bootstrap", n_boot=9, seed=3) for _ in range(2))
    assert first == again
    assert first.p_value == 0.1
    assert "None of 9 replicates" in first.notes[0]


def falling_hazard():
    data = lb.datasets.load("bladder")
    return checked_fit(data, "gompertz"), checked_fit(data, "generalized_gompertz")


@pytest.mark.parametrize(
    ("fits", "message"),
    [
        (lambda: (plain("weibull"), plain("gamma")), "weibull is no special case of gamma"),
        (lambda: (plain("weibull"), plain("exponential")), "smaller model goes first"),
        (lambda: (plain("weibull"), plain("weibull")), "2 parameters against 2"),
        (lambda: (plain("gamma"), plain("scaled_lindley")), "no special case"),
        (
            lambda: (plain("weibull", alpha=3, beta=7), plain("weibull", alpha=4)),
            "holds alpha at 4",
        ),
        (lambda: (plain("exponential"), plain("generalized_gamma", p=2)), "its fixed values"),
        (lambda: (kidney("age"), kidney("sex + I(age**2)")), "aft terms cannot reproduce"),
        (lambda: (kidney(ph="age"), kidney("age + sex")), "ph terms cannot reproduce"),
        (lambda: (kidney(cure=True), kidney("age + sex")), "only the null has a cure"),
        (lambda: (kidney("sex + (1|id)"), kidney("age * sex")), "only the null has the group"),
        (falling_hazard, "alpha is negative"),
        (lambda: (lb.fit(TIMES[1:], "exponential"), plain("weibull")), "different data"),
        (lambda: (lb.fit(TIMES, "exponential", "lse"), plain("weibull")), "method='mle'"),
        (lambda: (plain("exponential"), "weibull"), "result of lb.fit"),
    ],
)
def test_what_cannot_be_tested_is_refused(fits, message):
    with pytest.raises(ValueError, match=message):
        lb.lr_test(*fits())


def declaring(name, reduction):
    return replace(lb.get_family(name), name="mine", reductions=[reduction])


@pytest.mark.parametrize("unit", [1e-5, 1e6])
@pytest.mark.parametrize(
    ("null", "reduction"),
    [
        ("weibull", Reduction("weibull", {"alpha": 1})),
        ("exponential", Reduction("gamma", {"p": 1})),
        ("log_normal", Reduction("log_normal", {"alpha": np.inf})),
    ],
)
def test_a_true_reduction_of_the_users_gives_the_built_in_test(null, reduction, unit):
    families = null, declaring("generalized_gamma", reduction), "generalized_gamma"
    smaller, *larger = (checked_fit(TIMES * unit, family) for family in families)
    mine, built_in = (lb.lr_test(smaller, fit, n_boot=1, seed=0) for fit in larger)
    assert (mine.method, mine.p_value) == (built_in.method, pytest.approx(built_in.p_value))


@pytest.mark.parametrize(
    "reduction",
    [
        Reduction("log_normal", {"alpha": 1}),
        Reduction("weibull", {"alpha": 2}),
        Reduction("weibull", {"alpha": np.inf}),
    ],
    ids=str,
)
def test_a_false_reduction_is_refused(reduction):
    mine = declaring("generalized_gamma", reduction)
    for family in (mine, replace(mine, name="generalized_gamma")):
        with pytest.raises(ValueError, match=f"declares that it becomes {reduction.name} at alpha"):
            lb.lr_test(plain(reduction.name), checked_fit(TIMES, family))


@pytest.mark.parametrize(
    ("name", "inner", "outer"),
    [
        ("mine", None, "exponentiated"),
        ("lomax", None, "exponentiated"),
        ("mine", "exponentiated", "kumaraswamy"),
        ("mine", None, "exponentiated_kumaraswamy"),
    ],
)
def test_a_users_family_is_nested_in_what_generators_make_of_it(name, inner, outer):
    def tested(baseline):
        families = lb.compose(inner, baseline) if inner else baseline, lb.compose(outer, baseline)
        return lb.lr_test(*(checked_fit(TIMES, family) for family in families), n_boot=1, seed=0)

    known = lb.get_family("lindley")
    mine, built_in = tested(replace(known, name=name)), tested(known)
    assert (mine.method, mine.df) == (built_in.method, built_in.df)
    assert mine.p_value == pytest.approx(built_in.p_value)


def test_a_name_alone_does_not_make_a_family_nested():
    mine, namesake = (replace(lb.get_family(f), name="mine") for f in ("lindley", "log_logistic"))
    larger = checked_fit(TIMES, lb.compose("kumaraswamy", mine))
    with pytest.raises(ValueError, match="declares that it becomes mine at"):
        lb.lr_test(checked_fit(TIMES, namesake), larger)
    with pytest.raises(ValueError, match="weibull is no special case of generalized_gamma"):
        lb.lr_test(
            checked_fit(TIMES, replace(namesake, name="weibull")), plain("generalized_gamma")
        )


def test_a_misspelt_reduction_is_named():
    mine = declaring("generalized_gamma", Reduction("wiebull", {"alpha": 1}))
    with pytest.raises(ValueError, match="by way of wiebull, which lindbayes does not know"):
        lb.lr_test(plain("weibull"), checked_fit(TIMES, mine))

"""A column that nobody has heard of is never ignored: each use of it changes, or refuses."""

import sys
from contextlib import contextmanager
from dataclasses import replace
from inspect import signature

import numpy as np
import pandas as pd
import pymc as pm
import pytest
from matplotlib import pyplot as plt

import lindbayes as lb
from lindbayes.bayes.diagnostics import Run
from lindbayes.data import columns
from lindbayes.data.lifetimes import same_rows, with_columns
from lindbayes.frequentist.estimators import METHODS
from lindbayes.model import likelihood, served_rows
from lindbayes.model.draws import Draws
from lindbayes.model.priors import Priors
from lindbayes.report import pictures
from lindbayes.report.blocks import Picture

# A unit is in the data only if it outlived its burn-in. That is late entry under another name,
# so the right answers are known.
BURN_IN = columns.Column(
    name="burn_in",
    default=0.0,
    plural="burn-in times",
    meaning="the age up to which each unit was screened",
    describe=lambda ages: "with burn-in",
)
SCREENED = replace(
    likelihood.LATE_ENTRY,
    name="burn_in",
    applies_to=lambda rows: rows.burn_in > 0,
    times=lambda rows: (rows.burn_in,),
    columns=("burn_in",),
)
TIMES = np.sort(2 * np.random.default_rng(0).weibull(1.5, 40))
AGES = np.where(np.arange(40) % 2, 0.7 * TIMES, 0.0)
ARMS = {"arm": np.arange(40) % 3 > 0}
HELD = {"alpha": 0.35, "beta": 1.5}

OF_DATA = ["survival", "cdf", "density", "hazard", "ttt", "data_summary"]
OF_PARAMETERS = ["coefficients", "contour", "group_effects", "intervals", "profile"]
OF_PARAMETERS += ["contrast", "standardised"]
OF_RESULTS = sorted({*lb.plots.__all__} - {*OF_PARAMETERS, "data_summary", "shapes", "study"})


def swap(old, new):
    for name, module in list(sys.modules.items()):
        if name.startswith("lindbayes."):
            for attribute in [key for key, value in vars(module).items() if value is old]:
                setattr(module, attribute, new)


@contextmanager
def extended(table, longer):
    """Replace a table in every module that has it, or that imports it meanwhile."""
    swap(table, longer)
    try:
        yield
    finally:
        swap(longer, table)


@pytest.fixture
def pair():
    """Register the column, and give data without it and with it."""
    with extended(columns.COLUMNS, (*columns.COLUMNS, BURN_IN)):
        plain = lb.Lifetimes(TIMES, covariates=ARMS)
        yield plain, with_columns(plain, burn_in=AGES)
    plt.close("all")


@contextmanager
def with_term(term):
    with (
        extended(likelihood.TERMS, (*likelihood.TERMS, term)),
        extended(likelihood.COLUMNS_SERVED, likelihood.COLUMNS_SERVED | {"burn_in"}),
    ):
        yield


@pytest.fixture
def served(pair):
    """Give the column a term of the likelihood too."""
    with with_term(SCREENED):
        yield pair


def numbers(output):
    if isinstance(output, pd.DataFrame):
        return output.select_dtypes("number").to_numpy().ravel()
    if hasattr(output, "figure"):
        lines = [line.get_xydata().ravel() for ax in output.figure.axes for line in ax.lines]
        return np.concatenate(lines)
    return np.ravel(output)


def changes_or_refuses(use, pair):
    plain, screened = pair
    try:
        after = numbers(use(screened))
    except lb.DataError as error:
        assert "cannot serve burn-in times" in str(error)
        return
    before = numbers(use(plain))
    assert before.shape != after.shape or not np.allclose(before, after, equal_nan=True)


def held(data):
    """Give a fit whose parameters cannot be what makes an output change."""
    return lb.fit(data, "weibull", fixed=HELD)


def posterior(data):
    """Give the same draws for any data, without the cost of sampling."""
    model = lb.fit(data, "weibull").internals.model
    free = np.log(list(HELD.values())) + np.random.default_rng(1).normal(0, 0.05, (400, 2))
    run = Run(model, Draws(free), {"diverging": np.zeros((2, 200), bool)}, {})
    return lb.Posterior(run, Priors(model))


@pytest.mark.parametrize("constructor", [lb.Lifetimes, lb.Lifetimes.from_intervals])
def test_every_column_is_a_keyword_of_the_constructors(constructor):
    assert {column.name for column in columns.COLUMNS} <= set(signature(constructor).parameters)


def test_it_follows_its_rows(pair):
    plain, screened = pair
    assert list(screened[3:6].burn_in) == list(screened.to_frame()["burn_in"][3:6]) == [*AGES[3:6]]
    assert "with burn-in" in screened.describe()
    assert not same_rows(plain, screened)
    assert not same_rows(screened, screened[::-1])
    assert same_rows(screened, screened[::-1], in_order=False)


@pytest.mark.parametrize("entry", [lb.fit, lb.sample, lb.build_model, lb.compare])
def test_without_a_term_no_model_takes_it(pair, entry):
    with pytest.raises(lb.DataError, match="The likelihood cannot serve burn-in times"):
        entry(pair[1], "weibull")


def test_with_a_term_the_fit_is_that_of_late_entry(served):
    late, fit = lb.fit(lb.Lifetimes(TIMES, entry=AGES), "weibull"), lb.fit(served[1], "weibull")
    assert fit.loglik == pytest.approx(late.loglik, abs=1e-8)
    assert fit.summary().to_numpy() == pytest.approx(late.summary().to_numpy(), rel=1e-4)


def observe(data, family):
    with pm.Model():
        lb.Survival("lifetime", lb.get_family(family).dist(**HELD), observed=data)


@pytest.mark.parametrize("entry", [lb.fit, lb.sample, observe])
@pytest.mark.parametrize(
    ("changes", "refusal"),
    [
        ({"applies_to": lambda rows: rows.burn_in > AGES[1]}, "serve burn-in times in row 2,"),
        ({"is_condition": False}, r"wrong terms in 20 rows: 2 \(exact, burn_in\)"),
    ],
)
def test_a_term_that_misses_a_row_or_counts_it_twice_is_refused(pair, entry, changes, refusal):
    with with_term(replace(SCREENED, **changes)), pytest.raises(lb.DataError, match=refusal):
        entry(pair[1], "weibull")


def test_it_goes_with_weights_and_with_other_columns_only_once_that_is_declared(
    served, monkeypatch
):
    late = np.where(AGES > 0, 0.0, TIMES / 2)
    weighted = with_columns(served[1], weights=2.0)
    assert held(weighted).loglik == pytest.approx(2 * held(served[1]).loglik)
    both = with_columns(served[1], entry=late)
    with pytest.raises(lb.DataError, match="cannot serve entry times together with burn-in times"):
        held(both)
    monkeypatch.setattr(served_rows, "GO_TOGETHER", ({"burn_in", "entry"},))
    assert held(both).loglik == pytest.approx(held(lb.Lifetimes(TIMES, entry=late + AGES)).loglik)
    with pytest.raises(lb.DataError, match=r"wrong terms in 20 rows: 2 \(exact, entry, burn_in\)"):
        held(with_columns(served[1], entry=TIMES / 2))


@pytest.mark.parametrize("method", METHODS)
def test_estimators(served, method):
    changes_or_refuses(lambda data: lb.fit(data, "weibull", method).params, served)


CHECKS = {
    "residuals": lambda data: held(data).residuals(),
    "quantile residuals": lambda data: held(data).residuals("quantile", 0),
    "predictive check": lambda data: held(data).predictive_check(5, seed=0),
    "goodness of fit": lambda data: held(data).gof(0),
    "bootstrap": lambda data: lb.fit(data, "weibull").confint("bootstrap", n_boot=39, seed=0),
    "sandwich": lambda data: lb.fit(data, "weibull", robust=True).se,
    "bootstrap test": lambda data: (
        lb.lr_test(
            lb.fit(data, "exponential"), lb.fit(data, "weibull"), method="bootstrap", n_boot=1
        ).statistic
    ),
    "leave-one-out": lambda data: posterior(data).loo().elpd,
    "pointwise likelihood": lambda data: posterior(data).idata["log_likelihood"]["lifetime"],
    "predictive draws": lambda data: posterior(data).sample_posterior_predictive(0)[
        "posterior_predictive"
    ]["lifetime"],
}


@pytest.mark.parametrize("check", CHECKS)
def test_checks(served, check):
    changes_or_refuses(CHECKS[check], served)


def test_goodness_of_fit_advises_only_checks_that_serve_the_data(served):
    with pytest.raises(lb.DataError, match=r"cannot serve burn-in times\.$"):
        held(served[1]).gof(0)
    for known in ({"right": TIMES + 0.5}, {"background": 0.1}):
        fit = held(with_columns(served[0], **known))
        with pytest.raises(lb.DataError, match=r"Use predictive_check\(\) or residuals"):
            fit.gof(0)
        assert np.isfinite(fit.predictive_check(5, seed=0)["estimate"]).all()
        assert np.isfinite(fit.residuals("quantile", 0)["residual"]).all()


@pytest.mark.parametrize("name", OF_DATA)
def test_plots_of_data(pair, name):
    changes_or_refuses(getattr(lb.plots, name), pair)


@pytest.mark.parametrize("options", [{"by": "arm"}, {"given": 0.5}])
def test_plots_of_some_rows(pair, options):
    changes_or_refuses(lambda data: lb.plots.survival(data, **options), pair)


def test_a_plot_of_intervals(pair):
    coarse = [with_columns(data, right=TIMES + 0.5) for data in pair]
    changes_or_refuses(lb.plots.survival, coarse)


def in_tenths(data):
    """Give the number of whole tenths that each unit lasted, as counts."""
    counts = np.floor(10 * data.left)
    return with_columns(data, left=counts, right=counts + 1, burn_in=np.floor(10 * data.burn_in))


@pytest.mark.parametrize("name", OF_RESULTS)
def test_plots_of_results(served, name):
    if name == "mass":
        served = [in_tenths(data) for data in served]
    changes_or_refuses(lambda data: getattr(lb.plots, name)(held(data)), served)


def test_the_report_leaves_out_pictures_that_would_mislead(pair):
    blocks = list(pictures.of_data(pair[1]))
    assert not any(isinstance(block, Picture) for block in blocks)
    assert "cannot serve burn-in times" in blocks[0].text


def test_results_that_differ_only_in_it_are_of_different_data(served):
    fits = [lb.fit(data, "weibull") for data in served]
    assert "different data" in lb.side_by_side(*fits).notes[0]
    with pytest.raises(lb.DataError, match="different data"):
        lb.lr_test(held(served[0]), fits[1])

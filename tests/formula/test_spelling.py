"""Levels that look alike."""

import warnings
from unicodedata import normalize

import numpy as np
import pandas as pd
import pytest
from fit_warnings import checked_fit

import lindbayes as lb
from lindbayes.formula.design import Design, Version1Formula
from lindbayes.frequentist.fitting import fit_without_warning
from lindbayes.model.spec import Spec

EVRY, DECOMPOSED = normalize("NFC", "Évry"), normalize("NFD", "Évry")


def sites(*levels, kind=object):
    column = pd.Series(list(levels) * 4, dtype=kind)
    return lb.Lifetimes(np.arange(1.0, len(column) + 1), covariates=pd.DataFrame({"site": column}))


@pytest.mark.parametrize("formula", ["site", "C(site)", "(1|site)", "I(site == 'Oslo')"])
@pytest.mark.parametrize(
    "pair",
    [("North", "north"), ("South", "South."), ("A1", "Ａ１"), ("ｶﾅ", "カナ"), ("東京", "東京。")],
)
def test_near_levels_are_named_once(pair, formula):
    with pytest.warns(lb.DataWarning, match=f"site has .*{pair[0]!r} and {pair[1]!r}") as caught:
        design = Design(sites("Oslo", *pair), {"aft": formula, "ph": formula})
    assert [str(warning.message) for warning in caught] == design.notes


def test_a_fit_or_a_ranking_warns_once_and_keeps_the_levels_apart():
    data = sites("North", "north", "South", "South.")
    with pytest.warns(lb.DataWarning, match="'North' and 'north'; 'South' and 'South.'"):
        assert lb.fit(data, "exponential", formula="site").n_params == 4
    with pytest.warns(lb.DataWarning) as caught:
        lb.compare(data, ["exponential", "weibull"], formula="site")
    assert len(caught) == 1


def test_distinct_levels_and_unused_columns_pass_in_silence():
    with warnings.catch_warnings(action="error"):
        Design(sites("1.5", "15", "Evry", EVRY, DECOMPOSED), {"aft": "site"})
        Design(sites("North", "north"), {"aft": "1"})


@pytest.mark.parametrize("kind", [object, "string", "category"])
@pytest.mark.parametrize(
    "formula", ["site", "(1|site)", "I(site == '{}')", "C(site, Treatment('{}'))"]
)
def test_both_forms_are_one_level(formula, kind):
    plain = sites("Bonn", EVRY, EVRY, "Bonn", "Bonn", "Arles", kind=kind)
    mixed = sites("Bonn", EVRY, DECOMPOSED, "Bonn", "Bonn", "Arles", kind=kind)
    expected = checked_fit(plain, "exponential", formula=formula.format(EVRY))
    found = checked_fit(mixed, "exponential", formula=formula.format(DECOMPOSED))
    pd.testing.assert_series_equal(found.params, expected.params)
    for fit in (found, expected):
        rows = fit.predict(at=5.0, newdata={"site": [EVRY, DECOMPOSED]}).drop(columns="row")
        pd.testing.assert_series_equal(rows.iloc[0], rows.iloc[1], check_names=False)


def test_the_reference_level_does_not_depend_on_the_form():
    labels = [
        Design(sites(e, "Paris"), {"aft": "site"}).fixed_effects["aft"].labels
        for e in (EVRY, DECOMPOSED)
    ]
    assert labels == [[f"site[{EVRY}]"]] * 2


def test_an_old_result_keeps_its_levels_and_takes_new_rows_in_either_form():
    design = Design(sites(DECOMPOSED, "Paris"), {"aft": Version1Formula("site")})
    terms = design.fixed_effects["aft"]
    assert terms.labels == ["site[Paris]"]
    new = pd.DataFrame({"site": [EVRY, DECOMPOSED, "Paris"]})
    assert list(terms.evaluate(new)[0][:, 0]) == [0, 0, 1]


def test_inner_models_do_not_repeat_the_warning():
    times = np.random.default_rng(0).lognormal(size=48)
    data = lb.Lifetimes(times, covariates=sites(*["North", "north"] * 6).covariates)
    with pytest.warns(lb.DataWarning) as caught:
        fit = fit_without_warning(data, "generalized_gompertz", Spec.of("site"))
        assert any("In that limit" in note for note in fit.notes)
    assert len(caught) == 1
    with pytest.warns(lb.DataWarning) as caught:
        lb.compare(data, ["weibull", "gamma"], formula={"aft": "site", "alpha": "site"})
    assert len(caught) == 1

"""Design matrices against R's model.matrix, which tests/reference/model_matrices.R recorded."""

import json
import re
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.linalg import matrix_rank
from released.record import kidney

import lindbayes as lb
from lindbayes.formula.design import Design, Version1Formula

REFERENCE = Path(__file__).parents[1] / "reference"
MATRICES = json.loads((REFERENCE / "model_matrices.json").read_text(encoding="utf-8"))
ROWS = pd.read_csv(REFERENCE / "data" / "formula_rows.csv")
DATA = lb.Lifetimes(np.arange(1.0, 37), covariates=ROWS)
# A centred spline has other columns than R's, which span the same space.
CENTRED = {
    *("bs(x)", "bs(x, df=5)", "bs(x, df=4, degree=1)", "bs(x, df=4) * g", "f / bs(x)"),
    *("z + bs(x):z", "0 + f + bs(x)", "bs(x) * bs(z)", "ns(x, knots=c(4, 6))"),
    "g * ns(x, knots=c(5))",
}


def terms_of(formula, data=DATA):
    return Design(data, {"aft": formula}).fixed_effects["aft"]


@pytest.mark.parametrize("formula", MATRICES)
def test_the_columns_are_those_of_r(formula):
    spelt = re.sub(r"c\((.*?)\)", r"[\1]", formula).replace("TRUE", "True").replace("ns(", "cr(")
    terms, expected = terms_of(spelt), np.transpose(MATRICES[formula])
    found = np.column_stack([np.ones(36), terms.matrix]) if terms.has_intercept else terms.matrix
    ranks = [matrix_rank(m, tol=1e-7) for m in (found, expected, np.hstack([found, expected]))]
    assert ranks == [found.shape[1]] * 3
    if formula not in CENTRED and found.shape == expected.shape:
        # R varies the first factor of an interaction fastest, so the order may differ.
        gaps = np.abs(found[:, :, None] - expected[:, None, :]).max(axis=0)
        assert gaps.min(axis=0).max() < 1e-7
    np.testing.assert_allclose(terms.evaluate(ROWS[5:8])[0], terms.matrix[5:8], atol=1e-12)


@pytest.mark.parametrize(
    ("formula", "expected"),
    [
        ("I(not b and x > 5 or k == 2)", ~ROWS.b & (ROWS.x > 5) | (ROWS.k == 2)),
        ("I(not (b or e))", ~(ROWS.b | ROWS.e)),
        ("I(~x > 5 & ~b)", (ROWS.x <= 5) & ~ROWS.b),
        ("I(~b * x)", ~ROWS.b * ROWS.x),
        ("I((~b) < k)", ~ROWS.b < ROWS.k),
        ("I(3 < x <= 7 | b)", (ROWS.x > 3) & (ROWS.x <= 7) | ROWS.b),
        ("where(!b, x, z)", np.where(ROWS.b, ROWS.z, ROWS.x)),
        ("{x > 5 & !e}", (ROWS.x > 5) & ~ROWS.e),
    ],
)
def test_spellings_that_r_lacks(formula, expected):
    np.testing.assert_array_equal(terms_of(formula).matrix[:, 0], expected)


def test_columns_may_be_named_as_logical_words():
    frame = pd.DataFrame({"not": ROWS.x, "and": ROWS.z, "or": ROWS.k})
    terms = terms_of("I(not - and * or)", lb.Lifetimes(DATA.time, covariates=frame))
    np.testing.assert_array_equal(terms.matrix[:, 0], ROWS.x - ROWS.z * ROWS.k)


CONDITIONS = st.recursive(
    st.sampled_from(["b", "e", "x > 5", "k == 1", "z + 1 <= k", "f != 'a'"]),
    lambda inner: st.one_of(
        st.builds("{} & {}".format, inner, inner),
        st.builds("{} | {}".format, inner, inner),
        st.builds("!{}".format, inner),
        st.builds("({})".format, inner),
    ),
    max_leaves=6,
)


@settings(derandomize=True, max_examples=60, deadline=None)
@given(CONDITIONS)
def test_logic_binds_as_pythons_words_do_and_the_label_reads_the_same(condition):
    words = condition.replace("&", "and").replace("|", "or")
    words = re.sub("!(?!=)", " not ", words).strip()
    expected = [eval(words, row) for row in ROWS.to_dict("records")]
    terms = terms_of(f"I({condition})")
    np.testing.assert_array_equal(terms.matrix[:, 0], expected)
    np.testing.assert_array_equal(terms_of(terms.labels[0]).matrix, terms.matrix)


def test_either_of_two_conditions_gives_the_fit_of_survreg():
    fit = lb.fit(kidney(), "weibull", formula="I(old == 1 | male == 1)")
    assert fit.params["aft[I((old == 1) | (male == 1))]"] == pytest.approx(-0.7798, abs=1e-4)
    assert fit.loglik == pytest.approx(-337.414, abs=1e-3)


def test_true_keeps_the_plain_label_and_new_rows_may_give_numbers():
    terms = terms_of("x:b")
    assert terms.labels == ["x:b[False]", "x:b"]
    new = pd.DataFrame({"x": [2, 3], "b": [0, 1]})
    np.testing.assert_array_equal(terms.evaluate(new)[0], [[2, 0], [0, 3]])


@pytest.mark.parametrize(
    ("formula", "effects"),
    [
        ("(b|f)", [["Intercept", "b"]]),
        ("(0 + b|f)", [["b[False]", "b"]]),
        ("(b||f)", [["Intercept"], ["b"]]),
    ],
)
def test_true_and_false_in_group_terms(formula, effects):
    assert [term.effects for term in Design(DATA, {"aft": formula}).groups] == effects


def test_a_slope_that_r_drops_is_kept():
    assert terms_of("x:z + x:f").labels == ["x:z", "x:f[a]", "x:f[b]", "x:f[c]"]


def test_a_condition_on_nan_stands_where_another_settles_it_or_in_an_old_result():
    data = lb.Lifetimes([1.0, 2.0, 3.0], covariates={"x": [-1.0, 0.5, 2.0]})
    for formula, column in [
        ("I(x > 0 & log(x) > 0)", [0, 0, 1]),
        ("I(x < 0 | log(x) > 0)", [1, 0, 1]),
        ("where(x > 0, sqrt(2 * x), 0)", [0, 1, 2]),
        (Version1Formula("I(log(x) > 0)"), [0, 0, 1]),
    ]:
        assert Design(data, {"aft": formula}).fixed_effects["aft"].matrix[:, 0].tolist() == column

import re

import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from rich.cells import cell_len

from lindbayes.cli.layout import lay_out
from lindbayes.cli.options import split
from lindbayes.report.blocks import Table, cell, visible

quick = settings(max_examples=60, derandomize=True, deadline=None)
numbers = st.floats(allow_nan=False, allow_infinity=False, allow_subnormal=False, width=64)


@quick
@given(st.floats(-1e300, 1e300, allow_subnormal=False))
def test_a_number_keeps_four_digits(value):
    assert float(cell(value)) == pytest.approx(value, rel=5e-4, abs=0)


def test_a_narrow_interval_gets_the_digits_that_show_it():
    frame = pd.DataFrame({"estimate": [10000.42], "lower": [10000.11], "upper": [10000.73]})
    cells = [column.cells[0] for column in Table(frame).grid().columns]
    assert cells == ["10000.42", "10000.11", "10000.73"]


@quick
@given(
    st.lists(st.text("ab_東\x1b", min_size=1, max_size=18), min_size=1, max_size=3),
    st.lists(numbers, min_size=1, max_size=14),
    st.booleans(),
)
def test_a_table_fits_80_columns_and_loses_nothing(labels, values, grouped):
    names = [(f"g{i // 4}", f"c{i}") if grouped else f"c{i}" for i in range(len(values))]
    frame = pd.DataFrame([values] * len(labels), labels, pd.Index(names))
    lines = lay_out(Table(frame).grid(), 80)
    assert max(map(cell_len, lines)) <= 80
    words = " ".join(lines).split()
    assert set(map(visible, labels)) <= set(words)
    shown = [word for word in words if re.fullmatch(r"-?\d[\d.e+-]*", word)]
    assert sorted(shown) == sorted([cell(value) for value in values] * len(labels))


@quick
@given(st.text())
def test_no_control_character_is_left(text):
    assert not re.search("[\x00-\x1f\x7f-\x9f\u202a-\u202e\u2066-\u2069]", visible(text))


def test_commas_in_brackets_and_quotes_do_not_split():
    pieces = ["a=Gamma(2, 1)", "aft[poly(x, 2)[0]]=0", "site='Bonn, Rhein'"]
    assert split([", ".join(pieces), "b=1,"]) == [*pieces, "b=1"]

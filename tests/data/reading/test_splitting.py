"""Arrow and the csv module give the same data, messages and line numbers."""

import io
import warnings
from unittest.mock import Mock, patch

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import lindbayes as lb
from lindbayes.data.reading import cells, delimited, splitting
from lindbayes.data.reading.numbers import is_number
from lindbayes.data.reading.table import Remarks

SMALL_BLOCKS = {"FIRST_BLOCK_BYTES": 1, "BLOCK_BYTES": 12}
NO_ARROW = {"_by_arrow": lambda *_: None}
ODD = [
    *("", " ", "NA", "x", "7+", "-1", "1,5", " 4 ", "é", "\u00a0", '"a"', '"a,b"', '"a\nb"', '""'),
    *('"a""b"', '"a"" ,b"', '"a" ', ' "a"', '"a"b', '5"', '"', '"\n6,1,z"', "\n", "\n\n", "\t"),
]


def outcome(function, **settings):
    with patch.multiple(splitting, **settings), warnings.catch_warnings():
        warnings.simplefilter("ignore", lb.DataWarning)
        try:
            return function()
        except lb.DataError as error:
            return str(error)


@st.composite
def tables(draw):
    sep = draw(st.sampled_from(",;\t "))
    rows = [[f"{i + 1}.5", str(i % 2), "ab"[i % 2]] for i in range(draw(st.integers(3, 12)))]
    for _ in range(draw(st.integers(0, 4))):
        row, place = draw(st.sampled_from(rows)), draw(st.integers(0, 3))
        row[place : place + 1] = draw(st.lists(st.sampled_from(ODD), max_size=1))
    body = "\n".join(map(sep.join, [["time", "event", "note"], *rows]))
    return body + draw(st.sampled_from(["", "\n"])), sep


@settings(derandomize=True, max_examples=120, deadline=None)
@given(tables())
def test_both_routes_give_the_same_cells(table):
    def split():
        remarks = Remarks()
        grid, widths = splitting.split(table[0].encode(), table[1], remarks)
        filled = {line: "|".join(row).rstrip("|") for line, *row in grid.itertuples()}
        return filled, widths.to_dict(), remarks

    assert outcome(split, **SMALL_BLOCKS) == outcome(split, **NO_ARROW)


@settings(derandomize=True, max_examples=25, deadline=None)
@given(tables(), st.booleans())
def test_both_routes_give_the_same_data_and_messages(table, drop):
    def read():
        data = lb.read(io.StringIO(table[0]), drop_invalid=drop)
        return data.to_frame().to_csv(), data.notes

    careful = outcome(read, **NO_ARROW)
    with patch.object(cells, "_TRIAL_ROWS", 2):
        assert outcome(read, **SMALL_BLOCKS) == careful


@pytest.mark.parametrize(
    "row", ["{},1,a\n", '{};1;"a;\nb"\r\n\r\n', "  {}   1 a \n", '{} 1 "a b"\n']
)
def test_regular_rows_go_to_arrow(row):
    sep = next(mark for mark in ",; " if mark in row)
    text = sep.join(["time", "event", "note\n"]) + "".join(map(row.format, range(1, 5001)))
    with patch.object(splitting, "_by_csv", Mock(wraps=splitting._by_csv)) as careful:
        assert lb.read(text).time.tolist() == list(range(1, 5001))
    assert careful.call_count == 1


def test_a_plain_list_reads_the_same_in_bulk():
    text = "1.5\n\n2e3\n7+\n-\n"
    with pytest.warns(lb.DataWarning, match="line 5"):
        bulk, careful = (lb.read(t, drop_invalid=True) for t in (text, f"{text} "))
    assert (bulk.right.tolist(), bulk.notes) == (careful.right.tolist(), careful.notes)
    with patch.object(delimited, "read_list", None):
        assert lb.read("1.5\n2\n").n == 2


def test_floats_are_exact_in_a_long_file():
    values = np.exp(np.random.default_rng(0).uniform(-700, 700, 30_000))
    data = lb.read(
        "time;x\n" + "".join(f"{v!r};{-v!r}\n".replace(".", ",") for v in values.tolist())
    )
    assert (data.time == values).all()
    assert (data.covariates.x == -values).all()


@settings(derandomize=True, max_examples=60, deadline=None)
@given(st.lists(st.text("00159.,e+-", max_size=7), min_size=1, max_size=20))
def test_shapes_judge_as_the_cells_themselves_would(texts):
    texts += ["0.123", "1e999", "1e-999", "+5"]
    column = cells.Cells("x", pd.Series(texts, dtype="string"))
    assert column.numeric.tolist() == list(map(is_number, texts))
    for text, value in zip(texts, column.values("."), strict=True):
        assert np.isnan(value) or value == float(text.replace(",", "").rstrip("+"))
    assert not column.two_way(".")[-4]

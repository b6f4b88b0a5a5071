"""The container for lifetimes, and the bundled data sets."""

import pickle

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_array_equal

import lindbayes as lb
from lindbayes.data.lifetimes import as_lifetimes


def test_right_censored_data_with_weights():
    data = lb.Lifetimes([5, 8, 12], [True, True, False], weights=[2, 1, 4])
    assert_array_equal(data.right, [5, 8, np.inf])
    assert (data.n, data.n_events, data.total_weight) == (3, 3, 7)
    assert data.describe() == "3 rows: 2 events, 1 right-censored, weights totalling 7"


def test_every_kind_of_interval():
    data = lb.Lifetimes.from_intervals([1, np.nan, 0, 3, 4], [1, 2, 2, np.nan, 5])
    assert data.counts() == {"exact": 1, "right": 1, "left": 2, "interval": 1}
    assert_array_equal(data.time, [1, 2, 2, 3, 5])
    assert list(data.to_frame()) == ["left", "right"]


@pytest.mark.parametrize("missing", [np.nan, None])
def test_one_value_stands_for_an_end_of_every_row(missing):
    before = lb.Lifetimes.from_intervals(missing, [2, 3])
    after = lb.Lifetimes.from_intervals([2, 3], missing)
    assert_array_equal([before.left, before.right], [[0, 0], [2, 3]])
    assert_array_equal([after.left, after.right], [[2, 3], [np.inf, np.inf]])


@pytest.mark.parametrize(
    ("time", "options", "message"),
    [
        ([], {}, "empty"),
        ([1, -2], {}, r"negative in row 2 \(-2\)"),
        ([1, np.nan], {}, "missing.* row 2"),
        (np.ma.array([1, 2], mask=[0, 1]), {}, "missing.* row 2"),
        ([1, np.inf], {}, "infinite in row 2"),
        ([1, 0], {}, "time 0.* row 2"),
        ([1, "x"], {}, r"row 2 \('x'\)"),
        ([[1, 2], [3, 4]], {}, "one-dimensional"),
        ([[1, 2], [3]], {}, "one-dimensional"),
        (pd.to_timedelta([1], unit="D"), {}, "plain numbers"),
        ([-1] * 12, {}, "12 rows.* and 2 more"),
        ([1, 2], {"event": [1, 2]}, r"row 2 \(2\)"),
        ([1, 2], {"event": [1]}, "1 values for 2 rows"),
        ([1, 2], {"entry": [0, 2]}, "not after the entry time in row 2"),
        ([1, 2], {"weights": [1, -1]}, "weights is negative"),
        ([1, 2], {"weights": [0, 0]}, "All weights"),
        ([1, 2], {"covariates": {"x": [1]}}, "1 rows for 2"),
    ],
)
def test_impossible_values(time, options, message):
    with pytest.raises(lb.DataError, match=message) as caught:
        lb.Lifetimes(time, **options)
    assert str(pickle.loads(pickle.dumps(caught.value))) == str(caught.value)


@pytest.mark.parametrize(
    ("left", "right", "entry", "message"),
    [
        (3, 2, 0, "below left"),
        (np.nan, np.nan, 0, "Both ends"),
        (1, 5, 2, "starts before the entry"),
    ],
)
def test_impossible_intervals(left, right, entry, message):
    with pytest.raises(lb.DataError, match=message):
        lb.Lifetimes.from_intervals([left], [right], entry=[entry])


def test_the_data_are_a_frozen_copy():
    times, frame = np.array([1.0, 2.0]), pd.DataFrame({"x": [3, 4]}, index=[9, 8])
    data = lb.Lifetimes(times, covariates=frame)
    times[0], frame.loc[9, "x"] = 7, 7
    assert data.to_frame().to_numpy().tolist() == [[1, 1, 3], [2, 1, 4]]
    with pytest.raises(ValueError, match="read-only"):
        data.left[0] = 7


def test_conversions_never_lose_censoring():
    assert_array_equal(np.asarray(as_lifetimes([1, 2])), [1, 2])
    with pytest.raises(lb.DataError, match="would lose"):
        np.asarray(lb.Lifetimes([1, 2], [1, 0]))
    with pytest.raises(lb.DataError, match=r"lb\.read"):
        as_lifetimes("data.csv")


@settings(derandomize=True, max_examples=25, deadline=None)
@given(st.lists(st.integers(0, 3), min_size=1, max_size=6))
def test_selection_keeps_columns_together(rows):
    time, event = np.array([2.0, 3, 4, 5]), np.array([1, 0, 1, 0])
    data = lb.Lifetimes(time, event, entry=time - 1, weights=time, covariates={"x": -time})
    expected = np.column_stack([time, event, time - 1, time, -time])[rows]
    assert_array_equal(data[rows].to_frame(), expected)


def test_bundled_data_have_their_published_sizes_and_credits():
    loaded = {name: lb.datasets.load(name) for name in lb.datasets.names()}
    assert {name: data.n for name, data in loaded.items()} == {
        "conductors": 59,
        "carbon_fibres": 100,
        "relief_times": 20,
        "glass_fibres": 63,
        "bladder": 128,
        "aarset": 50,
        "kidney": 76,
    }
    assert all(data.notes == (lb.datasets.credit(name),) for name, data in loaded.items())
    assert loaded["relief_times"].time.mean() == pytest.approx(1.9)
    assert loaded["glass_fibres"].time.mean() == pytest.approx(1.507, abs=5e-4)
    assert loaded["kidney"].n_events == 58
    assert list(loaded["kidney"].covariates) == ["id", "age", "sex", "disease"]


def test_a_misspelt_data_set_gets_a_suggestion():
    with pytest.raises(ValueError, match="Did you mean 'kidney'"):
        lb.datasets.load("kidny")


def test_covariates_from_arrays_are_a_copy_and_share_nothing():
    columns = {"x": np.array([1.0, 2.0]), "y": np.array([3.0, np.nan])}
    expected = pd.DataFrame(columns)
    one, other = (lb.Lifetimes([1, 2], covariates=columns).covariates for _ in range(2))
    columns["x"][0], one.columns.name, one.loc[0, "y"] = 9.0, "changed", 9.0
    pd.testing.assert_frame_equal(other, expected)

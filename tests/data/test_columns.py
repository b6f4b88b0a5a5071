"""The optional columns: what they accept and refuse, and that slices and saved files keep them."""

import numpy as np
import pandas as pd
import pytest

import lindbayes as lb
from lindbayes.model.likelihood import Rows
from lindbayes.storage import archive
from lindbayes.storage.tables import data_from, data_record


def every_column():
    return lb.Lifetimes(
        [2, 5, 4, 3, 6],
        [0, 1, 1, 1, 0],
        entry=[0, 2, 0, 1, 0],
        weights=[2, 2, 1, 1, 3],
        cutoff=[np.inf, None, 4, 9, np.nan],
        background=[np.nan, 0.1, 0.2, 0, 0.3],
        subject=["b", "b", "a", "c", "d"],
        cause=["alive", "wear", " ", "shock", None],
    )


def test_missing_and_idle_values():
    data = every_column()
    assert list(data.cutoff) == [np.inf, np.inf, 4, 9, np.inf]
    assert list(data.background) == [0, 0.1, 0.2, 0, 0.3]
    assert list(data.cause.categories) == ["shock", "wear"]
    assert list(Rows.of(data).cause) == [-1, 1, -1, 0, -1]
    assert "2 right-truncated, with background hazards, spells of 4 subjects, 2 causes" in str(data)
    plain = lb.Lifetimes([1, 2])
    assert plain.subject is None
    assert list(Rows.of(plain).cause) == [-1, -1]
    numbered = lb.Lifetimes([1, 2, 3, 4], [1, 1, 1, 0], cause=[2.0, np.nan, 1.0, 0.0])
    assert list(map(str, numbered.cause.categories)) == ["1", "2"]


def test_slices_and_saved_files_keep_every_column(tmp_path):
    data = every_column()
    assert list(data[[3, 1]].cause) == ["shock", "wear"]
    assert list(data[2:4].subject.categories) == ["a", "c"]
    record = data_record(data)
    assert " ".join(record) == "left right entry weights cutoff background subject cause notes"
    archive.write(tmp_path / "data", record)
    loaded = data_from(archive.read(tmp_path / "data", 10**6))
    pd.testing.assert_frame_equal(loaded.to_frame(), data.to_frame())


@pytest.mark.parametrize(
    ("event", "columns", "message"),
    [
        ([1, 1], {"cutoff": [2, 4]}, r"outlived its cutoff in row 2 \(alive at 5, cutoff 4\)"),
        ([0, 1], {"cutoff": [2, 5]}, "outlived its cutoff in row 1"),
        ([1, 1], {"background": [0.1, -1]}, "background is negative in row 2"),
        ([1, 1], {"background": [np.nan, 1]}, "background is missing"),
        ([0, 1], {"subject": [7, None]}, "subject is missing in row 2"),
        ([0, 1], {"subject": [7]}, "1 values for 2 rows"),
        ([0, 1], {"cause": [[1], [2]]}, "one-dimensional"),
        ([0, 1], {"subject": 7, "entry": [0, 1]}, r"overlap .*subject 7: \(0, 2\] and \(1, 5\]"),
        ([1, 1], {"subject": 7, "entry": [0, 2]}, "follows its subject's failure in row 2"),
        ([0, 1], {"subject": 7, "entry": [0, 2], "weights": [1, 2]}, "differ in weight"),
    ],
)
def test_impossible_values_are_named(event, columns, message):
    with pytest.raises(lb.DataError, match=message):
        lb.Lifetimes([2, 5], event, **columns)

"""Choosing columns, decoding events and reporting bad rows."""

import io
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_array_equal

import lindbayes as lb
from lindbayes.data.reading import table

DATA = Path(__file__).parents[2] / "reference" / "data"
pytestmark = pytest.mark.filterwarnings("error::lindbayes.errors.DataWarning")


def coded(name, *codes):
    return f"time,{name}\n" + "".join(f"{5 + i},{code}\n" for i, code in enumerate(codes))


@pytest.mark.parametrize("name", ["ovarian", "genfan"])
def test_published_files_match_pandas(name):
    path = DATA / f"{name}.csv"
    pd.testing.assert_frame_equal(
        lb.read(path).to_frame(), pd.read_csv(path).astype({"time": float})
    )


def test_lung_points_out_its_second_event_column():
    with pytest.warns(lb.DataWarning, match="'status'") as caught:
        data = lb.read(DATA / "lung.csv")
    assert caught[0].filename == __file__
    assert str(caught[0].message) in data.notes
    assert "Found 228 rows: 165 events, 63 right-censored." in data.notes
    pd.testing.assert_frame_equal(data.covariates, pd.read_csv(DATA / "lung.csv").iloc[:, 2:])


def test_one_two_coding_needs_the_event_value():
    lung = pd.read_csv(DATA / "lung.csv")
    event = lung.pop("event")
    with pytest.raises(lb.DataError, match=r"event_value=2 \(--event-value 2\)"):
        lb.read(lung)
    for value in (2, "2", 2.0, [2]):
        assert_array_equal(lb.read(lung, event_value=value).event, event)


def test_channing_names_its_bad_lines_and_can_drop_them():
    raw = pd.read_csv(DATA / "channing.csv")
    bad = raw.exit <= raw.entry
    with pytest.raises(lb.DataError, match="--drop-invalid") as caught:
        lb.read(DATA / "channing.csv")
    assert all(f" {row + 2} (entry" in str(caught.value) for row in raw.index[bad])
    with pytest.warns(lb.DataWarning, match="Left out 5 row"):
        data = lb.read(DATA / "channing.csv", drop_invalid=True)
    assert_array_equal(data.entry, raw.entry[~bad])
    assert_array_equal(data.time, raw.exit[~bad])
    assert list(data.covariates.sex) == list(raw.sex[~bad])


def test_salinity_is_interval_censored():
    raw, data = pd.read_csv(DATA / "salinity.csv"), lb.read(DATA / "salinity.csv")
    assert_array_equal(data.left, raw.left.fillna(0))
    assert_array_equal(data.right, raw.right.fillna(np.inf))


@pytest.mark.parametrize(
    ("name", "failed", "survived"),
    [
        ("event", "1", "0"),
        ("EVENT", "1.0", "0.0"),
        ("status", "TRUE", "false"),
        ("status", "T", "F"),
        ("status", "F", "S"),
        ("Died", " Yes ", "no"),
        ("Vital status", "Dead", "Alive"),
        ("result", "failed", "suspended"),
        ("censored", "0", "1"),
        ("is_censored", "no", "yes"),
        ("alive", "false", "true"),
        ("censored", "dead", "alive"),
    ],
)
def test_event_codings(name, failed, survived):
    data = lb.read(coded(name, failed, survived, failed))
    assert list(data.event) == [True, False, True]
    assert any(f"Events are from column {name!r}" in note for note in data.notes)


@pytest.mark.parametrize(
    "text",
    [
        coded("status", 2, 2),
        coded("status", 0, 1, 2),
        coded("status", "F", "F"),
        coded("status", "dead", "daed"),
        coded("cens", 0, 1),
        coded("CNSR", 0, 1),
    ],
)
def test_doubtful_codings_are_refused(text):
    with pytest.raises(lb.DataError, match="--event-value"):
        lb.read(text)


def test_options_settle_the_sense():
    assert list(lb.read(coded("cens", 1, 0), censored="cens").event) == [False, True]
    assert list(lb.read(coded("cens", 1, 0), event_value=1).event) == [True, False]
    assert list(lb.read(coded("censored", 1, 0), event="censored").event) == [False, True]
    assert list(lb.read(coded("status", 0, 1, 2), event_value="1,2").event) == [False, True, True]
    assert lb.read(coded("status", "wed", "single"), event="none").n_events == 2
    with pytest.warns(lb.DataWarning, match="'0', '1' = censored"):
        assert lb.read(coded("status", 0, 1, 2), event_value=2).n_events == 1


def test_plus_marks_censoring():
    assert list(lb.read("time\n12+\n13 +\n14\n").event) == [False, False, True]
    assert list(lb.read("time,event\n12+,0\n14,1\n").event) == [False, True]


@pytest.mark.parametrize(
    ("text", "flag"),
    [
        (coded("relapse", 1, 0), "--event relapse"),
        (coded("zustand", 1, 0), "--event zustand"),
        (coded("entry", 1, 3), "--entry entry"),
        (coded("Count", 4, 9), "--weights Count"),
    ],
)
def test_likely_columns_that_go_unused(text, flag):
    with pytest.warns(lb.DataWarning, match=flag):
        data = lb.read(text)
    assert any(flag in note for note in data.notes)


def test_columns_by_name_or_position():
    text = "A,B,C,D\n1,5,1,3\n2,6,0,4\n"
    for choice in (("b", "C", "a", "D"), (2, 3, 1, 4), ("2", "3", "1", "4")):
        data = lb.read(
            text, **dict(zip(("time", "event", "entry", "weights"), choice, strict=True))
        )
        assert data.to_frame().to_numpy().tolist() == [[5, 1, 1, 3], [6, 0, 2, 4]]


@pytest.mark.parametrize(
    ("text", "options", "message"),
    [
        ("Title\n\ntime\n5\n\n-6\n", {}, r"negative in line 6 \(-6\)"),
        ('time,note\n5,"a\nb"\nx6,c\n7,d\n', {}, r"line 4 \('x6'\)"),
        ("time,event\n5,1\n,0\n", {}, "'time' is missing in line 3"),
        ("time,event\n5,1\n6,\n", {}, "'event' is missing in line 3"),
        ("time,event\n5,1\n6+,1\n", {}, r"marked \+.*line 3"),
        ("left,right\n1,2\n3,#DIV/0!\n", {}, "not a number in line 3"),
        ("left,right\n1,2\n3,4+\n", {}, "not a number in line 3"),
        ("time\n2020-01-01\n2020-01-05\n", {}, "durations"),
        ("id,time\na,5\nb,6\nTotal,11\n", {}, "summary in line 4"),
        ("time,time\n5,6\n7,8\n", {}, "Several columns.*--time"),
        ("time,status,dead\n5,1,0\n", {}, "Several columns.*--event"),
        ("time,left,right\n5,4,6\n", {}, "both a time column and an interval"),
        ("left\n5\n6\n", {}, "--time"),
        ("x,y\n5,6\n7,8\n", {}, "--time x"),
        ("time\n5\n", {"time": "tmie"}, "Did you mean 'time'"),
        ("time\n5\n", {"time": 1, "entry": "time"}, "serve twice"),
        ("time\n5\n", {"time": 1, "left": 1}, "either time"),
        ("time\n5\n", {"event_value": 1}, "needs an event column"),
        ("a,b\n5,6\n", {"left": "a"}, "needs both"),
        (coded("status", 1, 2), {"event_value": 3}, "does not occur"),
        ("time\n-1\n", {"drop_invalid": True}, "negative"),
        ("time,event\n", {}, "no data below the header"),
        ("\n\n", {}, "empty"),
        ("https://example.org/a.csv", {}, "URL"),
    ],
)
def test_errors_name_the_cause(text, options, message):
    with pytest.raises(lb.DataError, match=message):
        lb.read(text, **options)


def test_dropping_keeps_rows_aligned():
    text = "time,event,x\n5,1,10\n-1,1,20\nabc,?!,30\n6,,40\n7,0,50\n"
    with pytest.warns(lb.DataWarning) as caught:
        data = lb.read(text, drop_invalid=True)
    assert data.to_frame().to_numpy().tolist() == [[5, 1, 10], [7, 0, 50]]
    assert len(caught) == 3
    assert "line 3" in str(caught[-1].message)


def test_covariates_are_cleaned():
    data = lb.read("time;dose;site;serial\n5;1,5; a ;90071992547409931\n6;n/a;None;2\n7;.;;3\n")
    assert_array_equal(data.covariates.dose, [1.5, np.nan, np.nan])
    assert list(data.covariates.site.fillna("gap")) == ["a", "None", "gap"]
    assert data.covariates.serial[0] == "90071992547409931"


@pytest.mark.parametrize(("cell", "fate"), [("about 7", "kept as text"), ("#REF!", "as missing")])
def test_a_damaged_numeric_covariate_is_pointed_out(cell, fate):
    with pytest.warns(lb.DataWarning, match=f"{fate}.*line 4"):
        lb.read(coded("age", 50, 60, cell))


def test_frames_keep_their_types_and_are_not_changed():
    frame = pd.DataFrame(
        {
            "Time": [1.234, 2.345],
            "event": pd.array([True, False]),
            "arm": pd.Categorical(["b", "a"], categories=["b", "a"]),
        },
        index=pd.Index([7, 3], name="unit"),
    )
    before = frame.copy()
    data = lb.read(frame, decimal=",")
    assert list(data.time) == [1.234, 2.345]
    assert list(data.event) == [True, False]
    assert list(data.covariates.arm.cat.categories) == ["b", "a"]
    assert list(data.covariates.unit) == [7, 3]
    pd.testing.assert_frame_equal(frame, before)
    with pytest.raises(lb.DataError, match="missing in row 2"):
        lb.read(pd.DataFrame({"time": pd.array([1, None], dtype="Int64")}))


def test_every_kind_of_source(tmp_path, monkeypatch):
    text = "time\n5\n6+\n"
    path = tmp_path / "1, 2.csv"
    path.write_text(text)
    monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BytesIO(text.encode("utf-16"))))
    for source in (path, str(path), "-", io.StringIO(text), io.BytesIO(text.encode()), [5, "6+"]):
        assert lb.read(source).right.tolist() == [5, np.inf]
    with pytest.raises(FileNotFoundError, match="Did you mean"):
        lb.read(tmp_path / "1, 3.csv")
    with pytest.raises(lb.DataError, match="Cannot read"):
        lb.read(tmp_path)


@pytest.mark.parametrize("what", ["bytes", "lines", "columns", "cells"])
def test_size_limits(what, monkeypatch):
    monkeypatch.setattr(table, f"MAX_{what.upper()}", 2)
    with pytest.raises(lb.DataError, match=f"limit of 2 {what}"):
        lb.read(io.StringIO("time,a,b\n5,3,4\n6,5,6\n"))

"""Durations from dates and time spans."""

import datetime as dt

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import lindbayes as lb

pytestmark = pytest.mark.filterwarnings("error::lindbayes.errors.DataWarning")

NAMED = {"start_date": "in", "end_date": "out"}
FORMATS = [
    *("%Y-%m-%d", "%Y/%m/%d", "%Y.%m.%d", "%Y%m%d", "%Y年%m月%d日", "%Y-%b-%d", "%d/%m/%Y"),
    *("%m/%d/%Y", "%d.%m.%Y", "%m-%d-%Y", "%d %B %Y", "%d-%b-%Y", "%d%b%Y", "%B %d, %Y"),
    *("%a, %d %b %Y", "%Y-%m-%dT%H:%M:%S", "%Y-%m-%dT%H:%M:%SZ", "%d/%m/%Y %H:%M:%S"),
    *("%m/%d/%Y %I:%M:%S %p", "%d%b%Y:%H:%M:%S"),
]


def times(*rows, **options):
    return lb.read("\n".join(["in;out", *rows]), **(NAMED | options)).time.tolist()


@pytest.mark.parametrize("form", FORMATS)
@settings(derandomize=True, max_examples=4, deadline=None)
@given(st.datetimes(dt.datetime(1930, 1, 1), dt.datetime(2050, 1, 1)), st.integers(10**5, 10**9))
def test_every_spelling_gives_the_difference_of_its_dates(form, start, seconds):
    pairs = [
        (start, start + dt.timedelta(seconds=seconds)),
        (dt.datetime(2020, 1, 31), dt.datetime(2020, 3, 1, 12)),
    ]
    written = [[f"{moment:{form}}" for moment in pair] for pair in pairs]
    parsed = [[dt.datetime.strptime(text, form) for text in pair] for pair in written]
    expected = [(end - begin) / dt.timedelta(days=1) for begin, end in parsed]
    assert times(*map(";".join, written)) == pytest.approx(expected, rel=1e-14)


@pytest.mark.parametrize(
    ("unit", "expected"),
    [("seconds", 1461 * 86400), ("hour", 35064), ("Weeks", 1461 / 7), ("months", 48), ("years", 4)],
)
def test_units(unit, expected):
    assert times("2016-01-01;2020-01-01", unit=unit) == [expected]


def test_an_unknown_unit_or_option_is_refused():
    with pytest.raises(ValueError, match="Unknown unit"):
        times("2016-01-01;2020-01-01", unit="fortnights")
    with pytest.raises(TypeError, match="Did you mean 'dayfirst'"):
        times("2016-01-01;2020-01-01", day_first=True)


def test_day_and_month_are_never_guessed():
    with pytest.raises(lb.DataError, match=r"\(line 2\) may be 2020-02-01 or 2020-01-02.*--no-day"):
        times("01/02/2020;03/04/2020")
    assert times("01/02/2020;03/04/2020", dayfirst=True) == [62]
    assert times("01/02/2020;03/04/2020", dayfirst=False) == [62]
    assert times("01/02/2020;01/03/2020", dayfirst=False) == [1]
    assert times("01/02/2020;13/02/2020") == [12]
    assert times("01/01/2020;02/02/2020") == [32]
    assert times("2020-01-02;2020-01-03", dayfirst=True) == [1]


def test_an_empty_end_is_censored_at_as_of():
    text = "Installed,Removed,seen\n2020-01-01,2020-01-11,\n2020-01-21,,2020-01-26\n"
    for as_of in (
        "2020-01-26",
        "26 Jan 2020",
        dt.date(2020, 1, 26),
        np.datetime64("2020-01-26"),
        "seen",
    ):
        data = lb.read(text, as_of=as_of)
        assert (data.time.tolist(), data.event.tolist()) == ([10, 5], [True, False])
    for drop in (False, True):
        with pytest.raises(lb.DataError, match=r"empty in 1 of the 2 rows, first line 3.*--as-of"):
            lb.read(text, drop_invalid=drop)
    with pytest.warns(lb.DataWarning, match="end after 2020-01-05"):
        times("2020-01-01;2020-01-11", "2020-01-01;", as_of="2020-01-05")


@pytest.mark.parametrize(
    ("row", "options", "message"),
    [
        ("2020-02-30;2020-03-05", {}, r"not a date in line 3 \('2020-02-30'\)"),
        ("2020;2021", {}, "not a date in line 3"),
        ("2020-03-05;2020-03-01", {}, "'out' lies before 'in' in line 3"),
        (";2020-03-01", {}, "'in' is missing in line 3"),
        ("2020-03-05;9999-12-31", {}, "placeholder"),
        ("13/01/2020;02/13/2020", {}, "mix two orders"),
        ("13/01/2020;14/01/2020", {"dayfirst": False}, "not in the order"),
        ("2020-03-05 10:00Z;2020-03-06", {}, "time zone"),
        ("2020-03-05;", {"as_of": "2020-03-01"}, "lies before 'in' in line 3"),
        ("2020-03-05;", {"as_of": "04/05/2020"}, "--dayfirst"),
        ("2020-03-05;", {"as_of": "soon"}, "must be a date"),
        ("2020-03-05;2020-03-06", {"time": 1}, "either time"),
    ],
)
def test_faults_are_named(row, options, message):
    with pytest.raises(lb.DataError, match=message):
        times("2020-01-01;2020-01-02", row, **options)


def test_a_failure_needs_its_date():
    text = "start_date,end_date,failed\n2020-01-01,2020-01-02,0\n2020-01-01,,1\n"
    with pytest.raises(lb.DataError, match="failed, but 'end_date' is missing in line 3"):
        lb.read(text, as_of="2020-02-01")


@pytest.mark.parametrize("option", [{"unit": "days"}, {"dayfirst": True}, {"as_of": "2020-01-01"}])
def test_an_option_for_dates_is_not_ignored(option):
    with pytest.raises(lb.DataError, match="would change nothing"):
        lb.read("time\n5\n", **option)


def test_assumptions_about_dates_are_warned_of():
    with pytest.warns(lb.DataWarning, match="two digits.*read as (1999-12-31|2000-01-13)"):
        assert times("31/12/99;13/01/00") == [13]
    with pytest.warns(lb.DataWarning, match="'43831'.*read as 2020-01-01"):
        assert times("43831;2020-01-03") == [2]
    with pytest.warns(lb.DataWarning, match="swapped day and month"):
        times("13/01/2020;2021-01-01", "2020-02-01;2021-01-01")
    with pytest.warns(lb.DataWarning, match="'load' is taken.*--start-date"):
        lb.read("start_date,end_date,load\n2020-01-01,2020-01-02,3.5\n")


def test_pandas_dates_and_time_zones():
    start, end = pd.to_datetime(["2020-03-28 12:00"]), pd.to_datetime(["2020-03-29 12:00"])
    frame = pd.DataFrame({"in": start, "out": end})
    assert lb.read(frame, unit="hours", **NAMED).time[0] == 24
    assert lb.read(frame.map(lambda moment: moment.date()), **NAMED).time[0] == 1
    summer = frame.apply(lambda column: column.dt.tz_localize("Europe/Berlin"))
    for source in (summer, summer.to_csv(index=False)):
        assert lb.read(source, unit="hours", **NAMED).time[0] == 23


def test_time_spans():
    frame = pd.DataFrame({"time": pd.to_timedelta([30, 6], unit="h"), "event": [1, 0]})
    for source in (frame, frame.astype(object), frame.to_csv(index=False)):
        assert lb.read(source).time.tolist() == [1.25, 0.25]
        assert lb.read(source, unit="hours").time.tolist() == [30, 6]
    assert lb.read([dt.timedelta(days=2)]).time[0] == 2
    assert lb.read("time,event\n30:15:00,1\n", unit="hours").time[0] == 30.25
    with pytest.raises(lb.DataError, match="--unit"):
        lb.read("time,event\n10:15:00,1\n")


def test_other_dates_count_from_the_start():
    text = "born,joined,seen,found\n2020-01-01,2020-01-03,2020-01-05,2020-01-09\n"
    data = lb.read(text, start_date="born", entry="joined", left="seen", right="found")
    assert (data.entry[0], data.left[0], data.right[0]) == (2, 4, 8)


def test_dates_beside_a_time_column_stay_covariates():
    data = lb.read("start_date,end_date,days\n2020-01-01,2020-01-09,3\n")
    assert (data.time[0], list(data.covariates)) == (3, ["start_date", "end_date"])


def test_a_table_of_nothing_but_dates_under_a_title():
    text = "Fleet 7\n\nfrom,to\n3 Jan 2020,5 Jan 2020\n4 Jan 2020,9 Jan 2020\n"
    assert lb.read(text, start_date=1, end_date=2).time.tolist() == [2, 5]


def test_dates_beside_the_row_numbers_that_pandas_writes():
    frame = pd.DataFrame({"in": ["2020-01-01", "2020-01-02"], "out": [None, "2020-01-05"]})
    data = lb.read(frame.to_csv(), start_date="in", end_date="out", as_of="2020-01-11")
    assert (data.time.tolist(), data.event.tolist()) == ([10, 3], [False, True])


def test_day_numbers_under_the_names_of_dates():
    with pytest.warns(lb.DataWarning, match="counts days as a spreadsheet"):
        assert lb.read("start_date,end_date\n43831,43841\n").time.tolist() == [10]

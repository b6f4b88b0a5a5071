"""Kinds of censoring, two lists, comments, row labels and the usual names."""

from pathlib import Path

import numpy as np
import pytest
from numpy import inf

import lindbayes as lb

LAYOUTS = Path(__file__).parents[2] / "reference" / "data" / "layouts"
pytestmark = pytest.mark.filterwarnings("error::lindbayes.errors.DataWarning")


def ends(source, **options):
    data = lb.read(source, **options)
    return list(zip(data.left, data.right, strict=True))


# The Weibull shape, scale and log-likelihood are by R's survreg.
@pytest.mark.parametrize(
    ("name", "options", "expected"),
    [
        ("kind_column.csv", {"weights": "count"}, (1.456120, 1261.32, -121.57451)),
        ("left_flag.csv", {"weights": "count"}, (2.222594, 415.923, -99.473476)),
        (
            "star_open_end.csv",
            {"left": 1, "right": 2, "weights": 3},
            (1.707720, 2396.15, -138.84007),
        ),
        ("hash_header.txt", {}, (1.387209, 33.2278, -71.873571)),
        (
            "hash_header.txt",
            {"time": "OS_MONTHS", "event": "OS_STATUS"},
            (1.387209, 33.2278, -71.873571),
        ),
        ("count_column.csv", {"weights": "n_events"}, (2.239960, 2560.57, -57.917198)),
        ("event_name.csv", {}, (1.164323, 214.753, -96.328172)),
        ("dates.csv", {}, (1.851190, 460.614, -70.207331)),
        ("two_lists.csv", {}, (2.238098, 138.628, -24.594796)),
        ("row_names.txt", {}, (2.067780, 49.7936, -29.241897)),
    ],
)
def test_a_file_gives_the_fit_that_r_gives(name, options, expected):
    fit = lb.fit(lb.read(LAYOUTS / name, **options), "weibull")
    assert (fit.params["alpha"], fit.params["beta"], fit.loglik) == pytest.approx(
        expected, rel=5e-6
    )


def test_a_column_may_be_all_accents():
    assert list(lb.read(LAYOUTS / "accents.csv").covariates.site) == ["Köln", "Évry"]


SPELLINGS = [
    ("event", "exact left right interval"),
    ("Censoring", "none left right interval"),
    ("anything", "Exact Left-censored Right_Censored IntervalCensored"),
    ("status", "E L R I"),
    ("State", "failure left right interval"),
    ("cens type", "F LC RC IC"),
    ("censor", "1=exact 2=left 0=right 3=interval"),
]


@pytest.mark.parametrize(("name", "words"), SPELLINGS)
@pytest.mark.parametrize(
    "times",
    ["2,2 3,3 4,4 5,6", "2, 3, 4, 5,6", ",2 ,3 ,4 5,6", "2,2 0,3 4,inf 5,6", "2,* *,3 4,* 5,6"],
)
def test_kinds_with_two_ends(name, words, times):
    rows = map(",".join, zip(times.split(), words.split(), strict=True))
    text = "\n".join([f"lower,upper,{name}", *rows])
    expected = [(2, 2), (0, 3), (4, inf), (5, 6)]
    assert ends(text) == ends(text, left=1, right=2, event=3) == expected


@pytest.mark.parametrize(("name", "words"), SPELLINGS)
def test_kinds_with_one_time(name, words):
    rows = [f"{time},{word}" for time, word in enumerate(words.split(), 2)]
    assert ends("\n".join([f"time,{name}", *rows[:3]])) == [(2, 2), (0, 3), (4, inf)]
    with pytest.raises(lb.DataError, match=r"line 5, but there is only one time.*--left"):
        lb.read("\n".join([f"time,{name}", *rows]))


@pytest.mark.parametrize(
    "row", ["3,4,right", "3,4,left", "3,4,exact", "3,3,interval", "3,inf,failed"]
)
def test_ends_that_contradict_their_kind_are_refused(row):
    with pytest.raises(lb.DataError, match="contradict column 'event' in line 3"):
        lb.read(f"left,right,event\n1,2,interval\n{row}\n")


def test_a_flag_censors_equal_ends_and_is_otherwise_only_pointed_out():
    assert ends("left,right,status\n1,2,1\n3,3,1\n4,4,0\n") == [(1, 2), (3, 3), (4, inf)]
    with pytest.warns(lb.DataWarning, match="ends alone"):
        assert ends("left,right,censored\n1,2,1\n3,3,0\n,4,1\n") == [(1, 2), (3, 3), (0, 4)]


def test_left_is_not_always_a_kind_of_censoring():
    assert ends("time,event,eye\n5,1,left\n6,0,right\n") == [(5, 5), (6, inf)]
    assert ends("time,eye\n5,left\n6,right\n") == [(5, 5), (6, 6)]
    for codes in ("dead\n6,left", "D\n6,L"):
        with pytest.raises(lb.DataError, match="no fixed meaning"):
            lb.read(f"time,status\n5,{codes}\n")
    with pytest.raises(lb.DataError, match="Several columns"):
        lb.read("time,event,censoring\n5,1,left\n6,0,right\n")


@pytest.mark.parametrize(
    ("text", "options"),
    [
        ("Failure times (h);Suspension times (h)\n41;70\n57;95,0\n;110\n", {}),
        ("Censored\tFailed\n70\t41\n95\t57\n110\t\n", {}),
        ("a,b\n41,70\n57,95\nNA,110\n", {"failures": "a", "suspensions": "b"}),
        ("lot,failure,suspension\nx,41,\nx,57,\ny,,70\ny,,95\ny,,110\n", {}),
    ],
)
def test_two_lists(text, options):
    assert ends(text, **options) == [(41, 41), (57, 57), (70, inf), (95, inf), (110, inf)]


def test_what_only_looks_like_two_lists():
    assert ends("failures,censored\n41,0\n57,1\n") == [(41, 41), (57, inf)]
    with pytest.warns(lb.DataWarning) as caught:
        assert lb.read("month,failures,suspensions\n1,3,4\n2,5,6\n", time="month").n == 2
    assert all("weights=" in str(warning.message) for warning in caught)
    with pytest.warns(lb.DataWarning, match="--suspensions.*add 1 censored row"):
        lb.read("failures,suspensions\n41,70\n57,\n", time="failures", event="none")
    assert lb.read(LAYOUTS / "two_lists.csv", time="failures").n == 11
    with pytest.raises(lb.DataError, match=r"line 3 \('9x'\)"):
        lb.read("failures,suspensions\n41,70\n57,9x\n,80\n")


@pytest.mark.parametrize(
    "text",
    [
        '# time, status and more\n#1,2\n\n# "a" b,"c\ntime,event\n5,1\n6,0\n',
        "% rig 7; 2020\ntime\tevent\n5\t1\n6\t0\n",
        "# saved by numpy\n# time event\n5 1\n6 0\n",
        "# time,event\n5,1\n6,0\n",
        "# time\n5\n6+\n",
        "#,time,event\n,(h),\n1,5,1\n2,6,0\n",
        "#,time,event\n1,5,1\n2,6,0\n",
        "#,time,event\n#1,5,1\n#2,6,0\n",
        "#,time,event\n#1,5,1\n2,6,0\n",
        "# 2 units, 1 failed\n# 3 4\n5\n6+\n",
        "".join(f"# {i} 2 3\n" for i in range(500)) + "time,event\n5,1\n6,0\n",
        '"time","event"\n"3",5,1\n"7",6,0\n',
        '"time"\t"event"\n"Mazda RX4"\t5\t1\n"Fiat 128"\t6\t0\n',
        "T,E\n5,1\n6,0\n",
        "tenure,charges,Churn\n5,20.5,Yes\n6,30.5,No\n",
        "age,lenfol,fstat\n70,5,1\n80,6,0\n",
        "age,PFS_MONTHS,PFS_STATUS\n70,5,1:PROGRESSION\n80,6,0:CENSORED\n",
        "time,OS_STATUS\n5,1:DECEASED\n6,0:LIVING\n",
        "time,DFS_STATUS\n5,1:Recurred/Progressed\n6,0:DiseaseFree\n",
        "time,status\n5,2 - Dead\n6,1 - Alive\n",
        "time,status\n5,Dead (0)\n6,Alive (1)\n",
    ],
    ids=lambda text: text[:30],
)
def test_comments_row_labels_names_and_codes(text):
    assert ends(text) == [(5, 5), (6, inf)]


def test_the_event_column_belongs_to_the_time_column():
    text = "OS_MONTHS,OS_STATUS,DFS_MONTHS,DFS_STATUS\n"
    text += "9,0:LIVING,5,1:Recurred\n6,1:DECEASED,6,0:Free\n"
    assert ends(text, time="DFS_MONTHS") == [(5, 5), (6, inf)]


def test_numbered_codes_answer_to_either_part():
    for value in (2, "other", "2:other"):
        assert ends("time,status\n5,2:other\n6,1:fine\n", event_value=value) == [(5, 5), (6, inf)]
    with pytest.raises(lb.DataError, match="--event-value"):
        lb.read("time,status\n5,0:dead\n6,1:other\n")


def test_unquoted_row_labels():
    assert lb.read("time event\n1 5 1\n2 6 0\n3 7 1\n").time.tolist() == [5, 6, 7]
    with pytest.warns(lb.DataWarning, match="row label"):
        assert ends("time\tevent\n3\t5\t1\n7\t6\t0\n") == [(5, 5), (6, inf)]
    for text in ("time,event\n3,5,1\n7,5,0\n", "id,time\n1,5,1\n2,6,0\n3,7,1\n"):
        with pytest.raises(lb.DataError, match="has 3 cells"):
            lb.read(text)


@pytest.mark.parametrize(
    "name",
    ["n_events", "Units", "Number of units", "No. of fans", "Qty", "# units", "weight", "N"],
)
@pytest.mark.parametrize("events", ["event", "x"])
def test_counts_are_always_pointed_out(name, events):
    with pytest.warns(lb.DataWarning) as caught:
        lb.read(f"time,{events},{name}\n5,1,1\n6,0,2\n7,1,12\n")
    (said,) = (str(warning.message) for warning in caught if repr(name) in str(warning.message))
    assert f"weights={name!r}" in said
    assert "totalling 15" in said


@pytest.mark.parametrize("name", ["unit", "Unit number", "serial no", "weight"])
def test_labels_and_measurements_are_not_counts(name):
    assert np.all(lb.read(f"time,event,{name}\n5,1,61\n6,0,72\n").weights == 1)


def test_missing_events_are_said_once_and_first():
    with pytest.warns(lb.DataWarning) as caught:
        data = lb.read("count,smoker,time,diabetes,relapse\n2,1,5,0,0\n3,0,6,1,1\n4,0,7,1,1\n")
    first, second = (str(warning.message) for warning in caught)
    assert first == data.notes[0]
    assert "all 3 rows count as failures. Column 'relapse'" in first
    assert "--weights" in second


def test_counts_under_any_name_are_known_by_their_values():
    with pytest.warns(lb.DataWarning, match="weights='Fans'.*totalling 35"):
        lb.read("hours,status,Fans\n20,F,1\n52,S,30\n21,F,1\n22,F,1\n23,F,2\n")
    assert lb.read("hours,status,stage\n20,F,1\n52,S,3\n21,F,1\n22,F,2\n").n == 4


def test_a_life_table_is_not_advised_to_lose_its_survivors():
    with pytest.warns(lb.DataWarning) as caught:
        lb.read("time,n.risk,n.event,n.censor\n20,10,1,0\n52,9,2,3\n60,4,0,4\n")
    (said,) = (str(warning.message) for warning in caught)
    assert "one row for its failures and one for its survivors" in said


@pytest.mark.parametrize(
    "text",
    [
        "Years (Lower),Years (Upper)\n,5\n5,7\n7,\n",
        "Miles lower limit,Miles upper limit\n,5\n5,7\n7,\n",
        "Start\tEnd\n*\t5\n5\t7\n7\t*\n",
        "t1,t2,cens\n5,5,left\n5,7,interval\n7,7,right\n",
    ],
)
def test_ends_under_other_names(text):
    assert ends(text) == [(0, 5), (5, 7), (7, inf)]


def test_the_four_codes_of_r():
    text = "time,time2,status\n5,NA,2\n6,NA,0\n7,NA,1\n3,4,3\n"
    with pytest.warns(lb.DataWarning, match="as in R's Surv"):
        assert ends(text, left=1, right=2) == [(0, 5), (6, inf), (7, 7), (3, 4)]
    with pytest.raises(lb.DataError, match="no fixed meaning"):
        lb.read(text + "1,2,1\n", left=1, right=2, event=3)


@pytest.mark.parametrize(
    "source",
    [
        "Failures: 10, 20, 25\nSuspensions: 30, 40\n",
        "Failure times =\n10 20\n25\n\nRight censored =\n30 40\n",
        "Failures,10,20,25\nSuspensions,30,40,\n",
        "F\tS\n10\t30\n20\t40\n25\n",
        "Failed,Still running\n10,30\n20,40\n25,\n",
        {"failures": [10, 20, 25], "suspensions": [30, 40]},
    ],
)
def test_two_lists_in_other_forms(source):
    assert ends(source) == [(10, 10), (20, 20), (25, 25), (30, inf), (40, inf)]


def test_what_two_lists_leave_out_is_warned_of():
    with pytest.warns(lb.DataWarning, match="'Failures' has a gap, first in line 3"):
        assert len(ends("Failures,Suspensions\n10,30\nn/a,40\n25,\n")) == 4
    with pytest.warns(lb.DataWarning, match="Left out 'Notes'"):
        assert len(ends("Failures,Suspensions,Notes\n10,30,new\n20,40,\n25,,\n")) == 5


@pytest.mark.parametrize(
    "text",
    [
        "OS.time,OS\n5,1\n6,0\n",
        "_t,_d\n5,1\n6,0\n",
        "week,status,age\n5,ja,30\n6,nein,40\n",
        "time,status\n5,Failed.\n6,Suspended\n",
    ],
)
def test_events_as_other_programs_write_them(text):
    assert ends(text) == [(5, 5), (6, inf)]


@pytest.mark.parametrize("codes", [("-1", "1"), ("broken", "intact"), ("oui", "non")])
def test_any_column_that_could_hold_the_events_is_named(codes):
    with pytest.warns(lb.DataWarning, match="all 2 rows count as failures. Column 'x'"):
        lb.read("time,x\n5,{}\n6,{}\n".format(*codes))

"""Cutoffs, background hazards, subjects and causes, by name in `read` and on the command line."""

import pandas as pd
import pytest
from numpy import inf

import lindbayes as lb
from lindbayes.cli import arguments, files

pytestmark = pytest.mark.filterwarnings("error::lindbayes.errors.DataWarning")


def outcomes(data):
    causes = [None if pd.isna(cause) else cause for cause in data.cause]
    return list(zip(data.event.tolist(), causes, strict=True))


def test_each_column_by_its_flag():
    text = (
        "Patient;Start;Stop;Dead;Why;Seen by;Rate\n"
        "007;0;4;0;;;\n007;4;9;1;heart, acute;;0,25\n7;0;3;1;?;12;0,5\n"
    )
    flags = ["--subject", "patient", "--cause", "why", "--cutoff", "Seen by", "--background", "7"]
    data = files.load_data(arguments.parse(["fit", text, *flags]))
    assert list(data.subject) == list(data.covariates["Patient"]) == ["007", "007", "7"]
    assert outcomes(data) == [(False, None), (True, "heart, acute"), (True, None)]
    assert data.entry.tolist() == [0, 4, 0]
    assert data.cutoff.tolist() == [inf, inf, 12]
    assert data.background.tolist() == [0, 0.25, 0.5]


def test_a_failure_needs_its_background_hazard():
    with pytest.raises(lb.DataError, match="'rate' is missing in line 3"):
        lb.read("time,event,rate\n5,0,\n6,1,\n7,1,0.1\n", background="rate")


@pytest.mark.parametrize(
    ("cells", "options", "causes"),
    [
        (("1", "0", "2"), {}, (1, 2)),
        (("1", "0", "2"), {"event": "status"}, (1, 2)),
        (("1", "9", "2"), {"event_value": "1,2"}, (1, 2)),
        (("A", "Censored", "C"), {}, ("A", "C")),
        (("wear", "", "shock"), {"event": "status"}, ("wear", "shock")),
    ],
)
def test_one_column_gives_events_and_causes(cells, options, causes):
    data = lb.read("time,status\n5,{}\n6,{}\n7,{}\n".format(*cells), cause="status", **options)
    assert outcomes(data) == [(True, causes[0]), (False, None), (True, causes[1])]


def test_an_empty_cause_alone_does_not_say_whether_the_unit_failed():
    text = "time,mode\n5,wear\n6,\n"
    with pytest.raises(lb.DataError, match=r"empty in 1 of the 2 rows.*would censor them"):
        lb.read(text, cause="mode")
    assert outcomes(lb.read(text, cause="mode", event="none")) == [(True, "wear"), (True, None)]
    assert outcomes(lb.read("time,mode\n5,a\n6+,\n", cause="mode")) == [(True, "a"), (False, None)]


def test_causes_are_offered_and_doubtful_ones_named():
    with pytest.raises(lb.DataError, match=r"cause='status' .* would make 2 of the 3 rows fail"):
        lb.read("time,status\n5,1\n6,0\n7,2\n")
    with pytest.warns(lb.DataWarning, match="'Unknown' is a cause of its own"):
        lb.read("time,event,why\n5,1,wear\n6,1,Unknown\n", cause="why")

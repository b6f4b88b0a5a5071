"""Each suggestion that changes the meaning of the data is followed, and does what it says."""

import ast
import re
import warnings

import pytest

import lindbayes as lb

_OPTION = r"(\w+)=('[^']*'|\w+) \(--[^)]*\)"
_SUGGESTION = re.compile(rf"{_OPTION}(?: with {_OPTION})?,?(?: which)?( would .*?(?:\. |\.$))?")
RISKY = {"event", "event_value", "censored", "drop_invalid", "weights", "entry"}


def said(text, **options):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        try:
            data = lb.read(text, **options)
        except lb.DataError as error:
            return None, str(error)
    return data, " ".join(str(warning.message) for warning in caught)


@pytest.mark.parametrize(
    "text",
    [
        "time,status\n5,1\n6,2\n7,2\n",
        "time,status\n5,0\n6,1\n7,2\n8,2\n",
        "time,cens\n5,1\n6,0\n7,0\n",
        "time,status\n5,dead\n6,left\n7,alive\n",
        "time,relapse\n5,1\n6,0\n7,0\n",
        "time,outcome\n5,1\n6,2\n7,2\n",
        "time,event,alive\n5,1,no\n6,1,yes\n7,1,yes\n",
        "time,status,dead\n5,1,0\n6,0,0\n7,1,1\n",
        "time,event,count\n5,1,4\n6,0,9\n",
        "time,event,start\n5,1,0\n6,0,2\n",
        "time,event\n5,1\nx,0\n-1,1\n7,\n8,0\n",
        "time\n5\n6*\n7*\n",
        "left,right\n1,2\n3,open\n5,open\n",
        "start_date,end_date\n2020-01-01,2020-01-05\n2020-01-09,2020-01-05\n",
    ],
)
def test_a_suggestion_does_what_it_says(text):
    suggestions = [found for found in _SUGGESTION.finditer(said(text)[1]) if found[1] in RISKY]
    assert suggestions
    for found in suggestions:
        name, value, other, other_value, claim = found.groups()
        assert claim, f"{found[0]} does not say what it would do"
        pairs = [(name, value), (other, other_value)]
        data, _ = said(text, **{key: ast.literal_eval(item) for key, item in pairs if key})
        rows, failures = text.count("\n") - 1, int(data.event.sum())
        censored = rows - failures
        truths = {
            "make": [
                f" would make {failures} of the {rows} rows failures, and censor {censored}.",
                f" would make all {failures} rows failures.",
            ],
            "drop": [
                f" would drop {rows - data.n} of the {rows} rows, and leave {data.describe()}."
            ],
            "give": [f" would give {rows} rows: {data.describe().split(', ')[-1]}."],
        }
        assert claim.rstrip() in truths[claim.split()[1]]


def test_dropping_all_survivors_is_called_a_bias():
    assert "are the survivors, that would bias" in said("time\n5\n6*\n7*\n")[1]
    assert "bias" not in said("time\n5\n6+\nx\n")[1]


def test_dropping_is_not_offered_where_it_would_not_help():
    _, message = said("time,status\n5,1\nx,2\n7,2\n")
    assert "line 3" in message
    assert "drop_invalid" not in message


def test_a_value_that_overrules_kinds_of_censoring_is_warned_of():
    _, message = said("time,event\n5,Left\n6,Right\n", event_value="Right")
    assert "its words give the kinds of censoring" in message

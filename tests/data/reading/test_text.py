"""Text as people save and paste it."""

import gzip
import io

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import lindbayes as lb

pytestmark = pytest.mark.filterwarnings("error::lindbayes.errors.DataWarning")

CLEAN = "time,event,site\n1200.5,1,Köln\n8,0,Évry\n9.25,1,Köln\n"
ROWS = [[1200.5, 1, "Köln"], [8, 0, "Évry"], [9.25, 1, "Köln"]]
GERMAN = CLEAN.replace(",", ";").replace(".", ",")


def rows(source, **options):
    return lb.read(source, **options).to_frame().to_numpy().tolist()


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "utf-32"])
def test_unicode_encodings(encoding):
    assert rows(io.BytesIO(CLEAN.encode(encoding))) == ROWS


def test_a_code_page_is_never_assumed_silently():
    with pytest.warns(lb.DataWarning, match="line 2.*--encoding"):
        assert rows(io.BytesIO(CLEAN.encode("cp1252"))) == ROWS
    with pytest.warns(lb.DataWarning, match="line 3"):
        assert rows(CLEAN.encode().replace("É".encode(), b"\xc9")) == ROWS
    polish = "time,site\n5,Łódź\n".encode("cp1250")
    assert rows(io.BytesIO(polish), encoding="cp1250") == [[5, 1, "Łódź"]]
    with pytest.raises(lb.DataError, match="not utf-8 text near line 2"):
        lb.read(io.BytesIO(polish), encoding="utf-8")


@pytest.mark.parametrize(
    "text",
    [
        GERMAN,
        GERMAN.replace("1200", "1.200"),
        GERMAN.replace("1200", "1\u00a0200"),
        "sep=;\n" + GERMAN,
        "Pump trial, 2020;;\n;;\n" + GERMAN + ";;\n",
        CLEAN.replace("1200.5", '"1,200.5"'),
        CLEAN.replace("8", "８"),
        CLEAN.replace(",", "\t"),
        CLEAN.replace(",", " , "),
        CLEAN.replace(",", "   "),
        CLEAN.replace("\n", "\r"),
        CLEAN.replace("\n", ",\r\n \r\n"),
        CLEAN.replace("time,event", '"Time (h)" ,EVENT '),
        CLEAN.replace("site\n", "site\n(h),,\n"),
        CLEAN.replace("site\n", "site\n-,-,\n"),
        CLEAN.replace(",", " | ").replace("site\n", "site\n---|---|---\n"),
        "Time to failure\nRows,3\n\n" + CLEAN,
        f"```csv\n{CLEAN}```\n",
    ],
)
def test_a_file_as_people_save_it_equals_the_clean_one(text):
    assert rows(text) == ROWS


@pytest.mark.parametrize(
    "text",
    [
        "1.5, 2.25, 3, 4, 5.5.",
        "1.5,2.25,3,4,5.5",
        "1.5\t2.25\t3\n4 5.5\n",
        "1.5\n2.25\n\n3\n4\n5.5",
        "1.5, 2.25,\n3, 4 and 5.5",
        r"$1.5,\ 2.25,\ 3,\ 4,\ 5.5$",
        "x <- c(1.5, 2.25,\n3, 4, 5.5)",
        "Data set 1: 1.5, 2.25, 3, 4, 5.5",
        "Times of 5 units\n1.5 2.25 3\n4 5.5",
        "1,5 2,25 3 4 5,5",
        "1,5; 2,25; 3; 4; 5,5",
        "Zeit\n1,5\n2,25\n3\n4\n5,5",
    ],
)
def test_pasted_lists(text):
    assert lb.read(text).time.tolist() == [1.5, 2.25, 3, 4, 5.5]


@pytest.mark.parametrize(
    ("text", "flag", "options", "times"),
    [
        ("time\n1,234\n2,345", "--decimal", {"decimal": ","}, [1.234, 2.345]),
        ("time\n1,234\n2,345", "--decimal", {"decimal": "."}, [1234, 2345]),
        ("time;event\n1.234;1\n980;0", "--decimal", {"decimal": ","}, [1234, 980]),
        ('time,event\n"1,234",1\n12.5,0', "--decimal", {"decimal": "."}, [1234, 12.5]),
        ("time\n5,1\n8,0", "--decimal", {"decimal": ","}, [5.1, 8]),
        ("1,5\n2,5", "--decimal", {"decimal": ","}, [1.5, 2.5]),
        ("3,5\n4,6", "--time", {"time": 2}, [5, 6]),
        ("1,5, 2,5", "--decimal", {"decimal": ","}, [1.5, 2.5]),
        ("1,5, 2,5", "--sep", {"sep": ","}, [1, 5, 2, 5]),
        ("1,200, 980", "--sep space", {"sep": "space", "decimal": "."}, [1200, 980]),
        ("1 200, 980", "--sep ,", {"sep": ","}, [1200, 980]),
        ("1 200\n1 300", "--sep ';'", {"sep": ";"}, [1200, 1300]),
        ("5 1\n8 2", "--layout list", {"layout": "list"}, [5, 1, 8, 2]),
        ("5 1\n8 2", "--time", {"time": 1, "event": 2, "event_value": 2}, [5, 8]),
        ("5,1,60\n8,0,70", "--time", {"time": 1, "event": 2}, [5, 8]),
        ("Relief times data\n3 5 4\n6 3 7", "--layout", {"layout": "list"}, [3, 5, 4, 6, 3, 7]),
        ("time,2019,2020\n5,3,4\n6,7,8", "--header", {"header": 1}, [5, 6]),
    ],
)
def test_ambiguity_is_refused_with_an_option_that_works(text, flag, options, times):
    with pytest.raises(lb.DataError, match=flag):
        lb.read(text)
    assert lb.read(text, **options).time.tolist() == times


def test_other_columns_settle_the_decimal_mark_only_where_that_is_safe():
    assert lb.read("time;dose\n1.234;0,5\n").time[0] == 1234
    assert lb.read("time;dose\n1,234;0,5\n").time[0] == 1.234
    assert lb.read('time,causes\n1.234,"1,2"\n').time[0] == 1.234


def test_assumptions_are_warned_of():
    with pytest.warns(lb.DataWarning, match="no header"):
        assert rows("5,1\n8,0\n") == [[5, 1], [8, 0]]
    with pytest.warns(lb.DataWarning, match="3 columns"):
        assert lb.read("1.1 1.4 1.3\n1.7 1.2 1.8").n == 6
    with pytest.warns(lb.DataWarning, match="separates thousands"):
        lb.read("time\n450\n1.150\n")
    with pytest.warns(lb.DataWarning, match="opens in line 2"):
        lb.read('time,note\n5,"\n6,"\n7,x\n')
    with pytest.warns(lb.DataWarning, match="fewer cells.*line 3"):
        lb.read("left,right\n5,6\n7\n")


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("time\n6.545\n7,54\n8.123", "6.545 or 6545"),
        ("time\n6.5\n7,5", "mixes decimal marks"),
        ("time\n5\n10³", "not a number in line 3"),
        ("1.2x\n3\n4", "not a number in line 1"),
        ("abc, 3.4\n5, 6, 7", "not a number in line 1"),
        ("The values we got are 1.2, 3.4,\n5.5, 6.5", "not a number"),
        ("time,event\n1,5,1\n2,0", "Line 2 has 3 cells"),
        ('time,event\n5,1\n"6,0\n7,1', "Line 3.*quotation mark"),
        (gzip.compress(b"time\n5\n", mtime=0)[:-9], "gzip file is damaged"),
        (b"\x89PNG\r\n\x1a\n\0\0\0\rIHDR", "not text"),
    ],
)
def test_damage_is_refused(text, message):
    with pytest.raises(lb.DataError, match=message):
        lb.read(text)


def test_lines_keep_their_numbers_in_a_long_file():
    lines = ["time,event", *(f"{i},1" for i in range(1, 45_000)), "", "oops,1"]
    with pytest.raises(lb.DataError, match=f"line {len(lines)} "):
        lb.read("\n".join(lines))


@settings(derandomize=True, max_examples=40, deadline=None)
@given(
    st.lists(st.tuples(st.floats(1e-30, 1e30), st.booleans()), min_size=1, max_size=8),
    st.sampled_from([(",", "."), ("\t", "."), (";", "."), (";", ","), ("\t", ","), (" ", ",")]),
)
def test_numbers_survive_every_dialect_exactly(records, dialect):
    sep, decimal = dialect
    body = [f"{time:.17e}".replace(".", decimal) + f"{sep}{event}" for time, event in records]
    assert rows("\n".join([f"time{sep}event", *body])) == [[t, int(e)] for t, e in records]


@pytest.mark.filterwarnings("ignore::lindbayes.errors.DataWarning")
@settings(derandomize=True, max_examples=150, deadline=None)
@given(st.lists(st.sampled_from([*'0125,,;.+-"\t  \n\n\n', "time", "event", "NA"]), max_size=14))
def test_any_text_gives_lifetimes_or_a_data_error(pieces):
    try:
        data = lb.read(io.StringIO("".join(pieces)))
    except lb.DataError:
        return
    assert data.notes[-1] == f"Found {data.describe()}."

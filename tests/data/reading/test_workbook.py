"""Reading workbooks."""

import datetime
from pathlib import Path

import pytest
from spreadsheets import edited, ods, ods_row, workbook

import lindbayes as lb

LAYOUTS = Path(__file__).parents[2] / "reference" / "data" / "layouts"
pytestmark = pytest.mark.filterwarnings("error::lindbayes.errors.DataWarning")


def test_a_sheet_with_a_title_a_margin_and_numbers_typed_as_text(tmp_path):
    rows = [["Trial"], [], [None, "Time", "Dead"], [None, 1.234, True], [], [None, " 2,5", False]]
    path = tmp_path / "trial.XLSX"
    path.write_bytes(workbook(About=[["Read me"]], Data=rows))
    data = lb.read(path)
    assert data.to_frame().to_numpy().tolist() == [[1.234, 1], [2.5, 0]]
    assert "Read sheet 'Data'." in data.notes


def test_several_sheets_need_a_choice():
    content = workbook(A=[["time"], [1]], B=[["time"], [2]])
    with pytest.raises(lb.DataError, match="--sheet A"):
        lb.read(content)
    assert [lb.read(content, sheet=sheet).time[0] for sheet in ("b", 2, "1")] == [2, 2, 1]
    with pytest.raises(lb.DataError, match="Unknown sheet"):
        lb.read(content, sheet=3)


def test_a_block_of_numbers_is_a_list():
    data = lb.read(workbook(A=[["Title"], [1.234, 5, 3], [4, "6+"]]), decimal=",")
    assert data.time.tolist() == [1.234, 5, 3, 4, 6]
    assert data.n_events == 4


@pytest.mark.parametrize(
    ("cell", "message"),
    [(1, "below left"), (datetime.date(2020, 1, 2), "Dates"), ("=A4*2", "formulas")],
)
def test_faults_name_the_row_of_the_sheet(cell, message):
    with pytest.raises(lb.DataError, match=message) as caught:
        lb.read(workbook(A=[["left", "right"], [1, 2], [], [3, cell]]))
    assert "row 4" in str(caught.value)


def test_a_formula_gives_its_saved_value():
    content = workbook(A=[["time"], [3], ["=A2*2"]])
    for empty in (b"<v />", b"<v/>", b"<v></v>"):
        content = edited(content, empty, b"<v>6</v>")
    assert lb.read(content).time.tolist() == [3, 6]


def test_damaged_empty_and_inflated_workbooks_are_refused():
    content = workbook(A=[["time"], [3]])
    for bad, message in [
        (content[:500], "damaged"),
        (edited(content, b"</sheetData>", b""), "damaged"),
        (workbook(A=[]), "empty"),
        (edited(content, b"<sheetData>", b"<sheetData>" + b" " * 2**24), "would unpack"),
    ]:
        with pytest.raises(lb.DataError, match=message):
            lb.read(bad)


def rows(source, **options):
    return lb.read(source, **options).to_frame().to_numpy().tolist()


def test_a_merged_value_holds_in_each_of_its_rows():
    expected = [[1, 10, "A"], [2, 10, "A"], [3, 10, "A"], [4, 20, "B"], [12, 30, "B"]]
    assert rows(LAYOUTS / "merged_cells.xlsx") == expected


def test_merged_titles_names_and_ends():
    cells = [["Trial"], ["lot", "Inspection"], [None, "left", "right"], ["a", 1, 2], ["b", 3]]
    data = lb.read(workbook(["A1:C1", "A2:A3", "B2:C2", "B5:C5"], A=cells))
    assert data.to_frame().to_dict("list") == {"left": [1, 3], "right": [2, 3], "lot": ["a", "b"]}
    with pytest.warns(lb.DataWarning, match="not counted as units"):
        assert rows(workbook(["A2:A3"], A=[["time"], [5], [], [6]])) == [[5, 1], [6, 1]]


def test_results_that_were_never_calculated():
    content = (LAYOUTS / "uncalculated.xlsx").read_bytes()
    for drop in (False, True):
        with pytest.raises(lb.DataError, match=r"never calculated, first '=IF.*row 2"):
            lb.read(content, drop_invalid=drop)
    with pytest.warns(lb.DataWarning, match="never calculated"):
        lb.read(content, event="none")
    assert lb.read(edited(content, b' fullCalcOnLoad="1"', b"")).n_events == 5
    with pytest.warns(lb.DataWarning, match="asks to be recalculated"):
        lb.read(edited(content, b"A6&gt;=20,1,0)</f><v>0", b"A6&gt;=20,1,0)</f><v>1"))


def test_dates_and_spans_in_a_sheet():
    day, hours = datetime.date(2020, 1, 2), datetime.timedelta(hours=30)
    content = workbook(A=[["Installed", "Removed"], [day, day + datetime.timedelta(3)], [day]])
    assert rows(content, as_of="2020-01-12") == [[3, 1], [10, 0]]
    assert rows(workbook(A=[["time"], [hours], [hours / 5]]), unit="hours") == [[30, 1], [6, 1]]


def test_strict_ooxml():
    content = workbook(A=[["start_date", "end_date"], [43831, 43833]])
    for part in (b"spreadsheetml", b"officeDocument"):
        usual = b"http://schemas.openxmlformats.org/%s/2006/" % part
        content = edited(content, usual, b"http://purl.oclc.org/ooxml/%s/" % part)
    content = edited(content, b"<workbook ", b'<workbook conformance="strict" ')
    for number, date in ((b"43831", b"2020-01-01"), (b"43833", b"2020-01-03T12:00:00")):
        content = edited(content, b't="n"><v>' + number, b't="d"><v>' + date)
    assert rows(content) == [[2.5, 1]]


def test_xls():
    data = lb.read(LAYOUTS / "pumps.xls").to_frame()
    expected = [[30, 1, "Köln"], [2, 0, "Köln"], [366, 1, "Évry"]]
    assert data[["time", "event", "site"]].to_numpy().tolist() == expected
    spans = lb.read(LAYOUTS / "pumps.xls", time="running", unit="hours")
    assert spans.time.tolist() == [30, 6, 100.5]
    with pytest.raises(lb.DataError, match=r"row 3 \('#DIV/0!'\)"):
        lb.read(LAYOUTS / "pumps.xls", sheet="Error")
    with pytest.warns(lb.DataWarning, match="row 3.*never calculated"):
        lb.read(LAYOUTS / "pumps.xls", sheet="Formula")


def test_ods():
    merged = ('office:value-type="string" table:number-rows-spanned="3"', "a<text:s/>b")
    yes = ('office:value-type="boolean" office:boolean-value="true"', "WAHR")
    head = ods_row("time", "event", "lot")
    content = ods(head, ods_row(1.234, yes, merged), ods_row(2, 0, (), copies=2))
    assert rows(content) == [[1.234, 1, "a b"], [2, 0, "a b"], [2, 0, "a b"]]
    days = [(f'office:value-type="date" office:date-value="2020-01-0{n}"', "?") for n in (1, 4)]
    assert rows(ods(ods_row("start", "end"), ods_row(*days))) == [[3, 1]]
    span = ('office:value-type="time" office:time-value="PT36H00M00S"', "36:00")
    assert rows(ods(ods_row("time"), ods_row(span))) == [[1.5, 1]]


@pytest.mark.parametrize(
    ("cell", "message"),
    [
        (('table:formula="of:=1/0" office:value-type="float" office:value="0"', "#DIV/0!"), "DIV"),
        (('table:formula="of:=X()" office:string-value=""', "Err:502"), "not a number"),
        (('table:formula="of:=[.A4]*2"', ""), "never calculated"),
    ],
)
def test_a_faulty_cell_of_an_ods_is_no_open_end(cell, message):
    with pytest.raises(lb.DataError, match=message) as caught:
        lb.read(ods(ods_row("left", "right"), ods_row(1, 2), ods_row(), ods_row(3, cell)))
    assert "row 4" in str(caught.value)

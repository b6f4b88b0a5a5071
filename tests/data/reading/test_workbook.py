"""Reading .xlsx workbooks."""

import datetime
import io
import zipfile

import pytest
from openpyxl import Workbook

import lindbayes as lb

pytestmark = pytest.mark.filterwarnings("error::lindbayes.errors.DataWarning")


def workbook(**sheets):
    book = Workbook()
    book.remove(book.active)
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
    file = io.BytesIO()
    book.save(file)
    return file.getvalue()


def edited(content, old, new):
    file = io.BytesIO()
    with (
        zipfile.ZipFile(io.BytesIO(content)) as source,
        zipfile.ZipFile(file, "w", zipfile.ZIP_DEFLATED) as target,
    ):
        for name in source.namelist():
            target.writestr(name, source.read(name).replace(old, new))
    return file.getvalue()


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

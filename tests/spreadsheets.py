"""Write small workbooks."""

import io
import zipfile

from openpyxl import Workbook


def workbook(merged=(), **sheets):
    book = Workbook()
    book.remove(book.active)
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
        for block in merged:
            sheet.merge_cells(block)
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


def ods_row(*cells, copies=1):
    """Write a row. A cell is a number, text, or its own attributes and text as a pair."""
    written = []
    for cell in cells:
        if isinstance(cell, str):
            cell = ('office:value-type="string"', cell)
        elif not isinstance(cell, tuple):
            cell = (f'office:value-type="float" office:value="{cell}"', "shown rounded")
        tag = "table:table-cell" if cell else "table:covered-table-cell"
        attributes, text = cell or ("", "")
        written.append(f"<{tag} {attributes}>{text and f'<text:p>{text}</text:p>'}</{tag}>")
    edge = '<table:table-cell table:number-columns-repeated="16000"/>'
    opening = f'<table:table-row table:number-rows-repeated="{copies}">'
    return f"{opening}{''.join(written)}{edge}</table:table-row>"


def ods(*rows):
    """Write a sheet, after a hidden one that holds a number."""
    spaces = " ".join(
        f'xmlns:{name}="urn:oasis:names:tc:opendocument:xmlns:{name}:1.0"'
        for name in ("office", "style", "table", "text")
    )
    content = f"""<office:document-content {spaces}><office:automatic-styles>
    <style:style style:name="hide"><style:table-properties table:display="false"/></style:style>
    </office:automatic-styles><office:body><office:spreadsheet>
    <table:table table:name="Old" table:style-name="hide">{ods_row(9)}</table:table>
    <table:table table:name="Data">{"".join(rows)}{ods_row(copies=10**6)}</table:table>
    </office:spreadsheet></office:body></office:document-content>"""
    file = io.BytesIO()
    with zipfile.ZipFile(file, "w") as archive:
        archive.writestr("mimetype", "application/vnd.oasis.opendocument.spreadsheet")
        archive.writestr("content.xml", content)
    return file.getvalue()

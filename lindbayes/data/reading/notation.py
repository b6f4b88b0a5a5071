"""Decide between the two decimal marks, without guessing."""

from __future__ import annotations

from lindbayes.data.reading.cells import Cells
from lindbayes.data.reading.numbers import OTHER_MARK
from lindbayes.data.reading.table import Remarks, Table, option, quote
from lindbayes.errors import DataError
from lindbayes.maths.backend import Floats
from lindbayes.messages import fill


class Notation:
    """Decides each column's decimal mark, from its own cells and then from the others'."""

    def __init__(
        self, table: Table, columns: list[Cells], decimal: str | None, remarks: Remarks
    ) -> None:
        self._table, self._named_mark, self._remarks = table, decimal, remarks
        numeric = [cells for cells in columns if cells.mostly_numeric]
        self._seen = {mark for mark in ".," if any(c.needs(mark) for c in numeric)}

    def values(self, cells: Cells) -> Floats:
        """Convert a column, or raise if its notation is in doubt."""
        decimal = self._named_mark or self._decimal(cells)
        values = cells.values(decimal)
        if decimal == "," and (cells.needs(",") or cells.two_way(",").any()):
            self._remarks.note(f"Read {quote(cells.name)} with a decimal comma.")
        if (grouped := cells.two_way(OTHER_MARK[decimal])).any():
            row = int(grouped.argmax())
            self._remarks.note(
                f"In {quote(cells.name)}, read {self._cell(cells, row)} as {values[row]:g}."
            )
        return values

    def _cell(self, cells: Cells, row: int) -> str:
        return f"{cells.show(row)} ({self._table.place(row)})"

    def _decimal(self, cells: Cells) -> str:
        if cells.needs(".") and cells.needs(","):
            point, comma = cells.needing("."), cells.needing(",")
            raise DataError(
                f"Column {quote(cells.name)} mixes decimal marks: "
                f"{self._cell(cells, int(point.argmax()))} and "
                f"{self._cell(cells, int(comma.argmax()))}. Write them all one way."
            )
        if cells.needs(".") or cells.needs(","):
            decimal = "." if cells.needs(".") else ","
            other = OTHER_MARK[decimal]
            # One mistyped 7,5 must not multiply every 6.545 by a thousand.
            if cells.two_way(other).any() and not cells.groups_with(other):
                raise self._doubt(cells, other)
            return decimal
        sep = self._table.sep
        points, commas = cells.two_way("."), cells.two_way(",")
        if commas.any():
            settled = self._seen == {","} or (self._seen == {"."} and sep != ";")
            if points.any() or not settled or (self._seen == {","} and sep == ","):
                raise self._doubt(cells, ",")
            return next(iter(self._seen))
        if not points.any() or self._seen == {"."}:
            return "."
        if sep == ";" and self._seen == {","}:
            return ","
        if sep == ";" or ("," in self._seen and sep != ","):
            raise self._doubt(cells, ".")
        if (cells.values(".")[~points] >= 100).any() and cells.values(".")[points].max() < 100:
            self._remarks.warn(
                f"In {quote(cells.name)}, the point in {self._cell(cells, int(points.argmax()))} "
                "was read as a decimal point. "
                + fill("If it separates thousands, pass {}.", option("decimal", ","))
            )
        return "."

    def _doubt(self, cells: Cells, mark: str) -> DataError:
        row = int(cells.two_way(mark).argmax())
        return DataError(
            f"In column {quote(cells.name)}, {self._cell(cells, row)} may be "
            f"{cells.values('.')[row]:g} or {cells.values(',')[row]:g}. "
            + fill(
                "Pass {} for the first or {} for the second.",
                option("decimal", "."),
                option("decimal", ","),
            )
        )

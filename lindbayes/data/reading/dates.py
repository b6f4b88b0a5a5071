"""Read dates as people write them, without guessing between day and month."""

from __future__ import annotations

import re
from datetime import datetime, timedelta
from typing import NamedTuple

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from lindbayes.data.reading.cells import Cells
from lindbayes.data.reading.numbers import plain
from lindbayes.data.reading.table import Mask

Moments = NDArray[np.datetime64]

_MONTH_NAMES = (
    "january february march april may june july august september october november december"
)
_MONTHS = {
    name[:length]: number
    for number, name in enumerate(_MONTH_NAMES.split(), 1)
    for length in (3, 4, len(name))
}
_WEEKDAY = r"(?:(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*\.?,? +)?"
_CLOCK = (
    r"(?:(?:[t:]|,? +(?:at )?)(?P<hour>\d\d?):(?P<minute>\d\d)(?::(?P<second>\d\d(?:[.,]\d+)?))?"
    r"(?: ?(?P<half>[ap])\.?m\.?)? ?(?P<zone>z|utc|gmt|[+-]\d\d(?::?\d\d)?)?)?"
)
_DAY, _NAME, _YEAR = (
    r"(?P<day>\d\d?)(?:st|nd|rd|th)?",
    r"(?P<name>[a-z]{3,9})",
    r"(?P<year>\d{4}|\d\d)",
)
_FORMS = [
    re.compile(_WEEKDAY + form + _CLOCK)
    for form in (
        r"(?P<year>\d{4})[-/.年] ?(?P<month>\d\d?)[-/.月] ?(?P<day>\d\d?)[.日]?",
        r"(?P<year>(?:19|20)\d\d)(?P<month>[01]\d)(?P<day>[0-3]\d)(?:\.0)?",
        rf"(?P<first>\d\d?)(?P<mark>[-/.]) ?(?P<next>\d\d?)(?P=mark) ?{_YEAR}",
        rf"{_DAY}[-/. ]*(?:of )?{_NAME}[-/., ]*{_YEAR}",
        rf"{_NAME}[-/. ]+{_DAY}[-/, ]+{_YEAR}",
        rf"(?P<year>\d{{4}})[-/ ]{_NAME}[-/ ]{_DAY}",
    )
]
# A spreadsheet counts days from here. Five digits span 1927 to 2173, and cannot be a year.
_SERIAL, _SERIAL_ORIGIN = re.compile(r"[1-9]\d{4}(\.\d*)?"), datetime(1899, 12, 30)
# As in POSIX, two-digit years run from here.
FIRST_SHORT_YEAR = 1969
_LONGEST_DATE = 60
_TRIAL_CELLS = 25


class Reading(NamedTuple):
    """What a cell means with its day first and with its month first; None if that is no date."""

    day_first: datetime | None = None
    month_first: datetime | None = None
    zoned: bool = False
    """Whether it names its time zone. The moments are then in UTC."""
    order_is_open: bool = False
    short_year: bool = False
    serial: bool = False


def is_date(text: str) -> bool:
    """Whether `text` is a date, and not one that is written as a bare number."""
    return not text.replace(".", "", 1).isdecimal() and any(parse(text)[:2])


def parse(text: str) -> Reading:
    """Read one cell."""
    text = plain(text[:_LONGEST_DATE]).lower()
    if _SERIAL.fullmatch(text):
        moment = _SERIAL_ORIGIN + timedelta(days=float(text))
        return Reading(moment, moment, serial=True)
    parts = next((found.groupdict() for form in _FORMS if (found := form.fullmatch(text))), None)
    if parts is None:
        return Reading()
    year, short_year = int(parts["year"]), len(parts["year"]) == 2
    if short_year:
        year = FIRST_SHORT_YEAR + (year - FIRST_SHORT_YEAR) % 100
    if order_is_open := "first" in parts:
        first, second = int(parts["first"]), int(parts["next"])
        orders = [(second, first), (first, second)]
    else:
        month = _MONTHS.get(parts["name"], 0) if "name" in parts else int(parts["month"])
        orders = [(month, int(parts["day"]))] * 2
    day_first, month_first = (_moment(year, month, day, parts) for month, day in orders)
    return Reading(day_first, month_first, bool(parts["zone"]), order_is_open, short_year)


def _moment(year: int, month: int, day: int, parts: dict[str, str]) -> datetime | None:
    hour, minute = int(parts["hour"] or 0), int(parts["minute"] or 0)
    if parts["half"] and hour <= 12:
        hour = hour % 12 + (12 if parts["half"] == "p" else 0)
    shift = timedelta(seconds=float((parts["second"] or "0").replace(",", ".")))
    if (zone := (parts["zone"] or "z").replace(":", ""))[0] in "+-":
        shift -= timedelta(hours=int(zone[:3]), minutes=int(zone[0] + (zone[3:] or "0")))
    try:
        return datetime(year, month, day, hour, minute) + shift
    except (ValueError, OverflowError):
        return None


def holds_dates(cells: Cells) -> bool:
    """Whether most of the first values of a column are dates."""
    if cells.column.dtype.kind == "M":
        return True
    if cells.mostly_numeric:
        return False
    top = cells.column.iloc[np.flatnonzero(~cells.missing)[:_TRIAL_CELLS]]
    return 2 * sum(is_date(str(cell).strip()) for cell in top) > len(top)


def holds_serials(cells: Cells) -> bool:
    """Whether the first values of a column could be dates that a spreadsheet counts in days."""
    top = cells.column.iloc[np.flatnonzero(~cells.missing)[:_TRIAL_CELLS]]
    return any(parse(str(cell).strip()).serial for cell in top)


class Dates:
    """A column's dates under either order of day and month, with NaT where there is none.

    The masks by row are as in `Reading`.
    """

    def __init__(self, cells: Cells) -> None:
        self.cells = cells
        none = np.zeros(len(cells.column), dtype=bool)
        self.zoned = self.order_is_open = self.short_year = self.serial = none
        if cells.column.dtype.kind == "M":
            self.zoned = ~cells.missing & (getattr(cells.column.dt, "tz", None) is not None)
            moments = pd.to_datetime(cells.column, utc=True).dt.tz_localize(None)
            self.day_first = self.month_first = moments.to_numpy("datetime64[us]")
        elif (iso := _iso_moments(cells.labels)) is not None:
            self.day_first = self.month_first = cells.to_rows(iso)
        else:
            fields = list(zip(*map(parse, cells.labels.to_pylist()), strict=True))
            self.day_first, self.month_first = (
                cells.to_rows(np.array(field, "datetime64[us]")) for field in fields[:2]
            )
            self.zoned, self.order_is_open, self.short_year, self.serial = map(
                cells.to_rows, fields[2:]
            )

    def needing(self, day_first: bool) -> Mask:
        """Mark the rows that are dates under this order alone."""
        return (np.isnat(self.day_first) != day_first) & (np.isnat(self.month_first) == day_first)

    @property
    def two_way(self) -> Mask:
        """The rows that are two different dates under the two orders."""
        return (self.day_first < self.month_first) | (self.day_first > self.month_first)


def _iso_moments(labels: pa.Array) -> Moments | None:
    """Convert in bulk, if all is in ISO 8601 without a time zone."""
    try:
        absent = pc.is_in(labels, pa.array(["", "NA"]))
        moments = pc.if_else(absent, None, labels).cast(pa.timestamp("us"))
    except pa.ArrowInvalid:
        return None
    return moments.to_numpy(zero_copy_only=False)

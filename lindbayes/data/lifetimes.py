"""The container for lifetime data, and its validation."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike, NDArray

from lindbayes.errors import DataError
from lindbayes.maths.backend import Floats

_ROWS_NAMED = 10


class RowError(DataError):
    """A fault in particular rows, kept in parts so that a reader can name a file's lines."""

    bad: NDArray[np.bool_]
    fault: str
    remedy: str
    shown: list[str]

    def locate(self, noun: str, numbers: NDArray[np.integer]) -> str:
        """State the fault and its first few rows, which go by `noun` and `numbers`."""
        places = numbers[self.bad]
        named = [f"{place}{value}" for place, value in zip(places, self.shown, strict=False)]
        more = f" and {len(places) - len(named)} more" if len(places) > len(named) else ""
        where = f"{len(places)} {noun}s:" if len(places) > 1 else noun
        return f"{self.fault} in {where} {', '.join(named)}{more}"


class Lifetimes:
    """Lifetimes that may be censored, enter late, carry weights and have covariates.

    Parameters
    ----------
    time : array_like
        Time of the event, or of censoring.
    event : array_like, optional
        1 or True for an event, 0 or False for right censoring. By default all are events.
    entry : array_like, optional
        Age at which each unit came under observation (left truncation).
    weights : array_like, optional
        How many units each row stands for. A weight of 3 equals three repeats.
    covariates : DataFrame or mapping, optional
        Columns for formulas, matched to the rows by position.

    Attributes
    ----------
    left, right : ndarray
        Each lifetime lies between these. They are equal for an exact time; `right` is
        ``inf`` under right censoring and `left` is 0 under left censoring.
    entry, weights : ndarray
        0 and 1 where none were given.
    covariates : DataFrame or None
    notes : tuple of str
        Where the data came from: their credit, or the columns that `read` used.

    Raises
    ------
    DataError
        For impossible values. The message names their rows, counting from 1.

    Examples
    --------
    >>> Lifetimes([5.0, 8.0, 12.0], event=[1, 1, 0])
    Lifetimes(3 rows: 2 events, 1 right-censored)
    """

    left: Floats
    right: Floats
    entry: Floats
    weights: Floats
    covariates: pd.DataFrame | None
    notes: tuple[str, ...] = ()

    def __init__(
        self,
        time: ArrayLike,
        event: ArrayLike | None = None,
        *,
        entry: ArrayLike | None = None,
        weights: ArrayLike | None = None,
        covariates: Any = None,
    ) -> None:
        times = _column("time", time)
        _require_finite("time", times)
        right = times
        if event is not None:
            events = _column("event", event, len(times))
            failed = events == 1
            refuse_rows(
                ~failed & (events != 0),
                "event must be 1 (event) or 0 (censored)",
                lambda row: f"{events[row]:g}",
                "Recode it: for a 1/2 coding in which 2 is the event, pass event == 2.",
            )
            right = np.where(failed, times, np.inf)
        self._store(times, right, entry, weights, covariates)

    @classmethod
    def from_intervals(
        cls,
        left: ArrayLike,
        right: ArrayLike,
        *,
        entry: ArrayLike | None = None,
        weights: ArrayLike | None = None,
        covariates: Any = None,
    ) -> Lifetimes:
        """Build lifetimes that are known to lie between two times.

        Parameters
        ----------
        left, right : array_like
            The ends. Equal ends are an exact time. A `left` of NaN or 0 is left-censored; a
            `right` of NaN or ``inf`` is right-censored.
        entry, weights, covariates : optional
            As for `Lifetimes`.

        Returns
        -------
        Lifetimes
        """
        lower = _column("left", left)
        upper = _column("right", right, len(lower))
        open_below, open_above = np.isnan(lower) | np.isneginf(lower), np.isnan(upper)
        refuse_rows(
            open_below & open_above,
            "Both ends are missing",
            None,
            "Such a row says nothing about a lifetime: fill in one end or remove it.",
        )
        lower, upper = np.where(open_below, 0.0, lower), np.where(open_above, np.inf, upper)
        _require_finite("left", lower)
        refuse_rows(
            upper < lower,
            "right is below left",
            lambda row: f"left {lower[row]:g}, right {upper[row]:g}",
            "Check for a negative time or swapped columns.",
        )
        data = cls.__new__(cls)
        data._store(lower, upper, entry, weights, covariates)
        return data

    def _store(
        self,
        left: Floats,
        right: Floats,
        entry: ArrayLike | None,
        weights: ArrayLike | None,
        covariates: Any,
    ) -> None:
        size = len(left)
        if size == 0:
            raise DataError("The data are empty: give at least one lifetime.")
        refuse_rows(
            right == 0,
            "An exact failure at time 0 has no usable density",
            None,
            "If it failed before the first inspection, give it as left-censored there with "
            "Lifetimes.from_intervals; if it was dead on arrival, analyse it apart.",
        )
        self.left, self.right = left, right
        self.entry = _optional_column("entry", entry, size, default=0.0)
        self.weights = _optional_column("weights", weights, size, default=1.0)
        if entry is not None:
            self._check_entry()
        if weights is not None and not self.weights.any():
            raise DataError("All weights are 0: no row is left to use.")
        self.covariates = _covariate_frame(covariates, size)
        for column in (self.left, self.right, self.entry, self.weights):
            column.flags.writeable = False

    def _check_entry(self) -> None:
        entry, exit_ = self.entry, self.time
        refuse_rows(
            (entry > 0) & (exit_ <= entry),
            "The exit time is not after the entry time",
            lambda row: f"entry {entry[row]:g}, exit {exit_[row]:g}",
            "Such rows were never at risk. Correct them, or remove them: keep exit > entry.",
        )
        refuse_rows(
            (self.left > 0) & (self.left < entry),
            "The interval starts before the entry time",
            lambda row: f"entry {entry[row]:g}, left {self.left[row]:g}",
            "The unit was alive at entry: start the interval there.",
        )

    @property
    def time(self) -> Floats:
        """The last time at which each row was seen: its right end, where it has one."""
        return np.where(self.event, self.right, self.left)

    @property
    def event(self) -> NDArray[np.bool_]:
        """Whether each row is known to have failed, at an exact time or not."""
        return np.isfinite(self.right)

    @property
    def n(self) -> int:
        """The number of rows."""
        return len(self.left)

    @property
    def n_events(self) -> float:
        """The number of failures, counting weights."""
        return _whole(self.weights.sum(where=self.event))

    @property
    def total_weight(self) -> float:
        """The number of units, counting weights."""
        return _whole(self.weights.sum())

    @property
    def has_intervals(self) -> bool:
        """Whether any row is left- or interval-censored."""
        return bool((self.event & (self.left < self.right)).any())

    def counts(self) -> dict[str, int]:
        """Count the rows of each kind.

        Returns
        -------
        dict
            With the keys ``exact``, ``right``, ``left`` and ``interval``.
        """
        exact, right = int((self.left == self.right).sum()), int((~self.event).sum())
        left = int((self.event & (self.left == 0)).sum())
        interval = self.n - exact - right - left
        return {"exact": exact, "right": right, "left": left, "interval": interval}

    def describe(self) -> str:
        """Say in one line how many rows there are of each kind."""
        counts = self.counts()
        parts = [f"{counts['exact']} event{'s' * (counts['exact'] != 1)}"]
        parts.append(f"{counts['right']} right-censored")
        parts += [
            f"{counts[kind]} {kind}-censored" for kind in ("left", "interval") if counts[kind]
        ]
        if self.entry.any():
            parts.append(f"{np.count_nonzero(self.entry)} with late entry")
        if (self.weights != 1).any():
            parts.append(f"weights totalling {self.total_weight:g}")
        return f"{self.n} row{'s' * (self.n != 1)}: {', '.join(parts)}"

    def to_frame(self) -> pd.DataFrame:
        """Tabulate the data.

        Returns
        -------
        DataFrame
            ``time`` and ``event``, or ``left`` and ``right`` if there are intervals; then
            ``entry`` and ``weights`` if they are in use; then the covariates.
        """
        columns: dict[str, Any] = (
            {"left": self.left, "right": self.right}
            if self.has_intervals
            else {"time": self.time, "event": self.event.astype(int)}
        )
        if self.entry.any():
            columns["entry"] = self.entry
        if (self.weights != 1).any():
            columns["weights"] = self.weights
        return pd.concat([pd.DataFrame(columns), self.covariates], axis=1)

    def __getitem__(self, rows: Any) -> Lifetimes:
        """Select rows by a mask, by positions or by a slice."""
        rows = rows if isinstance(rows, slice) else np.atleast_1d(rows)
        subset = Lifetimes.from_intervals(
            self.left[rows],
            self.right[rows],
            entry=self.entry[rows],
            weights=self.weights[rows],
            covariates=None if self.covariates is None else self.covariates.iloc[rows],
        )
        subset.notes = self.notes
        return subset

    def __array__(self, dtype: Any = None, copy: bool | None = None) -> NDArray[Any]:
        if (self.left != self.right).any() or self.entry.any() or (self.weights != 1).any():
            raise DataError(
                "A plain array would lose these data's censoring, entry times or weights. "
                "Use .time and .event, or .to_frame()."
            )
        return np.array(self.left, dtype=dtype)

    def __len__(self) -> int:
        return self.n

    def __repr__(self) -> str:
        return f"Lifetimes({self.describe()})"


def as_lifetimes(data: Lifetimes | ArrayLike) -> Lifetimes:
    """Take `data` as it is, or as a complete sample."""
    if isinstance(data, Lifetimes):
        return data
    if isinstance(data, str | pd.DataFrame):
        raise DataError(
            "Pass Lifetimes or a list of times. For a file or a DataFrame call lb.read first; "
            "for a bundled data set, lb.datasets.load."
        )
    return Lifetimes(data)


def _whole(total: float) -> float:
    return int(total) if float(total).is_integer() else float(total)


def _column(name: str, values: Any, size: int | None = None) -> Floats:
    if isinstance(values, np.ma.MaskedArray):
        values = np.ma.filled(values.astype(float), np.nan)
    try:
        raw = np.asarray(values)
    except ValueError:
        raise DataError(f"{name} must be one-dimensional; it holds nested lists.") from None
    if raw.dtype.kind in "mMc":
        raise DataError(
            f"{name} holds {raw.dtype} values. Give plain numbers in a unit of your choice, "
            "such as (end - start) / pd.Timedelta(days=1)."
        )
    if raw.ndim == 0 and size is not None:
        raw = np.broadcast_to(raw, size)
    if raw.ndim != 1:
        raise DataError(f"{name} must be one-dimensional; its shape is {raw.shape}.")
    if size is not None and len(raw) != size:
        raise DataError(f"{name} has {len(raw)} values for {size} rows: give one for each row.")
    if raw.dtype.kind in "biuf":
        return raw.astype(float)
    numbers = pd.to_numeric(pd.Series(raw, dtype=object), errors="coerce")
    column = numbers.to_numpy(dtype=float, na_value=np.nan, copy=True)
    refuse_rows(
        np.isnan(column) & ~pd.isna(raw),
        f"{name} is not a number",
        lambda row: repr(str(raw[row])),
        "Correct it, or use lb.read, which understands text such as '12+' and 'dead'.",
    )
    return column


def _optional_column(name: str, values: ArrayLike | None, size: int, default: float) -> Floats:
    if values is None:
        return np.broadcast_to(default, size)
    column = _column(name, values, size)
    _require_finite(name, column)
    return column


def _require_finite(name: str, values: Floats) -> None:
    if len(values) == 0 or (values.min() >= 0 and values.max() < np.inf):
        return
    refuse_rows(np.isnan(values), f"{name} is missing (NaN)", None, "Fill it in or remove the row.")
    refuse_rows(
        values < 0,
        f"{name} is negative",
        lambda row: f"{values[row]:g}",
        "It must be 0 or more: correct it or remove the row.",
    )
    refuse_rows(
        np.isinf(values),
        f"{name} is infinite",
        None,
        "Give a finite value; a unit that never failed is censored at its last known time.",
    )


def _covariate_frame(covariates: Any, size: int) -> pd.DataFrame | None:
    if covariates is None:
        return None
    try:
        frame = pd.DataFrame(covariates).reset_index(drop=True)
    except (ValueError, TypeError) as error:
        raise DataError(f"covariates must be a table of equally long columns: {error}") from None
    if frame.shape[1] == 0:
        return None
    if len(frame) != size:
        raise DataError(f"covariates has {len(frame)} rows for {size} lifetimes.")
    frame.columns = [str(name) for name in frame.columns]
    if frame.columns.has_duplicates:
        repeated = frame.columns[frame.columns.duplicated()][0]
        raise DataError(f"covariates has two columns named {repeated!r}: rename one.")
    return frame


def refuse_rows(
    bad: NDArray[np.bool_], fault: str, show: Callable[[int], str] | None, remedy: str
) -> None:
    """Raise if any row is `bad`; `show` words the value at a position."""
    if not bad.any():
        return
    error = RowError()
    error.bad, error.fault, error.remedy = bad, fault, remedy
    error.shown = [f" ({show(row)})" if show else "" for row in np.flatnonzero(bad)[:_ROWS_NAMED]]
    error.args = (f"{error.locate('row', np.arange(1, len(bad) + 1))}, counting from 1. {remedy}",)
    raise error

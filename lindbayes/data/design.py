"""The formulas of one model, evaluated on its data."""

from __future__ import annotations

import warnings
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from lindbayes.data.lifetimes import Floats, Lifetimes
from lindbayes.data.terms import Terms, columns_used, require_columns, split_groups
from lindbayes.errors import DataError, DataWarning

INTERCEPT = "Intercept"


@dataclass(frozen=True)
class GroupTerm:
    """A term such as ``(1 + x|id)``: one vector of correlated effects for each level."""

    target: str
    columns: tuple[str, ...]
    slopes: Terms
    levels: list[str]
    index: NDArray[np.intp]

    @property
    def factor(self) -> str:
        """The grouping factor's name."""
        return ":".join(self.columns)

    @property
    def effects(self) -> list[str]:
        """The names of the effects that each level has."""
        return [INTERCEPT] * self.slopes.has_intercept + self.slopes.labels

    @property
    def names(self) -> list[str]:
        """How labels name each effect: ``id`` for the intercept and ``x|id`` for a slope."""
        return [self.factor if e == INTERCEPT else f"{e}|{self.factor}" for e in self.effects]

    @property
    def sd_labels(self) -> list[str]:
        """The labels of the effects' standard deviations."""
        return [f"{self.target}_sd[{name}]" for name in self.names]

    @property
    def correlations(self) -> dict[str, tuple[int, int]]:
        """The labels of the effects' correlations, with their places in the matrix."""
        return {
            f"{self.target}_corr[{self.effects[j]}, {self.effects[i]}|{self.factor}]": (i, j)
            for i in range(len(self.effects))
            for j in range(i)
        }

    @cached_property
    def design(self) -> Floats:
        """What multiplies each effect in the data's rows."""
        return self.matrix()

    def matrix(self, frame: pd.DataFrame | None = None) -> Floats:
        """Give what multiplies each effect, in the data's rows or in new ones."""
        slopes = self.slopes.matrix if frame is None else self.slopes.evaluate(frame)[0]
        return np.hstack([np.ones((len(slopes), int(self.slopes.has_intercept))), slopes])

    def locate(self, frame: pd.DataFrame) -> NDArray[np.intp]:
        """Give the position of each new row's level, or -1 for a level not in the data."""
        codes, levels = _factorize(frame, self.columns)
        return np.append(pd.Index(self.levels).get_indexer(levels), -1)[codes]


class Design:
    """The fixed and group terms of each target: "aft", "ph", "cure" or a parameter."""

    def __init__(self, data: Lifetimes, formulas: Mapping[str, str]) -> None:
        self.data, self.n_dropped = data, 0
        self.notes: list[str] = []
        self.fixed: dict[str, Terms] = {}
        self.groups: list[GroupTerm] = []
        self.columns: list[str] = []
        if not formulas:
            return
        parts = {target: split_groups(formula) for target, formula in formulas.items()}
        used: set[str] = set()
        for fixed, groups in parts.values():
            used |= columns_used(fixed)
            for slopes, columns in groups:
                used |= columns_used(slopes) | set(columns)
        self.columns = sorted(used)
        frame = self._complete_rows()
        for target, (fixed, groups) in parts.items():
            self.fixed[target] = Terms(fixed, frame)
            self._note_levels_without_events(self.fixed[target], frame)
            for slopes, columns in groups:
                self._add_group(target, Terms(slopes, frame), columns, frame)

    def _complete_rows(self) -> pd.DataFrame:
        frame = self.data.covariates
        if frame is None and self.columns:
            raise DataError(
                f"The formula uses {', '.join(self.columns)}, but the data have no covariates. "
                "Pass Lifetimes(..., covariates=table), or load them with lb.read."
            )
        if frame is None:
            return pd.DataFrame(index=range(self.data.n))
        require_columns(frame, self.columns, "the formula")
        missing = frame[self.columns].isna()
        incomplete = missing.any(axis=1).to_numpy()
        self.n_dropped = int(incomplete.sum())
        if not self.n_dropped:
            return frame
        counts = ", ".join(f"{name}: {n}" for name, n in missing.sum().items() if n)
        if incomplete.all():
            raise DataError(f"Every row lacks a covariate of the formula ({counts}).")
        note = f"Dropped {self.n_dropped} of {self.data.n} rows with missing covariates ({counts})."
        warnings.warn(note, DataWarning, skip_file_prefixes=(__file__.rpartition("data")[0],))
        self.notes.append(note)
        self.data = self.data[~incomplete]
        return self.data.covariates

    def _note_levels_without_events(self, terms: Terms, frame: pd.DataFrame) -> None:
        for name in terms.columns:
            column = frame[name]
            if name not in terms.factors and not _is_binary(column):
                continue
            events = pd.Series(self.data.weights * self.data.event).groupby(column).sum()
            self.notes += [
                f"The level {level!r} of {name} has no events, so the data bound its effect on "
                "one side only. Merge it with another level, or rely on a prior."
                for level in events.index[events == 0].tolist()
            ]

    def _add_group(
        self, target: str, slopes: Terms, columns: tuple[str, ...], frame: pd.DataFrame
    ) -> None:
        index, levels = _factorize(frame, columns)
        term = GroupTerm(target, columns, slopes, levels, index)
        if len(levels) < 2:
            raise DataError(f"The grouping factor {term.factor} has one level: it needs several.")
        for other in self.groups:
            if other.target == target and (twice := set(other.names) & set(term.names)):
                raise ValueError(f"The formula has the group effect {twice.pop()} twice.")
        self.groups.append(term)


def _is_binary(column: pd.Series) -> bool:
    values = column.to_numpy()
    return bool(((values == values.min()) | (values == values.max())).all())


def _factorize(frame: pd.DataFrame, columns: tuple[str, ...]) -> tuple[NDArray[np.intp], list[str]]:
    grouped = frame.groupby(list(columns), observed=True)
    keys = grouped.size().index.to_frame().to_numpy(dtype=object)
    codes = grouped.ngroup().fillna(-1).to_numpy(dtype=np.intp)
    return codes, [":".join(map(_level_name, key)) for key in keys]


def _level_name(level: object) -> str:
    # A column of whole numbers turns to floats wherever one is missing.
    return str(int(level)) if isinstance(level, float) and level.is_integer() else str(level)

"""A request for predictions: checked, then evaluated for any draws of the parameters."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator, Mapping
from copy import copy
from typing import Any

import numpy as np
import pandas as pd

from lindbayes.data.lifetimes import Lifetimes
from lindbayes.errors import DataError, require_choice
from lindbayes.formula.design import GroupTerm
from lindbayes.laws.base import Law
from lindbayes.laws.cured import CURE
from lindbayes.maths.backend import Array, Floats, quiet
from lindbayes.maths.chunks import chunks
from lindbayes.messages import Message, argument, option
from lindbayes.model.draws import Draws
from lindbayes.model.model import Model
from lindbayes.model.state import DesignRows, GroupRows
from lindbayes.results.survivors import Survivors, normal_grid

type Limits = tuple[Floats, Floats, Floats]
"""An estimate, and the lower and upper end of its interval."""

type Summariser = Callable[[Floats], Limits]

_EVALUATORS = {
    "survival": Survivors.cumhazard,
    "hazard": Survivors.hazard,
    "cumhazard": Survivors.cumhazard,
    "quantile": Survivors.quantile,
    "mean": Survivors.restricted_mean,
    "rmst": Survivors.restricted_mean,
}
QUANTITIES = tuple(_EVALUATORS)
# Only plots ask for this one.
_EVALUATORS["density"] = Survivors.density
_AT = Message("`at`", "--at")
_GROUP_CHOICES = ("auto", "known", "new", "average")
_NEW, _AVERAGE = -1, -2
_EVALUATED_AT_ONCE, _HELD_AT_ONCE = 200_000, 4_000_000
_DRAWS_AVERAGED = 1000
# The time lost before an rmst's horizon is a difference, and below this share mostly rounding.
_SLACK = 1 + 1e-9


class Prediction:
    """One request. Rows that ask the same are evaluated once.

    Until `table`, each quantity is on a scale whose range is 0 to infinity: "survival" as the
    cumulative hazard, and "rmst" as the ratio of time lived to time lost.
    """

    def __init__(
        self, model: Model, quantity: str, at: Any, newdata: Any, given: Any, group: str
    ) -> None:
        require_choice("quantity", quantity, QUANTITIES)
        require_choice("group", group, _GROUP_CHOICES)
        if group != "auto" and not model.groups:
            raise ValueError(
                option("group", group) + " needs a formula with a term such as (1|id)."
            )
        self.model, self.quantity = model, quantity
        self.at = _points(quantity, at)
        self._frame = _frame(model, newdata, given)
        frame = pd.DataFrame(index=range(1)) if self._frame is None else self._frame
        given = _ages(given, len(frame))
        columns = [predictor.columns(frame) for predictor in model.predictors]
        slopes = [term.matrix(frame) for term in model.groups]
        levels = [_locate(term, frame, group) for term in model.groups]
        parts = [given, *slopes, *levels, *(c for pair in columns for c in pair if c is not None)]
        _, rows, self._repeats = np.unique(
            np.column_stack(parts), axis=0, return_index=True, return_inverse=True
        )
        self._given, self._slopes = given[rows], [each[rows] for each in slopes]
        self._levels = [each[rows] for each in levels]
        self._columns = [(m[rows], 0.0 * rows if o is None else o[rows]) for m, o in columns]

    def asking(self, quantity: str, at: Floats) -> Prediction:
        """Ask something else about the same rows."""
        other = copy(self)
        other.quantity, other.at = quantity, at
        return other

    @property
    def n_rows(self) -> int:
        """The number of distinct rows."""
        return len(self._given)

    @quiet
    def pairwise(self, free: Floats, rows: Array, points: Array) -> Floats:
        """Evaluate pairs of a distinct row and a point, each at its own free estimates.

        These have the shape (pairs, any, labels). The model must have no groups.
        """
        model, values = self.model, np.empty(free.shape[:2])
        for part in chunks(len(free), _EVALUATED_AT_ONCE // free.shape[1]):
            some = rows[part]
            design = self._design_rows(some[:, None])
            design = design._replace(offsets={t: o[:, None] for t, o in design.offsets.items()})
            law = model.law(Draws(free[part]).state(model), design)
            given, at = self._given[some, None, None], self.at[points[part], None, None]
            found = _EVALUATORS[self.quantity](Survivors(law, np.zeros(1), given), at)
            values[part] = self._rescaled(found, np.maximum(at - given, 0.0))[..., 0]
        return values

    def limits(self, draws: Draws, summarise: Summariser, *, sampled: bool = False) -> Limits:
        """Summarise the values at some draws, as arrays of shape (distinct rows, points).

        Averages over groups are costly. For `sampled` draws they take fewer, and a rougher rule.
        """
        limits = np.empty((3, len(self._given), len(self.at)))
        for targets, rows in self._by_averaged_targets():
            stride = math.ceil(len(draws.free) / _DRAWS_AVERAGED) if sampled and targets else 1
            some = draws.take(slice(None, None, stride))
            depth = max(len(some.free), _HELD_AT_ONCE // _EVALUATED_AT_ONCE * 100 ** len(targets))
            for piece in chunks(len(rows), _HELD_AT_ONCE // (depth * len(self.at))):
                part = rows[piece]
                grid = self._grid(some, part, targets, rough=sampled)
                limits[:, part] = summarise(self._values(some, part, *grid))
        return limits[0], limits[1], limits[2]

    def _by_averaged_targets(self) -> Iterator[tuple[list[str], Array]]:
        """Sort the rows by the targets whose group effects they average over."""
        groups = self.model.groups
        kinds = np.zeros(len(self._given), int)
        for i, levels in enumerate(self._levels):
            kinds |= (levels == _AVERAGE) << i
        for kind in np.unique(kinds):
            targets = {term.target for i, term in enumerate(groups) if kind >> i & 1}
            yield sorted(targets), np.flatnonzero(kinds == kind)

    @quiet
    def table(self, estimate: Floats, lower: Floats, upper: Floats) -> pd.DataFrame:
        """Lay out `limits` in the quantity's own scale."""
        if self.quantity == "survival":
            estimate, lower, upper = np.exp(-estimate), np.exp(-upper), np.exp(-lower)
        if self.quantity == "rmst":
            span = self._span(slice(None))
            estimate, lower, upper = (
                np.where(span < np.inf, np.minimum(span * _SLACK / (1 + 1 / odds), span), odds)
                for odds in (estimate, lower, upper)
            )
        at = np.nan if self.quantity == "mean" else np.tile(self.at, len(self._repeats))
        values = {"estimate": estimate, "lower": lower, "upper": upper}
        columns = {"at": at} | {name: part[self._repeats].ravel() for name, part in values.items()}
        if self._frame is not None:
            columns["row"] = self._frame.index.to_flat_index().repeat(len(self.at))
        for term, levels in zip(self.model.groups, self._levels, strict=True):
            names = np.array([*term.levels, "(average)", "(new)"])
            columns[f"group[{term.factor}]"] = names[levels[self._repeats]].repeat(len(self.at))
        return pd.DataFrame(columns)

    def _span(self, rows: Array) -> Floats:
        return np.maximum(self.at - self._given[rows, None], 0.0)

    @quiet
    def _values(
        self, draws: Draws, rows: Array, nodes: Mapping[str, Floats], log_weights: Floats
    ) -> Floats:
        """Give values of shape (draws, rows, points)."""
        given, evaluate = self._given[rows, None, None], _EVALUATORS[self.quantity]
        values = np.empty((len(draws.free), len(given), len(self.at)))
        for part in chunks(len(values), _EVALUATED_AT_ONCE // (values[0].size * len(log_weights))):
            survivors = Survivors(self._law(draws.take(part), rows, nodes), log_weights, given)
            values[part] = evaluate(survivors, self.at[:, None])[..., 0]
        return self._rescaled(values, self._span(rows))

    def _rescaled(self, values: Floats, span: Floats) -> Floats:
        """Turn a restricted mean into the ratio of time lived to time lost."""
        if self.quantity != "rmst":
            return values
        return np.where((span > 0) & (span < np.inf), values / (span * _SLACK - values), values)

    @quiet
    def _grid(
        self, draws: Draws, rows: Array, targets: list[str], rough: bool
    ) -> tuple[dict[str, Floats], Floats]:
        """Give, by target, nodes for its averaged effects: close enough for a steep law."""
        some = draws.take(slice(None, None, max(len(draws.free) // 16, 1)))
        steepness = []
        for target in targets:
            centre = self._law(some, rows, {})
            law = self._law(some, rows, {target: np.array([-0.25, 0.25])})
            log_x = centre.susceptible.log_quantile(np.array([[-2.0], [1.0]]))
            moved = law.values.free(CURE) if target == CURE else law.susceptible.eta(log_x)
            rates = 2 * np.abs(np.diff(moved))
            by_draw = rates.max(axis=(1, 2, 3), initial=0.0, where=np.isfinite(rates))
            steepness.append(float(np.quantile(by_draw, 0.75)))
        nodes, log_weights = normal_grid(steepness, rough)
        return dict(zip(targets, nodes, strict=True)), log_weights

    def _design_rows(self, rows: Array) -> DesignRows:
        """Give the covariates of some distinct rows, without their groups."""
        matrices, offsets = {}, {}
        for predictor, (matrix, offset) in zip(self.model.predictors, self._columns, strict=True):
            offsets[predictor.target] = offset[rows]
            if predictor.labels:
                matrices[predictor.target] = matrix[rows].mT
        return DesignRows(matrices, offsets)

    def _law(self, draws: Draws, rows: Array, nodes: Mapping[str, Floats]) -> Law:
        """Give laws that broadcast to (draws, rows, points, nodes)."""
        model, groups, effects = self.model, [], []
        variances = dict.fromkeys(nodes, np.zeros((1, 1)))
        for i, term in enumerate(model.groups):
            levels, slopes = self._levels[i][rows], self._slopes[i][rows]
            # Each row becomes a level of its own, so that it can be a new one or the average.
            own = np.where(levels[:, None] >= 0, draws.effects[i][:, levels.clip(0)], 0.0)
            effects.append(own + (levels == _NEW)[:, None] * draws.novel[i][:, None])
            groups.append(GroupRows(term.target, np.arange(len(levels)), slopes.T))
            if term.target in nodes:
                variance = ((slopes @ draws.roots[i]) ** 2).sum(axis=2) * (levels == _AVERAGE)
                variances[term.target] = variances[term.target] + variance
        state = draws._replace(effects=effects).state(model)
        law = model.law(state, self._design_rows(rows)._replace(groups=groups))
        averaged = {t: np.sqrt(v)[..., None, None] * nodes[t] for t, v in variances.items()}
        return law.map(lambda value: np.asarray(value)[..., None, None]).shifted(averaged)


def _floats(value: Any) -> Floats:
    """Give NaN for what is not numbers, so that the caller's check of the range refuses it."""
    try:
        return np.asarray(value, dtype=float)
    except (TypeError, ValueError):
        return np.array(np.nan)


def _points(quantity: str, at: Any) -> Floats:
    if quantity == "mean":
        if at is not None:
            raise ValueError("The mean takes no " + _AT + ". For a mean up to a time, use 'rmst'.")
        return np.array([np.inf])
    points = np.atleast_1d(_floats(at))
    kind, most = ("times of 0 or more", np.inf)
    if quantity == "quantile":
        kind, most = ("probabilities between 0 and 1", 1.0)
    if points.ndim > 1 or not len(points) or not ((points >= 0) & (points <= most)).all():
        raise ValueError(f"For {quantity!r}, " + _AT + f" must list {kind}; got {at!r}.")
    return points


def _ages(given: Any, size: int) -> Floats:
    ages = _floats(0.0 if given is None else given)
    if ages.shape not in ((), (1,), (size,)) or not ((ages >= 0) & (ages < np.inf)).all():
        raise ValueError(
            argument("given")
            + f" must be a finite time of 0 or more, or one for each of the {size} rows "
            f"predicted; got {given!r}."
        )
    return np.broadcast_to(ages, size)


def _frame(model: Model, newdata: Any, given: Any) -> pd.DataFrame | None:
    """Give the rows to predict for, or None if one row without covariates is all there is."""
    count = _floats(given).size
    if newdata is None:
        terms = [*model.design.fixed.values(), *(term.slopes for term in model.groups)]
        if any(each.columns for each in terms):
            return model.data.covariates
        return pd.DataFrame(index=range(count)) if count > 1 else None
    if isinstance(newdata, Lifetimes):
        newdata = pd.DataFrame(newdata.covariates, index=range(newdata.n))
    if isinstance(newdata, pd.Series):
        newdata = newdata.to_dict()
    try:
        if isinstance(newdata, Mapping):
            is_one_row = not any(np.ndim(value) for value in newdata.values())
            newdata = [dict(newdata)] if is_one_row else dict(newdata)
        frame = pd.DataFrame(newdata).rename(columns=str)
    except (TypeError, ValueError) as error:
        raise DataError(f"newdata must be a table of equally long columns: {error}") from None
    if not len(frame):
        raise DataError("newdata has no rows.")
    for name in frame.columns[frame.columns.duplicated()].intersection(model.design.columns):
        raise DataError(f"newdata has two columns named {name!r}: remove one.")
    return frame.iloc[[0] * count].reset_index(drop=True) if len(frame) == 1 < count else frame


def _locate(term: GroupTerm, frame: pd.DataFrame, group: str) -> Array:
    """Give each row's level, `_NEW` or `_AVERAGE`."""
    named = set(term.columns) <= set(frame.columns)
    if group in ("new", "average") or (group == "auto" and not named):
        return np.full(len(frame), _NEW if group == "new" else _AVERAGE)
    if not named:
        raise DataError(
            "To predict for a known group, " + argument("newdata") + f" needs {term.factor}."
        )
    levels, names = term.locate(frame), frame[list(term.columns)]
    if group == "known" and (levels < 0).any():
        row = names.iloc[np.argmax(levels < 0)].to_dict()
        raise DataError(f"The data have no group {row}. Use " + option("group", "new") + " for it.")
    return np.where(names.isna().any(axis=1), _AVERAGE, levels)

"""The predicted quantities, for any draws of the parameters and any rows of covariates."""

from __future__ import annotations

from functools import reduce
from typing import Any

import numpy as np
import pandas as pd

from lindbayes.data.lifetimes import Floats
from lindbayes.errors import DataError, require_choice
from lindbayes.maths.backend import Array, quiet
from lindbayes.maths.edges import Edges
from lindbayes.maths.law import Law
from lindbayes.model.draws import Draws
from lindbayes.model.spec import Model

QUANTITIES = ("survival", "hazard", "cumhazard", "quantile", "mean", "rmst")
_GROUP_CHOICES = ("auto", "known", "new", "average")
_NEW, _AVERAGE = -1, -2
_ELEMENTS = 400_000


class Prediction:
    """One request, checked. Calling it on draws gives values of shape (draws, rows, points).

    For "survival" the values are cumulative hazards, which keep their digits in both tails.
    """

    def __init__(
        self, model: Model, quantity: str, at: Any, newdata: Any, given: Any, group: str
    ) -> None:
        require_choice("quantity", quantity, QUANTITIES)
        require_choice("group", group, _GROUP_CHOICES)
        self.model, self.quantity = model, quantity
        self.frame = self._frame(newdata)
        size = 1 if self.frame is None else len(self.frame)
        self.at = self._points(at)
        given = np.asarray(0.0 if given is None else given, dtype=float)
        if given.shape not in ((), (size,)) or not ((given >= 0) & (given < np.inf)).all():
            raise ValueError(
                f"given must be a finite time of 0 or more, or one for each row of newdata; "
                f"got {given}."
            )
        self.given = np.broadcast_to(given, size)
        frame = pd.DataFrame(index=range(1)) if self.frame is None else self.frame
        self._columns = [predictor.columns(frame) for predictor in model.predictors]
        self._slopes = [term.matrix(frame) for term in model.groups]
        self._levels = [self._locate(term, frame, group) for term in model.groups]

    def _frame(self, newdata: Any) -> pd.DataFrame | None:
        if newdata is None:
            terms = [*self.model.design.fixed.values(), *(g.slopes for g in self.model.groups)]
            return self.model.data.covariates if any(t.columns for t in terms) else None
        if isinstance(newdata, pd.Series):
            newdata = newdata.to_dict()
        if isinstance(newdata, dict) and not any(np.ndim(value) for value in newdata.values()):
            newdata = [newdata]
        frame = pd.DataFrame(newdata)
        if not len(frame):
            raise DataError("newdata has no rows.")
        return frame

    def _points(self, at: Any) -> Floats:
        if self.quantity == "mean":
            if at is not None:
                raise ValueError("The mean takes no `at`. For a mean up to a time, use 'rmst'.")
            return np.array([np.inf])
        shares = self.quantity == "quantile"
        kind = "probabilities between 0 and 1" if shares else "times of 0 or more"
        points = np.atleast_1d(np.asarray(np.nan if at is None else at, dtype=float))
        valid = (points >= 0) & (points <= (1 if shares else np.inf))
        if points.ndim > 1 or not len(points) or not valid.all():
            raise ValueError(f"For {self.quantity!r}, `at` must list {kind}; got {at!r}.")
        return points

    def _locate(self, term: Any, frame: pd.DataFrame, group: str) -> Array:
        named = set(term.columns) <= set(frame.columns)
        if group in ("new", "average") or (group == "auto" and not named):
            return np.full(len(frame), _NEW if group == "new" else _AVERAGE)
        if not named:
            raise DataError(f"To predict for a known group, newdata needs {term.factor}.")
        levels = term.locate(frame)
        if group == "known" and (levels < 0).any():
            row = frame[list(term.columns)].iloc[np.argmax(levels < 0)]
            raise DataError(f"The data have no group {row.to_dict()}. Use group='new' for it.")
        return np.where(frame[list(term.columns)].isna().any(axis=1), _AVERAGE, levels)

    def table(self, estimate: Floats, lower: Floats, upper: Floats) -> pd.DataFrame:
        """Lay out values of shape (rows, points)."""
        if self.quantity == "survival":
            estimate, lower, upper = np.exp(-estimate), np.exp(-upper), np.exp(-lower)
        rows, points = estimate.shape
        at = np.tile(self.at * (np.nan if self.quantity == "mean" else 1), rows)
        columns = {"at": at, "estimate": estimate, "lower": lower, "upper": upper}
        table = pd.DataFrame({name: np.ravel(values) for name, values in columns.items()})
        if self.frame is not None:
            table["row"] = self.frame.index.to_flat_index().repeat(points)
        for term, levels in zip(self.model.groups, self._levels, strict=True):
            names = np.array([*term.levels, "(average)", "(new)"])
            table[f"group[{term.factor}]"] = names[levels].repeat(points)
        return table

    @quiet
    def __call__(self, draws: Draws, rows: slice) -> Floats:
        averaged = sorted(
            {
                term.target
                for term, levels in zip(self.model.groups, self._levels, strict=True)
                if (levels[rows] == _AVERAGE).any()
            }
        )
        nodes, log_weights = _normal_grid(len(averaged), self.quantity in ("mean", "rmst"))
        given = self.given[rows, None, None]
        step = max(_ELEMENTS // (len(given) * len(self.at) * len(log_weights)), 1)
        parts = []
        for start in range(0, len(draws.free), step):
            some = draws.take(slice(start, start + step))
            law = self._law(some, rows, dict(zip(averaged, nodes, strict=True)))
            values = _quantity(Edges(law), self.quantity, self.at[:, None], given, log_weights)
            parts.append(np.broadcast_to(values, (len(some.free), len(given), len(self.at))))
        return np.concatenate(parts)

    def _law(self, draws: Draws, rows: slice, nodes: dict[str, Floats]) -> Law:
        """Give laws that broadcast to (draws, rows, points, nodes)."""
        model, shifts = self.model, {}
        for predictor, (matrix, offset) in zip(model.predictors, self._columns, strict=True):
            shift = model.part(draws.free, predictor.labels) @ matrix[rows].T
            shifts[predictor.target] = shift if offset is None else shift + offset[rows]
        variances = dict.fromkeys(nodes, np.zeros((1, 1)))
        for i, term in enumerate(model.groups):
            levels, slopes = self._levels[i][rows], self._slopes[i][rows]
            novel = draws.novel[i][:, None]
            effects = np.concatenate([draws.effects[i], 0 * novel, novel], axis=1)[:, levels]
            shifts[term.target] = shifts[term.target] + (effects * slopes).sum(axis=2)
            if term.target in nodes:
                variance = ((slopes @ draws.roots[i]) ** 2).sum(axis=2) * (levels == _AVERAGE)
                variances[term.target] = variances[term.target] + variance
        shifts = {target: shift[..., None, None] for target, shift in shifts.items()}
        for target, variance in variances.items():
            shifts[target] = shifts[target] + np.sqrt(variance)[..., None, None] * nodes[target]
        return Law(model.chain, model.values(draws.free[:, None, None]).shifted(shifts))


def _normal_grid(dimensions: int, smooth: bool) -> tuple[list[Floats], Floats]:
    """Give a trapezoid rule for standard normals: unlike Gauss's, it copes with steep curves."""
    if not dimensions:
        return [], np.zeros(1)
    line = np.linspace(-7.5, 7.5, 81 if dimensions == 1 and not smooth else 25)
    nodes = [axis.ravel() for axis in np.meshgrid(*[line] * dimensions)]
    log_weights = -reduce(np.add, (axis**2 for axis in nodes)) / 2
    return nodes, log_weights - np.log(np.exp(log_weights).sum())


def _log_sum(terms: Floats) -> Floats:
    top = terms.max(axis=-1, keepdims=True)
    top = np.where(np.isfinite(top), top, 0.0)
    return top + np.log(np.exp(terms - top).sum(axis=-1, keepdims=True))


def _quantity(edges: Edges, quantity: str, at: Floats, given: Floats, log_weights: Floats) -> Floats:
    """Evaluate for a mixture of laws along the last axis, among those alive at `given`."""
    survived = edges.logsf(given)
    log_weights = log_weights + survived
    log_weights = log_weights - _log_sum(log_weights)

    def log_survivals(time: Floats) -> Floats:
        # A component with no survivors at `given` has no weight; keep its NaN out.
        return np.fmin(edges.logsf(np.maximum(time, given)) - survived, 0.0)

    def cumhazard(time: Floats) -> Floats:
        each = log_survivals(time)
        failed = -(np.exp(log_weights) * np.expm1(each)).sum(axis=-1, keepdims=True)
        return np.where(failed < 0.5, -np.log1p(-failed), -_log_sum(log_weights + each))

    if quantity in ("survival", "cumhazard"):
        return cumhazard(at)[..., 0] + 0.0
    if quantity == "hazard":
        log_hazard = edges.log_hazard(at + 0 * given)
        if log_weights.shape[-1] > 1:
            alive = log_weights + log_survivals(at)
            log_hazard = _log_sum(np.where(alive > -np.inf, log_hazard + alive, alive)) - _log_sum(alive)
        return np.where(at < given, 0.0, np.exp(log_hazard))[..., 0]
    if quantity == "quantile":
        wanted = -np.log1p(-at)
        each = np.where(at >= 1, np.inf, edges.at_cumhazard(np.where(at % 1, wanted, 1.0) - survived))
        each = np.where(at <= 0, given, np.maximum(each, given))
        return (_between(each, cumhazard, wanted) - given)[..., 0]
    from lindbayes.distributions.life_expectancy import restricted_mean

    means = restricted_mean(edges.law, given, np.maximum(at, given))
    return np.where(log_weights > -np.inf, np.exp(log_weights) * means, 0.0).sum(axis=-1)


def _between(each: Floats, cumhazard: Any, wanted: Floats) -> Floats:
    """Find a mixture's quantile, which lies between its components'."""
    if each.shape[-1] == 1:
        return each
    least, most = each.min(axis=-1, keepdims=True), each.max(axis=-1, keepdims=True)
    low, high = np.log(np.clip(least, 1e-300, 1e300)), np.log(np.clip(most, 1e-300, 1e300))
    for _ in range(52):
        middle = (low + high) / 2
        short = cumhazard(np.exp(middle)) < wanted
        low, high = np.where(short, middle, low), np.where(short, high, middle)
    return np.where(high > 690, np.inf, np.clip(np.exp(high), least, most))

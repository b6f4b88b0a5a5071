"""Fits and posteriors in one table, with remarks on where they disagree."""

from __future__ import annotations

import textwrap
from html import escape
from itertools import combinations
from typing import Any

import numpy as np
import pandas as pd

from lindbayes.bayes.notes import prior_dominated
from lindbayes.bayes.result import Posterior
from lindbayes.errors import require_level
from lindbayes.frequentist.result import Fit
from lindbayes.messages import join
from lindbayes.results.base import Result

_COLUMNS = ["estimate", "se", "lower", "upper"]
# Shares of the narrower interval's width, on the link scale, beyond which two results disagree.
_MOST_SHIFT, _MOST_END_SHIFT = 0.125, 0.25
_MOST_SKEW = 0.2


class SideBySide(pd.DataFrame):
    """A table of several results that prints its `notes` beneath it.

    Attributes
    ----------
    notes : list of str
        Where the results disagree, and the likely reasons. They are in ``attrs["notes"]`` too.
    """

    @property
    def notes(self) -> list[str]:
        return list(self.attrs.get("notes", []))

    def __repr__(self) -> str:
        table = self.to_string(float_format="{:.5g}".format, na_rep="-")
        notes = [textwrap.fill(f"Note: {n}", 100, subsequent_indent="  ") for n in self.notes]
        return "\n".join([table, *[""] * bool(notes), *notes])

    def _repr_html_(self) -> str:
        table = self.to_html(float_format="{:.5g}".format, na_rep="–")
        return str(table) + "".join(f"<div>Note: {escape(note)}</div>" for note in self.notes)


def side_by_side(
    *results: Fit | Posterior, level: float = 0.95, interval: str = "log", **named: Fit | Posterior
) -> SideBySide:
    """Put any mix of fits and posteriors in one table, and say where they disagree.

    Parameters
    ----------
    *results : Fit or Posterior
        They are named by their method, and by their family too if the families differ.
    level : float
    interval : {"log", "wald", "profile", "bootstrap"}
        The kind of the fits' intervals, as in `Fit.confint`.
    **named : Fit or Posterior
        Results with names of your own.

    Returns
    -------
    DataFrame
        By label, with ``estimate``, ``se``, ``lower`` and ``upper`` under each result's name.
        For a posterior these are its median, standard deviation and equal-tailed interval.
        The table's ``notes`` give the disagreements and their likely reasons.
    """
    require_level(level)
    for result in (*results, *named.values()):
        if not isinstance(result, Fit | Posterior):
            raise ValueError(
                "side_by_side takes results of lb.fit and lb.sample, each as an argument of its "
                f"own; got {type(result).__name__}."
            )
    if not results and not named:
        raise ValueError("side_by_side needs at least one fit or posterior.")
    by_name = _name(results, named)
    tables = {name: _table(result, level, interval) for name, result in by_name.items()}
    table = SideBySide(pd.concat(tables, axis=1, sort=False))
    notes = [note for name, result in by_name.items() for note in _cautions(name, result)]
    for first, second in combinations(by_name, 2):
        pair = {name: by_name[name] for name in (first, second)}
        notes += _disagreements(pair, tables)
    table.attrs["notes"] = list(dict.fromkeys(notes))
    return table


def _name(results: tuple[Fit | Posterior, ...], named: dict[str, Any]) -> dict[str, Any]:
    several = len({result.family.name for result in results}) > 1
    by_name: dict[str, Any] = {}
    for result in results:
        method = result.method if isinstance(result, Fit) else "posterior"
        name = stem = f"{result.family.name} {method}" if several else method
        copy = 1
        while name in by_name or name in named:
            copy += 1
            name = f"{stem} {copy}"
        by_name[name] = result
    return by_name | named


def _table(result: Fit | Posterior, level: float, interval: str) -> pd.DataFrame:
    if isinstance(result, Fit):
        return result.summary(level, interval)[_COLUMNS]
    return result.summary(level).rename(columns={"median": "estimate", "sd": "se"})[_COLUMNS]


def _cautions(name: str, result: Fit | Posterior) -> list[str]:
    if isinstance(result, Posterior):
        return [f"{name}: " + note for note in result._run.notes()]
    if result.status == "ok":
        return []
    return [join(" ", [f"{name} has the status {result.status}.", *result.notes[:1]])]


def _disagreements(pair: dict[str, Any], tables: dict[str, pd.DataFrame]) -> list[str]:
    (first, one), (second, other) = pair.items()
    both = f"{first} and {second}"
    if one.family != other.family:
        return ["The families differ, so parameters that share a name need not mean the same."]
    if not _same_data(one, other):
        return [f"{both} rest on different data, so they need not agree."]
    if set(one._model.estimated) != set(other._model.estimated) or one.formula != other.formula:
        return [f"{both} are different models: their formulas or held parameters differ."]
    apart = [s for s in one._model.estimated if _differ(one, s, tables[first], tables[second])]
    if not apart:
        return []
    reasons = [
        reason for name, result in pair.items() for reason in _reasons(name, result, apart, tables)
    ]
    if not reasons and isinstance(one, Fit) and isinstance(other, Fit):
        reasons = ["the estimators weigh the data differently, which shows most in a small sample "
            "or when the family fits poorly"]  # fmt: skip
    reasons = reasons or [
        "the likelihood is far from normal, so its peak is not where most of its mass lies"
    ]
    return [f"{both} disagree on {', '.join(apart)}. Likely reason: {'; '.join(reasons)}."]


def _same_data(one: Result, other: Result) -> bool:
    def rows(result: Result) -> Any:
        data = result.data
        columns = np.stack([data.left, data.right, data.entry, data.weights])
        return columns[:, np.lexsort(columns)]

    return one.data is other.data or np.array_equal(rows(one), rows(other))


def _differ(result: Result, label: str, *tables: pd.DataFrame) -> bool:
    """Compare on the link scale; on the natural one, if a Wald interval leaves the range."""
    values = np.array([table.loc[label, ["estimate", "lower", "upper"]] for table in tables], float)
    if not np.isfinite(values).all():
        return bool(np.isfinite(values).all(axis=1).any())
    domain = result._model.parameters.domains[label]
    if ((values > domain.lower) & (values < domain.upper)).all():
        values = domain.to_free(np, values)
    gaps, width = np.abs(values[0] - values[1]), (values[:, 2] - values[:, 1]).min()
    return bool(gaps[0] > _MOST_SHIFT * width or gaps[1:].max() > _MOST_END_SHIFT * width)


def _reasons(name: str, result: Any, apart: list[str], tables: dict[str, Any]) -> list[str]:
    if isinstance(result, Fit):
        reason = {
            "boundary": f"the optimum of {name} lies at the boundary of the parameter space, "
            "where it has no standard error, while a prior keeps a posterior inside",
            "flat": f"the objective of {name} is nearly flat, so its optimum is arbitrary",
            "failed": f"{name} failed",
        }
        if result.status == "ok" and result.method == "map":
            return [f"{name} is a mode, which the prior and the choice of parameters move"]
        return [reason[result.status]] if result.status in reason else []
    reasons = []
    if led := [s for s in prior_dominated(result._run, result._log_priors) if s in apart]:
        reasons.append(
            f"the data leave {', '.join(led)} open enough that the prior dominates, or at least "
            f"shifts the estimates of {name}"
        )
    rows = tables[name].loc[apart]
    lean = (rows["upper"] + rows["lower"] - 2 * rows["estimate"]) / (rows["upper"] - rows["lower"])
    if skewed := list(rows.index[lean.abs() > _MOST_SKEW]):
        reasons.append(
            f"{name} is skewed in {', '.join(skewed)}, so a peak and a Wald interval describe it "
            "poorly (compare the profile interval)"
        )
    if result._run.notes():
        reasons.append(f"{name} has poor diagnostics")
    return reasons

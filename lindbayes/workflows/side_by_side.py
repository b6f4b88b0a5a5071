"""Fits and posteriors in one table, with remarks on where they disagree."""

from __future__ import annotations

import textwrap
from html import escape
from itertools import combinations
from typing import Any

import pandas as pd

from lindbayes.argument_checks import check_arguments
from lindbayes.bayes.result import Posterior
from lindbayes.frequentist.result import Fit
from lindbayes.messages import join
from lindbayes.progress import shows_progress
from lindbayes.workflows.disagreement import Side, disagreements

_COLUMNS = ["estimate", "se", "lower", "upper"]


class SideBySide(pd.DataFrame):
    """A table of several results that prints its `notes` beneath it.

    Attributes
    ----------
    notes : list of str
        What differs, and whether predictions do. They are in ``attrs["notes"]`` too.
    """

    @property
    def notes(self) -> list[str]:
        return list(self.attrs.get("notes", []))

    def __repr__(self) -> str:
        table = self.to_string(float_format="{:.5g}".format, na_rep="-")
        notes = [textwrap.fill(f"Note: {n}", 100, subsequent_indent="  ") for n in self.notes]
        return "\n".join([table, "", *notes]) if notes else str(table)

    def _repr_html_(self) -> str:
        table = self.to_html(float_format="{:.5g}".format, na_rep="–")
        return str(table) + "".join(f"<div>Note: {escape(note)}</div>" for note in self.notes)


@shows_progress("Comparing the results")
def side_by_side(
    *results: Fit | Posterior, level: float = 0.95, interval: str = "auto", **named: Fit | Posterior
) -> SideBySide:
    """Put any mix of fits and posteriors in one table, and say where they disagree.

    Parameters
    ----------
    *results : Fit or Posterior
        They are named by their method, and by their family too if the families differ.
    level : float
    interval : {"auto", "log", "wald", "profile", "bootstrap"}
        The kind of the fits' intervals, as in `Fit.confint`.
    **named : Fit or Posterior
        Results with names of your own.

    Returns
    -------
    DataFrame
        By label, with ``estimate``, ``se``, ``lower`` and ``upper`` under each result's name.
        For a posterior these are its median, standard deviation and equal-tailed interval.
        The table's ``notes`` say which estimates and limits differ, and whether predictions do.

    Examples
    --------
    >>> data = lb.datasets.load("conductors")
    >>> table = lb.side_by_side(lb.fit(data, "weibull"), lb.sample(data, "weibull", seed=1))
    >>> list(table.index)
    ['alpha', 'beta']
    """
    check_arguments(locals())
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
    annotate(table, list(by_name.values()), level)
    return table


def annotate(table: SideBySide, results: list[Fit | Posterior], level: float) -> None:
    """Write the notes on a table's present numbers. The results follow its columns."""
    names = table.columns.unique(0)
    sides = [Side(name, result, table[name]) for name, result in zip(names, results, strict=True)]
    notes = [note for side in sides for note in _cautions(side.name, side.result)]
    for one, other in combinations(sides, 2):
        notes += disagreements(one, other, level)
    table.attrs["notes"] = list(dict.fromkeys(notes))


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
        return [f"{name}: " + note for note in result.internals.run.notes()]
    if result.status == "ok":
        return []
    return [join(" ", [f"{name} has the status {result.status}.", *result.notes[:1]])]

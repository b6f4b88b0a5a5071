"""The likelihood of rows whose kinds can change with ``pm.set_data``, for any distribution."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import reduce
from operator import and_
from typing import Any

import numpy as np
import pymc as pm

from lindbayes.data.columns import COLUMNS
from lindbayes.distributions.formulas import LawFormula
from lindbayes.laws.base import Law
from lindbayes.maths.backend import Array, Backend
from lindbayes.maths.special import LOG_HALF
from lindbayes.maths.tensor_backend import PYTENSOR
from lindbayes.model.likelihood import Rows, Term

EVENT, LEFT = "event", "left"


def rows_at(xp: Backend, time: Array, columns: Mapping[str, Array]) -> Rows:
    """Read times, with their `EVENT` indicators, any `LEFT` ends and any optional columns."""
    failed = columns[EVENT] > 0
    left = xp.where(failed, xp.minimum(columns[LEFT], time), time) if LEFT in columns else time
    right = xp.where(failed, time, np.inf)
    optional = {c.name: xp.asarray(columns.get(c.name, np.float64(c.default))) for c in COLUMNS}
    # As in `Rows.of`, the ends are narrowed to where the lifetime could have been seen.
    left = xp.where(left < right, xp.maximum(left, optional["entry"]), left)
    right = xp.where(left < right, xp.minimum(right, optional["cutoff"]), right)
    return Rows(left, right, **optional)


def row_loglik(law: Any, terms: Sequence[Term], time: Array, columns: Mapping[str, Array]) -> Array:
    """Evaluate every term in every row, and keep it where it applies."""
    xp = law.xp
    rows, spare = rows_at(xp, time, columns), xp.where((time > 0) & (time < np.inf), time, 1.0)
    outcome = condition = xp.asarray(0.0)
    for term in terms:
        # Terms with the same times get the same inputs, and so share the law's work.
        times = term.times(rows)
        usable = reduce(and_, ((each > 0) & (each < np.inf) for each in times))
        pairs = zip(times, (spare, 2 * spare, spare), strict=False)
        value = term(law, *(xp.log(xp.where(usable, *pair)) for pair in pairs))
        value = xp.where(term.applies_to(rows), xp.where(usable, value, -np.inf), 0.0)
        if term.is_condition:
            condition = condition + value
        else:
            outcome = outcome + value
    total = xp.tempered(xp.where(outcome <= -np.inf, -np.inf, outcome + condition))
    return rows.weights * xp.where(rows.weights > 0, total, 0.0)


@dataclass(frozen=True, repr=False)
class RowLikelihood(LawFormula):
    """`row_loglik` of a family, as one kernel. Its arguments are the time and the `columns`."""

    terms: tuple[Term, ...]
    columns: tuple[str, ...]

    def evaluate(self, law: Law, *arguments: Array) -> Array:
        time, *columns = arguments
        return row_loglik(law, self.terms, time, dict(zip(self.columns, columns, strict=True)))

    def __repr__(self) -> str:
        return f"RowLikelihood{(self.signature, [t.name for t in self.terms], self.columns)}"


@dataclass(frozen=True)
class ForeignLaw:
    """What the terms ask of a law, from PyMC's functions of any other distribution."""

    dist: Array
    xp = PYTENSOR

    def logpdf(self, log_x: Array) -> Array:
        return pm.logp(self.dist, self.xp.exp(log_x))

    def logcdf(self, log_x: Array) -> Array:
        return pm.logcdf(self.dist, self.xp.exp(log_x))

    def logsf(self, log_x: Array) -> Array:
        return pm.logccdf(self.dist, self.xp.exp(log_x))

    def log_hazard(self, log_x: Array) -> Array:
        return self.logpdf(log_x) - self.logsf(log_x)

    def log_interval(self, log_left: Array, log_right: Array, log_width: Array) -> Array:
        """Subtract in the tail that holds the interval."""
        xp, is_low = self.xp, self.logcdf(log_right) < LOG_HALF
        larger = xp.where(is_low, self.logcdf(log_right), self.logsf(log_left))
        smaller = xp.where(is_low, self.logcdf(log_left), self.logsf(log_right))
        return larger + xp.log1mexp(smaller - larger)

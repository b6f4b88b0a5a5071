"""How unequal lifetimes are under a result: Gini's index, mean deviations and two curves."""

from __future__ import annotations

from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from lindbayes.argument_checks import check_arguments
from lindbayes.bayes.result import Posterior
from lindbayes.distributions import inequality as measures
from lindbayes.distributions.frozen import FrozenDistribution
from lindbayes.laws.base import Law
from lindbayes.maths.backend import Floats, quiet
from lindbayes.progress import shows_progress
from lindbayes.results.base import Result
from lindbayes.results.one_unit import OneUnit
from lindbayes.results.quantities import as_floats

__all__ = ["inequality"]

_MOST_DRAWS = 1000
_SINGLE = ["gini", "deviation from mean", "deviation from median"]


@shows_progress("Measures of inequality")
def inequality(
    result: Result | FrozenDistribution,
    at: ArrayLike = (0.1, 0.25, 0.5, 0.75, 0.9),
    newdata: Any = None,
    level: float = 0.95,
) -> pd.DataFrame:
    """Tabulate Gini's index, both mean deviations, and the Lorenz and Bonferroni curves.

    Parameters
    ----------
    result : Fit, Posterior or FrozenDistribution
    at : array_like
        The shares of the units, from 0 to 1, at which to give the curves.
    newdata : mapping, optional
        One unit's covariates.
    level : float

    Returns
    -------
    DataFrame
        ``measure``, ``at`` and ``estimate``; for a result also ``lower`` and ``upper``. A fit
        uses the delta method, on the log or log-odds scale. A posterior gives its median and an
        equal-tailed interval, from at most 1,000 draws.

    Raises
    ------
    ValueError
        If the mean is infinite, as under a cure model.

    Examples
    --------
    >>> import lindbayes as lb
    >>> lb.inequality(lb.Exponential.freeze(1.0), at=0.5)["estimate"].round(4).tolist()
    [0.5, 0.7358, 0.6931, 0.1534, 0.3069]
    """
    check_arguments(locals())
    unit, shares = OneUnit("result", result, newdata), np.atleast_1d(as_floats(at))
    if shares.ndim > 1 or not ((shares >= 0) & (shares <= 1)).all():
        raise ValueError(f"at must list shares between 0 and 1; got {at!r}.")
    if unit.result is None:
        limits = _working_values(unit.laws(), shares, unit.counts)
    else:
        draws, summarise = unit.result.internals.uncertainty(level)
        if isinstance(unit.result, Posterior):
            draws = unit.result.internals.draws(_MOST_DRAWS)
        limits = np.array(summarise(_working_values(unit.laws(draws), shares, unit.counts)))
    if not np.isfinite(limits[0, 1]):
        raise ValueError("These measures need a finite mean, and this result's is infinite.")
    names = [*_SINGLE, *np.repeat(["lorenz", "bonferroni"], len(shares))]
    table = pd.DataFrame({"measure": names, "at": [np.nan] * len(_SINGLE) + [*shares, *shares]})
    for name, line in zip(("estimate", "lower", "upper"), limits, strict=False):
        (gini,), deviations, bonferroni = _share(line[:1]), line[1:3], _share(line[3:])
        table[name] = [gini, *deviations, *(shares * bonferroni), *bonferroni]
    return table


@quiet
def _working_values(laws: Law, shares: Floats, counts: bool) -> Floats:
    """Give a line for each law: the odds of Gini's index, the deviations, and Bonferroni's odds.

    Where the mean is infinite, each has the value that it tends to.
    """
    log_mean = measures.log_means(laws, counts)

    def of(measure: Any, limit: float, *arguments: float) -> Floats:
        return measures.evaluate(measure, laws, log_mean, counts, limit, *arguments)

    deviations = measures.deviation_from_mean, measures.deviation_from_median
    return np.column_stack(
        [
            _odds(of(measures.gini, 1.0)),
            *(of(deviation, np.inf) for deviation in deviations),
            *(_odds(of(measures.bonferroni, float(p == 1), p)) for p in shares),
        ]
    )


def _odds(share: Floats) -> Floats:
    return share / np.maximum(1 - share, 0.0)


@quiet
def _share(odds: Floats) -> Floats:
    return 1 / (1 + 1 / odds)

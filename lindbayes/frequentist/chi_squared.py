"""Goodness of fit for counts: Pearson's chi-squared."""

from __future__ import annotations

from typing import Any

import numpy as np
import pandas as pd

from lindbayes.data.lifetimes import with_columns
from lindbayes.errors import DataError
from lindbayes.frequentist.bootstrap import in_batches, refit, tail_share
from lindbayes.frequentist.estimators import Estimator
from lindbayes.maths.backend import Floats, quiet
from lindbayes.model.draws import Draws, row_law
from lindbayes.model.likelihood import Rows
from lindbayes.model.simulate import replicate
from lindbayes.results.frequencies import (
    LEAST_EXPECTED,
    cell_starts,
    frequencies,
    require_countable,
)

CHI2 = "chi2"


def chi_squared_test(
    estimator: Estimator, free: Floats, starts: Floats, n_boot: int, seed: Any, n_jobs: int | None
) -> pd.DataFrame:
    """Tabulate the statistic, its degrees of freedom and its p-values."""
    from scipy.special import chdtrc

    model = estimator.model
    cells, observed = cells_and_statistic(estimator, free)
    df = len(cells) - 1 - len(model.estimated)
    row = dict.fromkeys(["p_known", "p_bootstrap", "df", "p_asymptotic"], np.nan)
    # Censored rows are shared out by the model, which leaves the statistic with no known law.
    if model.data.event.all():
        row["p_known"] = chdtrc(len(cells) - 1, observed)
        if df > 0 and not model.parameters.coefficients:
            row |= {"df": df, "p_asymptotic": chdtrc(df, observed)}
    if n_boot:
        arguments, size = (estimator, free, starts, cells), len(estimator.units)
        simulated = in_batches(_replicates, arguments, size, n_boot, seed, n_jobs)
        # Counts can tie with the data exactly, and rounding must not decide such a tie.
        least = np.array([observed * (1 - 1e-6)])
        row["p_bootstrap"] = tail_share(simulated[:, None], least)[0]
    return pd.DataFrame({"statistic": observed, **row}, index=[CHI2])


def cells_and_statistic(estimator: Estimator, free: Floats) -> tuple[Floats, float]:
    """Give the first count of each cell, and the data's statistic."""
    model = estimator.model
    require_countable(model)
    law, rows = row_law(model, Draws(free[None])), Rows.of(model.data)
    cells = cell_starts(law, rows, LEAST_EXPECTED)
    if len(cells) < 2:
        raise DataError(
            f"A chi-squared test needs two cells that each expect {LEAST_EXPECTED:g} counts, and "
            "these data fill only one."
        )
    return cells, float(_pearson(*frequencies(law, rows, cells))[0])


@quiet
def _pearson(observed: Floats, expected: Floats) -> Floats:
    return np.where(observed == expected, 0.0, (observed - expected) ** 2 / expected).sum(axis=0)


@quiet
def _replicates(
    estimator: Estimator,
    free: Floats,
    starts: Floats,
    cells: Floats,
    count: int,
    rng: np.random.Generator,
) -> Floats:
    """Give the statistics of simulated counts in the same cells, after refitting."""
    model, units, data = estimator.model, estimator.units, estimator.model.data
    # A count of k shows that follow-up lasted until k + 1, as a failure at that time would.
    timed = with_columns(data, left=np.where(data.event, data.right, data.left))
    drawn = replicate(row_law(model, Draws(free[None]), units), timed, units, count, rng)
    is_known = drawn.left == drawn.right
    counts = np.where(is_known, np.ceil(drawn.left) - 1, drawn.left)
    rows = drawn.replace(left=counts, right=np.where(is_known, counts + 1, drawn.right))
    points = refit(estimator.stacked(rows, units), starts, count)
    law = row_law(model, Draws(estimator.space.report(points)), units)
    return _pearson(*frequencies(law, rows, cells))

"""Model checks: residuals, and replicated survival curves."""

import numpy as np
import pandas as pd

from lindbayes.data.lifetimes import Floats, Lifetimes
from lindbayes.data.nonparametric import step_at, survival_curve
from lindbayes.maths.backend import quiet
from lindbayes.maths.edges import Edges
from lindbayes.model.draws import Draws, row_law
from lindbayes.model.likelihood import Rows
from lindbayes.model.simulate import replicate, units
from lindbayes.model.spec import Model


@quiet
def cumhazards(model: Model, draws: Draws) -> tuple[Floats, Floats]:
    """Give each row's cumulative hazard from entry to both its ends, as the draws' median."""
    left, right, entry, _ = Rows.of(model.data)
    ends = np.empty((2, model.data.n))
    step = max(200_000 // len(draws.free), 1)
    for start in range(0, model.data.n, step):
        rows = slice(start, start + step)
        edges = Edges(row_law(model, draws, rows))
        for end, time in enumerate((left, right)):
            gained = edges.logsf(entry[rows]) - edges.logsf(time[rows])
            ends[end, rows] = np.median(np.atleast_2d(gained), axis=0)
    # A unit that outlived its study may be one that never fails.
    return ends[0], np.where(model.data.event, ends[1], np.inf)


@quiet
def quantile_residuals(low: Floats, high: Floats, rng: np.random.Generator) -> Floats:
    """Draw each cumulative hazard between its ends, and map it to the standard normal."""
    from scipy.special import ndtri_exp

    return -ndtri_exp(np.log1p(rng.random(len(low)) * np.expm1(low - high)) - low)


def replicated_curves(
    model: Model, draws: Draws, count: int, level: float, rng: np.random.Generator
) -> pd.DataFrame:
    """Compare the data's survival curve with those of data replicated from the draws."""
    data = model.data
    rows = units(data, "A predictive check")
    observed = survival_curve(data)
    times = np.unique(data.time[data.time > 0])
    times = times[np.unique(np.linspace(0, len(times) - 1, 200).astype(int))]
    curves = np.empty((count, len(times)))
    for i, draw in enumerate(np.linspace(0, len(draws.free) - 1, count).astype(int)):
        copy = replicate(row_law(model, draws.take([draw]), rows), data, rows, 1, rng)
        replica = Lifetimes.from_intervals(copy.left[0], copy.right[0], entry=_before(copy))
        curves[i] = step_at(survival_curve(replica), times)
    lower, median, upper = np.quantile(curves, [(1 - level) / 2, 0.5, (1 + level) / 2], axis=0)
    return pd.DataFrame(
        {
            "time": times,
            "observed": step_at(observed, times),
            "estimate": median,
            "lower": lower,
            "upper": upper,
        }
    )


def _before(rows: Rows) -> Floats:
    """Give entry times, just short of the exit of a unit that was never inspected again."""
    return np.where(rows.left[0] <= rows.entry, np.nextafter(rows.entry, 0), rows.entry)

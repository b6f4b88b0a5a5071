"""Model checks: residuals, and replicated survival curves."""

import numpy as np
import pandas as pd

from lindbayes.data.features import refuse_unserved
from lindbayes.data.lifetimes import Lifetimes
from lindbayes.data.nonparametric import step_at, survival_curve
from lindbayes.laws.edges import Edges
from lindbayes.maths.backend import Floats, quiet
from lindbayes.maths.chunks import chunks
from lindbayes.model.draws import Draws, row_law
from lindbayes.model.likelihood import Rows
from lindbayes.model.model import Model
from lindbayes.model.simulate import lifetimes, observer

_MOST_REPEATS = 2_000_000
_EVALUATED_AT_ONCE = 200_000
_RESIDUALS_SERVE = {"censoring", "intervals", "entry", "weights", "covariates", "groups", "cure"}


@quiet
def cumhazards(model: Model, draws: Draws) -> tuple[Floats, Floats]:
    """Give each row's cumulative hazard from entry to both its ends, as the draws' median."""
    refuse_unserved(model.features, _RESIDUALS_SERVE, "Residuals")
    left, right, entry = Rows.of(model.data).left, model.data.right, model.data.entry
    ends = np.empty((2, model.data.n))
    for rows in chunks(model.data.n, _EVALUATED_AT_ONCE // len(draws.free)):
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
    model: Model, draws: Draws, level: float, rng: np.random.Generator
) -> pd.DataFrame:
    """Compare the data's survival curve with those of data replicated from each draw."""
    data = model.data
    # Weights that do not count units, or count very many, stay on their rows.
    rows = np.flatnonzero((data.weights > 0) & (data.time > 0))
    weights = data.weights[rows]
    if (weights == np.round(weights)).all() and weights.sum() <= _MOST_REPEATS:
        rows, weights = np.repeat(rows, weights.astype(np.intp)), np.ones(int(weights.sum()))
    times = np.unique(data.time[rows])
    times = times[np.unique(np.linspace(0, len(times) - 1, 200).astype(int))]
    observe, units, entry = observer(data, rows), Rows.of(data)[rows], data.entry[rows]
    curves = np.empty((len(draws.free), len(times)))
    for i in range(len(curves)):
        life = lifetimes(row_law(model, draws.take([i]), rows), units, 1, rng)[0]
        left, right = observe(life, rng)
        # A unit that was never inspected again leaves just after it enters.
        start = np.where(left <= entry, np.nextafter(entry, 0), entry)
        replica = Lifetimes.from_intervals(left, right, entry=start, weights=weights)
        curves[i] = step_at(survival_curve(replica), times)
    lower, median, upper = np.quantile(curves, [(1 - level) / 2, 0.5, (1 + level) / 2], axis=0)
    observed = step_at(survival_curve(data), times)
    return pd.DataFrame(
        {"time": times, "observed": observed, "estimate": median, "lower": lower, "upper": upper}
    )

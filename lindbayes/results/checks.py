"""Model checks: residuals, and replicated survival curves."""

import numpy as np
import pandas as pd

from lindbayes.data.features import refuse_unserved
from lindbayes.data.incidence import incidence_curves
from lindbayes.data.lifetimes import Lifetimes
from lindbayes.data.nonparametric import step_at, survival_curve
from lindbayes.laws.edges import Edges
from lindbayes.maths.backend import Floats, quiet
from lindbayes.maths.chunks import chunks
from lindbayes.model.causes import labels_of
from lindbayes.model.draws import Draws, row_law
from lindbayes.model.likelihood import Rows
from lindbayes.model.model import Model
from lindbayes.model.simulate import (
    SIMULATED,
    cumhazard_at,
    excess_observer,
    lifetimes,
    observer,
    reported_causes,
    short_of_cutoffs,
)
from lindbayes.results.cause_residuals import cause_cumhazards

_MOST_REPEATS = 2_000_000
_DRAWS_OF_EXCESS = 25
_EVALUATED_AT_ONCE = 200_000
_RESIDUALS_SERVE = {"censoring", "intervals", "covariates", "groups", "cure", *SIMULATED}


def residual_table(
    model: Model, draws: Draws, kind: str, rng: np.random.Generator, cause: int | None = None
) -> pd.DataFrame:
    """Tabulate the "cox_snell" or the "quantile" residuals, of all causes or of one."""
    data, event = model.data, model.data.event
    refuse_unserved(model.features, _RESIDUALS_SERVE, "Residuals")
    if cause is None:
        low, high, share = _cumhazards(model, draws)
        columns = {"upper": high} if data.has_intervals else {}
        columns |= {"excess": share * event} if data.background.any() else {}
    else:
        low, share = cause_cumhazards(model, draws, cause, rng)
        event = share > 0
        high = np.where(event, low, np.inf)
        columns = {"share": share} if pd.isna(data.cause).any(where=data.event) else {}
    if kind == "quantile":
        low, columns = quantile_residuals(low, high, share, rng), {}
    table = pd.DataFrame({"residual": low, "event": event, "weight": data.weights} | columns)
    return table if data.subject is None else table.assign(subject=data.subject)


@quiet
def _cumhazards(model: Model, draws: Draws) -> tuple[Floats, Floats, Floats]:
    """Give each row's cumulative hazard from entry to both its ends, as the draws' median.

    Also give the share of the row's hazard, at its time, that is not background.
    """
    data, every = model.data, short_of_cutoffs(model.data)
    ends, excess = np.empty((2, data.n)), np.ones(data.n)
    two_ends = data.has_intervals or np.isfinite(data.cutoff).any()
    for part in chunks(data.n, _EVALUATED_AT_ONCE // len(draws.free)):
        law, rows = row_law(model, draws, part), every[part]
        # Without intervals or cutoffs, the two ends of a failure are one.
        times = (rows.left, rows.right) if two_ends else (rows.left,)
        ends[:, part] = [np.median(np.atleast_2d(cumhazard_at(law, rows, t)), 0) for t in times]
        if rows.background.any():
            hazard = np.median(np.atleast_2d(np.exp(Edges(law).log_hazard(rows.left))), axis=0)
            excess[part] = np.where(rows.background > 0, 1 / (1 + rows.background / hazard), 1.0)
    # A unit that outlived its study may be one that never fails.
    return ends[0], np.where(data.event, ends[1], np.inf), excess


@quiet
def quantile_residuals(
    low: Floats, high: Floats, excess: Floats, rng: np.random.Generator
) -> Floats:
    """Draw each cumulative hazard between its ends, and map it to the standard normal.

    A death is one of the model's with the chance `excess`, and otherwise censors its row.
    """
    from scipy.special import ndtri_exp

    if (excess < 1).any():
        high = np.where(rng.random(len(low)) < excess, high, np.inf)
    return -ndtri_exp(np.log1p(rng.random(len(low)) * np.expm1(low - high)) - low)


def excess_deaths(data: Lifetimes, excess: Floats) -> Lifetimes:
    """Split each death into the share that is `excess`, and a rest that is censored."""
    return Lifetimes.from_intervals(
        np.tile(data.left, 2),
        np.append(data.right, np.full(data.n, np.inf)),
        entry=np.tile(data.entry, 2),
        weights=np.append(data.weights * excess, data.weights * (1 - excess)),
    )


def replicated_curves(
    model: Model, draws: Draws, level: float, rng: np.random.Generator, cause: int | None = None
) -> pd.DataFrame:
    """Compare the data's survival curve with those of data replicated from each draw.

    With background hazards all the curves are of the excess deaths alone. With a `cause` they are
    its cumulative incidence.
    """
    data = model.data
    # Weights that do not count units, or count very many, stay on their rows.
    rows = np.flatnonzero((data.weights > 0) & (data.time > 0))
    weights = data.weights[rows]
    if (weights == np.round(weights)).all() and weights.sum() <= _MOST_REPEATS:
        rows, weights = np.repeat(rows, weights.astype(np.intp)), np.ones(int(weights.sum()))
    times = np.unique(data.time[rows])
    times = times[np.unique(np.linspace(0, len(times) - 1, 200).astype(int))]
    observe, units, entry = observer(data, rows), Rows.of(data)[rows], data.entry[rows]
    if data.background.any():
        excess = _cumhazards(model, draws.take(slice(_DRAWS_OF_EXCESS)))[2]
        observe = excess_observer(data, rows, excess)
        data = excess_deaths(data, excess)

    def curve_of(sample: Lifetimes) -> Floats:
        if cause is None:
            return step_at(survival_curve(sample, None), times)
        if (name := list(model.causes)[cause]) not in (labels := labels_of(sample)):
            return np.zeros(len(times))
        return incidence_curves(sample).at(times).estimate[labels.index(name)]

    curves = np.empty((len(draws.free), len(times)))
    for i in range(len(curves)):
        law = row_law(model, draws.take([i]), rows)
        life = lifetimes(law, units, 1, rng)[0]
        left, right = observe(life, rng)
        # A unit that was never inspected again leaves just after it enters.
        start = np.where(left <= entry, np.nextafter(entry, 0), entry)
        columns = {"entry": start, "weights": weights, "cutoff": units.cutoff}
        if cause is not None:
            codes = reported_causes(law, data, life[None], np.isfinite(right), rng)[0]
            columns["cause"] = pd.Categorical.from_codes(codes, list(model.causes))
        curves[i] = curve_of(Lifetimes.from_intervals(left, right, **columns))
    lower, median, upper = np.quantile(curves, [(1 - level) / 2, 0.5, (1 + level) / 2], axis=0)
    observed = curve_of(data)
    return pd.DataFrame(
        {"time": times, "observed": observed, "estimate": median, "lower": lower, "upper": upper}
    )

"""Survival curves that assume no family: Kaplan and Meier's, and Turnbull's for intervals."""

import numpy as np
import pandas as pd

from lindbayes.data.lifetimes import Floats, Lifetimes
from lindbayes.maths.backend import Array, quiet


def risk_table(
    time: Floats, event: Array, entry: Floats, weights: Floats
) -> tuple[Floats, Floats, Floats]:
    """Give the distinct event times, with the events at each and the units at risk just before."""
    event = event & (weights > 0)
    times, index = np.unique(time[event], return_inverse=True)
    events = np.bincount(index, weights[event], len(times))

    def at_or_after(moments: Floats) -> Floats:
        bins = np.bincount(np.searchsorted(times, moments, side="right"), weights, len(times) + 1)
        return np.cumsum(bins[::-1])[::-1][1:]

    return times, events, np.maximum(at_or_after(time) - at_or_after(entry), events)


@quiet
def survival_curve(data: Lifetimes, level: float = 0.95) -> pd.DataFrame:
    """Give the step function's ``time`` and ``survival``, with ``lower`` and ``upper`` limits.

    The limits are Greenwood's on the log(-log) scale. Turnbull's curve has none, and drops at
    the right end of each stretch in which it is undetermined.
    """
    from scipy.special import ndtri

    if data.has_intervals:
        times, survival = _turnbull(data)
        widening = np.full(len(times), np.nan)
    else:
        times, events, at_risk = risk_table(data.time, data.event, data.entry, data.weights)
        survival = np.cumprod(1 - events / at_risk)
        variance = np.cumsum(events / (at_risk * (at_risk - events)))
        widening = np.exp(ndtri((1 + level) / 2) * np.sqrt(variance) / -np.log(survival))
    limits = {"lower": survival**widening, "upper": survival ** (1 / widening)}
    return pd.DataFrame({"time": times, "survival": survival, **limits})


def step_at(curve: pd.DataFrame, at: Floats) -> Floats:
    """Read a survival curve at any times."""
    index = np.searchsorted(curve["time"].to_numpy(), at, side="right")
    return np.concatenate([[1.0], curve["survival"].to_numpy()])[index]


def _turnbull(data: Lifetimes) -> tuple[Floats, Floats]:
    """Run the self-consistency iteration on hazards, which serves entry times too."""
    data = data[data.weights > 0]
    times = np.append(np.unique(data.right[data.event]), np.inf)
    size, weights = len(times), data.weights
    last = np.searchsorted(times, data.right)
    entered = np.searchsorted(times, data.entry, side="right")
    first = np.clip(np.searchsorted(times, data.left, side="right"), entered, last)
    not_yet = weights.sum() - np.cumsum(np.bincount(entered, weights, size))
    mass = np.full(size, 1 / size)
    for _ in range(5000):
        beyond = np.append(np.cumsum(mass[::-1])[::-1], 0.0)
        share = weights / np.maximum(beyond[first] - beyond[last + 1], 1e-300)
        edges = np.bincount(first, share, size + 1) - np.bincount(last + 1, share, size + 1)
        events = mass * np.maximum(np.cumsum(edges)[:size], 0.0)
        at_risk = np.cumsum(events[::-1])[::-1] - not_yet
        # A hazard of exactly 1 would leave later entrants no mass to fail in.
        hazard = np.minimum(events / np.maximum(at_risk, 1e-300), 1 - 1e-12)
        survival = np.cumprod(1 - hazard)
        mass, previous = hazard * np.append(1.0, survival[:-1]), mass
        if np.abs(mass - previous).max() < 1e-9:
            break
    return times[:-1], survival[:-1]

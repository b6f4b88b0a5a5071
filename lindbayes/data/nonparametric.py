"""Survival curves that assume no family: Kaplan and Meier's, and Turnbull's for intervals."""

import numpy as np
import pandas as pd

from lindbayes.data.features import features_of, refuse_unserved
from lindbayes.data.lifetimes import Lifetimes
from lindbayes.data.net_survival import net_curve
from lindbayes.data.ranges import covering
from lindbayes.data.truncated import truncated_curve
from lindbayes.maths.backend import Array, Floats, quiet

CURVE_SERVES = frozenset(
    {"censoring", "intervals", "entry", "weights", "cutoff", "background", "subject", "cause"}
)
_MOST_ITERATIONS, _TOLERANCE = 2000, 1e-7


def risk_table(
    time: Floats, event: Array, entry: Floats, weights: Floats
) -> tuple[Floats, Floats, Floats]:
    """Give the distinct event times, with the events at each and the units at risk just before."""
    event = event & (weights > 0)
    times, index = np.unique(time[event], return_inverse=True)
    events = np.bincount(index, weights[event], len(times))
    at_risk = weight_from(times, time, weights) - weight_from(times, entry, weights)
    return times, events, np.maximum(at_risk, events)


def weight_from(times: Floats, moments: Floats, weights: Floats) -> Floats:
    """Give, for each of some rising times, the total weight of the moments at or after it."""
    bins = np.bincount(np.searchsorted(times, moments, side="right"), weights, len(times) + 1)
    return np.cumsum(bins[::-1])[::-1][1:]


@quiet
def survival_curve(data: Lifetimes, level: float | None = 0.95) -> pd.DataFrame:
    """Give the step function's ``time`` and ``survival``, with ``lower`` and ``upper`` limits.

    The limits are Greenwood's on the log(-log) scale. Turnbull's curve has none, and drops at
    the right end of each stretch in which it is undetermined. Under cutoffs the curve is that of
    the units that fail by the last, and with background hazards it is net survival. Without a
    `level` there are no limits.
    """
    refuse_unserved(features_of(data), CURVE_SERVES, "A nonparametric survival curve")
    if data.background.any():
        curve = net_curve(data)
    elif np.isfinite(data.cutoff).any():
        curve = truncated_curve(data, with_variance=level is not None)
    elif data.has_intervals:
        times, survival = _turnbull(data)
        curve = pd.DataFrame({"time": times, "survival": survival, "variance": np.nan})
    else:
        times, events, at_risk = risk_table(data.time, data.event, data.entry, data.weights)
        survival = np.cumprod(1 - events / at_risk)
        if level is None:
            return pd.DataFrame({"time": times, "survival": survival}, copy=False)
        variance = np.cumsum(events / (at_risk * (at_risk - events)))
        curve = pd.DataFrame({"time": times, "survival": survival, "variance": variance})
    variance = curve.pop("variance").to_numpy()
    if level is None:
        return curve
    from scipy.special import ndtri

    survival, margin = curve["survival"].to_numpy(), ndtri((1 + level) / 2) * np.sqrt(variance)
    widening = np.exp(margin / -np.log(survival))
    # Net survival can still be 1 after some deaths, where log(-log) has no meaning.
    lower = np.where(survival < 1, survival**widening, np.exp(-margin))
    return curve.assign(lower=lower, upper=survival ** (1 / widening))


def step_at(curve: pd.DataFrame, at: Floats, column: str = "survival") -> Floats:
    """Read a survival curve, or one of its limits, at any times."""
    index = np.searchsorted(curve["time"].to_numpy(), at, side="right")
    return np.concatenate([[1.0], curve[column].to_numpy()])[index]


def _turnbull(data: Lifetimes) -> tuple[Floats, Floats]:
    """Maximise the likelihood over the jumps of the cumulative hazard, in which it is concave."""
    used = data.weights > 0
    left, right, entry, weights = (
        column[used] for column in (data.left, data.right, data.entry, data.weights)
    )
    left = np.maximum(np.where(left == right, np.nextafter(left, 0), left), entry)
    # The curve can drop only where a right end, or an entry (Frydman 1994), follows a left end.
    times = np.unique(np.concatenate([right[right < np.inf], entry]))
    times = times[np.diff(np.searchsorted(np.sort(left), times), prepend=0) > 0]
    entered, first, last = (np.searchsorted(times, at, side="right") for at in (entry, left, right))
    failed = right < np.inf
    possible = covering(first[failed], last[failed], None, len(times)) > 0
    # Where no unit is known to have lived through, the jump is infinite.
    fatal = possible & (covering(entered, first, None, len(times)) == 0)
    fatal_so_far, finite = np.append(0, np.cumsum(fatal)), possible & ~fatal
    failed &= fatal_so_far[first] == fatal_so_far[last]
    jumps = np.where(fatal, np.inf, 0.0)
    if finite.any():
        place = np.append(0, np.cumsum(finite))
        survivors = covering(entered, first, weights, len(times))[finite]
        jumps[finite] = _jumps(
            place[first[failed]], place[last[failed]], weights[failed], survivors
        )
    return times[possible], np.exp(-np.cumsum(jumps[possible]))


def _jumps(first: Array, last: Array, weights: Floats, survivors: Floats) -> Floats:
    """Alternate EM steps with convex minorant steps (Wellner and Zhan 1997).

    Each failure lies among the jumps ``first:last``; `survivors` lived through each jump.
    """
    from scipy.optimize import isotonic_regression

    size = len(survivors)

    def gains(jumps: Floats) -> Floats:
        cumhazard = np.append(0.0, np.cumsum(jumps))
        return cumhazard[last] - cumhazard[first]

    def loglik(jumps: Floats) -> float:
        return float(weights @ np.log(-np.expm1(-gains(jumps))) - survivors @ jumps)

    holding = covering(first, last, weights, size)
    jumps = covering(first, last, weights / (last - first), size) / (survivors + holding)
    for _ in range(_MOST_ITERATIONS):
        pull = covering(first, last, weights / np.expm1(gains(jumps)), size)
        if (pull < survivors * (1 + _TOLERANCE)).all() and (
            jumps * (1 - pull / survivors) < _TOLERANCE
        ).all():
            break
        jumps = jumps * (pull + holding) / (survivors + holding)
        odds = 1 / np.expm1(gains(jumps))
        slopes = -np.diff(covering(first, last, weights * odds, size) - survivors, append=0.0)
        bend = weights * odds * (1 + odds)
        bends = (np.bincount(first, bend, size + 1) + np.bincount(last, bend, size + 1))[1:]
        bends = np.maximum(bends, 1e-3 * survivors)
        goal = isotonic_regression(np.cumsum(jumps) + slopes / bends, weights=bends).x
        step, height = np.diff(np.maximum(goal, 0.0), prepend=0.0) - jumps, loglik(jumps)
        trials = (jumps + step / 2**halvings for halvings in range(8))
        jumps = next((trial for trial in trials if loglik(trial) > height), jumps)
    return jumps

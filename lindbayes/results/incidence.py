"""Predictions for one of several competing causes, which is given by its place among them."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from typing import Any

import numpy as np

from lindbayes.laws.base import Law
from lindbayes.laws.competing import Competing, log_cause_hazard, log_incidence
from lindbayes.laws.edges import Edges
from lindbayes.laws.path import Path
from lindbayes.maths.backend import Floats
from lindbayes.results.areas import integrals_from
from lindbayes.results.survivors import Survivors

_FEWEST_SHARING = 4
"""For fewer points than this, a rule for each costs less than one for all."""
_EARLY = 1e-10
"""Integrals start at this share of their span, from a first-order value."""


def incidence(survivors: Survivors, time: Floats, cause: int) -> Floats:
    """Give the chance of failing of this cause between the age survived and `time`."""
    spans = np.ravel(time - survivors.given)
    shared = (spans > 0) & (spans < np.inf)
    is_smooth_average = survivors.is_average and not isinstance(survivors.law, Path)
    if not is_smooth_average or shared.sum() < _FEWEST_SHARING:
        return _incidence(survivors, time, cause)

    def curves(span: float) -> tuple[Floats, Floats]:
        density, survival = _density_and_survival(survivors, survivors.given + span, cause)
        return density[..., 0, 0], survival[..., 0, 0]

    start = spans[shared].min()
    first = _incidence(survivors, survivors.given + start, cause)[..., 0, 0]
    later = shared & (spans > start)
    found = np.repeat(first[..., None, None], len(spans), axis=-2)
    if later.any():
        found[..., later, 0] = integrals_from(start, first, curves, spans[later])
    for point in np.flatnonzero(~shared):
        found[..., [point], :] = _incidence(survivors, time[[point]], cause)
    return np.minimum(found, 1.0)


def hazard(survivors: Survivors, time: Floats, cause: int | None = None) -> Floats:
    """Give the hazard of one cause, or by default of all."""
    if cause is None:
        return survivors.hazard(time)
    return survivors.hazard(time, _log_hazard(survivors.law, time + 0 * survivors.given, cause))


def cumhazard(survivors: Survivors, time: Floats, cause: int | None = None) -> Floats:
    """Give the integral of `hazard` from the age survived."""
    if cause is None:
        return survivors.cumhazard(time)
    spells, given = list(_spells(survivors.law)), survivors.given
    if survivors.is_single and all(isinstance(law, Competing) for law, _, _ in spells):
        gains = [_gain(*spell, given, time, cause) for spell in spells]
        return survivors.mean(np.sum(np.broadcast_arrays(*gains), axis=0))
    if np.isinf(time).any():
        raise ValueError(
            "In a mixture of units, groups or cured and uncured, one cause's cumulative hazard is "
            "an integral, and needs finite times."
        )

    def rates(span: Floats) -> tuple[Floats, Floats]:
        return hazard(survivors, given + span, cause), np.exp(-survivors.cumhazard(given + span))

    def at_first(span: Floats) -> Floats:
        total = survivors.cumhazard(given + span)
        per_failure = np.where(total > 0, total / -np.expm1(-total), 1.0)
        return _incidence(survivors, given + span, cause) * per_failure

    return _integral(given, time, rates, at_first)


def time_lost(survivors: Survivors, time: Floats, cause: int) -> Floats:
    """Give the area under `incidence`: the mean time that this cause takes away before `time`."""
    given, ends = survivors.given, np.where(time < np.inf, time, 0.0)

    def rates(span: Floats) -> tuple[Floats, Floats]:
        density, survival = _density_and_survival(survivors, given + span, cause)
        return span * density, survival

    def at_first(span: Floats) -> Floats:
        return span * _incidence(survivors, given + span, cause) / 2

    whole = np.maximum(ends - given, 0.0) * incidence(survivors, ends, cause)
    lost = np.maximum(whole - _integral(given, ends, rates, at_first), 0.0)
    return np.where(time < np.inf, lost, np.inf)


def _integral(
    given: Floats,
    time: Floats,
    rates: Callable[[Floats], tuple[Floats, Floats]],
    at_first: Callable[[Floats], Floats],
) -> Floats:
    """Integrate from `given` to each finite `time`. The two functions take the time since then.

    `rates` gives the integrand and the survival, and `at_first` the integral over a short span.
    """
    is_later = time > given
    is_shared = time.ndim == 2 and not np.ptp(given)
    spans = time - (given.flat[0] if is_shared else given)
    spans = np.where(spans > 0, spans, spans.max() if is_later.any() else 1.0)
    # Points that are not the same for all rows each become a span of length 1.
    unit, horizons = (np.ones(1), spans.ravel()) if is_shared else (spans, np.ones(1))

    def curves(share: float) -> tuple[Floats, Floats]:
        rate, survival = rates(share * unit)
        return rate * unit, survival

    start = horizons.min() * _EARLY
    found = integrals_from(start, at_first(start * unit), curves, horizons)
    return np.where(is_later, found[..., 0, 0, :, None] if is_shared else found[..., 0], 0.0)


def _spells(law: Law) -> Iterable[tuple[Law, float, float]]:
    return law.spells() if isinstance(law, Path) else [(law, 0.0, np.inf)]


def _gain(law: Any, start: float, stop: float, given: Floats, time: Floats, cause: int) -> Floats:
    """Give a cause's cumulative hazard over the part of a spell between `given` and `time`."""
    own, lower, upper = Edges(law.laws[cause]), np.maximum(given, start), np.minimum(time, stop)
    return np.where(upper > lower, own.logsf(lower) - own.logsf(upper), 0.0)


def _incidence(survivors: Survivors, time: Floats, cause: int) -> Floats:
    """Give `incidence` by a rule for each law and each point."""
    given, whole, total = survivors.given, Edges(survivors.law), np.zeros(1)
    for law, start, stop in _spells(survivors.law):
        edges, lower, upper = Edges(law), np.maximum(given, start), np.minimum(time, stop)
        is_within = upper > lower
        upper = np.where(is_within, upper, 2 * lower + 1)
        ends = (lower, upper, upper - lower) if np.any(lower) else (upper,)
        log_chance = log_incidence(law, cause, *map(edges.log_x, ends)) - edges.logsf(lower)
        if start:
            log_chance = log_chance + whole.logsf(lower) - whole.logsf(given)
        total = total + np.where(is_within, np.exp(log_chance), 0.0)
    return survivors.mean(np.minimum(total, 1.0))


def _log_hazard(law: Law, time: Floats, cause: int) -> Floats:
    (first, _, _), *later = _spells(law)
    found = log_cause_hazard(first, cause, time)
    for own, start, _ in later:
        found = np.where(time > start, log_cause_hazard(own, cause, np.maximum(time, start)), found)
    return found


def _density_and_survival(survivors: Survivors, time: Floats, cause: int) -> tuple[Floats, Floats]:
    each = survivors.log_survivals(time)
    densities = np.where(
        each > -np.inf, np.exp(_log_hazard(survivors.law, time, cause) + each), 0.0
    )
    return survivors.mean(densities), survivors.mean(np.exp(each))

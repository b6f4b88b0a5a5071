"""Predictions for one of several competing causes."""

from __future__ import annotations

from typing import Any

import numpy as np

from lindbayes.errors import require_choice
from lindbayes.families.competing import cause_name
from lindbayes.laws.base import Law
from lindbayes.laws.competing import competing_in, log_incidence
from lindbayes.laws.edges import Edges
from lindbayes.maths.backend import Floats
from lindbayes.messages import Message, argument
from lindbayes.results.survivors import Survivors


def place_of(cause: Any, causes: tuple[str, ...]) -> int:
    """Find a cause among a model's, or raise."""
    if not causes:
        raise ValueError(
            "This model has no causes. Give the data theirs, and fit a family such as "
            + Message("lb.competing('weibull')", "'competing(weibull)'")
            + "."
        )
    if cause is None:
        raise ValueError("Say which " + argument("cause") + f": {', '.join(causes)}.")
    require_choice("cause", cause_name(cause), causes)
    return causes.index(cause_name(cause))


def _place_in(law: Law, cause: Any) -> int:
    inner = competing_in(law)
    return place_of(cause, () if inner is None else inner.causes)


def incidence(survivors: Survivors, time: Floats, cause: Any) -> Floats:
    """Give the chance of failing of this cause between the age survived and `time`."""
    law, given = survivors.law, survivors.given
    place, edges, is_later = _place_in(law, cause), Edges(law), time > given
    time = np.where(is_later, time, 2 * given + 1)
    ends = (given, time, time - given) if np.any(given) else (time,)
    log_chance = log_incidence(law, place, *map(edges.log_x, ends)) - edges.logsf(given)
    return survivors.mean(np.where(is_later, np.exp(np.minimum(log_chance, 0.0)), 0.0))


def hazard(survivors: Survivors, time: Floats, cause: Any = None) -> Floats:
    """Give the hazard of one cause, or by default of all."""
    if cause is None:
        return survivors.hazard(time)
    law, at = survivors.law, time + 0 * survivors.given
    place, inner = _place_in(law, cause), competing_in(law)
    assert inner is not None
    log_hazard = Edges(inner.laws[place]).log_hazard(at)
    if inner is not law:
        log_hazard = log_hazard + law.among_all(Edges(inner).logsf(at)) - Edges(law).logsf(at)
    return survivors.hazard(time, log_hazard)

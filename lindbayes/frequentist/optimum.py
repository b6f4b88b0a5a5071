"""Find an estimator's optimum and judge it. This warns of nothing, so inner fits start here."""

from __future__ import annotations

from typing import NamedTuple

from lindbayes.frequentist.diagnosis import Diagnosis, diagnose
from lindbayes.frequentist.estimators import Estimator
from lindbayes.frequentist.mode import find_mode
from lindbayes.frequentist.notes import refuse_hopeless, shortage
from lindbayes.maths.backend import Floats
from lindbayes.optimise.search import search


class Optimum(NamedTuple):
    """What a `Fit` is made of, after its estimator and in the order of its arguments."""

    found: Diagnosis
    objective: float
    loglik: float
    point: Floats
    notes: list[str]


def find_optimum(estimator: Estimator) -> Optimum:
    """Search for the global optimum, and diagnose where the search ended."""
    model = estimator.model
    if estimator.priors is not None:
        objective, point, found, estimator.natural, notes = find_mode(
            estimator.likelihood(), estimator.priors
        )
    else:
        refuse_hopeless(model)
        minima, objective = search(estimator.objective())
        point, found, notes = minima.points[0], diagnose(objective, minima), []
        if found.status == "ok" and shortage(model.data, len(model.estimated)):
            found.status = "flat"
    value = objective.reported(point[None]).item()
    loglik = -value if estimator.method == "mle" else -estimator.likelihood().value(point)
    return Optimum(found, value, loglik, point, notes)

"""A fit's diagnosis in plain sentences."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from lindbayes.data.lifetimes import Lifetimes
from lindbayes.errors import DataError
from lindbayes.frequentist.diagnosis import Diagnosis
from lindbayes.frequentist.estimators import Estimator
from lindbayes.maths.backend import quiet
from lindbayes.messages import SAMPLE, Message, interval, option
from lindbayes.model.model import Model
from lindbayes.optimise.search import search

_GOALS = {"mle": "likelihood", "map": "posterior density"}
_BOUND_BY_PRIOR = (
    Message(SAMPLE, "The posterior (--bayes)") + " with an informative prior can still bound them."
)


def refuse_hopeless(model: Model) -> None:
    """Raise for data from which no point estimate of this model can come."""
    data, size = model.data, len(model.estimated)
    if size and not data.n_events:
        raise DataError(
            "All rows are censored: with no events the likelihood has no maximum, as it rises "
            "for ever longer lives. " + _BOUND_BY_PRIOR
        )
    if size and not data.left.any(where=data.weights > 0):
        raise DataError(
            "All rows are left-censored: the likelihood has no maximum, as it rises for ever "
            "shorter lives. " + _BOUND_BY_PRIOR
        )
    if len(model.parameters.scalars) > 1 and (cause := _lack_of_spread(data)):
        raise DataError(
            f"{cause}: that shows no spread, so it cannot determine the {size} parameters of "
            f"{model.title}. Use more data, a one-parameter family, or " + option("fixed") + "."
        )


def _lack_of_spread(data: Lifetimes) -> str | None:
    used = (data.weights > 0) & (data.event | (data.left > 0))
    latest = data.right.max(where=used, initial=0)
    if data.left.min(where=used, initial=np.inf) < latest:
        return None
    return "There is only one row" if used.sum() == 1 else f"All values are equal ({latest:g})"


def shortage(data: Lifetimes, size: int) -> str | None:
    """Word the lack of events, if there are fewer than parameters."""
    events = data.n_events
    if events >= size or np.count_nonzero(data.event & (data.weights > 0)) >= size:
        return None
    return (
        f"There are fewer events ({events:g}) than parameters ({size}), so the estimates cannot "
        "be trusted. Use a smaller family, hold a parameter with "
        + option("fixed")
        + ", or use "
        + SAMPLE
        + "."
    )


@quiet
def remarks(estimator: Estimator, found: Diagnosis, objective: float) -> list[str]:
    """Say what is wrong with a fit, and what to do."""
    model, notes = estimator.model, _on_the_data(estimator)
    goal = _GOALS.get(estimator.method, "objective")
    if found.status == "failed":
        return [
            *notes,
            f"The search found no optimum of the {goal}: it is not finite, or did not settle. "
            "Check the data's unit and any fixed values, or try a simpler family.",
        ]
    if found.running:
        notes += _on_the_edge(estimator, found, objective, goal)
    if found.vague:
        notes.append(
            f"The {goal} is almost flat along {', '.join(found.vague)}: very different values "
            f"fit equally well, so no standard error or Wald interval is shown. Use "
            + _sound_interval(estimator)
            + ", a simpler family, or "
            + SAMPLE
            + "."
        )
    if not found.unbounded:
        never = np.exp(-np.exp(model.baseline(found.free).susceptible.eta_at_infinity())).item()
        if never > 0:
            where = " at covariates of 0" * bool(model.spec.formulas)
            notes.append(
                f"The growth rate is negative, so the hazard dies away and a share of {never:.3g}"
                f"{where} never fails: the mean and the upper quantiles are infinite."
            )
    return notes


def _on_the_data(estimator: Estimator) -> list[str]:
    data, size, notes = estimator.model.data, len(estimator.model.estimated), []
    if note := shortage(data, size):
        by_priors = "There are fewer events than parameters, so the priors largely decide the mode."
        notes.append(by_priors if estimator.method == "map" else note)
    elif not estimator.uses_likelihood and data.n_events == size:
        notes.append("There are only as many events as parameters: too few for standard errors.")
    alive, failed = _common_times(data)
    if size and (cause := _lack_of_spread(data)):
        notes.append(f"{cause}: with no spread to go by, the standard errors mean little.")
    elif size > 1 and alive <= failed < np.inf:
        when = f"{alive:g}" if alive == failed else f"any one time from {alive:g} to {failed:g}"
        notes.append(f"The data show no spread: every unit could have failed at {when}.")
    return notes


def _common_times(data: Lifetimes) -> tuple[float, float]:
    """Give the latest time at which a unit was alive, and the earliest by which one had failed."""
    used = data.weights > 0
    return data.left.max(where=used, initial=0), data.right.min(where=used, initial=np.inf)


def _on_the_edge(estimator: Estimator, found: Diagnosis, objective: float, goal: str) -> list[str]:
    limits = {label: _limit(estimator, label, sign) for label, sign in found.running.items()}
    ways = " and ".join(f"{s} → {f'{end:g}'.replace('inf', '∞')}" for s, end in limits.items())
    if found.unbounded:
        alive, failed = _common_times(estimator.model.data)
        # Steeply rising at the end of the floats proves nothing about what lies beyond.
        verdict = (
            f"There is no finite maximum: the {goal} improves without limit as {ways}."
            if alive <= failed
            else f"There is no finite maximum within floating-point numbers: where they end, the "
            f"{goal} still improves steeply as {ways}."
        )
        return [
            f"{verdict} The values shown mean nothing. Try another family, hold a shape with "
            + option("fixed")
            + ", or use "
            + SAMPLE
            + ", whose prior bounds it."
        ]
    notes = [
        f"The optimum lies at the boundary of the parameter space: the {goal} keeps improving "
        f"as {ways}. The values shown mark a point on the way, and have no standard error or Wald "
        f"interval; any others are those of the limit. Use "
        + _sound_interval(estimator)
        + " or "
        + SAMPLE
        + "."
    ]
    short = "The search stopped where floating-point numbers end, short of the limit"
    if limit := _limiting_family(estimator, limits, objective):
        advice, best = limit
        notes.append(f"In that limit the family becomes {advice}.")
        if estimator.method == "mle" and best < objective - 1e-3:
            short += f", whose log-likelihood is {-best:.4f}"
    return notes + [f"{short}."] * found.at_wall


def _sound_interval(estimator: Estimator) -> str:
    return interval("profile" if estimator.uses_likelihood else "bootstrap")


def _limit(estimator: Estimator, label: str, sign: int) -> float:
    domain = estimator.model.parameters.domains[label]
    return estimator.space.bounds.get(label, (domain.lower, domain.upper))[sign > 0]


def _limiting_family(
    estimator: Estimator, limits: dict[str, float], objective: float
) -> tuple[str, float] | None:
    """Name the simplest declared limit that does as well; give its objective, or else NaN."""
    model = estimator.model
    if estimator.method == "map":
        return None
    for reduction in model.family.reductions:
        if not reduction.at.items() <= limits.items():
            continue
        name, ties = reduction.name, reduction.within
        advice = (
            f"{reduction.title}: fit {f'{name}, which contains it' if ties else 'that instead'}"
        )
        numbers = {key: value for key, value in ties.items() if not isinstance(value, str)}
        if (
            model.parameters.fixed
            or set(model.spec.formulas) & set(model.family.param_names)
            or numbers != ties
        ):
            # This limit cannot be fitted, so it is named only if nothing else runs off.
            if limits.keys() == reduction.at.keys():
                return advice + ", with the same constraints" * bool(model.parameters.fixed), np.nan
            continue
        simpler = Model.of(model.data, name, replace(model.spec, fixed=numbers))
        rival = Estimator(simpler, estimator.method).objective()
        best = rival.value(search(rival)[0].points[0])
        if (best - objective) * rival.scale < 0.25:
            return advice, best
    return None

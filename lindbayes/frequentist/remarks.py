"""A fit's diagnosis in plain sentences."""

from __future__ import annotations

import numpy as np

from lindbayes.data.lifetimes import Lifetimes
from lindbayes.errors import DataError
from lindbayes.families.registry import get_family, list_families
from lindbayes.frequentist.diagnosis import Diagnosis
from lindbayes.frequentist.estimators import Estimator
from lindbayes.maths.backend import quiet
from lindbayes.maths.law import Law
from lindbayes.model.spec import Model
from lindbayes.optimise.search import search


def refuse_hopeless(model: Model) -> None:
    """Raise for data from which no point estimate of this model can come."""
    data, size = model.data, len(model.estimated)
    if size and not data.n_events:
        raise DataError(
            "All rows are censored: with no events the likelihood has no maximum, as it rises "
            "for ever longer lives. lb.sample with an informative prior can still bound them."
        )
    used = data.weights > 0
    earliest, latest = data.left.min(where=used, initial=np.inf), data.right.max(where=used, initial=0)
    if len(model.scalars) > 1 and earliest == latest:
        cause = "There is only one row" if used.sum() == 1 else f"All values are equal ({latest:g})"
        raise DataError(
            f"{cause}: that shows no spread, so it cannot determine the {size} parameters of "
            f"{model.title}. Use more data, a one-parameter family, or fixed=."
        )


def shortage(data: Lifetimes, size: int) -> str | None:
    """Word the lack of events, if there are fewer than parameters."""
    events = data.n_events
    if events >= size or np.count_nonzero(data.event & (data.weights > 0)) >= size:
        return None
    return (
        f"There are fewer events ({events:g}) than parameters ({size}), so the estimates cannot "
        "be trusted. Use a smaller family, hold a parameter with fixed=, or use lb.sample."
    )


@quiet
def remarks(estimator: Estimator, found: Diagnosis, objective: float) -> list[str]:
    """Say what is wrong with a fit, and what to do."""
    model = estimator.model
    notes = [note] if (note := shortage(model.data, len(model.estimated))) else []
    if model.data.total_weight == 1:
        notes.append("There is only one row: the standard error means little.")
    goal = "likelihood" if estimator.method == "mle" else "objective"
    if found.status == "failed":
        return [
            *notes,
            f"The search found no optimum of the {goal}: it is not finite, or did not settle. "
            "Check the data's unit and any fixed values, or try a simpler family.",
        ]
    limits = {label: _limit(estimator, label, sign) for label, sign in found.running.items()}
    ways = " and ".join(f"{label} → {limit:g}" for label, limit in limits.items()).replace("→ inf", "→ ∞")
    ways = ways.replace("→ -inf", "→ -∞")
    if found.unbounded:
        notes.append(
            f"There is no finite maximum: the {goal} improves without limit as {ways}. The values "
            "shown mean nothing. Hold a shape with fixed=, or use lb.sample, whose prior bounds it."
        )
    elif limits:
        notes.append(
            f"The optimum lies at the boundary of the parameter space: the {goal} keeps improving "
            f"as {ways}. The values shown mark a point on the way, and have no standard error or "
            "Wald interval; any others are those of the limit. Use confint('profile') or lb.sample."
        )
        if simpler := _limiting_family(estimator, limits, objective):
            notes.append(f"In that limit the family becomes {simpler}: fit that instead.")
        elif found.at_wall:
            notes.append("The search stopped where floating-point numbers end, short of the limit.")
    if found.vague:
        notes.append(
            f"The {goal} is almost flat along {', '.join(found.vague)}: very different values "
            "fit equally well, so no standard error or Wald interval is shown. Use "
            "confint('profile'), a simpler family, or lb.sample."
        )
    if not found.unbounded:
        never = np.exp(-np.exp(Law(model.chain, model.values(found.free)).eta_at_infinity())).item()
        if never > 0:
            where = " at covariates of 0" * bool(model.formulas)
            notes.append(
                f"The growth rate is negative, so the hazard dies away and a share of {never:.3g}"
                f"{where} never fails: the mean and the upper quantiles are infinite."
            )
    return notes


def _limit(estimator: Estimator, label: str, sign: int) -> float:
    domain = estimator.model.label_domains[label]
    return estimator.space.bounds.get(label, (domain.lower, domain.upper))[sign > 0]


def _limiting_family(estimator: Estimator, limits: dict[str, float], objective: float) -> str | None:
    """Name the simplest declared limit that is shown, by fitting it, to do as well."""
    model = estimator.model
    if estimator.method == "map":
        return None
    for name, at in model.family.reductions:
        if not at.items() <= limits.items():
            continue
        simpler = get_family(name)
        if model.fixed or not set(model.formulas) <= {"aft", "ph", "cure"}:
            return f"{name}, with the same constraints" if limits.keys() == at.keys() else None
        rival = Estimator(
            Model(model.data, simpler, model.formulas, cure=model.cure), estimator.method, None
        ).objective()
        if abs(rival.reported(search(rival)[0].points[:1]).item() - objective) < 0.25:
            return name if name in list_families() else f"{name}, a composed family"
    return None

"""An AFT regression as a plain sample: its times, each divided by its row's time ratio."""

from __future__ import annotations

from dataclasses import replace

from lindbayes.maths.backend import Floats
from lindbayes.model.model import Model
from lindbayes.optimise.objectives import Likelihood, ModelObjective
from lindbayes.optimise.space import Space

# With fewer failures than this, in all or for each coefficient, the effects can follow a few rows
# to make a mode that the residuals do not show.
_LEAST_FAILURES, _LEAST_FAILURES_PER_EFFECT = 150, 20


def residual_likelihood(objective: ModelObjective, point: Floats) -> Likelihood | None:
    """Give the likelihood of the scalars alone at a point's effects, if that is worth searching.

    It has no covariates, so its rows can be binned. Its points are the first coordinates of the
    objective's. That must be a likelihood with one predictor and no truncation.
    """
    assert isinstance(objective, Likelihood)
    space, model = objective.space, objective.space.model
    failures = sum(block.width for block in objective.blocks if block.term.is_failure)
    least = max(_LEAST_FAILURES, _LEAST_FAILURES_PER_EFFECT * (space.size - space.n_scalars))
    if list(model.spec.formulas) != ["aft"] or not model.is_unit_free or failures < least:
        return None
    fixed = {
        name: value for name, value in model.spec.fixed.items() if name in model.family.domains
    }
    spec = replace(model.spec, formulas={}, fixed=fixed)
    plain = Space(Model.of(model.data, model.family, spec, model.reference))
    if (
        plain.model.parameters.scalars != model.parameters.scalars
        or "aft" in model.parameters.scalars
    ):
        return None
    position, blocks = space.position(point), []
    for block in objective.blocks:
        shift = objective.shifts(position, block).get("aft", 0.0)
        blocks.append(replace(block, log_times=tuple(times - shift for times in block.log_times)))
    return Likelihood(plain, blocks)

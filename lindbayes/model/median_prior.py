"""A prior on the median lifetime, in place of the default prior of the anchor."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

from lindbayes.laws.base import Law
from lindbayes.laws.modifiers import ETA_AT_MEDIAN, log_median
from lindbayes.maths.backend import Array, Backend
from lindbayes.maths.roots import increasing_root
from lindbayes.model.parameterisation import Parameterisation
from lindbayes.model.parameters import scalar_label

type Named = Mapping[str, Array]

# A central difference of this step in the level is good to about 1e-9.
_STEP = 1e-4
_FURTHEST_LEVEL = 700.0


class MedianPrior:
    """The median is that of the units that fail, at covariates of 0.

    Whatever the other coordinates are, the median falls as the anchor's coordinate, the *level*,
    rises. So the user's prior is exactly the median's marginal prior. Methods take the arguments
    of `Parameterisation.solve`.
    """

    def __init__(self, prior: Any, parameterisation: Parameterisation) -> None:
        self.prior, self._parameterisation = prior, parameterisation
        model = parameterisation.model
        if (anchor := model.anchoring.anchor) is None:
            raise ValueError(
                f"A prior on the median stands in for that of a scale parameter, and this model "
                f"of {model.family.name} has none to estimate."
            )
        if scalar_label(anchor) in model.parameters.with_priors:
            raise ValueError(
                f"A prior on the median stands in for that of {scalar_label(anchor)}: give one of "
                "them, not both."
            )
        if prior.is_confined:
            raise ValueError(
                f"The prior of the median must allow every positive time, as a LogNormal or a "
                f"Gamma does; got {prior.text}."
            )
        self.anchor = anchor

    def log_density(
        self, xp: Backend, at: Named, others: Named, centres: Named, log_time: Array
    ) -> Array:
        """Give the log density of the level."""
        below, here, above = (
            log_median(self._law(xp, at[self.anchor] + step, at, others, centres, log_time))
            for step in (-_STEP, 0.0, _STEP)
        )
        log_slope = here + xp.log(xp.abs(below - above) / (2 * _STEP))
        density = self.prior.log_density(xp.exp(here), xp) + log_slope
        # Where half of the units never fail, there is no median.
        return xp.where(density > -float("inf"), density, -float("inf"))

    def level(
        self,
        xp: Backend,
        log_x: Array,
        at: Named,
        others: Named,
        centres: Named,
        log_time: Array,
    ) -> Array:
        """Give the level that makes exp(`log_x`) the median."""

        def excess(level: Array) -> Array:
            law = self._law(xp, level, at, others, centres, log_time)
            return law.eta(log_x) - ETA_AT_MEDIAN

        return increasing_root(xp, excess, _FURTHEST_LEVEL)

    def _law(
        self, xp: Backend, level: Array, at: Named, others: Named, centres: Named, log_time: Array
    ) -> Law:
        at, model = {**at, self.anchor: level}, self._parameterisation.model
        values = self._parameterisation.solve(xp, at, others, centres, log_time)
        return model.form.law(values).susceptible

"""The lifetime of one unit under a result, or under a distribution that is taken as known."""

from __future__ import annotations

from typing import Any

import numpy as np

from lindbayes.distributions.batches import law_shape
from lindbayes.distributions.frozen import FrozenDistribution, law_of
from lindbayes.laws.base import Law
from lindbayes.model.draws import Draws
from lindbayes.results.base import Result
from lindbayes.results.units import Units


class OneUnit:
    """A `source` and the covariates in `newdata`. Messages call the source by `name`."""

    def __init__(self, name: str, source: Any, newdata: Any) -> None:
        if not isinstance(source, Result | FrozenDistribution):
            raise ValueError(
                f"{name} must be a fit, a posterior or a frozen distribution; got "
                f"{type(source).__name__}. Give data to lb.fit or lb.sample first."
            )
        self.source, self.counts = source, source.family.counts
        if isinstance(source, FrozenDistribution):
            if law_shape(law_of(source)):
                raise ValueError(f"{name} must be one distribution, not an array of them.")
            if newdata is not None:
                raise ValueError(f"{name} is a frozen distribution, and so takes no newdata.")
            return
        model = source.internals.model
        if model.groups:
            raise ValueError(f"{name} has group effects, so no one law is that of its units.")
        if newdata is not None and not model.design.columns:
            raise ValueError(f"{name} has no covariates, so it takes no newdata.")
        self._units = Units(model, newdata, None, "auto")
        if len(self._units) > 1:
            raise ValueError(
                f"{name} has the covariates {', '.join(model.design.columns)}: give one unit's "
                "values of them in newdata."
            )

    @property
    def result(self) -> Result | None:
        """The source, unless it is known."""
        return self.source if isinstance(self.source, Result) else None

    def laws(self, draws: Draws | None = None) -> Law:
        """Give a 1-d batch, with a law for each draw. A known source has one law."""
        if draws is None:
            assert isinstance(self.source, FrozenDistribution)
            return law_of(self.source).map(np.atleast_1d)
        law, count = self._units.law(draws, np.zeros(1, int), {}), len(draws.free)
        return law.map(lambda value: np.broadcast_to(np.ravel(value), count))

"""The side of a result that faces the rest of the library."""

from __future__ import annotations

from abc import ABC, abstractmethod
from typing import Any

import numpy as np

from lindbayes.messages import option
from lindbayes.model.draws import Draws
from lindbayes.model.model import Model
from lindbayes.results.contrast import Contrast
from lindbayes.results.predict import Limits, Prediction, Summariser


class Internals(ABC):
    """What predictions, checks, plots, workflows and storage may ask of any result.

    It is ``result.internals``, and is no part of the public interface.
    """

    model: Model

    @abstractmethod
    def draws(self, most: int | None = None) -> Draws:
        """Give posterior draws, thinned to `most`, or the estimate as a single draw."""

    @abstractmethod
    def uncertainty(self, level: float) -> tuple[Draws, Summariser]:
        """Give draws, and what turns a positive quantity's values there into an interval."""

    def limits(self, request: Prediction | Contrast, level: float, interval: str) -> Limits:
        """Give a prediction's estimates and intervals."""
        if interval != "auto":
            raise ValueError(
                option("interval", interval) + " needs a fit: a posterior's are equal-tailed."
            )
        return request.limits(*self.uncertainty(level), sampled=True)

    def by_draw(self, request: Prediction | Contrast) -> Any:
        """Give a prediction at every draw, as an xarray."""
        raise ValueError("summary=False needs a posterior: a fit has no draws.")

    def random_draws(self, count: int, rng: np.random.Generator) -> Draws:
        """Give `count` draws whose group effects vary as widely as the data allow."""
        draws = self.draws()
        return draws.take(rng.choice(len(draws.free), count, replace=count > len(draws.free)))

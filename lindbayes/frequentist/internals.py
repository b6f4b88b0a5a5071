"""What a `Fit` is made of, for the rest of the library."""

from __future__ import annotations

from collections.abc import Sequence
from functools import cached_property

import numpy as np

from lindbayes.frequentist.clusters import weight_notes
from lindbayes.frequentist.delta import Delta
from lindbayes.frequentist.diagnosis import Diagnosis
from lindbayes.frequentist.estimators import Estimator
from lindbayes.frequentist.intervals import Intervals
from lindbayes.frequentist.notes import on_open_limits, remarks
from lindbayes.frequentist.prediction_limits import PredictionLimits
from lindbayes.frequentist.profile import Profiler
from lindbayes.frequentist.wald_check import LEVEL
from lindbayes.maths.backend import Floats
from lindbayes.model.draws import Draws
from lindbayes.model.notes import model_notes
from lindbayes.results.contrast import Contrast
from lindbayes.results.internals import Internals
from lindbayes.results.predict import Limits, Prediction, Summariser


class FitInternals(Internals):
    """An estimator, the diagnosis of its optimum, and the intervals around that."""

    def __init__(
        self,
        estimator: Estimator,
        diagnosis: Diagnosis,
        objective: float,
        point: Floats,
        search_notes: Sequence[str],
    ) -> None:
        self.model, self.estimator, self.diagnosis = estimator.model, estimator, diagnosis
        self.point, self.intervals = point, Intervals(estimator, diagnosis, point)
        self._objective, self._search_notes = objective, search_notes

    @cached_property
    def notes(self) -> list[str]:
        """What the search, the diagnosis, the clusters and the model have to say."""
        own = remarks(self.estimator, self.diagnosis, self._objective)
        clusters = self.estimator.clusters
        own += clusters.notes() if clusters else weight_notes(self.model.data)
        return [*self._search_notes, *own, *model_notes(self.model)]

    def notes_on_limits(self) -> list[str]:
        """Say what the data leave unbounded at a proper maximum. This may trace profiles."""
        if self.diagnosis.status != "ok" or not self.intervals.is_irregular:
            return []
        return on_open_limits(self.estimator, self.intervals.limits("auto", LEVEL, 0, None, None))

    @property
    def has_optimum(self) -> bool:
        """Whether the objective has a finite best value, and the search found it."""
        return self.diagnosis.status != "failed" and not self.diagnosis.unbounded

    def require_estimate(self) -> None:
        """Raise if the fit failed."""
        if not np.isfinite(self.diagnosis.free).all():
            raise ValueError("This fit failed, so it has no estimate. " + self.notes[0])

    def require_optimum(self) -> None:
        """Raise if the fit failed, or if its objective improves without end."""
        self.require_estimate()
        if self.diagnosis.unbounded:
            raise ValueError(
                "This fit has no finite maximum to profile or resample: see its notes."
            )

    def profiler(self) -> Profiler:
        """Give what traces profiles from the optimum."""
        self.require_optimum()
        return self.intervals.profiler()

    def draws(self, most: int | None = None) -> Draws:
        self.require_estimate()
        return Delta(self.intervals).estimate()

    def random_draws(self, count: int, rng: np.random.Generator) -> Draws:
        self.require_estimate()
        return Delta(self.intervals).with_random_effects(count, rng)

    def uncertainty(self, level: float) -> tuple[Draws, Summariser]:
        self.require_estimate()
        return PredictionLimits(self.intervals, "auto").of_any_quantity(level)

    def limits(self, request: Prediction | Contrast, level: float, interval: str) -> Limits:
        self.require_estimate()
        if interval == "profile":
            self.require_optimum()
        return PredictionLimits(self.intervals, interval).of(request, level)

"""Choose how a fit's predictions get their limits: by the delta method, or where it fails."""

from __future__ import annotations

import numpy as np

from lindbayes.frequentist.delta import Delta, may_fade
from lindbayes.frequentist.intervals import Intervals
from lindbayes.frequentist.profile_predictions import MOST_TRACED, profile_limits
from lindbayes.maths.backend import Floats, quiet
from lindbayes.model.draws import Draws
from lindbayes.results.predict import Limits, Prediction, Summariser


class PredictionLimits:
    """The limits of one fit's predictions, by "delta", "profile" or what "auto" finds apt."""

    def __init__(self, intervals: Intervals, method: str) -> None:
        self._intervals, self._model = intervals, intervals.estimator.model
        automatic = method == "auto" and intervals.is_irregular
        self._profiles = automatic or (method == "profile" and bool(len(intervals.point)))
        self._borrowed: PredictionLimits | None = None
        """For a method without a profile, the limits of maximum likelihood."""
        if automatic and not intervals.estimator.uses_likelihood:
            assert intervals.by_likelihood is not None
            self._borrowed = PredictionLimits(intervals.by_likelihood, "profile")

    def _delta(self, level: float) -> Delta:
        """Give the delta method, widened if need be to cover the labels' profiles."""
        return Delta(self._intervals, self._intervals.region(level) if self._profiles else None)

    def of_any_quantity(self, level: float) -> tuple[Draws, Summariser]:
        """Give draws, and what turns a positive quantity's values at them into an interval."""
        if self._borrowed is None:
            return self._delta(level).interval(level)
        draws, summarise = self._borrowed.of_any_quantity(level)
        draws = Draws(np.vstack([self._intervals.found.free, draws.free]))
        return draws, lambda values: _holding(values[0], summarise(values[1:]))

    @quiet
    def of(self, request: Prediction, level: float, most_traced: int = MOST_TRACED) -> Limits:
        """Give a request's estimates and limits."""
        if self._borrowed is not None:
            own = request.limits(
                Draws(self._intervals.found.free[None]), lambda v: (v[0], v[0], v[0])
            )
            return _holding(own[0], self._borrowed.of(request, level, most_traced))
        if not self._profiles or self._model.groups:
            estimate, lower, upper = self._delta(level).limits(request, level)
        else:
            (estimate, lower, upper), traced = profile_limits(
                self._intervals, request, level, most_traced
            )
            if not traced.all():
                _, low, high = self._delta(level).limits(request, level)
                lower[~traced] = np.fmin(lower, low)[~traced]
                upper[~traced] = np.fmax(upper, high)[~traced]
        may_level_off = self._model.spec.cure or may_fade(self._model)
        if may_level_off and request.quantity in ("quantile", "mean", "rmst"):
            # The survival curve may level off before it has come down far enough.
            least = self.of(request.asking("cumhazard", np.array([np.inf])), level)[1]
            if request.quantity == "quantile":
                needed = -np.log1p(-request.at)
            else:
                needed = np.where(np.isinf(request.at), np.inf, 0.0)
            upper = np.where(least < needed, np.inf, upper)
        return estimate, lower, upper


def _holding(estimate: Floats, limits: Limits) -> Limits:
    """Widen another estimate's limits to hold this one."""
    return estimate, np.fmin(limits[1], estimate), np.fmax(limits[2], estimate)

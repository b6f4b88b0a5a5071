"""Choose how a fit's predictions get their limits: by the delta method, or where it fails."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from lindbayes.frequentist.contrast_limits import PositiveContrast
from lindbayes.frequentist.delta import Delta, may_fade
from lindbayes.frequentist.intervals import Intervals
from lindbayes.frequentist.profile_predictions import MOST_TRACED, profile_limits
from lindbayes.maths.backend import Array, Floats, quiet
from lindbayes.model.draws import Draws
from lindbayes.results.contrast import Contrast
from lindbayes.results.predict import Limits, Prediction, Request, Summariser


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

    def _delta(self, level: float, mixes_groups: bool = False) -> Delta:
        """Give the delta method, widened if need be to cover the labels' profiles."""
        outposts = self._intervals.region(level) if self._profiles else None
        return Delta(self._intervals, outposts, mixes_groups)

    def of_any_quantity(self, level: float) -> tuple[Draws, Summariser]:
        """Give draws, and what turns a positive quantity's values at them into an interval."""
        if self._borrowed is None:
            return self._delta(level).interval(level, move_effects=False)
        draws, summarise = self._borrowed.of_any_quantity(level)
        draws = Draws(np.vstack([self._intervals.found.free, draws.free]))
        return draws, lambda values: _holding(values[0], summarise(values[1:]))

    @quiet
    def of(
        self, request: Prediction | Contrast, level: float, most_traced: int = MOST_TRACED
    ) -> Limits:
        """Give a request's estimates and limits."""
        if self._borrowed is not None:
            own = request.values(Draws(self._intervals.found.free[None]))[0]
            return _holding(own, self._borrowed.of(request, level, most_traced))
        if isinstance(request, Contrast):
            return self._of_contrast(request, level, most_traced)
        estimate, lower, upper = self._traced_or(
            lambda: self._delta(level, request.average).limits(request, level),
            request,
            level,
            most_traced,
        )
        return estimate, lower, np.where(self._may_be_endless(request, level), np.inf, upper)

    def _of_contrast(self, contrast: Contrast, level: float, most_traced: int) -> Limits:
        delta = self._delta(level, mixes_groups=True)
        positive = PositiveContrast(contrast, delta.estimate())
        moved = any(arm.units.have_own_effects for arm in contrast.arms)
        _, low, high = self._traced_or(
            lambda: positive.limits(*delta.interval(level, moved)), positive, level, most_traced
        )
        estimate, lower, upper = positive.natural(low, high)
        # At an end of its range, a contrast has no slope to follow.
        if (stuck := ~((estimate > contrast.least) & (estimate < np.inf))[0]).any():
            low, high = np.array(contrast.least), np.array(np.inf)
            if delta.has_covariance:
                _, low, high = contrast.only(stuck).limits(*delta.scattered(level))
            lower[:, stuck] = np.fmin(low, estimate[:, stuck])
            upper[:, stuck] = np.fmax(high, estimate[:, stuck])
        first, second = (self._may_be_endless(arm, level) for arm in contrast.arms)
        return estimate, np.where(first, contrast.least, lower), np.where(second, np.inf, upper)

    def _traced_or(
        self, by_delta: Callable[[], Limits], request: Request, level: float, most_traced: int
    ) -> Limits:
        """Give the profile's limits where they are wanted and can be had, and else the others."""
        if not self._profiles or self._model.groups:
            return by_delta()
        (estimate, lower, upper), traced = profile_limits(
            self._intervals, request, level, most_traced
        )
        if not traced.all():
            _, low, high = by_delta()
            lower[~traced] = np.fmin(lower, low)[~traced]
            upper[~traced] = np.fmax(upper, high)[~traced]
        return estimate, lower, upper

    def _may_be_endless(self, request: Prediction, level: float) -> Array:
        """Tell where the survival curve may level off before it has come down far enough."""
        may_level_off = self._model.spec.cure or may_fade(self._model)
        if not may_level_off or request.quantity not in ("quantile", "mean", "rmst"):
            return False
        if request.quantity == "quantile":
            needed = -np.log1p(-request.at)
        else:
            needed = np.where(np.isinf(request.at), np.inf, 0.0)
        return self.of(request.asking("cumhazard", np.array([np.inf])), level)[1] < needed


def _holding(estimate: Floats, limits: Limits) -> Limits:
    """Widen another estimate's limits to hold this one."""
    return estimate, np.fmin(limits[1], estimate), np.fmax(limits[2], estimate)

"""The uncertainty of a fit's predictions: the delta method, with its repairs."""

from __future__ import annotations

from functools import cached_property
from typing import Any

import numpy as np

from lindbayes.frequentist.intervals import Intervals, normal_score
from lindbayes.frequentist.robust import search_moves
from lindbayes.maths.backend import Floats, quiet
from lindbayes.model.draws import Draws
from lindbayes.model.model import Model
from lindbayes.results.predict import Limits, Prediction, Summariser

_NUDGE = 1e-3
"""The differencing step, in standard errors."""
_SCATTERED = 400
_LONGEST_WALK = 64.0


class Delta:
    """An estimate, with the points around it from which its predictions get their intervals.

    `outposts` are further points that an interval must cover, with their root deviances.
    """

    def __init__(self, intervals: Intervals, outposts: tuple[Floats, Floats] | None = None) -> None:
        self._intervals, self._outposts = intervals, outposts
        self._estimator, self._model = intervals.estimator, intervals.estimator.model
        point, root = intervals.point, intervals.root
        self._point, self._free = point, intervals.found.free
        self.has_covariance = bool(np.isfinite(root).all()) or not len(point)
        self._moves = np.zeros((0, len(point)))
        """Independent moves of one standard error in the search space, where all is near linear."""
        if self.has_covariance and root.size:
            self._moves = search_moves(self._estimator.space, point, root)

    @cached_property
    def _jacobian(self) -> Floats:
        return self._estimator.space.linearise(self._point)[1]

    def estimate(self) -> Draws:
        """Give the estimate as a single draw, with each group's effect at its mode."""
        return self._at(self._point[None], np.zeros((1, 1)))

    def with_random_effects(self, count: int, rng: np.random.Generator) -> Draws:
        """Repeat the estimate, with group effects drawn around their modes."""
        levels = sum(len(term.levels) for term in self._model.groups)
        return self._at(np.tile(self._point, (count, 1)), rng.standard_normal((count, levels)))

    @quiet
    def interval(self, level: float) -> tuple[Draws, Summariser]:
        """Give draws, and what turns a positive quantity's values at them into an interval."""
        z, count = normal_score(level), len(self._moves)
        steps = [np.zeros((3, len(self._point))), _NUDGE * self._moves, -_NUDGE * self._moves]
        moves, spare = self._far_moves(z)
        points = self._point + np.vstack([*steps, moves])
        # The second and third draw move a group's effect to the ends of its own interval.
        scores = np.concatenate([[0.0, -z, z], np.zeros(2 * count), spare])[:, None]
        draws = self._at(points, scores)

        @quiet
        def summarise(values: Floats) -> Limits:
            estimate = values[0]
            if not self.has_covariance:
                return estimate, np.zeros_like(estimate), np.full_like(estimate, np.inf)
            logs = np.where(values == estimate, 0.0, np.log(values) - np.log(estimate))
            groups, ahead, behind, ends = np.split(logs, [3, 3 + count, 3 + 2 * count])
            margin = z * np.linalg.norm(ahead - behind, axis=0) / (2 * _NUDGE)
            down = np.fmax(np.hypot(margin, groups.min(axis=0)), -ends.min(axis=0, initial=0))
            up = np.fmax(np.hypot(margin, groups.max(axis=0)), ends.max(axis=0, initial=0))
            lower = np.fmax(estimate * np.exp(-down), 0.0)
            return estimate, lower, np.fmin(estimate * np.exp(up), np.inf)

        return draws, summarise

    @quiet
    def limits(self, request: Prediction, level: float) -> Limits:
        """Give a prediction's intervals, also where it is infinite or may well be."""
        estimate, lower, upper = request.limits(*self.interval(level))
        if not self.has_covariance:
            return estimate, lower, upper
        first = self._model.data.right.min()
        if request.quantity in ("survival", "cumhazard") and (early := request.at < first).any():
            # Before any failure, log H is so uncertain that its limit would rise back towards 0.
            later = request.asking("cumhazard", np.array([first])).limits(*self.interval(level))
            upper = np.where(early, np.fmin(upper, later[2]), upper)
        jumps = np.isinf(estimate) | ((request.quantity == "hazard") & (estimate == 0))
        if request.quantity == "quantile":
            jumps &= request.at < 1
        elif request.quantity in ("survival", "cumhazard"):
            jumps &= may_fade(self._model)
        if (points := jumps.any(axis=0)).any():
            there = request.asking(request.quantity, request.at[points])
            _, low, high = there.limits(self._scattered, _percentiles(level), sampled=True)
            lower[jumps] = np.fmin(low, estimate[:, points])[jumps[:, points]]
            upper[jumps] = np.fmax(high, estimate[:, points])[jumps[:, points]]
        return estimate, lower, upper

    @cached_property
    def _scattered(self) -> Draws:
        """Fixed draws from the normal approximation."""
        scores = np.random.default_rng(0).standard_normal((_SCATTERED, len(self._moves) + 1))
        scores = np.vstack([scores, -scores])
        points = self._point + scores[:, 1:] @ self._moves
        return self._at(points, scores[:, :1])

    def _far_moves(self, z: float) -> tuple[Floats, Floats]:
        """Give moves that the data allow, each with a score for a group's effect."""
        if self._outposts is None:
            moves = self._flat_ends(z)
            return moves, np.zeros(len(moves))
        moves, depths = self._outposts[0] - self._point, self._outposts[1]
        if not self._model.groups:
            return moves, np.zeros(len(moves))
        # The effect may use up what the parameters leave of the critical deviance.
        spare = np.sqrt(np.maximum(z**2 - depths**2, 0))
        return np.vstack([moves, moves]), np.append(-spare, spare)

    def _flat_ends(self, z: float) -> Floats:
        """Go both ways along each direction without curvature, until the data object.

        These points are within the profile likelihood's region, so an interval must cover them.
        """
        count, size = self._moves.shape
        if count >= size or not (self.has_covariance and self._estimator.uses_likelihood):
            return np.zeros((0, size))
        space, objective = self._estimator.space, self._intervals.objective
        depth = z * self._intervals.error_ratios.max()
        # Ridges are straighter in the free values than in the search space.
        flat = (self._jacobian @ np.linalg.qr(self._moves.T, mode="complete")[0]).T[count:]
        steps, members = np.vstack([flat, -flat]), np.zeros(2 * len(flat), int)
        limit = objective(self._point[None, None], members[:1]) + depth**2 / 2
        walked, reached = np.zeros((len(steps), 1)), np.tile(self._point, (len(steps), 1))
        for length in _LONGEST_WALK / 2 ** np.arange(1, 19):
            trial = np.array([space.locate(f) for f in self._free + (walked + length) * steps])
            allowed = objective(trial[:, None], members) < limit
            walked, reached = walked + length * allowed, np.where(allowed, trial, reached)
        return reached - self._point

    @quiet
    def _at(self, points: Floats, scores: Floats) -> Draws:
        """Give the draws at points, with group effects `scores` deviations from their modes."""
        free = self._estimator.space.report(points)
        free[(points == self._point).all(axis=1)] = self._free
        if not self._model.groups:
            return Draws(free)
        marginal: Any = self._estimator.likelihood()
        distinct, index = np.unique(points, axis=0, return_inverse=True)
        modes, widths = (part[index] for part in marginal.effects(distinct))
        sd = marginal.sd(points)
        effects = (modes + scores * widths)[..., None]
        return Draws(free, [effects], [sd[..., None]], [sd * scores[:, :1]])


def may_fade(model: Model) -> bool:
    """Tell whether a negative growth rate could leave some units never to fail."""
    return any(map(model.is_signed_rate, model.domains))


def _percentiles(level: float) -> Summariser:
    def summarise(values: Floats) -> Limits:
        shares = [0.5, (1 - level) / 2, (1 + level) / 2]
        median, lower, upper = np.nanquantile(values, shares, axis=0, method="nearest")
        return median, lower, upper

    return summarise

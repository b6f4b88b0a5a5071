"""The uncertainty of a fit's predictions: the delta method, with its repairs."""

from __future__ import annotations

from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from lindbayes.frequentist.intervals import Intervals, normal_score
from lindbayes.frequentist.robust import search_moves
from lindbayes.maths.backend import Floats, quiet
from lindbayes.model.draws import Draws
from lindbayes.model.model import Model
from lindbayes.results.predict import Limits, Prediction, Summariser

if TYPE_CHECKING:
    from lindbayes.optimise.groups.base import GroupLikelihood

_NUDGE = 1e-3
"""The differencing step, in standard errors."""
_SCATTERED = 400
_MOST_DIRECTIONS = 256
"""More group effects than this are moved along so many random directions: an error of about 4%."""
_LONGEST_WALK = 64.0


class Delta:
    """An estimate, with the points around it from which its predictions get their intervals.

    `outposts` are further points that an interval must cover, with their root deviances.
    `mixes_groups` tells whether one prediction may depend on the effects of several groups.
    """

    def __init__(
        self,
        intervals: Intervals,
        outposts: tuple[Floats, Floats] | None = None,
        mixes_groups: bool = False,
    ) -> None:
        self._intervals, self._outposts, self._mixes_groups = intervals, outposts, mixes_groups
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

    @property
    def _n_scores(self) -> int:
        """The number of group effects, with those of one new level of each term."""
        return sum((len(term.levels) + 1) * len(term.effects) for term in self._model.groups)

    @cached_property
    def _directions(self) -> Floats:
        """Moves of the effects' scores, whose squared results add up to a prediction's variance."""
        count = self._n_scores
        if count and not self._mixes_groups:
            own = self._marginal.row_directions()
            if len(own) <= _MOST_DIRECTIONS:
                return own
        if count <= _MOST_DIRECTIONS:
            return np.eye(count)
        novel = sum(len(term.effects) for term in self._model.groups)
        signs = np.random.default_rng(0).choice([-1.0, 1.0], (_MOST_DIRECTIONS, count - novel))
        known = np.pad(signs / np.sqrt(_MOST_DIRECTIONS), [(0, 0), (0, novel)])
        return np.vstack([known, np.eye(novel, count, count - novel)])

    @cached_property
    def _marginal(self) -> GroupLikelihood:
        return self._estimator.marginal()

    def estimate(self) -> Draws:
        """Give the estimate as a single draw, with each group's effect at its mode."""
        return self._at(self._point[None], np.zeros((1, self._n_scores)))

    def with_random_effects(self, count: int, rng: np.random.Generator) -> Draws:
        """Repeat the estimate, with group effects drawn around their modes."""
        known = sum(len(term.levels) * len(term.effects) for term in self._model.groups)
        scores = np.pad(rng.standard_normal((count, known)), [(0, 0), (0, self._n_scores - known)])
        return self._at(np.tile(self._point, (count, 1)), scores)

    @quiet
    def interval(self, level: float, move_effects: bool = True) -> tuple[Draws, Summariser]:
        """Give draws, and what turns a positive quantity's values at them into an interval.

        A quantity that reads no group's own effect need not `move_effects`.
        """
        z, count = normal_score(level), len(self._moves)
        directions = self._directions if move_effects else np.zeros((0, self._n_scores))
        moves, spare = self._far_moves(z)
        still = np.zeros((1 + 2 * len(directions), len(self._point)))
        points = self._point + np.vstack(
            [still, _NUDGE * self._moves, -_NUDGE * self._moves, moves]
        )
        scores = np.zeros((len(points), self._n_scores))
        scores[1 : len(still)] = np.vstack([-z * directions, z * directions])
        if len(directions) == 1:
            scores[len(points) - len(moves) :] = spare[:, None]
        draws = self._at(points, scores, linear=len(directions) > _MOST_DIRECTIONS)

        @quiet
        def summarise(values: Floats) -> Limits:
            estimate = values[0]
            if not self.has_covariance:
                return estimate, np.zeros_like(estimate), np.full_like(estimate, np.inf)
            logs = np.where(values == estimate, 0.0, np.log(values) - np.log(estimate))
            groups, ahead, behind, ends = np.split(logs, len(still) + count * np.arange(3))
            margin = z * np.linalg.norm(ahead - behind, axis=0) / (2 * _NUDGE)
            sides = groups[1:].reshape(2, len(directions), *estimate.shape)
            fall, rise = (
                np.linalg.norm(f(sides, axis=0, initial=0), axis=0) for f in (np.min, np.max)
            )
            down = np.fmax(np.hypot(margin, fall), -ends.min(axis=0, initial=0))
            up = np.fmax(np.hypot(margin, rise), ends.max(axis=0, initial=0))
            lower = np.fmax(estimate * np.exp(-down), 0.0)
            return estimate, lower, np.fmin(estimate * np.exp(up), np.inf)

        return draws, summarise

    @quiet
    def limits(self, request: Prediction, level: float) -> Limits:
        """Give a prediction's intervals, also where it is infinite or may well be."""
        interval = self.interval(level, request.units.have_own_effects)
        estimate, lower, upper = request.limits(*interval)
        if not self.has_covariance:
            return estimate, lower, upper
        first = self._model.data.right.min()
        if request.quantity in ("survival", "cumhazard") and (early := request.at < first).any():
            # Before any failure, log H is so uncertain that its limit would rise back towards 0.
            later = request.asking("cumhazard", np.array([first])).limits(*interval)
            upper = np.where(early, np.fmin(upper, later[2]), upper)
        jumps = np.isinf(estimate) | ((request.quantity == "hazard") & (estimate == 0))
        if request.quantity == "quantile":
            jumps &= request.at < 1
        elif request.quantity in ("survival", "cumhazard"):
            jumps &= may_fade(self._model)
        if (points := jumps.any(axis=0)).any():
            there = request.asking(request.quantity, request.at[points])
            _, low, high = there.limits(*self.scattered(level), sampled=True)
            lower[jumps] = np.fmin(low, estimate[:, points])[jumps[:, points]]
            upper[jumps] = np.fmax(high, estimate[:, points])[jumps[:, points]]
        return estimate, lower, upper

    def scattered(self, level: float) -> tuple[Draws, Summariser]:
        """Give fixed draws from the normal approximation, and what takes their percentiles."""
        return self._scattered, _percentiles(level)

    @cached_property
    def _scattered(self) -> Draws:
        own = max(len(self._directions), 1)
        scores = np.random.default_rng(0).standard_normal((_SCATTERED, own + len(self._moves)))
        scores = np.vstack([scores, -scores])
        points = self._point + scores[:, own:] @ self._moves
        return self._at(points, scores[:, : len(self._directions)] @ self._directions)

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
    def _at(self, points: Floats, scores: Floats, linear: bool = False) -> Draws:
        """Give the draws at points, with the group effects at standard normal `scores`."""
        free = self._estimator.space.report(points)
        free[(points == self._point).all(axis=1)] = self._free
        if not self._model.groups:
            return Draws(free)
        return Draws(free, *self._marginal.group_draws(points, scores, linear))


def may_fade(model: Model) -> bool:
    """Tell whether a negative growth rate could leave some units never to fail."""
    return any(map(model.is_signed_rate, model.domains))


def _percentiles(level: float) -> Summariser:
    def summarise(values: Floats) -> Limits:
        shares = [0.5, (1 - level) / 2, (1 + level) / 2]
        median, lower, upper = np.nanquantile(values, shares, axis=0, method="nearest")
        return median, lower, upper

    return summarise

"""The likelihood with one random intercept integrated out by adaptive Gauss-Hermite quadrature."""

from __future__ import annotations

from collections.abc import Callable
from copy import copy
from functools import cache

import numpy as np
from scipy.sparse import csr_array
from scipy.special import roots_hermitenorm

from lindbayes.maths.backend import Array, Floats, quiet
from lindbayes.maths.chunks import chunks
from lindbayes.model.likelihood import Rows, terms_for
from lindbayes.optimise.objectives import CHUNK, Likelihood, ModelObjective
from lindbayes.optimise.space import Position, Space

# Searches start on the roughest rule, and end on the first that agrees with the finest.
_ROUGH, _CLOSE, _FINEST = 5, (15, 31, 71), 201
_SEARCH_ROWS = 600


@cache
def _rule(size: int) -> tuple[Floats, Floats]:
    """Give Gauss-Hermite nodes, and log weights for an integrand that includes exp(-z^2 / 2)."""
    nodes, weights = roots_hermitenorm(size)
    return nodes[:, None, None, None], (np.log(weights / weights.sum()) + nodes**2 / 2)[
        :, None, None, None
    ]


class Marginal(ModelObjective):
    """The negative marginal log-likelihood.

    `counts` says how often each group counts, in one line for each member of a stack.
    """

    def __init__(self, space: Space, rows: Rows, counts: Floats | None = None) -> None:
        self.space, self._rows, self._term = space, rows, space.model.groups[0]
        self._given = Likelihood(space, rows)
        groups = len(self._term.levels)
        self._counts = np.ones((1, groups)) if counts is None else counts
        self._nodes = _FINEST if len(self._counts) == 1 else _CLOSE[1]
        self.width, self.size = self._given.width * 4, self._given.size
        exact = np.bincount(
            self._term.index,
            sum(t.applies_to(rows) for t in terms_for(len(space.model.causes)) if t.is_density)
            * rows.weights,
            groups,
        )
        self.constant = space.log_unit * (self._counts @ exact)
        self._pieces = []
        for block in self._given.pieces(np.zeros(1, int), 8):
            index = self._term.index[block.positions[0]]
            places = (index, np.arange(block.width))
            adder = csr_array((block.weights[0], places), shape=(groups, block.width))
            self._pieces.append((block, index, adder))

    def approximations(self) -> list[tuple[ModelObjective, bool]]:
        if len(self._counts) > 1:
            return []
        samples = [self._sample()] if len(self._term.index) > 2 * _SEARCH_ROWS else []
        rough = [(each._with_nodes(_ROUGH), False) for each in (*samples, self)]
        return [*rough, *((self._with_nodes(size), True) for size in _CLOSE)]

    def _with_nodes(self, size: int) -> ModelObjective:
        other = copy(self)
        other._nodes = size
        return other

    def _sample(self) -> Marginal:
        """Keep some groups, and some rows of each."""
        index = self._term.index
        groups = len(self._term.levels)
        stride = max(groups // 60, 1)
        order = np.argsort(index, kind="stable")
        rank = np.empty(len(index), int)
        rank[order] = np.arange(len(index)) - np.searchsorted(index[order], index[order])
        most = max(_SEARCH_ROWS * stride // groups, 4)
        spacing = np.maximum(np.bincount(index) // most, 1)[index]
        kept = (index % stride == 0) & (rank % spacing == 0)
        # A rare level of a covariate must keep rows too, or its coefficient would run off.
        for column in (c for p in self.space.model.predictors for c in p.matrix.T):
            unusual = np.flatnonzero(column**2 > 20 * np.mean(column**2))
            kept[unusual[:: max(len(unusual) // 20, 1)]] = True
        weights = self._rows.weights * kept
        return Marginal(self.space, self._rows.replace(weights=weights)) if weights.any() else self

    def sd(self, points: Floats) -> Floats:
        """Give the standard deviation of the groups' effects, along a last axis of 1."""
        model = self.space.model
        if model.parameters.sds:
            return np.exp(self.space.log_sd(points))
        return np.full((*points.shape[:-1], 1), model.parameters.held[self._term.sd_labels[0]])

    def _integrand(self, points: Floats, position: Position) -> Callable[[Floats], Floats]:
        """Give each group's log joint density, as a function of its standardised effect."""
        sd, target = self.sd(points), self._term.target
        shifts = [self._given.shifts(position, block) for block, _, _ in self._pieces]

        def at(z: Floats) -> Floats:
            total = -(z**2) / 2 + 0 * sd
            for (block, index, adder), shift in zip(self._pieces, shifts, strict=True):
                moved = shift | {target: shift.get(target, 0.0) + sd * z[..., index]}
                terms = self._given.terms(position, moved, block)
                total += (adder @ terms.reshape(-1, block.width).T).T.reshape(total.shape)
            return np.where(np.isnan(total), -np.inf, total)

        return at

    @quiet
    def _peaks(self, points: Floats, tolerance: float) -> tuple[Floats, Floats, Floats]:
        """Find each integrand's mode, width and log height, by damped Newton steps."""
        integrand = self._integrand(points, self.space.position(points))
        shape = (*points.shape[:2], len(self._term.levels))
        mode, width, height = np.zeros(shape), np.ones(shape), np.full(shape, -np.inf)
        step, probe = np.zeros(shape), np.array([0.0, -1e-3, 1e-3])[:, None, None, None]
        for _ in range(60):
            value, below, above = integrand(mode + step + probe * width)
            slope = (above - below) / (2e-3 * width)
            bend = np.maximum((2 * value - above - below) / (1e-3 * width) ** 2, 1.0)
            better = (value >= height - 1e-12) & np.isfinite(slope + bend)
            mode, height = np.where(better, mode + step, mode), np.where(better, value, height)
            width = np.where(better, bend**-0.5, width)
            # On a doubly exponential slope Newton's steps stay short; lengthen them.
            newton = slope / bend
            newton = np.where((newton * step > 0) & (np.abs(newton) > 5 * width), 2 * step, newton)
            step = np.where(better, np.clip(newton, -2, 2), step / 4)
            if (np.abs(step) < tolerance * width + 1e-12).all():
                break
        return mode + step, width, height

    def loss(self, points: Floats, position: Position, members: Array) -> Floats:
        counts = self._counts if len(self._counts) == 1 else self._counts[members]
        return -(self.by_group(points, position) * counts[:, None]).sum(axis=2)

    def by_group(self, points: Floats, position: Position | None = None) -> Floats:
        """Give each group's log-likelihood, with the shape (members, points, groups)."""
        position = self.space.position(points) if position is None else position
        # A stencil's points share their nodes, so that its differences are smooth.
        mode, width, top = self._peaks(points[:, :1], tolerance=1e-2)
        integrand, (nodes, log_weights) = self._integrand(points, position), _rule(self._nodes)
        total = 0.0
        for part in chunks(
            len(nodes), 4 * CHUNK // (len(points) * points.shape[1] * self._given.width)
        ):
            heights = integrand(mode + width * nodes[part]) + log_weights[part]
            total = total + np.exp(heights - top).sum(axis=0)
        return top + np.log(total * width)

    def effects(self, points: Floats) -> tuple[Floats, Floats]:
        """Give each group's conditional mode and standard deviation, as (points, groups)."""
        parts = chunks(len(points), CHUNK // self._given.width)
        peaks = np.hstack([self._peaks(points[part, None], tolerance=1e-5) for part in parts])
        return self.sd(points) * peaks[0, :, 0], self.sd(points) * peaks[1, :, 0]

    def group_draws(self, points: Floats, scores: Floats) -> tuple[list[Floats], ...]:
        """Give the effects, roots and new effects of `Draws`, at standard normal `scores`.

        Each point has a score for every level, and last one for a new level.
        """
        distinct, index = np.unique(points, axis=0, return_inverse=True)
        modes, widths = (part[index] for part in self.effects(distinct))
        sd = self.sd(points)
        return (
            [(modes + scores[:, :-1] * widths)[..., None]],
            [sd[..., None]],
            [sd * scores[:, -1:]],
        )

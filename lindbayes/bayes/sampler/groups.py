"""Coordinates for a group term in which its effects are nearly independent standard normals.

Given the other parameters, a level's effects are roughly normal: the prior times a quadratic
approximation to the level's likelihood. The sampler moves in that normal's standard
units. This is the non-centred form for a level with few events and the centred form for one
with many. The quadratic decides only how fast the sampler mixes: the Jacobian is exact.

The data cannot tell the levels' mean from the fixed effects that it mimics. So the mean is a
coordinate of its own, and the fixed effects' coordinates describe the sum of the two.
"""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from lindbayes.formula.design import GroupTerm
from lindbayes.maths.backend import Array, Backend, Floats
from lindbayes.model.correlation import Triangle, cholesky, dot
from lindbayes.model.draws import Draws, row_loglik
from lindbayes.model.effects import standard_log_density
from lindbayes.model.model import Model
from lindbayes.model.predictor import Predictor

_NUDGE = 1e-3


class Effects(NamedTuple):
    """A group term at one point."""

    values: list[Array]
    """For each effect, its value in every level."""
    means: list[Array]
    """For each effect, the mean that the fixed effects' coordinates take in."""
    log_density: Array


class GroupGeometry:
    """The map from a term's coordinates to its effects."""

    def __init__(self, term: GroupTerm, predictor: Predictor, can_absorb: bool) -> None:
        self.term, self.predictor = term, predictor
        self.levels, self.size = len(term.levels), len(term.effects)
        fixed = np.column_stack([np.ones(len(term.index)), predictor.matrix @ predictor.whitening])
        self.mimic = np.linalg.lstsq(fixed, term.design)[0].T
        """For each effect, the intercept and whitened coefficients that equal its column."""
        misfit = np.abs(fixed @ self.mimic.T - term.design).max(axis=0)
        self.absorbed = can_absorb and bool((misfit < 1e-8 * np.abs(term.design).max(axis=0)).all())

    def effects(
        self,
        xp: Backend,
        point: Array,
        root: Triangle,
        white: Array,
        constants: Mapping[str, Array],
    ) -> Effects:
        """Give the effects, from their coordinates and those of the target's coefficients."""
        count, size = self.levels, self.size
        information, pulls = (
            constants["information"],
            [constants["pulls"][k] for k in range(size)],
        )
        if self.predictor.labels:
            pulls = [pull - xp.dot(white, constants["cross"][k]) for k, pull in enumerate(pulls)]

        def by_root(vector: Sequence[Array]) -> list[Array]:
            return [dot([row[k] for row in root[k:]], vector[k:]) for k in range(size)]

        half = [by_root([information[k, m] for m in range(size)]) for k in range(size)]
        whole = [by_root([row[k] for row in half]) for k in range(size)]
        factor = cholesky(xp, [[*row[:k], row[k] + 1] for k, row in enumerate(whole)])
        towards: list[Array] = []
        for row, pull in zip(factor, by_root(pulls), strict=True):
            towards.append((pull - dot(row, towards)) / row[-1])
        standard: list[Array] = []
        parts = [point[..., k * count : (k + 1) * count] for k in range(size)]
        for k in reversed(range(size)):
            moves = _zero_sum(xp, parts[k]) if self.absorbed else parts[k]
            later = dot([row[k] for row in factor[k + 1 :]], standard)
            standard.insert(0, (towards[k] + moves - later) / factor[k][k])
        log_density = 0.0
        for k in range(size):
            if self.absorbed:
                mean = _total(parts[k]) / count
                standard[k] = standard[k] - _total(standard[k]) / count + mean
                # The determinant of a diagonal matrix on the vectors that sum to 0.
                log_density = log_density + xp.log(_total(factor[k][k]))
            prior = standard_log_density(xp, self.term, standard[k], root[k][k])
            log_density = log_density + _total(prior - xp.log(factor[k][k]))
        values = [dot(row, standard) for row in root]
        means = [_total(value * constants["shares"]) for value in values] if self.absorbed else []
        return Effects(values, means, log_density)

    def quadratic(self, model: Model, draws: Draws) -> dict[str, Floats]:
        """Fit the quadratic to the likelihood around some draws."""
        term, predictor = self.term, self.predictor
        step = _NUDGE * model.effect_scale(term.target)
        below, here, above = (
            row_loglik(model, draws, nudge={term.target: sign * step}) for sign in (-1, 0, 1)
        )
        slopes = np.nan_to_num((above - below).mean(axis=0) / (2 * step), posinf=0, neginf=0)
        bends = np.nan_to_num((2 * here - above - below).mean(axis=0) / step**2, posinf=0).clip(0)
        position = next(i for i, other in enumerate(model.groups) if other is term)
        effects = draws.effects[position].mean(axis=0)
        variance = (draws.roots[position][:, 0, 0] ** 2).mean()
        information = self._by_level(bends * term.design.T[:, None] * term.design.T)
        shares = (information[0, 0] + 1e-9 / variance) / (1 + variance * information[0, 0])
        shares /= shares.sum()
        # What the term and the coefficients add to each row. An absorbed mean is not theirs.
        reached = (effects[term.index] * term.design).sum(axis=1)
        reached += predictor.matrix @ model.parameters.part(draws.free, predictor.labels).mean(
            axis=0
        )
        if self.absorbed:
            reached -= shares @ effects @ self.mimic[:, 0]
        white = (predictor.matrix @ predictor.whitening).T
        return {
            "information": information,
            "pulls": self._by_level((slopes + bends * reached) * term.design.T),
            "cross": self._by_level(bends * term.design.T[:, None] * white),
            "shares": shares,
            "mimic": self.mimic,
        }

    def _by_level(self, values: Floats) -> Floats:
        lines = values.reshape(-1, len(self.term.index))
        sums = [np.bincount(self.term.index, line, self.levels) for line in lines]
        return np.reshape(sums, (*values.shape[:-1], self.levels))


def _total(values: Array) -> Array:
    return values.sum(axis=-1, keepdims=True)


def _zero_sum(xp: Backend, values: Array) -> Array:
    return values - xp.mean(values, axis=-1, keepdims=True)

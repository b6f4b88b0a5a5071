"""Derivatives of a regression's likelihood, by differences in its few predictors.

Differences in the coefficients would take a number of passes over the rows that grows as the
square of their number. Here it does not grow at all.
"""

from __future__ import annotations

from collections.abc import Iterator
from typing import Protocol

import numpy as np

from lindbayes.maths.backend import Array, Floats
from lindbayes.model.likelihood import Block
from lindbayes.optimise.newton import stencil
from lindbayes.optimise.space import Position, Space


class SumOverRows(Protocol):
    """A likelihood whose terms depend on the coefficients only through their rows' predictors."""

    space: Space

    def pieces(self, members: Array, depth: int) -> Iterator[Block]:
        """Yield the rows, in pieces."""

    def shifts(self, position: Position, block: Block) -> dict[str, Array]:
        """Give the predictors in a piece."""

    def terms(self, position: Position, shifts: dict[str, Array], block: Block) -> Floats:
        """Give a piece's unweighted terms."""


def directions(space: Space) -> list[slice]:
    """Give the coordinates that move as one: each scalar, and each predictor's coefficients."""
    scalars = [slice(i, i + 1) for i in range(space.n_scalars)]
    return [*scalars, *(span for span in space.spans if span.stop > span.start)]


def derivatives(
    likelihood: SumOverRows, points: Floats, steps: Floats, members: Array
) -> tuple[Floats, Floats, Floats]:
    """Give the value, gradient and Hessian, with a differencing step for each coordinate."""
    space, (count, size) = likelihood.space, points.shape
    scalars, spans = space.n_scalars, directions(space)
    varied = [predictor for predictor in space.model.predictors if predictor.labels]
    step = np.stack([steps[:, span].min(axis=1) for span in spans], axis=1)
    offsets, to_gradient, to_hessian = stencil(len(spans))
    to_hessian = to_hessian.reshape(-1, len(spans), len(spans))
    moves = offsets * step[:, None]
    around = np.repeat(points[:, None], len(offsets), axis=1)
    around[..., :scalars] += moves[..., :scalars]
    position, centre = space.position(around), space.position(points[:, None])

    wall = space.unit_weight * position.wall
    value, changes = wall[:, 0], wall[:, 1:] - wall[:, :1]
    gradient, hessian = np.zeros((count, size)), np.zeros((count, size, size))
    for block in likelihood.pieces(members, count * len(offsets) // 2):
        shifts = likelihood.shifts(centre, block)
        for i, predictor in enumerate(varied, start=scalars):
            shifts[predictor.target] = (
                shifts[predictor.target] + predictor.scale * moves[..., i, None]
            )
        terms, weights = likelihood.terms(position, shifts, block), -block.weights[..., None]
        by_row = terms[:, 1:] - terms[:, :1]
        value = value + (terms[:, :1] @ weights)[:, 0, 0]
        changes = changes + (by_row @ weights)[..., 0]
        columns = [predictor.take(block.positions) for predictor in varied]
        for i, own in enumerate(columns, start=scalars):
            wanted = np.column_stack([to_gradient[:, i], to_hessian[:, i, : i + 1]]).T
            rates = (wanted @ by_row) * weights.mT
            sums = rates[:, : 1 + scalars] @ own.mT
            gradient[:, spans[i]] += sums[:, 0]
            hessian[:, :scalars, spans[i]] += sums[:, 1:]
            for j, other in enumerate(columns[: i + 1 - scalars], start=scalars):
                hessian[:, spans[j], spans[i]] += (other * rates[:, 1 + j, None]) @ own.mT
    gradient[:, :scalars] = changes @ to_gradient[:, :scalars]
    hessian[:, :scalars, :scalars] = np.tensordot(changes, to_hessian[:, :scalars, :scalars], 1)
    hessian = np.triu(hessian) + np.triu(hessian, 1).mT

    # So far each unit is one differencing step: of a scalar, or of a coefficient's predictor.
    to_coordinates = np.zeros((count, size, size))
    units = [np.eye(1)] * scalars + [p.whitening / p.scale for p in varied]
    for i, (span, unit) in enumerate(zip(spans, units, strict=True)):
        to_coordinates[:, span, span] = unit / step[:, i, None, None]
    gradient = (gradient[:, None] @ to_coordinates)[:, 0]
    return value, gradient, to_coordinates.mT @ hessian @ to_coordinates

"""Derivatives of a regression's likelihood, by differences in its few predictors.

Differences in the coefficients would take a number of passes over the rows that grows as the
square of their number. Here it does not grow at all.
"""

from __future__ import annotations

from collections.abc import Iterator
from itertools import pairwise
from typing import NamedTuple, Protocol

import numpy as np

from lindbayes.links.exposure import Exposure
from lindbayes.maths.backend import Array, Floats
from lindbayes.model.likelihood import Block
from lindbayes.model.predictor import Predictor
from lindbayes.model.state import DesignRows, linear_predictors
from lindbayes.optimise.newton import stencil
from lindbayes.optimise.space import Position, Space


class SumOverRows(Protocol):
    """A likelihood whose terms depend on the coefficients only through their rows' predictors."""

    space: Space

    def pieces(self, members: Array, depth: int) -> Iterator[Block]:
        """Yield the rows, in pieces."""

    def terms(self, position: Position, shifts: dict[str, Array], block: Block) -> Floats:
        """Give a piece's unweighted terms."""


class _Shift(NamedTuple):
    """A number in each row through which a predictor's coefficients act."""

    name: str
    predictor: Predictor
    span: slice

    @property
    def is_lead(self) -> bool:
        """Whether it comes from the exposure of earlier spells, and so is not linear."""
        return self.name != self.predictor.target


def _shifts(space: Space) -> list[_Shift]:
    pairs = zip(space.model.predictors, space.spans, strict=True)
    own = [
        _Shift(predictor.target, predictor, span) for predictor, span in pairs if predictor.labels
    ]
    leads = [
        s._replace(name=Exposure(s.name).lead) for s in own if s.name in space.model.accumulating
    ]
    return [*own, *leads]


def directions(space: Space) -> list[slice]:
    """Give the coordinates that move as one: each scalar, and each predictor's coefficients."""
    scalars = [slice(i, i + 1) for i in range(space.n_scalars)]
    return [*scalars, *(shift.span for shift in _shifts(space))]


def derivatives(
    likelihood: SumOverRows, points: Floats, steps: Floats, members: Array
) -> tuple[Floats, Floats, Floats]:
    """Give the value, gradient and Hessian, with a differencing step for each coordinate."""
    space, (count, size) = likelihood.space, points.shape
    scalars, spans, varied = space.n_scalars, directions(space), _shifts(space)
    # Until the end each direction has slots of its own, though two may share coefficients.
    ends = np.cumsum([0, *(span.stop - span.start for span in spans)])
    slots, n_slots = [slice(*pair) for pair in pairwise(ends)], ends[-1]
    step = np.stack([steps[:, span].min(axis=1) for span in spans], axis=1)
    offsets, to_gradient, to_hessian = stencil(len(spans))
    to_hessian = to_hessian.reshape(-1, len(spans), len(spans))
    moves = offsets * step[:, None]
    around = np.repeat(points[:, None], len(offsets), axis=1)
    around[..., :scalars] += moves[..., :scalars]
    position, centre = space.position(around), space.position(points[:, None])

    wall = space.unit_weight * position.wall
    value, changes = wall[:, 0], wall[:, 1:] - wall[:, :1]
    gradient, hessian = np.zeros((count, n_slots)), np.zeros((count, n_slots, n_slots))
    for block in likelihood.pieces(members, count * len(offsets) // 2):
        rows = space.model.design_rows(block.positions, groups=False)
        shifts = linear_predictors(centre.state, rows)
        for i, (name, predictor, _) in enumerate(varied, start=scalars):
            shifts[name] = shifts[name] + predictor.scale * moves[..., i, None]
        terms, weights = likelihood.terms(position, shifts, block), -block.weights[..., None]
        by_row = terms[:, 1:] - terms[:, :1]
        value = value + (terms[:, :1] @ weights)[:, 0, 0]
        changes = changes + (by_row @ weights)[..., 0]
        columns = [rows.matrices[shift.predictor.target] for shift in varied]
        for i, (_, predictor, _) in enumerate(varied, start=scalars):
            wanted = np.column_stack([to_gradient[:, i], to_hessian[:, i, : i + 1]]).T
            rates = (wanted @ by_row) * weights.mT
            if varied[i - scalars].is_lead:
                columns[i - scalars], bends = _of_lead(centre, rows, predictor.target, rates[:, :1])
                hessian[:, slots[i], slots[i]] += bends * (predictor.scale * step[:, i, None, None])
            own = columns[i - scalars]
            sums = rates[:, : 1 + scalars] @ own.mT
            gradient[:, slots[i]] += sums[:, 0]
            hessian[:, :scalars, slots[i]] += sums[:, 1:]
            for j, other in enumerate(columns[: i + 1 - scalars], start=scalars):
                hessian[:, slots[j], slots[i]] += (other * rates[:, 1 + j, None]) @ own.mT
    gradient[:, :scalars] = changes @ to_gradient[:, :scalars]
    hessian[:, :scalars, :scalars] = np.tensordot(changes, to_hessian[:, :scalars, :scalars], 1)
    hessian = np.triu(hessian) + np.triu(hessian, 1).mT

    # So far each unit is one differencing step: of a scalar, or of a coefficient's predictor.
    to_coordinates = np.zeros((count, n_slots, size))
    units = [np.eye(1)] * scalars + [s.predictor.whitening / s.predictor.scale for s in varied]
    for i, (slot, span, unit) in enumerate(zip(slots, spans, units, strict=True)):
        to_coordinates[:, slot, span] = unit / step[:, i, None, None]
    gradient = (gradient[:, None] @ to_coordinates)[:, 0]
    return value, gradient, to_coordinates.mT @ hessian @ to_coordinates


def _of_lead(
    centre: Position, rows: DesignRows, target: str, rates: Floats
) -> tuple[Floats, Floats]:
    """Give a lead's slopes in the coefficients, and its Hessians' sum, weighted by `rates`."""
    assert rows.past is not None
    history, columns = rows.past.history, rows.past.rows.matrices[target]
    earlier = linear_predictors(centre.state, rows.past.rows)[target]
    return history.lead_derivatives(earlier, columns, rows.matrices[target], rates)

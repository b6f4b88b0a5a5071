"""Split the likelihood of competing risks into one for each cause, and what ties them together."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from lindbayes.maths.backend import Array, Floats
from lindbayes.model.likelihood import EXACT, RIGHT_CENSORED, Block, Rows, Term
from lindbayes.model.model import Model
from lindbayes.optimise.newton import Minima

_HAZARD = replace(EXACT, name="hazard", log_probability=lambda law, at: law.log_hazard(at))
_OFTEN_KNOWN = 50


class Factor(NamedTuple):
    """Some terms of a likelihood, as an objective in some of its coordinates."""

    objective: Any
    coordinates: Array
    constant: Array
    """What puts its values in the whole likelihood's unit of time."""


def split(
    blocks: Sequence[Block], log_factors: Sequence[float]
) -> tuple[list[list[Block]], list[Block]]:
    """Give each cause's blocks, with its log factor added to the times; and those of all causes.

    Survival is a product over the causes, and so is the density of a failure of known cause.
    """
    by_cause: list[dict[Term, list[Block]]] = [{} for _ in log_factors]
    shared = []
    for block in blocks:
        term = block.term
        is_survival = term.log_probability is RIGHT_CENSORED.log_probability
        if not (is_survival or term.is_density):
            shared.append(block)
            continue
        if term is EXACT:
            shared.append(replace(block, term=_HAZARD))
        for code, own in enumerate(by_cause):
            as_term = term if is_survival else EXACT if term.cause == code else RIGHT_CENSORED
            own.setdefault(as_term, []).append(block)
    return [
        [_joined(term, parts, log_factor) for term, parts in terms.items()]
        for terms, log_factor in zip(by_cause, log_factors, strict=True)
    ], shared


def _joined(term: Term, blocks: Sequence[Block], log_factor: float) -> Block:
    lines = max(len(block.weights) for block in blocks)
    positions, log_times, weights = (
        np.hstack([np.broadcast_to(part, (lines, part.shape[1])) for part in parts])
        for parts in zip(*((b.positions, *b.log_times, b.weights) for b in blocks), strict=True)
    )
    return Block(term, positions, (log_times + log_factor,), weights)


def unknown_halves(model: Model) -> list[Array]:
    """Mark the earlier and the later failures of unknown cause, if some cause is seldom known."""
    rows = Rows.of(model.data)
    unknown = model.data.event & (rows.cause < 0) & (rows.weights > 0)
    known = [
        np.count_nonzero(rows.weights[rows.cause == code]) for code in range(len(model.causes))
    ]
    if min(known) >= min(_OFTEN_KNOWN, unknown.sum()):
        return []
    is_early = rows.right <= np.median(rows.right[unknown])
    return [unknown & is_early, unknown & ~is_early]


def joined(factors: Sequence[Factor], found: Sequence[Minima], size: int) -> Minima:
    """Put together the best minima of factors that share no coordinate."""
    point, curvatures, axes = np.zeros(size), np.zeros(size), np.zeros((size, size))
    for (_, index, _), own in zip(factors, found, strict=True):
        point[index], curvatures[index] = own.points[0], own.curvatures[0]
        axes[index[:, None], index] = own.axes[0]
    value = sum(
        own.values[:1] + factor.constant for factor, own in zip(factors, found, strict=True)
    )
    converged, order = np.array([all(own.converged[0] for own in found)]), np.argsort(curvatures)
    return Minima(
        point[None], np.array(value), converged, curvatures[None, order], axes[None, :, order]
    )


def _own(constant: Array, members: Array) -> Array:
    return constant if np.size(constant) == 1 else constant[members]


def derivatives(
    factors: Sequence[Factor], points: Floats, axes: Floats, steps: Floats, members: Array
) -> tuple[Floats, Floats, Floats]:
    """Add up the factors' values, gradients and Hessians.

    Differences in all coordinates at once would cost the cube of the number of causes.
    """
    value, gradient, hessian = np.zeros(len(points)), np.zeros(points.shape), np.zeros(axes.shape)
    scaled = axes / steps[:, None]
    for objective, index, constant in factors:
        if not len(index):
            value += objective(points[:, None, :0], members)[:, 0] + _own(constant, members)
            continue
        own_axes, sizes, _ = np.linalg.svd(scaled[:, index], full_matrices=False)
        found = objective.derivatives(points[:, index], own_axes, 1 / sizes, members)
        value += found[0] + _own(constant, members)
        gradient[:, index] += found[1]
        hessian[:, index[:, None], index] += found[2]
    return value, gradient, hessian

"""Sets of parameter values, and the laws that they give the data's rows or new ones."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from lindbayes.laws.chain import Law
from lindbayes.maths.backend import NUMPY, Array, Floats, quiet
from lindbayes.model.likelihood import KINDS, Rows, pointwise
from lindbayes.model.spec import Model


class Draws(NamedTuple):
    """Posterior draws, or a fit's estimate. The sequences have an item for each group term."""

    free: Floats
    """(draws, estimated labels), on the free scale."""
    effects: Sequence[Floats] = ()
    """(draws, levels, effects)."""
    roots: Sequence[Floats] = ()
    """(draws, effects, effects): the Cholesky factor of a level's effects."""
    novel: Sequence[Floats] = ()
    """(draws, effects): the effects of a level that is not in the data."""

    @classmethod
    def joined(cls, pieces: Sequence[Draws]) -> Draws:
        """Put sets of draws one after another."""
        free, *by_term = zip(*pieces, strict=True)
        terms = ([np.concatenate(term) for term in zip(*parts, strict=True)] for parts in by_term)
        return cls(np.concatenate(free), *terms)

    def take(self, index: Array) -> Draws:
        """Select some draws."""
        return Draws(self.free[index], *([part[index] for part in parts] for parts in self[1:]))


def row_law(model: Model, draws: Draws, rows: Array = slice(None)) -> Law:
    """Give the laws of some of the data's rows, with values that broadcast to (draws, rows)."""
    centres, shifts = model.centres(draws.free), {}
    for predictor in model.predictors:
        shift = model.part(draws.free, predictor.labels) @ predictor.matrix[rows].T
        if predictor.offset is not None:
            shift = shift + predictor.offset[rows]
        shifts[predictor.target] = shift + centres.get(predictor.target, 0.0)
    for term, effects in zip(model.groups, draws.effects, strict=True):
        own = (effects[:, term.index[rows]] * term.design[rows]).sum(axis=2)
        shifts[term.target] = shifts[term.target] + own
    return Law(model.chain, model.values(draws.free).shifted(shifts))


@quiet
def row_loglik(
    model: Model, draws: Draws, rows: Array = slice(None), nudge: Mapping[str, float] | None = None
) -> Floats:
    """Give the weighted log-likelihood of some of the data's rows, as (draws, rows).

    `nudge` adds to the predictors of some targets.
    """
    data = model.data
    chosen = np.arange(data.n)[rows]
    columns = Rows(*(column[chosen] for column in Rows.of(data)))
    kinds = tuple(kind for kind in KINDS if columns.is_kind(kind).any())
    loglik = np.zeros((len(draws.free), len(chosen)))
    step = max(30_000 // len(chosen), 1)
    for start in range(0, len(loglik), step):
        part = slice(start, start + step)

        def law_at(at: Array, part: slice = part) -> Law:
            values = row_law(model, draws.take(part), chosen[at]).values
            return Law(model.chain, values.shifted(nudge or {}))

        for positions, terms in pointwise(NUMPY, law_at, columns, kinds):
            loglik[part, positions] += terms
    return loglik


def total_loglik(model: Model, draws: Draws) -> Floats:
    """Give each draw's log-likelihood, in bounded memory."""
    step = max(2_000_000 // len(draws.free), 1)
    starts = range(0, model.data.n, step)
    return np.sum(
        [row_loglik(model, draws, slice(i, i + step)).sum(axis=1) for i in starts], axis=0
    )

"""Sets of parameter values, and the laws that they give the data's rows or new ones."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from lindbayes.laws.base import Law
from lindbayes.maths.backend import Array, Floats, quiet
from lindbayes.maths.chunks import chunks
from lindbayes.model.likelihood import Rows, make_blocks
from lindbayes.model.model import Model
from lindbayes.model.parameterisation import Parameterisation
from lindbayes.model.state import State

_EVALUATED_AT_ONCE, _STORED_AT_ONCE = 60_000, 2_000_000


class Draws(NamedTuple):
    """Posterior draws, or a fit's estimate. Sequences have an item for each group term."""

    free: Floats
    """(draws, estimated labels), on the free scale."""
    effects: Sequence[Floats] = ()
    """(draws, levels, effects)."""
    roots: Sequence[Floats] = ()
    """(draws, effects, effects): the Cholesky factor of a level's effects."""
    novel: Sequence[Floats] = ()
    """(draws, effects): the effects of a level that is not in the data."""
    added: Sequence[Floats] = ()
    """(draws, rows), with an item for each target of `Spec.added` instead."""

    @classmethod
    def joined(cls, pieces: Sequence[Draws]) -> Draws:
        """Put sets of draws one after another."""
        free, *by_term = zip(*pieces, strict=True)
        terms = ([np.concatenate(term) for term in zip(*parts, strict=True)] for parts in by_term)
        return cls(np.concatenate(free), *terms)

    def state(self, model: Model) -> State:
        """Unpack the draws."""
        return _state(self, Parameterisation(model))

    def take(self, index: Array) -> Draws:
        """Select some draws."""
        return Draws(self.free[index], *([part[index] for part in parts] for parts in self[1:]))


def _state(draws: Draws, parameterisation: Parameterisation) -> State:
    added = dict(zip(parameterisation.model.spec.added, draws.added, strict=True))
    return parameterisation.state_of(draws.free, draws.effects)._replace(added=added)


def row_law(model: Model, draws: Draws, rows: Array = slice(None)) -> Law:
    """Give the laws of some of the data's rows, with values that broadcast to (draws, rows)."""
    return model.law(draws.state(model), model.design_rows(_positions(model, rows)))


@quiet
def row_loglik(
    model: Model, draws: Draws, rows: Array = slice(None), nudge: Mapping[str, float] | None = None
) -> Floats:
    """Give the weighted log-likelihood of some of the data's rows, as (draws, rows).

    `nudge` adds to the predictors of some targets.
    """
    chosen, parameterisation = _positions(model, rows), Parameterisation(model)
    loglik = np.zeros((len(draws.free), len(chosen)))
    for block in make_blocks(Rows.of(model.data)[chosen]):
        (positions,), (weights,) = block.positions, block.weights
        design = model.design_rows(chosen[positions])
        # A slice is several times as fast as a list of places.
        first, last = positions[[0, -1]]
        places = slice(first, last + 1) if last - first < len(positions) else positions
        for part in chunks(len(loglik), _EVALUATED_AT_ONCE // len(positions)):
            law = model.law(_state(draws.take(part), parameterisation), design).shifted(nudge or {})
            loglik[part, places] += weights * block.term(law, *block.log_times)
    return loglik


def unit_loglik(model: Model, draws: Draws, units: Array = slice(None)) -> Floats:
    """Give the weighted log-likelihood of some subjects, or without subjects of some rows."""
    if (spells := model.data.spells) is None:
        return row_loglik(model, draws, units)
    subjects = np.arange(len(spells.counts))[units]
    rows, firsts = spells.rows_of(subjects, spells.counts[subjects])
    parts = (draws.take(part) for part in chunks(len(draws.free), _STORED_AT_ONCE // len(rows)))
    return np.vstack([np.add.reduceat(row_loglik(model, some, rows), firsts, 1) for some in parts])


def total_loglik(model: Model, draws: Draws) -> Floats:
    """Give each draw's log-likelihood, in bounded memory."""
    parts = chunks(model.data.n, _STORED_AT_ONCE // len(draws.free))
    return np.sum([row_loglik(model, draws, rows).sum(axis=1) for rows in parts], axis=0)


def _positions(model: Model, rows: Array) -> Array:
    return np.arange(*rows.indices(model.data.n)) if isinstance(rows, slice) else np.asarray(rows)

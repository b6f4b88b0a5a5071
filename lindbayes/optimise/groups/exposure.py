"""Laplace's approximation where a group's AFT slope acts on a covariate that changes in time."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from lindbayes.maths.backend import Array, Floats
from lindbayes.model.likelihood import Block
from lindbayes.model.state import DesignRows, linear_predictors
from lindbayes.optimise.groups.laplace import Laplace, Shifter
from lindbayes.optimise.space import Position


class LaplaceOverSpells(Laplace):
    """A subject's exposure mixes its spells' predictors, so each standardised effect is an input.

    A subject stays in one level of each term, so an effect can be nudged in all levels at once.
    """

    def _covariates_of(self, block: Block) -> DesignRows:
        return self.model.design_rows(block.positions[0])

    def _inputs(self) -> tuple[list[int], Floats]:
        count = len(self._layout.slots)
        return list(range(count)), np.ones(count)

    def _response(self, points: Floats, position: Position) -> tuple[list[Floats], Shifter]:
        places, roots = self._layout.places, self.roots(points)
        ends = np.cumsum([place.shape[1] for place in places])[:-1]

        def shifter(standard: Floats, nudges: Floats) -> Iterator[dict[str, Array]]:
            parts = zip(places, np.split(nudges[..., None, :], ends, axis=-1), roots, strict=True)
            effects = [
                list(np.moveaxis((standard[..., place] + nudge) @ root.mT, -1, 0))
                for place, nudge, root in parts
            ]
            state = position.state._replace(effects=effects)
            return (linear_predictors(state, rows) for rows in self._covariates)

        return [np.ones(1)] * len(self._scales), shifter

"""The earlier spells of some rows, and the exposure that an AFT effect accumulates over them."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import fields, is_dataclass, replace
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np

from lindbayes.data.spells import Spells
from lindbayes.laws.base import Law
from lindbayes.laws.form import Form
from lindbayes.laws.modifiers import effect_of
from lindbayes.links.elementary import Scale
from lindbayes.links.exposure import Exposure
from lindbayes.maths import special
from lindbayes.maths.backend import NUMPY, Array, Backend, Floats
from lindbayes.maths.values import Values


def is_aft(target: str) -> bool:
    """Tell whether a target is a log time ratio: of the whole law, or of one cause's."""
    return effect_of(target) == "aft"


class History(NamedTuple):
    """How some rows follow from a list of earlier spells, in either backend.

    In that list each subject's spells stand together and in order. The first three fields have an
    item for each of them, and the others an item for each row.
    """

    lengths: Array
    """A subject's first spell counts from time 0."""
    owners: Array
    """The subjects, numbered from 0."""
    jumps: Sequence[tuple[Array, Array]]
    """The spell that lies 1, 2, 4... places back, and 1 or 0 for whether the subject has it.

    There are none if every row follows all of its subject's listed spells, or none of them.
    """
    previous: Array
    """The spell just before the row's; without `jumps`, the row's subject."""
    follows: Array
    """1 for a row that has earlier spells, and otherwise 0."""
    log_start: Array

    @classmethod
    def of(cls, spells: Spells, positions: Array) -> tuple[History, Array]:
        """Give the history of the rows at `positions`, and the earlier spells' own positions."""
        subjects, previous = np.unique(spells.subject[positions], return_inverse=True)
        rank, counts = spells.rank[positions], np.ones(len(subjects), np.intp)
        np.maximum.at(counts, previous.ravel(), rank.ravel())
        earlier, firsts = spells.rows_of(subjects, counts)
        owners, jumps = np.repeat(np.arange(len(counts)), counts), []
        if ((rank > 0) & (rank < counts[previous])).any():
            places, ranks = np.arange(len(earlier)), spells.rank[earlier]
            distances = 2 ** np.arange(int(ranks.max()).bit_length())
            jumps = [(np.maximum(places - d, 0), 1.0 * (ranks >= d)) for d in distances]
            previous = firsts[previous] + np.maximum(rank - 1, 0)
        follows, log_start = 1.0 * (rank > 0), np.log(np.where(rank, spells.entry[positions], 1.0))
        if positions.ndim > 1:
            follows, log_start, earlier = follows[:, None], log_start[:, None], earlier[None]
        return cls(spells.lengths[earlier], owners, jumps, previous, follows, log_start), earlier

    def total(self, xp: Backend, amounts: Array) -> Array:
        """Give each row the sum of what its earlier spells hold.

        Only a subject's own amounts are ever added, so that no other's size costs it digits.
        """
        if not self.jumps:
            amounts = xp.sum_by(amounts, self.owners)
        for back, is_own in self.jumps:
            amounts = amounts + amounts[..., back] * is_own
        if self.previous.ndim == 1:
            return amounts[..., self.previous]
        if len(self.previous) == 1:
            return amounts.take(self.previous[0], axis=-1)
        return np.take_along_axis(amounts, self.previous[:, None], axis=-1)

    def exposure(
        self, xp: Backend, effect: str, earlier: Array, own: Array, log_unit: float = 0.0
    ) -> dict[str, Array]:
        """Give the values that `Exposure` reads, from the effect in earlier spells and the rows."""
        link = Exposure(effect)
        lead = xp.log(self.total(xp, self._exposures(xp, earlier))) + own - self.log_start
        return {link.start: self.log_start - log_unit, link.lead: self.follows * lead}

    def _exposures(self, xp: Backend, earlier: Array) -> Array:
        return self.lengths * special.finite_exp(xp, -earlier)

    def lead_derivatives(
        self, earlier: Floats, columns: Floats, own_columns: Floats, weights: Floats
    ) -> tuple[Floats, Floats]:
        """Give the slopes of the rows' leads in the coefficients, and their Hessians' weighted sum.

        They come from the mean and the covariance of the earlier spells' `columns`, weighted by
        exposure. Arrays are stacks of lines: (lines, 1 or columns, spells or rows).
        """
        exposures, weights = self._exposures(NUMPY, earlier), weights * self.follows
        totals = self.total(NUMPY, exposures)
        means = self.total(NUMPY, exposures * columns) / totals
        lines, count = len(weights), exposures.shape[-1]
        places = (self.previous + count * np.arange(lines)[:, None]).ravel()
        onward = np.bincount(places, (weights / totals).ravel(), lines * count)
        onward = onward.reshape(lines, 1, count)
        if not self.jumps:
            onward = onward[..., self.owners]
        for step, (_, is_own) in enumerate(self.jumps):
            onward[..., : -(2**step)] += (onward * is_own)[..., 2**step :]
        bends = (columns * exposures * onward) @ columns.mT - (means * weights) @ means.mT
        return self.follows * (own_columns - means), bends


def shifted_law(form: Form, values: Values, shifts: Mapping[str, Array]) -> Law:
    """Give the law with `shifts` added to free values, and with any exposure that they hold."""
    links = [Exposure(name) for name in values.domains if Exposure(name).lead in shifts]
    if not links:
        return form.law(values.shifted(shifts))
    past = [name for link in links for name in (link.start, link.lead)]
    values = values.shifted({name: shift for name, shift in shifts.items() if name not in past})
    for name in past:
        values = values.with_free(name, shifts[name])
    return with_exposure(form, tuple(link.effect for link in links)).law(values)


@lru_cache(maxsize=64)
def with_exposure(form: Form, effects: tuple[str, ...]) -> Form:
    """Put the link of accumulated exposure before each of these AFT effects, wherever it lies."""

    def rebuilt(part: Any) -> Any:
        if isinstance(part, tuple):
            items = []
            for item in part:
                if isinstance(item, Scale) and item.name in effects:
                    items.append(Exposure(item.name))
                items.append(rebuilt(item))
            return part if tuple(items) == part else tuple(items)
        if not is_dataclass(part) or isinstance(part, type):
            return part
        parts = {field.name: getattr(part, field.name) for field in fields(part) if field.init}
        return replace(part, **{name: rebuilt(value) for name, value in parts.items()})

    return rebuilt(form)

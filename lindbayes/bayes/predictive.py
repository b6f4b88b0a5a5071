"""Lifetimes drawn from the posterior predictive distribution."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import numpy as np
import xarray as xr

from lindbayes.bayes.diagnostics import Run
from lindbayes.bayes.inference_data import sampled
from lindbayes.bayes.variables import OBSERVED, ROW
from lindbayes.data.lifetimes import Lifetimes
from lindbayes.laws.base import Law
from lindbayes.maths.backend import Array
from lindbayes.maths.chunks import chunks
from lindbayes.model.draws import Draws, row_law
from lindbayes.model.likelihood import Rows
from lindbayes.model.simulate import cause_codes, lifetimes
from lindbayes.results.units import Units

_DRAWN_AT_ONCE = 200_000


def for_own_rows(run: Run, rng: np.random.Generator) -> xr.Dataset:
    """Draw for each of the data's rows, in its own groups and given its truncation."""
    drawn = _drawn(run, lambda draws: row_law(run.model, draws), Rows.of(run.model.data), rng)
    return sampled(run, [(name, (ROW,), values) for name, values in drawn.items()])


def for_new_rows(
    run: Run, newdata: Any, given: Any, group: str, rng: np.random.Generator
) -> xr.Dataset:
    """Draw for units with these covariates and groups, which have survived to `given`."""
    model = run.model
    if newdata is None and model.groups and not model.spec.added:
        newdata = model.data  # which has every row, even if the formula has no covariate
    units = Units(model, newdata, given, group)
    ages = units.given[units.repeats]
    alive = Lifetimes(2 * ages + 1, np.zeros(len(ages), bool), entry=ages)
    drawn = _drawn(run, lambda draws: units.drawn_law(draws, rng), Rows.of(alive), rng)
    dims = ("chain", "draw", ROW)
    coords = dict(zip(dims, map(np.arange, (*run.shape, len(ages))), strict=True))
    if units.frame is not None:
        coords[ROW] = units.frame.index.to_flat_index().to_numpy()
    return xr.Dataset({name: (dims, run.by_chain(v)) for name, v in drawn.items()}, coords)


def _drawn(
    run: Run, law_at: Callable[[Draws], Law], rows: Rows, rng: np.random.Generator
) -> dict[str, Array]:
    """Give (draws, rows) lifetimes, and under competing risks their causes."""
    model, shape = run.model, (len(run.draws.free), len(rows.left))
    lives, codes = np.empty(shape), np.zeros(shape if model.causes else (), int)
    for part in chunks(len(lives), _DRAWN_AT_ONCE // shape[1]):
        some = run.draws.take(part)
        law = law_at(some)
        lives[part] = lifetimes(law, rows, len(some.free), rng)
        if model.causes:
            codes[part] = np.where(lives[part] < np.inf, cause_codes(law, lives[part], rng), -1)
    drawn = {OBSERVED: np.floor(lives) if model.family.counts else lives}
    if model.causes:
        drawn["cause"] = np.array([*model.causes, ""], dtype=object)[codes]
    return drawn

"""Each row's cumulative hazard of one cause, from which that cause's residuals are made."""

from __future__ import annotations

import numpy as np

from lindbayes.laws.competing import cause_shares, shares_of_steps
from lindbayes.laws.edges import Edges
from lindbayes.maths.backend import Floats, quiet
from lindbayes.maths.chunks import chunks
from lindbayes.model.draws import Draws, row_law
from lindbayes.model.likelihood import Rows
from lindbayes.model.model import Model
from lindbayes.model.simulate import cumhazard_at, short_of_cutoffs

_EVALUATED_AT_ONCE = 200_000
_CANDIDATES = 32
_STEPS = np.sin(np.linspace(0, np.pi / 2, 97)) ** 4
"""Shares of a row's time at risk, close together at both ends."""
_DRAWS_OF_STEPS = 100


@quiet
def cause_cumhazards(
    model: Model, draws: Draws, cause: int, rng: np.random.Generator
) -> tuple[Floats, Floats]:
    """Give each row's cumulative hazard of a cause, and the chance that it failed of that cause.

    Both are the draws' medians. A failure within an interval is given a time at random.
    """
    data, every = model.data, short_of_cutoffs(model.data)
    # Under cure or a cutoff the causes' hazards have no closed integrals, but keep their shares.
    is_closed = not model.spec.cure and not np.isfinite(data.cutoff).any()
    steps = np.array([0.0, 1.0]) if is_closed else _STEPS
    if not is_closed:
        draws = draws.take(slice(None, None, -(-len(draws.free) // _DRAWS_OF_STEPS)))
    time = _failure_times(model, draws.take([rng.integers(len(draws.free))]), every, rng)
    cumhazard, share = np.empty((2, data.n))
    for part in chunks(data.n, _EVALUATED_AT_ONCE // (len(draws.free) * len(steps))):
        law, rows = row_law(model, draws, part), every[part]
        at = rows.entry + steps[:, None, None] * (time[part] - rows.entry)
        gains = np.diff(cumhazard_at(law, rows, at), axis=0) * shares_of_steps(law, cause, at)
        cumhazard[part] = np.median(gains.sum(axis=0), axis=0)
        own = cause_shares(law, Edges(law).log_x(time[part]))[cause]
        share[part] = np.median(np.atleast_2d(own), axis=0)
    return cumhazard, np.where(data.event & (every.cause < 0), share, every.cause == cause)


def _failure_times(model: Model, draw: Draws, every: Rows, rng: np.random.Generator) -> Floats:
    """Give each row's time. One within an interval is drawn, given the failure's cause."""
    time = every.left.copy()
    within = np.flatnonzero((every.left < every.right) & (every.right < np.inf))
    for part in chunks(len(within), _EVALUATED_AT_ONCE // _CANDIDATES):
        chosen = within[part]
        law, rows, columns = row_law(model, draw, chosen), every[chosen], np.arange(len(chosen))
        shares = (np.arange(_CANDIDATES)[:, None] + rng.random(len(chosen))) / _CANDIDATES
        candidates = Edges(law).ppf_between(shares, rows.left, rows.right)
        chances = cause_shares(law, Edges(law).log_x(candidates))[
            rows.cause.astype(int), :, columns
        ]
        odds = np.cumsum(np.where(rows.cause[:, None] < 0, 1.0, chances), axis=1)
        picked = (odds < rng.random((len(chosen), 1)) * odds[:, -1:]).sum(axis=1)
        time[chosen] = candidates[picked, columns]
    return time

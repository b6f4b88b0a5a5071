"""What a result expects of the data's curve, where the design decides who is in it."""

from __future__ import annotations

import numpy as np
from scipy.sparse import csr_array
from scipy.special import logsumexp

from lindbayes.laws.competing import log_cause_hazard, shares_of_steps
from lindbayes.laws.edges import Edges
from lindbayes.maths.backend import Array, Floats, quiet
from lindbayes.maths.chunks import chunks
from lindbayes.model.draws import Draws, row_law
from lindbayes.plots.empirical import thinned
from lindbayes.plots.population import Population, accumulated, is_mixture
from lindbayes.results.base import Result

_AT_RISK, _CHUNK = 256, 300_000
_SHARES = np.linspace(0, 1, 41)
_MOST_ITERATIONS, _TOLERANCE = 300, 1e-7


def population_of(result: Result, origin: float, rows: Array | None = None) -> Population:
    """Give the counterpart of the curve of some of a result's rows, from the time `origin` on."""
    data = result.data
    rows = np.flatnonzero(data.weights > 0) if rows is None else rows
    if data.cutoff[rows].min() < np.inf:
        return Truncated(result, origin, rows)
    if is_mixture(result) and (data.spells is not None or data.background.any()):
        return AtRisk(result, origin, rows)
    return Population(result, origin, rows)


class AtRisk(Population):
    """The curve whose hazard is, at each time, the mean of the rows that were then at risk.

    It serves where a model cannot say who will be at risk: covariates change, or units die of
    causes that it does not describe.
    """

    @quiet
    def __init__(self, result: Result, origin: float, rows: Array) -> None:
        super().__init__(result, origin, rows)
        data = result.data
        rows = rows[data.time[rows] > origin]
        # In order of risk, a few evenly spaced rows stand well for many.
        law = row_law(self._model, result.internals.draws(1).take([0]), rows)
        risk = Edges(law).log_hazard(np.maximum(data.entry[rows], np.median(data.time)))
        rows = rows[np.argsort(np.ravel(risk), kind="stable")]
        self._spells, self._weights = rows, data.weights[rows]
        self._starts, self._stops = np.maximum(data.entry[rows], origin), data.time[rows]

    def _members(self, time: float) -> Array:
        """Draw by weight from the rows at risk just after a time, or else from the last to be."""
        at_risk = (self._starts <= time) & (time < self._stops)
        if not at_risk.any():
            at_risk = self._stops == self._stops[self._stops <= time].max(initial=self._stops.min())
        shares = np.cumsum(self._weights[at_risk]) / self._weights[at_risk].sum()
        return self._spells[at_risk][
            np.searchsorted(shares, (np.arange(_AT_RISK) + 0.5) / _AT_RISK)
        ]

    def _evaluate(self, quantity: str, times: Floats, draws: Draws) -> Floats:
        changes = [
            np.quantile(ends, _SHARES, method="lower") for ends in (self._starts, self._stops)
        ]
        steps = np.union1d(np.concatenate(changes), times)
        steps = steps[(steps > self.origin) & (steps <= times[-1])]
        before = np.append(self.origin, steps[:-1])
        # Each pair of a step and a row is evaluated once, however often it was drawn.
        drawn = [
            self._members(time) + step * self.result.data.n for step, time in enumerate(before)
        ]
        pairs, counts = np.unique(drawn, return_counts=True)
        step, rows = np.divmod(pairs, self.result.data.n)
        mean = csr_array((counts / _AT_RISK, (np.arange(len(rows)), step)))
        parts = []
        for part in chunks(len(draws.free), _CHUNK // len(rows)):
            edges = Edges(row_law(self._model, draws.take(part), rows))
            gains = np.atleast_2d(edges.logsf(steps[step]) - edges.logsf(before[step]))
            chances = np.nan_to_num(-np.expm1(gains), nan=1.0)
            value = cumhazard = np.cumsum(-np.log1p(-np.clip(chances @ mean, 0, 1)), axis=1)
            if quantity == "incidence":
                ends = np.array([before[step], steps[step]])[:, None]
                own = chances * shares_of_steps(edges.law, self.cause, ends)[0]
                value = accumulated((own @ mean).T, cumhazard.T).T
            elif quantity != "cumhazard":
                log_hazard = log_cause_hazard(edges.law, self.cause, steps[step])
                value = np.atleast_2d(np.exp(log_hazard)) @ mean
            if quantity == "density":
                value = np.where(cumhazard < np.inf, value * np.exp(-cumhazard), 0.0)
            parts.append(value[:, np.searchsorted(steps, times)])
        return np.concatenate(parts)


class Truncated(Population):
    """The curve of the units that fail by the last cutoff.

    Where units differ, it is what the data's own estimator makes of the failures that the result
    expects in each unit's window.
    """

    is_predicted = False

    def __init__(self, result: Result, origin: float, rows: Array) -> None:
        super().__init__(result, origin, rows)
        cutoff = result.data.cutoff
        self._end, own = cutoff[rows].max(), cutoff[self._rows]
        self._cutoff = np.where(own == own.max(), self._end, own)

    def quantiles(self, shares: Floats, near: Floats) -> Floats:
        if self._end == np.inf:
            return super().quantiles(shares, near)
        times = np.union1d(np.linspace(self.origin, self._end, 100)[1:], near[thinned(near, 100)])
        failed = -np.expm1(-self.curve("cumhazard", times)[0])
        return np.interp(shares, np.append(0.0, failed), np.append(self.origin, times))

    @quiet
    def _evaluate(self, quantity: str, times: Floats, draws: Draws) -> Floats:
        seen = times[times < self._end]
        marks = [np.quantile(ends, _SHARES, method="lower") for ends in (self._entry, self._cutoff)]
        grid = np.unique(np.concatenate([*marks, seen]))
        # Each window is widened to the grid, both for its failures and for the estimator.
        first = np.searchsorted(grid, self._entry, "right") - 1
        last = np.searchsorted(grid, self._cutoff)
        cells = np.arange(len(grid) - 1)[:, None, None]
        log_inside = np.where((first <= cells) & (cells < last), 0.0, -np.inf)
        at, failures, wanted = grid[:, None, None], [], []
        for edges in self._laws(draws, len(grid)):
            log_s = np.where(at < np.inf, edges.logsf(at), -np.inf)
            log_masses = log_s[:-1] + np.log(-np.expm1(np.minimum(np.diff(log_s, axis=0), 0.0)))
            log_masses = np.fmax(log_masses, -np.inf) + log_inside
            log_shares = self._log_weights - logsumexp(log_masses, axis=0)
            failures.append(np.exp(log_masses + log_shares).sum(axis=2))
            if quantity == "incidence":
                own = np.exp(log_masses + log_shares) * shares_of_steps(edges.law, self.cause, at)
                wanted.append(own.sum(axis=2))
            elif quantity != "cumhazard":
                log_density = log_cause_hazard(edges.law, self.cause, at[1:]) + log_s[1:]
                wanted.append(
                    np.exp(np.fmax(log_density, -np.inf) + log_inside + log_shares).sum(axis=2)
                )
        expected = np.hstack(failures)
        exposure = _exposure(expected, first, last, np.exp(self._log_weights))
        masses = expected / exposure
        total, failed = masses.sum(axis=0), np.cumsum(masses, axis=0)
        cell = np.searchsorted(grid, seen) - 1
        alive = np.cumsum(masses[::-1], axis=0)[::-1][cell + 1]
        if quantity == "cumhazard":
            values, beyond = np.log1p(failed[cell] / alive), np.inf
        elif quantity == "incidence":
            rising = np.cumsum(np.hstack(wanted) / exposure, axis=0) / total
            return rising[np.append(cell, np.full(len(times) - len(seen), -1))].T
        elif quantity == "hazard":
            values, beyond = (np.hstack(wanted) / exposure)[cell] / alive, np.nan
        else:
            values, beyond = (np.hstack(wanted) / exposure)[cell] / total, 0.0
        return np.pad(values.T, ((0, 0), (0, len(times) - len(seen))), constant_values=beyond)


def _exposure(failures: Floats, first: Array, last: Array, weights: Floats) -> Floats:
    """Give the number of units, seen or not, whose windows hold each cell: (cells, draws)."""
    size, members = len(failures), np.tile(np.arange(len(weights)), 2)
    ends = csr_array((np.append(weights, -weights), (np.append(first, last), members)))
    exposure, masses = np.ones_like(failures), failures / failures.sum(axis=0)
    for _ in range(_MOST_ITERATIONS):
        failed = np.vstack([0 * masses[0], np.cumsum(masses, axis=0)])
        chances = np.maximum(failed[last] - failed[first], 1e-12)
        exposure = np.maximum(np.cumsum(ends @ (1 / chances), axis=0)[:size], weights.min() / 2)
        before, masses = masses, failures / exposure / (failures / exposure).sum(axis=0)
        if not np.abs(masses - before).max() > _TOLERANCE:
            break
    return exposure

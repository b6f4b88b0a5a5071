"""What a result expects of the data's survival curve: its average over the units.

With covariates or groups each unit has a law of its own, and the data's curve estimates their
mixture. Units join it at their entry times, so it is conditional on the earliest entry.
"""

from __future__ import annotations

from collections.abc import Iterator
from copy import copy
from typing import Any, Self

import numpy as np
from scipy.special import ndtri, softmax

from lindbayes.data.features import column_features, refuse_unserved
from lindbayes.families.competing import place_of
from lindbayes.frequentist.prediction_limits import PredictionLimits
from lindbayes.frequentist.profile_predictions import MOST_PLOTTED
from lindbayes.frequentist.result import Fit
from lindbayes.laws.competing import log_cause_hazard, shares_of_steps
from lindbayes.laws.edges import Edges
from lindbayes.maths.backend import Array, Floats, quiet
from lindbayes.maths.chunks import chunks
from lindbayes.model.draws import Draws, row_law
from lindbayes.model.effects import effects_at
from lindbayes.plots.empirical import thinned
from lindbayes.results.base import Result
from lindbayes.results.predict import Prediction
from lindbayes.results.quantities import POSITIVE, SHARE

_COLUMNS_SERVED = {"entry", "weights", "cutoff", "background", "subject", "cause"}
_MEMBERS = 512
_CHUNK = 300_000
_WORK = 2_000_000
_FEWEST_DRAWS = 200


def is_mixture(result: Result) -> bool:
    """Tell whether a result gives different units different laws."""
    model = result.internals.model
    return bool(model.design.columns or model.spec.added)


class Population:
    """A result's curves for some of its rows, as observed from the time `origin` on.

    A few hundred members stand for more rows than that, and for the distribution of the group
    effects: they are the points of a fixed Sobol' sequence, with the rows in order of risk.
    """

    is_predicted = True
    """Whether the curves of units that are all alike are what `predict` gives."""
    cause: int | None = None
    """The place of the cause whose "hazard" and "incidence" it gives."""

    @quiet
    def __init__(self, result: Result, origin: float, rows: Array | None = None) -> None:
        self.result, self.origin, self._model = result, origin, result.internals.model
        data, groups = result.data, self._model.groups
        refuse_unserved(column_features(data), _COLUMNS_SERVED, "A fitted curve over the data's")
        rows = np.arange(data.n) if rows is None else rows
        rows = rows[data.weights[rows] > 0] if is_mixture(result) else rows[:1]
        weights = data.weights[rows] if len(rows) > 1 else np.ones(1)
        self._normals: list[Floats] = []
        if groups or len(rows) > _MEMBERS:
            from scipy.stats import qmc

            widths = [len(term.effects) for term in groups]
            points = qmc.Sobol(1 + sum(widths), scramble=False).random(_MEMBERS) + 0.5 / _MEMBERS
            law = row_law(
                self._model, self._without_effects(result.internals.draws(1).take([0])), rows
            )
            risk = np.broadcast_to(Edges(law).logsf(np.median(data.time)), (1, len(rows)))
            order = np.argsort(risk[0])
            shares = np.cumsum(weights[order]) / weights.sum()
            rows, weights = rows[order[np.searchsorted(shares, points[:, 0])]], np.ones(_MEMBERS)
            self._normals = np.split(ndtri(points[:, 1:]), np.cumsum(widths), axis=1)[:-1]
        entry = np.maximum(data.entry[rows], origin)
        self._entry = np.where(entry == entry.min(), origin, entry)
        self._rows, self._log_weights = rows, np.log(weights)

    def of_cause(self, cause: Any) -> Self:
        """Give the same units, with the curves of one cause; or if that is None, of all."""
        other = copy(self)
        other.cause = None if cause is None else place_of(cause, tuple(self._model.causes))
        return other

    @staticmethod
    def _without_effects(draws: Draws) -> Draws:
        return draws._replace(effects=[np.zeros_like(effects) for effects in draws.effects])

    def _laws(self, draws: Draws, points: int) -> Iterator[Edges]:
        """Give laws that broadcast to (draws, members), a few draws at a time."""
        for part in chunks(len(draws.free), _CHUNK // (points * len(self._rows))):
            some = draws.take(part)
            law = row_law(self._model, self._without_effects(some), self._rows)
            for term, root, z in zip(self._model.groups, some.roots, self._normals, strict=True):
                effects = effects_at(term, root, z) * term.design[self._rows]
                law = law.shifted({term.target: effects.sum(axis=2)})
            yield Edges(law)

    def _evaluate(self, quantity: str, times: Floats, draws: Draws) -> Floats:
        """Give "cumhazard", "hazard", "density" or "incidence", as (draws, rising times)."""
        # The mixture changes as members enter, so the steps of time also end at their entries.
        entries = np.quantile(self._entry, np.linspace(0, 1, 41), method="lower")
        steps = np.union1d(entries[entries > self.origin], times)
        at = np.append(self.origin, steps)[:, None, None]
        parts = []
        for edges in self._laws(draws, len(at)):
            log_s = edges.logsf(at)
            alive = self._log_weights + log_s - edges.logsf(self._entry)
            shares = softmax(np.where(self._entry <= at, alive, -np.inf), axis=2)
            chances = -np.expm1(np.diff(log_s, axis=0))
            failing = _mean(chances, shares[:-1])
            value = cumhazard = np.cumsum(-np.log1p(-np.clip(failing, 0, 1)), axis=0)
            if quantity == "incidence":
                own = chances * shares_of_steps(edges.law, self.cause, at)
                value = accumulated(_mean(own, shares[:-1]), cumhazard)
            elif quantity != "cumhazard":
                value = _mean(np.exp(log_cause_hazard(edges.law, self.cause, at[1:])), shares[1:])
            if quantity == "density":
                value = np.where(cumhazard < np.inf, value * np.exp(-cumhazard), 0.0)
            parts.append(value[np.searchsorted(steps, times)].T)
        return np.concatenate(parts)

    def _of_counts(self, quantity: str, counts: Floats, draws: Draws) -> Floats:
        """Give what `_evaluate` does, for the lifetime's whole part."""
        ends = np.union1d(counts[counts > self.origin], counts + 1)
        cumhazards = np.pad(self._evaluate("cumhazard", ends, draws), ((0, 0), (1, 0)))
        before, after = (cumhazards[:, ends.searchsorted(counts + i, "right")] for i in (0, 1))
        if quantity == "cumhazard":
            return after
        hazard = np.where(after < np.inf, -np.expm1(before - after), 1.0)
        return hazard if quantity == "hazard" else hazard * np.exp(-before)

    @quiet
    def curve(
        self, quantity: str, times: Floats, level: float | None = None, counts: bool = False
    ) -> Any:
        """Give the estimate of a quantity and its pointwise limits, which need a `level`.

        With `counts` it is that of the lifetime's whole part, whose "density" is its mass.
        """
        if level is not None and isinstance(self.result, Fit):
            return self._with_confidence_limits(quantity, times, level, counts)
        most = max(_WORK // (len(times) * len(self._rows)), _FEWEST_DRAWS)
        evaluate = self._of_counts if counts else self._evaluate
        values = evaluate(quantity, times, self.result.internals.draws(most))
        if level is None:
            return np.median(values, axis=0), *np.full((2, len(times)), np.nan)
        return np.quantile(values, [0.5, (1 - level) / 2, (1 + level) / 2], axis=0)

    def _with_confidence_limits(
        self, quantity: str, times: Floats, level: float, counts: bool
    ) -> Any:
        fit: Any = self.result.internals
        scale = SHARE if quantity == "incidence" else POSITIVE
        is_one_law = self.is_predicted and not is_mixture(self.result)
        if is_one_law and counts == self.result.family.counts and fit.intervals.is_irregular:
            cause = None if self.cause is None else list(self._model.causes)[self.cause]
            request = Prediction(
                self._model, "hazard", times, None, self.origin, "auto", cause=cause
            )
            bands = PredictionLimits(fit.intervals, "auto")
            limits = np.array(bands.of(request.asking(quantity, times), level, MOST_PLOTTED))[:, 0]
        else:
            draws, summarise = fit.uncertainty(level)
            values = (self._of_counts if counts else self._evaluate)(quantity, times, draws)
            limits = np.array(summarise(scale.working(values, times)))
        return scale.natural(limits, times)

    def cumhazard(self, times: Floats) -> Floats:
        """Give the estimated cumulative hazard at rising times."""
        if len(self._rows) == 1 or len(times) <= 100:
            return self.curve("cumhazard", times)[0]
        # A mixture is dear, and smooth: evaluate it at a hundred times, and interpolate.
        some = times[thinned(times, 100)]
        return _log_interp(times - self.origin, some - self.origin, self.cumhazard(some))

    @quiet
    def quantiles(self, shares: Floats, near: Floats) -> Floats:
        """Give the times by which shares have failed, starting from the times `near` them.

        A share that never fails has an infinite time.
        """
        wanted, near = -np.log1p(-shares), near - self.origin
        factors = np.geomspace(1.2, 1e12, 25)
        waits = np.unique(np.concatenate([near.min() / factors, near, near.max() * factors]))
        for _ in range(4 if len(self._rows) == 1 else 1):
            found = _log_interp(wanted, self.cumhazard(self.origin + waits), waits)
            waits = np.union1d(waits, found[np.isfinite(found)])
        return self.origin + found


def accumulated(failing: Floats, cumhazard: Floats) -> Floats:
    """Give a cause's incidence from each step's chance of `failing` of it, along the first axis."""
    alive = np.exp(-np.concatenate([np.zeros_like(cumhazard[:1]), cumhazard[:-1]]))
    return np.minimum(np.cumsum(np.where(alive > 0, alive * failing, 0.0), axis=0), 1.0)


def _mean(values: Floats, shares: Floats) -> Floats:
    """Average over the members, leaving out the NaN of those that have no survivors."""
    total = np.where(shares > 0, shares * values, 0.0).sum(axis=2)
    return np.where(np.isnan(shares).any(axis=2), np.inf, total)


@quiet
def _log_interp(x: Floats, xs: Floats, ys: Floats) -> Floats:
    """Interpolate a rising function on log scales; beyond the last point it is infinite."""
    x, xs, ys = (np.log(np.clip(v, 1e-300, 1e300)) for v in (x, xs, ys))
    return np.exp(np.interp(x, xs, ys, right=np.inf))

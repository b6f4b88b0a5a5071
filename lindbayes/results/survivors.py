"""Predicted quantities of a mixture of laws, which a population of units or groups follows."""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np

from lindbayes.laws.base import Law
from lindbayes.laws.edges import Edges
from lindbayes.maths.backend import Floats
from lindbayes.results.areas import areas_under

_MOST_NODES = 20_000
_LOG_LARGEST = 700.0


def normal_grid(steepness: Sequence[float], rough: bool) -> tuple[list[Floats], Floats]:
    """Give the nodes and log weights of a trapezoid rule for independent standard normals.

    Unlike Gauss's rule it copes with steep curves: if eta changes at the rate `steepness` along
    an axis, its error is about exp(-pi^2 / (steepness * spacing)): 1e-7, or 1e-4 if `rough`.
    """
    if not steepness:
        return [], np.zeros(1)
    radius, spacing = (6.5, 1.0) if rough else (8.4, 0.6)
    most = min(_MOST_NODES ** (1 / len(steepness)), 1000) / 2
    halves = [math.ceil(min(radius / spacing * max(rate, 1.0), most)) for rate in steepness]
    lines = [np.linspace(-radius, radius, 2 * half + 1) for half in halves]
    nodes = np.reshape(np.meshgrid(*lines), (len(lines), -1))
    nodes = nodes[:, np.linalg.norm(nodes, axis=0) <= radius]
    log_weights = -(nodes**2).sum(axis=0) / 2
    return list(nodes), log_weights - _log_sum(log_weights)


class Survivors:
    """The units alive at the age `given`, in a mixture of laws along the last axis.

    If `log_weights` are (rows, 1, nodes), the mixture is along the rows too, and `given` is one
    age. Methods give arrays whose mixed axes have length 1.
    """

    def __init__(self, law: Law, log_weights: Floats, given: Floats) -> None:
        self.law, self.given, self._edges = law, given, Edges(law)
        self._survived = self._edges.logsf(given)
        self.is_single = log_weights.size == 1
        self.is_average = log_weights.ndim > 1
        self._axes = (-3, -1) if self.is_average else (-1,)
        log_weights = log_weights + self._survived
        self._log_weights = log_weights - _log_sum(log_weights, self._axes)
        self._weights = np.exp(self._log_weights)

    def mean(self, values: Floats) -> Floats:
        """Average each law's own value, given survival, over the mixture."""
        weighted = np.where(self._weights == 0, 0.0, self._weights * values)
        return weighted.sum(axis=self._axes, keepdims=True)

    def log_survivals(self, time: Floats) -> Floats:
        """Give each law's own log survival from `given` to `time`."""
        # A component with no survivors at `given` has no weight; keep its NaN out.
        return np.fmin(self._edges.logsf(np.maximum(time, self.given)) - self._survived, 0.0)

    def cumhazard(self, time: Floats) -> Floats:
        """Give the cumulative hazard from `given` to `time`."""
        each = self.log_survivals(time)
        if self.is_single:
            return self._log_weights - each
        failed = -self.mean(np.expm1(each))
        log_survival = _log_sum(self._log_weights + each, self._axes)
        return np.where(failed < 0.5, -np.log1p(-failed), -log_survival) + 0.0

    def hazard(self, time: Floats, log_hazard: Floats | None = None) -> Floats:
        """Give the hazard, which is 0 before `given`; or the part of it that each law has there."""
        if log_hazard is None:
            log_hazard = self._edges.log_hazard(time + 0 * self.given)
        if not self.is_single:
            alive = self._log_weights + self.log_survivals(time)
            alive = alive - _log_sum(alive, self._axes)
            mixed = _log_sum(np.where(alive > -np.inf, log_hazard + alive, -np.inf), self._axes)
            # In the end only the hardiest component is left.
            last = np.isnan(alive).all(axis=self._axes, keepdims=True)
            log_hazard = np.where(last, log_hazard.min(axis=self._axes, keepdims=True), mixed)
        return np.where(time < self.given, 0.0, np.exp(log_hazard))

    def density(self, time: Floats) -> Floats:
        """Give the density of the survivors' lifetimes."""
        cumhazard = self.cumhazard(time)
        return np.where(cumhazard < np.inf, self.hazard(time) * np.exp(-cumhazard), 0.0)

    def quantile(self, share: Floats) -> Floats:
        """Give the further time within which this share of the survivors fails."""
        inside = (share > 0) & (share < 1)
        wanted = -np.log1p(-np.where(inside, share, 0.5))
        ages = self._edges.at_cumhazard(wanted - self._survived)
        age = ages if self.is_single else self._age_between(ages, wanted)
        return np.where(inside, np.maximum(age - self.given, 0.0), np.where(share, np.inf, 0.0))

    def restricted_mean(self, time: Floats) -> Floats:
        """Give the expected life between `given` and `time`."""
        from lindbayes.distributions.life_expectancy import restricted_mean

        spans = np.maximum(time - self.given, 0.0).ravel()
        if self.is_single or not self.is_average:
            return self.mean(restricted_mean(self.law, self.given, np.maximum(time, self.given)))
        # Many rows share one rule, which is far cheaper than a rule for each row and horizon.
        means = np.zeros((*self._weights.shape[:-3], 1, len(spans), 1))
        if (ends := (spans > 0) & (spans < np.inf)).any():
            means[..., ends, 0] = areas_under(self._survival_after, spans[ends])
        if (endless := spans == np.inf).any():
            means[..., endless, :] = self.mean(restricted_mean(self.law, self.given, np.inf))
        return means

    def _survival_after(self, span: float) -> Floats:
        return self.mean(np.exp(self.log_survivals(self.given + span)))[..., 0, 0]

    def _age_between(self, ages: Floats, wanted: Floats) -> Floats:
        """Find the mixture's quantile, which lies between its components'."""
        from scipy.optimize.elementwise import find_root

        logs = np.clip(np.log(ages), -_LOG_LARGEST, _LOG_LARGEST)
        low = np.fmin.reduce(logs, axis=self._axes, keepdims=True) - 1e-3
        high = np.fmax.reduce(logs, axis=self._axes, keepdims=True) + 1e-3
        trial = high.copy()

        def excess(log_age: Floats, places: Floats) -> Floats:
            trial.flat[places.astype(int)] = log_age
            ratio = np.log(self.cumhazard(np.exp(trial)) / wanted)
            return np.arcsinh(np.clip(ratio, -1e3, 1e3)).flat[places.astype(int)]

        places = np.arange(low.size)
        found = find_root(
            excess, (low.ravel(), high.ravel()), args=(places,), tolerances={"xatol": 1e-13}
        )
        beyond = np.where(found.f_bracket[1] < 0, np.inf, 0.0)
        return np.where(found.status == -1, beyond, np.exp(found.x)).reshape(low.shape)


def _log_sum(terms: Floats, axes: tuple[int, ...] = (-1,)) -> Floats:
    top = terms.max(axis=axes, keepdims=True)
    top = np.where(np.isfinite(top), top, 0.0)
    return top + np.log(np.exp(terms - top).sum(axis=axes, keepdims=True))

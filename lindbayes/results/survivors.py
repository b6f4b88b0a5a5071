"""Predicted quantities of a mixture of laws, which is what a population of groups follows."""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np

from lindbayes.laws.base import Law
from lindbayes.laws.edges import Edges
from lindbayes.maths.backend import Floats

_MOST_NODES = 20_000
_LOG_LARGEST = 700.0


def normal_grid(steepness: Sequence[float], rough: bool) -> tuple[list[Floats], Floats]:
    """Give the nodes and log weights of a trapezoid rule for independent standard normals.

    Unlike Gauss's rule it copes with steep curves: if eta changes at the rate `steepness` along
    an axis, its error is about exp(-pi^2 / (steepness * spacing)): 1e-7, or 1e-4 if `rough`.
    """
    if not steepness:
        return [], np.zeros(1)
    reach, spacing = (6.5, 1.0) if rough else (8.4, 0.6)
    most = min(_MOST_NODES ** (1 / len(steepness)), 1000) / 2
    halves = [math.ceil(min(reach / spacing * max(rate, 1.0), most)) for rate in steepness]
    lines = [np.linspace(-reach, reach, 2 * half + 1) for half in halves]
    nodes = np.reshape(np.meshgrid(*lines), (len(lines), -1))
    nodes = nodes[:, np.linalg.norm(nodes, axis=0) <= reach]
    log_weights = -(nodes**2).sum(axis=0) / 2
    return list(nodes), log_weights - _log_sum(log_weights)


class Survivors:
    """The units alive at the age `given`, in a mixture of laws along the last axis.

    Methods take and give arrays whose last axis has length 1.
    """

    def __init__(self, law: Law, log_weights: Floats, given: Floats) -> None:
        self._edges, self._given = Edges(law), given
        self._survived = self._edges.logsf(given)
        self._is_single = len(log_weights) == 1
        log_weights = log_weights + self._survived
        self._log_weights = log_weights - _log_sum(log_weights)

    def _log_survivals(self, time: Floats) -> Floats:
        # A component with no survivors at `given` has no weight; keep its NaN out.
        return np.fmin(self._edges.logsf(np.maximum(time, self._given)) - self._survived, 0.0)

    def cumhazard(self, time: Floats) -> Floats:
        """Give the cumulative hazard from `given` to `time`."""
        each = self._log_survivals(time)
        if self._is_single:
            return self._log_weights - each
        failed = -(np.exp(self._log_weights) * np.expm1(each)).sum(axis=-1, keepdims=True)
        return np.where(failed < 0.5, -np.log1p(-failed), -_log_sum(self._log_weights + each)) + 0.0

    def hazard(self, time: Floats) -> Floats:
        """Give the hazard, which is 0 before `given`."""
        log_hazard = self._edges.log_hazard(time + 0 * self._given)
        if not self._is_single:
            alive = self._log_weights + self._log_survivals(time)
            alive = alive - _log_sum(alive)
            mixed = _log_sum(np.where(alive > -np.inf, log_hazard + alive, -np.inf))
            # In the end only the hardiest component is left.
            last = np.isnan(alive).all(axis=-1, keepdims=True)
            log_hazard = np.where(last, log_hazard.min(axis=-1, keepdims=True), mixed)
        return np.where(time < self._given, 0.0, np.exp(log_hazard))

    def density(self, time: Floats) -> Floats:
        """Give the density of the survivors' lifetimes."""
        cumhazard = self.cumhazard(time)
        return np.where(cumhazard < np.inf, self.hazard(time) * np.exp(-cumhazard), 0.0)

    def quantile(self, share: Floats) -> Floats:
        """Give the further time within which this share of the survivors fails."""
        inside = (share > 0) & (share < 1)
        wanted = -np.log1p(-np.where(inside, share, 0.5))
        ages = self._edges.at_cumhazard(wanted - self._survived)
        age = ages if self._is_single else self._age_between(ages, wanted)
        return np.where(inside, np.maximum(age - self._given, 0.0), np.where(share, np.inf, 0.0))

    def restricted_mean(self, time: Floats) -> Floats:
        """Give the expected life between `given` and `time`."""
        from lindbayes.distributions.life_expectancy import restricted_mean

        means = restricted_mean(self._edges.law, self._given, np.maximum(time, self._given))
        weights = np.exp(self._log_weights)
        return np.where(weights == 0, 0.0, weights * means).sum(axis=-1, keepdims=True)

    def _age_between(self, ages: Floats, wanted: Floats) -> Floats:
        """Find the mixture's quantile, which lies between its components'."""
        from scipy.optimize.elementwise import find_root

        logs = np.clip(np.log(ages), -_LOG_LARGEST, _LOG_LARGEST)
        low = np.fmin.reduce(logs, axis=-1, keepdims=True) - 1e-3
        high = np.fmax.reduce(logs, axis=-1, keepdims=True) + 1e-3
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


def _log_sum(terms: Floats) -> Floats:
    top = terms.max(axis=-1, keepdims=True)
    top = np.where(np.isfinite(top), top, 0.0)
    return top + np.log(np.exp(terms - top).sum(axis=-1, keepdims=True))

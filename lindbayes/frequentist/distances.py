"""Distances between a fitted CDF and the Kaplan-Meier estimate, to minimise or to test with.

For complete data each is its textbook formula. Under right censoring the i-th of n positions
becomes the Kaplan-Meier estimate, and each event counts by the size of its step.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from lindbayes.maths.backend import Array, Floats, quiet
from lindbayes.maths.chunks import chunks
from lindbayes.model.likelihood import Rows
from lindbayes.optimise.objectives import CHUNK, ModelObjective
from lindbayes.optimise.space import Position, Space

DISTANCES = ("lse", "wlse", "cvm", "ad")
STATISTICS = ("ks", "cvm", "ad")


class Steps(NamedTuple):
    """Sorted times of a stack of samples, with the estimated CDF's step at each."""

    times: Floats
    after: Floats
    rise: Floats
    n: int

    @classmethod
    def of(cls, times: Floats, event: Array) -> Steps:
        """Sort unweighted samples. Ties take their steps in turn, events before censorings."""
        times, event = np.atleast_2d(times, event)
        order = np.lexsort((~event, times))
        times, event = (np.take_along_axis(column, order, 1) for column in (times, event))
        n = times.shape[1]
        hazard = event / np.arange(n, 0, -1)
        survival = np.cumprod(1 - hazard, axis=1)
        before = np.concatenate([np.ones((len(times), 1)), survival[:, :-1]], axis=1)
        return cls(times, 1 - survival, hazard * before, n)

    def select(self, lines: Array, columns: Array) -> Steps:
        """Take some samples and some of their rows, with an axis for points between."""
        lines = slice(None) if len(self.times) == 1 else lines
        times, after, rise = (part[lines, None, columns] for part in self[:3])
        return Steps(times, after, rise, self.n)


def distance(name: str, steps: Steps, log_s: Floats) -> Floats:
    """Give a distance from the fitted log survival at the steps' times."""
    _, after, rise, n = steps
    middle = after - rise / 2
    if name == "ks":
        return np.where(rise > 0, np.abs(np.expm1(log_s) + middle) + rise / 2, 0.0).max(axis=-1)
    if name == "cvm":
        terms = misfit(name, middle, log_s, n) + rise**2 / 12
    elif name == "ad":
        least = (_entropy_area(after) - _entropy_area(after - rise)) / rise
        terms = misfit(name, middle, log_s, n) - least
    else:
        # A step higher than 1/n stands for several ranks: take their mean.
        terms = misfit(name, middle + 0.5 / n, log_s, n)
    return n * np.where(rise > 0, rise * terms, 0.0).sum(axis=-1)


def misfit(name: str, share: Floats, log_s: Floats, n: int) -> Floats:
    """Give one unit's part in a distance, if `share` of the `n` units had failed by its time."""
    fitted = -np.expm1(log_s)
    if name == "ad":
        return -2 * (share * np.log(fitted) + (1 - share) * log_s)
    position = share if name == "cvm" else share * (n / (n + 1))
    squares = (fitted - position) ** 2
    return squares * ((n + 2) / (position * (1 - position))) if name == "wlse" else squares


def loss_scale(name: str, n: int) -> float:
    """Give the factor that lends an objective about the curvature of a log-likelihood."""
    return {"lse": 6.0, "cvm": 6.0, "wlse": 1 / (n + 2)}.get(name, 1.0)


def _entropy_area(share: Floats) -> Floats:
    """Integrate twice the binary entropy from 0 to `share`; the whole area is 1."""
    low, high = np.clip(share, 1e-300, 1), np.clip(1 - share, 1e-300, 1)
    return share - low**2 * np.log(low) + high**2 * np.log(high)


class Distance(ModelObjective):
    """A distance estimator's objective, scaled to the curvature of a log-likelihood."""

    @quiet
    def __init__(self, space: Space, name: str, steps: Steps) -> None:
        self.space, self.name, self.steps_ = space, name, steps
        self.width, self.size = steps.times.shape[1], float(steps.n)
        self.scale = loss_scale(name, steps.n)
        self._logged = steps._replace(times=np.log(steps.times) - space.log_unit)

    def loss(self, points: Floats, position: Position, members: Array) -> Floats:
        law, total = self.space.model.form.law(position.state.values), np.zeros(points.shape[:2])
        for part in chunks(self.width, max(CHUNK // total.size, 256)):
            steps = self._logged.select(members, part)
            total += distance(self.name, steps, law.logsf(steps.times))
        return self.scale * total

    def approximations(self) -> list[tuple[ModelObjective, bool]]:
        if self.width <= 600 or len(self.steps_.times) > 1:
            return []
        times, after, _, n = self.steps_
        ends = np.unique(np.searchsorted(after[0], np.linspace(0, after[0, -1], 201)[1:] - 1e-12))
        rise = np.diff(after[0, ends], prepend=0.0)
        middles = np.searchsorted(after[0], after[0, ends] - rise / 2)
        coarse = Steps(times[:, middles], after[:, ends], rise[None], n)
        return [(Distance(self.space, self.name, coarse), False)]


def spacings(steps: Steps, progressive: bool = False) -> Rows:
    """Write the product of spacings as a likelihood: each gap is an interval-censored row.

    A gap of 0 between tied events becomes an exact row, which is Cheng and Amin's remedy. In a
    `progressive` sample each gap counts once, and each withdrawn unit adds its log survival.
    """
    times, after, rise, n = steps
    latest = np.maximum.accumulate(np.where(rise > 0, times, 0.0), axis=1)
    left = np.concatenate([np.zeros((len(times), 1)), latest], axis=1)
    right = np.concatenate([times, np.full((len(times), 1), np.inf)], axis=1)
    weights = np.concatenate([n * rise, n + 1 - n * after[:, -1:]], axis=1)
    if progressive:
        withdrawn = np.pad(rise <= 0, [(0, 0), (0, 1)])
        left, right = np.where(withdrawn, right, left), np.where(withdrawn, np.inf, right)
        weights = np.ones(right.shape)
    # Times that differ only by rounding are ties too.
    left = np.where(left >= right * (1 - 1e-13), right, left)
    return Rows(left, right, weights=weights)

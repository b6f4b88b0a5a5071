"""The space that a model's searches move in, and its map to the reported parameters."""

from __future__ import annotations

from collections.abc import Mapping
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from lindbayes.maths.backend import NUMPY, Array, Floats, quiet
from lindbayes.maths.values import Values
from lindbayes.model.spec import Model, scalar_label

type Bounds = Mapping[str, tuple[float, float]]

# Coordinates are stretched by sinh beyond this size. Where one parameter runs off as the
# exponential of another, that straightens their valley.
_LINEAR_UP_TO = 4.0
WALL_STEEPNESS = 60.0
# With entry times, H(exit) - H(entry) would drown in rounding beyond this eta.
_HIGHEST_LEVEL = 16.0


class Position(NamedTuple):
    """What an objective needs of some points. Arrays keep the points' leading axes."""

    values: Values
    coefficients: list[Floats]
    centres: dict[str, Array]
    """What to add to the centred predictors; nothing, if the values are those at the centre."""
    wall: Floats


class Space:
    """Points of order 1 whatever the data's unit: scalars, coefficients, then group spreads.

    `bounds` confine some labels more tightly than their ranges do, as a uniform prior does.
    """

    def __init__(self, model: Model, bounds: Bounds | None = None) -> None:
        self.model, self.bounds = model, dict(bounds or {})
        self.n_scalars, self.size = len(model.scalars), len(model.estimated)
        self._anchored = [n for n in model.scalars if scalar_label(n) not in self.bounds]
        anchor = model.coordinates.anchor
        self.anchor = model.scalars.index(anchor) if anchor in self._anchored else None
        self.at_centre = not self.bounds
        """Whether objectives may work at the covariates' centre and in the data's own unit."""
        signed = any(map(model.is_signed_rate, model.formulas))
        unit_free = self.at_centre and model.is_closed and not signed
        self.log_unit = model.reference.log_time if unit_free else 0.0
        ends = np.cumsum([self.n_scalars, *(len(p.labels) for p in model.predictors)])
        self.spans = [slice(start, end) for start, end in pairwise(ends)]
        self._reach = {
            name: model.roles[name].reach
            for name in model.scalars
            if not model.is_signed_rate(name)
        }

    def origin(self) -> Floats:
        """Give the point with neutral shapes, no effects and the data's level."""
        point = np.zeros(self.size)
        if self.anchor is not None:
            point[self.anchor] = _squeeze(self.model.reference.level)
        if self.model.sds:
            point[-1] = np.log(0.5 * self.model.effect_scale(self.model.groups[0].target))
        return point

    def position(self, points: Floats) -> Position:
        """Unpack points for an objective."""
        coefficients = self._coefficients(points)
        centres = {} if self.at_centre else self._centres(coefficients)
        values, at = self._scalars(points, centres, self.model.reference.log_time - self.log_unit)
        excess = [np.abs(values.free(name)) / reach for name, reach in self._reach.items()]
        if self.anchor is not None:
            excess.append(at[self.model.scalars[self.anchor]] / _HIGHEST_LEVEL)
        # Beyond the wall, floats could not hold the parameters or rounding would make optima.
        wall = np.zeros((*points.shape[:-1], 1))
        for ratio in excess:
            wall = wall + np.exp(WALL_STEEPNESS * (ratio - 1))
        return Position(values, coefficients, centres, wall[..., 0])

    @quiet
    def report(self, points: Floats) -> Floats:
        """Give the free value of every estimated label, at covariates of 0."""
        coefficients = self._coefficients(points)
        values, _ = self._scalars(
            points, self._centres(coefficients), self.model.reference.log_time
        )
        shape = (*points.shape[:-1], 1)
        scalars = [np.broadcast_to(values.free(name), shape) for name in self.model.scalars]
        return np.concatenate([*scalars, *coefficients, self.log_sds(points)], axis=-1)

    def linearise(self, point: Floats) -> tuple[Floats, Floats]:
        """Give `report` at one point, and its Jacobian."""
        moves = 1e-5 * np.eye(self.size)
        free = self.report(point + np.vstack([np.zeros(self.size), moves, -moves]))
        return free[0], (free[1 : 1 + self.size] - free[1 + self.size :]).T / 2e-5

    def stretch(self, point: Floats) -> Floats:
        """Give the slope of each scalar's coordinate in the point's own."""
        return np.cosh(point[: self.n_scalars] / _LINEAR_UP_TO)

    @quiet
    def locate(self, free: Floats) -> Floats:
        """Invert `report`."""
        model = self.model
        at, _ = model.measure(
            model.values(free), self._anchored, model.centres(free), model.reference.log_time
        )
        point = free.copy()
        for name in self._anchored:
            point[..., model.scalars.index(name), None] = _squeeze(at[name])
        for predictor, span in zip(model.predictors, self.spans, strict=True):
            point[..., span] = np.linalg.solve(predictor.whitening, free[..., span, None])[..., 0]
        for label, bounds in self.bounds.items():
            index = model.estimated.index(label)
            point[..., index] = to_line(model.natural(free)[..., index], *bounds)
        return point

    def log_sds(self, points: Floats) -> Floats:
        """Give the log standard deviations of the group effects."""
        start = self.size - len(self.model.sds)
        return self._confined(points[..., start:], points[..., start:], self.model.sds)

    def _coefficients(self, points: Floats) -> list[Floats]:
        return [
            self._confined(points[..., span] @ p.whitening.T, points[..., span], p.labels)
            for p, span in zip(self.model.predictors, self.spans, strict=True)
        ]

    def _centres(self, coefficients: list[Floats]) -> dict[str, Array]:
        return {
            p.target: (b @ p.centre)[..., None] + p.offset_centre
            for p, b in zip(self.model.predictors, coefficients, strict=True)
            if p.centred
        }

    def _scalars(
        self, points: Floats, centres: Mapping[str, Array], log_time: float
    ) -> tuple[Values, dict[str, Array]]:
        model, scalars = self.model, points[..., : self.n_scalars]
        wide = _LINEAR_UP_TO * np.sinh(scalars / _LINEAR_UP_TO)
        wide = self._confined(wide, scalars, model.estimated[: self.n_scalars])
        at = {name: wide[..., i, None] for i, name in enumerate(model.scalars)}
        given = {name: at.pop(name) for name in model.scalars if name not in self._anchored}
        return model.solve(NUMPY, at, given, centres, log_time), at

    def _confined(self, free: Floats, points: Floats, labels: list[str]) -> Floats:
        """Replace the free values of bounded labels by the images of their coordinates."""
        for label in self.bounds.keys() & labels:
            index, free = labels.index(label), free.copy()
            natural = from_line(points[..., index], *self.bounds[label])
            free[..., index] = self.model.label_domains[label].to_free(NUMPY, natural)
        return free


def _squeeze(coordinate: Array) -> Array:
    return _LINEAR_UP_TO * np.arcsinh(coordinate / _LINEAR_UP_TO)


def from_line(point: Array, lower: float, upper: float) -> Array:
    """Map the real line onto an interval with at least one finite end."""
    if np.isfinite(lower) and np.isfinite(upper):
        return lower + (upper - lower) / (1 + np.exp(-point))
    end, sign = (lower, 1) if np.isfinite(lower) else (upper, -1)
    return end + sign * (abs(end) or 1.0) * np.exp(sign * point)


def to_line(value: Array, lower: float, upper: float) -> Array:
    """Invert `from_line`."""
    if np.isfinite(lower) and np.isfinite(upper):
        return np.clip(np.log(value - lower) - np.log(upper - value), -40, 40)
    end, sign = (lower, 1) if np.isfinite(lower) else (upper, -1)
    return np.clip(sign * np.log(sign * (value - end) / (abs(end) or 1.0)), -40, 40)

"""The space that a model's searches move in, and its map to the reported parameters."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from lindbayes.maths.backend import NUMPY, Array, Floats, quiet
from lindbayes.model.model import Model
from lindbayes.model.parameterisation import Bounds, Parameterisation
from lindbayes.model.parameters import scalar_label
from lindbayes.model.state import State

# Coordinates are stretched by sinh beyond this size. Where one parameter runs off as the
# exponential of another, that straightens their valley.
_LINEAR_UP_TO = 4.0
WALL_STEEPNESS = 60.0
# With entry times, H(exit) - H(entry) would drown in rounding beyond this eta.
_HIGHEST_LEVEL = 16.0


class Position(NamedTuple):
    """What an objective needs of some points. Arrays keep the points' leading axes."""

    state: State
    wall: Floats


class Space:
    """Points of order 1 whatever the data's unit: scalars, coefficients, then group spreads.

    `bounds` confine some labels more tightly than their ranges do, as a uniform prior does.
    """

    def __init__(self, model: Model, bounds: Bounds | None = None) -> None:
        self.model, self.bounds = model, dict(bounds or {})
        self.n_scalars, self.size = len(model.parameters.scalars), len(model.estimated)
        self.parameterisation = Parameterisation(model, bounds)
        self._anchored = self.parameterisation.anchored
        self._is_stretched = np.isin(model.estimated, [*map(scalar_label, self._anchored)])
        anchor = model.anchoring.anchor
        self.anchor = model.parameters.scalars.index(anchor) if anchor in self._anchored else None
        self.at_centre = not self.bounds
        """Whether objectives may work at the covariates' centre and in the data's own unit."""
        signed = any(map(model.is_signed_rate, model.spec.formulas))
        unit_free = self.at_centre and model.is_unit_free and not signed
        self.log_unit = model.reference.log_time if unit_free else 0.0
        self.spans, roles = self.parameterisation.spans, model.form.roles
        self._reach = {
            name: roles[name].reach
            for name in model.parameters.scalars
            if not model.is_signed_rate(name)
        }

    def origin(self) -> Floats:
        """Give the point with neutral shapes, no effects and the data's level."""
        point = np.zeros(self.size)
        if self.anchor is not None:
            point[self.anchor] = _squeeze(self.model.reference.level)
        if self.model.parameters.sds:
            point[-1] = np.log(0.5 * self.model.effect_scale(self.model.groups[0].target))
        return point

    def coordinates(self, points: Floats) -> Floats:
        """Give the parameterisation's coordinates."""
        return np.where(self._is_stretched, _LINEAR_UP_TO * np.sinh(points / _LINEAR_UP_TO), points)

    def position(self, points: Floats) -> Position:
        """Unpack points for an objective."""
        parameterisation = self.parameterisation
        at = parameterisation.split(NUMPY, self.coordinates(points))
        if self.at_centre:
            state = parameterisation.central_state(at, self.log_unit)
        else:
            state = parameterisation.state(NUMPY, at, parameterisation.constants)
        excess = [np.abs(state.values.free(name)) / reach for name, reach in self._reach.items()]
        if self.anchor is not None:
            excess.append(at.anchored[self.model.parameters.scalars[self.anchor]] / _HIGHEST_LEVEL)
        # Beyond the wall, floats could not hold the parameters or rounding would make optima.
        wall = np.zeros((*points.shape[:-1], 1))
        for ratio in excess:
            wall = wall + np.exp(WALL_STEEPNESS * (ratio - 1))
        return Position(state, wall[..., 0])

    @quiet
    def report(self, points: Floats) -> Floats:
        """Give the free value of every estimated label, at covariates of 0."""
        return self.parameterisation.free(self.coordinates(points))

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
        coordinates = self.parameterisation.locate(free)
        return np.where(self._is_stretched, _squeeze(coordinates), coordinates)

    def log_sd(self, points: Floats) -> Floats:
        """Give the log standard deviation of a model's one group effect, with a last axis of 1."""
        (log_sd,) = self.parameterisation.split(NUMPY, points).log_sds.values()
        return log_sd


def _squeeze(coordinate: Array) -> Array:
    return _LINEAR_UP_TO * np.arcsinh(coordinate / _LINEAR_UP_TO)

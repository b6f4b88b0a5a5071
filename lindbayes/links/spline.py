"""Royston and Parmar's natural cubic spline in log time."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property, reduce

import numpy as np

from lindbayes.links.base import SCALE, Chain, Role
from lindbayes.links.elementary import Scale
from lindbayes.links.inversion import SolvedLink
from lindbayes.maths.backend import Array, Backend, Floats
from lindbayes.maths.values import Values

# The coefficients' sizes depend on the unit of time and on how close the knots are.
_COEFFICIENT = Role(spread=1.0, reach=1e14)
_LEAST_SLOPE = 1e-300


@dataclass(frozen=True)
class Intercept(Scale):
    """Add a real parameter to log y. Unlike a scale's log, it is never exponentiated alone."""

    def roles(self) -> dict[str, Role]:
        return {self.name: _COEFFICIENT._replace(spread=SCALE.spread)}


@dataclass(frozen=True)
class Spline(SolvedLink):
    """Map y = log x to gamma1 y + gamma2 v1(y) + ..., which is linear beyond the outer `knots`.

    The `names` are the coefficients. The `knots` are times, the outer two included: one more than
    the names, or none until data have placed them.

    The slope is a quadratic between any two knots. In Bézier's form, each piece has the slopes at
    its ends and one *control slope* between them, and the control slopes determine all the others.
    Evaluating that form loses no digits, however far y lies from the knots.
    """

    names: tuple[str, ...]
    knots: tuple[float, ...] = ()

    @cached_property
    def log_knots(self) -> Floats:
        """The knots, on the scale of y."""
        if not self.knots:
            raise ValueError(
                "This spline's knots are placed by the data that it is fitted to. Without data, "
                "give them as times, as in lb.spline(knots=[1, 5, 20]); or use a result's .family."
            )
        return np.log(self.knots)

    @cached_property
    def to_controls(self) -> Floats:
        """The matrix that turns the coefficients into the control slopes."""
        knots = self.log_knots
        first, inner, last = knots[0], knots[1:-1], knots[-1]
        starts, ends = knots[:-1, None], knots[1:, None]
        share = (last - inner) / (last - first)
        own = np.maximum(starts - inner, 0.0) * (ends - inner)
        bends = 3 * (own - share * (starts - first) * (ends - first))
        return np.hstack([np.ones_like(starts), bends])

    def controls(self, values: Values) -> list[Array]:
        """Give the control slope of each piece."""
        return combined(self.to_controls, [values.free(name) for name in self.names])

    def knot_slopes(self, controls: list[Array]) -> list[Array]:
        """Give the slope at each knot."""
        widths = np.diff(self.log_knots)
        shares = widths[:-1] / (widths[:-1] + widths[1:])
        inner = [(1 - s) * controls[i] + s * controls[i + 1] for i, s in enumerate(shares)]
        return [controls[0], *inner, controls[-1]]

    def rises(self, values: Values) -> Array:
        """Tell whether the slope is positive everywhere."""
        controls = self.controls(values)
        slopes = self.knot_slopes(controls)
        holds = [slope > 0 for slope in slopes]
        for i, control in enumerate(controls[1:-1], start=1):
            holds.append((control > 0) | (control * control < slopes[i] * slopes[i + 1]))
        return reduce(lambda one, other: one & other, holds)

    def forward(self, xp: Backend, eta: Array, values: Values) -> tuple[Array, Array]:
        knots, controls = self.log_knots, self.controls(values)
        slopes = self.knot_slopes(controls)
        out = slopes[0] * xp.minimum(eta, knots[0]) + slopes[-1] * xp.maximum(0.0, eta - knots[-1])
        slope = slopes[0]
        for i, (control, width) in enumerate(zip(controls, np.diff(knots), strict=True)):
            # At a knot, exactly one of the pieces that meet there carries the gradient.
            inside = (eta - knots[i]) / width
            t = xp.where(eta > knots[i], xp.where(eta > knots[i + 1], 1.0, inside), 0.0)
            start, rise, bend = (
                slopes[i],
                control - slopes[i],
                slopes[i] + slopes[i + 1] - 2 * control,
            )
            out = out + width * t * (start + t * (rise + t * bend / 3))
            slope = slope + t * (2 * rise + t * bend)
        # A spline that falls anywhere gives no distribution.
        spoilt = xp.where(self.rises(values), 0.0, np.nan)
        return out + spoilt, xp.log(xp.maximum(slope, _LEAST_SLOPE)) + spoilt

    def sketch(self) -> Chain:
        return (self,)

    def roles(self) -> dict[str, Role]:
        return dict.fromkeys(self.names, _COEFFICIENT)

    def conditions(self, values: Values) -> dict[str, Array]:
        rule = (
            f"{', '.join(self.names)} to make a spline that rises, so that the hazard is positive"
        )
        return {rule: self.rises(values)}

    def ordinary_values(self) -> dict[str, float]:
        controls = np.linspace(1.5, 0.75, len(self.names))
        return dict(zip(self.names, np.linalg.solve(self.to_controls, controls), strict=True))


def combined(matrix: Floats, items: list[Array]) -> list[Array]:
    """Multiply a list of arrays, of either backend, by a matrix."""
    return [
        sum(weight * item for weight, item in zip(row, items, strict=True) if weight)
        for row in matrix
    ]

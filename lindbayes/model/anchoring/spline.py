"""Coordinates for a spline, which reach every rising spline and no other.

Given the control slopes before it, each control slope has a lower limit, at which the spline
just stops rising somewhere. So each is made from a positive *size*, which it nearly equals
unless that is small, and which takes it to its limit as it goes to 0. The coordinates are the
mean of the sizes' logs, and the differences of neighbouring ones.

That needs every coefficient. If some are held or have the user's prior, the others get linear
coordinates, and the law itself is undefined where the spline falls.
"""

from __future__ import annotations

from collections.abc import Collection, Mapping
from itertools import accumulate, pairwise

import numpy as np

from lindbayes.links.spline import Spline, combined
from lindbayes.maths.backend import Array, Backend, Floats
from lindbayes.maths.values import Values
from lindbayes.model.anchoring.base import Anchoring
from lindbayes.model.reference import Reference

_MEAN_SD, _STEP_SD = 1.5, 1.0
# With this, a control slope turns negative where its size is a seventh of the last one's.
_FIRMNESS = 50.0
# A spline rises by about this much between its outer knots.
_USUAL_RISE = 6.0
# In units of that rise's slope: the sd that the control slopes share, and each one's own.
_SHARED_SD, _OWN_SD = 2.0, 1.5
# A size this far below its neighbours' in the log is on its way to 0.
_VANISHING = 10.0


class SplineAnchoring(Anchoring):
    """The coordinates of a spline's slopes, with those of all `others` among the parameters.

    If the spline `moves_knots` with the AFT intercept, that is measured against their middle.
    """

    def __init__(self, others: Anchoring, spline: Spline, moves_knots: bool) -> None:
        self.others, self._spline = others, spline
        self.domains, self.anchor = others.domains, others.anchor
        self.of_mixture, self.bends = others.of_mixture, (*others.bends, *spline.names[1:])
        knots = spline.log_knots
        self._span, self._middle = knots[-1] - knots[0], np.median(knots)
        self._moves_knots = moves_knots and self.anchor != "aft"
        widths = np.diff(knots)
        self._ratios = widths[1:] / widths[:-1]

    def solve(
        self, xp: Backend, at: Mapping[str, Array], others: Mapping[str, Array], log_time: Array
    ) -> Values:
        names = self._spline.names
        own = [name for name in names if name in at]
        if len(own) == len(names):
            log_sizes = _log_sizes([at[name] for name in names])
            controls = self._controls(xp, [xp.exp(size) for size in log_sizes])
            found = combined(np.linalg.inv(self._spline.to_controls), controls)
        else:
            means, root = self._conditional(own, others)
            moves = combined(np.linalg.inv(root), [at[name] for name in own])
            found = [mean + move for mean, move in zip(means, moves, strict=True)]
        rest = {name: value for name, value in at.items() if name not in names}
        if self._moves_knots and "aft" in rest:
            rest["aft"] = rest["aft"] + self._middle
        coefficients = dict(zip(own, found, strict=True))
        return self.others.solve(xp, rest, {**others, **coefficients}, log_time)

    def measure(
        self, values: Values, names: Collection[str], log_time: Array
    ) -> tuple[dict[str, Array], dict[str, Array]]:
        spline = self._spline
        at, slopes = self.others.measure(
            values, [n for n in names if n not in spline.names], log_time
        )
        if self._moves_knots and "aft" in at:
            at["aft"] = at["aft"] - self._middle
        own = [name for name in spline.names if name in names]
        if len(own) == len(spline.names):
            logs, own_slopes = self._measure_sizes(values.xp, spline.controls(values))
            found = [sum(logs) / len(logs), *(later - earlier for earlier, later in pairwise(logs))]
            own_slopes[0] = own_slopes[0] + np.linalg.slogdet(spline.to_controls)[1]
        else:
            means, root = self._conditional(own, {n: values.free(n) for n in spline.names})
            found = combined(root, [values.free(n) - m for n, m in zip(own, means, strict=True)])
            own_slopes = list(np.log(np.abs(np.diag(root))))
        return at | dict(zip(own, found, strict=True)), slopes | dict(
            zip(own, own_slopes, strict=True)
        )

    def describe(self, name: str, names: Collection[str]) -> str:
        own = self._spline.names
        if name == "aft" and self._moves_knots:
            return "log(t0 / the middle knot) - aft"
        if name not in own:
            return self.others.describe(name, names)
        if not set(own) <= set(names):
            return f"{name}, whitened given the other coefficients"
        piece = own.index(name)
        return f"log(slope{piece + 1} / slope{piece})" if piece else "mean log slope of the pieces"

    def normal(
        self, name: str, names: Collection[str], reference: Reference
    ) -> tuple[float, float] | None:
        own = self._spline.names
        if name == "aft" and self._moves_knots:
            return 0.0, float(self._span / 4)
        if name not in own:
            return self.others.normal(name, names, reference)
        return 0.0, _MEAN_SD if name == own[0] and set(own) <= set(names) else _STEP_SD

    def constraints_met(self, at: Mapping[str, Array]) -> list[str]:
        met, names = self.others.constraints_met(at), self._spline.names
        if set(names) <= set(at) and np.ptp(_log_sizes([at[name] for name in names])) > _VANISHING:
            met.append("the hazard is positive at all times")
        return met

    def _controls(self, xp: Backend, sizes: list[Array]) -> list[Array]:
        controls = sizes[:1]
        for size in sizes[1:]:
            floor, depth, firmness = self._limit(xp, controls)
            controls.append(floor + size - depth * depth / (depth + firmness * size))
        return controls

    def _measure_sizes(self, xp: Backend, controls: list[Array]) -> tuple[list[Array], list[Array]]:
        """Invert `_controls`: give the log sizes, and their log slopes in the control slopes."""
        logs = [xp.log(controls[0])]
        slopes = [-logs[0]]
        for i in range(1, len(controls)):
            floor, depth, firmness = self._limit(xp, controls[:i])
            above = controls[i] - floor
            b, c = depth - firmness * above, depth * (above + depth)
            root = xp.sqrt(b * b + 4 * firmness * c) + xp.abs(b)
            size = xp.where(b > 0, 2 * c / root, root / (2 * firmness))
            logs.append(xp.log(size))
            slopes.append(-logs[-1] - xp.log1p(firmness * (depth / (depth + firmness * size)) ** 2))
        return logs, slopes

    def _limit(self, xp: Backend, earlier: list[Array]) -> tuple[Array, Array, np.float64]:
        """Give how far above 0, and how far below it, the next control slope's lower limit lies.

        Also give the firmness with which the control slope keeps to its size.
        """
        i, last = len(earlier) - 1, earlier[-1]
        ratio = self._ratios[i]
        limit = -ratio * last
        if i:
            start = (self._ratios[i - 1] * earlier[-2] + last) / (1 + self._ratios[i - 1])
            limit = limit + (1 + ratio) * xp.minimum(last, 0.0) ** 2 / start
        # The last control slope is also that of the straight line beyond the knots.
        depth = 0.0 if i == len(self._ratios) - 1 else xp.maximum(-limit, 0.0)
        return xp.maximum(limit, 0.0), depth, _FIRMNESS * ratio * (1 + ratio)

    def _conditional(
        self, own: list[str], settled: Mapping[str, Array]
    ) -> tuple[list[Array], Floats]:
        """Give some coefficients' prior means given the others, and their precision's root."""
        names, slope = self._spline.names, _USUAL_RISE / self._span
        covariance = slope**2 * (_SHARED_SD**2 + _OWN_SD**2 * np.eye(len(names)))
        whole = np.linalg.solve(np.linalg.cholesky(covariance), self._spline.to_controls)
        straight, is_own = slope * np.eye(len(names))[0], np.isin(names, own)
        axes, root = np.linalg.qr(whole[:, is_own])
        pull = -np.linalg.solve(root, axes.T @ whole[:, ~is_own])
        gaps = [
            settled[n] - usual for n, usual in zip(names, straight, strict=True) if n not in own
        ]
        moves = combined(pull, gaps)
        return [usual + move for usual, move in zip(straight[is_own], moves, strict=True)], root


def _log_sizes(coordinates: list[Array]) -> list[Array]:
    mean, *steps = coordinates
    walk = list(accumulate(steps, initial=0.0))
    first = mean - sum(walk) / len(walk)
    return [first + gone for gone in walk]

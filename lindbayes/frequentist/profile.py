"""Profile likelihoods.

A label is not held by changing coordinates. The likelihood is maximised with a spring that
pulls the label towards a target: wherever that ends, it is exactly on the profile. So any
label can be profiled in the coordinates that suit the search.
"""

from __future__ import annotations

from dataclasses import dataclass
from itertools import product

import numpy as np

from lindbayes.frequentist.diagnosis import Diagnosis, label_units
from lindbayes.maths.backend import NUMPY, Array, Floats, quiet
from lindbayes.maths.values import Domain
from lindbayes.optimise.newton import minimise
from lindbayes.optimise.objectives import ModelObjective, Penalised
from lindbayes.optimise.search import pulled_back

_STIFFNESS = 400.0
_ENDLESS = 2000.0
"""A profile still open this many first steps from the estimate never closes."""
_BRANCHES = 3
_PROBES = (-5.0, -1.0, 3.0)
_INLETS = (8.0, 5.0)


@dataclass
class _Track:
    """Points on some profiles, one for each label and side."""

    target: Floats
    reached: Floats
    depth: Floats
    """The square root of the deviance."""
    points: Floats

    def copy(self) -> _Track:
        return _Track(*(part.copy() for part in vars(self).values()))

    def update(self, where: Array, other: _Track, which: Array) -> None:
        for name, part in vars(self).items():
            part[where] = getattr(other, name)[which]


class Profiler:
    """Profiles of one fit's objective.

    Each label's root deviance is divided by its item of `error_ratios`, which a robust fit has.
    """

    def __init__(
        self, objective: ModelObjective, point: Floats, found: Diagnosis, error_ratios: Floats
    ) -> None:
        self.error_ratios = error_ratios
        self.objective, self.space, self.point, self.found = (
            objective,
            objective.space,
            point,
            found,
        )
        self.least = objective.reported(point[None]).item()
        errors, units = np.linalg.norm(found.spread, axis=1), label_units(self.space)
        errors = errors * error_ratios
        labels = self.space.model.estimated
        trusted = [label not in found.running and label not in found.vague for label in labels]
        if found.at_wall:
            # There a parameter can become an end of the support, with a kink for a maximum.
            errors = np.fmax(errors, units / 100)
        self.first_steps = np.where(trusted & (errors > 0), errors, units)
        self.visited = [point[None]]
        self._shapes = [i for i in range(self.space.n_scalars) if i != self.space.anchor]

    def _pull(self, indices: Array, targets: Floats, widths: Floats, starts: Floats) -> Floats:
        """Minimise with springs on the labels `indices`; all have one line for each problem."""

        def spring(points: Floats, members: Array) -> Floats:
            free = np.take_along_axis(self.space.report(points), indices[members, None], axis=2)
            stretch = (free - targets[members, None]) / widths[members, None]
            stretch *= self.error_ratios[indices[members, None]]
            return np.nan_to_num(_STIFFNESS / 2 * (stretch**2).sum(axis=2), nan=np.inf)

        count, tries, size = starts.shape
        members = np.repeat(np.arange(count), tries)
        pulled = Penalised(self.objective, spring)
        found = minimise(pulled, starts.reshape(-1, size), members, rivals=tries)
        return found.points[
            found.values.reshape(count, -1).argmin(axis=1) + tries * np.arange(count)
        ]

    def _advance(
        self, indices: Array, targets: Floats, widths: Floats, starts: Floats, probing: bool = False
    ) -> _Track:
        tries = [starts]
        if (np.abs(starts[:, : self.space.n_scalars]) > 3).any():
            tries.append(pulled_back(starts))
        for shape, value in product(self._shapes * probing, _PROBES):
            tries.append(starts.copy())
            tries[-1][:, self._shapes] = 0.0
            tries[-1][:, shape] = value
        points = self._pull(indices[:, None], targets[:, None], widths[:, None], np.stack(tries, 1))
        self.visited.append(points)
        depth = np.sqrt(2 * np.maximum(self.objective.reported(points) - self.least, 0))
        reached = self.space.report(points)[range(len(points)), indices]
        return _Track(targets, reached, depth / self.error_ratios[indices], points)

    @quiet
    def limits(self, indices: Array, depth: float, tolerance: float = 1e-4) -> Floats:
        """Give the free values, as (labels, 2), at which the root deviance reaches `depth`."""
        labels = self.space.model.estimated
        indices, sides = np.repeat(indices, 2), np.tile([-1, 1], len(indices))
        origin = self.found.free[indices]
        inner = _Track(origin, origin, 0 * origin, np.tile(self.point, (len(origin), 1))).copy()
        running = np.array([self.found.running.get(labels[i], 0) for i in indices])
        ends, live = sides * np.inf, np.flatnonzero(running != sides)
        if self.found.running:
            self._come_in(indices, sides, inner, live, depth)
        for _ in range(_BRANCHES):
            outer = inner.copy()
            ends[live] = sides[live] * np.inf
            live = self._bracket(indices, sides, inner, outer, live, depth)
            ends[live] = self._refine(indices, inner, outer, live, depth, tolerance)
            if len(self._shapes) < 2 or not len(live):
                break
            # With several shapes, another valley may be higher here than the one we followed.
            widths = self.first_steps[indices[live]] / 10
            new = self._advance(indices[live], ends[live], widths, inner.points[live], probing=True)
            higher = new.depth < depth - 0.01 - tolerance
            live = live[higher]
            inner.update(live, new, higher)
        return ends.reshape(-1, 2)

    def _come_in(
        self, indices: Array, sides: Array, inner: _Track, live: Array, depth: float
    ) -> None:
        """Skip the plateau at an edge, where steps are slow and rounding can block them."""
        for reach in _INLETS:
            start = np.clip(self.point, -reach, reach)
            targets = self.space.report(start)[indices]
            some = live[sides[live] * (targets - inner.reached)[live] > 0]
            if len(some):
                starts, widths = np.tile(start, (len(some), 1)), self.first_steps[indices[some]]
                new = self._advance(indices[some], targets[some], widths, starts)
                inner.update(some[new.depth < depth], new, new.depth < depth)

    def _bracket(
        self, indices: Array, sides: Array, inner: _Track, outer: _Track, live: Array, depth: float
    ) -> Array:
        """Walk outwards until `inner` and `outer` enclose the depth; name the tracks that do."""
        origin, first = self.found.free[indices], self.first_steps[indices]
        step, closed = first.copy(), np.zeros(len(indices), bool)
        wall = self.space.position(self.point).wall
        for _ in range(80):
            if not len(live):
                break
            targets = inner.reached[live] + sides[live] * step[live]
            new = self._advance(indices[live], targets, step[live], inner.points[live])
            crossed = new.depth >= depth
            moved = np.abs(new.reached - inner.reached[live]) / step[live]
            step[live] *= np.clip(0.7 / np.abs(new.depth - inner.depth[live]), 0.5, 2.5)
            outer.update(live[crossed], new, crossed)
            inner.update(live[~crossed], new, ~crossed)
            closed[live[crossed]] = True
            stuck = (self.space.position(new.points).wall > wall + 0.5) | (moved < 1e-3)
            endless = np.abs(new.reached - origin[live]) > _ENDLESS * first[live]
            live = live[~(crossed | stuck | endless)]
        return np.flatnonzero(closed)

    def _refine(
        self,
        indices: Array,
        inner: _Track,
        outer: _Track,
        closed: Array,
        depth: float,
        tolerance: float,
    ) -> Floats:
        """Narrow the brackets of the tracks `closed`, and give their limits."""
        inner.target, outer.target = inner.reached.copy(), outer.reached.copy()
        width = np.minimum(np.abs(outer.reached - inner.reached), self.first_steps[indices])
        live = closed
        for attempt in range(40):
            if not len(live):
                break
            share = (depth - inner.depth[live]) / (outer.depth[live] - inner.depth[live])
            # Interpolation crawls where a plateau meets a cliff; bisection does not.
            share = np.where(attempt % 3 == 2, 0.5, np.nan_to_num(share).clip(1e-3, 1 - 1e-3))
            targets = inner.target[live] + share * (outer.target[live] - inner.target[live])
            new = self._advance(indices[live], targets, width[live], inner.points[live])
            for track, which in ((outer, new.depth >= depth), (inner, new.depth < depth)):
                track.update(live[which], new, which)
            live = live[np.abs(new.depth - depth) > tolerance]
        share = np.nan_to_num((depth - inner.depth) / (outer.depth - inner.depth))
        return (inner.reached + share * (outer.reached - inner.reached))[closed]

    def scout(self, index: int, targets: Floats) -> None:
        """Visit the highest valley at each of a label's free `targets`."""
        if len(self._shapes) > 1:
            same = np.ones(len(targets), int)
            starts, widths = self.point * same[:, None], self.first_steps[index] * same
            self._advance(index * same, targets, widths, starts, probing=True)

    @quiet
    def grid(self, index: int, low: float, high: float, size: int) -> Floats:
        """Give natural values that span a label's free limits, which may be open."""
        model = self.space.model
        domain = model.parameters.domains[model.estimated[index]]
        reach = 6 * self.first_steps[index]
        inner = [end for end in (low, high) if np.isfinite(end)]
        inner += [self.found.free[index]] * (model.estimated[index] not in self.found.running)
        low = low if np.isfinite(low) else min(inner, default=0.0) - reach
        high = high if np.isfinite(high) else max(inner, default=0.0) + reach
        if bounds := self.space.bounds.get(model.estimated[index]):
            inside = np.array(bounds) + np.nan_to_num(np.diff(bounds), posinf=reach) * [1e-9, -1e-9]
            low, high = np.clip([low, high], *domain.to_free(NUMPY, inside))
        if domain is not Domain.SIGNED_UNIT and high - low > 3:
            return domain.to_natural(NUMPY, np.linspace(low, high, size))
        low, high = domain.to_natural(NUMPY, np.array([low, high]))
        return np.linspace(low, high, size)

"""Profile likelihoods.

A label is not held by changing coordinates. The likelihood is maximised with a spring that
pulls the label towards a target: wherever that ends, it is exactly on the profile. So any
label can be profiled in the coordinates that suit the search.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from lindbayes.data.lifetimes import Floats
from lindbayes.frequentist.diagnosis import Diagnosis, label_units
from lindbayes.maths.backend import NUMPY, Array, quiet
from lindbayes.maths.values import Domain
from lindbayes.optimise.newton import minimise
from lindbayes.optimise.objectives import ModelObjective, Penalised
from lindbayes.optimise.search import pulled_back

_STIFFNESS = 400.0
_ENDLESS = 2000.0
"""A profile still open this many first steps from the estimate never closes."""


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
    """Profiles of one fit's objective."""

    def __init__(self, objective: ModelObjective, point: Floats, found: Diagnosis) -> None:
        self.objective, self.space, self.point, self.found = objective, objective.space, point, found
        self.least = objective.reported(point[None]).item()
        errors, units = np.linalg.norm(found.spread, axis=1), label_units(self.space)
        labels = self.space.model.estimated
        trusted = [label not in found.running and label not in found.vague for label in labels]
        self._first_steps = np.where(trusted & (errors > 0), errors, units)
        self._visited = [point[None]]

    def _pull(self, indices: Array, targets: Floats, widths: Floats, starts: Floats) -> Floats:
        """Minimise with springs on the labels `indices`; all have one line for each problem."""

        def spring(points: Floats, members: Array) -> Floats:
            free = np.take_along_axis(self.space.report(points), indices[members, None], axis=2)
            stretch = (free - targets[members, None]) / widths[members, None]
            return np.nan_to_num(_STIFFNESS / 2 * (stretch**2).sum(axis=2), nan=np.inf)

        count, tries, size = starts.shape
        members = np.repeat(np.arange(count), tries)
        found = minimise(Penalised(self.objective, spring), starts.reshape(-1, size), members)
        return found.points[found.values.reshape(count, -1).argmin(axis=1) + tries * np.arange(count)]

    def _advance(self, indices: Array, targets: Floats, widths: Floats, starts: Floats) -> _Track:
        if (np.abs(starts[:, : self.space.n_scalars]) > 3).any():
            starts = np.stack([starts, pulled_back(starts)], axis=1)
        else:
            starts = starts[:, None]
        points = self._pull(indices[:, None], targets[:, None], widths[:, None], starts)
        self._visited.append(points)
        depth = np.sqrt(2 * np.maximum(self.objective.reported(points) - self.least, 0))
        return _Track(targets, self.space.report(points)[range(len(points)), indices], depth, points)

    @quiet
    def limits(self, indices: Array, depth: float) -> Floats:
        """Give the free values, as (labels, 2), at which the root deviance reaches `depth`."""
        labels = self.space.model.estimated
        indices, sides = np.repeat(indices, 2), np.tile([-1, 1], len(indices))
        origin, first = self.found.free[indices], self._first_steps[indices]
        inner = _Track(origin, origin, 0 * origin, np.tile(self.point, (len(origin), 1))).copy()
        outer, step = inner.copy(), first.copy()
        running = np.array([self.found.running.get(labels[i], 0) for i in indices])
        closed, live = np.zeros(len(origin), bool), np.flatnonzero(running != sides)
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
            live = live[~crossed & ~stuck & (np.abs(new.reached - origin[live]) < _ENDLESS * first[live])]
        ends = np.where(closed, outer.reached, sides * np.inf)
        live = np.flatnonzero(closed)
        inner.target, outer.target = inner.reached.copy(), outer.reached.copy()
        width = np.minimum(np.abs(outer.reached - inner.reached), first)
        for attempt in range(40):
            if not len(live):
                break
            share = (depth - inner.depth[live]) / (outer.depth[live] - inner.depth[live])
            # Interpolation crawls where a plateau meets a cliff; bisection does not.
            share = 0.5 if attempt % 3 == 2 else np.nan_to_num(share).clip(1e-3, 1 - 1e-3)
            targets = inner.target[live] + share * (outer.target[live] - inner.target[live])
            new = self._advance(indices[live], targets, width[live], inner.points[live])
            for track, which in ((outer, new.depth >= depth), (inner, new.depth < depth)):
                track.update(live[which], new, which)
            live = live[np.abs(new.depth - depth) > 1e-4]
        share = np.nan_to_num((depth - inner.depth) / (outer.depth - inner.depth))
        ends[closed] = (inner.reached + share * (outer.reached - inner.reached))[closed]
        return ends.reshape(-1, 2)

    @quiet
    def grid(self, index: int, depth: float, size: int) -> Floats:
        """Give natural values that span a label's profile down to `depth`."""
        model = self.space.model
        domain = model.label_domains[model.estimated[index]]
        low, high = self.limits(np.array([index]), depth)[0]
        reach = 6 * self._first_steps[index]
        inner = [end for end in (low, high) if np.isfinite(end)]
        inner += [self.found.free[index]] * (model.estimated[index] not in self.found.running)
        low = low if np.isfinite(low) else min(inner, default=0.0) - reach
        high = high if np.isfinite(high) else max(inner, default=0.0) + reach
        if domain is not Domain.SIGNED_UNIT and high - low > 3:
            return domain.to_natural(NUMPY, np.linspace(low, high, size))
        return np.linspace(*domain.to_natural(NUMPY, np.array([low, high])), size)

    @quiet
    def at(self, indices: list[int], targets: Floats) -> Floats:
        """Give the least objective with the labels `indices` at each line of free `targets`."""
        widths = np.tile(self._first_steps[indices], (len(targets), 1))
        visited = np.concatenate(self._visited)
        gaps = (self.space.report(visited)[:, indices] - targets[:, None]) / widths[:, None]
        points = visited[np.argmin((gaps**2).sum(axis=2), axis=1)]
        starts = np.stack([points, pulled_back(points)], axis=1)
        starts = starts[:, : 1 + (np.abs(points) > 3).any()]
        aims, columns = targets.copy(), np.tile(indices, (len(targets), 1))
        # The method of multipliers: aim beyond the target by what the spring fell short.
        for stiffer in (1, 3, 10, 10):
            points = self._pull(columns, targets + (aims - targets) / stiffer**2, widths / stiffer, starts)
            miss = targets - self.space.report(points)[:, indices]
            aims, starts = aims + miss * stiffer**2, points[:, None]
        on_target = (np.abs(miss) < 1e-3 * widths).all(axis=1)
        return np.where(on_target, self.objective.reported(points), np.nan)

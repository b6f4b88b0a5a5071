"""The negative log-likelihood as an objective, and the addition of a penalty to any."""

from __future__ import annotations

from collections.abc import Callable, Iterator

import numpy as np

from lindbayes.data.lifetimes import Floats
from lindbayes.maths.backend import Array, quiet
from lindbayes.maths.law import Law
from lindbayes.model.likelihood import Block, Rows, contribution, make_blocks
from lindbayes.model.priors import Priors
from lindbayes.optimise.newton import Objective, stencil
from lindbayes.optimise.space import Position, Space
from lindbayes.optimise.summaries import condense, subsample

CHUNK = 16_000
"""Elements evaluated at once: small enough for the processor's cache, and bounded in memory."""

_SEARCH_ROWS = 400
_FINE_BINS, _COARSE_BINS = 2048, 48


class ModelObjective(Objective):
    """A loss over a model's search space, kept inside its wall."""

    space: Space
    width: int
    """The number of elements that one point takes to evaluate."""
    constant: Array = 0.0
    """What to add to the loss to have it in the data's unit."""
    scale: float = 1.0
    """The loss over the objective as it is reported."""

    def loss(self, points: Floats, position: Position, members: Array) -> Floats:
        """Give the loss without the wall."""
        raise NotImplementedError

    def approximations(self) -> list[tuple[ModelObjective, bool]]:
        """Give cheaper stand-ins, roughest first, each with whether it can match to all digits."""
        return []

    def reported(self, points: Floats, members: Array = None) -> Floats:
        """Evaluate one point for each member, without the wall and in the data's unit."""
        members = np.zeros(len(points), int) if members is None else members
        constant = self.constant if np.size(self.constant) == 1 else self.constant[members]
        return self._evaluate(points[:, None], members, 0.0)[:, 0] / self.scale + constant

    def __call__(self, points: Floats, members: Array) -> Floats:
        return self._evaluate(points, members, 1.0)

    @quiet
    def _evaluate(self, points: Floats, members: Array, wall: float) -> Floats:
        values = np.empty(points.shape[:2])
        for part in chunks(len(points), CHUNK // (points.shape[1] * self.width)):
            position = self.space.position(points[part])
            values[part] = self.loss(points[part], position, members[part])
            if wall:
                values[part] += position.wall
        values[~np.isfinite(values)] = np.inf
        return values


def chunks(length: int, size: int) -> Iterator[slice]:
    """Cut a range into slices of about this size, and at least 1."""
    size = max(size, 1)
    return (slice(start, start + size) for start in range(0, length, size))


class Likelihood(ModelObjective):
    """The negative log-likelihood of one data set, or of a stack with the same covariates."""

    def __init__(self, space: Space, rows: Rows | list[Block]) -> None:
        self.space, self.model = space, space.model
        self.blocks = make_blocks(rows, space.log_unit) if isinstance(rows, Rows) else rows
        self.width = max(block.width for block in self.blocks)
        totals = {block.kind: block.weights.sum(axis=1) for block in self.blocks}
        events = sum(totals[kind].max() for kind in totals.keys() - {"right", "entry"})
        self.size = float(events) or 1.0
        self.constant = space.log_unit * totals.get("exact", np.zeros(1))

    def pieces(self, members: Array, depth: int) -> Iterator[Block]:
        """Yield the members' rows in pieces that stay small when evaluated `depth` times."""
        size = max(CHUNK // depth, 256)
        for block in self.blocks:
            if block.width <= size and len(block.weights) == 1:
                yield block
            else:
                yield from (block.select(members, part) for part in chunks(block.width, size))

    def shifts(self, position: Position, block: Block) -> dict[str, Array]:
        """Give each target's predictor in the block's rows."""
        shifts = {}
        for predictor, b in zip(self.model.predictors, position.coefficients, strict=True):
            shift = b @ predictor.matrix[block.positions].mT
            if predictor.offset is not None:
                shift = shift + predictor.offset[block.positions][:, None]
            if predictor.target in position.centres:
                shift = shift + position.centres[predictor.target]
            shifts[predictor.target] = shift
        return shifts

    def terms(self, position: Position, shifts: dict[str, Array], block: Block) -> Floats:
        """Give the unweighted terms, with the shape (members, points, rows)."""
        law = Law(self.model.chain, position.values.shifted(shifts))
        return contribution(law, block.kind, *(times[:, None] for times in block.log_times))

    def loss(self, points: Floats, position: Position, members: Array) -> Floats:
        total = 0.0
        for block in self.pieces(members, points.shape[0] * points.shape[1]):
            terms = self.terms(position, self.shifts(position, block), block)
            total = total - (terms @ block.weights[..., None])[..., 0]
        return np.asarray(total)

    def approximations(self) -> list[tuple[ModelObjective, bool]]:
        rows = sum(block.width for block in self.blocks)
        if rows <= _SEARCH_ROWS or len(self.blocks[0].weights) > 1:
            return []
        if self.model.predictors:
            first = _SEARCH_ROWS + 20 * self.space.size
            sizes = [size for size in (first, 40 * first) if 3 * size < rows]
            stages = [[subsample(block, size / rows) for block in self.blocks] for size in sizes]
            return [(Likelihood(self.space, blocks), False) for blocks in stages]
        fine = [condense(block, _FINE_BINS) for block in self.blocks]
        coarse = [
            subsample(block, _SEARCH_ROWS / block.width)
            if block.kind == "interval"
            else condense(block, _COARSE_BINS, by_mass=True)
            for block in fine
        ]
        rough = [(Likelihood(self.space, coarse), False)]
        if sum(block.width for block in fine) * 2 > rows:
            return [*rough]
        return [*rough, (Likelihood(self.space, fine), True)]

    def derivatives(
        self, points: Floats, axes: Floats, steps: Floats, members: Array
    ) -> tuple[Floats, Floats, Floats]:
        space = self.space
        if space.size <= space.n_scalars + len(space.spans) + 1 or not space.at_centre:
            return super().derivatives(points, axes, steps, members)
        along_coordinates = 1 / np.sqrt((axes**2 / steps[:, None] ** 2).sum(axis=2))
        depth = len(stencil(space.n_scalars + len(space.spans))[0])
        parts = [
            self._by_chain_rule(points[part], along_coordinates[part], members[part])
            for part in chunks(len(points), 4 * CHUNK // (depth * self.width))
        ]
        value, gradient, hessian = (np.concatenate(part) for part in zip(*parts, strict=True))
        return value, gradient, hessian

    def _by_chain_rule(
        self, points: Floats, steps: Floats, members: Array
    ) -> tuple[Floats, Floats, Floats]:
        """Difference each row in its few predictors, and not in their many coefficients."""
        space, (count, size) = self.space, points.shape
        scalars = space.n_scalars
        varied = [(p, s) for p, s in zip(self.model.predictors, space.spans, strict=True) if p.labels]
        spans = [*(slice(i, i + 1) for i in range(scalars)), *(span for _, span in varied)]
        step = np.stack([steps[:, span].min(axis=1) for span in spans], axis=1)
        offsets, to_gradient, to_hessian = stencil(len(spans))
        moves = offsets * step[:, None]
        around = np.repeat(points[:, None], len(offsets), axis=1)
        around[..., :scalars] += moves[..., :scalars]
        position, centre = space.position(around), space.position(points[:, None])
        totals = position.wall.copy()
        gradient, hessian = np.zeros((count, size)), np.zeros((count, size, size))
        changes = totals[:, 1:] - totals[:, :1]
        value = totals[:, 0]
        for block in self.pieces(members, count * len(offsets) // 4):
            shifts = self.shifts(centre, block)
            for i, (predictor, _) in enumerate(varied, start=scalars):
                shifts[predictor.target] = shifts[predictor.target] + predictor.scale * moves[..., i, None]
            terms = self.terms(position, shifts, block) * -block.weights[:, None]
            value = value + terms[:, 0].sum(axis=1)
            by_row = terms[:, 1:] - terms[:, :1]
            changes = changes + by_row.sum(axis=2)
            columns = [p.matrix[block.positions] @ (p.whitening / p.scale) for p, _ in varied]
            for i, left in enumerate(columns, start=scalars):
                gradient[:, spans[i]] += ((to_gradient[:, i] @ by_row)[:, None] @ left)[:, 0]
                bends = to_hessian[:, i * len(spans) : i * len(spans) + i + 1].T @ by_row
                hessian[:, :scalars, spans[i]] += bends[:, :scalars] @ left
                for j in range(scalars, i + 1):
                    hessian[:, spans[j], spans[i]] += (columns[j - scalars].mT * bends[:, j, None]) @ left
        gradient[:, :scalars] = (changes @ to_gradient)[:, :scalars]
        bends = (changes @ to_hessian).reshape(count, len(spans), len(spans))
        hessian[:, :scalars, :scalars] = bends[:, :scalars, :scalars]
        hessian = np.triu(hessian) + np.triu(hessian, 1).mT
        step = np.repeat(step, [span.stop - span.start for span in spans], axis=1)
        return value, gradient / step, hessian / step[:, None] / step[..., None]


class _Term(Objective):
    def __init__(self, function: Callable[[Floats, Array], Floats]) -> None:
        self.function = function

    def __call__(self, points: Floats, members: Array) -> Floats:
        return self.function(points, members)


class Penalised(ModelObjective):
    """An objective plus a term that needs no data: a prior, or the pull of a profile."""

    def __init__(self, base: ModelObjective, penalty: Callable[[Floats, Array], Floats]) -> None:
        self.base, self._term = base, _Term(penalty)
        self.space, self.size, self.width = base.space, base.size, base.width
        self.constant, self.scale = base.constant, base.scale

    def loss(self, points: Floats, position: Position, members: Array) -> Floats:
        return self.base.loss(points, position, members) + self._term(points, members)

    def approximations(self) -> list[tuple[ModelObjective, bool]]:
        return [(Penalised(base, self._term), exact) for base, exact in self.base.approximations()]

    def derivatives(
        self, points: Floats, axes: Floats, steps: Floats, members: Array
    ) -> tuple[Floats, Floats, Floats]:
        base = self.base.derivatives(points, axes, steps, members)
        term = self._term.derivatives(points, axes, steps, members)
        return base[0] + term[0], base[1] + term[1], base[2] + term[2]


def with_prior(likelihood: ModelObjective, priors: Priors, natural: bool) -> Penalised:
    """Give the negative log posterior density: of the natural parameters, or of coordinates."""
    space = likelihood.space

    def penalty(points: Floats, members: Array) -> Floats:
        densities = priors.log_densities(space.report(points), natural)
        return np.zeros(points.shape[:2]) - sum(densities.values())

    return Penalised(likelihood, penalty)

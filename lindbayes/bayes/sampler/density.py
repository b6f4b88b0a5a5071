"""The posterior density in the sampler's coordinates, compiled once for each kind of model."""

from __future__ import annotations

from collections import OrderedDict
from collections.abc import Hashable, Iterator, Mapping
from threading import Lock
from typing import Any, NamedTuple

import numpy as np
import pytensor.tensor as pt

from lindbayes.bayes.sampler.adaptation import Chart
from lindbayes.bayes.sampler.warp_u import warp
from lindbayes.kernels import Kernel, Size, Target
from lindbayes.laws.base import Law
from lindbayes.maths.backend import Array, Floats
from lindbayes.maths.tensor_backend import PYTENSOR
from lindbayes.model import frailty
from lindbayes.model.history import History
from lindbayes.model.likelihood import EXACT, RIGHT_CENSORED, Block, Term, make_blocks, terms_for
from lindbayes.model.model import Model
from lindbayes.model.state import DesignRows, GroupRows, Past, State

_ALWAYS_COMPILED = (EXACT, RIGHT_CENSORED)
_SPELLS = "earlier spells"
_MOST_KEPT = 64
_COMPILED: OrderedDict[Hashable, Kernel] = OrderedDict()
_COMPILING = Lock()


class _Rows(NamedTuple):
    """One term's table, unpacked."""

    law: Law
    weights: Array
    log_times: list[Array]
    indices: Array
    """The first column holds the levels of the first group term."""


class Density:
    """The data and the geometry's constants are inputs of the compiled function, not part of it."""

    def __init__(self, chart: Chart) -> None:
        self.chart, self.geometry, self.model = chart, chart.geometry, chart.geometry.model
        blocks = make_blocks(self.model.likelihood_rows)
        self.tables = _tables(self.model, blocks)
        self.rows = sum(block.width for block in blocks)

    @property
    def is_compiled(self) -> bool:
        """Whether `kernel` will return at once."""
        return self._structure() in _COMPILED

    def kernel(self) -> Kernel:
        """Give the function from `inputs` to a mixture component's log density and gradient."""
        structure = self._structure()
        with _COMPILING:
            if structure not in _COMPILED:
                _COMPILED[structure] = Kernel(*self.graph())
            _COMPILED.move_to_end(structure)
            if len(_COMPILED) > _MOST_KEPT:
                _COMPILED.popitem(last=False)
            return _COMPILED[structure]

    def target(self) -> Target:
        """Give the density to sample, with these data and the chart as it is now."""
        inputs = self.inputs(np.zeros(self.geometry.size), 0)
        return Target(self.kernel(), len(self.chart.mixture.means), inputs)

    def inputs(self, point: Floats, component: int) -> list[Array]:
        """Give the values of the graph's inputs."""
        named = self.chart.mixture.parts(), self.geometry.constants, self.tables
        return [point, component, *(value for part in named for value in part.values())]

    def graph(self) -> tuple[dict[Any, tuple[int | Size, ...]], list[Array]]:
        """Give the inputs with their shapes, and the outputs."""
        shapes: dict[Any, tuple[int | Size, ...]] = {}

        def declare(*shape: int | Size, dtype: str = "float64") -> Array:
            static = tuple(n if isinstance(n, int) else None for n in shape)
            variable = pt.tensor(dtype=dtype, shape=static)
            shapes[variable] = shape
            return variable

        point, component = declare(self.geometry.size), declare(dtype="int64")
        parts = self.chart.mixture.parts()
        parts = {name: declare(Size("mixture"), *part.shape[1:]) for name, part in parts.items()}
        constants = {name: declare(*part.shape) for name, part in self.geometry.constants.items()}
        tables = {
            (name, dtype): declare(Size(name), table.shape[1], dtype=dtype)
            for (name, dtype), table in self.tables.items()
        }
        size = self.geometry.head
        image, log_factor = warp(PYTENSOR, point[:size], parts, component)
        state, roots, log_prior = self.geometry.point(PYTENSOR, image, point[size:], constants)
        terms = [
            term for term in terms_for(len(self.model.causes)) if (term.name, "float64") in tables
        ]
        pieces = {term: self._rows(state, term, tables) for term in terms}
        if self.geometry.is_collapsed:
            loglik = _collapsed(pieces, constants["failures"], roots[0][0][0] ** 2)
        else:
            loglik = sum(
                pt.sum(rows.weights * term.log_probability(rows.law, *rows.log_times))
                for term, rows in pieces.items()
            )
        total = log_factor + log_prior[0] + loglik
        return shapes, [total, pt.specify_shape(pt.grad(total, point), self.geometry.size)]

    def _rows(self, state: State, term: Term, tables: Mapping[tuple[str, str], Array]) -> _Rows:
        """Read the columns in the order in which `_tables` stacks them."""
        rows, numbers, places = self._design_rows(tables, term.name)
        if self.model.accumulating:
            earlier, (lengths, *are_own), (owners, *backs) = self._design_rows(tables, _SPELLS)
            jumps = list(zip(backs, are_own, strict=True))
            history = History(lengths, owners, jumps, next(places), next(numbers), next(numbers))
            rows = rows._replace(past=Past(self.model.accumulating, history, earlier))
        weights, *log_times = numbers
        levels = tables.get((term.name, "int64"))
        return _Rows(self.model.law(state, rows), weights, log_times, levels)

    def _design_rows(
        self, tables: Mapping[tuple[str, str], Array], name: str
    ) -> tuple[DesignRows, Iterator[Array], Iterator[Array]]:
        """Read a table's covariates, and give its remaining columns of numbers and of integers."""
        table = tables[name, "float64"]
        integers: Array = tables.get((name, "int64"))
        columns = iter(range(table.type.shape[1]))
        numbers = (table[:, column] for column in columns)
        places = (integers[:, i] for i in range(0 if integers is None else integers.type.shape[1]))
        matrices, offsets, groups = {}, {}, []
        for predictor in self.model.predictors:
            if own := [next(columns) for _ in predictor.labels]:
                matrices[predictor.target] = table[:, own[0] : own[-1] + 1].T
            if predictor.offset is not None:
                offsets[predictor.target] = next(numbers)
        for group in self.model.groups:
            slopes = [next(numbers) for _ in group.slopes.labels]
            factors = [1.0, *slopes] if group.slopes.has_intercept else slopes
            groups.append(GroupRows(group.target, next(places), factors))
        groups = [] if self.geometry.is_collapsed else groups
        return DesignRows(matrices, offsets, groups), numbers, places

    def _structure(self) -> Hashable:
        model, geometry = self.model, self.geometry
        return (
            model.form,
            tuple(model.domains.items()),
            tuple(model.family.relative.items()),
            tuple(model.parameters.scalars),
            tuple(model.anchoring.anchors),
            tuple(model.bounds.items()),
            tuple((name, float(free)) for name, free in model.parameters.held_scalars.items()),
            tuple((p.target, p.centred, p.offset is None) for p in model.predictors),
            tuple(group.absorbed for group in geometry.groups),
            tuple((g.target, g.is_gamma, g.slopes.has_intercept) for g in model.groups),
            tuple(tuple(map(model.parameters.held.get, g.sd_labels)) for g in model.groups),
            tuple(
                (model.estimated.index(label), prior.fingerprint)
                for label, prior in geometry.priors.user.items()
            ),
            geometry.priors.median and geometry.priors.median.prior.fingerprint,
            tuple((name, value.shape) for name, value in geometry.constants.items()),
            tuple((key, table.shape[1]) for key, table in self.tables.items()),
            tuple(model.accumulating),
        )


def _collapsed(pieces: Mapping[Term, _Rows], failures: Array, variance: Array) -> Array:
    """Give the log-likelihood with a gamma frailty integrated out."""
    total, cumhazard = 0.0, pt.zeros(failures.type.shape)
    for term, rows in pieces.items():
        log_hazard, gained = frailty.hazards(term, rows.law, *rows.log_times)
        total = total + pt.sum(rows.weights * log_hazard)
        cumhazard = cumhazard[rows.indices[:, 0]].inc(rows.weights * gained)
    return total + pt.sum(frailty.log_expectation(PYTENSOR, failures, cumhazard, variance))


def _tables(model: Model, blocks: list[Block]) -> dict[tuple[str, str], Array]:
    """Give each term's numbers ("float64") and indices ("int64"), a row in each line.

    Terms with one formula share the first one's table, where a condition has a negative weight.
    Exact and right-censored rows are always there, if only as empty tables, so that data with and
    without them share one kernel. Where exposure accumulates, earlier spells have a table too.
    """
    columns = []
    for predictor in model.predictors:
        columns += [*predictor.matrix.T, *([] if predictor.offset is None else [predictor.offset])]
    for term in model.groups:
        columns += list(term.slopes.matrix.T)
    nothing = np.zeros((1, 0))
    empty = [Block(term, nothing.astype(int), (nothing,), nothing) for term in _ALWAYS_COMPILED]
    parts: dict[tuple[str, str], list[Array]] = {}

    def add(name: str, positions: Array, numbers: list[Array], places: list[Array]) -> None:
        lines = [*(column[positions] for column in columns), *numbers]
        parts.setdefault((name, "float64"), []).append(np.vstack(lines))
        if places := [*(term.index[positions] for term in model.groups), *places]:
            parts.setdefault((name, "int64"), []).append(np.vstack(places))

    past_numbers, past_places = [], []
    if model.accumulating and model.data.spells is not None:
        used = np.unique(np.hstack([block.positions for block in blocks]))
        history, earlier = History.of(model.data.spells, used)
        backs, are_own = ([jump[side] for jump in history.jumps] for side in (0, 1))
        add(_SPELLS, earlier, [history.lengths, *are_own], [history.owners, *backs])
        place = np.minimum(np.searchsorted(used, np.arange(model.data.n)), len(used) - 1)
        past_numbers = [history.follows[place], history.log_start[place]]
        past_places = [history.previous[place]]
    for block in [*empty, *blocks]:
        name = next(
            t.name
            for t in terms_for(len(model.causes))
            if t.log_probability is block.term.log_probability
        )
        weights = -block.weights if block.term.is_condition else block.weights
        numbers = [*(column[block.positions] for column in past_numbers), weights, *block.log_times]
        add(name, block.positions, numbers, [column[block.positions] for column in past_places])
    return {key: np.ascontiguousarray(np.hstack(stacks).T) for key, stacks in parts.items()}

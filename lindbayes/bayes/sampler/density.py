"""The posterior density in the sampler's coordinates, compiled once for each kind of model."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from lindbayes.bayes.sampler.adaptation import Chart
from lindbayes.bayes.sampler.warp_u import warp
from lindbayes.kernels import Blueprint, Graph, Kernel, Size, Target, lane_order
from lindbayes.laws.base import Law
from lindbayes.maths.backend import Array, Backend, Floats
from lindbayes.model import frailty
from lindbayes.model.history import History
from lindbayes.model.likelihood import EXACT, RIGHT_CENSORED, Block, Term, make_blocks, terms_for
from lindbayes.model.model import Model
from lindbayes.model.state import DesignRows, GroupRows, Past, State

_ALWAYS_COMPILED = (EXACT, RIGHT_CENSORED)
_SPELLS = "earlier spells"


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

    @cached_property
    def _blueprint(self) -> Blueprint:
        return Blueprint(self.graph, self.model.form)

    @property
    def is_compiled(self) -> bool:
        """Whether `kernel` will return at once."""
        return self._blueprint.is_compiled()

    def kernel(self) -> Kernel:
        """Give the function from `inputs` to a mixture component's log density and gradient."""
        return self._blueprint.kernel()

    def target(self) -> Target:
        """Give the density to sample, with these data and the chart as it is now."""
        inputs = self.inputs(np.zeros(self.geometry.size), 0)
        return Target(self.kernel(), len(self.chart.mixture.means), inputs)

    def inputs(self, point: Floats, component: int) -> list[Array]:
        """Give the values of the graph's inputs."""
        named = self.chart.mixture.parts(), self.geometry.constants, self.tables
        return [point, component, *(value for part in named for value in part.values())]

    def graph(self, xp: Backend) -> Graph:
        """Give the inputs with their shapes, and the outputs."""
        shapes: dict[Any, tuple[int | Size, ...]] = {}

        def declare(*shape: int | Size, dtype: str = "float64") -> Array:
            static = tuple(n if isinstance(n, int) else None for n in shape)
            variable = xp.tensor(dtype=dtype, shape=static)
            shapes[variable] = shape
            return variable

        point, component = declare(self.geometry.size), declare(dtype="int64")
        parts = self.chart.mixture.parts()
        parts = {name: declare(Size("mixture"), *part.shape[1:]) for name, part in parts.items()}
        constants = {name: declare(*part.shape) for name, part in self.geometry.constants.items()}
        tables = {
            (name, dtype): declare(len(table), Size(name), dtype=dtype)
            for (name, dtype), table in self.tables.items()
        }
        size = self.geometry.head
        image, log_factor = warp(xp, point[:size], parts, component)
        state, roots, log_prior = self.geometry.point(xp, image, point[size:], constants)
        terms = [
            term for term in terms_for(len(self.model.causes)) if (term.name, "float64") in tables
        ]
        pieces = {term: self._rows(state, term, tables) for term in terms}
        if self.geometry.is_collapsed:
            loglik = _collapsed(xp, pieces, constants["failures"], roots[0][0][0] ** 2)
        else:
            loglik = sum(
                xp.sum(rows.weights * term.log_probability(rows.law, *rows.log_times))
                for term, rows in pieces.items()
            )
        total = log_factor + log_prior[0] + loglik
        return Graph(shapes, [total, xp.specify_shape(xp.grad(total, point), self.geometry.size)])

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
        floats, integers = (name, "float64"), (name, "int64")
        table, columns = tables[floats], iter(range(len(self.tables[floats])))
        numbers = (table[column] for column in columns)
        places = (tables[integers][i] for i in range(len(self.tables.get(integers, ()))))
        matrices, offsets, groups = {}, {}, []
        for predictor in self.model.predictors:
            if own := [next(columns) for _ in predictor.labels]:
                matrices[predictor.target] = table[own[0] : own[-1] + 1]
            if predictor.offset is not None:
                offsets[predictor.target] = next(numbers)
        for group in self.model.groups:
            slopes = [next(numbers) for _ in group.slopes.labels]
            factors = [1.0, *slopes] if group.slopes.has_intercept else slopes
            groups.append(GroupRows(group.target, next(places), factors))
        groups = [] if self.geometry.is_collapsed else groups
        return DesignRows(matrices, offsets, groups), numbers, places


def _collapsed(
    xp: Backend, pieces: Mapping[Term, _Rows], failures: Array, variance: Array
) -> Array:
    """Give the log-likelihood with a gamma frailty integrated out."""
    total, cumhazard = 0.0, xp.zeros_like(failures)
    for term, rows in pieces.items():
        log_hazard, gained = frailty.hazards(term, rows.law, *rows.log_times)
        total = total + xp.sum(rows.weights * log_hazard)
        cumhazard = cumhazard[rows.indices[0]].inc(rows.weights * gained)
    return total + xp.sum(frailty.log_expectation(xp, failures, cumhazard, variance))


def _tables(model: Model, blocks: list[Block]) -> dict[tuple[str, str], Array]:
    """Give each term's numbers ("float64") and indices ("int64"), a column in each line.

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
    for block in [*empty, *(_in_runs(block, model) for block in blocks)]:
        name = next(
            t.name
            for t in terms_for(len(model.causes))
            if t.log_probability is block.term.log_probability
        )
        weights = -block.weights if block.term.is_condition else block.weights
        numbers = [*(column[block.positions] for column in past_numbers), weights, *block.log_times]
        add(name, block.positions, numbers, [column[block.positions] for column in past_places])
    return {key: np.hstack(stacks) for key, stacks in parts.items()}


def _in_runs(block: Block, model: Model) -> Block:
    """Order rows so that a kernel's lanes keep their levels of the finest group term for long."""
    if not model.groups:
        return block
    finest = max(model.groups, key=lambda term: len(term.levels))
    return block.select(slice(None), lane_order(finest.index[block.positions[0]]))

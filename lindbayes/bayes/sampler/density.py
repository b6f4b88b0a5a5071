"""The posterior density in the sampler's coordinates, compiled once for each kind of model."""

from __future__ import annotations

from collections import OrderedDict
from collections.abc import Callable, Hashable, Mapping
from threading import Lock
from typing import Any

import numpy as np
import pytensor.tensor as pt

from lindbayes.bayes.sampler.adaptation import Chart
from lindbayes.bayes.sampler.geometry import State
from lindbayes.bayes.sampler.warp_u import warp
from lindbayes.kernels.kernel import Kernel
from lindbayes.kernels.nutpie_adapter import nutpie_model
from lindbayes.kernels.program import Size
from lindbayes.laws.chain import Law
from lindbayes.maths.backend import Array, Floats
from lindbayes.maths.tensor_backend import PYTENSOR
from lindbayes.model.likelihood import Block, Rows, contribution, make_blocks
from lindbayes.model.spec import Model

_MOST_KEPT = 64
_COMPILED: OrderedDict[Hashable, Kernel] = OrderedDict()
_COMPILING = Lock()


class Density:
    """The data and the geometry's constants are inputs of the compiled function, not part of it."""

    def __init__(self, chart: Chart) -> None:
        self.chart, self.geometry, self.model = chart, chart.geometry, chart.geometry.model
        blocks = make_blocks(Rows.of(self.model.data))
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

    def for_nutpie(self, start: Callable[[int], Floats]) -> Any:
        """Give nutpie's model, with these data and the chart as it is now."""
        inputs = self.inputs(np.zeros(self.geometry.size), 0)
        return nutpie_model(self.kernel(), len(self.chart.mixture.means), inputs, start)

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
            (kind, dtype): declare(Size(kind), table.shape[1], dtype=dtype)
            for (kind, dtype), table in self.tables.items()
        }
        size = self.geometry.head
        image, log_factor = warp(PYTENSOR, point[:size], parts, component)
        state = self.geometry.state(PYTENSOR, image, point[size:], constants)
        kinds = dict.fromkeys(kind for kind, _ in tables)
        loglik = sum(self._loglik(state, kind, tables) for kind in kinds)
        total = log_factor + state.log_prior[0] + loglik
        return shapes, [total, pt.specify_shape(pt.grad(total, point), self.geometry.size)]

    def _loglik(self, state: State, kind: str, tables: Mapping[tuple[str, str], Array]) -> Array:
        """Read the columns in the order in which `_tables` stacks them."""
        model, table, taken = self.model, tables[kind, "float64"], 0

        def take(count: int) -> list[Array]:
            nonlocal taken
            taken += count
            return [table[:, i] for i in range(taken - count, taken)]

        weights, *log_times = take(4 if kind == "interval" else 2)
        shifts = {}
        for predictor in model.predictors:
            shift, count = state.centres.get(predictor.target, 0.0), len(predictor.labels)
            if count:
                matrix = table[:, taken : taken + count]
                shift += pt.dot(matrix, state.coefficients[predictor.target])
                taken += count
            shifts[predictor.target] = sum(take(predictor.offset is not None), shift)
        for i, (term, effects) in enumerate(zip(model.groups, state.effects, strict=True)):
            columns = [1.0] * term.slopes.has_intercept + take(len(term.slopes.labels))
            for effect, column in zip(effects, columns, strict=True):
                shifts[term.target] += effect[tables[kind, "int64"][:, i]] * column
        law = Law(model.chain, state.values.shifted(shifts))
        return pt.sum(weights * contribution(law, kind, *log_times))

    def _structure(self) -> Hashable:
        model, geometry = self.model, self.geometry
        return (
            model.chain,
            tuple(model.domains.items()),
            tuple(model.family.relative.items()),
            tuple(model.scalars),
            model.coordinates.anchor,
            tuple((name, float(free)) for name, free in model.known.items()),
            tuple((p.target, p.centred, p.offset is None) for p in model.predictors),
            tuple(
                (g.term.target, g.absorbed, g.term.slopes.has_intercept) for g in geometry.groups
            ),
            tuple(tuple(map(model.held.get, g.term.sd_labels)) for g in geometry.groups),
            tuple(
                (model.estimated.index(label), prior.fingerprint)
                for label, prior in geometry.priors.user.items()
            ),
            tuple((name, value.shape) for name, value in geometry.constants.items()),
            tuple(self.tables),
        )


def _tables(model: Model, blocks: list[Block]) -> dict[tuple[str, str], Array]:
    """Give each kind of row's numbers ("float64") and levels ("int64"), a row in each line.

    Entry counts as right censoring with a negative weight. Exact and right-censored rows are
    always there, if only as empty tables, so that data with and without them share one kernel.
    """
    columns = []
    for predictor in model.predictors:
        columns += [*predictor.matrix.T, *([] if predictor.offset is None else [predictor.offset])]
    for term in model.groups:
        columns += list(term.slopes.matrix.T)
    nothing = np.zeros((1, 0))
    empty = [Block(kind, nothing.astype(int), (nothing,), nothing) for kind in ("exact", "right")]
    parts: dict[tuple[str, str], list[Array]] = {}
    for block in [*empty, *blocks]:
        kind, sign = ("right", -1) if block.kind == "entry" else (block.kind, 1)
        lines = [sign * block.weights, *block.log_times, *(c[block.positions] for c in columns)]
        parts.setdefault((kind, "float64"), []).append(np.vstack(lines))
        if model.groups:
            levels = [term.index[block.positions] for term in model.groups]
            parts.setdefault((kind, "int64"), []).append(np.vstack(levels))
    return {key: np.ascontiguousarray(np.hstack(stacks).T) for key, stacks in parts.items()}

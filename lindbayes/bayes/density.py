"""The posterior density in the sampler's coordinates, compiled once for each kind of model."""

from __future__ import annotations

from collections import OrderedDict
from collections.abc import Hashable
from threading import Lock
from typing import Any

import numpy as np
import nutpie
import pymc as pm
import pytensor
import pytensor.tensor as pt

from lindbayes.bayes.adaptation import Chart
from lindbayes.bayes.geometry import State
from lindbayes.bayes.mixture import warp
from lindbayes.maths.backend import Array
from lindbayes.maths.law import Law
from lindbayes.maths.tensor_backend import PYTENSOR
from lindbayes.model.likelihood import Block, Rows, contribution, make_blocks
from lindbayes.model.spec import Model

POINT = "point"
_MOST_KEPT = 64
_COMPILED: OrderedDict[Hashable, tuple[Any, list[str]]] = OrderedDict()
_COMPILING = Lock()


class Density:
    """The data and the geometry's constants are inputs of the compiled function, not part of it."""

    def __init__(self, chart: Chart) -> None:
        self.chart, self.geometry, self.model = chart, chart.geometry, chart.geometry.model
        blocks = make_blocks(Rows.of(self.model.data))
        self.arrays = _arrays(self.model, blocks)
        self.rows = sum(block.width for block in blocks)

    @property
    def is_compiled(self) -> bool:
        """Whether `compiled` will return at once."""
        return self._structure() in _COMPILED

    def compiled(self) -> Any:
        """Give nutpie's model, with these data and the geometry's present constants."""
        inputs, structure = self._inputs(), self._structure()
        with _COMPILING:
            if structure not in _COMPILED:
                # With fast maths, fresh and cached code round differently, and so would a seed's
                # draws on a first and a second run.
                with pytensor.config.change_flags(numba__fastmath=False):
                    compiled = nutpie.compile_pymc_model(self._pymc_model(inputs), jitter_rvs=set())
                _COMPILED[structure] = compiled, [var.name for var in compiled.shared_var_keys]
            _COMPILED.move_to_end(structure)
            compiled, used = _COMPILED[structure]
            if len(_COMPILED) > _MOST_KEPT:
                _COMPILED.popitem(last=False)
        return compiled.with_data(**{name: inputs[name] for name in used if name in inputs})

    def log_density(self, point: Array, inputs: dict[str, Array]) -> Array:
        """Build the graph."""
        constants, start = {}, 0
        for name, value in self.geometry.constants.items():
            part = inputs["constants"][start : start + value.size].reshape(value.shape)
            constants[name] = (
                pt.specify_shape(part, value.shape) if value.size else pt.constant(value)
            )
            start += value.size
        size = self.geometry.head
        images, factors = warp(PYTENSOR, point[:size], inputs["mixture"], size)
        images = pt.specify_shape(images, (None, size))
        state = self.geometry.state(PYTENSOR, images, point[size:], constants)
        kinds = [name for name in self.arrays if " " not in name]
        loglik = sum(self._loglik(state, kind, inputs) for kind in kinds)
        return pt.logsumexp(factors + state.log_prior[:, 0] + loglik)

    def _loglik(self, state: State, kind: str, inputs: dict[str, Array]) -> Array:
        """Read the lines in the order in which `_arrays` stacks them."""
        model, lines, taken = self.model, inputs[kind], 0

        def take(count: int) -> list[Array]:
            nonlocal taken
            taken += count
            return [lines[i] for i in range(taken - count, taken)]

        weights, *log_times = take(4 if kind == "interval" else 2)
        shifts = {}
        for predictor in model.predictors:
            shift, count = state.centres.get(predictor.target, 0.0), len(predictor.labels)
            if count:
                shift += pt.dot(state.coefficients[predictor.target], lines[taken : taken + count])
                taken += count
            shifts[predictor.target] = sum(take(predictor.offset is not None), shift)
        for i, (term, effects) in enumerate(zip(model.groups, state.effects, strict=True)):
            columns = [1.0] * term.slopes.has_intercept + take(len(term.slopes.labels))
            for effect, column in zip(effects, columns, strict=True):
                shifts[term.target] += effect[..., inputs[f"{kind} levels"][i]] * column
        law = Law(model.chain, state.values.shifted(shifts))
        return pt.sum(weights * contribution(law, kind, *log_times), axis=-1)

    def _inputs(self) -> dict[str, Array]:
        constants = [np.ravel(value) for value in self.geometry.constants.values()]
        return self.arrays | {
            "constants": np.concatenate(constants),
            "mixture": self.chart.mixture.packed(),
        }

    def _pymc_model(self, inputs: dict[str, Array]) -> pm.Model:
        # The cache outlives the data, so it gets none of their rows.
        shared = {
            name: pytensor.shared(np.ascontiguousarray(value[..., :0]), name)
            for name, value in inputs.items()
        }
        with pm.Model(model=None) as model:
            point = pm.Flat(POINT, shape=self.geometry.size)
            pm.Potential("density", self.log_density(point, shared))
        return model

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
            tuple(self.arrays),
        )


def _arrays(model: Model, blocks: list[Block]) -> dict[str, Array]:
    """Stack what each kind of row needs. Entry counts as right censoring with a negative weight.

    Exact and right-censored rows are always there, if only as empty arrays, so that data with
    and without them share one compiled function.
    """
    columns = []
    for predictor in model.predictors:
        columns += [*predictor.matrix.T, *([] if predictor.offset is None else [predictor.offset])]
    for term in model.groups:
        columns += list(term.slopes.matrix.T)
    nothing = np.zeros((1, 0))
    empty = [Block(kind, nothing.astype(int), (nothing,), nothing) for kind in ("exact", "right")]
    parts: dict[str, list[Array]] = {}
    for block in [*empty, *blocks]:
        kind, sign = ("right", -1) if block.kind == "entry" else (block.kind, 1)
        lines = [sign * block.weights, *block.log_times, *(c[block.positions] for c in columns)]
        parts.setdefault(kind, []).append(np.vstack(lines))
        if model.groups:
            levels = [term.index[block.positions] for term in model.groups]
            parts.setdefault(f"{kind} levels", []).append(np.vstack(levels))
    return {name: np.hstack(stacks) for name, stacks in parts.items()}

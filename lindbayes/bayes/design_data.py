"""A model's covariates and groups as ``pm.Data``."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pymc as pm
import pytensor.tensor as pt

from lindbayes.bayes import variables
from lindbayes.bayes.prior_variables import PriorVariables
from lindbayes.bayes.variables import ROW, storable
from lindbayes.maths.backend import Array
from lindbayes.maths.tensor_backend import PYTENSOR
from lindbayes.model.model import Model
from lindbayes.model.state import DesignRows, GroupRows


def design_data(parameters: PriorVariables, extra: Mapping[str, Any]) -> DesignRows:
    """Add the data to the current PyMC model, and the `extra` tensors to their targets.

    Columns are held as the formula makes them, so that new rows need no centring.
    """
    model, (row,) = parameters.model, parameters.dims(ROW)
    matrices, offsets, groups, indices = {}, {}, [], {}
    for predictor in model.predictors:
        target, terms, parts = predictor.target, predictor.terms, []
        if predictor.all_labels:
            name = storable(f"{target}_columns")
            dims = (row, *parameters.dims(variables.column_dim(target)))
            matrix = pm.Data(name, np.ascontiguousarray(terms.matrix), dims=dims)
        else:
            matrix = pt.zeros((1, 0))
        offset = terms.offset
        if offset is not None:
            offset = pm.Data(storable(f"{target}_offset"), offset, dims=row)
        matrix, offset = predictor.split(matrix, offset)
        if predictor.labels:
            matrices[target] = matrix.T
            parts.append(-pt.dot(predictor.means, parameters.state.coefficients[target]))
        if offset is not None:
            parts.append(offset - predictor.mean_offset)
        if target in extra:
            parts.append(_added(model, target, extra[target], row))
        if parts:
            offsets[target] = sum(parts[1:], parts[0])
    for term in model.groups:
        if term.factor not in indices:
            indices[term.factor] = pm.Data(storable(f"{term.factor}_index"), term.index, dims=row)
        columns: list[Array] = [1.0] if term.slopes.has_intercept else []
        if term.slopes.labels:
            name = variables.effects_name(term)
            dims = (row, *parameters.dims(variables.column_dim(name)))
            slopes = pm.Data(f"{name}_columns", term.slopes.matrix, dims=dims)
            columns += [slopes[:, i] for i in range(len(term.slopes.labels))]
        groups.append(GroupRows(term.target, indices[term.factor], columns))
    return DesignRows(matrices, offsets, groups)


def _added(model: Model, target: str, tensor: Any, row: str) -> Array:
    """Record the user's tensor in the rows that are used."""
    design = model.design
    try:
        tensor = PYTENSOR.asarray(tensor)
    except (NotImplementedError, TypeError, ValueError):
        raise ValueError(
            f"The offset of {target} must be a tensor or numbers; got {tensor!r}."
        ) from None
    shape = tuple(map(int, tensor.shape.eval(mode="FAST_COMPILE")))
    if shape not in ((), (design.source.n,)):
        raise ValueError(
            f"The offset of {target} has the shape {shape}, but the data have {design.source.n} "
            "rows."
        )
    if not shape:
        tensor = pt.full((pm.modelcontext(None).dim_lengths[row],), tensor)
    elif design.n_dropped:
        tensor = tensor[design.kept]
    return pm.Deterministic(variables.added_name(target), tensor, dims=row)

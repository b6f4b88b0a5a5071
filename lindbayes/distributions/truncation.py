"""What ``pm.Truncated`` makes of a family."""

from typing import Any

import numpy as np
import pytensor.tensor as pt
from pymc.distributions.dist_math import check_icdf_parameters, check_parameters
from pymc.distributions.distribution import _support_point
from pymc.distributions.shape_utils import maybe_resize, rv_size_is_none
from pymc.distributions.truncated import TruncatedRV
from pymc.logprob.abstract import _logccdf, _logcdf, _logprob
from pytensor.graph.basic import Constant
from pytensor.tensor.random.utils import normalize_size_param

from lindbayes.distributions.formulas import (
    Inverse,
    Signature,
    TruncatedLogProbability,
    as_variable,
    with_size,
)
from lindbayes.maths.backend import Array
from lindbayes.maths.tensor_backend import PYTENSOR


class TruncatedLifetimeRV(TruncatedRV):
    """PyMC's truncated variable, whose functions never pass through a CDF rounded to 0 or 1."""


def _truncated_quantile(signature: Signature, p: Array, *inputs: Array) -> Array:
    *params, lower, upper = map(PYTENSOR.asarray, inputs)
    x = Inverse(signature, "ppf_between").of([p, lower, upper], params, is_log=False)
    return as_variable(signature, check_icdf_parameters(x, lower <= upper, msg="lower <= upper"))


def truncated(op: Any, lower: Any, upper: Any, size: Any, *inputs: Array) -> Array:
    """Truncate the variable that a family's `op` makes from these inputs."""
    _, own_size, *params = inputs
    lower = pt.as_tensor_variable(-np.inf if lower is None else lower)
    upper = pt.as_tensor_variable(np.inf if upper is None else upper)
    if rv_size_is_none(normalize_size_param(size)):
        size = pt.broadcast_shape(maybe_resize(pt.zeros(()), own_size), lower, upper)
    base = op.rv_op(*params, size=size).owner
    outer = [*base.inputs, lower, upper]
    rng, size, *inner = (variable.type() for variable in outer)
    next_rng, p = pt.random.uniform(size=size, rng=rng, return_next_rng=True)
    return TruncatedLifetimeRV(
        base_rv_op=base.op,
        inputs=[rng, size, *inner],
        outputs=[_truncated_quantile(op.law_signature, p, *inner), next_rng],
        ndim_supp=0,
        max_n_steps=1,  # nothing is rejected
    )(*outer)


@_support_point.register(TruncatedLifetimeRV)
def _truncated_median(op: TruncatedLifetimeRV, rv: Array, _: Any, size: Any, *rest: Array) -> Array:
    # A finite upper end leaves out the units that never fail.
    upper = pt.minimum(PYTENSOR.asarray(rest[-1]), np.finfo(float).max)
    median = _truncated_quantile(
        op.base_rv_op.law_signature, PYTENSOR.asarray(0.5), *rest[:-1], upper
    )
    return maybe_resize(median, size)


def _evaluate(op: TruncatedLifetimeRV, function: str, value: Array, inputs: Any) -> Array:
    _, size, *params, lower, upper = inputs
    has_lower = not (isinstance(lower, Constant) and np.all(lower.data <= 0))
    has_upper = not (isinstance(upper, Constant) and np.all(upper.data == np.inf))
    formula = TruncatedLogProbability(op.base_rv_op.law_signature, function, has_lower, has_upper)
    result = with_size(formula.of([value, lower, upper], params), size)
    return check_parameters(result, lower <= upper, msg="lower <= upper")


@_logprob.register(TruncatedLifetimeRV)
def _truncated_logp(op: TruncatedLifetimeRV, values: Any, *inputs: Array, **_: Any) -> Array:
    return _evaluate(op, "logpdf", values[0], inputs)


@_logcdf.register(TruncatedLifetimeRV)
def _truncated_logcdf(op: TruncatedLifetimeRV, value: Array, *inputs: Array, **_: Any) -> Array:
    return _evaluate(op, "logcdf", value, inputs)


@_logccdf.register(TruncatedLifetimeRV)
def _truncated_logccdf(op: TruncatedLifetimeRV, value: Array, *inputs: Array, **_: Any) -> Array:
    return _evaluate(op, "logsf", value, inputs)

"""A family as a PyMC distribution.

``pm.CustomDist`` makes a new op class at each call, whose dispatch is lost in spawned workers,
and it takes neither ``logccdf`` nor ``icdf``. So all families share one subclass of its op,
registered here at import, and each op instance carries its family.
"""

from collections.abc import Callable
from functools import cache
from typing import Any

import numpy as np
import pytensor.tensor as pt
from pymc.distributions.custom import CustomSymbolicDistRV
from pymc.distributions.dist_math import check_icdf_parameters, check_parameters
from pymc.distributions.distribution import Distribution, _support_point
from pymc.distributions.shape_utils import (
    _change_dist_size,
    implicit_size_from_params,
    maybe_resize,
    rv_size_is_none,
)
from pymc.distributions.transforms import _default_transform, log
from pymc.distributions.truncated import TruncatedRV, _truncated
from pymc.logprob.abstract import _icdf, _logccdf, _logcdf, _logprob
from pymc.pytensorf import normalize_rng_param
from pytensor.graph.basic import Constant
from pytensor.tensor.random.utils import normalize_size_param

from lindbayes.families.family import Family, bind, natural_law
from lindbayes.laws.edges import Edges
from lindbayes.maths.backend import Array
from lindbayes.maths.tensor_backend import PYTENSOR

_PYMC_ARGUMENTS = ("shape", "size", "rng", "return_next_rng", "dims", "initval")


class LifetimeRV(CustomSymbolicDistRV):
    """The random variable of every family. Draws run the chain backwards."""

    default_output = 1

    def __init__(self, *args: Any, family: Family, **kwargs: Any) -> None:
        self.family = family
        self.name = family.name
        self._print_name = (family.print_name, rf"\operatorname{{{family.print_name}}}")
        scalars = ",".join("()" for _ in family.param_names)
        kwargs["extended_signature"] = f"[rng],[size],{scalars}->[rng],()"
        super().__init__(*args, **kwargs)

    # PyTensor merges ops with equal inner graphs, which would swap the names of twin families.
    def __eq__(self, other: Any) -> bool:
        return bool(super().__eq__(other)) and self.family == other.family

    def __hash__(self) -> int:
        return super().__hash__()

    def rv_op(self, *params: Array, size: Any = None, rng: Any = None) -> Array:
        """Make a variable of the same family, as PyMC does to resize one."""
        return _variable(self.family, *params, size=size, rng=rng)


def _variable(family: Family, *params: Array, size: Any = None, rng: Any = None) -> Array:
    params = tuple(pt.as_tensor_variable(param) for param in params)
    rng, size = normalize_rng_param(rng), normalize_size_param(size)
    if rv_size_is_none(size):
        size = implicit_size_from_params(*params, ndims_params=[0] * len(params))
    # Stand-ins let one variable be passed for two parameters.
    inner = [param.type() for param in params]
    next_rng, cumhazard = pt.random.exponential(size=size, rng=rng, return_next_rng=True)
    draws = _checked(family, inner, lambda edges: edges.at_cumhazard(cumhazard), can_be_ninf=False)
    op = LifetimeRV(family=family, inputs=[rng, size, *inner], outputs=[next_rng, draws])
    return op(rng, size, *params)


def _checked(
    family: Family, params: Any, function: Callable[[Edges], Array], can_be_ninf: bool = True
) -> Array:
    values = dict(zip(family.param_names, map(PYTENSOR.asarray, params), strict=True))
    check = check_parameters if can_be_ninf else check_icdf_parameters
    return check(
        function(Edges(natural_law(PYTENSOR, family, values))),
        *(domain.contains(values[name]) for name, domain in family.domains.items()),
        msg=", ".join(domain.rule(name) for name, domain in family.domains.items()),
    )


def _is_inside(value: Array) -> bool:
    return isinstance(value, Constant) and bool(np.all((value.data > 0) & (value.data < np.inf)))


def _evaluate(op: LifetimeRV, function: str, value: Array, inputs: Any) -> Array:
    _, size, *params = inputs
    at = PYTENSOR.asarray(value)

    def evaluate(edges: Edges) -> Array:
        # Ordinary observations need no edge cases, which are up to half of the graph.
        if function != "ppf" and _is_inside(value):
            return getattr(edges.law, function)(pt.log(at))
        return getattr(edges, function)(at)

    result = _checked(op.family, params, evaluate, can_be_ninf=function != "ppf")
    # The size fixes the shape only where the value and the parameters leave it open.
    if rv_size_is_none(size) or size.type.shape == (0,):
        return result
    return result + maybe_resize(pt.zeros(()), size)


@_logprob.register(LifetimeRV)
def _lifetime_logp(op: LifetimeRV, values: Any, *inputs: Array, **_: Any) -> Array:
    return _evaluate(op, "logpdf", values[0], inputs)


@_logcdf.register(LifetimeRV)
def _lifetime_logcdf(op: LifetimeRV, value: Array, *inputs: Array, **_: Any) -> Array:
    return _evaluate(op, "logcdf", value, inputs)


@_logccdf.register(LifetimeRV)
def _lifetime_logccdf(op: LifetimeRV, value: Array, *inputs: Array, **_: Any) -> Array:
    return _evaluate(op, "logsf", value, inputs)


@_icdf.register(LifetimeRV)
def _lifetime_icdf(op: LifetimeRV, value: Array, *inputs: Array, **_: Any) -> Array:
    return _evaluate(op, "ppf", value, inputs)


@_support_point.register(LifetimeRV)
def _lifetime_median(op: LifetimeRV, rv: Array, rng: Any, size: Any, *params: Array) -> Array:
    def median(edges: Edges) -> Array:
        # If half or more never fail, take the median of those that do.
        ever = pt.exp(edges.logcdf(PYTENSOR.asarray(np.inf)))
        return edges.ppf(pt.where(ever > 0.5, 0.5, ever / 2))

    return maybe_resize(_checked(op.family, params, median, can_be_ninf=False), size)


@_default_transform.register(LifetimeRV)
def _lifetime_transform(op: LifetimeRV, rv: Array) -> Any:
    return log


@_change_dist_size.register(LifetimeRV)
def _resize(op: LifetimeRV, rv: Array, new_size: Any, expand: bool) -> Array:
    size = (*new_size, *rv.shape) if expand else new_size
    return op.rv_op(*rv.owner.inputs[2:], size=size)


class TruncatedLifetimeRV(TruncatedRV):
    """PyMC's truncated variable, with draws that do not pass through a CDF rounded to 0 or 1."""


def _truncated_quantile(family: Family, p: Array, *inputs: Array) -> Array:
    *params, lower, upper = map(PYTENSOR.asarray, inputs)
    x = _checked(family, params, lambda e: e.ppf_between(p, lower, upper), can_be_ninf=False)
    return check_icdf_parameters(x, lower <= upper, msg="lower <= upper")


@_truncated.register(LifetimeRV)
def _truncate(op: LifetimeRV, lower: Any, upper: Any, size: Any, *inputs: Array) -> Array:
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
        outputs=[_truncated_quantile(op.family, p, *inner), next_rng],
        ndim_supp=0,
        max_n_steps=1,  # nothing is rejected
    )(*outer)


@_support_point.register(TruncatedLifetimeRV)
def _truncated_median(op: TruncatedLifetimeRV, rv: Array, _: Any, size: Any, *rest: Array) -> Array:
    # A finite upper end leaves out the units that never fail.
    upper = pt.minimum(PYTENSOR.asarray(rest[-1]), np.finfo(float).max)
    median = _truncated_quantile(op.base_rv_op.family, PYTENSOR.asarray(0.5), *rest[:-1], upper)
    return maybe_resize(median, size)


@cache
def distribution_class(family: Family) -> Any:
    """Make the class through which PyMC handles ``observed``, ``dims`` and ``shape``."""

    class View(Distribution):
        @classmethod
        def rv_op(cls, *params: Array, **kwargs: Any) -> Array:
            return _variable(family, *params, **kwargs)

        @classmethod
        def dist(cls, *args: Any, **kwargs: Any) -> Array:
            options = {name: kwargs.pop(name) for name in _PYMC_ARGUMENTS if name in kwargs}
            return super().dist(list(bind(family, args, kwargs).values()), **options)

    View.rv_op.__func__.ndim_supp = 0  # type: ignore[attr-defined]
    return View

"""A family as a PyMC distribution.

``pm.CustomDist`` makes a new op class at each call, whose dispatch is lost in spawned workers,
and it takes neither ``logccdf`` nor ``icdf``. So all families share one subclass of its op,
registered here at import, and each op instance carries its family.
"""

from collections.abc import Sequence
from functools import cache
from typing import Any

import numpy as np
import pytensor.tensor as pt
from pymc.distributions import transforms
from pymc.distributions.custom import CustomSymbolicDistRV
from pymc.distributions.distribution import Distribution, _support_point
from pymc.distributions.shape_utils import (
    _change_dist_size,
    implicit_size_from_params,
    maybe_resize,
    rv_size_is_none,
)
from pymc.distributions.transforms import _default_transform
from pymc.distributions.truncated import _truncated
from pymc.logprob.abstract import _icdf, _logccdf, _logcdf, _logprob
from pymc.pytensorf import normalize_rng_param
from pytensor.graph.basic import Constant
from pytensor.tensor.random.utils import normalize_size_param

from lindbayes.distributions.arguments import Arguments, read_arguments
from lindbayes.distributions.formulas import (
    Centre,
    Inverse,
    LogProbability,
    Signature,
    as_variable,
    log,
    with_size,
)
from lindbayes.distributions.median import ScaleForMedian
from lindbayes.distributions.truncation import truncated
from lindbayes.families.family import Family
from lindbayes.laws.modifiers import MODIFIERS, modified, modifiers_of
from lindbayes.maths.backend import Array
from lindbayes.maths.tensor_backend import PYTENSOR

_PYMC_ARGUMENTS = ("shape", "size", "rng", "return_next_rng", "dims", "initval")


class LifetimeRV(CustomSymbolicDistRV):
    """The random variable of every family. Draws run the chain backwards."""

    default_output = 1

    def __init__(self, *args: Any, family: Family, law_signature: Signature, **kwargs: Any) -> None:
        self.family, self.law_signature = family, law_signature
        self.name = family.print_name
        self._print_name = (family.print_name, rf"\operatorname{{{family.print_name}}}")
        scalars = ",".join("()" for _ in self.law_signature.domains)
        kwargs["extended_signature"] = f"[rng],[size],{scalars}->[rng],()"
        super().__init__(*args, **kwargs)

    # PyTensor merges ops with equal inner graphs, which would swap the names of twin families.
    def __eq__(self, other: Any) -> bool:
        return bool(super().__eq__(other)) and (
            (self.family, self.law_signature) == (other.family, other.law_signature)
        )

    def __hash__(self) -> int:
        return super().__hash__()

    def rv_op(self, *params: Array, size: Any = None, rng: Any = None) -> Array:
        """Make a variable of the same family, as PyMC does to resize one."""
        return lifetime_variable(self.family, self.law_signature, params, size, rng)


def _signature(family: Family, modifiers: tuple[str, ...]) -> Signature:
    domains = family.domains | {name: modifiers_of(family.form)[name] for name in modifiers}
    return Signature(modified(family.form, modifiers), tuple(domains.items()), family.counts)


def lifetime_variable(
    family: Family, signature: Signature, params: Sequence[Any], size: Any = None, rng: Any = None
) -> Array:
    """Make a variable of the family, from the natural values of the signature's parameters."""
    params = [pt.as_tensor_variable(param) for param in params]
    rng, size = normalize_rng_param(rng), normalize_size_param(size)
    if rv_size_is_none(size):
        size = implicit_size_from_params(*params, ndims_params=[0] * len(params))
    # New variables let one of the user's be passed for two parameters.
    inner = [param.type() for param in params]
    next_rng, cumhazard = pt.random.exponential(size=size, rng=rng, return_next_rng=True)
    draws = as_variable(signature, Inverse(signature, "at_cumhazard").of([cumhazard], inner, False))
    op = LifetimeRV(
        family=family,
        law_signature=signature,
        inputs=[rng, size, *inner],
        outputs=[next_rng, draws],
    )
    return op(rng, size, *params)


def _evaluate(op: LifetimeRV, function: str, value: Array, inputs: Any) -> Array:
    _, size, *params = inputs
    # Ordinary observations need no edge cases, which are up to half of the work.
    is_inside = (
        isinstance(value, Constant)
        and not op.family.counts
        and bool(np.all((value.data > 0) & (value.data < np.inf)))
    )
    at = np.log(value.data, dtype=float) if is_inside else value
    return with_size(LogProbability(op.law_signature, function, is_inside).of([at], params), size)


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
    _, size, *params = inputs
    return with_size(Inverse(op.law_signature, "ppf").of([value], params, False), size)


@_support_point.register(LifetimeRV)
def _lifetime_median(op: LifetimeRV, rv: Array, rng: Any, size: Any, *params: Array) -> Array:
    median = Centre(op.law_signature).of([], params, False)
    return maybe_resize(as_variable(op.law_signature, median), size)


@_default_transform.register(LifetimeRV)
def _lifetime_transform(op: LifetimeRV, rv: Array) -> Any:
    return None if op.family.counts else transforms.log


@_change_dist_size.register(LifetimeRV)
def _resize(op: LifetimeRV, rv: Array, new_size: Any, expand: bool) -> Array:
    size = (*new_size, *rv.owner.inputs[1]) if expand else new_size
    return op.rv_op(*rv.owner.inputs[2:], size=size)


_truncated.register(LifetimeRV)(truncated)


def natural_values(family: Family, call: Arguments) -> dict[str, Any]:
    """Give the family's parameters and the modifiers in order, with any median worked in."""
    values = call.params | call.modifiers
    if call.median is not None:
        domain = (family.domains | MODIFIERS)[call.solved]
        others = Signature(family.form, tuple((n, family.domains[n]) for n in call.params))
        inputs = [log(PYTENSOR.asarray(call.median)), *others.inputs([*call.params.values()])]
        free = ScaleForMedian(others, call.solved, domain).of(*inputs)
        if call.solved in values:
            free = free + values[call.solved]
        values[call.solved] = domain.to_natural(PYTENSOR, free)
    return {
        name: values[name]
        for name in (*family.param_names, *modifiers_of(family.form))
        if name in values
    }


@cache
def distribution_class(family: Family) -> Any:
    """Make the class through which PyMC handles ``observed``, ``dims`` and ``shape``."""

    class View(Distribution):
        @classmethod
        def rv_op(
            cls, *params: Array, modifiers: tuple[str, ...], size: Any = None, rng: Any = None
        ) -> Array:
            return lifetime_variable(family, _signature(family, modifiers), params, size, rng)

        @classmethod
        def dist(cls, *args: Any, **kwargs: Any) -> Array:
            options = {name: kwargs.pop(name) for name in _PYMC_ARGUMENTS if name in kwargs}
            values = natural_values(family, read_arguments(family, args, kwargs))
            modifiers = tuple(name for name in values if name not in family.domains)
            return super().dist(list(values.values()), modifiers=modifiers, **options)

    View.rv_op.__func__.ndim_supp = 0  # type: ignore[attr-defined]
    return View

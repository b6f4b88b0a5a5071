"""The functions of a PyMC distribution, each as a formula that one kernel computes."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pytensor.scalar as ps
import pytensor.tensor as pt
from pymc.distributions.dist_math import check_icdf_parameters, check_parameters
from pymc.distributions.shape_utils import maybe_resize, rv_size_is_none
from pytensor.compile.ops import ViewOp

from lindbayes.kernels import elementwise
from lindbayes.laws.base import Law
from lindbayes.laws.counts import CountEdges
from lindbayes.laws.edges import Edges
from lindbayes.laws.form import Form
from lindbayes.maths.backend import Array, Backend
from lindbayes.maths.tensor_backend import PYTENSOR
from lindbayes.maths.values import Domain, Values


@dataclass(frozen=True)
class Signature:
    """A form with the parameters that a variable gives it, in order.

    A formula takes a positive parameter as its log, which in a regression is the predictor itself.
    """

    form: Form
    domains: tuple[tuple[str, Domain], ...]
    counts: bool = False
    """Whether the variable is the whole part of the lifetime."""

    def edges(self, law: Law) -> Edges:
        """Give the variable's functions."""
        return CountEdges(law) if self.counts else Edges(law)

    def values(self, xp: Backend, inputs: Sequence[Array]) -> Values:
        """Read a formula's inputs."""
        natural: dict[str, Array] = {}
        free: dict[str, Array] = {}
        for (name, domain), value in zip(self.domains, inputs, strict=True):
            (free if domain is Domain.POSITIVE else natural)[name] = value
        return Values(xp, dict(self.domains), natural=natural, free=free)

    def law(self, xp: Backend, inputs: Sequence[Array]) -> Law:
        """Give the law at a formula's inputs."""
        return self.form.law(self.values(xp, inputs))

    def inputs(self, params: Sequence[Array]) -> list[Array]:
        """Turn natural values into a formula's inputs."""
        pairs = zip(self.domains, map(PYTENSOR.asarray, params), strict=True)
        return [log(value) if domain is Domain.POSITIVE else value for (_, domain), value in pairs]

    def checked(self, result: Array, inputs: Sequence[Array], is_log: bool = True) -> Array:
        """Add PyMC's check of the parameters, by which a model's log density becomes -inf."""
        conditions = [
            (Domain.REAL if domain is Domain.POSITIVE else domain).contains(value)
            for (_, domain), value in zip(self.domains, inputs, strict=True)
        ]
        joint = self.form.conditions(self.values(PYTENSOR, inputs))
        conditions += joint.values()
        rules = ", ".join([*(domain.rule(name) for name, domain in self.domains), *joint])
        return (check_parameters if is_log else check_icdf_parameters)(
            result, *conditions, msg=rules
        )


def as_variable(signature: Signature, lifetimes: Array) -> Array:
    """Give values the variable's type. A count that is never reached is a huge one."""
    return pt.minimum(lifetimes, 2.0**62).astype("int64") if signature.counts else lifetimes


def with_size(result: Array, size: Any) -> Array:
    """Let the size fix the shape where the value and the parameters leave it open."""
    if rv_size_is_none(size) or size.type.shape == (0,):
        return result
    return result + maybe_resize(pt.zeros(()), size)


def log(value: Array) -> Array:
    """Take a log, which undoes an exponential before that can overflow or enter a gradient."""
    node = value.owner
    if node is not None and isinstance(node.op, ViewOp):  # as in a pm.Deterministic
        return log(node.inputs[0])
    if node is not None and isinstance(getattr(node.op, "scalar_op", None), ps.Exp):
        return node.inputs[0]
    return pt.log(value)


@dataclass(frozen=True)
class LawFormula:
    """A function of a law and some arguments. Its inputs are the arguments, then the parameters."""

    signature: Signature

    def __call__(self, xp: Backend, /, *inputs: Array) -> Array:
        count = len(inputs) - len(self.signature.domains)
        return self.evaluate(self.signature.law(xp, inputs[count:]), *inputs[:count])

    def evaluate(self, law: Law, *arguments: Array) -> Array:
        """Give the result."""
        raise NotImplementedError

    def of(self, arguments: Sequence[Any], params: Sequence[Array], is_log: bool = True) -> Array:
        """Apply it to tensors, with the parameters at their natural values."""
        inputs = self.signature.inputs(params)
        return self.signature.checked(elementwise(self, *arguments, *inputs), inputs, is_log)


@dataclass(frozen=True)
class LogProbability(LawFormula):
    """The logpdf, logcdf or logsf: of a finite log x if `is_inside`, and otherwise of any x."""

    function: str
    is_inside: bool

    def evaluate(self, law: Law, *arguments: Array) -> Array:
        owner = law if self.is_inside else self.signature.edges(law)
        return law.xp.tempered(getattr(owner, self.function)(*arguments))


@dataclass(frozen=True)
class Inverse(LawFormula):
    """A method of `Edges` that gives a lifetime, such as ppf."""

    function: str

    def evaluate(self, law: Law, *arguments: Array) -> Array:
        return getattr(self.signature.edges(law), self.function)(*arguments)


@dataclass(frozen=True)
class Centre(LawFormula):
    """The median; if half or more never fail, that of the units which do."""

    def evaluate(self, law: Law, *arguments: Array) -> Array:
        xp, edges = law.xp, self.signature.edges(law)
        ever = xp.exp(edges.logcdf(xp.asarray(np.inf)))
        return edges.ppf(xp.where(ever > 0.5, 0.5, ever / 2))


@dataclass(frozen=True)
class TruncatedLogProbability(LawFormula):
    """The logpdf, logcdf or logsf of x, given that it lies between a lower and an upper limit."""

    function: str
    has_lower: bool
    has_upper: bool

    def evaluate(self, law: Law, *arguments: Array) -> Array:
        (x, lower, upper), xp, edges = arguments, law.xp, self.signature.edges(law)
        is_outside, lower = (x < lower) | (x > upper), edges.just_below(lower)
        inside = xp.minimum(xp.maximum(x, lower), upper)

        def above(start: Array) -> Array:
            return edges.log_between(start, upper) if self.has_upper else edges.logsf(start)

        def below(end: Array) -> Array:
            return edges.log_between(lower, end) if self.has_lower else edges.logcdf(end)

        if self.function == "logpdf":
            part = xp.where(is_outside, -np.inf, edges.logpdf(x))
        else:
            part = below(inside) if self.function == "logcdf" else above(inside)
        whole = below(upper) if self.has_upper and not self.has_lower else above(lower)
        # Where the cumulative hazard has overflowed, the ratio of the two is unknown.
        return xp.tempered(xp.where(whole > -np.inf, part - whole, -np.inf))

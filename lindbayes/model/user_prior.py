"""A prior that the user gave as a PyMC distribution."""

from collections.abc import Callable
from functools import cached_property, lru_cache, partial
from typing import Any

import numpy as np
import pymc as pm
import pytensor
import pytensor.tensor as pt
from pymc.distributions import continuous
from pymc.distributions.distribution import Distribution
from pymc.distributions.shape_utils import change_dist_size
from pymc.distributions.transforms import _default_transform
from pymc.distributions.truncated import TruncatedRV
from pymc.printing import str_for_dist
from pymc.pytensorf import rvs_in_graph
from pytensor.compile.builders import OpFromGraph
from pytensor.graph import graph_replace, rewrite_graph
from pytensor.graph.basic import Constant
from pytensor.graph.traversal import ancestors

from lindbayes.maths.backend import NUMPY, Array, Backend
from lindbayes.maths.uncompiled import NO_COMPILER, numpy_function
from lindbayes.maths.values import Domain
from lindbayes.messages import option

_CLASSES = {
    op_type: kind
    for kind in (getattr(pm, name) for name in continuous.__all__ if name != "Interpolated")
    if isinstance(op_type := getattr(kind, "rv_type", None), type)
}
# PyMC's arguments, where the random variable holds others.
_ARGUMENTS: dict[str, Callable[..., tuple[float, ...]]] = {
    "Gamma": lambda shape, scale: (shape, 1 / scale),
    "Exponential": lambda scale: (1 / scale,),
    "HalfNormal": lambda zero, scale: (scale,),
}


class UserPrior:
    """A scalar ``.dist()``, with the part of its support that the parameter's range allows."""

    is_outside = False

    def __init__(self, label: str, dist: Any, domain: Domain) -> None:
        op = getattr(getattr(dist, "owner", None), "op", None)
        if not hasattr(op, "ndim_supp"):
            raise ValueError(
                f"The prior of {label} must be a PyMC distribution made with .dist(), such as "
                f"pm.Gamma.dist(2, 1); got {dist!r}. To hold it at a number, use "
                + option("fixed")
                + "."
            )
        inputs = [x for x in dist.owner.inputs if isinstance(x, pt.TensorVariable)]
        has_levels = any(rv.name for rv in rvs_in_graph(inputs))
        if has_levels or (type(op) in _CLASSES and rvs_in_graph(inputs)):
            raise ValueError(
                f"The prior of {label} has random parameters. Make them named variables of a "
                "pm.Model, and call lb.build_model with this prior inside that model. Then "
                "lb.from_idata reads the draws of pm.sample."
            )
        if dist.ndim or not dist.dtype.startswith("float"):
            raise ValueError(f"The prior of {label} must be a continuous scalar distribution.")
        self.label, self.dist, self.domain = label, dist, domain
        support = self._support()
        self.bounds = max(support[0], domain.lower), min(support[1], domain.upper)
        if not self.bounds[0] < self.bounds[1]:
            raise ValueError(f"The prior of {label} has no mass where {domain.rule(label)}.")
        self.is_confined = self.bounds != (domain.lower, domain.upper)
        self.is_cut = self.bounds != support
        self.recipe = _recipe(op, dist.owner.inputs)
        self.text = _text(self.recipe) if self.recipe else str_for_dist(dist).split(" ~ ")[-1]
        if self.is_cut:
            self.text += f", cut to {domain.rule(label)}"

    def _support(self) -> tuple[float, float]:
        transform = _default_transform(self.dist.owner.op, self.dist)
        if transform is None:
            return -np.inf, np.inf
        ends = transform.backward(pt.as_tensor([-np.inf, np.inf]), *self.dist.owner.inputs)
        lower, upper = np.sort(ends.eval(mode=NO_COMPILER))
        return float(lower), float(upper)

    @cached_property
    def fingerprint(self) -> tuple[Any, ...]:
        """Equal for priors that were built alike, so that compiled models can be shared."""
        parts: list[Any] = []
        places = {variable: i for i, variable in enumerate(ancestors([self.dist]))}
        for variable in places:
            if (node := variable.owner) is not None:
                # A variable that is used twice is listed once, so the uses must be told too.
                parts.append((node.op, variable.index, *(places[x] for x in node.inputs)))
            elif isinstance(variable, pt.TensorVariable):
                value = variable.data if isinstance(variable, Constant) else variable.get_value()
                parts.append((str(variable.type), np.asarray(value).tobytes()))
        return tuple(parts)

    def fresh(self) -> Any:
        """Give a new variable with this prior, cut to the parameter's range."""
        dist = change_dist_size(self.dist, ())
        if not self.is_cut:
            return dist
        lower, upper = (end if np.isfinite(end) else None for end in self.bounds)
        return pm.Truncated.dist(dist, lower=lower, upper=upper)

    def log_density(self, value: Array, xp: Backend = NUMPY) -> Array:
        """Give the log density, in either backend."""
        if xp is NUMPY:
            return _log_density(self)(np.ravel(value)).reshape(np.shape(value))
        return xp.foreign(self.fingerprint, partial(_stable_logp, self.dist), value)

    def __getstate__(self) -> dict[str, Any]:
        return {name: part for name, part in vars(self).items() if name != "fingerprint"}

    def __eq__(self, other: Any) -> bool:
        return isinstance(other, UserPrior) and self.fingerprint == other.fingerprint

    def __hash__(self) -> int:
        return hash(self.fingerprint)


@lru_cache(maxsize=64)
def _log_density(prior: UserPrior) -> Callable[[Array], Array]:
    value = pt.dvector()
    return numpy_function(value, pm.logp(prior.dist, value))


def _stable_logp(dist: Any, value: Array) -> Array:
    """Apply the rewrites that PyMC's densities count on, since a kernel makes none.

    They keep far tails finite, and keep NaN in an unused branch out of the gradient.
    """
    x, stages = value.type(), ["canonicalize", "stabilize"]
    # Otherwise each folded constant would wait for a C compiler.
    with pytensor.config.change_flags(cxx=""), np.errstate(all="ignore"):
        logp = rewrite_graph(pm.logp(dist, x), include=stages)
        slope = pt.grad(logp.sum(), x, disconnected_inputs="ignore")
        slope = rewrite_graph(slope, include=[*stages, "specialize"])

    def pullback(inputs: Any, outputs: Any, grads: Any) -> list[Array]:
        return [grads[0] * graph_replace(slope, {x: inputs[0]}, strict=False)]

    return OpFromGraph([x], [logp], pullback=pullback, inline=True, on_unused_input="ignore")(value)


def _recipe(op: Any, inputs: Any) -> dict[str, Any] | None:
    """Describe one of PyMC's own distributions, truncated or not, by a name and numbers."""
    truncated = isinstance(op, TruncatedRV)
    kind = _CLASSES.get(type(op.base_rv_op if truncated else op))
    if kind is None:
        return None
    # The others are the random generator and the size.
    scalars = [x for x in inputs if isinstance(x, pt.TensorVariable) and not x.ndim]
    values = [float(x.eval(mode=NO_COMPILER)) for x in scalars]
    if truncated:
        return {"name": kind.__name__, "values": values[:-2], "between": values[-2:]}
    return {"name": kind.__name__, "values": values}


def from_recipe(recipe: dict[str, Any]) -> Any:
    """Build the distribution again."""
    kind = {kind.__name__: kind for kind in _CLASSES.values()}[recipe["name"]]
    values = [pt.constant(value, dtype="float64") for value in recipe["values"]]
    # The values are the random variable's own, which the class's `dist` would convert again.
    dist = Distribution.dist.__func__(kind, values)
    if "between" not in recipe:
        return dist
    return pm.Truncated.dist(
        dist, *(end if np.isfinite(end) else None for end in recipe["between"])
    )


def _text(recipe: dict[str, Any]) -> str:
    values = _ARGUMENTS.get(recipe["name"], lambda *values: values)(*recipe["values"])
    text = f"{recipe['name']}({', '.join(f'{value:.6g}' for value in values)})"
    return (
        text + " between {:g} and {:g}".format(*recipe["between"]) if "between" in recipe else text
    )

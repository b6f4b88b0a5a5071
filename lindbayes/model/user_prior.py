"""A prior that the user gave as a PyMC distribution."""

from functools import cached_property
from typing import Any

import numpy as np
import pymc as pm
import pytensor
import pytensor.tensor as pt
from pymc.distributions.shape_utils import change_dist_size
from pymc.distributions.transforms import _default_transform
from pymc.printing import str_for_dist
from pytensor.graph.basic import Constant
from pytensor.graph.traversal import ancestors

from lindbayes.maths.backend import NUMPY, Array, Backend
from lindbayes.maths.values import Domain


_NO_COMPILER = pytensor.compile.mode.Mode(linker="py", optimizer="fast_compile")


class UserPrior:
    """A scalar ``.dist()``, with the part of its support that the parameter's range allows."""

    def __init__(self, label: str, dist: Any, domain: Domain) -> None:
        op = getattr(getattr(dist, "owner", None), "op", None)
        if not hasattr(op, "ndim_supp"):
            raise ValueError(
                f"The prior of {label} must be a PyMC distribution made with .dist(), such as "
                f"pm.Gamma.dist(2, 1); got {dist!r}. To hold it at a number, use fixed=."
            )
        if dist.ndim or not dist.dtype.startswith("float"):
            raise ValueError(f"The prior of {label} must be a continuous scalar distribution.")
        self.dist = dist
        support = self._support()
        self.bounds = max(support[0], domain.lower), min(support[1], domain.upper)
        if not self.bounds[0] < self.bounds[1]:
            raise ValueError(f"The prior of {label} has no mass where {domain.rule(label)}.")
        self.is_confined = self.bounds != (domain.lower, domain.upper)
        self.is_cut = self.bounds != support
        self.text = str_for_dist(dist).split(" ~ ")[-1]
        if self.is_cut:
            self.text += f", cut to {domain.rule(label)}"

    def _support(self) -> tuple[float, float]:
        transform = _default_transform(self.dist.owner.op, self.dist)
        if transform is None:
            return -np.inf, np.inf
        ends = transform.backward(pt.as_tensor([-np.inf, np.inf]), *self.dist.owner.inputs)
        lower, upper = np.sort(ends.eval(mode=_NO_COMPILER))
        return float(lower), float(upper)

    @cached_property
    def fingerprint(self) -> tuple[Any, ...]:
        """Equal for priors that were built alike, so that compiled models can be shared."""
        parts: list[Any] = []
        for variable in ancestors([self.dist]):
            if variable.owner is not None:
                parts.append(variable.owner.op)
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

    @cached_property
    def _log_density(self) -> Any:
        value = pt.dvector()
        return pytensor.function([value], pm.logp(self.dist, value), mode=_NO_COMPILER)

    def log_density(self, value: Array) -> Array:
        """Give the log density, in NumPy."""
        return self._log_density(np.ravel(value)).reshape(np.shape(value))

    def logp(self, xp: Backend, value: Array) -> Array:
        """Give the log density, in either backend."""
        return self.log_density(value) if xp is NUMPY else pm.logp(self.dist, value)

    def __getstate__(self) -> dict[str, Any]:
        return {name: part for name, part in vars(self).items() if name != "_log_density"}

"""The default prior of a parameter whose range the data bound."""

from typing import Any, NamedTuple

import numpy as np

from lindbayes.maths.backend import NUMPY, Array, Backend


class UniformPrior(NamedTuple):
    """It stands where a `UserPrior` does, and needs no PyMC until `fresh` is called."""

    lower: float
    upper: float
    is_confined: bool = True
    is_outside: bool = False

    @property
    def bounds(self) -> tuple[float, float]:
        """The ends."""
        return self.lower, self.upper

    @property
    def fingerprint(self) -> tuple[float, float]:
        """What tells this prior from others."""
        return self.bounds

    @property
    def text(self) -> str:
        """The prior in words."""
        return f"Uniform({self.lower:g}, {self.upper:g})"

    def log_density(self, value: Array, xp: Backend = NUMPY) -> Array:
        """Give the log density, of a value between the ends."""
        return 0.0 * value - np.log(self.upper - self.lower)

    def fresh(self) -> Any:
        """Give a new PyMC variable with this prior."""
        import pymc as pm

        return pm.Uniform.dist(np.float64(self.lower), np.float64(self.upper))

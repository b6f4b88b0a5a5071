"""The default prior of a parameter whose range the data bound."""

from typing import Any, NamedTuple

import numpy as np


class UniformPrior(NamedTuple):
    """It stands where a `UserPrior` does, and needs no PyMC until `fresh` is called.

    Its density depends on the data, and so `Priors` reads that from its constants.
    """

    lower: float
    upper: float
    is_confined: bool = True
    is_outside: bool = False

    @property
    def bounds(self) -> tuple[float, float]:
        """The ends."""
        return self.lower, self.upper

    @property
    def text(self) -> str:
        """The prior in words."""
        return f"Uniform({self.lower:g}, {self.upper:g})"

    def fresh(self) -> Any:
        """Give a new PyMC variable with this prior."""
        import pymc as pm

        return pm.Uniform.dist(np.float64(self.lower), np.float64(self.upper))

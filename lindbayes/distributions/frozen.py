"""A family at given parameter values, as a SciPy-style NumPy distribution."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from lindbayes.families.family import Family, natural_law
from lindbayes.maths.backend import NUMPY, Array, quiet
from lindbayes.maths.edges import Edges
from lindbayes.maths.law import Law


class FrozenDistribution:
    """A family at given parameter values. `Family.freeze` and `Fit.distribution` make one.

    Arguments broadcast against the parameters. NaN gives NaN.

    Attributes
    ----------
    family : Family
    params : dict
        The parameter values by name.
    """

    def __init__(self, family: Family, params: Mapping[str, Any], law: Law) -> None:
        self.family, self.params = family, dict(params)
        self._law = law
        self._shape = np.broadcast_shapes(*(np.shape(value) for value in params.values()))

    @quiet
    def _evaluate(self, function: str, x: ArrayLike) -> Array:
        at = np.asarray(x, dtype=float)
        at = np.broadcast_to(at, np.broadcast_shapes(at.shape, self._shape))
        return np.where(np.isnan(at), np.nan, getattr(Edges(self._law), function)(at))[()]

    def logpdf(self, x: ArrayLike) -> Array:
        """Give the log density at `x`; at 0, its limit."""
        return self._evaluate("logpdf", x)

    @quiet
    def pdf(self, x: ArrayLike) -> Array:
        """Give the density at `x`."""
        return np.exp(self.logpdf(x))

    def logcdf(self, x: ArrayLike) -> Array:
        """Give the log probability of failing by `x`."""
        return self._evaluate("logcdf", x)

    @quiet
    def cdf(self, x: ArrayLike) -> Array:
        """Give the probability of failing by `x`. At ``inf`` it is below 1 if some never fail."""
        return np.exp(self.logcdf(x))

    def logsf(self, x: ArrayLike) -> Array:
        """Give the log probability of outliving `x`."""
        return self._evaluate("logsf", x)

    @quiet
    def sf(self, x: ArrayLike) -> Array:
        """Give the probability of outliving `x`."""
        return np.exp(self.logsf(x))

    def cumhazard(self, x: ArrayLike) -> Array:
        """Give the cumulative hazard, -log S(x)."""
        return 0.0 - self.logsf(x)

    @quiet
    def hazard(self, x: ArrayLike) -> Array:
        """Give the hazard, f(x) / S(x), also where both underflow."""
        return np.exp(self._evaluate("log_hazard", x))

    def ppf(self, q: ArrayLike) -> Array:
        """Give the time by which a share `q` has failed: ``inf`` if that many never do."""
        return self._evaluate("ppf", q)

    def isf(self, q: ArrayLike) -> Array:
        """Give the time that a share `q` outlives."""
        return self._evaluate("isf", q)

    def median(self) -> Array:
        """Give the median."""
        return self.ppf(0.5)

    def rvs(self, size: int | tuple[int, ...] | None = None, random_state: Any = None) -> Array:
        """Draw lifetimes.

        Parameters
        ----------
        size : int or tuple of int, optional
            By default, the shape of the parameters.
        random_state : int, Generator or RandomState, optional

        Returns
        -------
        ndarray
            ``inf`` for a unit that never fails.
        """
        draws = np.random.default_rng(random_state).standard_exponential(
            self._shape if size is None else size
        )
        if np.broadcast_shapes(draws.shape, self._shape) != draws.shape:
            raise ValueError(f"size {size} does not hold the parameters' shape {self._shape}.")
        return self._evaluate("at_cumhazard", draws)

    def __repr__(self) -> str:
        shown = (
            f"{name}={np.array2string(np.asarray(value), precision=6, threshold=6)}"
            for name, value in self.params.items()
        )
        return f"{self.family.name}({', '.join(shown)})"


def freeze(family: Family, params: Mapping[str, ArrayLike]) -> FrozenDistribution:
    """Check natural parameter values, and freeze the family at them."""
    arrays = {name: np.array(value, dtype=float) for name, value in params.items()}
    for name, value in arrays.items():
        domain = family.domains[name]
        if (outside := ~domain.contains(value)).any():
            raise ValueError(f"{family.name} needs {domain.rule(name)}; got {value[outside][0]}.")
    values = {name: value[()] for name, value in arrays.items()}
    return FrozenDistribution(family, values, natural_law(NUMPY, family, values))

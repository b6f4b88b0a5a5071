"""Roots of increasing functions that have no inverse, in either backend."""

from collections.abc import Callable

import numpy as np

from lindbayes.maths.backend import Array, Backend

# Enough to narrow asinh of the root from a range of +-1e8 to one rounding error.
BISECTIONS = 58
_STEP = 1e-5


def increasing_root(
    xp: Backend,
    function: Callable[[Array], Array],
    limit: float,
    slope: Callable[[Array], Array] | None = None,
) -> Array:
    """Find where a function crosses 0: inf if it is still below at `limit`.

    This is bisection in the asinh of the argument, which needs no start. The gradient is that of
    the implicit function theorem, with the `slope` or else with a central difference.
    """
    never = function(xp.asarray(np.float64(limit))) < 0
    found = xp.bisect(lambda at: function(xp.sinh(at)) < 0, never, np.arcsinh(limit), BISECTIONS)
    root = xp.sinh(found)

    def with_gradient() -> Array:
        at = xp.where(never, 0.0, root)
        value = function(at)
        rate = slope(at) if slope else (function(at + _STEP) - function(at - _STEP)) / (2 * _STEP)
        usable = (rate > 0) & (xp.abs(value) < np.inf)
        value = xp.where(usable, value, 0.0)
        return at - (value - xp.constant(value)) / xp.constant(xp.where(usable, rate, 1.0))

    return xp.where(never, np.inf, with_gradient() if xp.differentiates else root)

"""The namespace `xp` that every formula is written against, and its NumPy version.

PyTensor's version is in `tensor_backend`, apart so that NumPy work never imports PyTensor.
"""

from collections.abc import Callable
from functools import wraps
from typing import Any

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]

type Array = Any
"""A NumPy array or a PyTensor variable."""

type Backend = Any
"""`NUMPY` or `tensor_backend.PYTENSOR`."""


class _NumPy:
    differentiates = False

    def __reduce__(self) -> str:
        return "NUMPY"

    def __getattr__(self, name: str) -> Any:
        if name.startswith("_"):
            raise AttributeError(name)
        if hasattr(np, name):
            function = getattr(np, name)
        else:
            from scipy import special

            function = getattr(special, name)
        setattr(self, name, function)
        return function

    @staticmethod
    def softplus(x: Array) -> Array:
        return np.maximum(x, 0.0) + np.log1p(np.exp(-np.abs(x)))

    def log1mexp(self, x: Array) -> Array:
        return self.branch(x < -0.7, lambda: np.log1p(-np.exp(x)), lambda: np.log(-np.expm1(x)))

    @staticmethod
    def branch(
        condition: Array, then: Callable[[], Array], otherwise: Callable[[], Array]
    ) -> Array:
        """Like `where`, but skip a side that no element takes."""
        taken = np.count_nonzero(condition)
        if taken == 0:
            return otherwise()
        return then() if taken == np.size(condition) else np.where(condition, then(), otherwise())

    @staticmethod
    def iterate(step: Callable[[Array], Array], start: Array, most: int) -> Array:
        """Apply a quadratically converging `step` at most `most` times."""
        for _ in range(most):
            start, previous = step(start), start
            if not np.any(np.abs(start - previous) > 1e-11):
                break
        return start

    @staticmethod
    def sum_by(values: Array, owners: Array) -> Array:
        """Sum along the last axis by `owners`, which count up from 0. The sums come first."""
        return np.add.reduceat(values, np.flatnonzero(np.diff(owners, prepend=-1)), axis=-1)

    @staticmethod
    def matmul(a: Array, b: Array) -> Array:
        return a @ b

    @staticmethod
    def bisect(is_low: Callable[[Array], Array], like: Array, limit: float, steps: int) -> Array:
        """Find where `is_low` turns false between -limit and limit, in the shape of `like`."""
        point = np.zeros(np.shape(like))
        for step in limit / 2 ** np.arange(1, steps + 1):
            point = point + np.where(is_low(point), step, -step)
        return point

    @staticmethod
    def tempered(log_probability: Array) -> Array:
        """Mark a log probability whose gradient a sampler must be able to follow."""
        return log_probability

    @staticmethod
    def constant(x: Array) -> Array:
        """Hide `x` from differentiation."""
        return x


NUMPY: Backend = _NumPy()


def quiet[**P, R](function: Callable[P, R]) -> Callable[P, R]:
    """Let infinities and NaN pass as the values they are: here they are answers, not faults."""

    @wraps(function)
    def wrapper(*args: P.args, **kwargs: P.kwargs) -> R:
        with np.errstate(all="ignore"):
            return function(*args, **kwargs)

    return wrapper

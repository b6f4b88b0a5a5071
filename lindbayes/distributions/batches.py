"""Work through an array of distributions in flat batches, so that memory stays bounded."""

from collections.abc import Callable

import numpy as np
from numpy.typing import ArrayLike

from lindbayes.laws.base import Law
from lindbayes.maths.backend import Array, quiet
from lindbayes.maths.chunks import chunks


def value_arrays(law: Law) -> list[Array]:
    """List the arrays that a law's values hold."""
    arrays: list[Array] = []
    law.values.map(arrays.append)
    return arrays


def law_shape(law: Law) -> tuple[int, ...]:
    """Give the shape that a law's values broadcast to."""
    return np.broadcast_shapes(*map(np.shape, value_arrays(law)))


def take(law: Law, index: Array) -> Law:
    """Index every value of a batch."""
    return law.map(lambda value: value[index])


def as_column(law: Law) -> Law:
    """Turn a batch so that each distribution meets one row of a table of points."""
    return take(law, np.s_[:, None])


@quiet
def in_batches(
    function: Callable[..., Array],
    law: Law,
    *arguments: ArrayLike,
    size: int = 64,
    dtype: type = float,
) -> Array:
    """Broadcast a law against `arguments`, and apply `function` to 1-d batches of them.

    An element with NaN in any value or argument gives NaN, and never reaches `function`.
    """
    arrays = [np.asarray(argument, dtype=float) for argument in arguments]
    shape = np.broadcast_shapes(law_shape(law), *(array.shape for array in arrays))
    result: Array = np.full(shape, np.nan, dtype=dtype)
    for part in chunks(result.size, size):

        def cut(value: Array, part: slice = part) -> Array:
            return np.broadcast_to(value, shape).flat[part]

        batch, parts = law.map(cut), [cut(array) for array in arrays]
        has_numbers = ~np.isnan([*value_arrays(batch), *parts]).any(axis=0)
        result.flat[part] = only_where(has_numbers, np.nan, function, batch, *parts)
    return result[()]


def only_where(
    wanted: Array, otherwise: Array, function: Callable[..., Array], law: Law, *arguments: Array
) -> Array:
    """Apply `function` to the `wanted` elements of a batch, and give `otherwise` for the rest."""
    if wanted.all():
        return function(law, *arguments)
    part = function(take(law, wanted), *(a[wanted] for a in arguments)) if wanted.any() else 0.0
    result = np.array(np.broadcast_to(otherwise, wanted.shape), np.result_type(otherwise, part))
    result[wanted] = part
    return result

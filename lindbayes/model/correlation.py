"""The covariance of a group's effects, from standard deviations and partial correlations.

Small matrices are lists of rows of arrays, which both backends can serve.
"""

from collections.abc import Sequence

import numpy as np

from lindbayes.maths.backend import NUMPY, Array, Backend, Floats

LKJ_SHAPE = 2.0

type Triangle = list[list[Array]]
"""A lower triangular matrix: row i has i + 1 items."""


def pairs(size: int) -> list[tuple[int, int]]:
    """List the places below the diagonal, in the order of the partial correlations."""
    return [(i, j) for i in range(size) for j in range(i)]


def beta_shapes(size: int) -> Floats:
    """Give the symmetric beta priors on the partial correlations that make up the LKJ prior."""
    return np.array([LKJ_SHAPE + (size - 2 - j) / 2 for _, j in pairs(size)])


def root_of(xp: Backend, sds: Sequence[Array], partials: Sequence[Array]) -> Triangle:
    """Give the Cholesky factor of the covariance."""
    remaining = iter(partials)
    root: Triangle = []
    for i, length in enumerate(sds):
        row = []
        for _ in range(i):
            partial = next(remaining)
            row.append(length * partial)
            length = length * xp.sqrt(1 - partial**2)
        root.append([*row, length])
    return root


def partials_of(roots: Floats) -> Floats:
    """Invert `root_of` for a stack of factors."""
    lengths = np.sqrt(np.cumsum(roots[..., ::-1] ** 2, axis=-1)[..., ::-1])
    rows, columns = np.tril_indices(roots.shape[-1], -1)
    return roots[..., rows, columns] / lengths[..., rows, columns]


def correlations_of(xp: Backend, root: Triangle) -> list[Array]:
    """Give the ordinary correlations, in the order of `pairs`."""
    sds = [xp.sqrt(sum(item**2 for item in row)) for row in root]
    return [dot(root[i], root[j]) / (sds[i] * sds[j]) for i, j in pairs(len(root))]


def unit_roots(correlations: Floats, size: int) -> Floats:
    """Invert `correlations_of`, along a last axis. NaN stands for an impossible matrix."""
    columns, one = iter(np.moveaxis(correlations, -1, 0)), np.ones(correlations.shape[:-1])
    matrix = [[*(next(columns) for _ in range(i)), one] for i in range(size)]
    return stacked(cholesky(NUMPY, matrix), one.shape)


def stacked(root: Triangle, shape: tuple[int, ...]) -> Floats:
    """Turn a triangle, whose items have as many elements as `shape` or one, into an array."""
    stack = np.zeros((*shape, len(root), len(root)))
    for i, row in enumerate(root):
        for j, item in enumerate(row):
            stack[..., i, j] = np.reshape(item, shape if np.size(item) != 1 else ())
    return stack


def log_lkj(correlations: Floats, size: int) -> Floats:
    """Give the log of the LKJ prior's density."""
    from scipy.special import betaln

    shapes, pivots = beta_shapes(size), np.diagonal(unit_roots(correlations, size), 0, -2, -1)
    log_volume = ((2 * shapes - 1) * np.log(2) + betaln(shapes, shapes)).sum()
    return 2 * (LKJ_SHAPE - 1) * np.log(pivots).sum(axis=-1) - log_volume


def dot(first: Sequence[Array], second: Sequence[Array]) -> Array:
    """Multiply two rows. The shorter one ends in zeros."""
    return sum(a * b for a, b in zip(first, second, strict=False))


def cholesky(xp: Backend, matrix: Triangle) -> Triangle:
    """Factor a symmetric matrix, given by its lower triangle."""
    factor: Triangle = []
    for row in matrix:
        found: list[Array] = []
        for item, above in zip(row, factor, strict=False):
            found.append((item - dot(found, above)) / above[-1])
        factor.append([*found, xp.sqrt(row[-1] - dot(found, found))])
    return factor

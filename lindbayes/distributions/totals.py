"""Integrals over time, and sums over counts, of any positive function of a batch of NumPy laws."""

from collections.abc import Callable

import numpy as np

from lindbayes.distributions.quadrature import integrate_between
from lindbayes.maths.backend import NUMPY, Array

type LogHeight = Callable[[Array, Array], Array]
"""From log x, and a column of positions in the batch: the log of the function."""

# Beyond so many terms, neighbours differ so little that an integral is as good as their sum.
_TERMS_ADDED = 1024


def log_integral(log_height: LogHeight, edges: Array) -> Array:
    """Give the log of each integral over x. `edges` are rows of log x that span its range."""
    found = integrate_between(np.sort(edges), lambda u, rows: (log_height(u, rows) + u, 1.0))
    return found.log_size


def log_sum(log_height: LogHeight, edges: Array, log_median: Array) -> Array:
    """Give the log of each sum over x = 1, 2, ... Terms near 1 and the median are added singly."""
    centre = np.floor(np.fmin(np.exp(log_median), 2.0**52))
    first = np.maximum(centre - _TERMS_ADDED // 2, _TERMS_ADDED + 1)[:, None]
    steps, rows = np.arange(_TERMS_ADDED), np.arange(len(first))[:, None]
    terms = [log_height(np.log(start + steps), rows) for start in (np.ones_like(first), first)]
    below = np.clip(edges, np.log(_TERMS_ADDED + 0.5), np.log(first - 0.5))
    above = np.maximum(edges, np.log(first + _TERMS_ADDED - 0.5))
    rest = [log_integral(log_height, part) for part in (below, above)]
    return NUMPY.logsumexp(np.column_stack([*terms, *rest]), axis=1)

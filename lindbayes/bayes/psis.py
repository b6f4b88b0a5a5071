"""Pareto-smoothed importance sampling for leave-one-out, of many cases at once.

The method is that of Vehtari, Simpson, Gelman, Yao and Gabry (2024), and the results equal ArviZ's.
That sorts all the draws of one case after another. Here only the tails are sorted.
"""

from typing import NamedTuple

import numpy as np

from lindbayes.maths.backend import Floats, quiet
from lindbayes.maths.chunks import chunks

_LEAST_TAIL = 5
# A weak prior on the shape: as if this many more draws had said 1/2.
_PRIOR_DRAWS = 10
_IN_CACHE = 60_000


class LeftOut(NamedTuple):
    """Each field has an item for each case."""

    elpd: Floats
    """Its log predictive density, given the other cases."""
    within: Floats
    """The same, given all of them."""
    pareto_k: Floats
    """0 where the largest weights are all equal, and NaN where other ties leave no fit."""


def good_k(draws: int) -> float:
    """Give the Pareto k up to which this many draws give a reliable estimate."""
    return min(1 - 1 / np.log10(draws), 0.7)


@quiet
def left_out(loglik: Floats, efficiency: float) -> LeftOut:
    """Cross-validate from (draws, cases), where a draw is worth `efficiency` independent ones."""
    draws, cases = loglik.shape
    size = int(3 * np.sqrt(draws / efficiency)) if draws * efficiency > 225 else draws // 5
    if size < _LEAST_TAIL:
        raise ValueError(
            f"Leave-one-out needs at least {5 * _LEAST_TAIL} draws in all; there are {draws}."
        )
    parts = (_split(loglik[:, some].T.copy(), size) for some in chunks(cases, _IN_CACHE // draws))
    lowest, log_tail, body, within = map(np.concatenate, zip(*parts, strict=True))
    tail = np.exp(log_tail)
    cutoff, log_tail, tail = tail[:, :1], log_tail[:, 1:], tail[:, 1:]
    shape, scale = _pareto_fit(tail - cutoff)
    exponential = -np.log1p(-(np.arange(size) + 0.5) / size)
    smoothed = np.minimum(cutoff + scale * np.expm1(shape * exponential) / shape, 1.0)
    is_fitted = np.isfinite(shape)
    gains = np.where(is_fitted, np.log(smoothed) - log_tail, 0.0)
    # Unsmoothed, a weight times its likelihood is exp(lowest) in every draw.
    log_weighted = np.logaddexp(np.log(draws - size), _log_sum_exp(gains))
    total = body + np.where(is_fitted, smoothed, tail).sum(axis=1)
    elpd = np.where(lowest == -np.inf, -np.inf, lowest + log_weighted - np.log(total))
    # Where much of the tail underflows beside the largest weight, no fit could tell how bad it is.
    is_in_range = tail[:, size // 4] >= np.finfo(float).smallest_normal
    is_flat = log_tail[:, 0] == 0
    return LeftOut(elpd, within, np.select([is_flat, is_in_range], [0.0, shape[:, 0]], np.inf))


def _split(loglik: Floats, size: int) -> tuple[Floats, Floats, Floats, Floats]:
    """Summarise (cases, draws), which is overwritten. The largest weight of each case is 1.

    Give the lowest log-likelihood, the rising log weights of the cutoff and the tail, the sum of
    the weights outside the tail, and the log of the mean likelihood.
    """
    within = _log_sum_exp(loglik) - np.log(loglik.shape[1])
    loglik.partition(size)
    lowest = np.sort(loglik[:, : size + 1])
    weights = np.exp(np.subtract(lowest[:, :1], loglik, out=loglik), out=loglik)
    return lowest[:, 0], lowest[:, :1] - lowest[:, ::-1], weights[:, size:].sum(axis=1), within


def _pareto_fit(excess: Floats) -> tuple[Floats, Floats]:
    """Give columns of shapes and scales for rising lines, by Zhang and Stephens (2009)."""
    cases, size = excess.shape
    points, quartile = 30 + int(np.sqrt(size)), excess[:, [int(size / 4 - 0.5)]]
    # A rate is the shape over the scale. Its posterior mean is taken over a grid.
    rates = (np.sqrt(points / (np.arange(points) + 0.5)) - 1) / (3 * quartile) - 1 / excess[:, -1:]
    shapes = np.empty_like(rates)
    for some in chunks(cases, _IN_CACHE // (points * size)):
        terms = rates[some, :, None] * excess[some, None]
        shapes[some] = np.log1p(terms, out=terms).mean(axis=2)
    profile = size * (np.log(rates / shapes) - shapes)
    rate = (rates * np.exp(profile - _log_sum_exp(profile)[:, None])).sum(axis=1, keepdims=True)
    shape = np.log1p(rate * excess).mean(axis=1, keepdims=True)
    shrunk = (size * shape + _PRIOR_DRAWS / 2) / (size + _PRIOR_DRAWS)
    shrunk = np.where(np.isnan(shrunk), np.inf, shrunk)
    return np.where(quartile > excess[:, :1], shrunk, np.nan), shape / rate


def _log_sum_exp(values: Floats) -> Floats:
    """Sum along lines. SciPy's takes several times as long."""
    top = values.max(axis=1)
    shifted = values - top[:, None]
    return top + np.log(np.exp(shifted, out=shifted).sum(axis=1))

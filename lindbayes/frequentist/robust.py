"""Robust inference for maximum likelihood: Huber's sandwich, and the bootstrap of clusters."""

from __future__ import annotations

import numpy as np

from lindbayes.frequentist.bootstrap import refit
from lindbayes.frequentist.clusters import Clusters
from lindbayes.frequentist.estimators import Estimator
from lindbayes.maths.backend import Floats, quiet
from lindbayes.model.draws import Draws, row_loglik
from lindbayes.optimise.objectives import ModelObjective
from lindbayes.optimise.space import Space

_STEP = 1e-5
"""The differencing step in the search space, where coordinates are of order 1."""
_LEAST_RATIO = 1e-3
"""A singular sandwich has errors of 0. Below this share of the largest, a ratio is rounding."""


def search_moves(space: Space, point: Floats, root: Floats) -> Floats:
    """Turn the columns of a covariance's root into lines of moves in the search space."""
    jacobian = space.linearise(point)[1]
    sizes = np.abs(jacobian).max(axis=1, keepdims=True).clip(1e-300)
    return np.linalg.lstsq(jacobian / sizes, root / sizes, rcond=1e-15)[0].T


@quiet
def robust_root(estimator: Estimator, clusters: Clusters, point: Floats, bread: Floats) -> Floats:
    """Give a root of the sandwich, from a root of the inverse Hessian.

    Its filling is the sum of the outer products of the clusters' weighted scores, with no
    small-sample factor, as in R's survreg.
    """
    scores = np.zeros((max(clusters.count, bread.shape[1]), bread.shape[1]))
    for column, move in enumerate(search_moves(estimator.space, point, bread)):
        length = _STEP / np.abs(move).max()
        ends = point + np.outer([length, -length], move)
        scores[: clusters.count, column] = _gains(estimator, clusters, ends) / (2 * length)
    if not np.isfinite(scores).all():
        return np.full_like(bread, np.nan)
    return bread @ np.linalg.qr(scores, mode="r").T


def _gains(estimator: Estimator, clusters: Clusters, ends: Floats) -> Floats:
    """Give each cluster's log-likelihood at the first of two points, less that at the second."""
    if estimator.model.groups:
        marginal = estimator.marginal()
        (ahead, behind), index = marginal.by_group(ends[None])[0], clusters.of_groups
    else:
        draws = Draws(estimator.space.report(ends))
        (ahead, behind), index = row_loglik(estimator.model, draws), clusters.index
    return np.bincount(index, ahead - behind, clusters.count)


def relative_root(ordinary: Floats, robust: Floats) -> Floats:
    """Give the sandwich's root in coordinates in which the inverse Hessian is the identity.

    Its squared singular values are Rao and Scott's generalised design effects.
    """
    sizes = np.abs(ordinary).max(axis=1, keepdims=True).clip(1e-300)
    return np.linalg.lstsq(ordinary / sizes, robust / sizes, rcond=1e-15)[0]


@quiet
def error_ratios(slopes: Floats, relative: Floats) -> Floats:
    """Give robust over ordinary errors, from slopes along the ordinary root's columns.

    Where the slopes are NaN or 0 there is no error to compare, and the largest ratio is taken.
    """
    largest = np.linalg.norm(relative, 2)
    ratios = np.linalg.norm(slopes @ relative, axis=-1) / np.linalg.norm(slopes, axis=-1)
    return np.where(np.isfinite(ratios), np.maximum(ratios, _LEAST_RATIO * largest), largest)


def resampled_clusters(
    estimator: Estimator, starts: Floats, count: int, rng: np.random.Generator
) -> Floats:
    """Resample whole clusters with replacement, and refit. Rows keep their weights."""
    clusters = estimator.clusters
    assert clusters is not None
    drawn = rng.multinomial(clusters.count, np.full(clusters.count, 1 / clusters.count), count)
    objective: ModelObjective
    if estimator.model.groups:
        objective = estimator.marginal(drawn[:, clusters.of_groups].astype(float))
    else:
        rows = estimator.model.likelihood_rows
        weights = drawn[:, clusters.index] * rows.weights
        objective = estimator.stacked(rows.replace(weights=weights))
    return refit(objective, starts, count)

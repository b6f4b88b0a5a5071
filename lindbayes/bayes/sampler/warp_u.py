"""A normal mixture that folds a bent or many-peaked posterior onto one standard normal.

This is the Warp-U transformation of Wang, Jones and Meng (2022). A point u has an image
x_k = mean_k + u root_k in each component. If u has the density

    normal(u) * sum over k of weight_k * posterior(x_k) / mixture(x_k)

and k is then drawn in proportion to its term, x_k follows the posterior exactly, whatever the
mixture is. The better the mixture fits, the closer u is to a standard normal, in which NUTS has
no valley to cross and no neck to diverge in.
"""

from __future__ import annotations

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
from scipy.special import logsumexp

from lindbayes.maths.backend import Array, Backend, Floats

_SIZES = (2, 3, 4, 6, 8)
# Each component costs a likelihood, so it must raise the mean log density by this much.
_LEAST_GAIN = 0.04
_EM_STEPS = 25


class Mixture(NamedTuple):
    """The first axis of each array runs over the components."""

    log_weights: Floats
    means: Floats
    roots: Floats
    """Its transpose times a root is the covariance."""

    @property
    def log_heights(self) -> Floats:
        """The log density of each weighted component at its mean, up to a constant."""
        return self.log_weights - np.linalg.slogdet(self.roots)[1]

    def parts(self) -> dict[str, Floats]:
        """Give what `warp` reads."""
        derived = {"log_heights": self.log_heights, "inverses": np.linalg.inv(self.roots)}
        return self._asdict() | derived

    def log_densities(self, points: Floats) -> Floats:
        """Give each weighted component's log density up to a constant, as (components, points)."""
        standard = (points - self.means[:, None]) @ np.linalg.inv(self.roots)
        return self.log_heights[:, None] - (standard**2).sum(axis=2) / 2

    def covering(self, peaks: Mixture) -> Mixture:
        """Add the peaks that this mixture misses: those too small for a short run to outline."""
        reached = logsumexp(self.log_densities(peaks.means), axis=0)
        missed = reached < np.diag(peaks.log_densities(peaks.means)) - 2
        return Mixture(*(np.concatenate([a, b[missed]]) for a, b in zip(self, peaks, strict=True)))


def warp(xp: Backend, point: Array, parts: Mapping[str, Array], k: Array) -> tuple[Array, Array]:
    """Give a point's image in component k, and the log of the posterior's factor there."""
    image = parts["means"][k] + xp.dot(point, parts["roots"][k])
    gaps = image[..., None, :] - parts["means"]
    standard = (gaps[..., None] * parts["inverses"]).sum(axis=-2)
    log_mixture = xp.logsumexp(parts["log_heights"] - (standard**2).sum(axis=-1) / 2, axis=-1)
    return image, parts["log_weights"][k] - log_mixture - (point**2).sum(axis=-1) / 2


def fitted(points: Floats) -> Mixture:
    """Fit the mixture with the fewest components that serve, to points in lines."""
    count, size = points.shape
    sds = points.std(axis=0)
    # Start from slices across the longest direction, along which a ridge runs.
    along = (points / sds) @ np.linalg.eigh(np.atleast_2d(np.corrcoef(points.T)))[1][:, -1]
    ranks = along.argsort().argsort()
    # The second part allows for overfitting, as AIC would for draws worth half as many.
    price = _LEAST_GAIN + (size + 1) * (size + 2) / count
    best, top = _estimated(points, np.ones((1, count))), -np.inf
    for components in (1, *_SIZES):
        shares = (ranks * components // count == np.arange(components)[:, None]).astype(float)
        for _ in range(_EM_STEPS if components > 1 else 1):
            mixture = _estimated(points, shares)
            densities = mixture.log_densities(points)
            peak = densities.max(axis=0)
            shares = np.exp(densities - peak)
            total = shares.sum(axis=0)
            shares /= total
        score = (peak + np.log(total)).mean() - price * components
        if score > top:
            best, top = mixture, score
        elif components > len(best.means) + 1:
            break
    return best


def _estimated(points: Floats, shares: Floats) -> Mixture:
    counts = shares.sum(axis=1) + 1e-9
    means = shares @ points / counts[:, None]
    gaps = points - means[:, None]
    scatter = (gaps.mT * shares[:, None]) @ gaps
    # Few draws overstate correlations, and a component must not shrink onto a repeated draw.
    scatter += (
        np.eye(points.shape[1]) * (scatter / counts[:, None, None] + points.var(axis=0) / 100) / 2
    )
    roots = np.linalg.cholesky(scatter / counts[:, None, None].clip(1)).mT
    return Mixture(np.log(counts / counts.sum()), means, roots)

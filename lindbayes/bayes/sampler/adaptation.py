"""Fit the sampler's coordinates to a posterior: first to its modes, then to draws from it."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy.special import logsumexp

from lindbayes.bayes.sampler import margins, warp_u
from lindbayes.bayes.sampler.geometry import Geometry
from lindbayes.bayes.sampler.warp_u import Mixture
from lindbayes.maths.backend import NUMPY, Array, Floats, quiet
from lindbayes.maths.chunks import chunks
from lindbayes.model.draws import Draws, total_loglik
from lindbayes.model.frailty import Collapsed
from lindbayes.optimise.groups.gamma import GammaFrailty
from lindbayes.optimise.objectives import Likelihood, Penalised
from lindbayes.optimise.search import search
from lindbayes.optimise.space import Space

_LEAST_SHARE = 1e-4
_MOST_PEAKS = 4
_LEAST_CURVATURE = 0.1
_WARPED = 1_000_000
_STEP = 1e-4


@dataclass
class Chart:
    """The map from the sampler's points to a model's parameters."""

    geometry: Geometry
    peaks: Mixture
    """Normal approximations at the modes of the model without its sampled group effects."""
    mixture: Mixture

    @classmethod
    def at_modes(cls, geometry: Geometry) -> Chart:
        """Make the chart for a first run."""
        peaks, best = _peaks(geometry)
        groups, scales = geometry.groups, geometry.model.sd_scales
        effects = [np.zeros((1, group.levels, group.size)) for group in groups]
        roots = [np.diag([scales[label] for label in g.term.sd_labels])[None] for g in groups]
        geometry.follow(Draws(best, effects, roots))
        return cls(geometry, peaks, peaks)

    @quiet
    def read(self, points: Floats, rng: np.random.Generator) -> tuple[Floats, Draws]:
        """Draw each point's component. Give the heads, after the margins, and the parameters."""
        geometry, size = self.geometry, self.geometry.head
        parts, rest, count = self.mixture.parts(), points[:, size:], len(self.mixture.means)
        pieces = [points[p, :size] for p in chunks(len(points), _WARPED // parts["roots"].size)]
        images, terms = np.empty((len(points), count, size)), np.empty((len(points), count))
        for k in range(count):
            warped = zip(*(warp_u.warp(NUMPY, piece, parts, k) for piece in pieces), strict=True)
            images[:, k], terms[:, k] = map(np.concatenate, warped)
            if count > 1:
                draws, log_prior = geometry.draws(images[:, k], rest)
                terms[:, k] += log_prior + self._loglik(draws)
        chosen = np.argmax(np.fmax(terms, -np.inf) + rng.gumbel(size=terms.shape), axis=1)
        scores = images[np.arange(len(points)), chosen]
        heads = margins.forward(NUMPY, scores, geometry.constants)[0]
        draws = geometry.draws(scores, rest)[0]
        if geometry.is_collapsed:
            draws = draws._replace(
                effects=[Collapsed.of(geometry.model, draws).random_effects(rng)]
            )
        return heads, draws

    def _loglik(self, draws: Draws) -> Floats:
        if self.geometry.is_collapsed:
            return Collapsed.of(self.geometry.model, draws).loglik
        return total_loglik(self.geometry.model, draws)

    @quiet
    def refine(self, heads: Floats, draws: Draws) -> None:
        """Fit the chart to what `read` gave."""
        geometry = self.geometry
        geometry.follow(draws.take(slice(None, None, max(len(heads) // 8, 1))))
        if len(np.unique(heads, axis=0)) < 10:
            return
        if len(self.peaks.means) > 1 and not geometry.groups:
            self.mixture = warp_u.fitted(heads).covering(self.peaks)
        else:
            geometry.constants |= margins.fitted(heads)
            self.mixture = warp_u.fitted(margins.scores_of(heads, geometry.constants))


@quiet
def _peaks(geometry: Geometry) -> tuple[Mixture, Floats]:
    """Search for the modes. Also give the free estimates at the highest."""
    model, priors = geometry.model, geometry.priors
    space = Space(model, priors.bounds)

    def penalty(points: Floats, members: Array) -> Floats:
        return -priors.log_density_at(space.coordinates(points))

    way = GammaFrailty if geometry.is_collapsed else Likelihood
    found, _ = search(Penalised(way(space, model.likelihood_rows), penalty))
    if not np.isfinite(found.values[0]):
        raise ValueError(
            f"No values of the parameters of {model.family.name} were found that both the priors "
            "and the data allow. Check the priors' ranges and any fixed values."
        )
    found, size = found[np.isfinite(found.values)][:_MOST_PEAKS], space.size
    curvatures = np.nan_to_num(found.curvatures).clip(_LEAST_CURVATURE)
    moves = _STEP * (np.nan_to_num(found.axes) / np.sqrt(curvatures[:, None])).mT
    around = found.points[:, None] + np.concatenate([0 * moves[:, :1], moves], axis=1)
    heads = space.coordinates(around)
    means = np.pad(heads[:, 0], ((0, 0), (0, geometry.head - size)))
    roots = np.tile(np.eye(geometry.head) / 2, (len(means), 1, 1))
    for root, near in zip(roots, heads, strict=True):
        axes = (near[1:] - near[0]) / _STEP
        usable = np.isfinite(axes).all() and np.linalg.cond(axes) < 1e10
        root[:size, :size] = axes if usable else np.eye(size) / np.sqrt(1 + model.data.n_events)
    log_shares = np.linalg.slogdet(roots)[1] - found.values
    log_shares -= logsumexp(log_shares)
    kept = log_shares > np.log(_LEAST_SHARE)
    return Mixture(log_shares[kept], means[kept], roots[kept]), space.report(found.points[:1])

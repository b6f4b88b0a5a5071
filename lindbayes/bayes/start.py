"""Where the chains start: around the posterior's modes, found by the global search."""

from dataclasses import dataclass

import numpy as np

from lindbayes.bayes.geometry import Geometry
from lindbayes.data.lifetimes import Floats
from lindbayes.maths.backend import NUMPY, Array, quiet
from lindbayes.model.draws import Draws
from lindbayes.model.likelihood import Block, Rows, make_blocks
from lindbayes.optimise.objectives import Likelihood, Penalised
from lindbayes.optimise.search import search
from lindbayes.optimise.space import Space

_LEAST_SHARE = 0.05
_LEAST_CURVATURE = 0.1
_JITTER = 1.5


@dataclass(frozen=True)
class Starts:
    """Points around which to scatter the chains."""

    centres: Floats

    def __call__(self, seed: int | None) -> Floats:
        rng = np.random.default_rng(seed)
        centre = self.centres[rng.integers(len(self.centres))]
        return centre + rng.uniform(-_JITTER, _JITTER, len(centre))


@quiet
def prepare(geometry: Geometry) -> tuple[Starts, list[Block]]:
    """Centre and rotate the geometry at the mode of the model without its group effects.

    Also give the rows to sample with.
    """
    model, priors = geometry.model, geometry.priors
    space, rows = Space(model, priors.bounds), Rows.of(model.data)

    def penalty(points: Floats, members: Array) -> Floats:
        return -geometry.log_prior_of(space.report(points))

    found, _ = search(Penalised(Likelihood(space, rows), penalty))
    if not np.isfinite(found.values[0]):
        raise ValueError(
            f"No values of the parameters of {model.family.name} were found that both the priors "
            "and the data allow. Check the priors' ranges and any fixed values."
        )
    curvatures = np.nan_to_num(found.curvatures).clip(_LEAST_CURVATURE)
    log_mass = -found.values - np.log(curvatures).sum(axis=1) / 2
    # A rival mode gets chains too, so that R-hat shows it if they cannot pass between the two.
    modes = found.points[log_mass > np.nanmax(log_mass) + np.log(_LEAST_SHARE)]
    moves = 1e-4 * (found.axes[0] / np.sqrt(curvatures[0])).T
    free = space.report(np.vstack([found.points[:1], found.points[0] + moves, modes]))
    heads, size = geometry.locate(free), space.size
    origin, axes = np.zeros(geometry.head), np.eye(geometry.head) / 2
    origin[:size], axes[:size, :size] = heads[0], (heads[1 : 1 + size] - heads[0]) / 1e-4
    if not np.isfinite(axes).all() or np.linalg.cond(axes) > 1e10:
        axes = np.eye(geometry.head) / np.sqrt(1 + model.data.n_events)
    geometry.constants |= {"origin": origin, "axes": axes}
    centres = np.zeros((len(modes), geometry.size))
    centres[:, :size] = np.linalg.solve(axes[:size, :size].T, (heads[1 + size :] - heads[0]).T).T
    geometry.follow(_without_effects(geometry, free[:1]))
    return Starts(centres), make_blocks(rows)


def refine(geometry: Geometry, points: Floats) -> Starts:
    """Fit the geometry to the draws of a short run, one in each line."""
    heads = geometry.head_of(NUMPY, points, geometry.constants)
    some = geometry.draws(points[:: max(len(points) // 8, 1)])
    count, size = heads.shape
    covariance = np.atleast_2d(np.cov(heads.T))
    # Few draws overstate correlations.
    trust = count / (count + size)
    covariance = trust * covariance + (1 - trust) * np.diag(np.diag(covariance))
    if (np.diag(covariance) > 0).all():
        axes = np.linalg.cholesky(covariance).T
        geometry.constants |= {"origin": heads.mean(axis=0), "axes": axes}
    geometry.follow(some)
    return Starts(np.zeros((1, geometry.size)))


def _without_effects(geometry: Geometry, free: Floats) -> Draws:
    groups = geometry.groups
    scales = geometry.priors.sd_scales()
    return Draws(
        free,
        [np.zeros((1, group.levels, group.size)) for group in groups],
        [np.diag([scales[label] for label in group.term.sd_labels])[None] for group in groups],
    )

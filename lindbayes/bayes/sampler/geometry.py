"""The sampler's coordinates: the model's own, bent by margins, and those of the group effects.

Everything runs in both backends: PyTensor for the sampler's gradient, NumPy to read its draws.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from lindbayes.bayes.sampler import margins
from lindbayes.bayes.sampler.groups import GroupGeometry
from lindbayes.maths.backend import NUMPY, Array, Backend, Floats, quiet
from lindbayes.maths.chunks import chunks
from lindbayes.maths.values import Domain
from lindbayes.model import correlation
from lindbayes.model.correlation import Triangle
from lindbayes.model.draws import Draws
from lindbayes.model.frailty import failures, has_closed_form
from lindbayes.model.parameterisation import Constants, Coordinates
from lindbayes.model.priors import Priors
from lindbayes.model.state import State

_READ_AT_ONCE = 100_000


class Point(NamedTuple):
    """The parameters at some of the sampler's points."""

    state: State
    roots: list[Triangle]
    """For each group term, the Cholesky factor of a level's effects."""
    log_prior: Array
    """The prior's log density in the sampler's coordinates, up to a constant."""


class Geometry:
    """The *head* has the estimated labels' coordinates and the correlations'; the rest, groups'.

    The head is given as scores, which pass through the `margins`. Every number that depends on
    the data is in `constants`, so that a compiled density can serve other data.
    """

    def __init__(self, priors: Priors) -> None:
        model = self.model = priors.model
        self.priors = priors
        by_target = {predictor.target: predictor for predictor in model.predictors}
        self.groups = []
        self.is_collapsed = has_closed_form(model)
        """Whether a gamma frailty is integrated out, and so has no coordinates."""
        for term in [] if self.is_collapsed else model.groups:
            predictor = by_target[term.target]
            can_absorb = predictor.centred and not priors.bounds.keys() & {*predictor.labels}
            self.groups.append(GroupGeometry(term, predictor, can_absorb))
        self.head = len(model.estimated) + sum(len(term.correlations) for term in model.groups)
        self.size = self.head + sum(group.levels * group.size for group in self.groups)
        self.constants = margins.identity(self.head) | priors.constants
        if self.is_collapsed:
            self.constants["failures"] = failures(model, model.likelihood_rows)

    def follow(self, draws: Draws) -> None:
        """Fit the groups' coordinates to the likelihood around some draws."""
        for i, group in enumerate(self.groups):
            parts = group.quadratic(self.model, draws)
            self.constants |= {f"{i} {name}": part for name, part in parts.items()}

    def point(self, xp: Backend, scores: Array, rest: Array, constants: Constants) -> Point:
        """Give the parameters, and the prior's density."""
        parameterisation = self.priors.parameterisation
        head, log_slopes = margins.forward(xp, scores, constants)
        at = parameterisation.split(xp, head, constants)
        roots, of_correlations = self._roots(xp, head, at)
        effects, at, means, of_effects = self._effects(xp, rest, roots, at, constants)
        state = parameterisation.state(xp, at, constants, means)._replace(effects=effects)
        of_labels = self.priors.log_density(at, state, constants, means)
        of_margins = log_slopes.sum(axis=-1, keepdims=True)
        return Point(state, roots, sum([*of_correlations, *of_effects], of_margins + of_labels))

    def _roots(
        self, xp: Backend, head: Array, at: Coordinates
    ) -> tuple[list[Triangle], list[Array]]:
        """Give each group term's Cholesky factor, and the terms of the LKJ prior's log density."""
        parameterisation, log_densities = self.priors.parameterisation, []
        for term, partials in zip(self.model.groups, parameterisation.partials(head), strict=True):
            for shape, free in zip(
                correlation.beta_shapes(len(term.effects)), partials, strict=True
            ):
                log_densities.append(shape * Domain.SIGNED_UNIT.log_slope(xp, free))
        return parameterisation.roots(xp, head, at), log_densities

    def _effects(
        self, xp: Backend, rest: Array, roots: list[Triangle], at: Coordinates, constants: Constants
    ) -> tuple[list[list[Array]], Coordinates, dict[str, Array], list[Array]]:
        """Give the group effects, and the terms of their log density.

        The effects' means are part of the head's coordinates. So between those two, also give the
        coordinates with the coefficients' share taken out, and by target the intercept's share.
        """
        effects, log_densities, white, start = [], [], dict(at.white), 0
        means: dict[str, Array] = {}
        for i, group in enumerate(self.groups):
            target, prefix = group.term.target, f"{i} "
            own = {k.removeprefix(prefix): v for k, v in constants.items() if k.startswith(prefix)}
            end = start + group.levels * group.size
            found = group.effects(xp, rest[..., start:end], roots[i], at.white[target], own)
            for k, mean in enumerate(found.means):
                means[target] = means.get(target, 0.0) + mean * own["mimic"][k, 0]
                white[target] = white[target] - mean * own["mimic"][k, 1:]
            effects.append(found.values)
            log_densities.append(found.log_density)
            start = end
        return effects, at._replace(white=white), means, log_densities

    def draws(self, scores: Floats, rest: Floats) -> tuple[Draws, Floats]:
        """Read points, one in each line, in bounded memory. Also give the prior's log density."""
        parts = chunks(len(scores), _READ_AT_ONCE // self.size)
        draws, log_priors = zip(*(self._read(scores[p], rest[p]) for p in parts), strict=True)
        return Draws.joined(draws), np.concatenate(log_priors)

    @quiet
    def _read(self, scores: Floats, rest: Floats) -> tuple[Draws, Floats]:
        state, triangles, log_prior = self.point(NUMPY, scores, rest, self.constants)
        roots = [correlation.stacked(root, (len(scores),)) for root in triangles]
        effects = [np.stack(values, axis=-1) for values in state.effects]
        free = self.priors.parameterisation.free_of(state, scores)
        return Draws(free, effects, roots), log_prior[:, 0]

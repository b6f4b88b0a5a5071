"""The posterior mode.

A density's mode depends on the parameters it is written in. Ours is that of the natural ones.
A default prior is normal in coordinates of its own, so in natural parameters it has a factor
such as 1/lam, which can outgrow the likelihood far along a ridge where the posterior has no
mass. Such a spike is not a mode, and neither is that of a prior which is infinite at 0.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from lindbayes.frequentist.diagnosis import WALL_TOUCHED, Diagnosis, diagnose
from lindbayes.maths.backend import Array, Floats, quiet
from lindbayes.messages import SAMPLE, option
from lindbayes.model.parameters import scalar_label
from lindbayes.model.priors import Priors
from lindbayes.optimise.newton import Minima, minimise
from lindbayes.optimise.objectives import ModelObjective, Penalised, with_prior
from lindbayes.optimise.search import PATIENCE, distinct, pulled_back, search

# A mode outside the region that holds this share of the normal approximation gets a note.
_BULK = 0.99
# A descent also stops where the objective is this large for each event: rounding hides its slope.
_HUGE = 1e6
# A prior is a spike if its log density falls by this much at ten times the distance from its end.
_SPIKE_FALL = 1e-3


class Mode(NamedTuple):
    """Where a search for the mode ended."""

    objective: ModelObjective
    point: Floats
    found: Diagnosis
    natural: bool
    """Whether it is the mode of the natural parameters, or of the priors' own coordinates."""
    notes: list[str]


class _NaturalPosterior(Penalised):
    """The density of the natural parameters, where some of them have default priors."""

    def __init__(self, likelihood: ModelObjective, priors: Priors) -> None:
        space = likelihood.space

        def log_prior(points: Floats, natural: bool) -> Array:
            return sum(priors.log_densities(space.report(points), natural).values())

        def penalty(points: Floats, members: Array) -> Floats:
            if not space.model.parameters.coefficients:
                return -log_prior(points, True)
            # The Jacobian is that of the average unit's parameters. At covariates of 0 it would
            # tilt the coefficients by an amount that depends on where their 0 is.
            central = points.copy()
            central[..., space.spans[0].start : space.spans[-1].stop] = 0.0
            return log_prior(central, False) - log_prior(central, True) - log_prior(points, False)

        super().__init__(likelihood, penalty)
        self.fallback = with_prior(likelihood, priors, natural=False)
        """What to maximise for data that give this density no mode."""


def posterior(likelihood: ModelObjective, priors: Priors, natural: bool) -> ModelObjective:
    """Give the negative log posterior density, up to the evidence."""
    if natural and priors.default_scalars:
        return _NaturalPosterior(likelihood, priors)
    return with_prior(likelihood, priors, natural)


@quiet
def find_mode(likelihood: ModelObjective, priors: Priors) -> Mode:
    """Find the highest proper mode in natural parameters, or else in the priors' coordinates."""
    natural = posterior(likelihood, priors, True)
    own = posterior(likelihood, priors, False) if priors.default_scalars else natural
    seeds, cheapest = search(own)
    found = diagnose(cheapest, seeds)
    notes = []
    if spikes := _spikes(priors, found):
        starts = np.vstack([pulled_back(search(likelihood)[0].points), own.space.origin()])
        local = _proper(own, minimise(own, starts, iterations=PATIENCE), priors)
        notes.append(
            f"The prior of {' and '.join(spikes)} is infinite at an end of its range, and the "
            "posterior density with it, so there is no global mode. "
            + ("This is the highest local one. " if local else "")
            + "Use a prior with a finite density, or "
            + SAMPLE
            + "."
        )
        if local is None:
            found.unbounded = True
            found.inverse_hessian_root = np.full((len(found.free), 1), np.nan)
            return Mode(cheapest, seeds.points[0], found, own is natural, notes)
        cheapest, (seeds, found) = own, local
    if own is natural or found.status == "failed":
        return Mode(cheapest, seeds.points[0], found, True, notes)
    # If the global search ends on a spike, the mode that matters is the one nearest the mass.
    best = _proper(natural, search(natural)[0][:1], priors) or _proper(
        natural, minimise(natural, seeds, iterations=PATIENCE), priors
    )
    if best is None:
        notes.append(
            "Under the default priors the posterior density of the natural parameters has no "
            "mode: it rises without limit along a ridge. Shown instead is the mode in the priors' "
            "own coordinates (see .priors), and the intervals refer to that. For a mode in natural "
            "parameters, give " + option("priors") + " for all of them; or use " + SAMPLE + "."
        )
        return Mode(cheapest, seeds.points[0], found, False, notes)
    point = best[0].points[0]
    if _is_remote(own, point, seeds.points[0]):
        notes.append(
            "This mode of the natural parameters lies where the posterior has little mass: the "
            "posterior is very skewed, and its mode is a poor summary. Use " + SAMPLE + "."
        )
    return Mode(natural, point, best[1], True, notes)


def _proper(
    objective: ModelObjective, candidates: Minima, priors: Priors
) -> tuple[Minima, Diagnosis] | None:
    """Pick the best candidate that is a mode, perhaps at an end of its range, and no spike."""
    wall = objective.space.position(candidates.points).wall
    usable = (
        candidates.converged & (wall <= WALL_TOUCHED) & (candidates.values < _HUGE * objective.size)
    )
    if not usable.any():
        return None
    ranked = distinct(objective, candidates[usable])
    for i in range(len(ranked.values)):
        found = diagnose(objective, ranked[i:])
        defaults_adrift = {*found.vague} & {*map(scalar_label, priors.default_scalars)}
        if found.status != "failed" and not (defaults_adrift or _spikes(priors, found)):
            return ranked[i:], found
    return None


def _spikes(priors: Priors, found: Diagnosis) -> list[str]:
    """Name the labels that have run to an end at which the user's prior is still climbing."""
    model, spikes = priors.model, []
    for label in (label for label in found.running if label in priors.supplied):
        prior, value = (
            priors.user[label],
            model.parameters.natural(found.free)[model.estimated.index(label)],
        )
        end = prior.bounds[found.running[label] > 0]
        here, further_in = prior.log_density(end + (value - end) * np.array([1.0, 10.0]))
        if np.isfinite(end) and here > further_in + _SPIKE_FALL:
            spikes.append(label)
    return spikes


def _is_remote(own: ModelObjective, point: Floats, centre: Floats) -> bool:
    """Tell whether a point lies outside the posterior's bulk, by the normal approximation."""
    from scipy.special import chdtri

    here, there = own.reported(np.stack([point, centre]))
    return bool(2 * (here - there) > chdtri(len(point), 1 - _BULK))

"""The uncertainty of a fit's parameters: standard errors, and each kind of interval."""

from __future__ import annotations

import warnings
from functools import cached_property
from statistics import NormalDist

import numpy as np

from lindbayes.errors import DataWarning, require_level
from lindbayes.frequentist import bootstrap, robust
from lindbayes.frequentist.diagnosis import Diagnosis
from lindbayes.frequentist.estimators import Estimator
from lindbayes.frequentist.profile import Profiler
from lindbayes.frequentist.sandwich import sandwich
from lindbayes.maths.backend import NUMPY, Floats, quiet
from lindbayes.messages import Message
from lindbayes.optimise.search import cheapest_match
from lindbayes.results.base import Seed

INTERVALS = ("wald", "log", "profile", "bootstrap")


def normal_score(level: float) -> float:
    """Give the number of standard errors to each side that cover this share."""
    require_level(level)
    return NormalDist().inv_cdf((1 + level) / 2)


class Intervals:
    """The errors and limits of one estimate. Arrays follow the model's estimated labels."""

    def __init__(self, estimator: Estimator, found: Diagnosis, point: Floats) -> None:
        self.estimator, self.found, self.point = estimator, found, point
        self._model = estimator.model

    @cached_property
    def root(self) -> Floats:
        """Times its transpose, the covariance of the free estimates where there is curvature."""
        estimator, bread = self.estimator, self.found.spread
        if not bread.size or not np.isfinite(bread).all():
            return bread
        if estimator.clusters is not None:
            return robust.robust_root(estimator, estimator.clusters, self.point, bread)
        return bread if estimator.uses_likelihood else sandwich(estimator, self.found.free, bread)

    @property
    def source(self) -> str:
        """Where the standard errors come from, in words."""
        if clusters := self.estimator.clusters:
            return f"a robust sandwich, {clusters.describe()}"
        return "the Hessian" if self.estimator.uses_likelihood else "a sandwich"

    @property
    def _undetermined(self) -> list[bool]:
        found = self.found
        return [label in found.running or label in found.vague for label in self._model.estimated]

    @quiet
    def reported_root(self, natural: bool) -> Floats:
        """Give `root` with NaN for the labels that have no error, perhaps on natural scales."""
        model = self._model
        root = self.root.copy() if self.root.size else np.full((len(model.estimated), 1), np.nan)
        root[self._undetermined] = np.nan
        if natural:
            for i, label in enumerate(model.estimated):
                root[i] *= np.exp(
                    model.parameters.domains[label].log_slope(NUMPY, self.found.free[i])
                )
        return root

    def errors(self, natural: bool) -> Floats:
        """Give the standard errors of the natural values, or of the free ones."""
        # The squares of a tiny rate's errors would underflow.
        return np.hypot.reduce(self.reported_root(natural), axis=1, initial=0.0)

    @cached_property
    def relative_root(self) -> Floats | None:
        """For a robust fit, the sandwich's root relative to the inverse Hessian's."""
        if self.estimator.clusters is None or not self.root.size:
            return None
        if not np.isfinite(self.root).all():
            raise ValueError("The scores of this fit are not finite, so it has no sandwich.")
        return robust.relative_root(self.found.spread, self.root)

    @property
    def error_ratios(self) -> Floats:
        """Each label's robust error over its ordinary one, by which its profile is rescaled."""
        if self.relative_root is None:
            return np.ones(len(self.point))
        slopes = np.where(np.c_[self._undetermined], np.nan, self.found.spread)
        return robust.error_ratios(slopes, self.relative_root)

    def design_effect(self, indices: list[int]) -> float:
        """Give what divides some labels' joint deviance: Rao and Scott's first-order correction."""
        if self.relative_root is None or any(self._undetermined[i] for i in indices):
            return float(self.error_ratios[indices].max() ** 2)
        relative = robust.relative_root(self.found.spread[indices], self.root[indices])
        return float((relative**2).sum() / len(indices))

    @quiet
    def limits(
        self, method: str, level: float, n_boot: int, seed: Seed, n_jobs: int | None
    ) -> Floats:
        """Give a line of natural lower limits, and one of upper ones."""
        z, model, free = normal_score(level), self._model, self.found.free
        sides = np.array([[-z], [z]])
        if method == "wald":
            return model.parameters.natural(free) + sides * self.errors(natural=True)
        if method == "log" or not len(free):
            ends = free + sides * self.errors(natural=False)
        elif method == "profile":
            ends = self.profiler().limits(np.arange(len(free)), z).T
        else:
            resampled = self.estimator.space.report(self._resampled(n_boot, seed, n_jobs))
            ends = np.quantile(resampled, [(1 - level) / 2, (1 + level) / 2], axis=0)
        ends = model.parameters.natural(ends)
        for label, bounds in self.estimator.space.bounds.items():
            index = model.estimated.index(label)
            ends[:, index] = ends[:, index].clip(*bounds)
        return ends

    @property
    def starts(self) -> Floats:
        """The points from which a replicate of the data is refitted."""
        is_proper = self.found.status == "ok"
        if self.estimator.method == "map" and is_proper:
            # From further away a refit could pass the mode, and climb a spike of the density.
            return self.point[None]
        return bootstrap.starting_points(self.estimator, self.point, is_proper)

    def _resampled(self, n_boot: int, seed: Seed, n_jobs: int | None) -> Floats:
        estimator = self.estimator
        rows = self._model.data.n if estimator.uses_likelihood else len(estimator.units)
        task = robust.resampled_clusters if estimator.clusters else bootstrap.resampled_points
        points = bootstrap.in_batches(task, (estimator, self.starts), rows, n_boot, seed, n_jobs)
        if failed := int(np.isnan(points).any(axis=1).sum()):
            message = f"{failed} of {n_boot} bootstrap refits failed, and are left out."
            warnings.warn(message, DataWarning, stacklevel=6)
        return points[~np.isnan(points).any(axis=1)]

    def profiler(self) -> Profiler:
        """Give a fresh tracer of the profiles."""
        if not self.estimator.uses_likelihood:
            raise ValueError(
                f"A fit by {self.estimator.method!r} does not maximise the likelihood, so it has "
                "no profile. "
                + Message(
                    "Use confint('bootstrap'), or fit by 'mle'.",
                    "Use --interval bootstrap, or --method mle.",
                )
            )
        objective = cheapest_match(self.estimator.objective(), self.point)
        return Profiler(objective, self.point, self.found, self.error_ratios)

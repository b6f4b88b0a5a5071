"""The result of a frequentist fit."""

from __future__ import annotations

import warnings
from collections.abc import Sequence
from functools import cached_property
from statistics import NormalDist
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from lindbayes.errors import DataWarning, require_choice, require_level
from lindbayes.frequentist import bootstrap
from lindbayes.frequentist.criteria import InformationCriteria
from lindbayes.frequentist.delta import Delta
from lindbayes.frequentist.diagnosis import Diagnosis
from lindbayes.frequentist.estimators import METHODS, Estimator
from lindbayes.frequentist.goodness import goodness_of_fit
from lindbayes.frequentist.notes import remarks
from lindbayes.frequentist.profile import Profiler
from lindbayes.frequentist.profile_grid import surface
from lindbayes.frequentist.sandwich import sandwich
from lindbayes.laws.chain import Law
from lindbayes.maths.backend import NUMPY, Floats, quiet
from lindbayes.messages import Message
from lindbayes.model.draws import Draws
from lindbayes.model.spec import scalar_label
from lindbayes.optimise.search import cheapest_match
from lindbayes.results.base import Seed
from lindbayes.results.predict import Limits, Prediction, Summariser

if TYPE_CHECKING:
    from lindbayes.distributions.frozen import FrozenDistribution

_INTERVALS = ("wald", "log", "profile", "bootstrap")


def _z(level: float) -> float:
    require_level(level)
    return NormalDist().inv_cdf((1 + level) / 2)


class Fit(InformationCriteria):
    """A fitted model. `lindbayes.fit` makes one.

    Attributes
    ----------
    method : str
    status : {"ok", "boundary", "flat", "failed"}
        "boundary": the optimum lies at an edge of the parameter space, or there is none.
        "flat": the data hardly determine some parameter. `notes` says which.
    loglik : float
        The log-likelihood at the estimate, whatever the method.
    objective : float
        What the method minimised: for "mle" and "map" the negative log-likelihood and log
        posterior, for "mps" the negative sum of log spacings, otherwise the distance.
    n_params : int
        The number of estimated parameters, which leaves out fixed and redundant ones.
    """

    def __init__(
        self,
        estimator: Estimator,
        found: Diagnosis,
        objective: float,
        loglik: float,
        point: Floats,
        search_notes: Sequence[str] = (),
    ) -> None:
        self._estimator, self._model = estimator, estimator.model
        self._found, self._point, self._search_notes = found, point, search_notes
        self.method, self.status = estimator.method, found.status
        self.objective, self.loglik = objective, loglik
        self.n_params = len(self._model.estimated)

    @cached_property
    def notes(self) -> list[str]:
        """Plain sentences on what is wrong or worth knowing, and what to do."""
        own = remarks(self._estimator, self._found, self.objective)
        return [*self._search_notes, *own, *self._model.notes, *self._intercept_notes()]

    @cached_property
    def priors(self) -> dict[str, str]:
        """For a MAP fit, each label's prior in words."""
        return self._estimator.priors.describe() if self._estimator.priors else {}

    def _by_label(self, estimated: Floats, held: dict[str, float], name: str) -> pd.Series:
        values = held | dict(zip(self._model.estimated, estimated, strict=True))
        labels = self._model.labels
        return pd.Series([values.get(s, np.nan) for s in labels], labels, dtype=float, name=name)

    @property
    def params(self) -> pd.Series:
        """The estimates by label, with the held parameters among them."""
        return self._by_label(self._model.natural(self._found.free), self._model.held, "estimate")

    @property
    def se(self) -> pd.Series:
        """The standard errors by label: NaN for a held parameter, or one with no proper optimum.

        They come from the Hessian for "mle" and "map", and from a sandwich otherwise.
        """
        return self._by_label(self._errors(natural=True), {}, "se")

    @property
    @quiet
    def cov(self) -> pd.DataFrame:
        """The covariance of the estimated parameters, NaN where `se` is."""
        root, labels = self._root(natural=True), self._model.estimated
        return pd.DataFrame(root @ root.T, labels, labels)

    @cached_property
    def _spread(self) -> Floats:
        """Times its transpose, the covariance of the free estimates."""
        if self._estimator.uses_likelihood or not np.isfinite(self._found.spread).all():
            return self._found.spread
        return sandwich(self._estimator, self._found.free, self._found.spread)

    @quiet
    def _root(self, natural: bool) -> Floats:
        model, found = self._model, self._found
        root = self._spread.copy() if self._spread.size else np.full((self.n_params, 1), np.nan)
        for i, label in enumerate(model.estimated):
            if label in found.running or label in found.vague:
                root[i] = np.nan
            elif natural:
                root[i] *= np.exp(model.label_domains[label].log_slope(NUMPY, found.free[i]))
        return root

    def _errors(self, natural: bool) -> Floats:
        # The squares of a tiny rate's errors would underflow.
        return np.hypot.reduce(self._root(natural), axis=1, initial=0.0)

    @property
    @quiet
    def distribution(self) -> FrozenDistribution:
        """The fitted distribution, frozen; with covariates, that at covariates of 0."""
        from lindbayes.distributions.frozen import FrozenDistribution

        self._require_estimate()
        model, params = self._model, self.params
        values = model.values(self._found.free).map(lambda value: np.reshape(value, ())[()])
        labels = [label for label in map(scalar_label, model.domains) if label in params]
        return FrozenDistribution(self.family, params[labels].to_dict(), Law(model.chain, values))

    @quiet
    def confint(
        self,
        method: str = "wald",
        level: float = 0.95,
        *,
        n_boot: int = 999,
        seed: Seed = None,
        n_jobs: int | None = None,
    ) -> pd.DataFrame:
        """Give confidence intervals.

        Parameters
        ----------
        method : {"wald", "log", "profile", "bootstrap"}
            "wald" is the estimate ± z standard errors, as papers print it. "log" does that on
            the scale of the parameter's link, and so stays in its range. "profile" inverts the
            likelihood-ratio test, and reaches the end of the range where it never closes.
            "bootstrap" gives percentiles over resampled units, or groups.
        level : float
        n_boot, seed, n_jobs
            For the bootstrap.

        Returns
        -------
        DataFrame
            ``lower`` and ``upper`` by label; NaN for a held parameter.
        """
        require_choice("interval method", method, _INTERVALS)
        z, natural = _z(level), self._model.natural
        sides = np.array([[-z], [z]])
        if method == "wald":
            ends = natural(self._found.free) + sides * self._errors(natural=True)
        elif method == "log" or not self.n_params:
            ends = natural(self._found.free + sides * self._errors(natural=False))
        elif method == "profile":
            ends = natural(self._profiler.limits(np.arange(self.n_params), z).T)
        else:
            free = self._estimator.space.report(self._resampled(n_boot, seed, n_jobs))
            ends = natural(np.quantile(free, [(1 - level) / 2, (1 + level) / 2], axis=0))
        if method != "wald":
            for label, bounds in self._estimator.space.bounds.items():
                index = self._model.estimated.index(label)
                ends[:, index] = ends[:, index].clip(*bounds)
        return pd.concat(
            [self._by_label(ends[0], {}, "lower"), self._by_label(ends[1], {}, "upper")], axis=1
        )

    def summary(self, level: float = 0.95, interval: str = "log") -> pd.DataFrame:
        """Tabulate the parameters.

        Parameters
        ----------
        level : float
        interval : {"log", "wald", "profile", "bootstrap"}
            As in `confint`.

        Returns
        -------
        DataFrame
            ``estimate``, ``se``, ``lower`` and ``upper`` by label; with covariates, also time or
            hazard ratios and their intervals.
        """
        table = pd.concat([self.params, self.se, self.confint(interval, level)], axis=1)
        return self._with_ratios(table, "estimate")

    def profile(
        self, label: str, values: ArrayLike | None = None, *, size: int = 41, level: float = 0.995
    ) -> pd.DataFrame:
        """Give a parameter's profile log-likelihood.

        Parameters
        ----------
        label : str
        values : array_like, optional
            Where. By default, `size` values that span the profile interval at `level`.
        size : int
        level : float

        Returns
        -------
        DataFrame
            A column named as the label, and ``loglik`` (for a MAP fit, the log posterior).
        """
        return surface(self._profiler, {label: values}, size, _z(level))

    def contour(self, x: str, y: str, *, size: int = 25, level: float = 0.9995) -> pd.DataFrame:
        """Give the log-likelihood on a grid of two parameters, maximised over the others.

        Parameters
        ----------
        x, y : str
            Labels.
        size : int
            The number of values of each.
        level : float
            The grid spans their profile intervals at this level.

        Returns
        -------
        DataFrame
            A row for each point: columns named as the labels, and ``loglik``.
        """
        if x == y:
            raise ValueError(f"A contour needs two different parameters; got {x!r} twice.")
        return surface(self._profiler, {x: None, y: None}, size, _z(level))

    def gof(
        self, n_boot: int = 999, seed: Seed = None, *, n_jobs: int | None = None
    ) -> pd.DataFrame:
        """Test the fit by Kolmogorov-Smirnov, Cramér-von Mises and Anderson-Darling.

        Parameters
        ----------
        n_boot : int
            The number of data sets to simulate and refit; 0 for none.
        seed : int, optional
        n_jobs : int, optional

        Returns
        -------
        DataFrame
            Rows ``ks``, ``cvm`` and ``ad``. Report ``p_bootstrap``, which allows for the
            estimation. ``p_known`` treats the parameters as known, as papers often do, and is
            far too large.
        """
        self._require_estimate()
        return goodness_of_fit(
            self._estimator, self._found.free, self._starts, n_boot, seed, n_jobs
        )

    @quiet
    def group_effects(self, level: float = 0.95) -> pd.DataFrame:
        """Give each group's effect: its conditional mode, with the parameters taken as known.

        Parameters
        ----------
        level : float

        Returns
        -------
        DataFrame
            ``term``, ``level``, ``estimate``, ``lower`` and ``upper``.
        """
        z = _z(level)
        if not self._model.groups:
            raise ValueError("This model has no group effects: its formula has no (1|group).")
        term = self._model.groups[0]
        (mode,), (width,) = self._effects(self._point[None])
        columns = {"estimate": mode, "lower": mode - z * width, "upper": mode + z * width}
        return pd.DataFrame(
            {"term": f"{term.target}[{term.factor}]", "level": term.levels, **columns}
        )

    def _require_estimate(self) -> None:
        if not np.isfinite(self._found.free).all():
            raise ValueError("This fit failed, so it has no estimate. " + self.notes[0])

    def _require_optimum(self) -> None:
        self._require_estimate()
        if self._found.unbounded:
            raise ValueError(
                "This fit has no finite maximum to profile or resample: see its notes."
            )

    @property
    def _starts(self) -> Floats:
        if self.method == "map" and self.status == "ok":
            # From further away a refit could pass the mode, and climb a spike of the density.
            return self._point[None]
        return bootstrap.starting_points(self._estimator, self._point, self.status == "ok")

    def _resampled(self, n_boot: int, seed: Seed, n_jobs: int | None) -> Floats:
        self._require_optimum()
        estimator = self._estimator
        rows = self.data.n if estimator.uses_likelihood else len(estimator.units)
        task, arguments = bootstrap.resampled_points, (estimator, self._starts)
        points = bootstrap.in_batches(task, arguments, rows, n_boot, seed, n_jobs)
        if failed := int(np.isnan(points).any(axis=1).sum()):
            message = f"{failed} of {n_boot} bootstrap refits failed, and are left out."
            warnings.warn(message, DataWarning, stacklevel=3)
        return points[~np.isnan(points).any(axis=1)]

    @property
    def _profiler(self) -> Profiler:
        self._require_optimum()
        if not self._estimator.uses_likelihood:
            raise ValueError(
                f"A fit by {self.method!r} does not maximise the likelihood, so it has no profile. "
                + Message(
                    "Use confint('bootstrap'), or fit by 'mle'.",
                    "Use --interval bootstrap, or --method mle.",
                )
            )
        objective = self._estimator.objective()
        return Profiler(cheapest_match(objective, self._point), self._point, self._found)

    def _effects(self, points: Floats) -> tuple[Floats, Floats]:
        marginal: Any = self._estimator.likelihood()
        return marginal.effects(points)

    @property
    def _delta(self) -> Delta:
        self._require_estimate()
        return Delta(self._estimator, self._point, self._found.free, self._spread)

    def _draws(self, most: int | None = None) -> Draws:
        return self._delta.estimate()

    def _random_draws(self, count: int, rng: np.random.Generator) -> Draws:
        return self._delta.with_random_effects(count, rng)

    def _uncertainty(self, level: float) -> tuple[Draws, Summariser]:
        return self._delta.interval(level)

    def _limits(self, request: Prediction, level: float) -> Limits:
        return self._delta.limits(request, level)

    def _heading(self) -> list[str]:
        criteria = {"AIC": self.aic, "BIC": self.bic, "AICC": self.aicc, "HQIC": self.hqic}
        source = "the Hessian" if self._estimator.uses_likelihood else "a sandwich"
        return [
            f"{self._model.title}, by {METHODS[self.method]}: status {self.status}",
            self.data.describe(),
            f"log-likelihood {self.loglik:.4f}, k = {self.n_params}, "
            + ", ".join(f"{name} {value:.3f}" for name, value in criteria.items()),
            f"Standard errors from {source}; 95% Wald intervals on the log (link) scale",
        ]

    def _footing(self) -> list[str]:
        return [*(f"Prior of {s}: {text}" for s, text in self.priors.items()), *super()._footing()]

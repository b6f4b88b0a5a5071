"""The priors of a model: the defaults, and the user's in their place."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from lindbayes.maths.backend import NUMPY, Array, Floats, quiet
from lindbayes.maths.special import LOG_ROOT_2PI
from lindbayes.maths.values import Domain
from lindbayes.model.predictor import Predictor
from lindbayes.model.spec import Model, scalar_label

ANCHOR_SPREAD = 2.5
COEFFICIENT_SPREAD = 1.5
LKJ_SHAPE = 2.0


@dataclass
class SavedPrior:
    """A user's prior as a saved result holds it. PyMC is imported only if its density is needed."""

    label: str
    domain: str
    text: str
    bounds: tuple[float, float]
    is_confined: bool
    recipe: dict[str, Any] | None
    """How to build it again, unless that would take code."""

    def saved(self) -> SavedPrior:
        """Give the form in which to save this prior."""
        return self

    def log_density(self, value: Array) -> Array:
        """Give the log density, in NumPy."""
        return self._rebuilt.log_density(value)

    def fresh(self) -> Any:
        """Give a new PyMC variable with this prior."""
        return self._rebuilt.fresh()

    @cached_property
    def _rebuilt(self) -> Any:
        from lindbayes.model.user_prior import from_recipe

        if self.recipe is None:
            raise ValueError(
                f"This needs the density of the prior of {self.label}, {self.text}, of which a "
                "saved result holds only the description. Run the analysis again."
            )
        return _user_prior(self.label, from_recipe(self.recipe), Domain(self.domain))


def _user_prior(label: str, given: Any, domain: Domain) -> Any:
    if isinstance(given, SavedPrior):
        return given
    from lindbayes.model.user_prior import UserPrior

    return UserPrior(label, given, domain)


class Priors:
    """Independent normal priors on the anchored and whitened coordinates, unless overridden.

    The coordinates are triangular, with the anchor last. So a user's prior on a natural
    parameter is exactly its marginal prior, and the defaults are conditional on it.
    """

    def __init__(self, model: Model, given: Mapping[str, Any] | None) -> None:
        self.model, self.given = model, dict(given or {})
        self.user = {
            label: _user_prior(label, self.given[key], model.label_domains[label])
            for label, key in model.with_priors.items()
        }
        self.default_scalars = [n for n in model.scalars if scalar_label(n) not in self.user]
        self.bounds = {label: p.bounds for label, p in self.user.items() if p.is_confined}

    def normal(self, name: str) -> tuple[float, float]:
        """Give the mean and standard deviation of a scalar's coordinate."""
        if name == self.model.coordinates.anchor:
            return self.model.reference.level, ANCHOR_SPREAD
        return 0.0, self.model.roles[name].spread

    def sd_scales(self) -> dict[str, float]:
        """Give the scale of each group standard deviation's half-normal prior."""
        scales: dict[str, float] = {}
        for term in self.model.groups:
            sizes = np.sqrt(np.average(term.design**2, axis=0, weights=self.model.data.weights))
            scale = self.model.effect_scale(term.target)
            scales |= dict(zip(term.sd_labels, (scale / sizes).tolist(), strict=True))
        return scales

    def default_coefficients(self, predictor: Predictor) -> list[int]:
        """Give the positions of a predictor's coefficients that keep the default prior."""
        return [i for i, label in enumerate(predictor.labels) if label not in self.user]

    def whitened(self, predictor: Predictor, free: Floats) -> Floats:
        """Give the coordinates of those coefficients."""
        own = self.default_coefficients(predictor)
        return self.model.part(free, predictor.labels) @ predictor.to_white[own].T

    @quiet
    def log_densities(self, free: Floats, natural: bool) -> dict[str, Array]:
        """Give each prior's log density at free estimates.

        With `natural`, their sum is the density of the natural parameters. Without, a default
        prior's is that of its own coordinate.
        """
        model = self.model
        column = {label: free[..., i] for i, label in enumerate(model.estimated)}
        densities = {
            label: prior.log_density(model.label_domains[label].to_natural(NUMPY, column[label]))
            for label, prior in self.user.items()
        }
        values = model.values(free)
        at, slopes = model.measure(
            values, self.default_scalars, model.centres(free), model.reference.log_time
        )
        for name in self.default_scalars:
            density = log_normal(at[name], *self.normal(name))
            if natural:
                density += slopes[name] - model.domains[name].log_slope(NUMPY, values.free(name))
            densities[scalar_label(name)] = density[..., 0]
        for predictor in model.predictors:
            if own := self.default_coefficients(predictor):
                density = log_normal(self.whitened(predictor, free), 0.0, COEFFICIENT_SPREAD)
                stretch = np.log(np.diag(predictor.whitening)[own])
                densities[predictor.variable] = (density - natural * stretch).sum(axis=-1)
        for label, scale in self.sd_scales().items():
            if label in column and label not in self.user:
                densities[label] = np.log(2) + log_normal(np.exp(column[label]), 0.0, scale)
        return densities

    def describe(self) -> dict[str, str]:
        """Write each prior out, by label."""
        model, text = self.model, {}
        for name in self.default_scalars:
            mean, spread = self.normal(name)
            coordinate = model.coordinates.describe(name, self.default_scalars)
            text[scalar_label(name)] = f"{coordinate} ~ Normal({mean:.3g}, {spread:g})"
            if "t0" in coordinate:
                text[scalar_label(name)] += f", t0 = {np.exp(model.reference.log_time):.4g}"
            if coordinate.startswith("level"):
                text[scalar_label(name)] += " (level: the log cumulative hazard)"
        for predictor in model.predictors:
            spreads = COEFFICIENT_SPREAD * np.linalg.norm(predictor.whitening, axis=1)
            joint = ", jointly with the others" * (len(self.default_coefficients(predictor)) > 1)
            for label, spread in zip(predictor.labels, spreads, strict=True):
                text[label] = f"Normal(0, {spread:.3g}){joint}"
        text |= {label: f"HalfNormal({scale:.3g})" for label, scale in self.sd_scales().items()}
        text |= {label: f"{prior.text} (yours)" for label, prior in self.user.items()}
        correlations = {
            label: f"LKJ({LKJ_SHAPE:g})" for term in model.groups for label in term.correlations
        }
        return {label: text[label] for label in model.estimated} | correlations


def log_normal(value: Array, mean: float, spread: float) -> Array:
    """Give the log of a normal density, in either backend."""
    return -0.5 * ((value - mean) / spread) ** 2 - np.log(spread) - LOG_ROOT_2PI

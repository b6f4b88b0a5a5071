"""A family as a median and *shapes*: the parameters that a rescaling of time leaves alone.

Giving ``median=`` beside the other natural parameters would not do. A Gompertz growth rate has a
unit, so with that rate held, a change of the median is a change of the hazard and not of time.
"""

from __future__ import annotations

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from lindbayes.data.lifetimes import Lifetimes
from lindbayes.families.competing import has_causes
from lindbayes.families.family import Family, natural_law
from lindbayes.laws.identifiability import redundant
from lindbayes.laws.modifiers import ETA_AT_MEDIAN, log_median, modified
from lindbayes.laws.summed import every_link
from lindbayes.links.spline import Spline
from lindbayes.maths.backend import NUMPY, Array, Backend, quiet
from lindbayes.maths.values import Domain
from lindbayes.model.anchoring import anchoring_of
from lindbayes.model.parameters import redundant_scalars
from lindbayes.model.reference import Reference
from lindbayes.model.spec import Spec

_AT_THE_MEDIAN = Reference(log_time=0.0, level=float(ETA_AT_MEDIAN), log_time_sd=1.0)
_CANDIDATES = 200
# The ranges of the parameters that can keep their natural form.
_PLAIN = (Domain.POSITIVE, Domain.SHARE, Domain.REAL)


class Shape(NamedTuple):
    """One shape. Its free value is the anchored coordinate of the family's `parameter`."""

    parameter: str
    domain: Domain
    meaning: str
    mean: float
    sd: float
    """With `mean`, the default normal prior of the free value."""


class Shapes:
    """The anchored coordinates of a family, less the one that places it in time.

    Attributes
    ----------
    by_name : dict of str to Shape
        A shape has its parameter's name if it is that parameter, and otherwise ends in ``_raw``.
    """

    def __init__(self, family: Family) -> None:
        _refuse_unscalable(family)
        self.family, self._form = family, modified(family.form, ["aft"])
        self._domains = family.domains | {"aft": Domain.REAL}
        self._held = redundant_scalars(family, Spec(), {})
        self._anchor_on_the_rest()
        if self._pinned is None:
            # No parameter of the family is a plain scale: hold one, and let time be rescaled.
            own = sorted(family.param_names, key=lambda name: name in family.hold)
            self._held = redundant(self._form, self._domains, ("aft", *own), {}, ())
            self._anchor_on_the_rest()
        shapes = (self._shape(name) for name in self._names if name != self._pinned)
        self.by_name = dict(shapes)

    def _anchor_on_the_rest(self) -> None:
        self._names = [name for name in self._domains if name not in self._held]
        form = self._form if "aft" in self._names else self.family.form
        self._anchoring = anchoring_of(form.links, self._domains, self._names, self.family.relative)
        self._pinned, self._level = self._anchoring.anchor, ETA_AT_MEDIAN
        if (mixture := self._anchoring.of_mixture) is not None:
            # A mixture is placed by a location, which is a log time.
            self._pinned = "aft" if "aft" in self._names else mixture.components[0].anchor
            self._level = np.float64(0)

    def _shape(self, name: str) -> tuple[str, Shape]:
        domain, meaning = self._domains[name], self._anchoring.describe(name, self._names)
        own = self._anchoring.normal(name, self._names, _AT_THE_MEDIAN)
        mean, sd = own or (0.0, self._form.roles[name].spread)
        if meaning == domain.free_name(name) and domain in _PLAIN:
            return name, Shape(name, domain, name, mean, sd)
        return f"{name}_raw", Shape(name, Domain.REAL, meaning, mean, sd)

    def parameters(self, xp: Backend, shapes: Mapping[str, Array]) -> dict[str, Array]:
        """Give the family's natural parameters with these shapes, in some unit of time."""
        zero = xp.asarray(0.0)
        at = {str(self._pinned): xp.asarray(self._level)}
        for name, shape in self.by_name.items():
            at[shape.parameter] = shape.domain.to_free(xp, xp.asarray(shapes[name]))
        values = self._anchoring.solve(xp, at, dict.fromkeys(self._held, zero), zero)
        return {name: values.natural(name) for name in self.family.param_names}

    @quiet
    def covering(self, data: Lifetimes, log_centre: float) -> dict[str, Array]:
        """Give free values under which no time of the data is far out, for a median at the centre.

        They are the best of some draws from the default priors: a start, and no estimate.
        """
        times = np.where(data.event, data.left / 2 + data.right / 2, data.left)
        log_x = np.quantile(np.log(times[times > 0]), np.linspace(0, 1, 21)) - log_centre
        scores = np.random.default_rng(0).standard_normal((len(self.by_name), _CANDIDATES, 1))
        free = {
            n: s.mean + s.sd * z for (n, s), z in zip(self.by_name.items(), scores, strict=True)
        }
        natural = {n: s.domain.to_natural(NUMPY, free[n]) for n, s in self.by_name.items()}
        law = natural_law(NUMPY, self.family, self.parameters(NUMPY, natural))
        shift = log_median(law)
        density = (law.logpdf(log_x + shift) + shift).sum(axis=-1, keepdims=True)
        density = density - (scores**2).sum(axis=0) / 2
        best = np.argmax(np.where(np.isfinite(density), density, -np.inf))
        return {name: values[best, 0] for name, values in free.items()}


def _refuse_unscalable(family: Family) -> None:
    if has_causes(family):
        reason = "each of its causes has a lifetime of its own"
    elif any(isinstance(link, Spline) for link in every_link(family.form.links)):
        reason = "its knots are fixed times, which do not move with the median"
    elif family.form.has_threshold:
        reason = "all units share its threshold, which does not move with the median"
    else:
        return
    raise ValueError(
        f"The family {family.name} cannot be stated by its median, as {reason}. lb.sample and "
        "lb.build_model take it, with a formula."
    )

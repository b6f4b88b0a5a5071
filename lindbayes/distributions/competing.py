"""The frozen distribution of competing risks: the first failure's, with each cause's part in it."""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from lindbayes.distributions.frozen import FrozenDistribution, as_floats
from lindbayes.families.competing import CompetingFamily, place_of
from lindbayes.laws.competing import causes_in, log_incidence, within_cause
from lindbayes.laws.edges import Edges
from lindbayes.maths.backend import Array, quiet


class CompetingDistribution(FrozenDistribution):
    """The time to the first of several failures."""

    family: CompetingFamily

    @quiet
    def incidence(self, x: ArrayLike, cause: Any) -> Array:
        """Give the chance of failing by `x`, and of this cause.

        Parameters
        ----------
        x : array_like
        cause : label

        Returns
        -------
        float or ndarray

        Examples
        --------
        >>> life = lb.competing("exponential").freeze(**{"wear:lam": 3, "shock:lam": 1})
        >>> print(life.incidence(float("inf"), "wear").round(4))
        0.75
        """
        place, at = place_of(cause, list(self.family.members)), as_floats("x", x)
        log_x = Edges(self._law).log_x(np.where(at > 0, at, 1.0))
        chance = np.minimum(np.exp(log_incidence(self._law, place, log_x)), 1.0)
        return np.where(at > 0, chance, np.where(np.isnan(at), np.nan, 0.0))[()]

    def alone(self, cause: Any) -> FrozenDistribution:
        """Give the lifetime, of units that are not cured, if only this cause acted.

        That assumes that removing the other causes leaves its hazard as it is, which no data on
        first failures can show.

        Parameters
        ----------
        cause : label

        Returns
        -------
        FrozenDistribution

        Examples
        --------
        >>> life = lb.competing("exponential").freeze(**{"wear:lam": 4, "shock:lam": 1})
        >>> print(life.alone("wear").mean().round(4))
        0.25
        """
        place = place_of(cause, list(self.family.members))
        name, family = list(self.family.members.items())[place]
        law = causes_in(self._law).laws[place]
        return FrozenDistribution(family, within_cause(name, self.params), law)

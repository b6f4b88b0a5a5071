"""Users' priors that are only described: those from a file, and those of their own models."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

from lindbayes.maths.backend import NUMPY, Array, Backend
from lindbayes.maths.values import Domain


@dataclass(frozen=True)
class OutsidePrior:
    """A prior that is a part of the user's own PyMC model."""

    text: str

    def described(self, label: str, domain: Domain) -> "SavedPrior":
        """Give it as the prior of one label."""
        bounds = domain.lower, domain.upper
        return SavedPrior(label, domain, self.text, bounds, False, None, is_outside=True)


@dataclass
class SavedPrior:
    """What a `UserPrior` shows of itself. PyMC is imported only if its density is needed."""

    label: str
    domain: Domain
    text: str
    bounds: tuple[float, float]
    is_confined: bool
    recipe: dict[str, Any] | None
    """How to build it again, unless that would take code."""
    is_outside: bool = False
    """Whether it is an `OutsidePrior`, whose density depends on variables that a result lacks."""

    def log_density(self, value: Array, xp: Backend = NUMPY) -> Array:
        """Give the log density."""
        return self._rebuilt.log_density(value, xp)

    def fresh(self) -> Any:
        """Give a new PyMC variable with this prior."""
        return self._rebuilt.fresh()

    @cached_property
    def _rebuilt(self) -> Any:
        from lindbayes.model.user_prior import UserPrior, from_recipe

        if self.recipe is None:
            raise ValueError(
                f"This needs the density of the prior of {self.label}, {self.text}, of which "
                "this result holds only the description. Run the analysis again."
            )
        return UserPrior(self.label, from_recipe(self.recipe), self.domain)

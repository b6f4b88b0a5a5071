"""A user's prior in a result that was loaded from a file."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

from lindbayes.maths.backend import NUMPY, Array, Backend
from lindbayes.maths.values import Domain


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
                f"This needs the density of the prior of {self.label}, {self.text}, of which a "
                "saved result holds only the description. Run the analysis again."
            )
        return UserPrior(self.label, from_recipe(self.recipe), self.domain)

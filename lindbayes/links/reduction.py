"""How a family declares the simpler families within it."""

from collections.abc import Mapping
from dataclasses import dataclass, field


@dataclass(frozen=True)
class Reduction:
    """A special case or a limit of a family that is, or lies within, another family.

    Parameters
    ----------
    name : str
    at : mapping of str to float
    within : mapping of str to float or str, optional
    continued_by : str, optional

    Examples
    --------
    >>> lb.links.Reduction("gamma", {"theta": 0}, within={"alpha": 2}).title
    'gamma with alpha = 2'
    """

    name: str
    """The other family."""
    at: Mapping[str, float]
    """The parameter values, or limits, that lead there."""
    within: Mapping[str, float | str] = field(default_factory=dict)
    """If only a part of the other family is reached: its parameters that are then tied, each to
    a number or to another of them."""
    continued_by: str | None = None
    """A family that holds this one, and goes on past the limit."""

    @property
    def title(self) -> str:
        """The other family with its ties, such as ``gamma with alpha = 2``."""
        ties = " and ".join(f"{name} = {value}" for name, value in self.within.items())
        return f"{self.name} with {ties}" if ties else self.name

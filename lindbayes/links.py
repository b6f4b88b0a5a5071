"""The links from which a new `Family` is declared. See docs/architecture.md."""

from lindbayes.families.family import Reduction
from lindbayes.maths.lindley_link import LindleyMixture
from lindbayes.maths.links import (
    Expm1,
    FarUp,
    Flip,
    Growth,
    Link,
    Log1p,
    Odds,
    Power,
    Reciprocal,
    Reversed,
    Role,
    Scale,
)
from lindbayes.maths.other_links import Flexible, GammaTail, NormalTail, Transmute
from lindbayes.maths.values import Domain

__all__ = [
    "Domain",
    "Expm1",
    "FarUp",
    "Flexible",
    "Flip",
    "GammaTail",
    "Growth",
    "LindleyMixture",
    "Link",
    "Log1p",
    "NormalTail",
    "Odds",
    "Power",
    "Reciprocal",
    "Reduction",
    "Reversed",
    "Role",
    "Scale",
    "Transmute",
]

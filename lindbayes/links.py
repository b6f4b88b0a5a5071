"""The links from which a new `Family` is declared. See docs/architecture.md."""

from lindbayes.families.family import Reduction
from lindbayes.maths.lindley_link import LindleyMixture
from lindbayes.maths.links import (
    Expm1,
    Flip,
    Growth,
    Log1p,
    Odds,
    Power,
    Reciprocal,
    Reversed,
    Scale,
)
from lindbayes.maths.other_links import Flexible, GammaTail, NormalTail, Transmute
from lindbayes.maths.values import Domain

__all__ = [
    "Domain",
    "Expm1",
    "Flexible",
    "Flip",
    "GammaTail",
    "Growth",
    "LindleyMixture",
    "Log1p",
    "NormalTail",
    "Odds",
    "Power",
    "Reciprocal",
    "Reduction",
    "Reversed",
    "Scale",
    "Transmute",
]

"""The links from which a new `Family` is declared. See docs/architecture.md."""

from lindbayes.links.base import FarUp, Link, Role
from lindbayes.links.elementary import (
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
from lindbayes.links.lindley import LindleyMixture
from lindbayes.links.reduction import Reduction
from lindbayes.links.tails import Flexible, GammaTail, NormalTail, Transmute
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

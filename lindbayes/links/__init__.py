"""The links from which a new `Family` is declared. See docs/architecture.md."""

from lindbayes.links.base import FarUp, Link, Role
from lindbayes.links.beta import BetaTail, PrenticeTail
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
from lindbayes.links.first_passage import FatigueTail, WaldTail
from lindbayes.links.hazards import Decay, Frailty, HalfSquare, PowerGrowth, ScaleOnePlus
from lindbayes.links.inversion import SolvedLink
from lindbayes.links.lindley import LindleyMixture
from lindbayes.links.lindley_variants import DampedLindley, DelayedLindley, GammaMixture
from lindbayes.links.reduction import Reduction
from lindbayes.links.tails import Flexible, GammaTail, NormalTail, Transmute
from lindbayes.links.tilts import GumbelTilt, PoissonTilt
from lindbayes.maths.values import Domain

__all__ = [
    "BetaTail",
    "DampedLindley",
    "Decay",
    "DelayedLindley",
    "Domain",
    "Expm1",
    "FarUp",
    "FatigueTail",
    "Flexible",
    "Flip",
    "Frailty",
    "GammaMixture",
    "GammaTail",
    "Growth",
    "GumbelTilt",
    "HalfSquare",
    "LindleyMixture",
    "Link",
    "Log1p",
    "NormalTail",
    "Odds",
    "PoissonTilt",
    "Power",
    "PowerGrowth",
    "PrenticeTail",
    "Reciprocal",
    "Reduction",
    "Reversed",
    "Role",
    "Scale",
    "ScaleOnePlus",
    "SolvedLink",
    "Transmute",
    "WaldTail",
]

"""Anchored coordinates, in which searches and samplers move and default priors are stated."""

from collections.abc import Collection, Mapping

from lindbayes.laws.mixture import Mixture
from lindbayes.laws.summed import every_link
from lindbayes.links.base import Chain
from lindbayes.links.spline import Spline
from lindbayes.maths.values import Domain
from lindbayes.model.anchoring.base import Anchoring
from lindbayes.model.anchoring.causes import CauseAnchoring
from lindbayes.model.anchoring.chain import ChainAnchoring, hazard_scales
from lindbayes.model.anchoring.mixture import MixtureAnchoring
from lindbayes.model.anchoring.spline import SplineAnchoring

__all__ = ["Anchoring", "CauseAnchoring", "MixtureAnchoring", "anchoring_of", "hazard_scales"]


def anchoring_of(
    chain: Chain,
    domains: Mapping[str, Domain],
    names: Collection[str],
    relative: Mapping[str, tuple[str, int]],
    last_resort: str | None = None,
) -> Anchoring:
    """Give coordinates to the `names` among the parameters of any chain.

    The scale named by `last_resort` is the anchor only if there is no other.
    """
    splines = [link for link in every_link(chain) if isinstance(link, Spline)]
    found: Anchoring
    if any(isinstance(link, Mixture) for link in chain):
        found = MixtureAnchoring(chain, domains, names, relative)
    else:
        # Moving a spline in time only moves its knots.
        found = ChainAnchoring(chain, domains, names, relative, "aft" if splines else last_resort)
    for spline in splines:
        found = SplineAnchoring(found, spline, moves_knots=spline in chain)
    return found

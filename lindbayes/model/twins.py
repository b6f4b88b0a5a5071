"""Swap the labels of a mixture's like components, where that changes nothing else.

Coordinates keep such components in the order of their locations, which for some families only
approximate their medians. Results show them in the order of the medians themselves.
"""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from lindbayes.laws.modifiers import ETA_AT_MEDIAN
from lindbayes.maths.backend import NUMPY, Array
from lindbayes.maths.values import Values
from lindbayes.model.anchoring import MixtureAnchoring
from lindbayes.model.parameters import Parameters
from lindbayes.model.spec import Spec


class Twins:
    """The sets of components that nothing tells apart: no fixed value, prior or formula."""

    def __init__(
        self, anchoring: MixtureAnchoring | None, parameters: Parameters, spec: Spec
    ) -> None:
        self.sets: list[list[int]] = []
        self.are_approximate = False
        """Whether locations could be in another order than medians."""
        marked = {*parameters.fixed, *parameters.with_priors, *spec.formulas}
        if anchoring is None or not marked.isdisjoint(anchoring.mixture.roles()):
            return
        self._anchoring, components = anchoring, anchoring.components
        likes = (anchoring.likes(i) for i in range(len(components)))
        self.sets = [own for i, own in enumerate(likes) if own[0] == i and len(own) > 1]
        self.are_approximate = not all(components[own[0]].is_exact for own in self.sets)

    def by_median(self, values: Values) -> Values:
        """Put NumPy values in the order in which results show them."""
        if not self.are_approximate:
            return values
        laws = self._anchoring.mixture.law(values).laws
        return self.in_order(values, [law.log_quantile(ETA_AT_MEDIAN) for law in laws])

    def by_location(self, values: Values) -> Values:
        """Put values in the order of the coordinates. Those of a graph are in it already."""
        if not self.are_approximate or values.xp is not NUMPY:
            return values
        return self.in_order(values, self.locations(values))

    def locations(self, values: Values) -> list[Array]:
        """Give each component's location."""
        components = self._anchoring.components
        return [each.measure(values, each.names, 0.0)[0] for each in components]

    def in_order(self, values: Values, keys: Sequence[Array]) -> Values:
        """Sort each set's parameters and weights by a key of each component."""
        mixture, components = self._anchoring.mixture, self._anchoring.components
        moved, log_weights = values.map(np.asarray), mixture.log_weights(values)
        odds = [values.free(name) for name in mixture.weights]
        odds.append(
            log_weights[-1] - NUMPY.logsumexp(np.broadcast_arrays(*log_weights[:-1]), axis=0)
        )
        for own in self.sets:
            order = np.argsort(np.broadcast_arrays(*(keys[i] for i in own)), axis=0, kind="stable")
            for place, sources in zip(own, order, strict=True):
                for k, name in enumerate(components[place].names):
                    choices = [values.free(components[i].names[k]) for i in own]
                    moved.set_free(name, np.choose(sources, choices))
                if place < len(mixture.weights):
                    moved.set_free(
                        mixture.weights[place], np.choose(sources, [odds[i] for i in own])
                    )
        return moved

"""What the quantities of a prediction mean for a family of counts.

The `Survivors` are those of the lifetime whose whole part is the count, so an age `given` is a
count that has been reached: X >= given.
"""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from lindbayes.maths.backend import Floats
from lindbayes.results.quantities import PLOTTED_ONLY, QUANTITIES, SHARE, Quantity, Scale
from lindbayes.results.survivors import Survivors


class _WholePart(Scale):
    """A quantile's interval is formed on the lifetime's, which moves smoothly."""

    def natural(self, working: Floats, span: Floats) -> Floats:
        return np.maximum(np.ceil(working) - 1, 0.0)


def _cumhazard(survivors: Survivors, count: Floats) -> Floats:
    return survivors.cumhazard(np.floor(count) + 1)


def _hazard(survivors: Survivors, count: Floats) -> Floats:
    before, after = survivors.cumhazard(count), survivors.cumhazard(count + 1)
    hazard = np.where(after < np.inf, -np.expm1(before - after), 1.0)
    return np.where(count == np.floor(count), hazard + 0.0, 0.0)


def _probability(survivors: Survivors, count: Floats) -> Floats:
    return _hazard(survivors, count) * np.exp(-survivors.cumhazard(count))


def _restricted_mean(survivors: Survivors, count: Floats) -> Floats:
    from lindbayes.distributions.count_sums import restricted_count

    given = survivors.given
    return survivors.mean(restricted_count(survivors.law, given, np.maximum(count, given)))


_CHANGES = {
    "survival": {"evaluate": _cumhazard},
    "hazard": {"evaluate": _hazard, "scale": SHARE, "options": ()},
    "cumhazard": {"evaluate": _cumhazard, "options": ()},
    "quantile": {"scale": _WholePart()},
    "mean": {"evaluate": _restricted_mean},
    "rmst": {"evaluate": _restricted_mean},
}
COUNT_QUANTITIES = {
    name: replace(QUANTITIES[name], **changes)  # type: ignore[arg-type]
    for name, changes in _CHANGES.items()
} | {"probability": Quantity("probability", "Probability", _probability, SHARE)}


def quantities(of_counts: bool, plotted: bool = False) -> dict[str, Quantity]:
    """Give the quantities of one kind of family, perhaps with those that only plots ask for."""
    if not of_counts:
        return QUANTITIES | PLOTTED_ONLY if plotted else QUANTITIES
    mass = {"density": COUNT_QUANTITIES["probability"]}
    return COUNT_QUANTITIES | mass if plotted else COUNT_QUANTITIES

"""Where the data lie, roughly: the origin and the unit of a model's coordinates."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np

from lindbayes.data.lifetimes import Lifetimes
from lindbayes.maths.backend import Array


@dataclass(frozen=True)
class Reference:
    """A summary of the event times."""

    log_time: float
    """The mean log time of the events."""
    level: float
    """A crude estimate of eta there."""
    log_time_sd: float
    """The standard deviation of the events' log times."""
    causes: Mapping[str, Reference] = field(default_factory=dict, hash=False)
    """Under competing risks, the summary of each cause's own events."""

    @property
    def anchor_time(self) -> Array:
        """The log time at which coordinates are anchored: an array, with one for each cause."""
        return (
            np.array([own.log_time for own in self.causes.values()])
            if self.causes
            else self.log_time
        )

    @classmethod
    def of(cls, data: Lifetimes, among_events: bool = False) -> Reference:
        """Summarise the data. With a cure fraction, eta is that of the units that fail."""
        used = data.event & (data.weights > 0)
        if any_events := bool(used.any()):
            rows = np.flatnonzero(used)
            times = data.left[rows] / 2 + data.right[rows] / 2
        else:
            rows = np.flatnonzero((data.left > 0) & (data.weights > 0))
            times = data.left[rows]
        logs, weights = np.log(times, out=times), data.weights[rows]
        total = weights.sum()
        mean = float(logs @ weights / total)
        logs -= mean
        early = weights @ (logs < 1e-9) * any_events
        share = (early + 0.5) / ((total if among_events else data.total_weight) + 1)
        sd = float(np.sqrt(logs**2 @ weights / total))
        return cls(mean, float(np.log(-np.log1p(-share))), sd if sd > 1e-9 else 1.0)

"""A fit's contrast as a positive quantity, which is what the delta method and profiles take."""

from __future__ import annotations

import numpy as np

from lindbayes.maths.backend import Array, Floats, quiet
from lindbayes.model.draws import Draws
from lindbayes.results.contrast import Contrast
from lindbayes.results.predict import Limits, Summariser


class PositiveContrast:
    """A ratio as it is, and a difference as the exponential of its size beside the arms' own.

    Intervals that are symmetric in the log of this are symmetric in the difference.
    """

    n_rows = 1

    @quiet
    def __init__(self, contrast: Contrast, estimate: Draws) -> None:
        self._contrast, self.at = contrast, contrast.at
        working = [arm.values(estimate)[0] for arm in contrast.arms]
        self.estimate = contrast.of(*working)
        """The contrast itself, with all its digits."""
        scale, spans = contrast.arms[0].definition.scale, contrast.arms[0].spans
        # Near the top of its range, a quantity varies only as much as what it lacks of that.
        both = np.array(working)
        size = np.fmin(scale.natural(both, spans).sum(0), scale.lacking(both, spans).sum(0))
        self._unit = np.where((size > 0) & (size < np.inf), size, 1.0)[0]

    def _positive(self, values: Floats, unit: Floats) -> Floats:
        return values if self._contrast.kind == "ratio" else np.exp(values / unit)

    @quiet
    def limits(self, draws: Draws, summarise: Summariser, *, sampled: bool = False) -> Limits:
        """Summarise the positive values at some draws."""
        return summarise(self._positive(self._contrast.values(draws), self._unit))

    @quiet
    def pairwise(self, free: Floats, rows: Array, points: Array) -> Floats:
        """Evaluate each point at its own free estimates."""
        return self._positive(self._contrast.pairwise(free, rows, points), self._unit[points, None])

    @quiet
    def natural(self, lower: Floats, upper: Floats) -> Limits:
        """Give the contrast, with its limits from those of the positive values."""
        if self._contrast.kind == "difference":
            lower, upper = self._unit * np.log(lower), self._unit * np.log(upper)
        return self.estimate, np.fmin(lower, self.estimate), np.fmax(upper, self.estimate)

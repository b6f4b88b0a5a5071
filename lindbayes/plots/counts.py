"""Draw counts: the data as bars or steps, and a result as a point at each whole number."""

from __future__ import annotations

from typing import Any

import numpy as np
from matplotlib.axes import Axes

from lindbayes.maths.backend import Floats, quiet
from lindbayes.plots.canvas import Style, band
from lindbayes.plots.samples import Sample

_MOST_POINTS, _MOST_BARS, _MOST_MARKED = 400, 80, 60
# With fewer units at risk, the data's hazard is mostly 0 or near 1.
_FEWEST_AT_RISK = 5


def whole_numbers(begin: float, end: float, most: int = _MOST_POINTS) -> Floats:
    """Give the counts from `begin` to `end`, in steps above 1 if they are too many."""
    first, last = np.ceil(begin), np.floor(end)
    return np.arange(first, last + 1, np.ceil(max(last - first, 1) / most))


@quiet
def draw_data(ax: Axes, sample: Sample, quantity: str, end: float, transform: Any = None) -> Floats:
    """Draw the data's "density" (the mass), "hazard" or "cumhazard", and give the heights.

    The last is drawn as a `transform` of it.
    """
    curve = sample.empirical
    last = min(end, curve.times.max(initial=curve.last) - 1)
    counts = whole_numbers(curve.origin, last, _MOST_POINTS if transform else _MOST_BARS)
    if quantity == "hazard":
        counts = counts[curve.at(counts) * curve.data.total_weight >= _FEWEST_AT_RISK]
    if not len(counts):
        return counts
    step = counts[1] - counts[0] if len(counts) > 1 else 1.0
    reached, passed = curve.at(counts), curve.at(counts + step)
    if quantity == "cumhazard":
        heights = transform(-np.log(curve.at(counts + 1)))
        edges = np.append(counts, counts[-1] + step)
        artist = ax.stairs(heights, edges, baseline=None, color=sample.colour, linewidth=1.1)
    else:
        mass, hazard = (reached - passed) / step, 1 - (passed / reached) ** (1 / step)
        heights = np.nan_to_num(mass if quantity == "density" else hazard)
        # One outline for all the bars, with a gap between each and the next.
        edges = (counts[:, None] + [-0.4, step - 0.6]).ravel()
        with_gaps = np.column_stack([heights, 0 * heights]).ravel()[:-1]
        artist = ax.stairs(with_gaps, edges, fill=True, color=sample.colour, alpha=0.2)
    sample.mark(artist, "data" if curve.data.event.all() else "data, allowing for censoring")
    return heights


def draw_points(ax: Axes, counts: Floats, values: Floats, label: str, style: Style) -> None:
    """Draw a result's estimates, with their limits as bars. Many points merge into a line."""
    estimate, lower, upper = values
    if len(counts) > _MOST_MARKED:
        band(ax, counts, lower, upper, style.colour)
        ax.plot(counts, estimate, label=label, zorder=3, **style.line)
    else:
        ax.vlines(counts, lower, upper, color=style.colour, alpha=0.45, linewidth=1.2)
        ax.plot(counts, estimate, label=label, zorder=3, fillstyle="none", **style.points)

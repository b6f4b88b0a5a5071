"""The numbers at risk, written under a plot's time axis."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes

from lindbayes.data.curves import numbers_at_risk
from lindbayes.plots.canvas import INK, literal
from lindbayes.plots.samples import Sample

AT_RISK = "numbers at risk"
"""The gid of the table's texts."""
_LINE = 1.35


def write_at_risk(ax: Axes, samples: Sequence[Sample]) -> None:
    """Add a line for each sample at the axis's ticks, below any that the axes already have."""
    low, high = ax.get_xlim()
    ticks = np.array([tick for tick in ax.get_xticks() if max(low, 0) <= tick <= high])
    # The counts belong to these ticks, so a change of size must not choose others.
    ax.set_xticks(ticks)
    height = _LINE * 0.833 * float(ax.xaxis.label.get_fontsize())
    lines = len({text.xyann[1] for text in ax.texts if text.get_gid() == AT_RISK})  # type: ignore[attr-defined]

    def write(text: str, x: float, across: str, shift: float, **look: Any) -> None:
        ax.annotate(
            literal(text),
            (x, 0),
            (shift, -height * (lines + 0.2)),
            xycoords=(across, ax.xaxis.label),
            textcoords="offset points",
            annotation_clip=False,
            va="top",
            fontsize="small",
            gid=AT_RISK,
            **look,
        )

    if not lines and samples:
        write("At risk", 0, "axes fraction", -18, ha="right", color=INK, fontweight="bold")
        lines += len(samples) > 1
    for sample in samples:
        if sample.name:
            write(sample.name, 0, "axes fraction", -18, ha="right", color=sample.colour)
        for tick, count in zip(ticks, numbers_at_risk(sample.empirical.data, ticks), strict=True):
            write(f"{count:.0f}", tick, "data", 0, ha="center", color=sample.colour)
        lines += 1

"""Axes, styles, text and legends: what makes the plots look alike."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any, Literal, NamedTuple

import matplotlib as mpl
import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import FigureBase
from matplotlib.ticker import FuncFormatter, LogLocator, NullFormatter

from lindbayes.maths.backend import Floats

INK = "#333333"
GREY = "#999999"

# Six of Okabe and Ito's colours and an indigo, which colour-blind readers can tell apart.
# Seven colours and five dashes pair up in 35 ways: enough for the whole catalogue.
_COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#332288")
_DASHES = ("-", "--", "-.", ":", (0, (6, 1.5, 1, 1.5, 1, 1.5)))
_MARKERS = "os^Dv"
_STYLE = "lindbayes_style"
_ZERO_WIDTH = "\u200b"
_MOST_INSIDE = 8
_HEADROOM = 1.08


class Style(NamedTuple):
    """The look of the n-th thing on some axes."""

    number: int

    @property
    def colour(self) -> str:
        """Its colour."""
        return _COLOURS[self.number % len(_COLOURS)]

    @property
    def line(self) -> dict[str, Any]:
        """Keywords for a curve."""
        dashes = _DASHES[self.number % len(_DASHES)]
        return {"color": self.colour, "linestyle": dashes, "linewidth": 1.8}

    @property
    def points(self) -> dict[str, Any]:
        """Keywords for separate points."""
        marker = _MARKERS[self.number % len(_MARKERS)]
        return {"color": self.colour, "marker": marker, "markersize": 4, "linestyle": "none"}


def new_styles(ax: Axes, count: int) -> list[Style]:
    """Give styles that earlier plots on these axes have not used."""
    first = getattr(ax, _STYLE, 0) if ax.has_data() else 0
    setattr(ax, _STYLE, first + count)
    return [Style(first + i) for i in range(count)]


def literal(text: object) -> str:
    """Keep a label as text: matplotlib reads ``$`` as mathematics and a leading ``_`` as hidden."""
    shown = str(text)
    if mpl.rcParams["text.parse_math"]:
        shown = shown.replace("$", r"\$")
    return _ZERO_WIDTH + shown if shown.startswith("_") else shown


def one_axes(ax: Axes | None) -> Axes:
    """Take the user's axes, or open a figure."""
    if ax is not None and not isinstance(ax, Axes):
        raise ValueError(f"This plot needs one matplotlib Axes as ax; got {type(ax).__name__}.")
    return grid(1, 1, None)[0] if ax is None else ax


def grid(
    count: int, columns: int, figure: FigureBase | None, cell: tuple[float, float] = (4.4, 3.3)
) -> list[Axes]:
    """Lay out `count` axes in rows, on a figure or on a new one."""
    rows = -(-count // columns)
    if figure is None:
        import matplotlib.pyplot as plt

        size = (6.0, 4.2) if count == 1 else (cell[0] * columns, cell[1] * rows)
        figure = plt.figure(figsize=size, layout="constrained")
    axes = [figure.add_subplot(rows, columns, i + 1) for i in range(count)]
    for ax in axes:
        ax.spines[["top", "right"]].set_visible(False)
    return axes


def axes_for(names: Sequence[str], ax: Any, figure: FigureBase | None) -> list[Axes]:
    """Give one axes for each name: the user's, or new ones."""
    if ax is None:
        return grid(len(names), 2 if len(names) == 4 else min(len(names), 3), figure)
    axes = list(np.ravel(ax))
    if len(axes) != len(names):
        raise ValueError(
            f"This plot needs {len(names)} axes, one for each of {', '.join(names)}; got "
            f"{len(axes)}. Name what you want drawn, or pass that many."
        )
    return axes


def returned(axes: list[Axes]) -> Any:
    """Give one axes as it is and several as an array, as ``plt.subplots`` does."""
    return axes[0] if len(axes) == 1 else np.array(axes, dtype=object)


def band(ax: Axes, x: Floats, lower: Floats, upper: Floats, colour: str, **more: Any) -> None:
    """Shade between two curves, wherever both are known."""
    if (np.isfinite(lower) & np.isfinite(upper)).any():
        ax.fill_between(x, lower, upper, color=colour, alpha=0.16, linewidth=0, **more)


def diagonal(ax: Axes, through: float = 0.0) -> None:
    """Draw the line of equality. The view takes in the point `through` on it."""
    ax.axline((through, through), slope=1, color=GREY, linewidth=1, zorder=1)


def log_if_wide(ax: Axes, which: Literal["x", "y"], values: Floats, ratio: float = 30) -> bool:
    """Make an axis logarithmic if its values are positive and span more than `ratio`."""
    values = values[np.isfinite(values)]
    if not len(values) or values.min() <= 0 or values.max() <= ratio * values.min():
        return False
    getattr(ax, f"set_{which}scale")("log")
    axis, decades = getattr(ax, f"{which}axis"), np.ptp(np.log10(values))
    if decades < 4:
        subs = (1, 2, 3, 5, 7) if decades < 1 else (1, 2, 5) if decades < 2.2 else (1,)
        axis.set_major_locator(LogLocator(subs=subs))
        axis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:g}"))
        axis.set_minor_formatter(NullFormatter())
    return True


def cap_height(ax: Axes, curves: Sequence[Floats], least: float = 0.0) -> None:
    """Show curves from 0 up, without letting a pole at either end flatten the rest."""
    # An earlier plot on these axes has set a height, and keeps it.
    tops = [least, 0.0 if ax.get_autoscaley_on() else ax.get_ylim()[1] / _HEADROOM]
    for curve in curves:
        if len(values := curve[np.isfinite(curve)]):
            inner = values[len(values) // 12 : len(values) - len(values) // 12]
            tops.append(min(values.max(), 2 * max(inner.max(), least)))
    if max(tops) > 0 and ax.get_yscale() == "linear":
        ax.set_ylim(0, _HEADROOM * max(tops))


def finish(ax: Axes, xlabel: str, ylabel: str, *, legend: bool = True) -> Axes:
    """Label the axes, and list what is on them."""
    ax.set(xlabel=literal(xlabel), ylabel=literal(ylabel))
    if legend and (handles := ax.get_legend_handles_labels()[0]):
        legend_of(ax, handles)
    return ax


def legend_of(ax: Axes, handles: Sequence[Any]) -> None:
    """List these artists by their labels: within the axes, or beside them if they are many."""
    beside: dict[str, Any] = {
        "loc": "upper left",
        "bbox_to_anchor": (1.01, 1),
        "fontsize": "small" if len(handles) <= 16 else "xx-small",
    }
    place = beside if len(handles) > _MOST_INSIDE else {"loc": "best", "fontsize": "small"}
    shown = ax.legend(handles=handles, handlelength=2.6, edgecolor="none", **place)
    for text in shown.get_texts():
        text.set_text(text.get_text().removeprefix(_ZERO_WIDTH))

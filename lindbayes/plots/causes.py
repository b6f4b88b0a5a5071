"""The cumulative incidence of competing causes: the results' curves over the data's."""

from __future__ import annotations

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.lines import Line2D

from lindbayes.argument_checks import check_arguments
from lindbayes.maths.backend import Floats
from lindbayes.plots import canvas
from lindbayes.plots.canvas import Style
from lindbayes.plots.empirical import thinned
from lindbayes.plots.samples import Sample
from lindbayes.plots.subjects import chosen_causes
from lindbayes.plots.time_plot import TimePlot
from lindbayes.progress import shows_progress

_HEADROOM = 1.05


@shows_progress("Plotting")
def incidence(
    *results: Any,
    cause: Any = None,
    ax: Axes | None = None,
    level: float = 0.95,
    bands: bool | None = None,
    by: str | None = None,
    newdata: Any = None,
    given: float | None = None,
    until: float | None = None,
    at_risk: bool | None = None,
) -> Axes:
    """Draw each cause's cumulative incidence over Aalen and Johansen's estimate.

    With covariates or groups a result's curve is the average over the data's units. For data with
    intervals or cutoffs the steps are the estimate's like, which has no band.

    Parameters
    ----------
    *results : Fit, Posterior or Lifetimes; or lists of them, or mappings from labels to them
    cause : label or list of labels, optional
        The causes to draw. By default, all.
    ax, level, bands, by, newdata, given, until, at_risk
        As for `survival`.

    Returns
    -------
    matplotlib.axes.Axes

    Examples
    --------
    >>> data = lb.Lifetimes([1, 2, 3, 5, 8, 9], cause=["wear", "shock"] * 3)
    >>> lb.plots.incidence(lb.fit(data, lb.competing("weibull"))).get_ylabel()
    'Cumulative incidence'
    """
    check_arguments(locals())
    plot = TimePlot(results, ax, level, bands, until, by, newdata, given)
    causes, new = chosen_causes(plot.found, cause), plot.new_samples
    curves = {name: plot.curves("incidence", name) for name in causes}
    # Colours tell samples or new rows apart, and dashes the causes. With one sample it is the
    # causes that have colours, and the results dashes.
    has_colours = len(plot.samples) > 1 or (newdata is not None and len(curves[causes[0]]) > 1)
    top = 0.0 if plot.ax.get_autoscaley_on() else plot.ax.get_ylim()[1] / _HEADROOM
    is_fresh = not plot.ax.lines
    for place, name in enumerate(causes):
        own, named = Style(place).line, [name] if len(causes) > 1 else []
        for sample in new:
            look = own | {"color": sample.colour} if has_colours else own
            if sample.models or not has_colours:
                look = look | {"linestyle": "-"}
            label = "" if sample.models else ", ".join(filter(None, [*named, sample.name])) or name
            top = max(top, _steps(plot, sample, name, label, look))
        for label, style, times, (estimate, lower, upper) in curves[name]:
            varied = "color" if has_colours else "linestyle"
            look = own | {varied: style.line[varied]}
            label = name if named and len(curves[name]) == 1 else ", ".join([*named, label])
            canvas.band(plot.ax, times, lower, upper, look["color"])
            plot.ax.plot(times, estimate, label=canvas.literal(label), zorder=3, **look)
            top = max(top, np.nanmax(np.fmax(estimate, upper), initial=0.0))
    steps = []
    if any(sample.models for sample in new):
        are_like = any(s.empirical.name != "Kaplan–Meier" for s in new)
        label = "data" if are_like else "Aalen–Johansen"
        steps = plot.ax.plot([], [], color=canvas.INK, linewidth=0.9, label=label)
    if plot.ax.get_yscale() == "linear":
        plot.ax.set_ylim(0, _HEADROOM * (top or 1.0))
    whose = f" of {causes[0]}" if len(causes) == 1 else ""
    ax = plot.finish(f"Cumulative incidence{whose}", at_risk, new)
    if has_colours and len(causes) > 1 and is_fresh:
        colours = {s.name: s.colour for s in new if not s.models}
        colours |= {label: style.colour for label, style, *_ in curves[causes[0]]}
        canvas.legend_of(ax, [*_keys(colours, causes), *steps])
    return ax


def _keys(colours: dict[str, str], causes: list[str]) -> list[Line2D]:
    """List the colours and the dashes, which is shorter than listing every pair of them."""
    looks: list[tuple[str, dict[str, Any]]] = []
    looks += [(label, Style(0).line | {"color": colour}) for label, colour in colours.items()]
    looks += [(name, Style(i).line | {"color": canvas.GREY}) for i, name in enumerate(causes)]
    return [Line2D([], [], label=canvas.literal(label), **look) for label, look in looks]


def _steps(plot: TimePlot, sample: Sample, cause: str, label: str, look: dict[str, Any]) -> float:
    """Draw the data's curve of one cause, and give the height that it needs."""
    curve = sample.empirical
    times, *values = curve.incidence(cause)
    keep = thinned(times, 2000)
    x = np.concatenate([[curve.origin], times[keep], [curve.last]])

    def outline(heights: Floats) -> Floats:
        return np.append(0.0, heights[keep])[np.minimum(np.arange(len(x)), len(keep))]

    estimate, lower, upper = map(outline, values)
    look = look | {"linewidth": 0.9 if sample.models else 1.3}
    (line,) = plot.ax.step(x, estimate, where="post", **look)
    sample.mark(line, "")
    line.set_label(canvas.literal(label) or "_data")
    if plot.bands or (plot.bands is None and not sample.models):
        canvas.band(plot.ax, x, lower, upper, look["color"], step="post")
        estimate = np.fmax(estimate, upper)
    return float(np.nanmax(estimate[x <= plot.end], initial=0.0))

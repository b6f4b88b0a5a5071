"""Plots against a diagonal: P-P, Q-Q and total time on test."""

from __future__ import annotations

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from scipy.integrate import cumulative_trapezoid

from lindbayes.argument_checks import check_arguments
from lindbayes.plots import canvas
from lindbayes.plots.empirical import thinned
from lindbayes.plots.samples import gather
from lindbayes.plots.subjects import subjects
from lindbayes.progress import shows_progress


@shows_progress("Plotting")
def pp(*results: Any, ax: Axes | None = None) -> Axes:
    """Draw the fitted share failed at each failure time against the data's.

    The data's share is the middle of its survival curve's step: (i - 1/2) / n in a complete
    sample. With covariates or groups the fitted share is the average over the units.

    Parameters
    ----------
    *results : Fit or Posterior; or lists of them, or mappings from labels to them
    ax : matplotlib.axes.Axes, optional

    Returns
    -------
    matplotlib.axes.Axes

    Examples
    --------
    >>> fit = lb.fit(lb.datasets.load("conductors"), "weibull")
    >>> ax = lb.plots.pp(fit)
    """
    check_arguments(locals())
    found, ax = subjects(results), canvas.one_axes(ax)
    for sample in gather(found, ax):
        sample.empirical.require_events("A P-P plot")
        times, shares = sample.empirical.positions()
        for label, style, population in sample.models if len(times) else []:
            fitted = -np.expm1(-population.cumhazard(times))
            ax.plot(shares, fitted, label=canvas.literal(label), fillstyle="none", **style.points)
    canvas.diagonal(ax)
    return canvas.finish(ax, "Share failed in the data", "Fitted share failed")


@shows_progress("Plotting")
def qq(*results: Any, ax: Axes | None = None) -> Axes:
    """Draw the failure times against the fitted quantiles at the positions of `pp`.

    A time whose fitted quantile is infinite, as under a cure fraction, cannot be drawn: the
    legend counts those.

    Parameters
    ----------
    *results : Fit or Posterior; or lists of them, or mappings from labels to them
    ax : matplotlib.axes.Axes, optional

    Returns
    -------
    matplotlib.axes.Axes

    Examples
    --------
    >>> fit = lb.fit(lb.datasets.load("conductors"), "weibull")
    >>> ax = lb.plots.qq(fit)
    """
    check_arguments(locals())
    found, ax = subjects(results), canvas.one_axes(ax)
    samples = gather(found, ax)
    for sample in samples:
        sample.empirical.require_events("A Q-Q plot")
        times, shares = sample.empirical.positions()
        for label, style, population in sample.models if len(times) else []:
            fitted = population.quantiles(shares, times)
            if beyond := np.isinf(fitted).sum():
                label += f" ({beyond} infinite)"
            ax.plot(fitted, times, label=canvas.literal(label), fillstyle="none", **style.points)
    canvas.diagonal(ax, samples[0].empirical.times[0])
    return canvas.finish(ax, "Fitted quantile", "Observed time")


def ttt(*results: Any, ax: Axes | None = None) -> Axes:
    """Draw the scaled total time on test, whose shape is that of the hazard.

    A rising hazard gives a concave curve, a falling one a convex curve, a bathtub first convex
    and then concave, and a constant hazard the diagonal. Both axes are scaled to 1 at the last
    failure, so this also holds for censored data.

    Parameters
    ----------
    *results : Fit, Posterior or Lifetimes; or lists of them, or mappings from labels to them
    ax : matplotlib.axes.Axes, optional

    Returns
    -------
    matplotlib.axes.Axes

    Examples
    --------
    >>> fit = lb.fit(lb.datasets.load("conductors"), "weibull")
    >>> ax = lb.plots.ttt(fit)
    """
    check_arguments(locals())
    found, ax = subjects(results, data_too=True), canvas.one_axes(ax)
    for sample in gather(found, ax):
        curve = sample.empirical
        curve.require_events("A plot of the total time on test")
        waits = curve.since - np.append(curve.origin, curve.times[:-1])
        falling = (curve.times - curve.since) * (curve.before + curve.after) / 2
        total = np.append(0.0, np.cumsum(waits * curve.before + falling))
        failed = np.append(0.0, 1 - curve.after)
        if not sample.is_on(ax):
            keep = thinned(failed, 2000)
            look: dict[str, Any] = {"color": sample.colour, "linewidth": 1.1, "markersize": 3}
            marker = "o" if len(keep) <= 60 else ""
            x, y = failed[keep] / failed[-1], total[keep] / total[-1]
            sample.mark(ax.plot(x, y, marker=marker, **look)[0], "data")
        even = np.linspace(curve.origin, curve.times[-1], 200)
        times = np.union1d(even, curve.quantiles(np.linspace(0, 1, 200)))
        for label, style, population in sample.models:
            alive = np.append(1.0, np.exp(-population.cumhazard(times[1:])))
            area = cumulative_trapezoid(alive, times, initial=0)
            shares = (1 - alive) / (1 - alive[-1])
            ax.plot(shares, area / area[-1], label=canvas.literal(label), **style.line)
    canvas.diagonal(ax)
    return canvas.finish(ax, "Share of the failures", "Scaled total time on test")

"""Whole figures: the panel of a result, and a summary of a sample."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
from matplotlib.figure import FigureBase
from scipy.special import ndtri

from lindbayes.argument_checks import check_arguments
from lindbayes.data.features import features_of, refuse_unserved
from lindbayes.data.lifetimes import as_lifetimes
from lindbayes.errors import DataError
from lindbayes.frequentist.result import Fit
from lindbayes.plots import canvas
from lindbayes.plots.causes import incidence
from lindbayes.plots.checks import residuals
from lindbayes.plots.curves import density, hazard, mass, survival
from lindbayes.plots.empirical import Empirical
from lindbayes.plots.estimates import coefficients, group_effects
from lindbayes.plots.population import is_mixture
from lindbayes.plots.probability import qq
from lindbayes.plots.subjects import chosen_causes, subjects
from lindbayes.progress import shows_progress


@shows_progress("Plotting")
def panel(
    *results: Any,
    level: float = 0.95,
    bands: bool | None = None,
    by: str | None = None,
    until: float | None = None,
    figure: FigureBase | None = None,
) -> Any:
    """Draw the plots to look at first. ``result.plot()`` calls this.

    They are `survival`, `hazard`, `density` and `qq`. With covariates or groups the last two
    give way to `residuals`, `coefficients` and `group_effects`. Under competing risks they are
    `incidence`, `survival`, and each cause's `hazard` and `residuals`. Counts get `mass` first.

    Parameters
    ----------
    *results : Fit or Posterior; or lists of them, or mappings from labels to them
    level, bands, by, until
        As for `survival`.
    figure : matplotlib.figure.Figure or SubFigure, optional
        Where to draw. By default, on a new pyplot figure.

    Returns
    -------
    matplotlib.figure.Figure

    Examples
    --------
    >>> data = lb.datasets.load("conductors")
    >>> figure = lb.plots.panel(lb.fit(data, "weibull"), lb.fit(data, "gamma"))
    """
    check_arguments(locals())
    found = subjects(results)
    models = [subject.result.internals.model for subject in found]
    for subject in found:
        subject.result.internals.draws(
            1
        )  # A fit that failed says so here, before a figure is opened.
    options: dict[str, Any] = {"level": level, "bands": bands, "until": until}
    plots: list[Callable[..., Any]] = [partial(p, by=by, **options) for p in (survival, hazard)]
    causes = chosen_causes(found) if all(model.causes for model in models) else []
    if causes:
        hazards = (partial(hazard, cause=cause, by=by, **options) for cause in causes)
        plots = [partial(incidence, by=by, **options), plots[0], *hazards]
        plots.append(partial(residuals, cause=causes))
    elif any(model.family.counts for model in models):
        plots = [partial(mass, by=by, **options), *plots, partial(residuals, kind="quantile")]
    elif any(is_mixture(subject.result) for subject in found):
        plots.append(
            partial(residuals, kind=None if all(s.data.n_events for s in found) else "quantile")
        )
    else:
        plots.append(partial(density, **options))
        if all(subject.data.n_events > 0 for subject in found):
            plots.append(qq)
    if any(model.parameters.coefficients for model in models):
        plots.append(partial(coefficients, level=level))
    if all(model.groups for model in models):
        terms = found[0].result.group_effects(level)["term"].unique()
        plots += [partial(group_effects, term, level=level) for term in terms]
    if causes:
        # Their labels are long.
        axes = canvas.grid(len(plots), 2, figure, cell=(6.0, 3.7))
    else:
        axes = canvas.grid(len(plots), {3: 3, 5: 3, 6: 3}.get(len(plots), 2), figure)
    labelled = {subject.label: subject.result for subject in found}
    for plot, ax in zip(plots, axes, strict=True):
        plot(labelled, ax=ax)
    title = []
    if len({model.title for model in models}) == 1:
        title.append(models[0].title)
    if len({model.data_in_words for model in models}) == 1:
        title.append(models[0].data_in_words)
    if any(isinstance(r, Fit) and r.status != "ok" for r in labelled.values()):
        title.append("The optimum is not a proper one: read the notes.")
    whole = axes[0].figure
    whole.suptitle(canvas.literal("\n".join(title)), fontsize="medium", wrap=True)
    return whole


def data_summary(data: Any, *, figure: FigureBase | None = None) -> Any:
    """Draw a complete sample's histogram, box plot, kernel density and normal Q-Q plot.

    Parameters
    ----------
    data : Lifetimes or array_like
        Exact times, which may have weights.
    figure : matplotlib.figure.Figure or SubFigure, optional
        Where to draw. By default, on a new pyplot figure.

    Returns
    -------
    matplotlib.figure.Figure

    Examples
    --------
    >>> figure = lb.plots.data_summary(lb.datasets.load("conductors"))
    """
    from scipy.stats import gaussian_kde

    check_arguments(locals())
    data = as_lifetimes(data)
    refuse_unserved(
        features_of(data),
        {"weights"},
        "A box plot or kernel density would mislead under censoring or truncation, so it",
        "Use survival, density, hazard or ttt.",
    )
    curve = Empirical(data)
    if len(curve.times) < 2:
        raise DataError("All times are equal, so they have no spread to summarise.")
    # Evenly spaced quantiles stand for the units; for up to 5000 whole units they are the units.
    count = int(np.clip(round(data.total_weight), min(len(curve.times), 5000), 5000))
    values = curve.quantiles((np.arange(count) + 0.5) / count)
    bars, box, smooth, normal = canvas.grid(4, 2, figure)
    density(data, ax=bars)
    look = canvas.Style(0)
    box.boxplot(values, widths=0.4, tick_labels=[""], medianprops={"color": look.colour})
    canvas.finish(box, "", "Time")
    # The kernel's mass below 0 is folded back, since no lifetime lies there.
    kernel = gaussian_kde(values)
    margin = 3 * np.sqrt(kernel.covariance[0, 0])
    times = np.linspace(max(values[0] - margin, 0), values[-1] + margin, 300)
    smooth.plot(times, kernel(times) + kernel(-times), **look.line)
    smooth.set_ylim(bottom=0)
    canvas.finish(smooth, "Time", "Kernel density")
    times, shares = curve.positions()
    normal.plot(ndtri(shares), times, fillstyle="none", **look.points)
    low, high = zip(ndtri([0.25, 0.75]), np.quantile(values, [0.25, 0.75]), strict=True)
    normal.axline(low, high, color=canvas.GREY, linewidth=1, zorder=1)
    canvas.finish(normal, "Normal quantile", "Time")
    bars.figure.suptitle(data.describe(), fontsize="medium")
    return bars.figure

"""Functions of time: the data's density, survival, CDF and hazard, under the results' own."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from numpy.typing import ArrayLike

from lindbayes.argument_checks import check_arguments
from lindbayes.data.counts import as_counts
from lindbayes.data.curves import leaves_unfailed
from lindbayes.data.features import are_served, features_of
from lindbayes.data.validation import as_numbers, as_table
from lindbayes.errors import require_count
from lindbayes.frequentist.result import Fit
from lindbayes.maths.backend import Floats, quiet
from lindbayes.plots import canvas, counts
from lindbayes.plots.at_risk import write_at_risk
from lindbayes.plots.empirical import thinned
from lindbayes.plots.population import is_mixture
from lindbayes.plots.samples import Sample, gather
from lindbayes.plots.subjects import Subject, subjects
from lindbayes.progress import shows_progress

_MOST_BANDS = 2
_MOST_NEW_ROWS = 35


@dataclass
class _Plot:
    """What the four plots share: the samples, the times, and the results' curves."""

    items: Sequence[Any]
    wanted_ax: Axes | None
    level: float
    bands: bool | None
    until: float | None
    by: str | None = None
    newdata: Any = None
    given: float | None = None
    of_counts: bool = False
    """Whether to draw whole numbers. Any result of a family of counts turns that on."""

    def __post_init__(self) -> None:
        if self.by is not None and self.newdata is not None:
            raise ValueError("Pass by or newdata, not both: by splits the data's own rows.")
        self.found = subjects(self.items, data_too=self.newdata is None)
        self.of_counts |= any(s.result is not None and s.result.family.counts for s in self.found)
        self.ax = canvas.one_axes(self.wanted_ax)
        drawn = self.found if self.newdata is None else [Subject("", self.found[0].data, None)]
        self.samples = gather(drawn, self.ax, self.level, self.by, self.given)
        spans = np.array([sample.empirical.span for sample in self.samples])
        self.begin, self.end = spans[:, 0].min(), spans[:, 1].max()
        self.end += -0.4 if self.of_counts else 0.03 * (self.end - self.begin)
        if self.until is not None:
            if not self.begin < self.until < np.inf:
                raise ValueError(f"until must be a time after {self.begin:g}; got {self.until!r}.")
            self.end = self.until

    @property
    def new_samples(self) -> list[Sample]:
        """The samples to draw. Curves for new rows have no counterpart in the data."""
        return [s for s in self.samples if self.newdata is None and not s.is_on(self.ax)]

    def _times(self, sample: Sample) -> Floats:
        """Give times that resolve a curve on a linear axis and on a logarithmic one."""
        begin, empirical = max(self.begin, sample.empirical.origin), sample.empirical
        if self.of_counts:
            return counts.whole_numbers(begin, self.end)
        shares = np.append(np.geomspace(1e-4, 5e-3, 6), np.linspace(0, 1, 101)[1:])
        times = begin + shares * (self.end - begin)
        if len(empirical.times):
            times = np.union1d(times, empirical.quantiles(np.linspace(0, 1, 25)))
        return times[(times > begin) & (times <= self.end)]

    def _level_for(self, result: Any, count: int) -> float | None:
        needs_bootstrap = isinstance(result, Fit) and not result.internals.estimator.uses_likelihood
        wanted = count <= _MOST_BANDS and not needs_bootstrap if self.bands is None else self.bands
        return self.level if wanted else None

    def _curves(self, quantity: str) -> list[Any]:
        count = sum(len(sample.models) for sample in self.samples)
        curves = []
        for sample in self.samples:
            times = self._times(sample)
            for label, style, population in sample.models if len(times) else []:
                values = population.curve(
                    quantity, times, self._level_for(population.result, count), self.of_counts
                )
                values = _tamed(np.array(values), quantity, times, population.result, sample)
                curves.append((label, style, times, values))
        return curves

    def _predictions(self, quantity: str) -> list[Any]:
        frame = _new_rows(self.newdata)
        times, count = self._times(self.samples[0]), len(frame) * len(self.found)
        if self.given is None and not self.of_counts:
            times = np.union1d(np.linspace(0, self.samples[0].empirical.origin, 50)[1:], times)
            self.begin = 0.0 if self.samples[0].empirical.origin else self.begin
        times = times if self.of_counts else times[times > 0]
        styles, curves = iter(canvas.new_styles(self.ax, count)), []
        for label, _, result in self.found:
            table = result.predict(quantity, times, frame, self.level, given=self.given)
            values = table[["estimate", "lower", "upper"]].to_numpy(copy=True)
            if self._level_for(result, count) is None:
                values[:, 1:] = np.nan
            used = [
                name for name in frame if name in result.internals.model.design.columns
            ] or list(frame)
            for row, own in zip(
                frame.to_dict("records"), np.split(values, len(frame)), strict=True
            ):
                parts = [label] if len(self.found) > 1 else []
                parts += [f"{n} = {row[n]}" for n in used]
                tamed = _tamed(own.T, quantity, times, result, self.samples[0])
                curves.append((", ".join(parts), next(styles), times, tamed))
        return curves

    @quiet
    def draw(self, quantity: str, transform: Any = np.asarray) -> list[Floats]:
        """Draw the results' curves, and give the heights that they need at evenly spaced times."""
        curves = self._curves(quantity) if self.newdata is None else self._predictions(quantity)
        even = []
        for label, style, times, values in curves:
            estimate, *limits = transform(values)
            if self.of_counts:
                counts.draw_points(self.ax, times, transform(values), canvas.literal(label), style)
            else:
                canvas.band(self.ax, times, limits[0], limits[1], style.colour)
                self.ax.plot(times, estimate, label=canvas.literal(label), zorder=3, **style.line)
            height = np.fmax(estimate, np.minimum(limits[1], 1.3 * estimate))
            even.append(np.interp(np.linspace(times[0], times[-1], 200), times, height))
        return even

    def finish(
        self, name: str, at_risk: bool | None = False, samples: Sequence[Sample] = ()
    ) -> Axes:
        """Set the view and the labels, and write the `samples`' numbers at risk if asked."""
        begin = self.begin - 0.6 * self.of_counts
        self.ax.set_xlim(begin if self.ax.get_xscale() == "linear" else None, self.end)
        origins = {sample.empirical.origin for sample in self.samples}
        if self.newdata is not None:
            origins = {self.given or 0.0}
        elif any(s.result is not None and is_mixture(s.result) for s in self.found):
            name += " (average of the units)" if origins == {0.0} else ""
        if self.of_counts:
            return self._finish_counts(name, origins, at_risk, samples)
        if origins != {0.0} and not name.startswith("Hazard"):
            name += f", given survival to {f'{min(origins):.5g}' if len(origins) == 1 else 'entry'}"
        cutoffs = {sample.empirical.cutoff for sample in self.samples}
        if self.newdata is None and cutoffs != {np.inf}:
            end = f"{min(cutoffs):.5g}" if len(cutoffs) == 1 else "the last cutoff"
            name += f"\nof those failed by {end}"
        if all(subject.data.background.any() for subject in self.found):
            name = f"{'Excess' if name.startswith('Hazard') else 'Net'} {name[0].lower()}{name[1:]}"
        canvas.finish(self.ax, "Time", name)
        return self._with_numbers_at_risk(at_risk, samples)

    def _finish_counts(
        self, name: str, origins: set[float], at_risk: bool | None, samples: Sequence[Sample]
    ) -> Axes:
        name = name.replace("Survival", "Share above").replace("Share failed", "Share up to")
        least, most = min(origins), max(sample.empirical.cutoff for sample in self.samples) - 1
        if least > 0 or (most < np.inf and self.newdata is None):
            name += f"\namong counts from {least:g}" + (f" to {most:g}" if most < np.inf else "")
        self.ax.locator_params(axis="x", integer=True)
        canvas.finish(self.ax, "Count", name)
        return self._with_numbers_at_risk(at_risk, samples)

    def _with_numbers_at_risk(self, at_risk: bool | None, samples: Sequence[Sample]) -> Axes:
        if at_risk and self.newdata is not None:
            raise ValueError("at_risk counts the data's own rows, and newdata draws none.")
        if at_risk or (at_risk is None and all(s.result is None for s in self.found)):
            write_at_risk(self.ax, samples)
        return self.ax


def _tamed(values: Floats, quantity: str, times: Floats, result: Any, sample: Sample) -> Floats:
    """Rein in a fit's limits where the delta method fails: on the log of a vanishing quantity."""
    if not isinstance(result, Fit):
        return values
    estimate, lower, upper = values
    if quantity == "cumhazard":
        # It cannot fall, so a limit at one time also binds those on one side of it.
        blanking = np.where(np.isnan(upper), np.nan, 1.0)
        lower, upper = np.fmax.accumulate(lower), np.fmin.accumulate(upper[::-1])[::-1]
        return np.array([estimate, lower * blanking, upper * blanking])
    outside = (times < sample.empirical.since.min(initial=np.inf)) | (times > sample.empirical.last)
    vanishing = estimate < 0.05 * np.max(estimate, where=np.isfinite(estimate), initial=0)
    wild = outside & vanishing & (upper > 30 * estimate)
    return np.array([estimate, *np.where(wild, np.nan, values[1:])])


def _new_rows(newdata: Any) -> pd.DataFrame:
    one_row = isinstance(newdata, dict | pd.Series) and not any(
        np.ndim(value) for _, value in newdata.items()
    )
    frame = as_table("newdata", [dict(newdata)] if one_row else newdata)
    if len(frame) > _MOST_NEW_ROWS:
        raise ValueError(
            f"newdata has {len(frame)} rows, and a plot can tell {_MOST_NEW_ROWS} curves apart."
        )
    return frame


def _steps(plot: _Plot, name: str, of_survival: Any, at_risk: bool | None) -> Axes:
    ax, new = plot.ax, plot.new_samples

    def transform(cumhazard: Floats) -> Floats:
        return of_survival(np.exp(-cumhazard))

    for sample in new:
        if plot.of_counts:
            counts.draw_data(ax, sample, "cumhazard", plot.end, transform)
            continue
        curve, colour = sample.empirical, sample.colour
        x, y = curve.outline(curve.after)
        sample.mark(ax.plot(x, of_survival(y), color=colour, linewidth=1.1)[0], curve.name)
        lower, upper = (of_survival(curve.outline(end)[1]) for end in (curve.lower, curve.upper))
        alone = len(plot.samples) == 1
        if plot.bands or (plot.bands is None and (alone or not sample.models)):
            # Lines, not a shade, where the results' own bands will lie over them.
            if sample.models:
                ax.plot(x, lower, x, upper, color=colour, linewidth=0.6, alpha=0.45)
            else:
                canvas.band(ax, x, lower, upper, colour)
        censored = np.unique(curve.data.left[leaves_unfailed(curve.data)])
        censored = censored[thinned(censored, 150)]
        ax.plot(censored, of_survival(curve.at(censored)), "|", color=colour, markersize=5)
    plot.draw("cumhazard", transform)
    if ax.get_yscale() == "linear":
        ax.set_ylim(-0.02, 1.02)
    return plot.finish(name, at_risk, new)


@shows_progress("Plotting")
def survival(
    *results: Any,
    ax: Axes | None = None,
    level: float = 0.95,
    bands: bool | None = None,
    by: str | None = None,
    newdata: Any = None,
    given: float | None = None,
    until: float | None = None,
    at_risk: bool | None = None,
) -> Axes:
    """Draw survival curves over Kaplan and Meier's, or Turnbull's if the data have intervals.

    With covariates or groups a result's curve is the average over the data's units, which is
    what the data's curve estimates. With late entry, all curves start at the earliest entry.

    Parameters
    ----------
    *results : Fit, Posterior or Lifetimes; or lists of them, or mappings from labels to them
    ax : matplotlib.axes.Axes, optional
    level : float
        The coverage of the pointwise bands.
    bands : bool, optional
        By default the data have a band, and so have up to two results, unless that needs a
        bootstrap.
    by : str, optional
        A covariate by whose values to split the data and the curves.
    newdata : DataFrame or mapping, optional
        Draw the prediction for each of these rows of covariates instead, without the data.
    given : float, optional
        Condition on survival to this time, as when few units entered early.
    until : float, optional
        The last time shown. By default, the end of the data.
    at_risk : bool, optional
        Whether to write the numbers at risk under the axis. By default, if only data are drawn.

    Returns
    -------
    matplotlib.axes.Axes

    Examples
    --------
    >>> fit = lb.fit(lb.datasets.load("kidney"), "weibull", formula="sex")
    >>> ax = lb.plots.survival(fit, by="sex")
    """
    check_arguments(locals())
    plot = _Plot(results, ax, level, bands, until, by, newdata, given)
    return _steps(plot, "Survival", np.asarray, at_risk)


@shows_progress("Plotting")
def cdf(
    *results: Any,
    ax: Axes | None = None,
    level: float = 0.95,
    bands: bool | None = None,
    by: str | None = None,
    newdata: Any = None,
    given: float | None = None,
    until: float | None = None,
    at_risk: bool | None = None,
) -> Axes:
    """Draw distribution functions over the data's: one minus what `survival` draws.

    Parameters
    ----------
    *results, ax, level, bands, by, newdata, given, until, at_risk
        As for `survival`.

    Returns
    -------
    matplotlib.axes.Axes

    Examples
    --------
    >>> fit = lb.fit(lb.datasets.load("conductors"), "weibull")
    >>> ax = lb.plots.cdf(fit)
    """
    check_arguments(locals())
    plot = _Plot(results, ax, level, bands, until, by, newdata, given)
    return _steps(plot, "Share failed", lambda survival: 1 - survival, at_risk)


@shows_progress("Plotting")
def hazard(
    *results: Any,
    ax: Axes | None = None,
    level: float = 0.95,
    bands: bool | None = None,
    by: str | None = None,
    newdata: Any = None,
    given: float | None = None,
    until: float | None = None,
) -> Axes:
    """Draw hazards over the data's mean hazard in bins with like shares of the failures.

    Parameters
    ----------
    *results, ax, level, bands, by, newdata, given, until
        As for `survival`.

    Returns
    -------
    matplotlib.axes.Axes

    Examples
    --------
    >>> fit = lb.fit(lb.datasets.load("conductors"), "weibull")
    >>> ax = lb.plots.hazard(fit)
    """
    check_arguments(locals())
    plot = _Plot(results, ax, level, bands, until, by, newdata, given)
    if plot.of_counts:
        return _bars(plot, "hazard", "Hazard")
    binned = []
    for sample in plot.new_samples:
        if not len(sample.empirical.times):
            continue
        edges, heights = sample.empirical.hazard()
        if len(heights):
            steps = plot.ax.stairs(heights, edges, baseline=None, color=sample.colour, alpha=0.8)
            sample.mark(steps, "data, in bins")
            even = np.linspace(edges[0], edges[-1], 200)[1:]
            binned.append(heights[np.searchsorted(edges, even) - 1])
    canvas.cap_height(plot.ax, binned + plot.draw("hazard"))
    return plot.finish("Hazard")


@shows_progress("Plotting")
def density(
    *results: Any,
    ax: Axes | None = None,
    bins: int | ArrayLike | None = None,
    level: float = 0.95,
    bands: bool | None = None,
    until: float | None = None,
) -> Axes:
    """Draw densities over a histogram.

    A bar's area is the fall of the data's survival curve across it, so the histogram allows for
    censoring, entry times and weights. Its area falls short of 1 by the share that outlives
    the data. For a family of counts this draws `mass`.

    Parameters
    ----------
    *results, ax, level, bands, until
        As for `survival`.
    bins : int or array_like, optional
        About how many bins, or their edges. A bin holds its right edge.

    Returns
    -------
    matplotlib.axes.Axes

    Examples
    --------
    >>> fit = lb.fit(lb.datasets.load("conductors"), "weibull")
    >>> ax = lb.plots.density(fit)
    """
    check_arguments(locals())
    edges: Any = bins
    if np.ndim(edges):
        edges = as_numbers("bins", bins)
        if len(edges) < 2 or not (np.isfinite(edges).all() and (np.diff(edges) > 0).all()):
            raise ValueError(f"bins must be a count, or two or more rising edges; got {bins!r}.")
    elif bins is not None:
        require_count("bins", bins)
    plot = _Plot(results, ax, level, bands, until)
    if plot.of_counts:
        return _bars(plot, "density", "Probability")
    top, new = 0.0, plot.new_samples
    for sample in plot.samples:
        if not len(sample.empirical.times):
            continue
        ends, heights = sample.empirical.histogram(edges)
        top = max(top, heights.max())
        plot.begin = min(plot.begin, ends[0])
        plot.end = max(plot.end, ends[-1]) if until is None else until
        if any(sample is other for other in new):
            bars = plot.ax.stairs(heights, ends, fill=True, color=sample.colour, alpha=0.2)
            plain = are_served(features_of(sample.empirical.data), {"weights"})
            sample.mark(bars, "data" if plain else f"data, from {sample.empirical.name}")
    canvas.cap_height(plot.ax, plot.draw("density"), top)
    return plot.finish("Density")


@shows_progress("Plotting")
def mass(
    *results: Any,
    ax: Axes | None = None,
    level: float = 0.95,
    bands: bool | None = None,
    by: str | None = None,
    until: float | None = None,
) -> Axes:
    """Draw the probability of each count over the data's share, which allows for censoring.

    Parameters
    ----------
    *results : Fit, Posterior or Lifetimes; or lists of them, or mappings from labels to them
        The data are those of `Lifetimes.from_counts`.
    ax, level, bands, by, until
        As for `survival`.

    Returns
    -------
    matplotlib.axes.Axes

    Examples
    --------
    >>> data = lb.Lifetimes.from_counts([0, 1, 2, 3, 4], weights=[40, 25, 20, 10, 5])
    >>> ax = lb.plots.mass(lb.fit(data, "poisson_lindley"))
    """
    check_arguments(locals())
    if any(as_counts(s.data) is not s.data for s in subjects(results, data_too=True)):
        raise ValueError("These are exact times: pass Lifetimes.from_counts(...), or use density.")
    plot = _Plot(results, ax, level, bands, until, by, of_counts=True)
    return _bars(plot, "density", "Probability")


def _bars(plot: _Plot, quantity: str, name: str) -> Axes:
    heights = [counts.draw_data(plot.ax, sample, quantity, plot.end) for sample in plot.new_samples]
    tops = [each.max(initial=0) for each in heights + plot.draw(quantity)]
    canvas.cap_height(plot.ax, [], np.nanmax(tops, initial=0))
    return plot.finish(name)

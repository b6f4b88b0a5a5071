"""Choose a report's plots, and draw them without touching pyplot."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from io import BytesIO
from itertools import product
from pathlib import Path
from typing import Any

from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure

from lindbayes import plots
from lindbayes.data.features import are_served, features_of
from lindbayes.data.lifetimes import Lifetimes
from lindbayes.messages import message_of
from lindbayes.model.causes import labels_of
from lindbayes.report.blocks import Block, Picture, Text
from lindbayes.report.findings import Findings

_WIDTH, _HEIGHT = 5.0, 3.7
_DOTS_PER_INCH = 140
_CAPTIONS = {
    "ttt": "Total time on test: a curve above the diagonal points to a rising hazard, and one "
    "below it to a falling hazard.",
    "survival": "Survival: a good fit follows the data's steps.",
    "incidence": "Cumulative incidence: a good fit follows the data's steps.",
    "density": "Density, over the data's histogram.",
    "mass": "The probability of each count, over the data's share.",
    "hazard": "Hazard: the rate of failure among the units that are still alive.",
    "qq": "Q-Q plot: for a good fit the points lie near the diagonal.",
    "residuals": "Residuals: for a good fit they follow the straight line.",
    "predictive_check": "The data's survival curve should lie mostly within the band of data "
    "simulated from the model.",
    "coefficients": "The effects of the covariates, with their intervals.",
    "group_effects": "Each group's effect on {}, with its interval.",
    "intervals": "Estimates and intervals for {}.",
}
_OF_CAUSE = (
    "The data's incidence of {} should lie mostly within the band of data simulated from the model."
)


def of_data(data: Lifetimes) -> Iterator[Block]:
    """Draw the data alone."""
    yield from _draw("survival", data, caption="The nonparametric estimate of survival.")
    if len(labels_of(data)) > 1:
        caption = "The nonparametric estimate of each cause's cumulative incidence."
        yield from _draw("incidence", data, caption=caption)
    if are_served(features_of(data), {"censoring", "weights"}):
        yield from _draw("ttt", data)


def of_rivals(results: Mapping[str, Any], level: float) -> Iterator[Block]:
    """Draw the best families over one another."""
    if causes := next(iter(results.values())).internals.model.causes:
        for name, cause in product(("incidence", "hazard"), causes):
            yield from _draw(name, dict(results), level=level, cause=cause)
        yield from _draw("survival", dict(results), level=level)
        return
    counts = any(result.family.counts for result in results.values())
    for name in ("survival", "mass" if counts else "density", "hazard"):
        yield from _draw(name, dict(results), level=level)
    yield from _draw("qq", dict(results))


def of_findings(findings: Findings) -> Iterator[Block]:
    """Draw one family's checks and effects."""
    results = findings.estimated
    if not results:
        return
    model, level, seed = (
        results[0].internals.model,
        findings.inference.level,
        findings.inference.seed,
    )
    if model.causes:
        yield from _draw("incidence", *results, level=level)
    for cause in model.causes or [None]:
        caption = "" if cause is None else _OF_CAUSE.format(cause)
        checked: dict[str, Any] = {"caption": caption, "level": level, "seed": seed, "cause": cause}
        yield from _draw("predictive_check", results[-1], **checked)
        yield from _draw("residuals", *results, cause=cause)
    if model.parameters.coefficients:
        longest, count = (
            max(map(len, model.parameters.coefficients)),
            len(model.parameters.coefficients),
        )
        width = min(max(3.5 + 0.09 * longest, _WIDTH), 12)
        height = min(max(1 + 0.25 * count * len(results), _HEIGHT), 14)
        yield from _draw("coefficients", *results, size=(width, height), level=level)
    if terms := [f"{term.target}[{name}]" for term in model.groups for name in term.names]:
        yield from _draw("group_effects", *results, each=terms, level=level)
    if labels := [label for label in model.estimated if label not in model.parameters.coefficients]:
        # The plot would resample without the report's seed, so it shows no bootstrap.
        methods = "auto" if findings.interval == "bootstrap" else findings.interval
        options: dict[str, Any] = {"level": level, "methods": methods}
        yield from _draw("intervals", *results, each=labels, size=(_WIDTH, 1.7), **options)


def _draw(
    name: str,
    *results: Any,
    each: Sequence[str] = (),
    caption: str = "",
    size: tuple[float, float] = (_WIDTH, _HEIGHT),
    **options: Any,
) -> Iterator[Block]:
    """Draw one picture, or one for `each` label."""
    figures = {label: Figure(size, _DOTS_PER_INCH, layout="constrained") for label in each or [""]}
    axes = [figure.subplots() for figure in figures.values()]
    try:
        getattr(plots, name)(*results, *each, ax=axes if len(axes) > 1 else axes[0], **options)
    except ValueError as error:
        yield Text(f"The {name.replace('_', ' ')} plot is left out. " + message_of(error))
        return
    for label, figure in figures.items():
        png = BytesIO()
        # savefig would draw everything twice.
        FigureCanvasAgg(figure).print_png(png, metadata={"Software": None})
        yield Picture(png.getvalue(), caption or _CAPTIONS[name].format(label))


def save_panel(results: list[Any], path: Path) -> None:
    """Write the main plots to a file."""
    causes = len(results[0].internals.model.causes)
    figure = Figure(figsize=(12, 7.5 + 1.9 * causes) if causes else (11, 7.5), layout="constrained")
    plots.panel(results, figure=figure)
    figure.savefig(path, dpi=_DOTS_PER_INCH)


def save_contrast(result: Any, file: Path, kind: str, **options: Any) -> None:
    """Write two arms' standardised curves, and their contrast, to a file."""
    figure = Figure(figsize=(2.2 * _WIDTH, 1.1 * _HEIGHT), layout="constrained")
    left, right = figure.subplots(1, 2)
    plots.standardised(result, ax=left, **options)
    plots.contrast(result, ax=right, kind=kind, **options)
    figure.savefig(file, dpi=_DOTS_PER_INCH)

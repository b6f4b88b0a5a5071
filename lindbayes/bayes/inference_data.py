"""Lay a run out for ArviZ, under the names of the PyMC model."""

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np
import xarray as xr

from lindbayes._version import __version__
from lindbayes.bayes import variables
from lindbayes.bayes.diagnostics import Run
from lindbayes.bayes.variables import OBSERVED, ROW, raw, term_dim
from lindbayes.data.columns import column_values
from lindbayes.laws.modifiers import MEDIAN, log_median
from lindbayes.maths.backend import Floats, quiet
from lindbayes.model.correlation import partials_of
from lindbayes.model.draws import unit_loglik
from lindbayes.model.parameters import scalar_label
from lindbayes.model.priors import Priors

MOST_POINTWISE = 50_000_000
"""Draws times rows beyond which the pointwise log-likelihood is not kept: 400 MB."""

_SINGULAR = {"weights": "weight"}
# nutpie's name for a statistic, and the one that ArviZ and PyMC read.
_ALIASES = {"maxdepth_reached": "reached_max_treedepth"}

type Variable = tuple[str, tuple[str, ...], Floats]


def data_tree(
    run: Run, priors: Priors, densities: Mapping[str, Floats], saved: Mapping[str, Any]
) -> xr.DataTree:
    """Build the whole object, from the priors' log densities and any groups that were saved."""
    model, data = run.model, run.model.data
    rows = {OBSERVED: data.event.astype(int), "left": data.left, "right": data.right}
    rows |= {_SINGULAR.get(name, name): values for name, values in column_values(data).items()}
    constant = {name: ((ROW,), values) for name, values in rows.items()} | model.parameters.held
    stats = run.stats | {new: run.stats[old] for old, new in _ALIASES.items() if old in run.stats}
    groups = {
        "posterior": sampled(run, [*_reported(run), *_raw(run, priors)]),
        "sample_stats": sampled(run, [(name, (), s.ravel()) for name, s in stats.items()]),
        "log_prior": sampled(run, [(variables.storable(s), (), d) for s, d in densities.items()]),
        "observed_data": _labelled(run, {OBSERVED: ((ROW,), data.time)}),
        "constant_data": _labelled(run, {variables.storable(k): v for k, v in constant.items()}),
    }
    groups |= {name: xr.Dataset(**parts) for name, parts in saved.items()}
    if "log_likelihood" in own_groups(run):
        by_unit = OBSERVED, tuple(variables.unit_dim(data)), unit_loglik(model, run.draws)
        groups["log_likelihood"] = sampled(run, [by_unit])
    library = "nutpie" if "target_accept" in run.settings else "pymc"
    groups["sample_stats"].attrs |= {"inference_library": library, **run.settings}
    return xr.DataTree.from_dict(groups)


def own_groups(run: Run) -> list[str]:
    """Name the groups that a run determines."""
    small = len(run.draws.free) * run.model.data.n <= MOST_POINTWISE
    always = ["posterior", "sample_stats", "log_prior", "observed_data", "constant_data"]
    return [*always, "log_likelihood"] if small else always


def sampled(run: Run, found: list[Variable]) -> xr.Dataset:
    """Make a group from variables whose first axis is the draws."""
    return _labelled(
        run, {name: (("chain", "draw", *dims), run.by_chain(v)) for name, dims, v in found}
    )


def _labelled(run: Run, contents: Mapping[str, Any]) -> xr.Dataset:
    group = xr.Dataset(contents, attrs={"created_by": f"lindbayes {__version__}"})
    coords = variables.coords(run.model) | variables.unit_dim(run.model.data)
    coords |= {"chain": np.arange(run.shape[0]), "draw": np.arange(run.shape[1])}
    return group.assign_coords({dim: coords[str(dim)] for dim in group.dims})


def _reported(run: Run) -> Iterator[Variable]:
    columns = run.columns()
    yield from ((label, (), values) for label, values in columns.items() if "[" not in label)
    for name, labels in variables.vectors(run.model).items():
        yield name, (term_dim(name),), np.stack([columns[label] for label in labels], axis=1)
    for term, effects in zip(run.model.groups, run.draws.effects, strict=True):
        yield variables.effects_name(term), variables.effects_dims(term), _squeezed(effects)
    for target, added in zip(run.model.spec.added, run.draws.added, strict=True):
        yield variables.added_name(target), (ROW,), added


@quiet
def _raw(run: Run, priors: Priors) -> list[Variable]:
    """Give the PyMC model's other free variables, so that PyMC can work from these draws."""
    model, state, columns = run.model, run.draws.state(run.model), run.columns()
    names = priors.default_scalars
    at, _ = priors.anchored(state, priors.constants)
    found: list[Variable] = [
        (raw(scalar_label(name)), (), at[name][:, 0])
        for name in names
        if not variables.is_log_normal(priors, name)
    ]
    found += [(raw(s), (), columns[s]) for s in {*priors.user, *model.parameters.sds} if "[" in s]
    if priors.median is not None:
        found.append((MEDIAN, (), np.exp(log_median(model.baseline(run.draws.free)))[:, 0]))
    for predictor in model.predictors:
        if priors.default_coefficients(predictor):
            name = raw(predictor.variable)
            found.append(
                (name, (term_dim(name),), priors.whitened(predictor, state, priors.constants))
            )
    for term, effects, roots in zip(model.groups, run.draws.effects, run.draws.roots, strict=True):
        white = _squeezed(np.linalg.solve(roots, effects.mT).mT)
        found.append((raw(variables.effects_name(term)), variables.effects_dims(term), white))
        if term.correlations:
            name = variables.partials_name(term)
            found.append((name, (term_dim(name),), (partials_of(roots) + 1) / 2))
    return sorted(found, key=lambda variable: variable[0])


def _squeezed(effects: Floats) -> Floats:
    return effects if effects.shape[2] > 1 else effects[..., 0]

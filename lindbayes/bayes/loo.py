"""Leave-one-out cross-validation of rows, subjects or whole groups."""

import dataclasses
import warnings
from collections.abc import Callable
from typing import Any, NamedTuple

import arviz as az
import numpy as np
import xarray as xr

from lindbayes.bayes.diagnostics import Run
from lindbayes.bayes.variables import OBSERVED, ROW, storable, unit_dim
from lindbayes.bayes.whole_groups import WholeGroups
from lindbayes.data.features import column_features, refuse_unserved
from lindbayes.errors import warn
from lindbayes.maths.backend import Array, Floats
from lindbayes.maths.chunks import chunks
from lindbayes.model.draws import unit_loglik
from lindbayes.model.likelihood import informative_rows
from lindbayes.progress import progress_bar

_ELEMENTS, _INTEGRATED_AT_ONCE = 4_000_000, 60_000
_COLUMNS_SERVED = {"entry", "weights", "cutoff", "background", "subject", "cause"}
"""Under these, rows or subjects are independent, and their whole likelihood is `unit_loglik`."""


class _Cases(NamedTuple):
    """What is left out, one at a time."""

    kind: str
    coords: dict[str, Any]
    repeats: Floats
    """How many like cases each stands for."""
    informative: Array
    """The positions of those that have something to predict."""
    loglik: Callable[[Array], Floats]
    """Gives (draws, cases) for some positions."""


def leave_one_out(run: Run, leave_out: Any) -> Any:
    """Cross-validate by "unit", by "row", or by the groups of some columns."""
    data = run.model.data
    refuse_unserved(column_features(data), _COLUMNS_SERVED, "Leave-one-out cross-validation")
    if isinstance(leave_out, str) and leave_out in ("unit", "row"):
        return _smoothed(run, _rows_or_subjects(run, by_unit=leave_out == "unit"))
    return _smoothed(run, _whole_groups(run, leave_out))


def _rows_or_subjects(run: Run, by_unit: bool) -> _Cases:
    data = run.model.data
    informs = informative_rows(data)
    return _Cases(
        "rows" if data.spells is None else "subjects",
        unit_dim(data),
        np.maximum(data.unit_weights, 1.0) if by_unit else np.ones(len(data.unit_weights)),
        np.flatnonzero(informs if data.spells is None else data.spells.totals(1.0 * informs)),
        lambda units: unit_loglik(run.model, run.draws, units),
    )


def _whole_groups(run: Run, by: Any) -> _Cases:
    groups, count = WholeGroups(run.model, by), len(run.draws.free)
    loglik = np.empty((count, len(groups.levels)))
    with progress_bar("Integrating out the groups' effects", count) as advance:
        for part in chunks(count, _INTEGRATED_AT_ONCE // run.model.data.n):
            loglik[part] = groups.loglik(run.draws.take(part))
            advance(min(part.stop, count))
    return _Cases(
        "groups",
        {storable(f"{groups.name}_level"): groups.levels},
        np.ones(len(groups.levels)),
        np.flatnonzero(groups.informs),
        lambda chosen: loglik[:, chosen],
    )


def _smoothed(run: Run, cases: _Cases) -> Any:
    """Join ArviZ's PSIS-LOO of successive cases, so that memory stays bounded."""
    count, units, n = len(run.draws.free), cases.repeats, len(cases.repeats)
    efficiency = min(float(np.nan_to_num(run.mixing["ess_bulk"].mean(), nan=count)) / count, 1.0)
    elpd, shapes, within = np.zeros(n), np.zeros(n), 0.0
    with progress_bar("Leave-one-out", len(cases.informative), None) as advance:
        for some in chunks(len(cases.informative), _ELEMENTS // count):
            rows = cases.informative[some]
            loglik = cases.loglik(rows) / units[rows]
            group = xr.Dataset({OBSERVED: (("chain", "draw", ROW), run.by_chain(loglik))})
            tree = xr.DataTree.from_dict({"log_likelihood": group})
            with warnings.catch_warnings():
                # Its warning of high Pareto k is raised once below, for all rows.
                warnings.filterwarnings("ignore", "Estimated shape parameter of Pareto")
                part = az.loo(tree, pointwise=True, reff=efficiency)
            elpd[rows], shapes[rows] = part.elpd_i, part.pareto_k
            top = loglik.max(axis=0)
            within += float(units[rows] @ (top + np.log(np.exp(loglik - top).mean(axis=0))))
            advance(some.start + len(rows))
    total, size = float(units @ elpd), units.sum()
    if high := int((shapes > part.good_k).sum()):
        warn(
            f"Pareto k exceeds {part.good_k:.2f} in {high} of {n} {cases.kind}: they are so "
            "influential that this estimate of ELPD is unreliable.",
            UserWarning,
        )
    by_row: dict[str, Any] = {"dims": list(cases.coords), "coords": cases.coords}
    return dataclasses.replace(
        part,
        elpd=total,
        se=float(np.sqrt(units @ (elpd - total / size) ** 2 * size / max(size - 1, 1))),
        p=within - total,
        n_data_points=n,
        warning=bool(high),
        elpd_i=xr.DataArray(units * elpd, **by_row),
        pareto_k=xr.DataArray(shapes, **by_row),
        log_weights=None,
    )

"""Leave-one-out cross-validation, a few rows at a time."""

import dataclasses
import warnings
from typing import Any

import arviz as az
import numpy as np
import xarray as xr

from lindbayes.bayes.diagnostics import Run
from lindbayes.bayes.variables import OBSERVED, ROW, unit_dim
from lindbayes.data.features import column_features, refuse_unserved
from lindbayes.errors import warn
from lindbayes.maths.chunks import chunks
from lindbayes.model.draws import unit_loglik
from lindbayes.progress import progress_bar

_ELEMENTS = 4_000_000
_COLUMNS_SERVED = {"entry", "weights", "cutoff", "background", "subject", "cause"}
"""Under these, rows or subjects are independent, and their whole likelihood is `unit_loglik`."""


def leave_one_out(run: Run, by_unit: bool) -> Any:
    """Join ArviZ's PSIS-LOO of successive rows or subjects, so that memory stays bounded."""
    data, count = run.model.data, len(run.draws.free)
    refuse_unserved(column_features(data), _COLUMNS_SERVED, "Leave-one-out cross-validation")
    # A row without a likelihood, which has weight 0 or is censored at 0, has nothing to predict.
    informs = (data.weights > 0) & (data.event | (data.left > data.entry))
    informative = np.flatnonzero(
        informs if data.spells is None else data.spells.totals(1.0 * informs)
    )
    n, kind = len(data.unit_weights), "rows" if data.spells is None else "subjects"
    units = np.maximum(data.unit_weights, 1.0) if by_unit else np.ones(n)
    efficiency = min(float(np.nan_to_num(run.mixing["ess_bulk"].mean(), nan=count)) / count, 1.0)
    elpd, shapes, within = np.zeros(n), np.zeros(n), 0.0
    with progress_bar("Leave-one-out", len(informative), None) as advance:
        for some in chunks(len(informative), _ELEMENTS // count):
            rows = informative[some]
            loglik = unit_loglik(run.model, run.draws, rows) / units[rows]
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
            f"Pareto k exceeds {part.good_k:.2f} in {high} of {n} {kind}: they are so "
            "influential that this estimate of ELPD is unreliable.",
            UserWarning,
        )
    by_row: dict[str, Any] = {"dims": list(unit_dim(data)), "coords": unit_dim(data)}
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

"""The deviance of two parameters, on a mesh that follows its valley.

These families' likelihoods have ridges far narrower than the cells of any affordable grid, on
which their contours break into islands. Here each value of x has its own range of y.
"""

from __future__ import annotations

from collections.abc import Callable

import numpy as np
from scipy.interpolate import make_interp_spline

from lindbayes.frequentist.profile_grid import least
from lindbayes.frequentist.result import Fit
from lindbayes.maths.backend import NUMPY, Array, Floats, quiet

_ACROSS = 9
_ZOOMS = 8
_MARGIN = 1.25
_FINER = 6


@quiet
def deviance_mesh(fit: Fit, x: str, y: str, deepest: float, size: int) -> tuple[Floats, ...]:
    """Give x, y and the deviance on a mesh that covers the region down to `deepest`."""
    model, extent = fit.internals.model, _MARGIN * deepest
    domains = [model.parameters.domains[name] for name in (x, y)]
    profiler, indices = fit.internals.profiler(), [model.estimated.index(name) for name in (x, y)]
    limits = profiler.limits(np.array(indices), np.sqrt(extent), tolerance=0.05)
    design_effect = fit.internals.intervals.design_effect(indices)
    # The ends of a closed range are infinite on the free scale.
    xs, ys = (
        np.nan_to_num(
            domains[i].to_free(NUMPY, profiler.grid(indices[i], limits[i, 0], limits[i, 1], count)),
            posinf=22,
            neginf=-22,
        )
        for i, count in enumerate((size, 2))
    )

    def deviance(columns: Array, mesh: Floats) -> Floats:
        targets = np.column_stack([xs[columns].repeat(_ACROSS), mesh.ravel()])
        excess = least(profiler, indices, targets) - fit.objective
        return 2 * excess.reshape(mesh.shape) / design_effect

    mesh = _across(*_valley(deviance, np.full(size, ys[0]), np.full(size, ys[1]), extent))
    values = deviance(np.arange(size), mesh)
    if np.isfinite(values).mean() < 0.8:
        raise ValueError(
            f"The likelihood's ridge in {x} and {y} is too narrow to trace: each all but fixes the "
            "other. Centre any covariates, or draw each one's profile."
        )
    parts = np.broadcast_arrays(xs[:, None], mesh, values)
    if np.isfinite(values).all():
        parts = tuple(_finer(_finer(part).T).T for part in parts)
    return domains[0].to_natural(NUMPY, parts[0]), domains[1].to_natural(NUMPY, parts[1]), parts[2]


def _across(low: Floats, high: Floats) -> Floats:
    return np.linspace(low, high, _ACROSS, axis=1)


def _valley(
    deviance: Callable[[Array, Floats], Floats], low: Floats, high: Floats, extent: float
) -> tuple[Floats, Floats]:
    """Narrow each column's range to where its deviance is within `extent` of its own least."""
    live, rim = np.arange(len(low)), np.sqrt(extent)
    for _ in range(_ZOOMS):
        mesh = _across(low[live], high[live])
        values = np.nan_to_num(deviance(live, mesh), nan=1e300, posinf=1e300)
        heights = np.sqrt(values - values.min(axis=1, keepdims=True))
        resolved = (heights <= rim).sum(axis=1) >= 4
        for column, ys, rise, done in zip(live, mesh, heights, resolved, strict=True):
            first, last = np.flatnonzero(rise <= rim)[[0, -1]]
            sides = ((low, [first, max(first - 1, 0)]), (high, [last, min(last + 1, _ACROSS - 1)]))
            for ends, pair in sides:
                crossed = done and rise[pair[1]] < 3 * rim
                ends[column] = np.interp(rim, rise[pair], ys[pair]) if crossed else ys[pair[1]]
        live = live[~resolved]
        if not len(live):
            break
    return low, high


def _finer(values: Floats) -> Floats:
    """Interpolate more rows, by a cubic spline."""
    rows = np.arange(len(values))
    return make_interp_spline(rows, values)(np.linspace(0, rows[-1], _FINER * rows[-1] + 1))

"""Transforms that learn from the data's rows, and give the same columns for new ones.

Saved results hold coefficients and no bases, so none of these columns may ever change.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from lindbayes.maths.backend import Floats

type Basis = Callable[[Floats], Floats]

_LARGEST_BASIS = 50
_DEFAULT_CUBIC_DF = 10


@dataclass(frozen=True)
class _Standardised:
    mean: float
    sd: float = 1.0

    def __call__(self, x: Floats) -> Floats:
        return (x - self.mean) / self.sd


@dataclass(frozen=True)
class _Powers:
    degree: int

    def __call__(self, x: Floats) -> Floats:
        return np.column_stack([x**power for power in range(1, self.degree + 1)])


@dataclass(frozen=True)
class _OrthogonalPolynomials:
    """Forsythe's three-term recurrence, as in R's poly."""

    centres: list[float]
    squared_norms: list[float]

    def monic(self, x: Floats) -> list[Floats]:
        columns = [np.ones_like(x)]
        for k, centre in enumerate(self.centres):
            column = (x - centre) * columns[k]
            if k:
                column -= self.squared_norms[k] / self.squared_norms[k - 1] * columns[k - 1]
            columns.append(column)
        return columns

    def __call__(self, x: Floats) -> Floats:
        return np.column_stack(self.monic(x)[1:]) / np.sqrt(self.squared_norms[1:])


@dataclass(frozen=True)
class _BSplines:
    """Beyond the boundary knots, the outermost polynomials go on."""

    knots: Floats
    degree: int

    def __call__(self, x: Floats) -> Floats:
        # Unlike BSpline, splev is defined where ties put an inner knot on the boundary.
        from scipy.interpolate import splev

        units = np.eye(len(self.knots) - self.degree - 1)
        return np.column_stack([splev(x, (self.knots, unit, self.degree)) for unit in units])


@dataclass(frozen=True)
class _CardinalCubics:
    """Each is 1 at one knot and 0 at the others: periodic, or natural with straight tails."""

    knots: Floats
    is_periodic: bool

    def __call__(self, x: Floats) -> Floats:
        from scipy.interpolate import CubicSpline

        if self.is_periodic:
            units = np.eye(len(self.knots) - 1)
            return CubicSpline(self.knots, np.vstack([units, units[0]]), bc_type="periodic")(x)
        splines = CubicSpline(self.knots, np.eye(len(self.knots)), bc_type="natural")
        inside = np.clip(x, self.knots[0], self.knots[-1])
        return splines(inside) + (x - inside)[:, None] * splines(inside, nu=1)


@dataclass(frozen=True)
class Spline:
    """Combinations of splines that sum to 1, and so would repeat an intercept."""

    splines: Basis
    combinations: Floats
    may_anchor: bool = False

    def __call__(self, x: Floats) -> Floats:
        return self.splines(x) @ self.combinations

    def anchored(self) -> Spline:
        """Give R's B-splines, which lack the first and so are 0 at the lower boundary."""
        return replace(self, combinations=np.eye(len(self.combinations))[:, 1:])


def _spline(splines: Basis, x: Floats, center: bool) -> Spline:
    """Combine splines so that each column has mean 0, by a Householder reflection."""
    means = splines(x).mean(axis=0)
    combinations = np.eye(len(means))
    if center:
        normal = means / np.linalg.norm(means)
        normal[0] += 1 if normal[0] >= 0 else -1
        combinations = (combinations - 2 * np.outer(normal, normal) / (normal @ normal))[:, 1:]
    return Spline(splines, combinations)


def _size(name: str, value: Any, least: int) -> int:
    if not isinstance(value, int) or not least <= value <= _LARGEST_BASIS:
        raise ValueError(
            f"its {name} must be a whole number of at least {least} and at most {_LARGEST_BASIS}"
        )
    return value


def _bounds(x: Floats, lower: Any, upper: Any) -> tuple[float, float]:
    lower = float(x.min() if lower is None else lower)
    upper = float(x.max() if upper is None else upper)
    if not -np.inf < lower < upper < np.inf:
        raise ValueError(f"it needs a finite range of values, and has {lower:g} to {upper:g}")
    return lower, upper


def _inner_knots(x: Floats, df: Any, knots: Any, df_without_knots: int) -> Floats:
    """Give the user's knots, or as many quantiles of x as make `df` columns."""
    count = None if df is None else _size("df", df, df_without_knots) - df_without_knots
    if knots is None:
        return np.quantile(x, np.linspace(0, 1, (count or 0) + 2)[1:-1])
    inner = np.array(knots, dtype=float, ndmin=1)
    if inner.ndim > 1 or not np.isfinite(inner).all():
        raise ValueError("its knots must be a list of numbers")
    if count not in (None, len(inner)):
        raise ValueError(f"df={df} needs {count} knots, not {len(inner)}; give only one of the two")
    return np.sort(inner)


def _center(x: Floats) -> Basis:
    return _Standardised(float(np.mean(x)))


def _scale(x: Floats) -> Basis:
    return _Standardised(float(np.mean(x)), float(np.std(x)))


def _poly(x: Floats, degree: Any = 1, raw: Any = False) -> Basis:
    degree = _size("degree", degree, 1)
    if raw:
        return _Powers(degree)
    if len(np.unique(x)) <= degree:
        raise ValueError("its degree must be less than the number of distinct values")
    basis, column = _OrthogonalPolynomials([], [len(x)]), np.ones_like(x)
    for _ in range(degree):
        basis.centres.append(np.sum(x * column**2) / basis.squared_norms[-1])
        column = basis.monic(x)[-1]
        basis.squared_norms.append(np.sum(column**2))
    return basis


def _bs(
    x: Floats,
    df: Any = None,
    knots: Any = None,
    degree: Any = 3,
    intercept: Any = None,
    lower_bound: Any = None,
    upper_bound: Any = None,
    center: Any = None,
) -> Basis:
    degree = _size("degree", degree, 0)
    is_centred = not intercept if intercept is not None else center is None or bool(center)
    lower, upper = _bounds(x, lower_bound, upper_bound)
    inner = _inner_knots(x, df, knots, degree if is_centred else degree + 1)
    if ((inner < lower) | (inner > upper)).any():
        raise ValueError(f"its knots must lie between {lower:g} and {upper:g}")
    all_knots = np.concatenate([np.full(degree + 1, lower), inner, np.full(degree + 1, upper)])
    spline = _spline(_BSplines(all_knots, degree), x, is_centred)
    return replace(spline, may_anchor=is_centred and center is None)


def _cubic(
    x: Floats, df: Any, knots: Any, bounds: tuple[float, float], center: Any, is_periodic: bool
) -> Basis:
    lower, upper = bounds
    df = _DEFAULT_CUBIC_DF if df is None and knots is None else df
    boundary_splines = 1 if is_periodic else 2
    distinct = np.unique(x[(x >= lower) & (x <= upper)])
    inner = _inner_knots(distinct, df, knots, boundary_splines - 1 if center else boundary_splines)
    all_knots = np.concatenate([[lower], inner, [upper]])
    if is_periodic and not len(inner):
        raise ValueError("it needs a knot: raise df")
    if (np.diff(all_knots) <= 0).any():
        raise ValueError(f"its knots must differ, and lie strictly between {lower:g} and {upper:g}")
    splines = _CardinalCubics(all_knots, is_periodic)
    if np.linalg.matrix_rank(splines(x)) < len(inner) + boundary_splines:
        raise ValueError("the data have too few distinct values for so many knots: lower df")
    return _spline(splines, x, bool(center))


def _cr(
    x: Floats,
    df: Any = None,
    knots: Any = None,
    lower_bound: Any = None,
    upper_bound: Any = None,
    center: Any = True,
) -> Basis:
    return _cubic(x, df, knots, _bounds(x, lower_bound, upper_bound), center, is_periodic=False)


def _cc(
    x: Floats,
    period: Any,
    df: Any = None,
    knots: Any = None,
    lower_bound: Any = None,
    center: Any = True,
) -> Basis:
    if not 0 < (period := float(period)) < np.inf:
        raise ValueError("its period must be a positive number")
    start = float(x.min() if lower_bound is None else lower_bound)
    wrapped = start + np.mod(x - start, period)
    return _cubic(wrapped, df, knots, (start, start + period), center, is_periodic=True)


BASES: dict[str, Callable[..., Basis]] = {
    "center": _center,
    "scale": _scale,
    "standardize": _scale,
    "poly": _poly,
    "bs": _bs,
    "cr": _cr,
    "cc": _cc,
}
"""By its name in formulas, what learns each transform from a column and the call's arguments."""

"""The parameters at some points, some rows' covariates, and the linear predictor of the two."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from typing import NamedTuple

from lindbayes.maths.backend import Array
from lindbayes.maths.values import Values
from lindbayes.model.history import History


class State(NamedTuple):
    """A model's parameters, in either backend.

    Arrays keep the points' leading axes. Their last axis is of length 1 for a single number, so
    that it broadcasts against rows.
    """

    values: Values
    """The scalars."""
    coefficients: Mapping[str, Array]
    """By target, if it has any."""
    centres: Mapping[str, Array]
    """By target, what its predictor adds to the scalar at the centre of its columns."""
    log_sds: Mapping[str, Array] = {}
    """By label."""
    effects: Sequence[Sequence[Array]] = ()
    """For each group term and each of its effects, the value in every level."""
    log_unit: float = 0.0
    """The log of the unit of time that the values are for, in the data's own unit."""
    added: Mapping[str, Array] = {}
    """By target, what the user's own PyMC model adds to the predictor of every row."""


class GroupRows(NamedTuple):
    """One group term in some rows."""

    target: str
    levels: Array
    columns: Iterable[Array]
    """What multiplies each effect."""


class DesignRows(NamedTuple):
    """The centred covariates of some rows, which run along the last axis."""

    matrices: Mapping[str, Array]
    """By target, if it has coefficients: (..., columns, rows)."""
    offsets: Mapping[str, Array]
    groups: Sequence[GroupRows] = ()
    past: Past | None = None
    positions: Array = slice(None)
    """Where these rows are in `State.added`."""


class Past(NamedTuple):
    """The earlier spells of some rows, where exposure accumulates over them."""

    effects: Sequence[str]
    """The AFT targets whose covariates change in time."""
    history: History
    rows: DesignRows


def linear_predictors(state: State, rows: DesignRows) -> dict[str, Array]:
    """Give what the covariates and the group effects add to each target's free value.

    If the rows have a past, the values that `Exposure` reads are among them.
    """
    xp = state.values.xp
    parts = [(t, xp.matmul(state.coefficients[t], matrix)) for t, matrix in rows.matrices.items()]
    parts += [*rows.offsets.items(), *state.centres.items()]
    parts += [(target, added[..., rows.positions]) for target, added in state.added.items()]
    for group, effects in zip(rows.groups, state.effects, strict=True):
        for effect, column in zip(effects, group.columns, strict=True):
            parts.append((group.target, effect[..., group.levels] * column))
    totals: dict[str, Array] = {}
    for target, part in parts:
        totals[target] = totals[target] + part if target in totals else part
    if (past := rows.past) is not None:
        earlier = linear_predictors(state, past.rows)
        for name in past.effects:
            totals |= past.history.exposure(xp, name, earlier[name], totals[name], state.log_unit)
    return totals

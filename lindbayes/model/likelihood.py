"""The one likelihood: what each kind of row contributes, in either backend."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from lindbayes.data.lifetimes import Lifetimes
from lindbayes.laws.chain import Law
from lindbayes.maths.backend import Array, Backend, Floats, quiet

KINDS = ("exact", "right", "left", "interval", "entry")
"""A row is of one of the first four kinds, and of the fifth too if it entered late."""


class Rows(NamedTuple):
    """The columns of one data set, or of a stack of them along a first axis."""

    left: Array
    right: Array
    entry: Array
    weights: Array

    @classmethod
    def of(cls, data: Lifetimes) -> Rows:
        """Take the columns. A unit that entered late cannot have failed before that."""
        left = np.maximum(data.left, data.entry) if data.entry.any() else data.left
        return cls(left, data.right, data.entry, data.weights)

    def is_kind(self, kind: str) -> Array:
        """Tell which rows contribute a term of this kind."""
        left, right = self.left, self.right
        if kind == "exact":
            return left >= right
        if kind == "entry":
            return self.entry > 0
        if kind == "right":
            return (right >= np.inf) & (left > 0)
        return (right < np.inf) & ((left <= 0) if kind == "left" else (left > 0) & (left < right))

    def times(self, kind: str) -> tuple[Array, ...]:
        """Give the times whose logs `contribution` takes for this kind."""
        if kind == "interval":
            return self.left, self.right, self.right - self.left
        return ({"left": self.right, "entry": self.entry}.get(kind, self.left),)


def contribution(law: Law, kind: str, *log_times: Array) -> Array:
    """Give the log-likelihood term of rows of one kind."""
    if kind == "entry":
        return -law.logsf(*log_times)
    terms = {"exact": law.logpdf, "right": law.logsf, "left": law.logcdf}
    return terms[kind](*log_times) if kind in terms else law.log_interval(*log_times)


def pointwise(xp: Backend, law_at: Array, rows: Rows, kinds: tuple[str, ...]) -> Iterator[Array]:
    """Yield, for each kind, its rows' positions and their weighted log-likelihood terms.

    `law_at` gives the law of the rows at some positions.
    """
    for kind in kinds:
        (positions,) = xp.nonzero(rows.is_kind(kind) & (rows.weights > 0))
        log_times = (xp.log(time[positions]) for time in rows.times(kind))
        yield positions, rows.weights[positions] * contribution(law_at(positions), kind, *log_times)


@dataclass(frozen=True)
class Block:
    """The rows of one kind, ready for repeated evaluation.

    Arrays have one line for each data set of a stack. Shorter lines are padded with weight 0.
    """

    kind: str
    positions: Array
    log_times: tuple[Floats, ...]
    weights: Floats

    @property
    def width(self) -> int:
        """The number of rows in each line."""
        return self.weights.shape[1]

    def select(self, lines: Array, columns: Array = slice(None)) -> Block:
        """Take some data sets of the stack, and some of their rows."""
        lines = slice(None) if len(self.weights) == 1 else lines
        return Block(
            self.kind,
            self.positions[lines, columns],
            tuple(times[lines, columns] for times in self.log_times),
            self.weights[lines, columns],
        )


@quiet
def make_blocks(rows: Rows, log_unit: float = 0.0) -> list[Block]:
    """Sort rows by kind, with their times in the given unit."""
    blocks = []
    counted = rows.weights > 0
    for kind in KINDS:
        member = np.atleast_2d(rows.is_kind(kind) & counted)
        if not member.any():
            continue
        if len(member) == 1:
            positions = np.flatnonzero(member)[None]
            columns = [np.ravel(column)[positions] for column in rows.times(kind)]
            weights = rows.weights.reshape(-1)[positions]
        else:
            width = member.sum(axis=1).max()
            positions = np.argsort(~member, axis=1, kind="stable")[:, :width]
            real = np.take_along_axis(member, positions, axis=1)
            # Padding repeats a line's first row, so it is finite wherever the line is.
            positions = np.where(real, positions, positions[:, :1])
            weights, *columns = (
                np.take_along_axis(np.broadcast_to(column, member.shape), positions, axis=1)
                for column in (rows.weights, *rows.times(kind))
            )
            weights = weights * real
            filler = np.exp(log_unit) * np.array([1.0, 2.0, 1.0])
            columns = [np.where(real[:, :1], c, f) for c, f in zip(columns, filler, strict=False)]
        blocks.append(Block(kind, positions, tuple(np.log(c) - log_unit for c in columns), weights))
    return blocks

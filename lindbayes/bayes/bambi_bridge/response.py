"""Read the left side of a Bambi formula, which Bambi keeps as a matrix."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np
import pymc as pm

from lindbayes.data.lifetimes import Lifetimes
from lindbayes.errors import DataError
from lindbayes.maths.backend import Array, Floats

_LEFT, _EXACT, _RIGHT = -1, 0, 1


class Response(NamedTuple):
    """The times, with whichever one of censoring, truncation and weights the formula gives."""

    time: Floats
    status: Floats | None = None
    bounds: tuple[Floats, Floats] | None = None
    weights: Floats | None = None

    @classmethod
    def of(cls, term: Any, frame: Any = None) -> Response:
        """Read Bambi's response term, in its own data or in a new `frame`."""
        if term.categorical:
            raise DataError(f"The response {term.name} must hold times, as numbers.")
        matrix = term.term.data if frame is None else term.evaluate_new_data(frame)
        time, *others = np.asarray(matrix, dtype=float).reshape(len(matrix), -1).T
        if term.is_censored:
            # Bambi would read the right ends of intervals as the statuses.
            if len(others) > 1 or not np.isin(others[0], (_LEFT, _EXACT, _RIGHT)).all():
                raise DataError(
                    "Bambi cannot fit interval-censored times. lb.sample can, from "
                    "lb.Lifetimes.from_intervals(left, right)."
                )
            return cls(time, status=others[0])
        if term.is_truncated or term.is_constrained:
            return cls(time, bounds=(others[0], others[1]))
        if others and not term.is_weighted:
            raise DataError(
                f"The response {term.name} has several columns. For censored times, write "
                "censored(time, status)."
            )
        return cls(time, weights=others[0] if others else None)

    def lifetimes(self, counts: bool) -> Lifetimes:
        """Give the times with their censoring and weights, or raise if they cannot be lifetimes."""
        status = np.zeros(len(self.time)) if self.status is None else self.status
        make = Lifetimes.from_counts if counts else Lifetimes
        data = make(self.time, status != _RIGHT, weights=self.weights)
        if self.bounds is not None:
            lower, upper = self.bounds
            if (outside := (self.time < lower) | (self.time > upper)).any():
                raise DataError(f"The time {self.time[outside][0]:g} lies outside its bounds.")
        left = np.where(status == _LEFT, 0.0, data.left)
        return Lifetimes.from_intervals(left, data.right, weights=self.weights)

    def log_likelihood(self, life: Array) -> Array:
        """Give each row's term of the likelihood that Bambi builds around this distribution."""
        if self.status is not None:
            lower = np.where(self.status == _LEFT, self.time, -np.inf)
            upper = np.where(self.status == _RIGHT, self.time, np.inf)
            life = pm.Censored.dist(life, lower, upper)
        if self.bounds is not None:
            life = pm.Truncated.dist(life, *(None if np.isinf(b).all() else b for b in self.bounds))
        return pm.logp(life, self.time) * (1.0 if self.weights is None else self.weights)

"""The quantities that can be predicted. One that is listed here can be averaged and contrasted."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from lindbayes.data.lifetimes import Lifetimes
from lindbayes.maths.backend import Floats
from lindbayes.messages import Message
from lindbayes.results import incidence
from lindbayes.results.survivors import Survivors

_AT = Message("`at`", "--at")
# What is left of a whole is a difference, and below this share of it mostly rounding.
_SLACK = 1 + 1e-9


class Scale:
    """Where intervals are formed: a scale from 0 to infinity. This one changes nothing.

    A `span` is the time from the age already survived to the point asked for.
    """

    falls = False
    """Whether the quantity falls as its working value rises."""

    def working(self, evaluated: Floats, span: Floats) -> Floats:
        """Put what a quantity's `evaluate` gives on this scale."""
        return evaluated

    def natural(self, working: Floats, span: Floats) -> Floats:
        """Give the quantity itself."""
        return working

    def lacking(self, working: Floats, span: Floats) -> Floats:
        """Give how far the quantity is from the top of its range."""
        return self.difference(working, np.array(0.0 if self.falls else np.inf), span)

    def difference(self, first: Floats, second: Floats, span: Floats) -> Floats:
        """Give the second less the first, from working values."""
        return self.natural(second, span) - self.natural(first, span)

    def ratio(self, first: Floats, second: Floats, span: Floats) -> Floats:
        """Give the second over the first, from working values."""
        return self.natural(second, span) / self.natural(first, span)


class _Cumhazard(Scale):
    """Survival as its cumulative hazard, which keeps its digits in both tails."""

    falls = True

    def natural(self, working: Floats, span: Floats) -> Floats:
        return np.exp(-working)

    def difference(self, first: Floats, second: Floats, span: Floats) -> Floats:
        gap = np.where(first == second, 0.0, first - second)
        return -np.sign(gap) * np.exp(-np.minimum(first, second)) * np.expm1(-np.abs(gap))

    def ratio(self, first: Floats, second: Floats, span: Floats) -> Floats:
        return np.exp(first - second)


class _TimeLivedToLost(Scale):
    def working(self, evaluated: Floats, span: Floats) -> Floats:
        odds = evaluated / (span * _SLACK - evaluated)
        return np.where((span > 0) & (span < np.inf), odds, evaluated)

    def natural(self, working: Floats, span: Floats) -> Floats:
        return np.where(span < np.inf, np.minimum(span * _SLACK / (1 + 1 / working), span), working)


class _Odds(_TimeLivedToLost):
    def working(self, evaluated: Floats, span: Floats) -> Floats:
        return super().working(evaluated, np.ones(1))

    def natural(self, working: Floats, span: Floats) -> Floats:
        return super().natural(working, np.ones(1))


POSITIVE, SHARE = Scale(), _Odds()
"""The scales of any positive quantity, and of any probability."""


@dataclass(frozen=True)
class Quantity:
    """Something to predict of the units that are alive at some age."""

    name: str
    title: str
    """For the axis of a plot."""
    evaluate: Callable[..., Floats]
    """Takes `Survivors`, points of the shape (points, 1), and the `options` by name."""
    scale: Scale = POSITIVE
    takes: str | None = "times"
    """What its points are: "times", "probabilities" or nothing."""
    options: tuple[str, ...] = ()
    """The further arguments of `predict` that it takes. One that is not given is None."""
    needs_cause: bool = False
    """Whether it has no meaning for all causes together."""
    is_area: bool = False
    """Whether its points are the ends of one integral, and so are best evaluated together."""

    def points(self, at: Any) -> Floats:
        """Check the points at which it is asked for."""
        if self.takes is None:
            if at is not None:
                raise ValueError(
                    "The mean takes no " + _AT + ". For a mean up to a time, use 'rmst'."
                )
            return np.array([np.inf])
        points = np.atleast_1d(as_floats(at))
        kind, most = ("times of 0 or more", np.inf)
        if self.takes == "probabilities":
            kind, most = ("probabilities between 0 and 1", 1.0)
        if points.ndim > 1 or not len(points) or not ((points >= 0) & (points <= most)).all():
            raise ValueError(f"For {self.name!r}, " + _AT + f" must list {kind}; got {at!r}.")
        return points


_OF_A_CAUSE: dict[str, Any] = {"options": ("cause",), "needs_cause": True, "is_area": True}
QUANTITIES = {
    quantity.name: quantity
    for quantity in (
        Quantity("survival", "Survival", Survivors.cumhazard, _Cumhazard()),
        Quantity("hazard", "Hazard", incidence.hazard, options=("cause",)),
        Quantity("cumhazard", "Cumulative hazard", incidence.cumhazard, options=("cause",)),
        Quantity("quantile", "Quantile", Survivors.quantile, takes="probabilities"),
        Quantity("mean", "Mean", Survivors.restricted_mean, takes=None),
        Quantity(
            "rmst", "Restricted mean", Survivors.restricted_mean, _TimeLivedToLost(), is_area=True
        ),
        Quantity("incidence", "Cumulative incidence", incidence.incidence, SHARE, **_OF_A_CAUSE),
        Quantity(
            "time_lost", "Mean time lost", incidence.time_lost, _TimeLivedToLost(), **_OF_A_CAUSE
        ),
    )
}
PLOTTED_ONLY = {"density": Quantity("density", "Density", Survivors.density)}


def as_floats(value: Any) -> Floats:
    """Give NaN for what is not numbers, so that the caller's check of the range refuses it."""
    try:
        return np.asarray(value, dtype=float)
    except (TypeError, ValueError):
        return np.array(np.nan)


def qualified(name: str, data: Lifetimes) -> str:
    """Say in a quantity's name if it leaves out a background hazard."""
    if not data.background.any():
        return name
    return f"{'excess' if 'hazard' in name.lower() else 'net'} {name.lower()}"


def title_of(quantity: str, data: Lifetimes) -> str:
    """Give the title of a quantity that is predicted from these data."""
    return qualified(QUANTITIES[quantity].title, data).capitalize()

"""Run a chain of links, forwards or backwards."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from lindbayes.links.base import (
    SHIFT_FROM,
    Chain,
    FarUp,
    Link,
    Role,
    add_slopes,
    log_gumbel,
)
from lindbayes.maths.backend import Array, Backend
from lindbayes.maths.special import excess
from lindbayes.maths.values import Values


def forward(xp: Backend, chain: Chain, eta: Array, values: Values) -> tuple[Array, Array]:
    """Run a chain, summing the log derivatives."""
    return _run(xp, _paired(chain), eta, values)


def _run(xp: Backend, chain: Chain, eta: Array, values: Values) -> tuple[Array, Array]:
    total = None
    for link in chain:
        eta, slope = link.forward(xp, eta, values)
        total = add_slopes(total, slope)
    return eta, 0.0 if total is None else total


def inverse(xp: Backend, chain: Chain, out: Array, values: Values) -> Array:
    """Run a chain backwards."""
    return _run_back(xp, _paired(chain), out, values)


def _run_back(xp: Backend, chain: Chain, out: Array, values: Values) -> Array:
    for link in reversed(chain):
        out = link.inverse(xp, out, values)
    return out


def log_density(xp: Backend, chain: Chain, eta: Array, values: Values) -> Array:
    """Give the log density of a chain's input."""
    if not chain:
        return log_gumbel(xp, eta)
    chain = _paired(chain)
    eta, slope = _run(xp, chain[:-1], eta, values)
    return chain[-1].log_density(xp, eta, values) + slope


def sketch(chain: Chain) -> Chain:
    """Give the sketches of a chain's links, in one flat chain."""
    return tuple(part for link in chain for part in link.sketch())


def roles(chain: Chain) -> dict[str, Role]:
    """Give each parameter's role in the first link that uses it."""
    return {name: role for link in reversed(chain) for name, role in link.roles().items()}


def newton_inverse(
    xp: Backend, link: Link, out: Array, values: Values, start: Array, steps: int
) -> Array:
    """Invert an increasing link from a good start."""

    def step(eta: Array) -> Array:
        reached, slope = link.forward(xp, eta, values)
        return eta + (out - reached) * xp.exp(-slope)

    return xp.iterate(step, xp.constant(start), steps)


def _paired(chain: Chain) -> Chain:
    """Bracket each exponential link with the logarithmic one that undoes it, if there is one."""
    for end, link in enumerate(chain):
        if link.far_up is FarUp.LOGARITHMIC:
            start = end - 1
            while start > 0 and chain[start].far_up is FarUp.LINEAR:
                start -= 1
            if end and chain[start].far_up is FarUp.EXPONENTIAL:
                trip = RoundTrip(chain[start : end + 1])
                return _paired((*chain[:start], trip, *chain[end + 1 :]))
    return chain


@dataclass(frozen=True)
class RoundTrip(Link):
    """Links that go to a scale of about exp(y) and come back.

    The log of that scale overflows long before eta does, so what exceeds `SHIFT_FROM` is carried
    around it.
    """

    far_up = FarUp.LINEAR
    steps: Chain

    def forward(self, xp: Backend, eta: Array, values: Values) -> tuple[Array, Array]:
        # The result does not depend on where the shift takes over.
        top = SHIFT_FROM + xp.constant(xp.asarray(self.steps[0].onset(xp, values)))
        out, slope = _run(xp, self.steps, xp.minimum(eta, top), values)
        return out + excess(xp, eta, top), slope

    def inverse(self, xp: Backend, out: Array, values: Values) -> Array:
        top = xp.where(xp.asarray(self.steps[0].onset(xp, values)) < np.inf, SHIFT_FROM, np.inf)
        return _run_back(xp, self.steps, xp.minimum(out, top), values) + excess(xp, out, top)

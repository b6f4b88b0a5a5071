"""The link by which a spell takes up the exposure that earlier spells left."""

from __future__ import annotations

from dataclasses import dataclass

from lindbayes.links.base import FarUp, Link
from lindbayes.maths.backend import Array, Backend
from lindbayes.maths.values import Values


@dataclass(frozen=True)
class Exposure(Link):
    """Map a time x in a spell to the equivalent age: x - start + the equivalent age at its start.

    That is the age at which a unit that always had this spell's covariates would be as worn. The
    link goes just before the scale of the AFT `effect`. It reads two values that are no
    parameters. Times before the spell's start have no meaning.
    """

    far_up = FarUp.LINEAR
    effect: str

    @property
    def start(self) -> str:
        """The name of the log time at which the spell starts."""
        return f"{self.effect} start"

    @property
    def lead(self) -> str:
        """The name of the log of the equivalent age at the start, over the start."""
        return f"{self.effect} lead"

    def forward(self, xp: Backend, eta: Array, values: Values) -> tuple[Array, Array]:
        gain = _log_gain(xp, values.free(self.start) - eta, values.free(self.lead))
        return eta + gain, -gain

    def inverse(self, xp: Backend, out: Array, values: Values) -> Array:
        lead = values.free(self.lead)
        return out + _log_gain(xp, values.free(self.start) + lead - out, -lead)


def _log_gain(xp: Backend, log_share: Array, lead: Array) -> Array:
    """Give the log of the factor by which a time grows, if a share of it grows by exp(`lead`)."""
    log_share = xp.minimum(log_share, 0.0)
    return xp.log(xp.exp(log_share + lead) - xp.expm1(log_share))

"""Where PyMC starts the coordinates of the default priors. No prior or posterior changes by it."""

from __future__ import annotations

from typing import Any

import numpy as np
import pytensor.tensor as pt
from pymc.distributions.distribution import _support_point
from pymc.pytensorf import normalize_rng_param
from pytensor.tensor.random.basic import NormalRV

from lindbayes.laws.summed import every_sketch
from lindbayes.links.elementary import Expm1, Growth
from lindbayes.maths.backend import Array
from lindbayes.maths.values import Domain
from lindbayes.model.model import Model

_PYMC_JITTER = 1.0


class _StartedNormalRV(NormalRV):
    """A normal with a start of its own. With an ``initval`` PyMC could not copy the model."""

    __props__ = (*NormalRV.__props__, "start")

    def __init__(self, start: float, **properties: Any) -> None:
        super().__init__(**properties)
        self.start = start


@_support_point.register(_StartedNormalRV)
def _start(op: _StartedNormalRV, rv: Array, rng: Any, size: Any, mean: Array, sd: Array) -> Array:
    return pt.full_like(mean, op.start)


def coordinate_prior(model: Model, name: str, mean: float, sd: float) -> Array:
    """Give the normal prior of a scalar's coordinate, started where the likelihood is moderate.

    That is its mean, unless the hazard can grow exponentially. Then the means describe a law that
    the longest of widely spread lifetimes could never reach, so its level and growth start lower.
    """
    links, start = every_sketch(model.form.links), mean
    rates = {link.name for link in links if isinstance(link, Growth)}
    log_span = max(np.log(model.data.time.max()) - model.reference.log_time, 0.0)
    if name in rates and model.domains[name] is Domain.POSITIVE:
        start = mean - log_span - _PYMC_JITTER
    elif name == model.anchoring.anchor and (rates or Expm1() in links):
        start = mean - log_span
    variable = _StartedNormalRV(float(start))
    rng = normalize_rng_param(None)
    return variable(np.float64(mean), np.float64(sd), rng=rng, return_next_rng=True)[1]

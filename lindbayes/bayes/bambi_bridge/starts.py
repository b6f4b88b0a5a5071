"""Start Bambi's chains where the density is moderate. No prior or posterior changes by it.

PyMC starts each variable at its prior's centre, moved at random by up to 1. Under a Gompertz tail
that is often a log density below -1e8, and for a slope in age far lower. From there a chain
accepts a leap of thousands of prior standard deviations, and may not come back. PyMC's ``initval``
is no remedy: it is moved too, and a model that has one cannot give pointwise log-likelihoods.
"""

from copy import deepcopy
from functools import partial
from typing import Any

import bambi as bmb
import numpy as np
import pymc as pm
import pytensor.tensor as pt
from pymc.distributions import transforms
from pymc.distributions.shape_utils import maybe_resize
from pymc.logprob.transforms import Transform

from lindbayes.maths.backend import Array

JITTER = 0.1
"""How far a start may move a shape's free value, or the predictor in sds of log time."""

_UNBOUNDED = ("Normal", "StudentT", "Cauchy", "Laplace")
_TO_THE_LINE = {
    "Normal": None,
    "HalfNormal": transforms.log,
    "LogNormal": transforms.log,
    "LogitNormal": transforms.logodds,
}


class InSteps(Transform):
    """Sample a variable in units of a step, so that its start moves by one step at most."""

    name = "scaled"
    ndim_supp = 0

    def __init__(self, step: Array) -> None:
        self.step = np.asarray(step, dtype=float)

    def forward(self, value: Array, *inputs: Any) -> Array:
        return pt.true_div(value, self.step)

    def backward(self, value: Array, *inputs: Any) -> Array:
        return pt.mul(value, self.step)

    def log_jac_det(self, value: Array, *inputs: Any) -> Array:
        return pt.zeros_like(value) + np.log(self.step)


def in_steps(prior: bmb.Prior, step: Array) -> bmb.Prior:
    """Give a coefficient's prior, sampled `InSteps` if it is a plain one."""
    if prior.name not in _UNBOUNDED or prior.dist is not None or "transform" in prior.args:
        return prior
    prior = deepcopy(prior)  # Several terms may share one of the user's.
    prior.update(transform=InSteps(step))
    return prior


def started_at(prior: bmb.Prior, start: Array) -> bmb.Prior:
    """Give one of the default priors, with chains that start near a natural value."""
    return bmb.Prior(prior.name, False, partial(_variable, prior.name, start), **prior.args)


def _variable(kind: str, start: Array, name: str, dims: Any = None, **args: Array) -> Array:
    def dist(*values: Array) -> Array:
        return getattr(pm, kind).dist(**dict(zip(args, values, strict=False)), size=values[-1])

    return pm.CustomDist(
        name,
        *args.values(),
        dist=dist,
        support_point=lambda rv, size, *_: maybe_resize(pt.as_tensor(start), size),
        default_transform=_TO_THE_LINE[kind],
        transform=InSteps(JITTER),
        class_name=kind,
        dims=dims,
    )

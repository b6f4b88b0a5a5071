"""The model as a plain PyMC model, alone or as a part of the user's."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pymc as pm
from numpy.typing import ArrayLike
from pymc.printing import str_for_dist
from pytensor.graph.basic import Variable
from pytensor.graph.traversal import ancestors

from lindbayes.bayes import variables
from lindbayes.bayes.design_data import design_data
from lindbayes.bayes.prior_variables import PriorVariables
from lindbayes.bayes.survival import Survival
from lindbayes.data.lifetimes import Lifetimes
from lindbayes.distributions.formulas import Signature
from lindbayes.distributions.pymc_view import lifetime_variable
from lindbayes.errors import warn
from lindbayes.families.family import Family
from lindbayes.laws.cured import CURE
from lindbayes.laws.modifiers import NON_MIXTURE_CURE
from lindbayes.maths.backend import Array
from lindbayes.maths.tensor_backend import PYTENSOR
from lindbayes.model.model import Model
from lindbayes.model.parameters import scalar_label
from lindbayes.model.priors import Priors
from lindbayes.model.saved_prior import OutsidePrior
from lindbayes.model.spec import Formula, Spec


def build_model(
    data: Lifetimes | ArrayLike,
    family: str | Family,
    formula: Formula = None,
    effect: str = "aft",
    cure: bool | str = False,
    fixed: Mapping[str, float] | None = None,
    priors: Mapping[str, Any] | None = None,
    *,
    frailty: str | None = None,
    offset: Any = None,
    name: str | None = None,
) -> pm.Model:
    """Build the model that `sample` samples, as a PyMC model or inside the current one.

    Parameters
    ----------
    data, family, formula, effect, cure, fixed, frailty
        As for `sample`.
    priors : mapping, optional
        As for `sample`. Inside a model a prior may also depend on that model's variables, or be
        a tensor made of them. Under the name of a vector, such as "aft", it may have an item for
        each member.
    offset : tensor_like or mapping, optional
        An item for each row of `data`, to add to the predictor of `effect`; or such tensors by
        the targets of `formula`.
    name : str, optional
        A prefix for the names of all variables, so that one model can hold several.

    Returns
    -------
    pymc.Model
        The current model, or a new one. It has a variable for each natural parameter and each
        vector of labels (``aft``, ``aft_sd``…), and the `Survival` variable ``lifetime``.
        Variables named ``…_raw`` are the coordinates that carry the default priors. Covariates
        and groups are ``pm.Data``. `from_idata` turns its draws into a `Posterior`.

    Examples
    --------
    >>> import lindbayes as lb, pymc as pm
    >>> with pm.Model() as model:
    ...     shrunk = pm.Normal.dist(0, pm.HalfNormal("tau"))
    ...     data = lb.datasets.load("kidney")
    ...     _ = lb.build_model(data, "weibull", "age + sex", priors={"aft": shrunk})
    ...     rate = pm.Deterministic("rate", 1 / model["beta"])
    """
    spec = Spec.of(formula, effect, cure, fixed, priors, frailty)
    offsets = {} if offset is None else offset if isinstance(offset, Mapping) else {effect: offset}
    # A target without a formula gets one with only its intercept.
    spec = replace(spec, formulas={**dict.fromkeys(offsets, "1"), **spec.formulas})
    spec = replace(spec, cure=spec.cure or CURE in offsets, added=tuple(offsets))
    host = pm.Model.get_context(error_if_none=False)
    spec, outside = _without_outside_priors(spec, host)
    model = Model.of(data, family, spec)
    if host is not None and (taken := _taken_names(host, model, outside, name)):
        advice = f"The current model already has {', '.join(taken)}. Pass name= to build inside it."
        if outside or offsets or name:
            raise ValueError(advice)
        warn(f"{advice} This model is a separate one.", UserWarning)
        host = None
    return pymc_model(Priors(model), host, outside, offsets, name)


def default_priors(
    family: str | Family,
    data: Lifetimes | ArrayLike,
    *,
    cure: bool | str = False,
    fixed: Mapping[str, float] | None = None,
    priors: Mapping[str, Any] | None = None,
    name: str | None = None,
) -> dict[str, Any]:
    """Add a family's parameters to the current PyMC model, with the priors that `sample` uses.

    The priors are stated on coordinates that are anchored to the data, in which NUTS moves well
    whatever the unit of time. Covariates that act on these parameters should be centred.

    Parameters
    ----------
    family : str or Family
    data : Lifetimes or array_like
    cure, fixed, priors, name
        As for `build_model`.

    Returns
    -------
    dict of str to TensorVariable
        The keywords of the family's ``.dist()``. A fixed or redundant parameter is a constant.

    Examples
    --------
    >>> import lindbayes as lb, pymc as pm
    >>> data = lb.datasets.load("kidney")
    >>> with pm.Model():
    ...     params = lb.default_priors("lindley_gompertz", data)
    ...     t = lb.Survival("t", lb.LindleyGompertz.dist(**params), observed=data)
    >>> list(params)
    ['alpha', 'lam', 'theta']
    """
    host = pm.modelcontext(None)
    spec, outside = _without_outside_priors(Spec.of(cure=cure, fixed=fixed, priors=priors), host)
    model = Model.of(data, family, spec)
    with _within(host, name):
        natural = PriorVariables(Priors(model), outside, name).natural
    held = {label: PYTENSOR.asarray(np.float64(v)) for label, v in model.parameters.held.items()}
    keywords = {CURE: NON_MIXTURE_CURE} if spec.is_non_mixture else {}
    return {keywords.get(key, key): (held | natural)[key] for key in model.domains}


@dataclass(frozen=True)
class Built:
    """What `from_idata` must know of a built model. It is kept with the observed variable."""

    priors: Priors
    prefix: str
    arrays: Mapping[str, Array]
    """The values that the ``pm.Data`` were given, by name."""


def pymc_model(
    priors: Priors,
    host: pm.Model | None = None,
    outside: Mapping[str, Array] | None = None,
    offsets: Mapping[str, Any] | None = None,
    name: str | None = None,
) -> pm.Model:
    """Add the model of these priors to a `host`, by default a new one."""
    model, host = priors.model, pm.Model(model=None) if host is None else host
    if model.spec.added and not offsets:
        raise ValueError(
            f"The offset of {', '.join(model.spec.added)} came from your own PyMC model, of which "
            "a saved result holds only the draws. Build that model again."
        )
    before = set(host.data_vars)
    with _within(host, name) as part:
        parameters = PriorVariables(priors, outside or {}, name)
        rows = design_data(parameters, offsets or {})
        values = model.law(parameters.state, rows).values
        signature = Signature(model.form, tuple(model.domains.items()), model.family.counts)
        life = lifetime_variable(model.family, signature, [*map(values.natural, model.domains)])
        dims = parameters.dims(variables.ROW)
        observed = Survival(variables.OBSERVED, life, observed=model.data, dims=dims)
        arrays = {data.name: data.get_value() for data in host.data_vars if data not in before}
        observed.tag.lindbayes = Built(priors, part.name_for(""), arrays)
    return host


@contextmanager
def _within(host: pm.Model, name: str | None) -> Iterator[pm.Model]:
    if not isinstance(name, str | None):
        raise ValueError(f"name must be text; got {name!r}.")
    with host, host if name is None else pm.Model(name) as part:
        yield part


def _without_outside_priors(spec: Spec, host: pm.Model | None) -> tuple[Spec, dict[str, Array]]:
    """Take out the priors that only PyMC can hold, and leave their descriptions."""
    named = set() if host is None else set(host.root.named_vars.values())
    outside = {
        key: prior
        for key, prior in spec.priors.items()
        if isinstance(prior, Variable) and (prior.ndim or not named.isdisjoint(ancestors([prior])))
    }
    described = {key: _described(prior) for key, prior in outside.items()}
    return replace(spec, priors={**spec.priors, **described}), outside


def _described(prior: Array) -> OutsidePrior:
    if prior.name is None and hasattr(getattr(prior.owner, "op", None), "ndim_supp"):
        return OutsidePrior(str_for_dist(prior))
    return OutsidePrior(prior.name or "a tensor of your model")


def _taken_names(
    host: pm.Model, model: Model, outside: Mapping[str, Array], name: str | None
) -> list[str]:
    scalars = (name for name in model.parameters.scalars if name == scalar_label(name))
    wanted = [variables.OBSERVED, *scalars, *variables.vectors(model)]
    names = {key: host.name_for(key if name is None else f"{name}::{key}") for key in wanted}
    return [
        full
        for key, full in names.items()
        if full in host.root.named_vars and outside.get(key) is not host.root.named_vars[full]
    ]

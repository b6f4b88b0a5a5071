"""The model as a plain PyMC model."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pymc as pm
import pytensor.tensor as pt
from numpy.typing import ArrayLike

from lindbayes.bayes import variables
from lindbayes.bayes.observation import observation
from lindbayes.bayes.variables import raw, term_dim
from lindbayes.data.lifetimes import Lifetimes
from lindbayes.families.family import Family
from lindbayes.formula.design import GroupTerm
from lindbayes.maths.backend import Array
from lindbayes.maths.tensor_backend import PYTENSOR
from lindbayes.model import correlation
from lindbayes.model.model import Model
from lindbayes.model.parameters import scalar_label
from lindbayes.model.predictor import Predictor
from lindbayes.model.priors import COEFFICIENT_SD, Priors
from lindbayes.model.spec import Formula, Spec
from lindbayes.model.state import State


def build_model(
    data: Lifetimes | ArrayLike,
    family: str | Family,
    formula: Formula = None,
    effect: str = "aft",
    cure: bool | str = False,
    fixed: Mapping[str, float] | None = None,
    priors: Mapping[str, Any] | None = None,
) -> pm.Model:
    """Build the model that `sample` samples, as a PyMC model to inspect or extend.

    Parameters
    ----------
    data, family, formula, effect, cure, fixed, priors
        As for `sample`.

    Returns
    -------
    pymc.Model
        It has a variable for each natural parameter and each vector of labels (``aft``,
        ``aft_sd``…), and the observed variable ``lifetime``. Variables named ``…_raw`` are the
        coordinates that carry the default priors.

    Examples
    --------
    >>> import lindbayes as lb, pymc as pm
    >>> with lb.build_model(lb.datasets.load("conductors"), "weibull") as model:
    ...     rate = pm.Deterministic("rate", 1 / model["beta"])
    """
    spec = Spec.of(formula, effect, cure, fixed, priors)
    return pymc_model(Priors(Model.of(data, family, spec)))


def pymc_model(priors: Priors) -> pm.Model:
    """Build the PyMC model of these priors' model."""
    model = priors.model
    with pm.Model(coords=variables.coords(model), model=None) as built:
        natural = {
            label: built.register_rv(prior.fresh(), raw(label) if "[" in label else label)
            for label, prior in priors.user.items()
        }
        coefficients = {
            p.target: _coefficients(priors, p, natural) for p in model.predictors if p.labels
        }
        constants = {name: pt.constant(c) for name, c in priors.parameterisation.constants.items()}
        centres = priors.parameterisation.centres(PYTENSOR, coefficients, constants)
        centres = {target: centre[0] for target, centre in centres.items()}
        values = _scalars(priors, centres, natural)
        effects = [_group(priors, term, natural) for term in model.groups]
        for variable, labels in variables.vectors(model).items():
            stacked = pt.stack([natural[label] for label in labels])
            pm.Deterministic(variable, stacked, dims=term_dim(variable))
        state = State(values, coefficients, centres, effects=effects)
        law = model.law(state, model.design_rows(np.arange(model.data.n)))
        built.register_rv(
            observation(model, law.values),
            variables.OBSERVED,
            observed=model.data.time,
            dims=(variables.ROW,),
        )
    return built


def _coefficients(priors: Priors, predictor: Predictor, natural: dict[str, Array]) -> Array:
    """Add the coefficients that have the default prior, and give all of a target's."""
    if own := priors.default_coefficients(predictor):
        name = raw(predictor.variable)
        white = pm.Normal(name, 0, COEFFICIENT_SD, dims=term_dim(name))
        coefficients = pt.dot(predictor.whitening[np.ix_(own, own)], white)
        natural |= {predictor.labels[index]: coefficients[i] for i, index in enumerate(own)}
    return pt.stack([natural[label] for label in predictor.labels])


def _scalars(priors: Priors, centres: dict[str, Array], natural: dict[str, Array]) -> Any:
    model, at, others = priors.model, {}, {}
    for name in model.parameters.scalars:
        if name not in priors.default_scalars:
            others[name] = model.domains[name].to_free(PYTENSOR, natural[scalar_label(name)])
        elif variables.is_log_normal(model, name, priors.default_scalars):
            natural[name] = pm.LogNormal(name, *priors.normal(name))
            at[name] = pt.log(natural[name])
        else:
            at[name] = pm.Normal(raw(scalar_label(name)), *map(np.float64, priors.normal(name)))
    log_time = PYTENSOR.asarray(np.float64(model.reference.log_time))
    values = priors.parameterisation.solve(PYTENSOR, at, others, centres, log_time)
    for name in model.parameters.scalars:
        if (label := scalar_label(name)) not in natural:
            value = values.natural(name)
            natural[label] = pm.Deterministic(name, value) if label == name else value
    return values


def _group(priors: Priors, term: GroupTerm, natural: dict[str, Array]) -> list[Array]:
    """Add a group term, not centred; give each effect in every level."""
    scales, held, size = priors.sd_scales(), priors.model.parameters.held, len(term.effects)
    for label in term.sd_labels:
        if label not in natural and label not in held:
            natural[label] = pm.HalfNormal(raw(label), np.float64(scales[label]))
    partials = []
    if size > 1:
        name, shapes = variables.partials_name(term), correlation.beta_shapes(size)
        shares = pm.Beta(name, shapes, shapes, dims=term_dim(name))
        partials = [2 * shares[i] - 1 for i in range(len(shapes))]
    sds = [PYTENSOR.asarray((natural | held)[label]) for label in term.sd_labels]
    root = correlation.root_of(PYTENSOR, sds, partials)
    natural |= zip(term.correlations, correlation.correlations_of(PYTENSOR, root), strict=True)
    name, dims = variables.effects_name(term), variables.effects_dims(term)
    white = pm.Normal(raw(name), dims=dims)
    columns = [white[:, k] for k in range(size)] if size > 1 else [white]
    effects = [correlation.dot(row, columns) for row in root]
    pm.Deterministic(name, pt.stack(effects, axis=1) if size > 1 else effects[0], dims=dims)
    return effects

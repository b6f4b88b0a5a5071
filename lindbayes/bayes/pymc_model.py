"""The model as a plain PyMC model."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pymc as pm
import pytensor.tensor as pt
from numpy.typing import ArrayLike

from lindbayes.bayes import correlation, variables
from lindbayes.bayes.observation import observation
from lindbayes.bayes.variables import raw, term_dim
from lindbayes.data.lifetimes import Lifetimes
from lindbayes.families.family import Family
from lindbayes.formula.design import GroupTerm
from lindbayes.maths.backend import Array
from lindbayes.maths.tensor_backend import PYTENSOR
from lindbayes.model.predictor import Predictor
from lindbayes.model.priors import COEFFICIENT_SPREAD, Priors
from lindbayes.model.spec import Formula, Model, scalar_label


def build_model(
    data: Lifetimes | ArrayLike,
    family: str | Family,
    formula: Formula = None,
    effect: str = "aft",
    cure: bool = False,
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
    spec = Model(data, family, formula, effect, cure, fixed, with_priors=priors or ())
    return pymc_model(Priors(spec, priors))


def pymc_model(priors: Priors) -> pm.Model:
    """Build the PyMC model of these priors' model."""
    spec = priors.model
    with pm.Model(coords=variables.coords(spec), model=None) as model:
        natural = {
            label: model.register_rv(prior.fresh(), raw(label) if "[" in label else label)
            for label, prior in priors.user.items()
        }
        centres, shifts = {}, {}
        for predictor in spec.predictors:
            centre, shifts[predictor.target] = _predictor(priors, predictor, natural)
            if predictor.centred:
                centres[predictor.target] = centre
        values = _scalars(priors, centres, natural)
        for term in spec.groups:
            shifts[term.target] = shifts[term.target] + _group(priors, term, natural)
        for variable, labels in variables.vectors(spec).items():
            stacked = pt.stack([natural[label] for label in labels])
            pm.Deterministic(variable, stacked, dims=term_dim(variable))
        lifetime = observation(spec, values.shifted(shifts))
        model.register_rv(
            lifetime, variables.OBSERVED, observed=spec.data.time, dims=(variables.ROW,)
        )
    return model


def _predictor(priors: Priors, predictor: Predictor, natural: dict[str, Array]) -> Any:
    """Add a target's coefficients; give its predictor at the centre and in the rows."""
    if own := priors.default_coefficients(predictor):
        name = raw(predictor.variable)
        white = pm.Normal(name, 0, COEFFICIENT_SPREAD, dims=term_dim(name))
        coefficients = pt.dot(predictor.whitening[np.ix_(own, own)], white)
        natural |= {predictor.labels[index]: coefficients[i] for i, index in enumerate(own)}
    centre, shift = PYTENSOR.asarray(np.float64(predictor.offset_centre)), 0.0
    if predictor.labels:
        coefficients = pt.stack([natural[label] for label in predictor.labels])
        centre = centre + pt.dot(predictor.centre, coefficients)
        shift = pt.dot(predictor.matrix, coefficients)
    return centre, centre + shift + (0.0 if predictor.offset is None else predictor.offset)


def _scalars(priors: Priors, centres: dict[str, Array], natural: dict[str, Array]) -> Any:
    spec, at, given = priors.model, {}, {}
    for name in spec.scalars:
        if name not in priors.default_scalars:
            given[name] = spec.domains[name].to_free(PYTENSOR, natural[scalar_label(name)])
        elif variables.is_log_normal(spec, name, priors.default_scalars):
            natural[name] = pm.LogNormal(name, *priors.normal(name))
            at[name] = pt.log(natural[name])
        else:
            at[name] = pm.Normal(raw(scalar_label(name)), *map(np.float64, priors.normal(name)))
    log_time = PYTENSOR.asarray(np.float64(spec.reference.log_time))
    values = spec.solve(PYTENSOR, at, given, centres, log_time)
    for name in spec.scalars:
        if (label := scalar_label(name)) not in natural:
            value = values.natural(name)
            natural[label] = pm.Deterministic(name, value) if label == name else value
    return values


def _group(priors: Priors, term: GroupTerm, natural: dict[str, Array]) -> Array:
    """Add a group term, not centred; give what it adds to each row."""
    scales, held, size = priors.sd_scales(), priors.model.held, len(term.effects)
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
    effect = pm.Deterministic(
        name, pt.stack(effects, axis=1) if size > 1 else effects[0], dims=dims
    )
    rows = effect[term.index]
    return (rows * term.design).sum(axis=1) if size > 1 else rows * term.design[:, 0]

"""A model's priors as variables of the current PyMC model."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import numpy as np
import pymc as pm
import pytensor.tensor as pt
from pymc.distributions.shape_utils import change_dist_size

from lindbayes.bayes import variables
from lindbayes.bayes.starts import coordinate_prior
from lindbayes.bayes.variables import raw, term_dim
from lindbayes.formula.design import GroupTerm
from lindbayes.laws.modifiers import MEDIAN
from lindbayes.maths.backend import Array
from lindbayes.maths.special import LOG_ROOT_2PI
from lindbayes.maths.tensor_backend import PYTENSOR
from lindbayes.maths.values import Values
from lindbayes.model import correlation
from lindbayes.model.effects import standard_log_density
from lindbayes.model.parameters import scalar_label
from lindbayes.model.predictor import Predictor
from lindbayes.model.priors import COEFFICIENT_SD, Priors
from lindbayes.model.state import State


class PriorVariables:
    """Making one adds the variables.

    Attributes
    ----------
    state : State
    natural : dict of str to TensorVariable
        Each estimated label's value.
    """

    def __init__(self, priors: Priors, outside: Mapping[str, Array], name: str | None) -> None:
        """Take the `outside` priors by their keys in `Spec.priors`, and the model's `name`."""
        self.priors, self.model, self.name = priors, priors.model, name
        self.natural: dict[str, Array] = {}
        for key, prior in outside.items():
            self._add_outside(key, prior)
        for label, prior in priors.user.items():
            if label not in self.natural:
                self.natural[label] = _register(
                    prior.fresh(), raw(label) if "[" in label else label
                )
        coefficients = {p.target: self._coefficients(p) for p in self.model.predictors if p.labels}
        parameterisation = priors.parameterisation
        constants = {key: pt.constant(c) for key, c in parameterisation.constants.items()}
        centres = parameterisation.centres(PYTENSOR, coefficients, constants)
        centres = {target: centre[0] for target, centre in centres.items()}
        values = self._scalars(centres)
        effects = [self._group(term) for term in self.model.groups]
        for variable, labels in variables.vectors(self.model).items():
            stacked = pt.stack([self.natural[label] for label in labels])
            _report(variable, stacked, outside.get(variable), self.dims(term_dim(variable)))
        self.state = State(values, coefficients, centres, effects=effects)

    def dims(self, *dims: str) -> tuple[str, ...]:
        """Name dimensions, and give the PyMC model their coordinates."""
        pymc_model, coords = pm.modelcontext(None), variables.coords(self.model)
        names = tuple(dim if self.name is None else f"{self.name}_{dim}" for dim in dims)
        for name, dim in zip(names, dims, strict=True):
            if name not in pymc_model.coords:
                pymc_model.add_coord(name, coords[dim])
            elif (length := pymc_model.dim_lengths[name].eval()) != len(coords[dim]):
                raise ValueError(
                    f"The model's dimension {name!r} has the length {length}, and build_model "
                    f"needs one of {len(coords[dim])}. Pass name= to keep the two apart."
                )
        return names

    def _add_outside(self, key: str, prior: Array) -> None:
        labels = [s for s, own in self.model.parameters.with_priors.items() if own == key]
        labels = sorted(labels, key=self.model.estimated.index) or [MEDIAN]
        shape = () if labels == [key] else (len(labels),)
        value = prior
        if is_unregistered_distribution(prior):
            name = variables.storable(f"{key}_prior" if shape or "[" in key else key)
            _require_shape(key, prior, labels, [(), shape])
            value = _register(change_dist_size(prior, shape), name)
        _require_shape(key, value, labels, [shape])
        if not shape and "[" not in key and value.name != pm.modelcontext(None).name_for(key):
            value = pm.Deterministic(key, value)
        value = PYTENSOR.asarray(value)
        self.natural |= {s: value[i] if shape else value for i, s in enumerate(labels)}

    def _coefficients(self, predictor: Predictor) -> Array:
        """Add the coefficients that have the default prior, and give all of a target's."""
        if own := self.priors.default_coefficients(predictor):
            name = raw(predictor.variable)
            white = pm.Normal(name, 0, COEFFICIENT_SD, dims=self.dims(term_dim(name)))
            coefficients = pt.dot(predictor.whitening[np.ix_(own, own)], white)
            self.natural |= {predictor.labels[j]: coefficients[i] for i, j in enumerate(own)}
            if len(own) == len(predictor.labels):
                return coefficients
        return pt.stack([self.natural[label] for label in predictor.labels])

    def _scalars(self, centres: Mapping[str, Array]) -> Values:
        priors, model, at, others = self.priors, self.model, {}, {}
        for name in model.parameters.scalars:
            if name not in priors.default_scalars:
                natural = self.natural[scalar_label(name)]
                others[name] = model.domains[name].to_free(PYTENSOR, natural)
            elif priors.median is not None and name == priors.median.anchor:
                continue
            elif variables.is_log_normal(priors, name):
                self.natural[name] = pm.LogNormal(name, *priors.normal(name))
                at[name] = pt.log(self.natural[name])
            else:
                prior = coordinate_prior(model, name, *priors.normal(name))
                at[name] = _register(prior, raw(scalar_label(name)))
        log_time = PYTENSOR.asarray(np.float64(model.reference.anchor_time))
        if (median := priors.median) is not None:
            value = self.natural.get(MEDIAN)
            value = _register(median.prior.fresh(), MEDIAN) if value is None else value
            level = median.level(PYTENSOR, pt.log(value), at, others, centres, log_time)
            at[median.anchor] = pm.Deterministic(raw(scalar_label(median.anchor)), level)
        values = priors.parameterisation.solve(PYTENSOR, at, others, centres, log_time)
        for name in model.parameters.scalars:
            if (label := scalar_label(name)) not in self.natural:
                value = values.natural(name)
                self.natural[label] = _report(name, value) if label == name else value
        return values

    def _group(self, term: GroupTerm) -> list[Array]:
        """Add a group term, not centred; give each effect in every level."""
        natural, held, size = self.natural, self.model.parameters.held, len(term.effects)
        scales = self.model.sd_scales
        for label in term.sd_labels:
            if label not in natural and label not in held:
                natural[label] = pm.HalfNormal(raw(label), np.float64(scales[label]))
        partials = []
        if size > 1:
            name, shapes = variables.partials_name(term), correlation.beta_shapes(size)
            shares = pm.Beta(name, shapes, shapes, dims=self.dims(term_dim(name)))
            partials = [2 * shares[i] - 1 for i in range(len(shapes))]
        sds = [term.sd(PYTENSOR.asarray((natural | held)[label])) for label in term.sd_labels]
        root = correlation.root_of(PYTENSOR, sds, partials)
        natural |= zip(term.correlations, correlation.correlations_of(PYTENSOR, root), strict=True)
        name, dims = variables.effects_name(term), self.dims(*variables.effects_dims(term))
        if term.is_gamma:
            white = _standard_log_frailties(term, raw(name), sds[0], dims)
        else:
            white = pm.Normal(raw(name), dims=dims)
        columns = [white[:, k] for k in range(size)] if size > 1 else [white]
        effects = [correlation.dot(row, columns) for row in root]
        pm.Deterministic(name, pt.stack(effects, axis=1) if size > 1 else effects[0], dims=dims)
        return effects


def _standard_log_frailties(term: GroupTerm, name: str, sd: Array, dims: Any) -> Array:
    """Add the logs of gamma frailties over their `sd`, which have no funnel as that vanishes."""

    def dist(sd: Array, size: Array) -> Array:
        # Through a shape that is larger by 1, since a draw with a small one would underflow.
        larger = pt.log(pm.Gamma.dist(sd**-2 + 1, sd**-2, size=size))
        return larger / sd - sd * pm.Exponential.dist(1.0, size=size)

    def logp(value: Array, sd: Array) -> Array:
        return standard_log_density(PYTENSOR, term, value, sd) - LOG_ROOT_2PI

    def mode(rv: Array, size: Array, sd: Array) -> Array:
        return pt.zeros(size)

    return pm.CustomDist(name, sd, dist=dist, logp=logp, support_point=mode, dims=dims)


def is_unregistered_distribution(value: Any) -> bool:
    """Tell whether a tensor was made by ``.dist()``, and is no variable of the current model."""
    is_random = hasattr(getattr(value.owner, "op", None), "ndim_supp")
    return is_random and value not in pm.modelcontext(None).root.basic_RVs


def _register(dist: Array, name: str) -> Array:
    return pm.modelcontext(None).register_rv(dist, name)


def _report(name: str, value: Array, outside: Any = None, dims: Any = None) -> Array:
    """Record a value, unless the user's own variable does so under the same name."""
    if outside is not None and outside.name == pm.modelcontext(None).name_for(name):
        return value
    return pm.Deterministic(variables.storable(name), value, dims=dims)


def _require_shape(
    key: str, value: Array, labels: list[str], allowed: list[tuple[int, ...]]
) -> None:
    if (shape := tuple(map(int, value.shape.eval(mode="FAST_COMPILE")))) not in allowed:
        raise ValueError(
            f"The prior of {key} has the shape {shape}, and needs {allowed[-1]}: an item for "
            f"{', '.join(labels)}."
        )

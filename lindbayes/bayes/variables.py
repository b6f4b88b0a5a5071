"""The names and dimensions of a model's variables, alike in PyMC and in ArviZ."""

from typing import Any

import numpy as np

from lindbayes.data.lifetimes import Lifetimes
from lindbayes.formula.design import GroupTerm
from lindbayes.model.model import Model
from lindbayes.model.parameters import added_label
from lindbayes.model.priors import Priors

OBSERVED = "lifetime"
ROW = "row"
SUBJECT = "subject_label"


def unit_dim(data: Lifetimes) -> dict[str, Any]:
    """Give the dimension of the units that are independent, with its coordinates."""
    if data.spells is None:
        return {ROW: np.arange(data.n)}
    labels = data.spells.labels
    return {SUBJECT: (labels if labels.dtype.kind in "iuf" else labels.astype(str)).tolist()}


def all_labels(model: Model) -> list[str]:
    """List the labels that have a posterior."""
    estimated = [label for label in model.parameters.labels if label not in model.parameters.held]
    return estimated + [label for term in model.groups for label in term.correlations]


def vectors(model: Model) -> dict[str, list[str]]:
    """Give the labels of each variable that is a vector, such as ``aft``."""
    members: dict[str, list[str]] = {}
    for label in all_labels(model):
        if "[" in label:
            members.setdefault(label.partition("[")[0], []).append(label)
    return members


def term_dim(variable: str) -> str:
    """Name the dimension of a vector of labels."""
    return f"{variable}_term"


def column_dim(owner: str) -> str:
    """Name the dimension of the columns of a target, held or not, or of a group term."""
    return storable(f"{owner}_column")


def added_name(target: str) -> str:
    """Name the variable that holds what the user's model adds to a target's predictor."""
    return storable(added_label(target))


def raw(name: str) -> str:
    """Name the random variable from which a reported one is computed."""
    return f"{storable(name)}_raw"


def effects_name(term: GroupTerm) -> str:
    """Name the variable that holds a group term's effects."""
    return storable(f"{term.target}_by_{term.names[0]}")


def effects_dims(term: GroupTerm) -> tuple[str, ...]:
    """Name its dimensions."""
    level = storable(f"{term.factor}_level")
    return (level, term_dim(effects_name(term)))[: 1 + (len(term.effects) > 1)]


def partials_name(term: GroupTerm) -> str:
    """Name the variable that holds its partial correlations, moved onto (0, 1)."""
    return raw(f"{effects_name(term)}_corr")


def is_log_normal(priors: Priors, name: str) -> bool:
    """Tell whether a scalar's default prior is simply log-normal."""
    model = priors.model
    plain = model.anchoring.describe(name, priors.default_scalars) == f"log({name})"
    return plain and not model.predictors


def coords(model: Model) -> dict[str, Any]:
    """Give the coordinates of every dimension."""
    found: dict[str, Any] = {ROW: np.arange(model.data.n)}
    for variable, labels in vectors(model).items():
        found[term_dim(variable)] = [label[len(variable) + 1 : -1] for label in labels]
    for predictor in model.predictors:
        found[column_dim(predictor.target)] = predictor.terms.labels
        own = [label for label in predictor.labels if label not in model.parameters.with_priors]
        if own:
            found[term_dim(raw(predictor.variable))] = np.arange(len(own))
    for term in model.groups:
        found[column_dim(effects_name(term))] = term.slopes.labels
        found |= dict(zip(effects_dims(term), (term.levels, term.effects), strict=False))
        if term.correlations:
            found[term_dim(partials_name(term))] = np.arange(len(term.correlations))
    return found


def storable(name: str) -> str:
    """Replace what neither PyMC nor netCDF takes in a name."""
    return name.replace("/", "_").replace("::", ":")

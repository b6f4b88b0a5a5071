"""Check a family's parameter values, and make its frozen distribution."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from lindbayes.distributions.arguments import read_arguments
from lindbayes.distributions.competing import CompetingDistribution
from lindbayes.distributions.derived import CountDistribution, ShiftedDistribution
from lindbayes.distributions.frozen import FrozenDistribution, as_floats
from lindbayes.families.family import Family
from lindbayes.laws.base import Law
from lindbayes.laws.modifiers import MEDIAN, free_value_for_median, modified, modifiers_of
from lindbayes.maths.backend import NUMPY, Array, quiet
from lindbayes.maths.values import Domain, Values


def frozen_of(family: Family, params: Mapping[str, Any], law: Law) -> FrozenDistribution:
    """Give the kind of frozen distribution that a family needs."""
    if family.counts:
        return CountDistribution(family, params, law)
    if family.form.causes:
        return CompetingDistribution(family, params, law)
    kind = ShiftedDistribution if family.form.has_threshold else FrozenDistribution
    return kind(family, params, law)


@quiet
def freeze(family: Family, /, *args: Any, **kwargs: Any) -> FrozenDistribution:
    """Check the arguments of `Family.freeze`, and freeze the family at them."""
    call = read_arguments(family, args, kwargs)
    domains = family.domains | modifiers_of(family.form)
    params = {
        name: in_range(family, name, value, domains[name])
        for name, value in (call.params | call.modifiers).items()
    }
    values = Values(NUMPY, domains, natural=params)
    if call.median is not None:
        log_median = np.log(in_range(family, MEDIAN, call.median, Domain.POSITIVE))
        free = free_value_for_median(family.form, values, call.solved, log_median)
        if not np.isfinite(free).all():
            raise ValueError(f"With these parameters, {family.name} cannot have that median.")
        values.set_free(call.solved, free + params.get(call.solved, 0.0))
    params = {name: values.natural(name) for name in domains if name in values}
    for rule, holds in family.form.conditions(values).items():
        if not np.all(holds):
            raise ValueError(f"{family.name} needs {rule}.")
    return frozen_of(family, params, modified(family.form, params).law(values))


def in_range(family: Family, name: str, value: ArrayLike, domain: Domain) -> Array:
    """Give a value as floats, or raise if some item lies outside its range."""
    array = as_floats(name, value)
    if (outside := ~domain.contains(array)).any():
        raise ValueError(f"{family.name} needs {domain.rule(name)}; got {array[outside][0]}.")
    return array[()]

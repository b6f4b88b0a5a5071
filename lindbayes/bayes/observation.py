"""The observed variable of a built model: the one likelihood, row by row."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pytensor.tensor as pt
from pymc.distributions.custom import CustomSymbolicDistRV
from pymc.distributions.distribution import _support_point
from pymc.distributions.shape_utils import _change_dist_size
from pymc.logprob.abstract import _logprob
from pymc.pytensorf import normalize_rng_param

from lindbayes.laws.base import Law
from lindbayes.laws.form import Form
from lindbayes.maths.backend import Array
from lindbayes.maths.tensor_backend import PYTENSOR
from lindbayes.maths.values import Domain, Values
from lindbayes.model.likelihood import EXACT, RIGHT_CENSORED, Rows, make_blocks
from lindbayes.model.model import Model
from lindbayes.model.simulate import lifetime_at


@dataclass(frozen=True, eq=False)
class _Setting:
    """All that the variable needs beside its parameters' free values."""

    form: Form
    domains: Mapping[str, Domain]
    rows: Rows

    def law(self, free: Sequence[Array]) -> Law:
        values = dict(zip(self.domains, free, strict=True))
        return self.form.law(Values(PYTENSOR, self.domains, free=values))

    def at_cumhazard(self, free: Sequence[Array], gained: Array) -> Array:
        return lifetime_at(self.law(free), self.rows, gained)


class ObservationRV(CustomSymbolicDistRV):
    """Draws are whole lifetimes, given survival to entry. The logp allows for the censoring."""

    default_output = 1

    def __init__(self, *args: Any, setting: _Setting, title: str, **kwargs: Any) -> None:
        self.setting, self.title = setting, title
        self.name = "observation"
        self._print_name = (title, rf"\operatorname{{{title}}}")
        kwargs["extended_signature"] = f"[rng],{','.join('()' for _ in setting.domains)}->[rng],()"
        super().__init__(*args, **kwargs)

    def __eq__(self, other: Any) -> bool:
        return bool(super().__eq__(other)) and self.setting is other.setting

    def __hash__(self) -> int:
        return super().__hash__()


def observation(model: Model, values: Values) -> Array:
    """Make the variable, from values that are scalars or have an item for each row."""
    setting = _Setting(model.form, model.domains, Rows.of(model.data))
    free = [PYTENSOR.asarray(values.free(name)) for name in model.domains]
    return _variable(setting, model.family.print_name, free)


def _variable(setting: _Setting, title: str, free: Sequence[Array]) -> Array:
    rng, inner = normalize_rng_param(None), [value.type() for value in free]
    size = len(setting.rows.left)
    next_rng, gained = pt.random.exponential(size=size, rng=rng, return_next_rng=True)
    outputs = [next_rng, setting.at_cumhazard(inner, gained)]
    op = ObservationRV(setting=setting, title=title, inputs=[rng, *inner], outputs=outputs)
    return op(rng, *free)


@_logprob.register(ObservationRV)
def _row_logp(op: ObservationRV, values: Any, rng: Any, *free: Array, **_: Any) -> Array:
    total = pt.zeros(len(op.setting.rows.left), dtype="float64")
    for block in make_blocks(op.setting.rows):
        rows = block.positions[0]
        log_times = [pt.constant(times[0]) for times in block.log_times]
        if block.term in (EXACT, RIGHT_CENSORED):
            log_times = [pt.log(values[0][rows])]
        law = op.setting.law([value[rows] if value.ndim else value for value in free])
        total = total[rows].inc(block.weights[0] * block.term(law, *log_times))
    return total


@_support_point.register(ObservationRV)
def _row_median(op: ObservationRV, rv: Array, rng: Any, *free: Array) -> Array:
    return op.setting.at_cumhazard(free, pt.full(rv.shape, np.log(2)))


@_change_dist_size.register(ObservationRV)
def _renew(op: ObservationRV, rv: Array, new_size: Any, expand: bool) -> Array:
    if expand and len(new_size):
        raise ValueError("The observed variable of a built model has one item for each row.")
    return _variable(op.setting, op.title, rv.owner.inputs[1:])

"""The tensor that a given median makes of a family's scale parameter."""

from __future__ import annotations

from dataclasses import dataclass

from lindbayes.distributions.formulas import Signature
from lindbayes.kernels import elementwise, elementwise_root, needs_a_loop
from lindbayes.laws.modifiers import (
    MedianEquation,
    free_value_for_median,
    is_plain_scale,
    scale_link,
)
from lindbayes.maths.backend import Array, Backend
from lindbayes.maths.tensor_backend import PYTENSOR
from lindbayes.maths.values import Domain, Values


@dataclass(frozen=True)
class ScaleForMedian:
    """The free value of `name` from a log median, and the other parameters."""

    signature: Signature
    name: str
    domain: Domain

    def __call__(self, xp: Backend, /, *inputs: Array) -> Array:
        values = self.values(xp, inputs[1:])
        return free_value_for_median(self.signature.form, values, self.name, inputs[0])

    def values(self, xp: Backend, others: tuple[Array, ...]) -> Values:
        """Read the other parameters."""
        values = self.signature.values(xp, others)
        values.domains = {**values.domains, self.name: self.domain}
        return values

    def of(self, log_median: Array, *others: Array) -> Array:
        """Apply it to tensors. A loop would leave it to PyTensor's far slower compiler."""
        form, link = self.signature.form, scale_link(self.signature.form)
        is_implicit = self.name != "aft" and link is not None and not is_plain_scale(form, link)
        # A closed form finds one quantile for all rows, and bisection a root for each.
        if not (is_implicit or (not log_median.ndim and needs_a_loop(self, 1 + len(others)))):
            return elementwise(self, log_median, *others)
        equation = MedianEquation(form, self.name)
        root = elementwise_root(_Excess(self), equation.limit, log_median, *others)
        return equation.free_value(PYTENSOR, root)


@dataclass(frozen=True)
class _Excess:
    """`MedianEquation.excess` of a rate, a log median, and the other parameters."""

    scale: ScaleForMedian

    def __call__(self, xp: Backend, /, *inputs: Array) -> Array:
        equation = MedianEquation(self.scale.signature.form, self.scale.name)
        return equation.excess(self.scale.values(xp, inputs[2:]), inputs[1], inputs[0])

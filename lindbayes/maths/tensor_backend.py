"""The PyTensor version of the namespace `xp`."""

from collections.abc import Callable, Hashable
from typing import Any

import numpy as np
import pytensor
import pytensor.scalar as ps
import pytensor.tensor as pt
from pytensor.compile.ops import ViewOp
from pytensor.graph.replace import graph_replace
from pytensor.graph.traversal import ancestors, truncated_graph_inputs
from pytensor.scalar.math import GammaInc, GammaIncC
from pytensor.tensor.elemwise import Elemwise

from lindbayes.maths.backend import Array, Backend

UNROLLED_STEPS = 4
# Well beyond the log odds of 800 out to which gradients are exact.
_TEMPERED_BELOW = -1e4
# From further out even a tempered chain can leap to where it sticks.
_HOPELESS_BELOW = -1e9


def _gamma_pullback(op: Any, sign: int, inputs: Any, outputs: Any, grads: Any) -> list[Array]:
    """Differentiate a positive P or Q, in its shape by five-point differences of its log.

    They are good to about 1e-10. PyTensor's own series take half a minute to compile, and have
    no second derivative.
    """
    (a, z), (value,), (outer,) = inputs, outputs, grads
    step = 2e-3 * a / ps.sqrt(1 + a)
    near, far = (ps.log(op(a + n * step, z) / op(a - n * step, z)) for n in (1, 2))
    density = ps.exp((a - 1) * ps.log(z) - z - ps.gammaln(a))
    return [outer * value * (8 * near - far) / (12 * step), outer * sign * density]


class _LowerGamma(GammaInc):
    def pullback(self, inputs: Any, outputs: Any, grads: Any) -> list[Array]:
        return _gamma_pullback(self, 1, inputs, outputs, grads)


class _UpperGamma(GammaIncC):
    def pullback(self, inputs: Any, outputs: Any, grads: Any) -> list[Array]:
        return _gamma_pullback(self, -1, inputs, outputs, grads)


class _Tempered(ViewOp):
    """A log probability as it is, whose gradient is that of its log where it is very low.

    Under a doubly exponential law a sampler's random start can have a log density of -1e50, with a
    gradient to match. No step is short enough to follow that, and the chain freezes. Hamiltonian
    Monte Carlo stays exact with any force, as it accepts by the true density. This one points the
    same way, and leads back.
    """

    def pullback(self, inputs: Any, outputs: Any, grads: Any) -> list[Array]:
        limit = np.float64(_TEMPERED_BELOW)
        return [
            grads[0] * pytensor.gradient.disconnected_grad(limit / pt.minimum(inputs[0], limit))
        ]


def without_hopeless_rows(value: Array) -> Array:
    """Make each `tempered` log probability in a graph -inf where it is hopelessly low.

    This is for the total that comes with a gradient. A sampler then draws another start, and as
    such points have no mass that a float could hold, the posterior is the same.
    """
    marked = [v for v in ancestors([value]) if v.owner and isinstance(v.owner.op, _Tempered)]
    own = {v: v.owner.inputs[0] for v in marked}
    cut = {v: pt.switch(x < np.float64(_HOPELESS_BELOW), -np.inf, x) for v, x in own.items()}
    return graph_replace(value, cut) if cut else value


def _scan(step: Callable[[Array], Array], start: Array, count: int) -> Array:
    # Left to itself, scan would pull whatever `step` closes over into the loop, draws too.
    state = start.type()
    stepped = step(state)
    outer = [v for v in truncated_graph_inputs([stepped], [state]) if v is not state]
    return pytensor.scan(
        lambda *inner: graph_replace(stepped, dict(zip([state, *outer], inner, strict=True))),
        outputs_info=[start],
        non_sequences=outer,
        n_steps=count,
        return_updates=False,
    )[-1]


class _PyTensor:
    differentiates = True
    matmul = staticmethod(pt.dot)
    tempered = _Tempered()
    gammainc, gammaincc = Elemwise(_LowerGamma()), Elemwise(_UpperGamma())

    def __getattr__(self, name: str) -> Any:
        return getattr(pt, name)

    @staticmethod
    def branch(
        condition: Array, then: Callable[[], Array], otherwise: Callable[[], Array]
    ) -> Array:
        return pt.switch(condition, then(), otherwise())

    @staticmethod
    def iterate(step: Callable[[Array], Array], start: Array, most: int) -> Array:
        if most <= UNROLLED_STEPS:
            for _ in range(most):
                start = step(start)
            return start
        return _scan(step, start, most)

    @staticmethod
    def bisect(is_low: Callable[[Array], Array], like: Array, limit: float, steps: int) -> Array:
        def halve(state: Array) -> Array:
            point, step = state[0], state[1]
            return pt.stack([point + pt.switch(is_low(point), step, -step), step / 2])

        zeros = pt.zeros_like(like, dtype="float64")
        found = _scan(halve, pt.stack([zeros, zeros + np.float64(limit / 2)]), steps)
        return pytensor.gradient.disconnected_grad(found[0])

    @staticmethod
    def constant(x: Array) -> Array:
        return pytensor.gradient.disconnected_grad(x)

    @staticmethod
    def sum_by(values: Array, owners: Array) -> Array:
        return pt.zeros_like(values)[owners].inc(values)

    @staticmethod
    def in_front(vector: Array, *others: Array) -> Array:
        """Lay a NumPy vector along a new axis, before those of some tensors."""
        return vector.reshape(-1, *[1] * max(other.ndim for other in others))

    @staticmethod
    def foreign(identity: Hashable, function: Callable[[Array], Array], value: Array) -> Array:
        """Apply a function that is not the package's. Equal identities mean equal functions."""
        return function(value)

    @staticmethod
    def equal(a: Array, b: Array) -> Array:
        return pt.eq(a, b)

    # PyTensor would narrow a Python float to float32 and compute functions of it in that.
    @staticmethod
    def asarray(x: Array) -> Array:
        return pt.as_tensor_variable(x).astype("float64")


PYTENSOR: Backend = _PyTensor()

"""The PyTensor version of the namespace `xp`."""

from collections.abc import Callable
from typing import Any

import pytensor
import pytensor.tensor as pt
from pytensor.graph.replace import graph_replace
from pytensor.graph.traversal import truncated_graph_inputs

from lindbayes.maths.backend import Array, Backend

_UNROLLED_STEPS = 4


class _PyTensor:
    def __getattr__(self, name: str) -> Any:
        return getattr(pt, name)

    @staticmethod
    def branch(
        condition: Array, then: Callable[[], Array], otherwise: Callable[[], Array]
    ) -> Array:
        return pt.switch(condition, then(), otherwise())

    @staticmethod
    def iterate(step: Callable[[Array], Array], start: Array, most: int) -> Array:
        if most <= _UNROLLED_STEPS:
            for _ in range(most):
                start = step(start)
            return start
        # Left to itself, scan would pull whatever `step` closes over into the loop, draws too.
        state = start.type()
        stepped = step(state)
        outer = [v for v in truncated_graph_inputs([stepped], [state]) if v is not state]
        return pytensor.scan(
            lambda *inner: graph_replace(stepped, dict(zip([state, *outer], inner, strict=True))),
            outputs_info=[start],
            non_sequences=outer,
            n_steps=most,
            return_updates=False,
        )[-1]

    @staticmethod
    def constant(x: Array) -> Array:
        return pytensor.gradient.disconnected_grad(x)

    @staticmethod
    def equal(a: Array, b: Array) -> Array:
        return pt.eq(a, b)

    # PyTensor would narrow a Python float to float32 and compute functions of it in that.
    @staticmethod
    def asarray(x: Array) -> Array:
        return pt.as_tensor_variable(x).astype("float64")


PYTENSOR: Backend = _PyTensor()

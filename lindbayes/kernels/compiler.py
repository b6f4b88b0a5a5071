"""Make a kernel from a PyTensor graph."""

import ctypes
from collections.abc import Callable
from threading import Lock
from typing import Any

import numpy as np
import pytensor

from lindbayes.kernels import store
from lindbayes.kernels.emission import emitted
from lindbayes.kernels.kernel import PROTOTYPE, Kernel, Layout, lengths
from lindbayes.kernels.lowering import Lowering
from lindbayes.kernels.machine import MachineCode
from lindbayes.kernels.program import Buffer, Graph, schedule
from lindbayes.kernels.views import NoRule
from lindbayes.maths.backend import Array

# A user's own settings would otherwise change the constants of a kernel that others then load.
_IN_DOUBLE_PRECISION = {"floatX": "float64", "cast_policy": "custom"}


def compiled(build: Callable[[], Graph], key: str | None = None) -> Kernel:
    """Give a kernel for any graph.

    A user's link or prior may hold an operation that has no rule. Then PyTensor compiles the
    graph, whose outputs need static shapes, and the kernel calls that through Python.
    """
    with pytensor.config.change_flags(**_IN_DOUBLE_PRECISION):
        graph = build()
        try:
            return fused(lambda: graph, key)
        except NoRule:
            return _by_pytensor(graph)


def fused(build: Callable[[], Graph], key: str | None = None) -> Kernel:
    """Write a graph as fused loops, or raise `NoRule`. Without a key, its LLVM code names it."""
    with pytensor.config.change_flags(**_IN_DOUBLE_PRECISION):
        graph = build()
        inputs = {variable: Buffer(shape) for variable, shape in graph.inputs.items()}
        lowering = Lowering(inputs)
        outputs = lowering.buffers(graph.outputs)
    nests = schedule(outputs)
    layout = Layout(
        [buffer.shape for buffer in outputs],
        list(graph.inputs.values()),
        list(lowering.constants.values()),
        [nest.loops for nest in nests],
    )
    module = emitted(nests, [*outputs, *inputs.values(), *lowering.constants, *layout.sizes])
    key = key or store.key_of(layout.as_json() + str(module))
    return Kernel.from_cache(key) or Kernel.of(layout, MachineCode.of(module), key)


def _by_pytensor(graph: Graph) -> Kernel:
    import pymc as pm

    # With fast maths, fresh and cached code round differently, and so would a seed's draws.
    with pytensor.config.change_flags(numba__fastmath=False):
        function = pm.compile(list(graph.inputs), list(graph.outputs), on_unused_input="ignore")
    layout = Layout([output.type.shape for output in graph.outputs], list(graph.inputs.values()))
    shapes, lock = [*layout.outputs, *layout.inputs], Lock()

    def run(table: Any) -> None:
        sizes = {size: table[len(shapes) + i] for i, size in enumerate(layout.sizes)}
        arrays = [_array_at(table[i], lengths(shape, sizes)) for i, shape in enumerate(shapes)]
        inputs = zip(arrays[len(layout.outputs) :], graph.inputs, strict=True)
        values = [np.asarray(array, variable.dtype) for array, variable in inputs]
        with lock:
            for array, result in zip(arrays, function(*values), strict=False):
                array[...] = result

    callback = PROTOTYPE(run)
    return Kernel(layout, ctypes.cast(callback, ctypes.c_void_p).value or 0, callback)


def _array_at(address: int, shape: list[int]) -> Array:
    start = ctypes.cast(address, ctypes.POINTER(ctypes.c_double))
    return np.ctypeslib.as_array(start, (int(np.prod(shape)),)).reshape(shape)

"""A compiled graph, and the table of addresses by which it is called."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from typing import Any, NamedTuple

import numba
import numpy as np
import pytensor.tensor as pt
from numba.extending import intrinsic
from pytensor.tensor.elemwise import Elemwise

from lindbayes.kernels.emission import Emitter
from lindbayes.kernels.lowering import Lowering
from lindbayes.kernels.program import Buffer, Nest, Shape, Size, schedule
from lindbayes.kernels.scalars import INTEGER, PythonFunction
from lindbayes.kernels.uncompiled import numpy_function
from lindbayes.kernels.views import NoRule
from lindbayes.maths.backend import Array

SIGNATURE = numba.void(numba.types.CPointer(numba.intp))


class Arguments(NamedTuple):
    """What a kernel is called with."""

    table: Array
    """The addresses of the outputs, the inputs and the graph's own arrays; then the sizes."""
    arrays: list[Array]
    """What those addresses point to, which must outlive the call."""


class Kernel:
    """A function without state, which threads may share if each has outputs of its own."""

    def __init__(self, inputs: Mapping[Any, Shape], outputs: Sequence[Any]) -> None:
        given = {variable: Buffer(shape) for variable, shape in inputs.items()}
        lowering = Lowering(given)
        self._inputs, self._outputs = list(given.values()), lowering.buffers(outputs)
        self._constants = lowering.constants
        lengths = (n for shape in inputs.values() for n in shape)
        self._sizes = list(dict.fromkeys(n for n in lengths if isinstance(n, Size)))
        self.nests = schedule(self._outputs)
        buffers = [*self._outputs, *self._inputs, *self._constants]
        self.compiled = _compiled(self.nests, [*buffers, *self._sizes])

    def arguments(self, inputs: Sequence[Array]) -> Arguments:
        """Lay out some inputs, and new outputs. An input that indexes must be within bounds."""
        arrays = [np.asarray(value, dtype=float, order="C") for value in inputs]
        sizes: dict[Size, int] = {}
        for buffer, array in zip(self._inputs, arrays, strict=True):
            wanted = tuple(
                sizes.setdefault(n, found) if isinstance(n, Size) else n
                for n, found in zip(buffer.shape, array.shape, strict=True)
            )
            if wanted != array.shape:
                raise ValueError(f"An input has the shape {array.shape}, not {wanted}.")
        shapes = (b.shape for b in self._outputs)
        results = [np.empty([n if isinstance(n, int) else sizes[n] for n in s]) for s in shapes]
        arrays = [*results, *arrays, *map(np.ascontiguousarray, self._constants.values())]
        table = [*(array.ctypes.data for array in arrays), *(sizes[n] for n in self._sizes)]
        return Arguments(np.array(table, dtype=np.intp), arrays)

    def __call__(self, *inputs: Array) -> list[Array]:
        """Give the outputs."""
        table, arrays = self.arguments(inputs)
        self.compiled.ctypes(np.ctypeslib.as_ctypes(table))
        return arrays[: len(self._outputs)]


def elementwise(function: Callable[[Any], Any], value: Any) -> Any:
    """Apply a function of graphs to each element: as it is, or by a call to Python if need be."""
    one = pt.tensor(shape=(1,))
    result = function(one)
    slope = pt.grad(result.sum(), one, disconnected_inputs="ignore")
    try:
        Lowering({one: Buffer((1,))}).buffers([result, slope])
    except NoRule:
        pass
    else:
        return function(value)

    def in_python(graph: Any, derivative: Any = None) -> PythonFunction:
        evaluate = numpy_function(one, graph)
        return PythonFunction(lambda x: evaluate(np.array([x])).item(), derivative)

    return Elemwise(in_python(result, in_python(slope)))(value)


def _compiled(nests: Sequence[Nest], slots: Sequence[Buffer | Size]) -> Any:
    @intrinsic
    def run(typing_context: Any, table: Any) -> Any:
        def write(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
            places = (builder.gep(arguments[0], [INTEGER(i)]) for i in range(len(slots)))
            given = dict(zip(slots, map(builder.load, places), strict=True))
            Emitter(context, builder, given).emit(nests)
            return context.get_dummy_value()

        return SIGNATURE, write

    return numba.cfunc(SIGNATURE, error_model="numpy")(lambda table: run(table))

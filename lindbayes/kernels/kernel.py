"""A compiled graph, and the table of addresses by which it is called."""

from __future__ import annotations

import ctypes
from collections.abc import Callable, Mapping, Sequence
from threading import Lock
from typing import Any, NamedTuple

import numba
import numpy as np
import pymc as pm
import pytensor
from numba.extending import intrinsic

from lindbayes.kernels.emission import Emitter
from lindbayes.kernels.lowering import Lowering
from lindbayes.kernels.program import Buffer, Nest, Shape, Size, schedule
from lindbayes.kernels.scalars import INTEGER
from lindbayes.kernels.views import NoRule
from lindbayes.maths.backend import Array

SIGNATURE = numba.void(numba.types.CPointer(numba.intp))
_PROTOTYPE = ctypes.CFUNCTYPE(None, ctypes.POINTER(ctypes.c_ssize_t))


class Arguments(NamedTuple):
    """What a kernel is called with."""

    table: Array
    """The addresses of the outputs, the inputs and the graph's own arrays; then the sizes."""
    arrays: list[Array]
    """What those addresses point to, which must outlive the call."""


class Kernel:
    """A C function of a table, which threads may share if each has outputs of its own.

    A user's link or prior may hold an operation that has no rule. Then PyTensor compiles the
    graph, whose outputs need static shapes, and the kernel calls that through Python.
    """

    def __init__(self, inputs: Mapping[Any, Shape], outputs: Sequence[Any]) -> None:
        given = {variable: Buffer(shape) for variable, shape in inputs.items()}
        lengths = (n for shape in inputs.values() for n in shape)
        self._sizes = list(dict.fromkeys(n for n in lengths if isinstance(n, Size)))
        lowering = Lowering(given)
        self._inputs, self._constants = list(given.values()), lowering.constants
        try:
            self._outputs = lowering.buffers(outputs)
        except NoRule:
            self._outputs = [Buffer(output.type.shape) for output in outputs]
        self.nests = schedule(self._outputs)
        """The fused loops: none, if PyTensor does the work."""
        buffers = [*self._outputs, *self._inputs, *self._constants]
        slots: list[Buffer | Size] = [*buffers, *self._sizes]
        if self.nests:
            self._function = _fused(self.nests, slots)
            self.address = self._function.address
        else:
            self._function = _PROTOTYPE(_by_pytensor(given, outputs, slots))
            self.address = ctypes.cast(self._function, ctypes.c_void_p).value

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
        results = [np.full(_lengths(buffer, sizes), np.nan) for buffer in self._outputs]
        arrays = [*results, *arrays, *map(np.ascontiguousarray, self._constants.values())]
        table = [*(array.ctypes.data for array in arrays), *(sizes[n] for n in self._sizes)]
        return Arguments(np.array(table, dtype=np.intp), arrays)

    def __call__(self, *inputs: Array) -> list[Array]:
        """Give the outputs."""
        table, arrays = self.arguments(inputs)
        _PROTOTYPE(self.address)(np.ctypeslib.as_ctypes(table))
        return arrays[: len(self._outputs)]


def _lengths(buffer: Buffer, sizes: Mapping[Any, int]) -> list[int]:
    return [n if isinstance(n, int) else sizes[n] for n in buffer.shape]


def code_writer(nests: Sequence[Nest], slots: Sequence[Buffer | Size]) -> Any:
    """Give the code of a Numba intrinsic, whose table holds the `slots`."""

    def write(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        places = (builder.gep(arguments[0], [INTEGER(i)]) for i in range(len(slots)))
        given = dict(zip(slots, map(builder.load, places), strict=True))
        Emitter(context, builder, given).emit(nests)
        return context.get_dummy_value()

    return write


def _fused(nests: Sequence[Nest], slots: Sequence[Buffer | Size]) -> Any:
    run = intrinsic(lambda typing_context, table: (SIGNATURE, code_writer(nests, slots)))
    return numba.cfunc(SIGNATURE, error_model="numpy")(lambda table: run(table))


def _by_pytensor(
    inputs: Mapping[Any, Buffer], outputs: Sequence[Any], slots: Sequence[Buffer | Size]
) -> Callable[[Any], None]:
    # With fast maths, fresh and cached code round differently, and so would a seed's draws.
    with pytensor.config.change_flags(numba__fastmath=False):
        function = pm.compile(list(inputs), list(outputs), on_unused_input="ignore")
    lock = Lock()

    def run(table: Any) -> None:
        given = dict(zip(slots, table[: len(slots)], strict=True))

        def array(buffer: Any) -> Array:
            shape = _lengths(buffer, given)
            start = ctypes.cast(given[buffer], ctypes.POINTER(ctypes.c_double))
            return np.ctypeslib.as_array(start, (int(np.prod(shape)),)).reshape(shape)

        values = [np.asarray(array(buffer), variable.dtype) for variable, buffer in inputs.items()]
        with lock:
            for buffer, result in zip(slots, function(*values), strict=False):
                array(buffer)[...] = result

    return run

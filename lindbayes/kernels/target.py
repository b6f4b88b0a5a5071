"""A log density that is the sum of several calls of a kernel, as a C function."""

import ctypes
from collections.abc import Sequence
from functools import cache
from typing import NamedTuple

import numpy as np

from lindbayes.kernels import store
from lindbayes.kernels.kernel import Kernel
from lindbayes.kernels.machine import Function, MachineCode
from lindbayes.maths.backend import Array, Floats

_LOG_DENSITY = ctypes.CFUNCTYPE(ctypes.c_int64, ctypes.c_size_t, *[ctypes.c_void_p] * 4)


class Target:
    """A mixture to sample: a kernel joined to its inputs.

    The kernel's outputs are a component's log density and gradient. Its first inputs are the point
    and the component's number, and the others follow.
    """

    def __init__(self, kernel: Kernel, components: int, inputs: Sequence[Array]) -> None:
        self.size = len(inputs[0])
        # Both are kept so that the addresses in the table stay valid.
        self._kernel, self._arguments = kernel, kernel.arguments(inputs)
        header = [kernel.address, components, len(self._arguments.table)]
        self.table = np.array([*header, *self._arguments.table], dtype=np.intp)

    def __call__(self, point: Floats) -> tuple[float, Floats]:
        """Give the log density and its gradient; -inf if either is not finite."""
        gradient, value = np.empty(self.size), np.empty(1)
        arrays = (np.array(point, dtype=float), gradient, value, self.table)
        function = _LOG_DENSITY(callbacks().log_density.address)
        status = function(self.size, *(array.ctypes.data for array in arrays))
        return (-np.inf if status else value.item()), gradient


class Callbacks(NamedTuple):
    """The C functions that nutpie calls."""

    log_density: Function
    """Takes a size, a point, room for the gradient and the value, and a `Target`'s table."""
    copy: Function
    """Records a point as it is."""


@cache
def callbacks() -> Callbacks:
    """Load the functions, which are the same for every model."""
    key = store.key_of("callbacks")
    if (kept := store.read(key)) is not None:
        code = MachineCode.from_bytes(kept)
    else:
        from lindbayes.kernels.callback_code import callback_module

        code = MachineCode.of(callback_module())
        store.write(key, code.as_bytes())
    return Callbacks(*(Function(code, name) for name in Callbacks._fields))

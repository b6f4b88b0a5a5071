"""A log density that is the sum of several calls of a kernel, as a C function."""

from collections.abc import Sequence
from functools import cache
from typing import Any

import numba
import numpy as np
from llvmlite import ir
from numba.extending import intrinsic

from lindbayes.kernels.kernel import SIGNATURE, Kernel
from lindbayes.maths.backend import Array, Floats

_HEADER = 3
_FLOATS, _INTEGERS = (numba.types.CPointer(kind) for kind in (numba.float64, numba.intp))
# nutpie treats a positive status as a divergence.
_NOT_FINITE = 3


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
        status = log_density_function().ctypes(self.size, *map(np.ctypeslib.as_ctypes, arrays))
        return (-np.inf if status else value.item()), gradient


@cache
def log_density_function() -> Any:
    """Give the C function of a size, a point, room for the results, and a `Target`'s table."""
    signature = numba.int64(numba.uint64, _FLOATS, _FLOATS, _FLOATS, _INTEGERS)
    return numba.cfunc(signature, error_model="numpy")(_summed)


@cache
def copy_function() -> Any:
    """Give the C function by which nutpie records a point as it is."""
    return numba.cfunc(numba.int64(numba.uint64, numba.uint64, _FLOATS, _FLOATS, _INTEGERS))(
        _copied
    )


def _summed(size: int, point: Any, gradient: Any, log_density: Any, data: Any) -> int:
    """Sum the components' densities, scaled by the largest so far."""
    address, components, slots = data[0], data[1], data[2]
    log_density[0] = np.nan
    table, own = np.empty(slots, np.intp), np.empty(np.intp(size) + 2)
    for i in range(slots):
        table[i] = data[_HEADER + i]
    value, number, slopes = own[:1], own[1:2], own[2:]
    table[0], table[1] = value.ctypes.data, slopes.ctypes.data
    table[2], table[3] = numba.carray(point, 1).ctypes.data, number.ctypes.data
    for i in range(size):
        gradient[i] = 0.0
    top, total = -np.inf, 0.0
    for component in range(components):
        number[0], value[0] = component, np.nan
        _call(address, table)
        if value[0] == -np.inf:
            continue
        peak = max(top, value[0])
        old, new = np.exp(top - peak), np.exp(value[0] - peak)
        top, total = peak, old * total + new
        # The gradient of a component that adds nothing may have overflowed.
        for i in range(size):
            gradient[i] = (old * gradient[i] if old else 0.0) + (new * slopes[i] if new else 0.0)
    log_density[0] = top + np.log(total)
    is_finite = np.isfinite(log_density[0])
    for i in range(size):
        gradient[i] /= total
        is_finite &= np.isfinite(gradient[i])
    return 0 if is_finite else _NOT_FINITE


def _copied(size: int, expanded: int, point: Any, draw: Any, data: Any) -> int:
    for i in range(size):
        draw[i] = point[i]
    return 0


@intrinsic
def _call(typing_context: Any, address: Any, table: Any) -> Any:
    def write(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        kind = context.get_value_type(SIGNATURE.args[0])
        function = ir.FunctionType(ir.VoidType(), [kind]).as_pointer()
        pointer = builder.inttoptr(arguments[0], function)
        builder.call(pointer, [context.make_array(table)(context, builder, arguments[1]).data])
        return context.get_dummy_value()

    return numba.void(address, table), write

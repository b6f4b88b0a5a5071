"""Give nutpie a density whose mixture components are the calls of a kernel.

`nutpie.compile_pymc_model` takes only what PyTensor compiled, so its result is built here.
"""

from collections.abc import Callable, Sequence
from functools import cache
from typing import Any

import numba
import numpy as np
from llvmlite import ir
from numba.extending import intrinsic
from nutpie.compile_pymc import CompiledPyMCModel

from lindbayes.kernels.kernel import SIGNATURE, Kernel
from lindbayes.maths.backend import Array, Floats

POINT = "point"
_HEADER = 3
_FLOATS, _INTEGERS = (numba.types.CPointer(kind) for kind in (numba.float64, numba.intp))
# nutpie treats a positive status as a divergence.
_NOT_FINITE = 3


def nutpie_model(
    kernel: Kernel, components: int, inputs: Sequence[Array], start: Callable[[int], Floats]
) -> Any:
    """Join a kernel to its inputs.

    Its outputs are a component's log density and gradient. Its first inputs are the point and
    the component's number, and the others follow.
    """
    size, arguments = len(inputs[0]), kernel.arguments(inputs)
    header = [kernel.address, components, len(arguments.table)]
    log_density, expand = _entries()
    return CompiledPyMCModel(
        compiled_logp_func=log_density,
        compiled_expand_func=expand,
        initial_point_func=start,
        user_data=np.array([*header, *arguments.table], dtype=np.intp),
        # Held so that the addresses stay valid.
        logp_func=kernel,
        shared_data={"arguments": arguments},
        shared_var_keys={},
        expand_func=None,
        n_expanded=size,
        shape_info=([POINT], [slice(0, size)], [(size,)]),
        dims={},
        _n_dim=size,
        _shapes={POINT: (size,)},
        _coords={},
    )


@cache
def _entries() -> tuple[Any, Any]:
    count = numba.uint64
    log_density = numba.int64(count, _FLOATS, _FLOATS, _FLOATS, _INTEGERS)
    expand = numba.int64(count, count, _FLOATS, _FLOATS, _INTEGERS)
    return numba.cfunc(log_density, error_model="numpy")(_summed), numba.cfunc(expand)(_copied)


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

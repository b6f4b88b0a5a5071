"""The LLVM code of the two functions that nutpie calls. Numba would take a second to load them."""

from collections.abc import Iterator
from contextlib import contextmanager
from math import inf
from typing import Any

from llvmlite import ir
from numba.core import cgutils

from lindbayes.kernels.machine import FLOAT, INTEGER, allocate, declared, free

_STATUS, _FLOATS, _INTEGERS = ir.IntType(64), FLOAT.as_pointer(), INTEGER.as_pointer()
_KERNEL = ir.FunctionType(ir.VoidType(), [_INTEGERS]).as_pointer()
_HEADER = 3
# nutpie treats a positive status as a divergence.
_NOT_FINITE = 3


def callback_module() -> ir.Module:
    """Write the functions of `target.Callbacks`."""
    module = ir.Module()
    for name, write, types in [
        ("log_density", _log_density, [INTEGER, _FLOATS, _FLOATS, _FLOATS, _INTEGERS]),
        ("copy", _copy, [INTEGER, INTEGER, _FLOATS, _FLOATS, _INTEGERS]),
    ]:
        function = declared(module, name, _STATUS, types)
        builder = ir.IRBuilder(function.append_basic_block())
        builder.ret(write(builder, *function.args))
    return module


def _copy(builder: Any, size: Any, expanded: Any, point: Any, draw: Any, data: Any) -> Any:
    cgutils.memcpy(builder, draw, point, size)
    return _STATUS(0)


def _log_density(builder: Any, size: Any, point: Any, gradient: Any, result: Any, data: Any) -> Any:
    """Sum the components' densities, scaled by the largest so far."""
    kernel, components, slots = (
        builder.load(builder.gep(data, [INTEGER(i)])) for i in range(_HEADER)
    )
    value, number = (cgutils.alloca_once(builder, FLOAT) for _ in range(2))
    # Threads share `data`, so each call has a table and outputs of its own.
    table, slopes = allocate(builder, INTEGER, slots), allocate(builder, FLOAT, size)
    cgutils.memcpy(builder, table, builder.gep(data, [INTEGER(_HEADER)]), slots)
    for slot, own in enumerate([value, slopes, point, number]):
        builder.store(builder.ptrtoint(own, INTEGER), builder.gep(table, [INTEGER(slot)]))
    top, total = (cgutils.alloca_once_value(builder, FLOAT(start)) for start in (-inf, 0))
    with _each(builder, size, gradient) as (place,):
        builder.store(FLOAT(0), place)

    with cgutils.for_range(builder, components) as component:
        builder.store(builder.sitofp(component.index, FLOAT), number)
        builder.store(FLOAT(float("nan")), value)
        builder.call(builder.inttoptr(kernel, _KERNEL), [table])
        highest, here = builder.load(top), builder.load(value)
        with builder.if_then(builder.fcmp_unordered("!=", here, FLOAT(-inf))):
            peak = builder.select(builder.fcmp_ordered(">", here, highest), here, highest)
            old, new = (_of(builder, "exp", builder.fsub(x, peak)) for x in (highest, here))
            builder.store(peak, top)
            builder.store(builder.fadd(builder.fmul(old, builder.load(total)), new), total)
            with _each(builder, size, gradient, slopes) as (summed, added):
                parts = _scaled(builder, old, summed), _scaled(builder, new, added)
                builder.store(builder.fadd(*parts), summed)
    free(builder, table)
    free(builder, slopes)

    whole = builder.load(total)
    builder.store(builder.fadd(builder.load(top), _of(builder, "log", whole)), result)
    is_finite = cgutils.alloca_once_value(builder, _is_finite(builder, result))
    with _each(builder, size, gradient) as (place,):
        builder.store(builder.fdiv(builder.load(place), whole), place)
        builder.store(builder.and_(builder.load(is_finite), _is_finite(builder, place)), is_finite)
    return builder.select(builder.load(is_finite), _STATUS(0), _STATUS(_NOT_FINITE))


@contextmanager
def _each(builder: Any, size: Any, *arrays: Any) -> Iterator[list[Any]]:
    """Write a loop, and give the places of the arrays' elements in it."""
    with cgutils.for_range(builder, size) as loop:
        yield [builder.gep(array, [loop.index]) for array in arrays]


def _scaled(builder: Any, share: Any, place: Any) -> Any:
    """Multiply by a share. The gradient of a component that adds nothing may have overflowed."""
    counts = builder.fcmp_unordered("!=", share, FLOAT(0))
    return builder.select(counts, builder.fmul(share, builder.load(place)), FLOAT(0))


def _is_finite(builder: Any, place: Any) -> Any:
    return builder.fcmp_ordered("<", _of(builder, "fabs", builder.load(place)), FLOAT(inf))


def _of(builder: Any, name: str, value: Any) -> Any:
    return builder.call(declared(builder.module, f"llvm.{name}.f64", FLOAT, [FLOAT]), [value])

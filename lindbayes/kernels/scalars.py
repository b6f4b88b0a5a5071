"""Machine code for PyTensor's scalar operations, with every value a float."""

import ctypes
from collections.abc import Sequence
from functools import cache, reduce
from typing import Any

import numba
import pytensor
import pytensor.scalar as ps
from llvmlite import ir
from pytensor.link.numba.dispatch import numba_funcify

from lindbayes.kernels import elementary

FLOAT, INTEGER = ir.DoubleType(), ir.IntType(8 * ctypes.sizeof(ctypes.c_void_p))

_ARITHMETIC = {ps.Mul: "fmul", ps.Sub: "fsub", ps.TrueDiv: "fdiv", ps.AND: "fmul"}
_COMPARISONS = {ps.LT: "<", ps.LE: "<=", ps.GT: ">", ps.GE: ">=", ps.EQ: "=="}
_EXTREMES = {ps.Minimum: "<", ps.Maximum: ">", ps.OR: ">"}
_ELEMENTARY = {
    ps.Exp: elementary.exp,
    ps.Expm1: elementary.expm1,
    ps.Log: elementary.logarithm,
    ps.Log1p: elementary.log1p,
}


def repeated(value: float, lanes: int) -> Any:
    """Give a constant vector."""
    return ir.VectorType(FLOAT, lanes)([FLOAT(value)] * lanes)


def pack(builder: Any, lanes: Sequence[Any]) -> Any:
    """Put scalars side by side in a vector."""
    vector = ir.VectorType(lanes[0].type, len(lanes))(ir.Undefined)
    for i, lane in enumerate(lanes):
        vector = builder.insert_element(vector, lane, INTEGER(i))
    return vector


def unpack(builder: Any, vector: Any) -> list[Any]:
    """Undo `pack`."""
    return [builder.extract_element(vector, INTEGER(i)) for i in range(vector.type.count)]


def apply(context: Any, builder: Any, op: Any, arguments: Sequence[Any]) -> Any:
    """Emit an operation on vectors: as instructions if it is that simple, or else lane by lane."""
    kind, first = type(op), arguments[0]
    zero, one = (repeated(value, first.type.count) for value in (0, 1))
    if kind is ps.Add:
        # Gradients add many zeros, which LLVM drops only if the sign of 0 is no matter.
        return reduce(lambda a, b: builder.fadd(a, b, flags=["nsz"]), arguments)
    if kind in _ARITHMETIC:
        return reduce(getattr(builder, _ARITHMETIC[kind]), arguments)
    if kind in _COMPARISONS:
        return builder.select(builder.fcmp_ordered(_COMPARISONS[kind], *arguments), one, zero)
    if kind in _EXTREMES:
        wins = builder.fcmp_ordered(_EXTREMES[kind], *arguments)
        is_nan = builder.fcmp_unordered("uno", first, first)
        return builder.select(builder.or_(wins, is_nan), *arguments)
    if kind is ps.Switch:
        return builder.select(builder.fcmp_unordered("!=", first, zero), *arguments[1:])
    if kind is ps.Neg:
        return builder.fneg(first)
    if kind is ps.Invert:
        return builder.fsub(one, first)
    if kind in _ELEMENTARY and first.type.count > 1:
        return _ELEMENTARY[kind](elementary.Vector(builder, first)).value
    lanes = zip(*(unpack(builder, argument) for argument in arguments), strict=True)
    return pack(builder, [_call(context, builder, op, lane) for lane in lanes])


def _call(context: Any, builder: Any, op: Any, arguments: Sequence[Any]) -> Any:
    function, signature = _numba_version(ps.neq if op == ps.xor else op, len(arguments))
    result = context.get_function(numba.typeof(function), signature)(builder, arguments)
    return context.cast(builder, result, signature.return_type, numba.float64)


@cache
def _numba_version(op: Any, count: int) -> tuple[Any, Any]:
    node = op.make_node(*(ps.float64() for _ in range(count)))
    # Fast maths would undo the formulas' care with rounding.
    with pytensor.config.change_flags(numba__fastmath=False):
        function = numba_funcify(op, node=node)
    function.compile((numba.float64,) * count)
    return function, function.nopython_signatures[-1]

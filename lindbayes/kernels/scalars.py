"""Machine code for PyTensor's scalar operations, with every value a float."""

import secrets
from collections.abc import Callable, Sequence
from functools import cache, reduce
from math import inf, isnan, log
from typing import Any

import pytensor
import pytensor.scalar as ps
from llvmlite import binding, ir

from lindbayes.kernels import elementary
from lindbayes.kernels.elementary import Vector
from lindbayes.kernels.machine import FLOAT, INTEGER, SCIPY, THIS_PROCESS, declared, scipy_functions

_ARITHMETIC = {ps.Mul: "fmul", ps.Sub: "fsub", ps.TrueDiv: "fdiv", ps.AND: "fmul"}
_COMPARISONS = {ps.LT: "<", ps.LE: "<=", ps.GT: ">", ps.GE: ">=", ps.EQ: "=="}
_EXTREMES = {ps.Minimum: "<", ps.Maximum: ">", ps.OR: ">"}
_INTRINSICS = {ps.Abs: "fabs", ps.Sqrt: "sqrt", ps.Floor: "floor", ps.Ceil: "ceil", ps.Pow: "pow"}
_ELEMENTARY = {
    ps.Exp: elementary.exp,
    ps.Expm1: elementary.expm1,
    ps.Log: elementary.logarithm,
    ps.Log1p: elementary.log1p,
}
_IN_THE_C_LIBRARY = {
    **{name: name for name in ("exp", "expm1", "exp2", "log", "log1p", "log2", "log10")},
    **{name: name for name in ("sin", "cos", "tan", "sinh", "cosh", "tanh")},
    **{f"arc{name}": f"a{name}" for name in ("sin", "cos", "tan", "sinh", "cosh", "tanh")},
    **{f"scipy.special.{name}": name for name in ("erf", "erfc")},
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


def apply(builder: Any, op: Any, arguments: Sequence[Any]) -> Any:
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
    if kind in (ps.NEQ, ps.XOR):
        return builder.select(builder.fcmp_unordered("!=", *arguments), one, zero)
    if kind in _EXTREMES and _is_number(limit := arguments[1]):
        return builder.select(builder.fcmp_ordered(_EXTREMES[kind], limit, first), limit, first)
    if kind in _EXTREMES:
        wins = builder.fcmp_ordered(_EXTREMES[kind], *arguments)
        is_nan = builder.fcmp_unordered("uno", first, first)
        return builder.select(builder.or_(wins, is_nan), *arguments)
    if kind is ps.Switch:
        return builder.select(builder.fcmp_unordered("!=", first, zero), *arguments[1:])
    if kind is ps.Neg:
        return builder.fneg(first)
    if kind in _INTRINSICS:
        name = f"llvm.{_INTRINSICS[kind]}.v{first.type.count}f64"
        types = [argument.type for argument in arguments]
        return builder.call(declared(builder.module, name, first.type, types), arguments)
    if kind in _COMPOSED:
        return _COMPOSED[kind](*(Vector(builder, argument) for argument in arguments)).value
    if kind in _ELEMENTARY and first.type.count > 1:
        return builder.call(_vector_function(builder.module, kind, first.type), [first])
    lanes = zip(*(unpack(builder, argument) for argument in arguments), strict=True)
    return pack(builder, [_call(builder, op, lane) for lane in lanes])


def _is_number(vector: Any) -> bool:
    """Tell whether a vector is a constant other than NaN."""
    return isinstance(vector, ir.Constant) and not isnan(vector.constant[0].constant)


def _of(op: Any, x: Vector) -> Vector:
    return Vector(x.builder, apply(x.builder, op, [x.value]))


def _softplus(x: Vector) -> Vector:
    return x.choose("<", 0, 0, x) + _of(ps.log1p, _of(ps.exp, _of(ps.abs, x) * -1))


def _sigmoid(x: Vector) -> Vector:
    small = _of(ps.exp, _of(ps.abs, x) * -1)
    return x.choose(">=", 0, 1, small) / (small + 1)


def _log1mexp(x: Vector) -> Vector:
    far, near = _of(ps.log1p, _of(ps.exp, x) * -1), _of(ps.log, _of(ps.expm1, x) * -1)
    return x.choose("<", log(0.5), far, near)


_COMPOSED: dict[Any, Callable[..., Vector]] = {
    ps.Invert: lambda x: x.choose("==", 0, 1, 0),
    ps.IsNan: lambda x: x.choose("<=", inf, 0, 1),
    ps.IsInf: lambda x: _of(ps.abs, x).choose("==", inf, 1, 0),
    ps.Sign: lambda x: x.choose(">", 0, 1, x.choose("<", 0, -1, x)),
    ps.Sqr: lambda x: x * x,
    ps.Reciprocal: lambda x: Vector(x.builder, repeated(1, x.value.type.count)) / x,
    ps.Clip: lambda x, low, high: x.choose("<", low, low, x.choose(">", high, high, x)),
    ps.Softplus: _softplus,
    ps.Sigmoid: _sigmoid,
    ps.Log1mexp: _log1mexp,
}


def _vector_function(module: ir.Module, kind: Any, vector: Any) -> ir.Function:
    """Write an elementary function once in a module. LLVM copies it faster than Python writes."""
    function = declared(module, f"vector_{kind.__name__}", vector, [vector])
    if function.is_declaration:
        function.linkage = "internal"
        function.attributes.add("alwaysinline")
        builder = ir.IRBuilder(function.append_basic_block())
        builder.ret(_ELEMENTARY[kind](Vector(builder, function.args[0])).value)
    return function


def _call(builder: Any, op: Any, arguments: Sequence[Any]) -> Any:
    """Call the C library's version of an operation, or else SciPy's, or else PyTensor's own."""
    # A user's subclass may compute something else than the function whose name it inherits.
    is_known = type(op).__module__.partition(".")[0] in ("pytensor", "lindbayes")
    path = op.nfunc_spec[0] if is_known and getattr(op, "nfunc_spec", None) else ""
    home, _, name = path.rpartition(".")
    special = scipy_functions().get(name) if home == "scipy.special" else None
    if path in _IN_THE_C_LIBRARY:
        name = _IN_THE_C_LIBRARY[path]
    elif special is not None and special.arguments == len(arguments):
        name, arguments = SCIPY + name, [*arguments, ir.IntType(32)(1)]
    else:
        name, _ = _numba_version(op, len(arguments))
    function = declared(builder.module, name, FLOAT, [argument.type for argument in arguments])
    # So LLVM may merge equal calls, and move them out of loops.
    function.attributes.add("readnone")
    function.attributes.add("nounwind")
    return builder.call(function, arguments)


@cache
def _numba_version(op: Any, count: int) -> tuple[str, Any]:
    """Give the name of a new C function, and what keeps it alive."""
    import numba
    from pytensor.link.numba.cache import compile_numba_function_src
    from pytensor.link.numba.dispatch import numba_funcify

    node = op.make_node(*(ps.float64() for _ in range(count)))
    # Fast maths would undo the formulas' care with rounding.
    with pytensor.config.change_flags(numba__fastmath=False):
        scope = {"__name__": __name__, "function": numba_funcify(op, node=node)}
    names = ", ".join(f"x{i}" for i in range(count))
    plain = compile_numba_function_src(f"def f({names}): return function({names})", "f", scope)
    function = numba.cfunc(numba.float64(*[numba.float64] * count), error_model="numpy")(plain)
    name = THIS_PROCESS + secrets.token_hex(16)
    binding.add_symbol(name, function.address)
    return name, function

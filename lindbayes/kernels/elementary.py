"""Exponentials and logarithms of whole vectors, to within two units in the last place.

The C library's take one number at a time, and would be most of the time of a pass over the rows.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from math import factorial, inf, log, nan, sqrt
from typing import Any

import numpy as np
from llvmlite import ir

from lindbayes.kernels.machine import declared, processor

# log 2 in two parts. The first is short, so that its products with exponents are exact.
_LOG2_HIGH, _LOG2_LOW = 2977044471 / 2**32, 1.9082149292705877e-10
_FRACTION_BITS, _BIAS = 52, 1023
_ROUNDER = 1.5 * 2**_FRACTION_BITS
_EXP_SERIES = [1 / factorial(n) for n in range(2, 14)]
_ATANH_SERIES = [2 / n for n in range(3, 23, 2)]


@dataclass(frozen=True)
class Vector:
    """An LLVM vector, of floats or of their bits, whose operators write instructions."""

    builder: Any
    value: Any

    def emit(self, instruction: str, other: Vector | float) -> Vector:
        """Write an instruction of two operands."""
        return Vector(
            self.builder, getattr(self.builder, instruction)(self.value, self._raw(other))
        )

    def __add__(self, other: Vector | float) -> Vector:
        return self.emit("fadd", other)

    def __sub__(self, other: Vector | float) -> Vector:
        return self.emit("fsub", other)

    def __mul__(self, other: Vector | float) -> Vector:
        return self.emit("fmul", other)

    def __truediv__(self, other: Vector | float) -> Vector:
        return self.emit("fdiv", other)

    def times_plus(self, factor: Vector | float, addend: Vector | float) -> Vector:
        """Multiply and add, in one instruction where the processor has it."""
        kind = self.value.type
        function = declared(self.builder.module, f"llvm.fmuladd.v{kind.count}f64", kind, [kind] * 3)
        operands = [self.value, self._raw(factor), self._raw(addend)]
        return Vector(self.builder, self.builder.call(function, operands))

    def choose(
        self, test: str, limit: Vector | float, then: Vector | float, other: Vector | float
    ) -> Vector:
        """Give `then` where a comparison of this with `limit` holds. With NaN none does."""
        holds = self.builder.fcmp_ordered(test, self.value, self._raw(limit))
        return Vector(self.builder, self.builder.select(holds, self._raw(then), self._raw(other)))

    def cast(self, instruction: str, element: Any) -> Vector:
        """Change the type of the elements."""
        kind = ir.VectorType(element, self.value.type.count)
        return Vector(self.builder, getattr(self.builder, instruction)(self.value, kind))

    def _raw(self, other: Vector | float) -> Any:
        kind = self.value.type
        return (
            other.value if isinstance(other, Vector) else kind([kind.element(other)] * kind.count)
        )


def exp(x: Vector) -> Vector:
    """Give exp(x)."""
    exponent, gain = _reduced(x)
    if "+avx512f" in processor()[2].split(",") and x.value.type.count == 8:
        return _scaled_by_avx512(gain + 1, exponent)
    # In two factors, since the power of 2 may be out of range where the result is not.
    half = _rounded(exponent * 0.5)
    return (gain + 1) * _power_of_2(half) * _power_of_2(exponent - half)


def expm1(x: Vector) -> Vector:
    """Give exp(x) - 1."""
    exponent, gain = _reduced(x.choose("<", -40, -40, x))
    half = _power_of_2(exponent - 1)
    # Halves keep the largest results in range, but would cost the smallest a digit.
    return exponent.choose("==", 0, gain, half.times_plus(gain, half - 0.5) * 2)


def logarithm(x: Vector) -> Vector:
    """Give log(x)."""
    least, boost = float(np.finfo(float).smallest_normal), 2.0**_FRACTION_BITS
    bits = x.choose("<", least, x * boost, x).cast("bitcast", ir.IntType(64))
    # x is a power of 2 times 1 + f, which lies between the roots of 1/2 and 2.
    whole = bits.emit("sub", int(np.float64(sqrt(0.5)).view(np.int64))).emit("ashr", _FRACTION_BITS)
    f = bits.emit("sub", whole.emit("shl", _FRACTION_BITS)).cast("bitcast", ir.DoubleType()) - 1
    exponent = whole.cast("trunc", ir.IntType(32)).cast("sitofp", ir.DoubleType())
    exponent -= x.choose("<", least, _FRACTION_BITS, 0)
    # log(1 + f) = 2 atanh(s), and the first term of that series is f - s f.
    s = f / (f + 2)
    small = s * (s * s * _series(s * s, _ATANH_SERIES) - f) + exponent * _LOG2_LOW
    result = x.choose("<", inf, exponent * _LOG2_HIGH + (f + small), x)
    return x.choose(">", 0, result, x.choose("==", 0, -inf, nan))


def log1p(x: Vector) -> Vector:
    """Give log(1 + x)."""
    rounded = x + 1
    lost = (x - (rounded - 1)) / rounded
    return logarithm(rounded) + lost.choose("<", inf, lost, 0)


def _reduced(x: Vector) -> tuple[Vector, Vector]:
    """Give a whole k and a small g for which exp(x) = 2^k (1 + g)."""
    x = x.choose(">", 710, 710, x)
    x = x.choose("<", -746, -746, x)
    exponent = _rounded(x * (1 / log(2)))
    rest = exponent.times_plus(-_LOG2_LOW, exponent.times_plus(-_LOG2_HIGH, x))
    return exponent, (rest * rest).times_plus(_series(rest, _EXP_SERIES), rest)


def _rounded(x: Vector) -> Vector:
    return x + _ROUNDER - _ROUNDER


def _power_of_2(exponent: Vector) -> Vector:
    bits = (exponent + (_ROUNDER + _BIAS)).cast("bitcast", ir.IntType(64))
    return bits.emit("shl", _FRACTION_BITS).cast("bitcast", ir.DoubleType())


def _scaled_by_avx512(x: Vector, exponent: Vector) -> Vector:
    """Multiply by a power of 2 in one instruction, which gives the same bits."""
    every_lane, usual_rounding = ir.IntType(8)(-1), ir.IntType(32)(4)
    operands = [x.value, exponent.value, x.value, every_lane, usual_rounding]
    name, types = "llvm.x86.avx512.mask.scalef.pd.512", [operand.type for operand in operands]
    function = declared(x.builder.module, name, x.value.type, types)
    return Vector(x.builder, x.builder.call(function, operands))


def _series(x: Vector, coefficients: Sequence[float]) -> Vector:
    """Sum a power series of an even number of terms. Pairs do not wait for each other."""
    *pairs, total = map(x.times_plus, coefficients[1::2], coefficients[::2])
    square = x * x
    for pair in reversed(pairs):
        total = total.times_plus(square, pair)
    return total

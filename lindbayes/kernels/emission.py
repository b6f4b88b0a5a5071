"""Write scheduled steps as LLVM code."""

from collections.abc import Mapping, Sequence
from contextlib import ExitStack
from functools import partial, reduce
from typing import Any

import numpy as np
import pytensor.scalar as ps
from llvmlite import ir
from numba.core import cgutils

from lindbayes.kernels.kernel import NAME
from lindbayes.kernels.lanes import LANES
from lindbayes.kernels.machine import FLOAT, INTEGER, allocate, declared, free
from lindbayes.kernels.program import (
    Buffer,
    Counter,
    Element,
    Load,
    Nest,
    Position,
    Shifted,
    Size,
    Step,
    fixed_count,
)
from lindbayes.kernels.scalars import apply, pack, repeated, unpack

# LLVM keeps small arrays on the stack in registers. A sampler's threads have little stack.
_MOST_ON_STACK = 32


def emitted(nests: Sequence[Nest], slots: Sequence[Buffer | Size]) -> ir.Module:
    """Write a kernel whose table holds the `slots`."""
    module = ir.Module()
    function = declared(module, NAME, ir.VoidType(), [INTEGER.as_pointer()])
    function.attributes.add("nounwind")
    builder = ir.IRBuilder(function.append_basic_block())
    places = (builder.gep(function.args[0], [INTEGER(i)]) for i in range(len(slots)))
    Emitter(builder, dict(zip(slots, map(builder.load, places), strict=True))).emit(nests)
    builder.ret_void()
    return module


class Emitter:
    """It is given the address of each input and output, and the value of each `Size`."""

    def __init__(self, builder: Any, arguments: Mapping[Buffer | Size, Any]) -> None:
        self.builder = builder
        self.sizes = {key: value for key, value in arguments.items() if isinstance(key, Size)}
        self.memory = {
            key: builder.inttoptr(address, FLOAT.as_pointer())
            for key, address in arguments.items()
            if isinstance(key, Buffer)
        }
        self.lanes: list[list[Any]] = []
        """For each element that the current loops handle at once, their counters."""
        self.registers: dict[Element, Any] = {}
        self.moves: dict[Load, Any] = {}
        """For each input that indexes, whether any lane's index differs from its last."""

    def emit(self, nests: Sequence[Nest]) -> None:
        """Write the whole computation. A value that stays within its loop gets no memory."""
        last_read: dict[Buffer, int] = {}
        for number, nest in enumerate(nests):
            own = {step.target for step in nest.steps}
            read = (load for step in nest.steps for load in step.loads if load not in own)
            last_read |= {load.buffer: number for load in read}
        for number, nest in enumerate(nests):
            for buffer in (step.target.buffer for step in nest.steps):
                if buffer in last_read and buffer not in self.memory:
                    self._allocate(buffer)
            self._nest(nest)
            for buffer in (buffer for buffer, last in last_read.items() if last == number):
                if not fixed_count(buffer.shape) <= _MOST_ON_STACK:
                    free(self.builder, self.memory[buffer])

    def _allocate(self, buffer: Buffer) -> None:
        builder = self.builder
        count = reduce(builder.mul, map(self._length, buffer.shape), INTEGER(1))
        if (fixed := fixed_count(buffer.shape)) <= _MOST_ON_STACK:
            start = cgutils.alloca_once(builder, FLOAT, size=max(int(fixed), 1))
        else:
            start = allocate(builder, FLOAT, count)
        self.memory[buffer] = start
        if buffer.combine == ps.add:
            cgutils.memset(builder, start, builder.mul(count, INTEGER(8)), 0)
        elif buffer.combine == ps.maximum:
            with cgutils.for_range(builder, count) as loop:
                builder.store(FLOAT(-np.inf), builder.gep(start, [loop.index]))

    def _nest(self, nest: Nest) -> None:
        builder, lengths = self.builder, [self._length(n) for n in nest.loops]
        starts = [INTEGER(0)] * len(lengths)
        if len(lengths) == 1 and fixed_count(nest.loops) > _MOST_ON_STACK:
            starts = [builder.sub(lengths[0], builder.srem(lengths[0], INTEGER(LANES)))]
            self._in_lanes(nest.steps, starts[0])
        with ExitStack() as loops:
            ranges = map(partial(cgutils.for_range, builder), lengths, starts)
            self.lanes, self.registers = [[loops.enter_context(r).index for r in ranges]], {}
            for step in nest.steps:
                self._store(step.target, self._value(step), self.lanes)

    def _in_lanes(self, steps: Sequence[Step], stop: Any) -> None:
        """Run up to a multiple of the lanes. Each lane keeps a sum until its place changes."""
        builder = self.builder
        sums = {
            step: cgutils.alloca_once_value(builder, repeated(0.0, LANES))
            for step in steps
            if step.target.buffer.combine == ps.add
            and (_is_fixed(step.target) or _indexed_by(step.target))
        }

        def hand_over(step: Step, first: Any) -> None:
            self._store(step.target, builder.load(sums[step]), self._lanes_from(first))
            builder.store(repeated(0.0, LANES), sums[step])

        with cgutils.for_range_slice(builder, INTEGER(0), stop, INTEGER(LANES)) as (first, _):
            self.lanes, self.registers, self.moves = self._lanes_from(first), {}, {}
            is_first = builder.icmp_signed("==", first, INTEGER(0))
            before = builder.select(is_first, first, builder.sub(first, INTEGER(LANES)))
            for step in steps:
                value = self._value(step)
                if step not in sums:
                    self._store(step.target, value, self.lanes)
                    continue
                if index := _indexed_by(step.target):
                    with builder.if_then(self._has_moved(index)):
                        hand_over(step, before)
                builder.store(builder.fadd(builder.load(sums[step]), value), sums[step])
        with builder.if_then(builder.icmp_signed(">", stop, INTEGER(0))):
            for step in sums:
                hand_over(step, builder.sub(stop, INTEGER(LANES)))

    def _lanes_from(self, first: Any) -> list[list[Any]]:
        return [[self.builder.add(first, INTEGER(i))] for i in range(LANES)]

    def _has_moved(self, index: Load) -> Any:
        builder = self.builder
        if index not in self.moves:
            last, now = self._carried(), self._element(index)
            differs = builder.fcmp_unordered("!=", builder.load(last), now)
            builder.store(now, last)
            bits = builder.bitcast(differs, ir.IntType(LANES))
            self.moves[index] = builder.icmp_unsigned("!=", bits, bits.type(0))
        return self.moves[index]

    def _carried(self) -> Any:
        """Make room for a vector that one pass of a loop leaves to the next. It starts as NaN."""
        with self.builder.goto_entry_block():
            room = self.builder.alloca(ir.VectorType(FLOAT, LANES))
            self.builder.store(repeated(np.nan, LANES), room)
        return room

    def _value(self, step: Step) -> Any:
        value = self._element(step.value)
        if step.target.buffer.combine is None:
            self.registers[step.target] = value
        return value

    def _store(self, target: Load, vector: Any, lanes: list[list[Any]]) -> None:
        builder, combine = self.builder, target.buffer.combine
        if target.buffer not in self.memory:
            return
        if len(lanes) > 1 and _is_consecutive(target):
            places = builder.bitcast(self._place(target, lanes[0]), vector.type.as_pointer())
            if combine is not None:
                vector = apply(builder, combine, [builder.load(places, align=8), vector])
            builder.store(vector, places, align=8)
            return
        for counters, value in zip(lanes, unpack(builder, vector), strict=True):
            place = self._place(target, counters)
            if combine is not None:
                pair = [pack(builder, [part]) for part in (builder.load(place), value)]
                (value,) = unpack(builder, apply(builder, combine, pair))
            builder.store(value, place)

    def _element(self, element: Element) -> Any:
        builder = self.builder
        if isinstance(element, float):
            return repeated(element, len(self.lanes))
        if element not in self.registers:
            if isinstance(element, Load):
                value = self._gathered(element)
            else:
                arguments = [self._element(argument) for argument in element.arguments]
                value = apply(builder, element.function, arguments)
            self.registers[element] = value
        return self.registers[element]

    def _gathered(self, load: Load) -> Any:
        """Read an element for each lane."""
        builder, lanes = self.builder, self.lanes
        if _is_fixed(load):
            return pack(builder, [self._load(load, lanes[0])] * len(lanes))
        if len(lanes) > 1 and _is_consecutive(load):
            vector = ir.VectorType(FLOAT, len(lanes)).as_pointer()
            return builder.load(builder.bitcast(self._place(load, lanes[0]), vector), align=8)
        if len(lanes) == 1 or (index := _indexed_by(load)) is None:
            return pack(builder, [self._load(load, counters) for counters in lanes])
        kept = self._carried()
        with builder.if_then(self._has_moved(index)):
            builder.store(pack(builder, [self._load(load, counters) for counters in lanes]), kept)
        return builder.load(kept)

    def _load(self, load: Load, counters: list[Any]) -> Any:
        return self.builder.load(self._place(load, counters))

    def _place(self, load: Load, counters: list[Any]) -> Any:
        builder, offset = self.builder, None
        for length, position in zip(load.buffer.shape, load.index, strict=True):
            here = self._position(position, counters)
            if offset is not None:
                here = builder.add(builder.mul(offset, self._length(length)), here)
            offset = here
        start = self.memory[load.buffer]
        return start if offset is None else builder.gep(start, [offset], inbounds=True)

    def _position(self, position: Position, counters: list[Any]) -> Any:
        if isinstance(position, Counter):
            return counters[position.depth]
        if isinstance(position, Shifted):
            start = self._position(position.position, counters)
            return self.builder.add(start, INTEGER(position.by))
        if isinstance(position, Load):
            return self.builder.fptosi(self._load(position, counters), INTEGER)
        return INTEGER(position)

    def _length(self, length: int | Size) -> Any:
        return self.sizes[length] if isinstance(length, Size) else INTEGER(length)


def _unshifted(position: Position) -> Position:
    return _unshifted(position.position) if isinstance(position, Shifted) else position


def _is_fixed(position: Position) -> bool:
    """Tell whether a position, or an element, is the same all through a loop."""
    position = _unshifted(position)
    if isinstance(position, Load):
        return all(map(_is_fixed, position.index))
    return not isinstance(position, Counter)


def _indexed_by(load: Load) -> Load | None:
    """Give the input that alone decides which element a loop meets, if there is one."""
    moving = [_unshifted(position) for position in load.index if not _is_fixed(position)]
    return moving[0] if len(moving) == 1 and isinstance(moving[0], Load) else None


def _is_consecutive(load: Load) -> bool:
    """Tell whether the steps of a single loop meet neighbours in memory."""
    axes = zip(load.buffer.shape, load.index, strict=True)
    index = [_unshifted(position) for length, position in axes if length != 1]
    return bool(index) and isinstance(index[-1], Counter) and all(map(_is_fixed, index[:-1]))

"""Write scheduled steps as LLVM code, inside a function that Numba compiles."""

from collections.abc import Mapping, Sequence
from contextlib import ExitStack
from functools import partial, reduce
from typing import Any

import numpy as np
import pytensor.scalar as ps
from llvmlite import ir
from numba.core import cgutils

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
from lindbayes.kernels.scalars import FLOAT, INTEGER, apply, pack, unpack

# LLVM keeps small arrays on the stack in registers. A sampler's threads have little stack.
_MOST_ON_STACK = 32
# A long loop takes this many elements at a time. The number fixes the order of sums, so it does
# not follow the processor.
_LANES = 8


class Emitter:
    """It is given the address of each input and output, and the value of each `Size`."""

    def __init__(self, context: Any, builder: Any, given: Mapping[Buffer | Size, Any]) -> None:
        self.context, self.builder = context, builder
        self.sizes = {key: value for key, value in given.items() if isinstance(key, Size)}
        self.memory = {
            key: builder.inttoptr(address, FLOAT.as_pointer())
            for key, address in given.items()
            if isinstance(key, Buffer)
        }
        self.lanes: list[list[Any]] = []
        """For each element that the current loops handle at once, their counters."""
        self.is_real: Any = None
        """Which lanes are within the loop's length. The others repeat the last element."""
        self.registers: dict[Element, Any] = {}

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
                    start = self.builder.bitcast(self.memory[buffer], cgutils.voidptr_t)
                    self.context.nrt.free(self.builder, start)

    def _allocate(self, buffer: Buffer) -> None:
        builder = self.builder
        count = reduce(builder.mul, map(self._length, buffer.shape), INTEGER(1))
        if (fixed := fixed_count(buffer.shape)) <= _MOST_ON_STACK:
            start = cgutils.alloca_once(builder, FLOAT, size=max(int(fixed), 1))
        else:
            block = self.context.nrt.allocate(builder, builder.mul(count, INTEGER(8)))
            start = builder.bitcast(block, FLOAT.as_pointer())
        self.memory[buffer] = start
        if buffer.combine == ps.add:
            cgutils.memset(builder, start, builder.mul(count, INTEGER(8)), 0)
        elif buffer.combine == ps.maximum:
            with cgutils.for_range(builder, count) as loop:
                builder.store(FLOAT(-np.inf), builder.gep(start, [loop.index]))

    def _nest(self, nest: Nest) -> None:
        builder, lengths = self.builder, [self._length(n) for n in nest.loops]
        with ExitStack() as loops:
            if len(lengths) == 1 and fixed_count(nest.loops) > _MOST_ON_STACK:
                last = builder.sub(lengths[0], INTEGER(1))
                strides = cgutils.for_range_slice(builder, INTEGER(0), lengths[0], INTEGER(_LANES))
                start, _ = loops.enter_context(strides)
                ahead = [builder.add(start, INTEGER(i)) for i in range(_LANES)]
                real = [builder.icmp_signed("<=", i, last) for i in ahead]
                self.lanes = [
                    [builder.select(*pair, last)] for pair in zip(real, ahead, strict=True)
                ]
            else:
                real = [cgutils.true_bit]
                self.lanes = [
                    [loops.enter_context(cgutils.for_range(builder, n)).index for n in lengths]
                ]
            self.is_real, self.registers = pack(builder, real), {}
            for step in nest.steps:
                self._step(step)

    def _step(self, step: Step) -> None:
        builder, value, buffer = self.builder, self._element(step.value), step.target.buffer
        if buffer.combine is None:
            self.registers[step.target] = value
        elif buffer.combine == ps.add:
            value = builder.select(self.is_real, value, self._element(0.0))
        if buffer not in self.memory:
            return
        lanes = list(zip(self.lanes, unpack(builder, value), strict=True))
        if buffer.combine is not None and all(isinstance(i, int) for i in step.target.index):
            lanes = [(self.lanes[0], reduce(partial(self._join, buffer), (v for _, v in lanes)))]
        for counters, lane in lanes:
            place = self._place(step.target, counters)
            if buffer.combine is not None:
                lane = self._join(buffer, builder.load(place), lane)
            builder.store(lane, place)

    def _join(self, buffer: Buffer, *values: Any) -> Any:
        vectors = [pack(self.builder, [value]) for value in values]
        return unpack(self.builder, apply(self.context, self.builder, buffer.combine, vectors))[0]

    def _element(self, element: Element) -> Any:
        builder = self.builder
        if isinstance(element, float):
            return ir.VectorType(FLOAT, len(self.lanes))([FLOAT(element)] * len(self.lanes))
        if element not in self.registers:
            if isinstance(element, Load):
                value = pack(builder, [self._load(element, counters) for counters in self.lanes])
            else:
                arguments = [self._element(argument) for argument in element.arguments]
                value = apply(self.context, builder, element.function, arguments)
            self.registers[element] = value
        return self.registers[element]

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

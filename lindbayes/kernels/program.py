"""A computation as steps on single elements, and the order of the loops that run them."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from math import prod
from typing import Any, NamedTuple


@dataclass(frozen=True)
class Size:
    """A length that is given only when the kernel is called."""

    name: str


@dataclass(frozen=True)
class Counter:
    """The counter of one of a step's nested loops."""

    depth: int


@dataclass(frozen=True)
class Shifted:
    """A position plus a constant."""

    position: Position
    by: int


@dataclass(frozen=True)
class Load:
    """One element of a buffer."""

    buffer: Buffer
    index: Index


@dataclass(frozen=True)
class Call:
    """A scalar operation of PyTensor, on floats. Truth values are 0 and 1."""

    function: Any
    arguments: tuple[Element, ...]


type Shape = tuple[int | Size, ...]
type Position = int | Counter | Shifted | Load
type Index = tuple[Position, ...]
type Element = float | Load | Call


@dataclass(eq=False)
class Buffer:
    """An array of floats. One without steps is given from outside."""

    shape: Shape
    combine: Any = None
    """The scalar operation that adds each step's value in. Without one, a single step fills it."""
    steps: list[Step] = field(default_factory=list)


@dataclass(eq=False)
class Step:
    """Put a value into a buffer, for every index of some nested loops."""

    loops: Shape
    target: Load
    value: Element

    @cached_property
    def loads(self) -> list[Load]:
        """The elements of other steps that this one reads."""
        return [load for load in _loads(self.value) if load.buffer.steps]


class Graph(NamedTuple):
    """What a kernel is to compute, in a backend's variables."""

    inputs: Mapping[Any, Shape]
    outputs: Sequence[Any]


class Nest(NamedTuple):
    """Steps that share their loops."""

    loops: Shape
    steps: list[Step]


def counters(shape: Shape) -> Index:
    """Give the index that runs over a shape. An axis of length 1 needs no loop."""
    return tuple(0 if n == 1 else Counter(len(loops_of(shape[:i]))) for i, n in enumerate(shape))


def loops_of(shape: Shape) -> Shape:
    """Give the lengths of the loops that `counters` counts."""
    return tuple(n for n in shape if n != 1)


def fixed_count(shape: Shape) -> float:
    """Count the elements: infinitely many if a length is not yet known."""
    return prod(n if isinstance(n, int) else float("inf") for n in shape)


def schedule(outputs: Sequence[Buffer]) -> list[Nest]:
    """Order the steps that the outputs need, in as few long loops as possible.

    The shortest loop that can run goes next. So a long one waits until all its steps are ready,
    and a likelihood and its gradient share one pass over the rows.
    """
    waiting, nests = _needed(outputs), []
    done: set[Step] = set()

    def is_ready(step: Step, beside: set[Load]) -> bool:
        return all(load in beside or done.issuperset(load.buffer.steps) for load in step.loads)

    while waiting:
        loops = min((s.loops for s in waiting if is_ready(s, set())), key=_length)
        steps, fresh = [], set[Load]()
        for step in waiting:
            if step.loops == loops and is_ready(step, fresh):
                steps.append(step)
                if step.target.buffer.combine is None:
                    fresh.add(step.target)
        nests.append(Nest(loops, steps))
        done.update(steps)
        waiting = [step for step in waiting if step not in done]
    return nests


def _length(loops: Shape) -> tuple[int, float]:
    fixed = tuple(n for n in loops if isinstance(n, int))
    return len(loops) > len(fixed), prod(fixed)


def _needed(outputs: Sequence[Buffer]) -> list[Step]:
    """Give each step after those that it reads. Graphs are too deep for recursion."""
    ordered, seen = [], set()
    stack = [(buffer, False) for buffer in outputs]
    while stack:
        buffer, is_expanded = stack.pop()
        if is_expanded:
            ordered += buffer.steps
        elif buffer not in seen:
            seen.add(buffer)
            stack.append((buffer, True))
            stack += [(load.buffer, False) for step in buffer.steps for load in step.loads]
    return ordered


def _loads(element: Element) -> Iterator[Load]:
    if isinstance(element, Load):
        yield element
    elif isinstance(element, Call):
        for argument in element.arguments:
            yield from _loads(argument)
